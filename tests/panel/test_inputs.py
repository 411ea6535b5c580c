"""Every way to state the data and the model gives what plain, precomputed columns give."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import selcore
from selcore import SelcoreError, SelcoreWarning

KEYS = {"unit": "firm", "time": "year"}


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.uniform(1, 3, (8 * 30, 3)), columns=["y", "a", "b"])
    table["firm"], table["year"] = np.repeat(list("ABCDEFGH"), 30), np.tile(np.arange(1990, 2020), 8)
    table["party"] = rng.choice(["right", "centre", "left"], len(table))
    table["code"] = rng.choice([10, 2, 5], len(table))
    return table


def fitted(data, *model, **options):
    return selcore.fit(data, *model, **KEYS | {"k": 1, "estimator": "ols", "cov": "iid"} | options)


def assert_same(fit, other):
    assert_allclose(fit.unit_slopes, other.unit_slopes, rtol=1e-9)


@pytest.mark.parametrize(
    ("right", "names"),
    [
        ("log(a)*L.b", ["log(a)", "L.b", "log(a):L.b"]),
        ("b + a*b + 2*L.a + a/b", ["b", "a", "a:b", "2*L.a", "a/b"]),
        ("(a + L.a/b):code", ["a:code", "(L.a/b):code"]),
        ("I(a*b) + sqrt(a + b)", ["I(a*b)", "sqrt(a + b)"]),
        ("a*party", ["a", "party[left]", "party[right]", "a:party[left]", "a:party[right]"]),
        ("a:party", ["a:party[centre]", "a:party[left]", "a:party[right]"]),
        ("C(code) + L.party", ["C(code)[5]", "C(code)[10]", "L.party[left]", "L.party[right]"]),
        ("party[centre] + D.C(code)", ["party[centre]", "D.C(code)[5]", "D.C(code)[10]"]),
    ],
)
def test_a_formula_expands_to_names_that_are_terms_themselves(data, right, names):
    fit = fitted(data, formula=f"y ~ {right}")
    assert list(fit.covariates) == names
    assert_same(fit, fitted(data, "y", names))


@pytest.mark.parametrize("right", ["a*party", "a:C(code) + np.log(b)", "a*b + C(code)"])
def test_slopes_agree_with_statsmodels_formulas(data, right):
    from statsmodels.regression.linear_model import OLS

    theirs = OLS.from_formula(f"y ~ {right}", data[data.firm == "A"]).fit().params.drop("Intercept")
    ours = fitted(data, f"y ~ {right}").unit_slopes.loc["A"]
    assert_allclose(ours, theirs.rename(lambda name: name.replace("[T.", "["))[ours.index], rtol=1e-8)


def test_an_entry_of_x_is_one_term_unless_it_crosses(data):
    fit = fitted(data, "y*a", ["a + b", "a - code"])
    columns = data.assign(u=data.y * data.a, v=data.a + data.b, w=data.a - data.code)
    assert_same(fit, fitted(columns, "u", ["v", "w"]))
    crossed = fitted(data, "y", "a*b", common="b")
    assert (crossed.covariates, list(crossed.common_slopes.index)) == (("a", "a:b"), ["b"])


def test_levels_are_those_of_the_rows_in_use_and_keep_a_categorical_s_order(data):
    data["party"] = pd.Categorical(data.party, ["none", "right", "left", "centre", "first"])
    data.loc[data.year == 1990, "party"] = "first"
    data.loc[5, "party"] = None
    fit = fitted(data, "y ~ L.a + party")
    assert fit.covariates == ("L.a", "party[left]", "party[centre]")
    assert "missing value in column 'party'" in set(fit.dropped_rows.reason)


def test_levels_may_hold_any_sign(data):
    data["band"] = pd.cut(data.b, [1, 2, 3]).cat.rename_categories(["(1, 2]", "(2, 3] + `x`"])
    fit = fitted(data, "y", "band")
    assert_same(fit, fitted(data.assign(high=data.b > 2), "y", "high"))


def test_a_categorical_of_integers_is_never_a_number_in_silence(data, tmp_path):
    coded = data.astype({"code": "category"})
    assert_same(fitted(coded, "y", "code"), fitted(data, "y", "C(code)"))
    assert_same(fitted(coded, "y", "code", categories="numbers"), fitted(data, "y", "code"))
    with pytest.warns(SelcoreWarning, match="'code' is categorical") as caught:
        fitted(coded, "y", "log(code)")
    assert caught[0].filename == __file__
    coded.assign(code=coded.code.map(str)).to_parquet(tmp_path / "coded.parquet")
    with pytest.warns(SelcoreWarning, match="'code' is categorical"):
        fitted(tmp_path / "coded.parquet", "y", "code")


@pytest.mark.parametrize("stray", [3, 200])
def test_numbers_with_stray_words_are_refused(data, stray):
    data["a"] = data.a.astype(object).mask(data.index < stray, "pending")
    with pytest.raises(SelcoreError, match=f"must hold numbers, but has text in {stray} rows.*'pending'"):
        fitted(data, "y", "a")


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"x": "a*b/code"}, r"Write 'I\(a\*b/code\)'"),
        ({"x": "a*b + code"}, "arithmetic or an interaction"),
        ({"x": "(a + b)^2"}, "arithmetic or an interaction"),
        ({"x": "C(a)"}, "would make 239 dummies"),
        ({"x": "log(C(code))"}, "several dummies"),
        ({"x": "log(party)"}, "'party' must hold numbers"),
        ({"y": "party"}, "'party' must hold numbers"),
        ({"x": "party[lef]"}, "never has the value 'lef'. Did you mean 'left'"),
        ({"x": "C(a/a)"}, "only the value '1'"),
        ({"x": "firm"}, "never varies within the unit"),
        ({"x": "a/(code - 2)"}, r"The divisor '\(?code - 2\)?' is 0 in \d+ rows"),
        ({"x": "sqrt(-a)"}, "'-a' is negative in 240 rows"),
        ({"x": "(-a)^0.5"}, "is not defined"),
        ({"x": "exp(1000*a)"}, "overflows"),
        ({"x": "F99.a"}, "no later period for 'F99.a'"),
        ({"formula": "y ~ a"}, "not both"),
        ({"y": None}, "y must name"),
        ({"categories": "codes"}, "categories must be"),
    ],
    ids=str,
)
def test_refusals_name_their_cause(data, model, message):
    with pytest.raises(SelcoreError, match=message):
        fitted(data, **{"y": "y", "x": "a"} | model)


def test_other_kinds_of_table(data, tmp_path):
    import polars

    expected = fitted(data, "y ~ a + party")
    data.to_csv(tmp_path / "panel.csv", index=False)
    frame = polars.from_pandas(data)
    arrow = pa.Table.from_pandas(data)
    for other in (tmp_path / "panel.csv", str(tmp_path / "panel.csv"), data.to_dict("list"), arrow, frame):
        assert_same(fitted(other, "y ~ a + party"), expected)
    assert_same(fitted(frame.lazy(), "y", frame.select("a", "party")), expected)
    for bad, message in (([1, 2], "not list"), ({"a": [1], "b": [1, 2]}, "one length"), ("no.csv", "opened")):
        with pytest.raises(SelcoreError, match=message):
            fitted(bad, "y", "a")


def test_columns_passed_by_value_are_used_and_matched_by_index(data):
    before = data.copy()
    logs = np.log(data[["a", "b"]]).sample(frac=1, random_state=0)
    assert_same(fitted(data, data.y**2, logs), fitted(data, "y^2 ~ log(a) + log(b)"))
    assert fitted(data, "y", pd.Series(["a", "b"])).covariates == ("a", "b")
    assert_same(fitted(data, "y", {"a": list(np.log(data.a))}), fitted(data, "y", "log(a)"))
    assert data.equals(before)
    with pytest.raises(SelcoreError, match="column 'a' whose values differ"):
        fitted(data, "y/a", logs)
    with pytest.raises(SelcoreError, match="cannot be matched"):
        fitted(data, "y", logs.set_axis(logs.index + 100))
