from datetime import date

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from selcore import limits
from selcore.errors import SelcoreError
from selcore.panel.build import build_panel


@pytest.fixture
def data():
    return pd.DataFrame(
        {
            "firm": ["b"] * 4 + ["a"] * 3,
            "year": [2000, 2001, 2002, 2003, 2000, 2001, 2003],
            "x": [1.0, 2.0, 4.0, 8.0, 3.0, 9.0, 27.0],
            "y": [np.nan, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0],
        }
    )


def build(data, *terms, **options):
    return build_panel(data, terms, **{"unit": "firm", "time": "year"} | options)


def periods_of(times):
    return build(pd.DataFrame({"firm": "a", "year": times, "x": 1.0}), "x").periods.tolist()


def test_lags_follow_time_and_use_rows_that_are_dropped(data):
    panel = build(data, "y", "diff( log(x) )", optional=["lag(x, 2)"])
    assert panel.units.tolist() == ["a", "b"]
    assert panel.lengths.tolist() == [1, 3]
    assert panel.times.tolist() == [2001, 2001, 2002, 2003]
    assert_allclose(panel.columns["diff( log(x) )"], np.log([3, 2, 2, 2]))
    assert_array_equal(panel.columns["lag(x, 2)"], [np.nan, np.nan, 1, 2])
    assert panel.dropped_rows.to_numpy().tolist() == [
        ["a", 2000, "no earlier period for 'diff( log(x) )'"],
        ["a", 2003, "no earlier period for 'diff( log(x) )'"],
        ["b", 2000, "missing value in column 'y'"],
    ]


def test_a_lag_reaches_over_a_gap_and_tells_a_missing_value_from_a_missing_period(data):
    assert build(data, "lag(lag(x))").columns["lag(lag(x))"].tolist() == [9, 1, 2]
    reasons = build(data, "lag(y)").dropped_rows.set_index(["unit", "time"])["reason"]
    assert reasons["b", 2001] == "missing value in column 'y' in an earlier period, for 'lag(y)'"


def test_a_unit_with_no_row_left_is_listed(data):
    panel = build(data, "diff(diff(x))")
    assert panel.units.tolist() == ["b"]
    assert panel.dropped_units == {"a": "no complete row: no earlier period for 'diff(diff(x))'"}


def test_row_order_and_category_order_do_not_matter(data):
    shuffled = data.sample(frac=1, random_state=1).astype({"firm": pd.CategoricalDtype(["z", "b", "a"])})
    one, other = (build(table, "lag(x)") for table in (data, shuffled))
    assert one.units.tolist() == other.units.tolist()
    assert_array_equal(one.columns["lag(x)"], other.columns["lag(x)"])
    assert one.dropped_rows.equals(other.dropped_rows)


@pytest.mark.parametrize(
    "times",
    [
        [1952, 1957, 1967],
        [1952.0, 1957.0, 1967.0],
        [2000.5, 2000.75, 2001.25],
        [2000.833, 2000.917, 2001.083],
        [200011, 200012, 200102],
        [20003, 20004, 20012],
        [2000.3, 2000.4, 2001.2],
        [20001130, 20001231, 20010228],
        ["1999", "2000", "2002"],
        ["2000Q3", "2000-Q4", "Q2 2001"],
        ["2000M11", "2000m12", "2001-02"],
        ["Nov 2000", "Dez 2000", "févr. 2001"],
        ["2000S1", "2000S2", "2001S2"],
        ["1999/00", "2000/01", "2002/03"],
        ["2020-W52", "2020-W53", "2021-W02"],
        ["wave 9", "wave 10", "wave 12"],
        ["30/11/2000", "31/12/2000", "28/02/2001"],
        ["Nov 30, 2000", "31dec2000", "2001/02/28"],
        [date(1999, 12, 31), date(2000, 12, 31), date(2002, 12, 31)],
        pd.to_datetime(["2001-01-31", "2001-02-28", "2001-04-30"]),
        pd.to_datetime(["2001-03-30", "2001-06-29", "2001-12-31"]),
        pd.to_datetime(["2024-01-05", "2024-01-12", "2024-01-26"]),
        pd.to_datetime(["2024-01-05", "2024-01-11", "2024-01-26"]),
        pd.to_datetime(["2024-01-01", "2024-01-11", "2024-01-31"]),
        pd.to_datetime(["2024-01-05", "2024-01-08", "2024-01-10"]),
        pd.to_datetime(["2024-01-05", "2024-01-06", "2024-01-08"]),
        pd.to_datetime(["2024-01-05 10:00", "2024-01-05 11:00", "2024-01-05 13:00"]),
        pd.to_datetime(["2024-03-30", "2024-03-31", "2024-04-02"]).tz_localize("Europe/Berlin"),
        pd.PeriodIndex(["2000Q3", "2000Q4", "2001Q2"], freq="Q"),
        pd.Categorical(["early", "mid", "last"], ["early", "mid", "late", "last"], ordered=True),
    ],
    ids=lambda times: str(times[1]),
)
def test_every_kind_of_time_has_one_step_and_then_a_gap(times):
    assert periods_of(times) == [0, 1, 3]


def test_fiscal_years_that_end_in_different_months_are_years():
    ends = pd.to_datetime(["2000-06-30", "2001-06-30", "2000-12-31", "2001-12-31"])
    data = pd.DataFrame({"firm": list("aabb"), "year": ends, "x": [1.0, 3.0, 5.0, 9.0]})
    assert build(data, "diff(x)").columns["diff(x)"].tolist() == [2, 4]


def test_keys_come_from_the_index_or_else_from_the_reader(data):
    marked = data.copy()
    marked.attrs = {"unit": "firm", "time": "year"}
    for table in (data.set_index(["firm", "year"]), data.set_index(["year", "firm"]), marked):
        panel = build(table, "x", unit=None, time=None)
        assert (panel.unit_name, panel.time_name, panel.lengths.tolist()) == ("firm", "year", [3, 4])
    assert build(data.set_index(["firm", "year"]), "year").columns["year"][:2].tolist() == [2000, 2001]
    with pytest.raises(SelcoreError, match="Name the unit column"):
        build(data, "x", unit=None)


def test_two_columns_name_a_unit():
    data = pd.DataFrame({"state": list("OOWW"), "county": [1, 2, 1, 1], "year": [1, 1, 1, 2], "x": 1.0})
    panel = build(data, "x", unit=["state", "county"])
    assert panel.units.tolist() == ["O / 1", "O / 2", "W / 1"]
    assert panel.unit_name == "state / county"


def test_numbers_may_be_text_booleans_or_nullable(data):
    data["text"] = ["1,5", "..", "3", "4", "5", "6", None]
    data["flag"] = data["x"] > 3
    data["count"] = pd.array([1, 2, None, 4, 5, 6, 7], dtype="Int64")
    panel = build(data, "text", "flag", "count")
    assert [panel.columns[name].tolist() for name in panel.columns] == [
        [5, 6, 1.5, 4],
        [0, 1, 0, 1],
        [5, 6, 1, 4],
    ]


@pytest.mark.parametrize(
    ("column", "value", "term", "message"),
    [
        ("year", 2001, "x", r"row 3 \(firm 'b', year 2001\) repeats row 2.*Remove the repeats"),
        ("firm", None, "x", "Unit column 'firm' is empty in 1 row, first in row 3"),
        ("firm", " ", "x", "Unit column 'firm' is empty in 1 row, first in row 3"),
        ("year", None, "x", "Time column 'year' is empty in 1 row, first in row 3"),
        ("year", "soon", "x", "'year' holds 'soon' in row 3, which is not a time"),
        ("year", "2002Q1", "x", "'2002Q1' in row 3, which is not written like '2000'"),
        ("x", "tbc", "x", r"'x' must hold numbers.*'tbc' in row 3 \(firm 'b', year 2002\)"),
        ("x", 0, "lag(log(x))", r"'x' is 0 or less in 1 row, such as 0 in row 3 \(firm 'b', year 2002\)"),
        ("x", 1, "log(diff(x))", r"'diff\(x\)' is 0 or less in 1 row, such as -1 in row 3"),
        ("x", -np.inf, "x", r"'x' is infinite in 1 row, such as -inf in row 3"),
        ("x", 1e200, "square(x)", r"'square\(x\)' overflows"),
        ("x", 1, "lag(x, 9)", "No row has a value for every term.*no earlier period"),
    ],
)
def test_a_fault_is_refused_with_its_place(data, column, value, term, message):
    data = data.astype(object)
    data.loc[2, column] = value
    with pytest.raises(SelcoreError, match=message):
        build(data, term)


def test_a_fault_in_a_row_that_no_kept_row_uses_is_harmless(data):
    data.loc[0, "x"] = 0.0
    assert len(build(data, "y", "log(x)").periods) == 6
    with pytest.raises(SelcoreError, match="0 or less"):
        build(data, "y", "diff(log(x))")


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["01/02/2024", "01/03/2024"], "dayfirst"),
        ([0.0, 1.0, 2.3719, 3.9, 5.07], "equal steps"),
        ([1, np.inf], "no time"),
    ],
)
def test_times_that_make_no_grid_are_refused(times, message):
    with pytest.raises(SelcoreError, match=message):
        periods_of(times)


def test_bad_arguments_and_sizes_are_refused(data, monkeypatch):
    with pytest.raises(SelcoreError, match="must be a pandas DataFrame"):
        build("panel.csv", "x")
    with pytest.raises(SelcoreError, match="both the unit and the time"):
        build(data, "x", unit="year")
    with pytest.raises(SelcoreError, match="2 columns are named 'x'"):
        build(data.rename(columns={"y": "x"}), "x")
    with pytest.raises(SelcoreError, match="50,001 units"):
        build(pd.DataFrame({"firm": range(limits.MAX_UNITS + 1), "year": 1, "x": 1.0}), "x")
    monkeypatch.setattr(limits, "MAX_ROWS", 6)
    with pytest.raises(SelcoreError, match="7 rows"):
        build(data, "x")
