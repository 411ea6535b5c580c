import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from selcore.errors import SelcoreError
from selcore.panel.terms import Term, parse_term

COLUMNS = ["gdp", "a", "log(x)", "x", "GDP, PPP (2017 $)", "a, 2", 'say "hi")', 1990]
seeded = settings(derandomize=True, max_examples=200, deadline=None, database=None)


@pytest.mark.parametrize(
    ("text", "term"),
    [
        ("gdp", Term("gdp")),
        (" log ( gdp ) ", Term("gdp", ("log",))),
        ("lag(diff(log(gdp)), 3)", Term("gdp", ("log", "diff"), 3)),
        ("square(lag(lag(gdp),2))", Term("gdp", ("square",), 3)),
        ("log(x)", Term("log(x)")),
        ("diff(log(x))", Term("log(x)", ("diff",))),
        ("lag(GDP, PPP (2017 $))", Term("GDP, PPP (2017 $)", (), 1)),
        ("lag(log(GDP, PPP (2017 $)), 2)", Term("GDP, PPP (2017 $)", ("log",), 2)),
        ("lag(a, 2)", Term("a, 2", (), 1)),
        ("lag(lag(a, 3))", Term("a", (), 4)),
        ('log(say "hi"))', Term('say "hi")', ("log",))),
        ("log(1990)", Term("1990", ("log",))),
    ],
)
def test_terms_parse_and_exact_names_win(text, term):
    assert parse_term(text, COLUMNS) == term


def test_lags_are_recognised_wherever_they_stand():
    outcome = parse_term("diff(log(gdp))", COLUMNS)
    assert parse_term("lag(diff(log(gdp)))", COLUMNS).lag_of(outcome) == 1
    assert parse_term("diff(log(lag(gdp, 2)))", COLUMNS).lag_of(outcome) == 2
    assert parse_term("lag(log(gdp))", COLUMNS).lag_of(outcome) is None
    assert outcome.lag_of(outcome) is None
    assert outcome.lag_of(outcome.lagged()) is None
    assert outcome.lagged(2).text == "lag(diff(log(gdp)), 2)"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("log(gpd)", "no column 'gpd'.*Did you mean 'gdp'"),
        ("exp(gdp)", r"log\(term\)"),
        ("gdp * a", r"log\(term\)"),
        ("__import__('os').getcwd()", "no column"),
        ("log()", "no column ''"),
        ("lag(gdp, 0)", "whole number"),
        ("lag(gdp, -1)", "whole number"),
        ("lag(gdp, 1.5)", "whole number"),
        ("lag(gdp, two)", "whole number"),
        ("lag(gdp, " + "9" * 5000 + ")", "whole number"),
        ("log(" * 5000 + "gdp" + ")" * 5000, "nests more than"),
        (3, "must be text"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_terms_are_refused(text, message):
    with pytest.raises(SelcoreError, match=message):
        parse_term(text, COLUMNS)


@seeded
@given(
    st.lists(
        st.sampled_from(["log", "lag", "diff", "(", ")", ",", " ", "2", "gdp", "x"]) | st.text(max_size=3)
    )
)
def test_any_text_gives_a_term_or_a_refusal(pieces):
    try:
        term = parse_term("".join(pieces), COLUMNS)
    except SelcoreError:
        return
    assert term.column in map(str, COLUMNS)


@seeded
@given(
    st.text(min_size=1), st.lists(st.sampled_from(["log", "diff", "square"]), max_size=4), st.integers(0, 9)
)
def test_canonical_text_parses_back(column, transforms, lag):
    term = Term(column, tuple(transforms), lag)
    assert parse_term(term.text, [column]) == term
