import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from selcore.errors import SelcoreError
from selcore.panel.build import build_panel
from selcore.panel.formula import split_formula
from selcore.panel.parser import parse_term

PLAIN = ["gdp", "a", "b", "x"]
COLUMNS = [*PLAIN, "log(x)", "GDP, PPP (2017 $)", "a, 2", 'say "hi")', 1990, "a-b", "L.x", "b)", "log", "y~z"]
COLUMNS += ["gdp "]
seeded = settings(derandomize=True, max_examples=200, deadline=None, database=None)


@pytest.mark.parametrize(
    ("text", "reads"),
    [
        (" log ( gdp ) ", [("gdp", 0)]),
        ("lag(diff(log(gdp)), 3)", [("gdp", 3), ("gdp", 4)]),
        ("square(lag(lag(gdp),2))", [("gdp", 3)]),
        ("log(x)", [("log(x)", 0)]),
        ("sqrt(log(x))/log(a)", [("log(x)", 0), ("a", 0)]),
        ("lag(log(GDP, PPP (2017 $)), 2)", [("GDP, PPP (2017 $)", 2)]),
        ("F.GDP, PPP (2017 $)/gdp", [("GDP, PPP (2017 $)", -1), ("gdp", 0)]),
        ("lag(a, 2)", [("a, 2", 1)]),
        ("lag(lag(a, 3))", [("a", 4)]),
        ('log(say "hi"))', [('say "hi")', 0)]),
        ("log(1990)", [("1990", 0)]),
        ("exp(a-b)", [("a-b", 0)]),
        ("exp(a - b)", [("a", 0), ("b", 0)]),
        ("`a`-`b`", [("a", 0), ("b", 0)]),
        ("L.x", [("L.x", 0)]),
        ("L.L.x", [("L.x", 1)]),
        ("log(b)", [("b", 0)]),
        ("log(b))", [("b)", 0)]),
        ("gdp + log(gdp )", [("gdp", 0), ("gdp ", 0)]),
        ("log(log)", [("log", 0)]),
    ],
)
def test_exact_names_win_at_every_level(text, reads):
    assert list(parse_term(text, COLUMNS).reads) == reads


@pytest.mark.parametrize(
    "spellings",
    [
        ("lag(log(a))", "ln(L.a)", "l.LOG(a)", "np.log(lead(L2.a))"),
        ("lag(diff(a), 2)", "L2D.a", "D.L2.a", "diff(lag(lag(a)))"),
        ("diff(diff(a))", "D2.a"),
        ("square(a)", "a^2", "I(a**2)"),
        ("a:b", "I(b*a)"),
        ("lag(a/b)", "L.a/L.b"),
    ],
)
def test_terms_that_mean_the_same_are_equal(spellings):
    assert len({parse_term(text, PLAIN).normal() for text in spellings}) == 1


def test_lags_are_recognised_wherever_they_stand():
    def lag(text):
        return parse_term(text, PLAIN).lag_of(parse_term("diff(log(gdp/a))", PLAIN))

    assert [lag("L.D.log(gdp/a)"), lag("diff(log(F2.gdp/F2.a))")] == [1, -2]
    assert [lag("lag(log(gdp/a))"), lag("diff(log(L.gdp/a))")] == [None, None]


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product([range(4), range(12)], names=["unit", "time"])
    full = pd.DataFrame(rng.uniform(0.5, 2, (48, 2)), index, ["a", "b"])
    return full.where(np.repeat(rng.random((48, 1)) > 0.15, 2, axis=1))


def shift(column, periods):
    return column.groupby("unit").shift(periods)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("ln(a/b)", lambda a, b: np.log(a / b)),
        ("sqrt(a) + exp(b) - asinh(-a)", lambda a, b: a**0.5 + np.exp(b) + np.arcsinh(a)),
        ("I(a - b - 1e-1*a/b*2)", lambda a, b: a - b - 0.2 * a / b),
        ("-a^2 + 2^-b^2", lambda a, b: -(a**2) + 2 ** -(b**2)),
        ("(a + b):L.b", lambda a, b: (a + b) * shift(b, 1)),
        ("lead(a, 2)/F.b", lambda a, b: shift(a, -2) / shift(b, -1)),
        ("100*D.log(a)", lambda a, b: 100 * np.log(a / shift(a, 1))),
        ("L2D.a", lambda a, b: shift(a, 2) - shift(a, 3)),
        ("FD2.a", lambda a, b: shift(a, -1) - 2 * a + shift(a, 1)),
    ],
)
def test_values_agree_with_pandas_across_gaps(table, text, expected):
    shuffled = table.dropna().sample(frac=1, random_state=0)
    panel = build_panel(shuffled, [text], unit=None, time=None)
    assert_allclose(panel.columns[text], expected(table.a, table.b)[table.a.notna()].dropna(), rtol=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("log(gpd)", "no column 'gpd'.*Did you mean 'gdp'"),
        ("GDP, PPP (2018 $)", r"Did you mean 'GDP, PPP \(2017 \$\)'"),
        ("sin(gdp)", "no column 'sin.*asinh"),
        ("__import__('os').getcwd()", "no column"),
        ("exp()", "no column ''"),
        ("log(a", r"'\)' is missing"),
        ("log(a, 10)", r"'\)' should stand before ', 10\)'"),
        ("gdp)", "cannot follow"),
        ("gdp/a:x", "needs brackets"),
        ("2 + 3", "no column"),
        ("lag(gdp, 0)", "whole number"),
        ("lead(gdp, -1)", "lead must be a whole number"),
        ("lag(gdp, 1.5)", "whole number"),
        ("lag(gdp, two)", "whole number"),
        ("L9999.gdp", "1,000 periods at most"),
        ("lag(gdp, " + "9" * 5000 + ")", "whole number"),
        ("log(" * 5000 + "gdp" + ")" * 5000, "nests more than"),
        ("D99.gdp", "nests more than"),
        ("-" * 5000 + "gdp", "more than 100 parts"),
        ("gdp" + "[a]" * 5000, "cannot follow"),
        (3, "must be text"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_terms_are_refused(text, message):
    with pytest.raises(SelcoreError, match=message):
        parse_term(text, COLUMNS)


@pytest.mark.parametrize(
    ("formula", "y", "x"),
    [
        ("log(gdp/a)~log(a + b) + x", "log(gdp/a)", ("log(a + b)", "x")),
        ("gdp - x ~ 1 + (a + b) + a + I(a - b) + a*x", "gdp - x", ("a", "b", "I(a - b)", "a*x")),
        ("y~z ~ a-b + GDP, PPP (2017 $) + 1990", "y~z", ("a-b", "GDP, PPP (2017 $)", "1990")),
    ],
)
def test_a_formula_splits_at_plus_signs_outside_functions_and_names(formula, y, x):
    assert split_formula(formula, COLUMNS) == (y, x)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("gdp ~ a - b", r"I\(a - b\)"),
        ("gdp ~ a - 1", "own constant"),
        ("gdp ~ 0 + a", "own constant"),
        ("gdp ~ a | b", "no part after"),
        ("gdp ~ a ~ b", "cannot follow"),
        ("gdp + a", "'~'"),
        ("~ a", "both sides"),
        ("gdp ~ a +", "no column ''"),
    ],
)
def test_bad_formulas_are_refused(formula, message):
    with pytest.raises(SelcoreError, match=message):
        split_formula(formula, COLUMNS)


PIECES = ["log(", "lag(", "C(", "D.", "F.", *"()+-*/^:, 02ab[]`"]


@seeded
@given(st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=8))
def test_any_text_gives_finite_values_or_a_refusal(table, pieces):
    text = "".join(pieces)
    try:
        panel = build_panel(table, [text], unit=None, time=None)
    except SelcoreError:
        return
    assert np.isfinite(panel.columns[text]).all()


@seeded
@given(st.text(min_size=1).filter(str.strip), st.lists(st.sampled_from(["log", "lag", "square"]), max_size=4))
def test_any_name_can_stand_inside_functions(column, functions):
    text = "".join(f"{name}(" for name in functions) + column + ")" * len(functions)
    assert parse_term(text, [column]).reads == ((column, functions.count("lag")),)
