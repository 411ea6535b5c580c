"""Each kind of time, in a file and in a DataFrame that goes straight to the model."""

from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import selcore
from selcore.errors import SelcoreError, SelcoreWarning
from selcore.reading.values.keys import find_keys


def table_of(times, name="period", **others):
    """Units a and b at these times, and the others at their own. x counts each unit's rows."""
    units = {"a": times, "b": times} | others
    return pd.concat(
        [
            pd.DataFrame({"firm": unit, name: own, "x": np.arange(len(own)) + 0.5})
            for unit, own in units.items()
        ],
        ignore_index=True,
    )


def keys_of(table):
    return find_keys(table, "firm", table.columns[1])


def steps(table):
    """The grid's steps between each unit's rows, taken in the order in which they were written."""
    keys = keys_of(table.sample(frac=1, random_state=0).sort_values("firm", kind="stable"))
    written = table.sample(frac=1, random_state=0).sort_values("firm", kind="stable").iloc[keys.order]
    periods = written.assign(at=keys.periods).sort_values(["firm", "x"]).groupby("firm")["at"]
    return {unit: np.diff(own).tolist() for unit, own in periods}


def nearest(weekday, days):
    return [day + timedelta((weekday - day.weekday() + 3) % 7 - 3) for day in days]


def after(start, gaps):
    return [start + timedelta(int(days)) for days in np.cumsum([0, *gaps])]


def packed(pattern, parts, years=(2001, 2002, 2003)):
    return [pattern.format(year, part) for year in years for part in range(1, parts + 1)]


def year_ends(month, day, years):
    return [date(year, month, day) for year in years]


SEMI_MONTHLY = pd.date_range("2001-01-15", periods=30, freq="SME")
AUTUMN = pd.date_range("2021-10-30 20:00", periods=12, freq="h", tz="Europe/Berlin")
SPRING = pd.date_range("2021-03-13 21:00", periods=12, freq="h", tz="America/New_York")
WALL = pd.date_range("2021-03-26", periods=16, freq="6h").tz_localize("Europe/Berlin")
MIDNIGHTS = pd.date_range("2021-03-24", periods=9, tz="Europe/London")
EVEN = {
    "yyyyqq": ("quarter", list(map(int, packed("{}0{}", 4)))),
    "yyyy.qq": ("qtr", list(map(float, packed("{}.0{}", 4)))),
    "yyyyh": ("semester", list(map(int, packed("{}{}", 2)))),
    "yyyyhh": ("half", list(map(int, packed("{}0{}", 2)))),
    "yyyyww": ("period", [*range(202050, 202054), *range(202101, 202153), 202201]),
    "yyyyddd": ("day", [2000364, 2000365, 2000366, 2001001, 2001002]),
    "yymm": ("period", [9910, 9911, 9912, 1, 2]),
    "yymmdd": ("period", [991031, 991130, 991231, 131, 229]),
    "yyyymmddhh": ("time", [2001123122, 2001123123, 2002010100, 2002010101]),
    "yy": ("year", [97, 98, 99, 0, 1]),
    "yy as text": ("yr", ["97", "98", "99", "00", "01"]),
    "yy by five": ("year", [85, 90, 95, 0, 5, 10]),
    "yy then yyyy": ("year", [98, 99, 2000, 2001]),
    "'yy": ("period", ["'98", "'99", "'00", "'01"]),
    "FYyy": ("period", ["FY98", "FY99", "FY00", "FY01"]),
    "yy/yy": ("period", ["98/99", "99/00", "00/01", "01/02"]),
    "yyQq": ("period", ["99Q3", "99Q4", "00Q1", "00Q2"]),
    "Qq yy": ("period", ["Q3 99", "Q4 99", "Q1 00", "Q2 00"]),
    "1Hyy": ("period", ["1H99", "2H99", "1H00", "2H00"]),
    "Mon-yy around 1940": ("period", ["Nov-40", "Dec-40", "Jan-41", "Feb-41"]),
    "dates around 1940": ("date", ["12/31/39", "12/31/40", "12/31/41", "12/31/42"]),
    "marked years": ("year", ["2018", "2019 1)", "2020r", "2021 (p)", "2022e", "2023 forecast"]),
    "raised footnotes": ("year", ["2018", "2019¹", "2020²⁾", "2021ᵖ"]),
    "marked quarters": ("period", ["2020Q3", "2020Q4r", "2021Q1 p", "2021Q2*"]),
    "52 or 53 weeks": ("date", nearest(5, year_ends(12, 31, range(2001, 2013)))),
    "52 or 53 weeks in June": ("date", nearest(6, year_ends(6, 30, range(2001, 2013)))),
    "52 or 53 weeks as numbers": (
        "date",
        [int(f"{day:%Y%m%d}") for day in nearest(5, year_ends(1, 31, range(2001, 2013)))],
    ),
    "13 or 14 weeks": ("date", after(date(2001, 3, 31), [91] * 6 + [98] + [91] * 4)),
    "12, 12, 12 and 16 weeks": ("date", after(date(2001, 3, 24), [84, 84, 112, 84] * 2 + [84, 84, 119])),
    "4, 4 and 5 weeks": ("date", after(date(2001, 1, 27), [28, 35, 28] * 6)),
    "15th and last": ("date", SEMI_MONTHLY),
    "1st and 16th": ("date", SEMI_MONTHLY + pd.Timedelta(days=1)),
    "1st and 15th": ("date", pd.date_range("2001-01-01", periods=30, freq="SMS")),
    "paydays": ("date", [pd.offsets.BDay().rollback(day) for day in SEMI_MONTHLY]),
    "thirds of a month": ("date", [date(2001, month, day) for month in range(1, 7) for day in (1, 11, 21)]),
    "day first": ("date", [f"{day:%d/%m/%Y}" for day in pd.date_range("2001-07", periods=12, freq="MS")]),
    "month first": ("date", [f"{day:%m/%d/%y}" for day in pd.date_range("2001-07", periods=12, freq="QS")]),
    "clocks go back": ("time", AUTUMN),
    "clocks go forward": ("time", SPRING),
    "clocks by name": ("time", AUTUMN.strftime("%Y-%m-%d %H:%M %Z")),
    "clocks by a short offset": ("time", [text[:-2] for text in SPRING.strftime("%Y-%m-%d %H:%M:%S%z")]),
    "six-hourly by the wall": ("time", WALL),
    "local midnights": ("date", MIDNIGHTS),
    "local midnights in UTC": ("date", MIDNIGHTS.tz_convert("UTC")),
    "1 to 99": ("t", list(range(1, 100))),
    "0 to 99": ("year", list(range(100))),
    "years since 1900": ("year", list(range(97, 104))),
    "a count that looks packed": ("t", list(range(20011, 20031))),
}


@pytest.mark.parametrize("kind", EVEN)
def test_a_lag_is_the_period_before(read, kind):
    name, times = EVEN[kind]
    table = table_of(times, name)
    reading = read(table.to_csv(index=False))
    assert (reading.unit, reading.time, reading.warnings) == (("firm",), name, ())
    for data in (table, reading.table, selcore.read_panel(table)):
        assert steps(data) == dict.fromkeys("ab", [1] * (len(times) - 1))
        assert keys_of(data).doubts == ()


@pytest.mark.parametrize(
    ("name", "times", "expected"),
    [
        ("month", list(map(int, packed("{}0{}", 4, (2001, 2002)))), [1, 1, 1, 9, 1, 1, 1]),
        ("quarter", [20011, 20012, 20021, 20022], [1, 3, 1]),
        ("t", [1, 2, 3, 97, 98, 99], [1, 1, 94, 1, 1]),
        ("year", [97, 98, 99, 1, 2], [1, 1, 2, 1]),
        ("year", [1901, 1902, 1912, 2001, 2002], [1, 10, 89, 1]),
        ("date", SEMI_MONTHLY.delete([3, 4])[:8], [1, 1, 3, 1, 1, 1, 1]),
        ("date", nearest(5, year_ends(12, 31, [2001, 2002, 2003, 2005, 2006])), [1, 1, 2, 1]),
        ("time", AUTUMN.delete(6)[4:9], [1, 2, 1, 1]),
    ],
)
def test_a_gap_stays_a_gap(name, times, expected):
    assert steps(table_of(times, name))["a"] == expected


@pytest.mark.parametrize(("pattern", "parts", "word"), [("{}{}", 2, "half-years"), ("{}0{}", 4, "quarters")])
def test_parts_that_no_name_explains_are_guessed_aloud(read, pattern, parts, word):
    table = table_of(list(map(int, packed(pattern, parts))))
    reading = read(table.to_csv(index=False))
    assert f"taken as {word}" in reading.warnings[0]
    assert f"taken as {word}" in keys_of(table).doubts[0]
    assert set(steps(table)["a"]) == set(steps(reading.table)["a"]) == {1}
    told = read(table.to_csv(index=False), frequency="quarterly" if parts == 2 else "monthly")
    assert (told.warnings, max(steps(told.table)["a"])) == ((), 3 if parts == 2 else 9)


@pytest.mark.parametrize(
    ("usual", "moved", "day"),
    [
        (
            year_ends(12, 31, range(2001, 2009)),
            year_ends(12, 31, range(2001, 2005)) + year_ends(6, 30, range(2005, 2009)),
            "2005-06-30",
        ),
        (
            year_ends(12, 31, range(2001, 2009)),
            year_ends(3, 31, range(2001, 2005)) + year_ends(12, 31, range(2004, 2008)),
            "2004-12-31",
        ),
        (
            year_ends(12, 31, range(2001, 2009)),
            year_ends(12, 31, range(2001, 2005)) + year_ends(3, 31, range(2006, 2010)),
            "2006-03-31",
        ),
        (
            pd.date_range("2001-03", periods=8, freq="QE"),
            [
                *pd.date_range("2001-03", periods=4, freq="QE"),
                *pd.date_range("2002-01", periods=4, freq="QE-JAN"),
            ],
            "2002-01-31",
        ),
        (
            pd.date_range("2001-01", periods=8, freq="ME"),
            [*pd.date_range("2001-01", periods=7, freq="ME"), pd.Timestamp("2001-08-09")],
            "2001-08-09",
        ),
    ],
)
def test_a_year_end_that_moves_is_one_step_and_is_named(usual, moved, day):
    table = table_of(usual, "date", c=moved)
    assert steps(table) == dict.fromkeys("abc", [1] * 7)
    (doubt,) = keys_of(table).doubts
    assert f"firm 'c', date {day}" in doubt


def test_a_stray_time_that_shortens_the_step_is_named():
    years = year_ends(12, 31, range(2001, 2009))
    table = table_of(years, "date", c=sorted([*years, date(2004, 6, 30)]))
    assert steps(table)["a"] == [2] * 7
    assert "mostly 2 steps" in keys_of(table).doubts[0]
    assert "firm 'c', date 2004-06-30" in keys_of(table).doubts[0]


def test_fit_warns_of_a_doubt():
    years = year_ends(12, 31, range(2001, 2013))
    table = table_of(years, "date", c=years, d=years[:6] + year_ends(6, 30, range(2007, 2013)))
    table[["x", "y"]] = np.random.default_rng(0).normal(size=(len(table), 2))
    with pytest.warns(SelcoreWarning, match="firm 'd', date 2007-06-30"):
        fit = selcore.fit(table, "y", ["lag(x)"], "firm", "date")
    assert len(fit.dropped_rows) == 4


def test_a_change_of_clocks_without_a_zone_is_named():
    assert "skips 2021-03-14 02:00" in keys_of(table_of(SPRING.tz_localize(None))).doubts[0]
    with pytest.raises(SelcoreError, match="clocks went back"):
        keys_of(table_of(AUTUMN.tz_localize(None)))


def test_dates_with_equal_steps_either_way_are_refused():
    with pytest.raises(SelcoreError, match="dayfirst"):
        keys_of(table_of([f"01/{month:02}/2001" for month in range(1, 13)]))


def r_file(times, zone):
    """saveRDS of a data frame whose column `time` is POSIXct, in R's text format."""

    def texts(*values):
        return f"16\n{len(values)}\n" + "".join(f"262153\n{len(value)}\n{value}\n" for value in values)

    def attributes(**named):
        return (
            "".join(f"1026\n1\n262153\n{len(name)}\n{name}\n{value}" for name, value in named.items())
            + "254\n"
        )

    seconds = [int(time.timestamp()) for time in times] * 2
    clock = f"782\n{len(seconds)}\n" + "".join(f"{second}\n" for second in seconds)
    clock += attributes(**{"class": texts("POSIXct", "POSIXt")}, tzone=texts(zone))
    frame = attributes(names=texts("firm", "time"), **{"class": texts("data.frame")})
    return f"A\n2\n262400\n131840\n787\n2\n{texts(*sorted('ab' * len(times)))}{clock}{frame}"


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Pacific/Auckland", "America/Los_Angeles"])
@pytest.mark.parametrize("is_stored", [True, False])
def test_posixct_keeps_the_days_of_its_own_zone(read, zone, is_stored):
    months = pd.date_range("2001-01", periods=12, freq="MS", tz=zone)
    reading = read(r_file(months, zone if is_stored else ""))
    assert reading.all_periods == tuple(months.strftime("%Y-%m-%d"))


def test_hourly_posixct_goes_through_a_change_of_clocks(read):
    table = read(r_file(AUTUMN, "Europe/Berlin"), first_period="2021-10-31").table
    assert table["time"][:8].tolist() == AUTUMN[4:].tolist()


@pytest.mark.parametrize(
    ("name", "times", "first", "kept"),
    [
        ("year", [97, 98, 99, 0, 1], "99", ("1999", "2000", "2001")),
        ("year", [97, 98, 99, 0, 1], "0", ("2000", "2001")),
        ("quarter", [200103, 200104, 200201], "200104", ("2001Q4", "2002Q1")),
        ("month", [200111, 200112, 200201], "2002", ("200201",)),
        ("half", [20011, 20012, 20021], "20012", ("2001.5", "2002")),
    ],
)
def test_a_filter_may_be_written_as_the_file_writes_time(read, name, times, first, kept):
    table = read(table_of(times, name).to_csv(index=False), first_period=first).table
    assert tuple(str(time).removesuffix(".0") for time in table[name].unique()) == kept


@pytest.mark.parametrize(
    ("name", "parts"), [("half", [1, 2]), ("semester", ["S1", "S2"]), ("period", ["Q1", "Q2", "Q3", "Q4"])]
)
@pytest.mark.parametrize("years", [(2001, 2002), ("99", "00")])
def test_a_year_and_its_part_make_one_time(read, name, parts, years):
    rows = [f"{firm},{year},{part},0.5" for firm in "ab" for year in years for part in parts]
    reading = read("\n".join([f"firm,year,{name},x", *rows]))
    assert (reading.unit, reading.time) == (("firm",), "time")
    assert find_keys(reading.table, None, None).periods.tolist() == [*range(2 * len(parts))] * 2


MIXED = {
    "labels": ["2001", "2002", "2001-Q1", "2001-Q2"],
    "months too": ["2001", "2002", "2001Q1", "2001Q2", "2001M01", "Feb 2001"],
    "numbers": ["2001", "2002", "20011", "20012", "20013", "20014"],
}


@pytest.mark.parametrize("kind", MIXED)
@pytest.mark.parametrize("layout", ["long", "wide"])
def test_mixed_frequencies_are_refused_until_one_is_chosen(read, kind, layout):
    table = table_of(MIXED[kind])
    written = table.set_index(["firm", "period"])["x"]
    text = (written if layout == "long" else written.unstack(sort=False)).to_csv()
    with pytest.raises(SelcoreError, match=r"quarterly periods.*option frequency"):
        read(text)
    with pytest.raises(SelcoreError, match="one frequency"):
        keys_of(table)
    assert read(text, frequency="annual").table.iloc[:, 2].tolist() == [0.5, 1.5] * 2
    assert read(text, frequency="Q").all_periods[:2] == ("2001Q1", "2001Q2")
    with pytest.raises(SelcoreError, match="No period is weekly"):
        read(text, frequency="weekly")


@pytest.mark.parametrize("times", [MIXED["labels"], ["2001-01-01", "2002-01-01", "2001-01-01", "2001-04-01"]])
def test_the_column_that_tells_frequencies_apart_is_named(read, times):
    text = table_of(times).assign(FREQ=list("AAQQ") * 2).to_csv(index=False)
    with pytest.raises(SelcoreError, match=r"'FREQ' tells them apart by 'A', 'Q'.*option frequency"):
        read(text)
    assert read(text, frequency="quarterly").table["x"].tolist() == [2.5, 3.5] * 2


def test_a_frequency_that_the_file_lacks_is_refused(read):
    with pytest.raises(SelcoreError, match="all annual"):
        read(table_of([2001, 2002]).to_csv(index=False), frequency="monthly")
    assert "not used" in read(table_of(SEMI_MONTHLY).to_csv(index=False), frequency="monthly").warnings[0]
    with pytest.raises(SelcoreError, match="option frequency must be"):
        read("", frequency="often")


def test_after_a_merge_the_message_gives_the_arguments():
    table = selcore.read_panel(table_of([2001, 2002, 2003], "year"))
    merged = table.merge(pd.DataFrame({"firm": ["a", "b"], "region": "north"}))
    with pytest.raises(SelcoreError, match="unit='firm', time='year'"):
        find_keys(merged, None, None)
