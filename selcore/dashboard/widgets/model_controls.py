"""Lays out the model's controls. Each reads the workspace's settings and writes back to them."""

from functools import partial

import streamlit as st

from selcore.analysis.first_model import term_choices
from selcore.analysis.options import OPTIONS, Settings
from selcore.api import AS_IN_PAPER
from selcore.dashboard.shell import state
from selcore.dashboard.widgets.binding import bound, setting
from selcore.dashboard.widgets.option_control import option_control
from selcore.reading.reader import Reading

_LEFT_GLS = "paper_switch_left_gls"
_FIRST = ("y", "x")
_FOR_GMM = ("endogenous", "instruments", "weight")
# Every other option finds its place by its section, and by whether it is rare.
_PLACED = (*_FIRST, *_FOR_GMM, "estimator", "unit", "time", "pair")


def model_controls(reading: Reading) -> None:
    settings, keys = state.workspace().settings, (*reading.unit, reading.time)
    columns = [str(name) for name in reading.table if name not in keys]
    control = partial(option_control, terms=term_choices(reading.table, keys), columns=columns)
    for name in (*_FIRST, *_options_in("groups", rare=False)):
        control(name)
    _estimator_control()
    if settings.estimator == "gmm":
        with st.container(border=True):
            _lagged_outcome(settings)
            for name in _FOR_GMM:
                control(name)
    for name in _options_in("model", "tests", rare=False):
        control(name)
    _paper_switch(settings)
    with st.expander("Advanced"):
        for name in _options_in("model", "groups", "tests", rare=True):
            control(name)


def _options_in(*sections: str, rare: bool) -> list[str]:
    return [
        name
        for section in sections
        for name, declared in OPTIONS.items()
        if (declared.section, declared.rare) == (section, rare) and name not in _PLACED
    ]


def _update(**changes: object) -> None:
    state.workspace().update(**changes)


def _estimator_control() -> None:
    declared = OPTIONS["estimator"]
    st.segmented_control(
        declared.label,
        declared.kind.choices or (),
        format_func=str.upper,
        required=True,
        width="stretch",
        help=declared.help,
        **setting("estimator"),
    )


def _lagged_outcome(settings: Settings) -> None:
    lagged = f"lag({settings.y})"
    others = tuple(term for term in settings.x if term != lagged)
    st.checkbox(
        "Add the lagged outcome",
        help="Makes the model dynamic. Its second and third lags serve as instruments.",
        disabled=not settings.y,
        **bound("lagged_outcome", lagged in settings.x, lambda on: _update(x=(lagged,) * on + others)),
    )


def _paper_switch(settings: Settings) -> None:
    def store(on: bool) -> None:
        # The paper has no GLS, so the switch also exchanges that for OLS and back.
        if on:
            st.session_state[_LEFT_GLS] = was_gls = settings.estimator == "gls"
            _update(**AS_IN_PAPER, estimator="ols" if was_gls else settings.estimator)
        else:
            back = st.session_state.pop(_LEFT_GLS, False) and settings.estimator == "ols"
            usual = {name: OPTIONS[name].default for name in AS_IN_PAPER}
            _update(**usual, estimator="gls" if back else settings.estimator)

    if "starts" in settings.applicable:
        st.toggle(
            "As in the paper",
            help="One k-means start, conditioning on its whole path, and independent errors; OLS in place of "
            "GLS; and only the paper's three p-values.",
            **bound("as_in_paper", settings.as_in_paper, store),
        )
