"""What GMM makes of each kind of term."""

import numpy as np
import pandas as pd
import pytest

from selcore.errors import SelcoreError
from selcore.estimation.instruments import made_from_outcome, outcome_lag
from selcore.estimation.model import Model, prepare_panel
from selcore.panel.expansion import ModelTerms, expand_terms

INDEX = pd.MultiIndex.from_product([range(2), range(14)], names=["unit", "time"])
COLUMNS = ["y", "w", "z", "q", "y-z", "lag(q)"]
DATA = pd.DataFrame(np.random.default_rng(0).uniform(1, 2, (28, 6)), INDEX, COLUMNS)


def model(y, x, endogenous=(), instruments=(), common=()):
    terms = expand_terms(DATA, ModelTerms(y, x, common, endogenous, instruments), None, None)
    return Model(**terms._asdict(), estimator="gmm")


@pytest.mark.parametrize(
    ("y", "x", "marked", "endogenous"),
    [
        ("y", ["L.y", "F.z"], [], ["L.y"]),
        ("y", ["F.y", "z"], [], ["F.y"]),
        ("y", ["sqrt(F2.y/z)"], [], ["sqrt(F2.y/z)"]),
        ("F.y", ["y", "D.y:z"], [], ["y", "D.y:z"]),
        ("L.y", ["exp(y)"], [], ["exp(y)"]),
        ("log(y/z)", ["L.z", "w"], [], ["L.z"]),
        ("y", ["L.y*z"], [], ["L.y", "L.y:z"]),
        ("y", ["w*z"], ["w"], ["w", "w:z"]),
        ("y", ["w", "w^2", "L.w", "F.w"], ["w"], ["w", "w^2", "L.w", "F.w"]),
        ("y", ["w", "L.y:w"], ["w"], ["w", "L.y:w"]),
        ("y", ["L.y:w"], ["w:lag(y)"], ["L.y:w"]),
        ("y", ["y-z", "L.y"], [], ["L.y"]),
        ("y-z", ["lag(y-z)", "z"], [], ["lag(y-z)"]),
    ],
    ids=str,
)
def test_no_default_instrument_moves_with_the_last_two_errors(y, x, marked, endogenous):
    """Shock the sources of endogeneity in one period, and see which instruments feel it."""
    fitted = model(y, x, marked)
    plan = fitted.instrument_plan
    assert list(plan.endogenous) == endogenous
    sources = fitted.y.term.columns | ({"w": 0} if marked else {})
    shocked = DATA.copy()
    for column, back in sources.items():
        shocked[column] += INDEX.isin([6 - back, 7 - back], "time")

    def at_period_7(data):
        panel = prepare_panel(data, fitted, unit=None, time=None)
        row = int(np.argmax(panel.times == 7))
        own = [panel.columns[term][row] - panel.columns[term][row - 1] for term in plan.exogenous]
        return [*own, *(panel.columns[term][row] for term in plan.excluded)]

    assert at_period_7(shocked) == at_period_7(DATA)
    # A settings file spells the plan out, and must give it again.
    assert model(y, fitted.x, plan.endogenous, plan.excluded).instrument_plan == plan


@pytest.mark.parametrize("instrument", ["L.y", "F.y", "z/L.y", "D.y:z", "w:z", "F.w", "L2.y + y"])
def test_an_invalid_instrument_is_refused(instrument):
    with pytest.raises(SelcoreError, match="correlated with the differenced error"):
        model("y", ["w"], ["w"], [instrument])


def test_a_common_covariate_must_be_exogenous():
    with pytest.raises(SelcoreError, match=r"'w:z' is made from the endogenous 'w'"):
        model("y", ["w"], ["w"], common=["w:z"])


def test_a_shared_deflator_does_not_spoil_an_instrument():
    plan = model("y", ["log(w/z)", "z"], ["log(w/z)"], ["log(q/z)"]).instrument_plan
    assert (plan.exogenous, plan.excluded) == (("z",), ("log(q/z)",))


def test_feedback_and_lags_of_the_outcome():
    fitted = model("log(y/z)", ["ln(L2.y/L2.z)", "F.log(y/z)", "L.y", "log(w/z)"])
    assert [outcome_lag(term, fitted.y) for term in fitted.x] == [2, None, None, None]
    assert [made_from_outcome(term, fitted.y) for term in fitted.x] == [True, True, True, False]
    assert model("q", ["lag(q)"]).instrument_plan.endogenous == ("lag(q)",)
