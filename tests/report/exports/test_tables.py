"""The exports that programs and spreadsheets read: CSV, Excel and JSON."""

import csv
import io
import json
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest

from selcore.report.exports import groups_csv, results_json, table_csv, table_excel


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"), newline="")))


def workbook(*arguments):
    return openpyxl.load_workbook(io.BytesIO(table_excel(*arguments)))


def first_test_cells(book):
    return {name.value: cell for name, cell in zip(book["Tests"][1], book["Tests"][2], strict=True)}


def strict_json(text):
    return json.loads(text, parse_float=Decimal, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


def read_ids(text):
    return pd.read_csv(io.StringIO(text), dtype=str, keep_default_na=False)


def test_csv_excel_and_json_hold_the_numbers_of_the_table(variant):
    analysis, reading = variant
    expected = analysis.table().drop(columns="covariate")
    tests = json.loads(results_json(analysis, reading))["tests"]
    sheet = pd.read_excel(io.BytesIO(table_excel(analysis, reading)), engine="calamine")
    papers = expected.loc[:, ~expected.columns.str.contains("p_any|p_value")]
    assert ("p_value" in sheet) != analysis.settings.as_in_paper
    for found, wanted in (
        (pd.read_csv(io.StringIO(table_csv(analysis))), expected),
        (sheet, papers if analysis.settings.as_in_paper else expected),
        (pd.DataFrame(tests, columns=expected.columns), expected),
    ):
        np.testing.assert_allclose(found[wanted.columns].astype(float), wanted.astype(float), rtol=1e-12)
    assert [row["covariate"] for row in tests] == analysis.table()["covariate"].tolist()
    assert strict_json(results_json(analysis))["groups"] == analysis.fit.groups.to_dict()


def test_a_p_value_below_any_float_is_never_zero(tiny):
    cells, row = first_test_cells(workbook(tiny)), rows_of(table_csv(tiny))[0]
    record = strict_json(results_json(tiny))["tests"][0]
    for name in ("p_naive", "p_direction", "p_less", "p_less_holm"):
        log_p = tiny.table()[f"log_{name}"][0]
        assert float(Decimal(row[name]).ln()) == pytest.approx(log_p, abs=1e-8)
        assert float(record[name].ln()) == pytest.approx(log_p, abs=1e-8)
        assert float(Decimal(cells[name].value).ln()) == pytest.approx(log_p, abs=0.05)


def test_bounds_are_marked_and_exact_values_are_not(bounded, ordinary):
    for analysis, is_bound in ((bounded, True), (ordinary, False)):
        row, cells = rows_of(table_csv(analysis))[0], first_test_cells(workbook(analysis))
        assert row["p_direction_is_bound"] == row["p_direction_holm_is_bound"] == str(is_bound)
        assert strict_json(results_json(analysis))["tests"][0]["p_direction_is_bound"] is is_bound
        assert ("≤" in cells["p_direction"].number_format) is is_bound
        assert "≤" not in cells["p_naive"].number_format


def test_no_csv_cell_is_a_formula(hostile, hostile_names):
    tests, groups = rows_of(table_csv(hostile[0])), rows_of(groups_csv(*hostile))
    assert [row["covariate"] for row in tests] == ["", "'=1+1", *hostile_names[1:4]]
    assert {"'=1+1", *hostile_names[1:]} <= {row[hostile_names[4]] for row in groups}


def test_the_workbook_holds_names_as_text(hostile, hostile_names):
    book = workbook(*hostile)
    assert book.sheetnames[:5] == ["Tests", "Group slopes", "Groups", "Settings", "Notes"]
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert set(hostile_names) <= {cell.value for cell in cells}
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    slopes = [row[2:] for row in book["Group slopes"].values]
    np.testing.assert_allclose(slopes[1:], hostile[0].fit.slopes)


def test_json_holds_names_as_they_are(hostile, hostile_names):
    document = strict_json(results_json(*hostile, covariate="=1+1"))
    assert set(hostile_names) <= set(document["groups"])
    assert list(document["slopes"]["1"]) == list(hostile_names[:4])
    assert float(document["test"]["interval"]["low"]) == hostile[0].test("=1+1").conf_int()[0]


ODD_IDS = ["007", "NA", "-5", "中国", "'s-Hertogenbosch", "a;=1+1", "<r>&</r>", "{=1}", "http://a.b"]
FORMULA_IDS = ["=A1", "'=A2", "+x", "-y", "@z", "＝1"]


@pytest.fixture(scope="module")
def odd(make_table, analyse):
    table = make_table()
    table["firm"] = table["firm"].replace({f"f{n:02}": name for n, name in enumerate(ODD_IDS + FORMULA_IDS)})
    table.loc[table["firm"] == "f20", "x1"] = 1.0
    return table, *analyse(table, reading={"drop_units": ["f21"]})


def test_groups_merge_back_and_left_out_units_say_why(odd):
    table, analysis, reading = odd
    groups = read_ids(groups_csv(analysis, reading))
    assert groups["firm"][groups["note"] != ""].str[1:].sort_values().tolist() == sorted(FORMULA_IDS)
    groups["firm"] = groups["firm"].where(groups["note"] == "", groups["firm"].str[1:])
    merged = table.merge(groups, validate="many_to_one")
    assert len(merged) == len(table)
    by_unit = merged.groupby("firm")[["group", "reason"]].first()
    assert by_unit["group"].drop(["f20", "f21"]).astype(int).to_dict() == analysis.fit.groups.to_dict()
    assert by_unit.loc["f20"].tolist() == ["", analysis.fit.dropped["reason"]["f20"]]
    assert by_unit.loc["f21"].tolist() == ["", reading.left_out[0].reason]


def test_the_workbook_keeps_every_id_as_it_is(odd):
    ids = [row[0] for row in workbook(*odd[1:])["Groups"].values]
    assert sorted(ids[1:]) == sorted(set(odd[0]["firm"]))


@pytest.mark.parametrize("regions", [("north", "south"), ("a / b", "c")])
def test_a_unit_of_two_columns_is_written_as_two(make_table, analyse, regions):
    table = make_table()
    number = table["firm"].str[1:].astype(int)
    table = table.assign(firm=(number // 2).map("{:03}".format), group=np.array(regions)[number % 2])
    unit = ("group", "firm")
    analysis, reading = analyse(table, unit=unit, reading={"unit": unit})
    merged = table.merge(read_ids(groups_csv(analysis, reading)), on=unit, validate="many_to_one")
    expected = (table["group"] + " / " + table["firm"]).map(analysis.fit.groups)
    assert merged["selcore_group"].astype(int).tolist() == expected.tolist()
    # Without the table, an id that could divide in two places stays whole.
    columns = ["group / firm"] if "/" in regions[0] else list(unit)
    assert list(read_ids(groups_csv(analysis)))[:-2] == columns
