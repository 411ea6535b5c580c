import io
import json
import pickle
import subprocess
import sys
from dataclasses import asdict

import pandas as pd
import pytest

from selcore.errors import SelcoreError, SelcoreWarning
from selcore.panel.build import build_panel
from selcore.reading.reader import ReadError, ReadOptions, read_panel

UNITS = ("Chad", "Peru", "South Africa", "Sub-Saharan Africa", "World")
TEXT = "country,year,gdp\n" + "".join(f"{unit},{year},1.5\n" for unit in UNITS for year in (2000, 2001, 2002))


@pytest.mark.filterwarnings("error")
def test_paths_files_and_frames_give_the_same_table_and_keys(tmp_path):
    path = tmp_path / "panel.csv"
    path.write_text(TEXT)
    table = read_panel(path)
    assert table.attrs == {"unit": "country", "time": "year"}
    assert build_panel(table, ["gdp"], unit=None, time=None).lengths.tolist() == [3] * 5
    stream = io.BytesIO(TEXT.encode())
    indexed = table.set_index(["country", "year"])
    for source in (str(path), [path], stream, stream, io.StringIO(TEXT), table, indexed):
        again = read_panel(source)
        pd.testing.assert_frame_equal(again, table)
        assert again.attrs == table.attrs


def test_a_frame_is_reshaped_and_not_changed():
    wide = pd.DataFrame({2000: ["1.5", ".."], 2001: [3.0, 4.0]}, index=pd.Index(["a", "b"], name="firm"))
    before = wide.copy()
    assert read_panel(wide).fillna(0).to_numpy().tolist() == [
        ["a", 2000, 1.5],
        ["a", 2001, 3],
        ["b", 2000, 0],
        ["b", 2001, 4],
    ]
    pd.testing.assert_frame_equal(wide, before)


def test_an_index_declares_the_keys_whatever_its_names():
    index = pd.MultiIndex.from_product([["a", "b"], [1, 2]], names=["who", "when"])
    assert read_panel(pd.DataFrame({"x": 0.5}, index=index)).attrs == {"unit": "who", "time": "when"}


def test_a_row_left_out_is_a_warning():
    with pytest.warns(SelcoreWarning, match="row 17"):
        assert len(read_panel(io.StringIO(TEXT + "Total,,22.5\n"))) == 15


def test_files_are_joined_across_names_and_codes(read, rows):
    first = "Country Name,Country Code,year,gdp\nTurkiye,TUR,2000,1.5\nTurkiye,TUR,2001,2.5\n"
    first += "Greece,GRC,2000,3.5\n"
    second = "Entity,Year,co2\nTurkey,2001,4.5\nTurkey,2002,5.5\nMali,2001,6.5\nMali,2002,6.5\n"
    third = "geo,Indicator,2000,2001\nEL,jobs,7.5,8.5\n"
    reading = read(first, second, third)
    assert rows(reading)[:6] == [
        ["Country Name", "year", "Country Code", "gdp", "co2", "jobs"],
        ["Turkiye", 2000, "TUR", 1.5, None, None],
        ["Turkiye", 2001, "TUR", 2.5, 4.5, None],
        ["Turkiye", 2002, "TUR", None, 5.5, None],
        ["Greece", 2000, "GRC", 3.5, None, 7.5],
        ["Greece", 2001, "GRC", None, None, 8.5],
    ]
    assert reading.warnings == ()
    assert read(first, second, unit="Country Code", time="year").all_units == ("GRC", "Mali", "TUR")


def test_shared_columns_are_appended_where_they_agree_and_renamed_where_not(read):
    later = TEXT.replace("2000", "2003").replace("2001", "2004")
    assert read(TEXT, later).table.shape == (25, 3)
    assert list(read(TEXT, TEXT.replace("1.5", "2.5")).table) == ["country", "year", "gdp (a)", "gdp (b)"]


def test_nameless_values_are_never_taken_for_one_variable(read):
    reading = read("state,2000,2001\nOhio,1.5,2\nUtah,3,4\n", "state,2000,2001\nOH,5.5,6\nUT,7,8\n")
    assert list(reading.table) == ["state", "year", "a", "b"]
    assert "share no unit and period" in reading.warnings[0]


@pytest.mark.parametrize(
    ("other", "options", "message"),
    [
        ("country,time,x\nChad,2000Q1,1.5\nChad,2000Q2,1.5\n", {}, "same frequency"),
        ("country,x\nChad,1.5\nChad,2.5\n", {}, "b.csv: .*no time column"),
        (TEXT + "World,2002,1.5\n", {}, "b.csv: Row 17 repeats row 16"),
        (TEXT, {"unit": "firm"}, "no column 'firm'"),
        (TEXT, {"sheet": "Data"}, "no sheet 'Data'"),
    ],
)
def test_files_that_cannot_be_joined_are_refused(read, other, options, message):
    with pytest.raises(SelcoreError, match=message):
        read(TEXT, other, **options)


def test_aggregates_are_found_and_kept_until_asked(read):
    assert len(read(TEXT).table) == 15
    reading = read(TEXT, drop_aggregates=True, drop_units="Peru", first_period=2001)
    assert reading.aggregates == ("Sub-Saharan Africa", "World")
    assert (reading.all_units, reading.all_periods) == (UNITS, ("2000", "2001", "2002"))
    assert reading.table["country"].tolist() == ["Chad", "Chad", "South Africa", "South Africa"]
    assert [(item.what, item.reason, item.rows) for item in reading.left_out] == [
        ("unit 'Peru'", "among the units to leave out", 3),
        ("unit 'Sub-Saharan Africa'", "a region or group of countries", 3),
        ("unit 'World'", "a region or group of countries", 3),
        ("period '2000'", "before the first period, 2001", 2),
    ]


@pytest.mark.parametrize(
    "times",
    [("2000Q4", "2001Q1", "2001Q4", "2002Q1"), ("2000-12-31", "2001-01-01", "2001-12-31", "2002-01-01")],
)
def test_a_year_as_a_bound_takes_in_all_of_it(read, times):
    text = "id,time,x\n" + "".join(
        f"{unit},{time},{at}\n" for unit in (7, 8) for at, time in enumerate(times)
    )
    assert read(text, first_period=2001, last_period="2001", keep_units=[7]).table["x"].tolist() == [1, 2]
    assert read(text, first_period=times[2], keep_units=[7]).table["x"].tolist() == [2, 3]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep_units": ["Chat"]}, "no unit 'Chat'.*Did you mean 'Chad'"),
        ({"first_period": 2050}, "leave no row"),
        ({"last_period": "soon"}, "cannot be compared"),
        ({"seperator": ";"}, "Did you mean 'separator'"),
        ({"separator": ";;"}, "option separator"),
        ({"decimal": ";"}, "option decimal"),
        ({"layout": "tall"}, "option layout"),
        ({"header_row": -1}, "option header_row"),
        ({"header_row": 99}, "beyond the end"),
        ({"dayfirst": "no"}, "True or False"),
        ({"encoding": "base64"}, "option encoding"),
        ({"encoding": "utf-32"}, "not valid utf-32"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(SelcoreError, match=message):
        read_panel(io.StringIO(TEXT), **options)


@pytest.mark.parametrize(
    ("sources", "message"),
    [
        ((), "nothing to read"),
        (("absent.csv",), "cannot be opened"),
        ((".",), "cannot be opened"),
        ((3,), "not int"),
    ],
)
def test_bad_sources_are_refused(sources, message):
    with pytest.raises(SelcoreError, match=message):
        read_panel(*sources)


def test_options_survive_json():
    options = ReadOptions(unit="id", separator="tab", keep_units=[1, 2], first_period=2001, dayfirst=False)
    assert hash(ReadOptions(**json.loads(json.dumps(asdict(options))))) == hash(options)
    assert options.changed() == {
        "separator": "\t",
        "unit": ["id"],
        "dayfirst": False,
        "keep_units": ["1", "2"],
        "first_period": "2001",
    }


def test_a_failed_read_says_what_it_had_detected(read):
    with pytest.raises(ReadError) as caught:
        read("Title\n" + TEXT.replace(",", ";"), unit="firm")
    (found,) = pickle.loads(pickle.dumps(caught.value)).files
    assert (found.separator, found.header_row, found.columns) == (";", 2, ("country", "year", "gdp"))
    assert found.first_rows[0] == ("Title", "", "")


def test_file_libraries_are_imported_late():
    late = {"rdata", "pyreadstat", "python_calamine", "pycountry", "pyarrow.parquet"}
    code = "import sys, selcore.reading.reader; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert late.isdisjoint(loaded.split())
