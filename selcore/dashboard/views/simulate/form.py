"""The controls that describe a study, and the limits on its size."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar, get_args

import streamlit as st

from selcore.errors import SelcoreError
from selcore.estimation.model import Covariance, Estimator, Weight
from selcore.simulation.designs import DGPS, ERRORS, Design, Regressors
from selcore.simulation.plan import Plan
from selcore.simulation.study import Study
from selcore.simulation.trials import Method
from selcore.wording import quoted

Number = TypeVar("Number", int, float)
MOST_REPLICATIONS, MOST_CELLS, MOST_UNITS, MOST_PERIODS = 10_000, 48, 500, 100

_MOST_VALUES = 12
_OWN = "The design's own"


def kept(name: str, explanation: str) -> dict[str, Any]:
    """The keywords for a control that explains itself and outlives a page switch."""
    return {"key": f"study_{name}", "help": explanation, "persist_state": "session"}


def study_form() -> Plan:
    """Draw every control, and only then refuse what they add up to."""
    dgp = st.selectbox(
        "Design",
        list(DGPS),
        format_func=lambda name: DGPS[name].description,
        **kept("dgp", "How the panels are made. DGP stands for data-generating process."),
    )
    errors = st.selectbox(
        "Errors",
        [_OWN, *ERRORS],
        format_func=lambda law: ERRORS.get(law, f"{_OWN}: {ERRORS[DGPS[dgp].errors]}"),
        **kept("errors", "The noise in the outcome. AR(1), MA(1) and random walks are serially correlated."),
    )
    has_delta = Design(dgp).has_delta
    units = _values("Units, N", "n", "30 60 120 240", "60", "Units in each panel.")
    periods = _values("Periods, T", "t", "10 15 25 50", "15", "Periods for each unit.")
    meaning = "How far apart the three true groups lie. At 0 there are none, and a rejection is an error."
    deltas = _values("Distance, δ", "delta", "0 0.25 0.5 0.75 1", "0 0.5 1", meaning, not has_delta)
    reps = st.number_input(
        "Panels for each",
        1,
        100_000,
        100,
        100,
        **kept("reps", "Replications at each N, T and δ. Four times as many halve the Monte Carlo error."),
    )
    compare = st.toggle(
        "Compare with the paper's settings",
        True,
        **kept("compare", "Analyses each panel again with one start, the path and the iid covariance."),
    )
    with st.expander("More settings"):
        design = _design_options(dgp, None if errors == _OWN else errors)
        method = _test_options(_model_options(dgp))
        alpha = st.selectbox(
            "Level",
            [0.01, 0.05, 0.1],
            1,
            format_func="{:.0%}".format,
            **kept("alpha", "A p-value at or below this counts as a rejection."),
        )
        seed = st.number_input("Seed", 0, 2**31, **kept("seed", "The same seed draws the same panels."))
    grid = (
        _numbers("N", units, int),
        _numbers("T", periods, int),
        _numbers("δ", deltas, float) if has_delta else (0.0,),
    )
    return Plan(design, method, *grid, compare, reps, seed, alpha)


def excess(plan: Plan, study: Study) -> str | None:
    """Why a study is too large for a server that other visitors share, if it is."""
    sizes = (
        (study.total, MOST_REPLICATIONS, "replications"),
        (len(study.cells), MOST_CELLS, "combinations of N, T, δ and method"),
        (max(plan.n), MOST_UNITS, "units"),
        (max(plan.t), MOST_PERIODS, "periods"),
    )
    for size, limit, what in sizes:
        if size > limit:
            return f"This study has {size:,} {what}, and this page runs up to {limit:,}."
    return None


def _values(label: str, name: str, offered: str, chosen: str, meaning: str, off: bool = False) -> list[str]:
    return st.multiselect(
        label,
        offered.split(),
        chosen.split(),
        accept_new_options=True,
        max_selections=_MOST_VALUES,
        placeholder="Choose or type",
        disabled=off,
        **kept(name, f"{meaning} Choose or type several values to make a grid."),
    )


def _numbers(symbol: str, texts: list[str], read: Callable[[str], Number]) -> tuple[Number, ...]:
    if not texts:
        raise SelcoreError(f"Choose at least one value of {symbol}.")
    numbers = set()
    for text in texts:
        try:
            numbers.add(read(text))
        except ValueError:
            kind = "a whole number" if read is int else "a number, such as 0.5"
            raise SelcoreError(f"{symbol} must be {kind}, not {quoted(text)}. Remove that value.") from None
    return tuple(sorted(numbers))


def _design_options(dgp: str, errors: Any) -> Design:
    options: dict[str, Any] = {}
    if errors in ("ar1", "ma1"):
        options["rho"] = st.slider(
            "Serial correlation, ρ", -0.95, 0.95, 0.8, 0.05, **kept("rho", "The coefficient of the errors.")
        )
    options["regressors"] = st.selectbox(
        "Covariates over time",
        get_args(Regressors),
        **kept(
            "regressors", "Persistent ones are AR(1) with 0.8; trending ones are random walks with drift."
        ),
    )
    options["missing"] = st.slider(
        "Share of rows missing", 0.0, 0.8, 0.0, 0.05, **kept("missing", "Makes the panels unbalanced.")
    )
    options["unequal_variances"] = st.checkbox(
        "Unequal variances", **kept("unequal", "Scales each unit's errors by a factor from 0.5 to 2.")
    )
    shock = st.checkbox(
        "A common shock", **kept("shock", "Hits every unit in each period. The model gets time effects.")
    )
    options["common_covariate"] = st.checkbox(
        "A common slope", **kept("common", "Adds a covariate whose slope all units share.")
    )
    return Design(dgp, errors=errors, common_shock=float(shock), **options)


def _optional(label: str, name: str, choices: tuple[Any, ...], default: str, explanation: str) -> Any:
    choice = st.selectbox(label, [default, *choices], **kept(name, explanation))
    return None if choice == default else choice


def _model_options(dgp: str) -> Method:
    estimator = _optional(
        "Estimator", "estimator", get_args(Estimator), _OWN, "The design's own is OLS, and GMM for DGP 4."
    )
    cov = _optional(
        "Covariance",
        "cov",
        get_args(Covariance),
        "The estimator's own",
        "What the test assumes of the errors: independent (iid), serially correlated (ar1), or also of "
        "changing variance (robust). The estimator's own is ar1, and iid for GMM.",
    )
    options: dict[str, Any] = {}
    if Design(dgp).model(estimator).estimator == "gmm":
        options["weight"] = st.selectbox(
            "GMM weight", get_args(Weight), **kept("weight", "How GMM weighs its instruments.")
        )
    k = _optional(
        "Groups to find, K", "k", (2, 3, 4, 5, 6, "auto"), _OWN, "The design's own is 3, or 2 for No groups."
    )
    if k == "auto":
        options["criterion"] = st.selectbox(
            "Criterion for K",
            ["icl", "log", "liu"],
            **kept("criterion", "liu is the paper's; icl and log are scale-free."),
        )
    return Method(estimator, cov, k=k, **options)


def _test_options(method: Method) -> Method:
    conditioning = st.selectbox(
        "Condition on",
        ["partition", "path"],
        **kept("conditioning", "The final groups alone (partition), or every step that k-means took (path)."),
    )
    starts = st.number_input(
        "K-means starts", 1, 200, 50, **kept("starts", "The best of this many random starts is kept.")
    )
    directions = st.number_input(
        "Directions",
        1,
        1000,
        method.directions,
        50,
        **kept("directions", "How many the less-conditioned test averages over. Fewer run faster."),
    )
    # Left unset, the number of starts falls for the large panels that the command line can run.
    return replace(
        method, conditioning=conditioning, starts=None if starts == 50 else starts, directions=directions
    )
