"""Codes for missing, letters and flags among numbers, yes and no, and units that change their name."""

import io

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from numpy.testing import assert_array_equal

USUAL = [0.5, -1.25, 2.0, 3.5, -0.75, 1.5, 4.25, -2.0, 0.25, 1.0]


def text_of(*values, rest=USUAL, name="x"):
    cells = [*values, *rest]
    return f"firm,year,{name}\n" + "".join(
        f'{"ab"[at % 2]},{2001 + at // 2},"{cell}"\n' for at, cell in enumerate(cells)
    )


@pytest.mark.parametrize(
    ("remark", "code"),
    [
        ("Missing data are indicated by -99.99 or -999.", -99.99),
        ("Missing data are indicated by -99.99 or -999.", -999),
        ("# missing_value = -9999", -9999),
        ("Note: 999 = not available", 999),
        ("Returns in percent; −99 means no data", -99),
        ("NA code: -1", -1),
        ("Missing values are coded as 0", 0),
        ('"Fehlende Werte: -99,9"', -99.9),
        ("Missing value,-888", -888),
    ],
)
@pytest.mark.parametrize("place", ["{remark}\n\n{text}", "{text}\n{remark}\n"])
def test_a_code_that_the_file_declares_is_missing(read, remark, code, place):
    reading = read(place.format(remark=remark, text=text_of(code)))
    assert_array_equal(reading.table["x"], [np.nan, *USUAL])
    assert f"'{code}' in 'x'" in reading.warnings[-1]


@pytest.mark.parametrize(
    ("remark", "value"),
    [
        ("The lowest return is -99", -99),
        ("No values are missing: -99 is real", -99),
        ("Missing data are left blank. The index falls to -99", -99),
        ("99 firms have missing data", 99),
        ("Missing values: 3", 3),
        ("Data for 1990-99 are missing", 99),
    ],
)
def test_other_remarks_declare_nothing(read, remark, value):
    assert read(f"{remark}\n\n{text_of(value)}").table["x"][0] == value


def test_a_declared_code_leaves_ids_and_times_alone(read):
    table = read("99 = missing\n\nid,t,x\n98,98,1.5\n98,99,99\n99,98,2.5\n99,99,3.5\n").table
    assert table.count().tolist() == [4, 4, 3]


@pytest.mark.parametrize(
    ("codes", "rest"),
    [
        ([-99.99], USUAL),
        ([9999], USUAL),
        ([-9, -9], range(20, 90, 7)),
        ([-99], range(100, 900, 70)),
        ([999] * 5, range(1, 5000, 333)),
    ],
)
def test_an_undeclared_code_is_kept_with_a_warning(read, codes, rest):
    text = text_of(*codes, rest=rest)
    assert read(text).table["x"][0] == codes[0]
    assert f"'{codes[0]}' in 'x'" in read(text).warnings[0]
    told = read(text, missing=[codes[0]])
    assert (told.table["x"].isna().sum(), told.warnings) == (len(codes), ())


@pytest.mark.parametrize(
    "values",
    [range(-120, 120), range(1, 100), [-99, -140, 60, -20, 85, 13, -71, 8, 120, -3], [-9, *USUAL, 6]],
)
def test_a_real_value_that_looks_like_a_code_gets_no_warning(read, values):
    assert read(text_of(rest=values)).warnings == ()


def test_the_option_replaces_the_files_codes_and_takes_words(read):
    table = read("-99 = missing\n\n" + text_of(-99, "later"), missing="later").table
    assert_array_equal(table["x"][:2], [-99, np.nan])


def test_a_value_label_can_declare_a_code(read, tmp_path):
    frame = pd.read_csv(io.StringIO(text_of(-9, 7)))
    pyreadstat.write_dta(frame, tmp_path / "a.dta", variable_value_labels={"x": {-9: "Missing", 7: "Seven"}})
    assert_array_equal(read((tmp_path / "a.dta").read_bytes()).table["x"][:2], [np.nan, 7])


@pytest.mark.parametrize(
    "word", ["no data", "No Data", "not available", "k.A.", "[x]", ".. (c)", "#N/A N/A", ".B"]
)
def test_words_for_missing(read, word):
    reading = read(f"country,2001,2002\nChad,{word},1.5\nPeru,{word},{word}\nMali,{word},2.5\nFiji,3.5,4.5\n")
    assert_array_equal(reading.table["value"], [np.nan, 1.5, np.nan, np.nan, np.nan, 2.5, 3.5, 4.5])


def test_letter_codes_are_missing_with_a_warning(read):
    reading = read(text_of("C", "B", "C", "(Z)", "nd"))
    assert_array_equal(reading.table["x"], [np.nan] * 5 + USUAL)
    assert "'C', 'B', '(Z)', 'nd' in 'x' (5 values)" in reading.warnings[0]
    assert not any("is not a number" in note for note in reading.notes)


def test_letter_codes_that_fill_a_year(read):
    table = read("country;2001;2002;2003\nChad;x;1,5;2\nPeru;x;2,5;3\nMali;0,5;3,5;4\n").table
    assert_array_equal(table["value"], [np.nan, 1.5, 2, np.nan, 2.5, 3, 0.5, 3.5, 4])


@pytest.mark.parametrize(
    "written",
    [
        "(E) 12.5",
        "(B)12.5",
        "E 12.5",
        "*12.5",
        "12.5 (P)",
        "12.5p",
        "12.5 E",
        "12.5[e]",
        "12.5†",
        "12.5¹",
        "12.5 1)",
        "12.5 (2)",
        "12.5b",
        "p12.5",
    ],
)
def test_a_flag_comes_off_its_value(read, written):
    assert read(text_of(written)).table["x"].tolist() == [12.5, *USUAL]
    assert read(text_of(written.replace("12.5", "125"))).table["x"][0] == 125


@pytest.mark.parametrize("written", ["12k", "1.2M", "1.2B", "3 m", "1.5 (m)", "5 kg", "<0.1", "tbc"])
def test_a_magnitude_is_no_flag(read, written):
    reading = read(text_of(written))
    assert reading.table["x"][0] == written
    assert f"'{written}' in row 2 is not a number" in reading.notes[0]


@pytest.mark.parametrize(
    "ids", [["1", "2", "3", "C"], ["1", "2", "2a", "2b"], ["P1", "P2"], ["1 b", "1 c", "2 x"], ["yes", "no"]]
)
def test_ids_are_no_codes_flags_or_truths(read, ids):
    text = "firm,year,x\n" + "".join(f"{unit},{year},0.5\n" for unit in ids for year in (2001, 2002))
    assert read(text).all_units == tuple(sorted(ids))


@pytest.mark.parametrize(
    "pair", ["TRUE FALSE", "True false", "yes no", "Y N", "T F", "WAHR FALSCH", "oui non", "Sí No", "1 FALSE"]
)
def test_yes_and_no_are_one_and_zero(read, pair):
    yes, no = pair.split()
    assert_array_equal(
        read(text_of(rest=[yes, no, "", no, "NA", yes])).table["x"], [1, 0, np.nan, 0, np.nan, 1]
    )


@pytest.mark.parametrize("words", ["M F", "F F", "N S", "NO SE", "NO NO", "yes no maybe", "A B"])
def test_other_words_stay_words(read, words):
    assert read(text_of(rest=words.split() * 2)).table["x"].tolist() == words.split() * 2


def renamed(name="company", code="gvkey", codes=(1, 2, 3)):
    rows = [
        ("Corvane Holdings" if firm == "Corvane" and year > 2002 else firm, own, year, year - 2000.5)
        for firm, own in zip(("Alder", "Brindle", "Corvane"), codes, strict=True)
        for year in range(2001, 2005)
    ]
    return pd.DataFrame(rows, columns=[name, code, "year", "x"])


@pytest.mark.parametrize(
    ("name", "code", "codes"),
    [
        ("company", "gvkey", (1, 2, 3)),
        ("country", "code", "ABC"),
        ("Entity", "iso3", "ABC"),
        ("firm", "cik", ("001", "002", "003")),
        ("bank", "bank_id", (7, 8, 9)),
        ("county", "fips", (7, 8, 9)),
        ("company", "firmno", (7, 8, 9)),
        ("country", "abbr", ("ALD", "BRI", "COR")),
    ],
)
@pytest.mark.parametrize("layout", ["long", "stacked", "wide"])
def test_a_stable_code_whose_name_changes_is_one_unit(read, name, code, codes, layout):
    table = renamed(name, code, codes)
    written = {
        "long": table,
        "stacked": table.assign(z=1.5).melt([name, code, "year"]),
        "wide": table.pivot(index=[name, code], columns="year", values="x").reset_index(),
    }[layout]
    reading = read(written.to_csv(index=False))
    assert (reading.unit, len(reading.all_units)) == ((code,), 3)
    values = reading.table.sort_values([code, "year"])["value" if layout == "wide" else "x"]
    assert values.tolist() == [0.5, 1.5, 2.5, 3.5] * 3


def test_where_some_units_lack_the_code_the_latest_name_is_used(read):
    reading = read(renamed("country", "code", (None, "B", "C")).to_csv(index=False))
    assert reading.all_units == ("Alder", "Brindle", "Corvane Holdings")
    assert "'Corvane' and 'Corvane Holdings'" in reading.warnings[0]


def test_options_that_name_the_old_unit_keep_it(read):
    text = renamed().to_csv(index=False)
    assert read(text, unit="company").unit == read(text, drop_units="Alder").unit == ("company",)
    assert read(text, drop_units="1").unit == ("gvkey",)


@pytest.mark.parametrize(
    "code", [[1] * 8 + [2] * 4, [1, 2, 1, 2, 2, 3, 3, 1, 3, 1, 2, 3]], ids=["industry", "rank"]
)
def test_a_code_that_is_no_id_changes_nothing(read, code):
    assert read(renamed(code="code").assign(code=code).to_csv(index=False)).unit == ("company",)
