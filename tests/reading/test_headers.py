"""Headers that are hard to find or take several rows, flags beside values, and several tables in a file."""

import io

import openpyxl
import pandas as pd
import pytest

from selcore.errors import SelcoreError

UNITS = ("Arvenia", "Belmark", "Corvland", "Dunmere")


def body(width, cell="{}.{}5", units=UNITS):
    """Unit u has the value u.c5 in column c, both from 1."""
    return "".join(
        ",".join([unit, *(cell.format(u, c) for c in range(1, width + 1))]) + "\n"
        for u, unit in enumerate(units, 1)
    )


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            sheet.append(
                [
                    float(cell) if cell.replace(".", "", 1).isdigit() else cell or None
                    for cell in line.split(",")
                ]
            )
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.fixture(params=["text", "workbook"])
def read_either(request, read):
    return lambda text, **options: read(text if request.param == "text" else workbook(Data=text), **options)


YEARS = ("2018", "2019", "2020", "2021")
MARKS = [
    "p",
    " P",
    " (p)",
    "[e]",
    "F",
    " 1)",
    "1)",
    " 2/",
    " (1)",
    " [3]",
    "¹",
    "²⁾",
    "†",
    "**",
    " a)",
    " prov.",
    " est",
    " forecast",
    "_p",
    " (census)",
    "e*",
]
ACROSS = {
    **{f"2018,2019,2020,2021{mark}": YEARS for mark in MARKS},
    "2018,2019 1),2020,2021": YEARS,
    "2018A,2019A,2020E,2021E": YEARS,
    "2018,2019,2020f,2021f": YEARS,
    "gdp_2018,gdp_2019,gdp_2020,gdp_2021p": YEARS,
    "FY2018,FY2019,FY2020,FY2021e": YEARS,
    "2020Q3,2020Q4,2021Q1r,2021Q2p": ("2020Q3", "2020Q4", "2021Q1", "2021Q2"),
    "200111,200112,200201,200202": ("2001-11", "2001-12", "2002-01", "2002-02"),
    "m200111,m200112,m200201,m200202": ("2001-11", "2001-12", "2002-01", "2002-02"),
    "20013,20014,20021,20022": ("2001Q3", "2001Q4", "2002Q1", "2002Q2"),
    "20011130,20011231,20020131,20020228": ("2001-11-30", "2001-12-31", "2002-01-31", "2002-02-28"),
    "98,99,00,01": ("1998", "1999", "2000", "2001"),
    "'98,'99,'00,'01": ("1998", "1999", "2000", "2001"),
    "gdp98,gdp99,gdp00,gdp01": ("1998", "1999", "2000", "2001"),
    "y_90,y_95,y_00,y_05": ("1990", "1995", "2000", "2005"),
    "1,1000,1500,1820,1913": ("1", "1000", "1500", "1820", "1913"),
    "1,730,1090,1348,1820": ("1", "730", "1090", "1348", "1820"),
    "2018,2019,*2020,p2021": YEARS,
    "2018/19,2019/20,2020/21,2021/22p": YEARS,
    "98/99,99/00,00/01,01/02": ("1998", "1999", "2000", "2001"),
    "gdp20013,gdp20014,gdp20021,gdp20022": ("2001Q3", "2001Q4", "2002Q1", "2002Q2"),
    "1,2,3,4": ("1", "2", "3", "4"),
}


@pytest.mark.parametrize("header", ACROSS)
def test_periods_across(read, header):
    periods = ACROSS[header]
    reading = read(f"country,{header}\n{body(len(periods))}")
    assert (reading.all_units, reading.all_periods, reading.warnings) == (UNITS, periods, ())
    assert reading.table.iloc[:4, 2:].to_numpy().tolist() == [[1.15], [1.25], [1.35], [1.45]]


@pytest.mark.parametrize("header", ["2018m,2019m,2018f,2019f", "2018 (a),2019 (a),2018 (b),2019 (b)"])
def test_a_letter_after_the_same_years_is_a_variable(read, header):
    assert read(f"country,{header}\n{body(4)}").table.iloc[0, 1:].tolist() == [2018, 1.15, 1.35]


def test_a_year_with_an_unknown_word_is_not_lost_in_silence(read):
    assert "'2021 YTD'" in read(f"country,2018,2019,2020,2021 YTD\n{body(4)}").warnings[0]


def test_a_count_of_halves_is_no_time(read):
    text = "house,street,HalfBaths,price2001,price2002\n1,a,0,1.5,2\n2,a,1,3,4\n3,b,0,5,6\n4,b,1,7,8\n"
    assert read(text).time == "year"


def test_a_first_row_of_data_is_not_taken_for_packed_periods(read):
    reading = read("a,2001,200107,3\na,2002,200108,4\nb,2001,200109,5\nb,2002,200110,6\n")
    assert (reading.files[0].header_row, len(reading.table)) == (0, 4)


@pytest.mark.parametrize(
    "header",
    [
        "country,2001,,2002,\n,gdp,invest,gdp,invest",
        ",2001,,2002,\ncountry,gdp,invest,gdp,invest",
        "country,2001,2001,2002,2002\n,gdp,invest,gdp,invest",
        "country,2001,2001,2002,2002\ncountry,gdp,invest,gdp,invest",
        "Table 1\n\nyear,2001,,2002p,\ncountry,gdp,invest,gdp,invest",
        "country,,2001,,2002\n,gdp,invest,gdp,invest",
        "country,FY2001,,FY2002,\n,gdp,invest,gdp,invest",
        "country,2001,,2002\n,gdp,invest,gdp,invest",
        "year,2001,2001,2002,2002\n,gdp,invest,gdp,invest\ncountry,,,,",
    ],
)
def test_years_over_variables(read_either, rows, header):
    reading = read_either(f"{header}\n{body(4)}")
    assert rows(reading)[:3] == [
        ["country", "year", "gdp", "invest"],
        ["Arvenia", 2001, 1.15, 1.25],
        ["Arvenia", 2002, 1.35, 1.45],
    ]
    assert (len(reading.table), reading.warnings) == (8, ())


@pytest.mark.parametrize(
    ("header", "first", "last"),
    [
        (",2001,,,,2002,\ncountry,Q1,Q2,Q3,Q4,Q1,Q2", "2001Q1", "2002Q2"),
        ("country,2001,,2002,,,\n,III,IV,I,II,III,IV", "2001Q3", "2002Q4"),
        (",,2001,,,,2002\ncountry,Q1,Q2,Q3,Q4,Q1,Q2", "2001Q1", "2002Q2"),
        ("country,2001,,,,2002,\n,1,2,3,4,1,2", "2001Q1", "2002Q2"),
        (",2001,2001,2001,2002,2002,2002\ncountry,Oct,Nov,Dec,Jan,Feb,Mar", "2001-10", "2002-03"),
        (",2001,,2002,,2003,\ncountry,H1,H2,H1,H2,H1,H2", "2001", "2003.5"),
        (",Q3,Q4,Q1,Q2,Q3,Q4\ncountry,2001,2001,2002,2002,2002,2002", "2001Q3", "2002Q4"),
    ],
)
def test_years_over_their_parts(read_either, header, first, last):
    reading = read_either(f"{header}\n{body(6)}")
    assert (reading.unit, reading.all_periods[::5], reading.warnings) == (("country",), (first, last), ())
    assert reading.table["value"][:6].tolist() == [1.15, 1.25, 1.35, 1.45, 1.55, 1.65]


def test_variables_over_years_over_quarters(read, rows):
    header = ",gdp,,,,pop,,,\n,2001,,2002,,2001,,2002,\ncountry,Q3,Q4,Q1,Q2,Q3,Q4,Q1,Q2\n"
    assert rows(read(header + body(8)))[::3][:2] == [
        ["country", "time", "gdp", "pop"],
        ["Arvenia", pd.Period("2002Q1"), 1.35, 1.75],
    ]


def test_a_total_among_the_quarters_is_another_frequency(read):
    text = ",2001,,,2002,,\ncountry,Q1,Q2,Year,Q1,Q2,Year\n" + body(6)
    with pytest.raises(SelcoreError, match="option frequency"):
        read(text)
    assert read(text, frequency="annual").table["value"][:2].tolist() == [1.35, 1.65]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("country,2001,,2002,,2003,", "{}.{}5,e"),
        ("country,2001,,2002,,2003,", "(E),{}.{}5"),
        ("country,2001,,2002,,2003,", ",{}.{}5"),
        ("country,,2001,,2002,,2003", "p,{}.{}5"),
        ("country,2001,2001,2002,2002,2003,2003", "{}.{}5,*"),
        ("country,2001,,2002,,2003,\n,value,flag,value,flag,value,flag", "{}.{}5,b"),
        ("country,2001,2001 flag,2002,2002 flag,2003,2003 flag", "{}.{}5,b"),
    ],
)
def test_flags_beside_the_values_are_left_out(read_either, rows, header, cell):
    reading = read_either(f"{header}\n{body(3, cell)}")
    assert rows(reading)[:3] == [
        ["country", "year", "value"],
        ["Arvenia", 2001, 1.15],
        ["Arvenia", 2002, 1.25],
    ]
    assert (len(reading.table), reading.warnings) == (12, ())


def test_an_unnamed_column_of_codes_is_no_column_of_flags(read):
    text = "country,,2001,2002\n" + "".join(f"{unit},{unit[:3].upper()},1.5,2.5\n" for unit in UNITS)
    assert read(text).table["column 2"].unique().tolist() == ["ARV", "BEL", "COR", "DUN"]


def test_a_row_of_dashes_below_the_header_is_no_data(read):
    assert read("id,year,x\n-,-,-\n1,2001,0.5\n1,2002,1.5\n2,2001,2.5\n2,2002,3.5\n").table.shape == (4, 3)


def test_a_legend_is_no_unit(read):
    text = f"country,2001,2002,2003\n{body(3)}\nSpecial value\n:,not available\nc,confidential\n"
    assert read(text).all_units == UNITS


@pytest.mark.parametrize(
    "text",
    [
        f"GDP\ncountry,2001,2002\n{body(2)}\nDebt\ncountry,2001,2002\n{body(2, '{}{}')}",
        f"All\n\nGDP\ncountry,2001,2002\n{body(2)}Debt\n(%)\ncountry,2001,2002\n{body(2, '{}{}')}Note\n",
        f"country,2001,2002\nGDP\n{body(2)}Debt\n{body(2, '{}{}')}",
        f"GDP,2001,2002\n{body(2)}\nDebt,2001,2002\n{body(2, '{}{}')}",
        f"GDP\n,2001,2002\n{body(2)}\nDebt\n,2001,2002,2003\n{body(3, '{}{}')}",
    ],
)
def test_tables_with_years_across_become_variables(read_either, text):
    table = read_either(text).table
    assert table.iloc[1, 1:].to_dict() == {"year": 2002, "GDP": 1.25, "Debt": 12}
    assert table.iloc[:, 0].unique().tolist() == list(UNITS)


def test_a_table_that_goes_on_with_later_years(read):
    reading = read(f"country,2001,2002\n{body(2)}\ncountry,2003,2004\n{body(2, '{}{}', UNITS[::-1])}")
    assert reading.table["value"][:4].tolist() == [1.15, 1.25, 41, 42]


def test_tables_side_by_side_must_list_the_same_units(read):
    text = "GDP,,,Debt,,\ncountry,2001,2002,country,2001,2002\na,1.5,2.5,{},3.5,4.5\nb,5.5,6.5,{},7.5,8.5\n"
    assert read(text.format("a", "b")).table["Debt"].tolist() == [3.5, 4.5, 7.5, 8.5]
    with pytest.raises(SelcoreError, match="side by side"):
        read(text.format("b", "a"))


RETURNS = ",Food,Beer,Toys,Cars,Oil\n"
MONTHS = ("200111", "200112", "200201", "200202")


@pytest.mark.parametrize(
    "second",
    [
        f"Annual\n{RETURNS}{body(5, '{}{}', ('2001', '2002', '2003'))}",
        f"Equal weights\n{RETURNS}{body(5, '{}{}', MONTHS)}",
        f"Firms\n,A,B,C,D,E\n{body(5, '{}{}', MONTHS)}",
    ],
)
def test_of_other_tables_the_first_is_read_with_a_warning(read_either, second):
    text = f"Monthly\n{RETURNS}{body(5, units=MONTHS)}\n{second}"
    reading = read_either(text)
    assert (len(reading.table), reading.table.iloc[1].tolist()) == (20, ["Food", 200112, 2.15])
    assert "second table starts in row 8" in reading.warnings[0]
    assert "header_row=9" in reading.warnings[0]
    assert read_either(text, header_row=9).table["value"][0] == 11


def test_a_header_repeated_on_each_page_starts_no_table(read):
    wide = f"country,2001,2002\n{body(2)}\ncountry,2001,2002\n{body(2, units=('E', 'F'))}"
    assert (len(read(wide).all_units), read(wide).warnings) == (6, ())
    long = "".join(f"firm,when,x\n{body(1, f'{year},1.5')}\n" for year in (2001, 2002, 2003))
    assert (len(read(long).table), read(long).warnings) == (12, ())


def test_a_tidy_sheet_goes_before_tables_laid_out_for_reading(read):
    tables = f"GDP\ncountry,2001,2002\n{body(2)}\nDebt\ncountry,2001,2002\n{body(2)}"
    reading = read(
        workbook(Tables=tables, Data="country,year,gdp\n" + body(1, "2001,1.5") + body(1, "2002,2.5"))
    )
    assert (reading.files[0].sheet, list(reading.table)) == (("Data",), ["country", "year", "gdp"])


@pytest.mark.parametrize(
    "text",
    [
        "firm,year,x\n1,a,2001,\n2,a,2002,2.5\n3,b,2001,\n4,b,2002,\n",
        "Exported from R\nfirm,year,x\nr1,a,2001,\nr2,a,2002,2.5\nr3,b,2001,1\nr4,b,2002,2\n\n",
        "year,x\na,2001,\na,2002,2.5\nb,2001,1\nb,2002,2\n",
        "2001,2002\na,,2.5\nb,1.5,2\nc,3,\n",
    ],
)
def test_a_header_one_name_short(read, text):
    reading = read(text)
    assert reading.table.set_index([*reading.unit, reading.time]).loc[("a", 2002)].iloc[-1] == 2.5


@pytest.mark.parametrize("notes", ["See notes for: GDP (National currency).", ""])
def test_the_imfs_text_is_named_by_its_descriptor(read, notes):
    header = "Country\tSubject Descriptor\tUnits\tCountry/Series-specific Notes\t2001\t2002\tEstimates\n"
    text = header + "".join(
        f"{unit}\tGDP, constant prices\tPercent\t{notes}\t6.260\tn/a\t2001\n" for unit in UNITS
    )
    assert list(read(text).table) == ["Country", "year", "GDP, constant prices"]
