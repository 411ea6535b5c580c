"""The model's controls. Each reads the workspace's settings and writes back to them."""

from collections.abc import Sequence

import streamlit as st

from selcore.analysis.first_model import term_choices
from selcore.analysis.settings import Settings
from selcore.api import AS_IN_PAPER
from selcore.clustering.settings import DEFAULT_K_MAX, MAX_STARTS
from selcore.dashboard.shell import state
from selcore.dashboard.widgets.binding import bound, setting
from selcore.estimation.model import Covariance, Estimator, Model
from selcore.inference.conditional.search import DEFAULT_BUDGET
from selcore.limits import MAX_COVARIATES, MAX_GROUPS
from selcore.reading.reader import Reading
from selcore.report.tables.results import ERROR_MODELS
from selcore.results.selective_test import MAX_DIRECTIONS

_TERMS = "Pick a column or a transform of it, or type a term such as lag(log(gdp), 2)."
_WEIGHTS = {"efficient": "Efficient", "2sls": "Two-stage least squares", "identity": "Identity"}
_CRITERIA = {"log": "Log variance + penalty", "liu": "Variance + penalty (paper)"}
_CONDITIONING = {"partition": "Partition: the final groups", "path": "Path: every k-means step"}


def model_controls(reading: Reading) -> None:
    settings = state.workspace().settings
    terms = term_choices(reading.table, (*reading.unit, reading.time))
    st.selectbox(
        "Outcome",
        dict.fromkeys(filter(None, [*terms, settings.y])),
        index=None,
        accept_new_options=True,
        filter_mode="contains",
        placeholder="Choose or type a term",
        help=f"The variable to explain. {_TERMS}",
        **bound("setting_y", settings.y or None, lambda term: _update(y=term or "")),
    )
    _term_list("x", "Covariates", terms, "Each unit gets its own slope on these, and is grouped by them.")
    _group_controls(settings)
    st.segmented_control(
        "Estimator",
        ("ols", "gls", "gmm"),
        format_func=str.upper,
        required=True,
        width="stretch",
        help="OLS is the usual choice, GLS gains power under serial correlation, and GMM handles a lagged "
        "outcome or endogenous covariates.",
        **bound("setting_estimator", settings.estimator, _set_estimator),
    )
    if settings.estimator == "gmm":
        _gmm_controls(settings, terms)
    st.toggle(
        "Time effects",
        help="Removes shocks that hit all units in the same period.",
        **setting("time_effects"),
    )
    _paper_switch(settings)
    with st.expander("Advanced"):
        _term_list("common", "Common slopes", terms, "Controls with one slope for all units.")
        _advanced_controls(settings)


def _update(**changes: object) -> None:
    state.workspace().update(**changes)


def _error_model(estimator: Estimator, cov: Covariance | None = None) -> Model:
    """A model that knows the estimator's covariances, whatever is wrong with the visitor's terms."""
    return Model("y", ("x",), estimator, cov)


def _term_list(name: str, label: str, terms: Sequence[str], help: str, placeholder: str = "") -> None:
    st.multiselect(
        label,
        dict.fromkeys([*terms, *getattr(state.workspace().settings, name)]),
        accept_new_options=True,
        filter_mode="contains",
        select_all=False,
        placeholder=placeholder or "Choose or type terms",
        help=f"{help} {_TERMS} At most {MAX_COVARIATES}.",
        **setting(name),
    )


def _group_controls(settings: Settings) -> None:
    st.selectbox(
        "Number of groups, K",
        ("auto", *range(1, MAX_GROUPS + 1)),
        format_func=lambda k: "Automatic" if k == "auto" else str(k),
        help="Fix it in advance, or let a criterion choose; the p-values then account for that choice too.",
        **setting("k"),
    )
    if settings.k == "auto":
        st.number_input(
            "Largest K to try",
            1,
            MAX_GROUPS,
            value=None,
            placeholder=str(DEFAULT_K_MAX),
            help="Every K from 1 to this is fitted and compared.",
            **setting("k_max"),
        )
        st.selectbox(
            "Criterion",
            _CRITERIA,
            format_func=_CRITERIA.__getitem__,
            help="The first does not depend on the outcome's units of measurement; the paper's does.",
            **setting("criterion"),
        )


def _set_estimator(estimator: Estimator) -> None:
    cov = state.workspace().settings.cov
    _update(estimator=estimator, cov=cov if cov in _error_model(estimator).covariance_choices else None)


def _gmm_controls(settings: Settings, terms: Sequence[str]) -> None:
    lagged = f"lag({settings.y})"
    others = tuple(term for term in settings.x if term != lagged)
    with st.container(border=True):
        st.checkbox(
            "Add the lagged outcome",
            help="Makes the model dynamic. Its second and third lags serve as instruments.",
            disabled=not settings.y,
            **bound("lagged_outcome", lagged in settings.x, lambda on: _update(x=(lagged,) * on + others)),
        )
        st.multiselect(
            "Endogenous covariates",
            settings.x,
            select_all=False,
            placeholder="Only a lagged outcome",
            help="Those that may be correlated with the error. A lagged outcome always counts as one.",
            **setting("endogenous"),
        )
        _term_list("instruments", "Instruments", terms, "These replace the default lags.", "Lagged levels")
        st.selectbox(
            "Weight matrix",
            _WEIGHTS,
            format_func=_WEIGHTS.__getitem__,
            help="How GMM weighs its instruments. The efficient one allows for differencing the errors.",
            **setting("weight"),
        )


def _paper_switch(settings: Settings) -> None:
    def store(on: bool) -> None:
        if on:
            _update(**AS_IN_PAPER)
        else:
            _update(starts=None, conditioning="partition", cov=None)

    covariance = _error_model(settings.estimator, settings.cov).covariance
    is_on = AS_IN_PAPER.items() <= (vars(settings) | {"cov": covariance}).items()
    st.toggle(
        "As in the paper",
        help="One k-means start, conditioning on its whole path, and independent errors. Not for GLS.",
        disabled=settings.estimator == "gls",
        **bound("as_in_paper", is_on, store),
    )


def _advanced_controls(settings: Settings) -> None:
    model = _error_model(settings.estimator, settings.cov)
    st.selectbox(
        "Error model (covariance)",
        model.covariance_choices,
        format_func=ERROR_MODELS.__getitem__,
        help="What the standard errors allow for. It can change the verdict: see the sensitivity table.",
        **bound("setting_cov", model.covariance, lambda cov: _update(cov=cov)),
    )
    st.selectbox(
        "Condition on",
        _CONDITIONING,
        format_func=_CONDITIONING.__getitem__,
        help="Both are valid. Conditioning on the final groups alone has far more power.",
        **setting("conditioning"),
    )
    st.number_input(
        "K-means starts",
        1,
        MAX_STARTS,
        value=None,
        placeholder="Automatic",
        help="K-means runs from this many random starts and keeps the best: 50, or fewer for a large panel.",
        **setting("starts"),
    )
    st.number_input(
        "Seed",
        min_value=0,
        help="Fixes the random starts and directions. Trying seeds until p is small makes it invalid.",
        **setting("seed"),
    )
    st.number_input(
        "Directions",
        1,
        MAX_DIRECTIONS,
        help="How many the less-conditioned p-value averages over. It is valid for any number.",
        **setting("directions"),
    )
    st.selectbox(
        "Work budget",
        sorted({settings.budget, *(DEFAULT_BUDGET * 4.0**power for power in range(-2, 4))}),
        format_func=lambda budget: f"{budget / DEFAULT_BUDGET:g} × the default",
        help="The work that one p-value may take before it is reported as an upper bound.",
        **setting("budget"),
    )
