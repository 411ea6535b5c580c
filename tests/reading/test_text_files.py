import numpy as np
import pandas as pd
import pytest

from selcore.errors import SelcoreError

TEXT = "country,year,gdp\nCôte,2000,1.5\nCôte,2001,2.25\nNA,2000,3\nNA,2001,\n"
TABLE = [
    ["country", "year", "gdp"],
    ["Côte", 2000, 1.5],
    ["Côte", 2001, 2.25],
    ["NA", 2000, 3.0],
    ["NA", 2001, None],
]
SAME_TABLE = {
    **{
        name: TEXT.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "stray byte": TEXT.encode().replace("ô".encode(), b"\xf4", 1),
    "decomposed accent": TEXT.replace("ô", "o\u0302", 1),
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "no final newline": TEXT.rstrip(),
    "tabs": TEXT.replace(",", "\t"),
    "bars": TEXT.replace(",", "|"),
    "blanks": TEXT.replace(",\n", ",.\n").replace(",", "   "),
    "decimal commas": TEXT.replace(",", ";").replace(".", ","),
    "space before quotes": TEXT.replace(",", ", ").replace("1.5", '"1.5"'),
    "declared separator": "sep=;\n" + TEXT.replace(",", ";"),
    "trailing separator": TEXT.replace("\n", ",\n"),
    "empty rows": TEXT.replace("\nNA", "\n\n,,\n  \nNA"),
    "title": "GDP, by country\n\n" + TEXT,
    "padded title": "GDP by country,,\n,,\n" + TEXT,
    "export details": "Source,Our office\nExported,2024-01-31\nRows,4\n\n" + TEXT,
    "comments": "# made by hand, with care, in 2024\n" + TEXT,
    "group names": "Keys,Keys,Values\n" + TEXT,
    "units of measure": TEXT.replace("gdp\n", "gdp\n,,USD\n"),
    "notes": TEXT + "\nSource: our office\nLast updated,2024\n* provisional, see the annex\n",
    "pasted twice": TEXT.replace("NA,2000", "country,year,gdp\nNA,2000"),
}


def column(read, *values, separator=";", **options):
    lines = [separator.join(["a", str(2000 + at), f'"{value}"']) for at, value in enumerate(values)]
    return read("\n".join([separator.join(["id", "year", "x"]), *lines]), **options).table["x"]


@pytest.mark.parametrize("name", SAME_TABLE)
def test_the_same_table_however_it_was_saved(read, rows, name):
    reading = read(SAME_TABLE[name])
    assert rows(reading) == TABLE
    assert (reading.unit, reading.time, reading.warnings) == (("country",), "year", ())


@pytest.mark.parametrize(
    ("names", "encoding"),
    [
        (["Московская область", "Республика Татарстан", "Краснодарский край"], "cp1251"),
        (["Małopolskie", "Śląskie", "Łódzkie", "Dolnośląskie", "Świętokrzyskie"], "cp1250"),
        (["さいたま市", "北海道札幌市", "神奈川県横浜市", "つくば市"], "cp932"),
    ],
)
def test_code_pages_are_guessed_aloud(read, names, encoding):
    text = "region,year,x\n" + "".join(f"{name},{year},1\n" for name in names for year in (2000, 2001))
    reading = read(text.encode(encoding))
    assert set(reading.all_units) == set(names)
    assert "option encoding" in reading.notes[0]
    assert read(text.encode(encoding), encoding=encoding).notes == ()


@pytest.mark.parametrize(
    ("written", "values"),
    [
        (["1,234.5", "12,345", "1,23,456"], [1234.5, 12345, 123456]),
        (["1.234,5", "12.345", "-0,5"], [1234.5, 12345, -0.5]),
        (["1\xa0234,5", "1 000 000"], [1234.5, 1e6]),
        (["1'234.5", "1E-3"], [1234.5, 0.001]),
        (["12.5%", "3 %", "$1,000.5", "-€2"], [12.5, 3, 1000.5, -2]),
        (["−1.5", "(2.5)", "3.5-", "１２"], [-1.5, -2.5, -3.5, 12]),
        (["1.5 p", "2 bep", ": c", ":", "3*"], [1.5, 2, np.nan, np.nan, 3]),
        (["..", ".", "n/a", "NA", "", "#DIV/0!", "--", "1"], [np.nan] * 7 + [1]),
        (["inf", "1"], [np.inf, 1]),
    ],
)
def test_numbers_as_people_write_them(read, written, values):
    np.testing.assert_array_equal(column(read, *written), values)


def test_numbers_are_the_exact_floats(read):
    values = np.random.default_rng(0).normal(size=300) * 10.0 ** np.arange(-150, 150)
    assert column(read, *map(repr, values.tolist())).tolist() == values.tolist()
    assert (
        column(read, *(repr(value).replace(".", ",") for value in values.tolist())).tolist()
        == values.tolist()
    )


@pytest.mark.parametrize(
    ("written", "separator"), [("1.234", ";"), ("1,234", ";"), ("1,234", ","), ("1.234", "\t")]
)
def test_an_ambiguous_mark_is_refused_until_the_option_settles_it(read, written, separator):
    with pytest.raises(SelcoreError, match=f"'{written}' in row 2.*option decimal"):
        column(read, written, "987", separator=separator)
    mark, other = (".", ",") if "." in written else (",", ".")
    assert column(read, written, "987", separator=separator, decimal=mark)[0] == 1.234
    assert column(read, written, "987", separator=separator, decimal=other)[0] == 1234


@pytest.mark.parametrize("odd", ["-nan", "0x10", "1,5", "1e", "+.5e3", "1_000", "-inf", "1.5 p"])
def test_a_long_column_reads_as_a_short_one_does(read, odd):
    short, long = (column(read, "1.5", odd, *["2.5"] * rows) for rows in (5, 5_000))
    assert long[:7].equals(short)


def test_another_column_settles_the_mark(read):
    assert read("id;year;pop;rate\na;2000;1.234;0,5\na;2001;987;1,25\n").table["pop"].tolist() == [1234, 987]


def test_a_wrong_decimal_option_is_refused(read):
    with pytest.raises(SelcoreError, match=r"'1\.25' in row 3.*option decimal"):
        column(read, "1.234", "1.25", decimal=",")


def test_stray_text_is_never_taken_for_missing(read):
    assert column(read, "1.000,5", "2 m", "3").tolist() == ["1000.5", "2 m", "3"]


@pytest.mark.parametrize(
    "ids", [["007", "7"], ["1.1", "1.10"], ["NA", "None"], ["1E5", "100000"], ["9" * 19 + "1", "9" * 20]]
)
def test_ids_stay_as_written(read, ids):
    text = "id,year,x\n" + "".join(f"{unit},{year},0.5\n" for unit in ids for year in (2000, 2001))
    assert read(text, unit="id").table["id"].unique().tolist() == ids


def test_spellings_of_one_id_are_merged_with_a_warning(read):
    text = TEXT + "côte.,2002,4\n"
    assert read(text).all_units == ("Côte", "NA")
    assert "exact_ids" in read(text).warnings[0]
    assert len(read(text, exact_ids=True).all_units) == 3
    assert len(read(text.replace("2002", "2001")).all_units) == 3


@pytest.mark.parametrize(
    "dates",
    [
        ("2001-01-31", "2001-02-28"),
        ("31/01/2001", "28/02/2001"),
        ("1/31/01", "2/28/01"),
        ("31.01.2001", "28.02.2001"),
        ("31 Jan 2001", "28-FEB-2001"),
        ("2001-01-31T00:00:00Z", "2001-02-28 00:00"),
        ("36922", "36950"),
    ],
)
def test_dates_however_they_are_spelt(read, dates):
    table = read("id,date,x\n" + "".join(f"{unit},{day},0.5\n" for unit in "ab" for day in dates)).table
    assert table["date"][:2].tolist() == [pd.Timestamp(2001, 1, 31), pd.Timestamp(2001, 2, 28)]


def test_an_ambiguous_date_is_refused_until_the_option_settles_it(read):
    text = "id,date,x\n" + "".join(f"{unit},01/0{part}/2024,0.5\n" for unit in "ab" for part in (2, 3))
    with pytest.raises(SelcoreError, match=r"'01/02/2024'.*dayfirst"):
        read(text)
    assert read(text, dayfirst=True).all_periods == ("2024-02-01", "2024-03-01")
    assert read(text, dayfirst=False).all_periods == ("2024-01-02", "2024-01-03")


@pytest.mark.parametrize(
    ("text", "warning", "left_out"),
    [
        (TEXT + "Total,,6.75\n", "row 6 ('Total')", "row 6: 'Total, 6.75'"),
        (TEXT.replace("NA,2000", "Southern Africa,,\nNA,2000"), "row 4", "row 4: 'Southern Africa'"),
    ],
)
def test_rows_that_could_be_data_are_left_out_with_a_warning(read, rows, text, warning, left_out):
    reading = read(text)
    assert rows(reading) == TABLE
    assert warning in reading.warnings[0]
    assert [item.what for item in reading.left_out] == [left_out]


def test_a_short_row_is_padded_with_a_warning(read, rows):
    reading = read(TEXT.replace("NA,2001,", "NA,2001"))
    assert rows(reading) == TABLE
    assert "row 5" in reading.warnings[0]


def test_row_names_without_a_header_field(read, rows):
    text = '"firm" "year" "x"\n"1" "a b" 2000 0.5\n"2" "a b" 2001 1.5\n"3" "c" 2000 2.5\n"4" "c" 2001 3.5\n'
    assert rows(read(text))[:2] == [["column 1", "firm", "year", "x"], [1, "a b", 2000, 0.5]]


def test_a_file_without_a_header_loses_no_row(read):
    reading = read(TEXT.partition("\n")[2])
    assert reading.table.shape == (4, 3)
    assert (reading.unit, reading.time, reading.files[0].header_row) == (("column 1",), "column 2", 0)


def test_the_header_row_and_separator_can_be_given(read, rows):
    assert rows(read("a:b:c\n" + TEXT.replace(",", ":"), header_row=2, separator=":")) == TABLE


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("country,year,gdp\n", "no data below the header"),
        ("just one line", "no data below the header"),
        ("a\nb\n", "no more than one column"),
        ("<!DOCTYPE html><p>Sign in, please</p>", "web page"),
        (bytes(range(256)) * 4, "not text"),
        (b"\x80\x04\x95", "pickle"),
        (TEXT.replace("2.25", "2,25"), "Row 3 has 4 fields"),
        (TEXT.replace("2.25", '"2.25'), "Row 3 opens a quote"),
        (TEXT.replace("Côte,2001", '"Côte,2001'), "Row 3 opens a quote"),
        (TEXT.replace("Côte,2001", "Côte,2oo1"), "'2oo1' in row 3"),
    ],
)
def test_what_is_no_table_is_refused(read, content, message):
    with pytest.raises(SelcoreError, match=f"^a.csv: .*{message}"):
        read(content)
