"""Pieces that several pages show."""

from collections.abc import Callable, Hashable, Sequence
from itertools import combinations
from typing import TypeVar

import pandas as pd
import streamlit as st

from selcore.analysis.settings import Analysis
from selcore.dashboard.shell import navigation, state
from selcore.dashboard.widgets import display
from selcore.dashboard.widgets.binding import bound
from selcore.errors import SelcoreError
from selcore.report.tables import results as tables
from selcore.report.words import sentences

Value = TypeVar("Value")

_SECONDS_UNASKED = 6
_BUDGET_GROWTH = 4


def fitted() -> Analysis:
    """The current analysis, with a sign of life while it is fitted."""
    with display.working("Estimating the slopes and grouping the units…"):
        return state.workspace().analysis()


def analysis_or_way_back() -> Analysis | None:
    """The current analysis under a line that describes it, or else why there is none."""
    try:
        analysis = fitted()
    except SelcoreError as error:
        display.notice(str(error), "error", "There is no analysis to show yet")
        navigation.link("analyse", "Choose the data and the model")
        return None
    describe(analysis)
    return analysis


def describe(analysis: Analysis) -> None:
    display.note(f"{state.workspace().title} · {sentences.model_line(analysis)}")


def pair_picker(analysis: Analysis) -> None:
    """The two groups to compare, if there is a choice."""
    if analysis.fit.k > 2:
        pair = analysis.settings.pair
        st.selectbox(
            "Groups to compare",
            dict.fromkeys([*combinations(range(1, analysis.fit.k + 1), 2), pair]),
            format_func=lambda groups: "Groups {} and {}".format(*groups),
            help="Groups are numbered by size. For several pairs, use Holm's values on the Groups page.",
            width=220,
            **bound("setting_pair", pair, lambda chosen: state.workspace().update(pair=chosen)),
        )


def choice(label: str, options: Sequence[Value], key: str, width: int = 220) -> Value:
    """A select box for a way of viewing. It keeps its value across pages for as long as that is on offer."""
    kept = st.session_state.get(f"chosen_{key}")
    value = next((option for option in options if option == kept), options[0])
    binding = bound(key, value, lambda new: st.session_state.update({f"chosen_{key}": new}))
    st.selectbox(label, options, width=width, **binding)
    return value


def axis_pickers(covariates: Sequence[str], key: str) -> list[str]:
    """The covariates to plot, with a choice if there are more than two."""
    if len(covariates) <= 2:
        return list(covariates)
    across = choice("Horizontal axis", covariates, f"{key}_across")
    return [across, choice("Vertical axis", [term for term in covariates if term != across], f"{key}_up")]


def computed(
    analysis: Analysis, name: Hashable, label: str, compute: Callable[[], Value], tests: float = 0
) -> Value | None:
    """A result that is kept for this analysis. If that many `tests` would be slow, it waits to be asked for.

    Args:
        label: what is computed, to follow the word "Compute". It is Markdown, so it holds no user text.
    """
    workspace, slot = state.workspace(), st.empty()
    waits = is_slow(analysis, tests) and not workspace.has_result(analysis, name)
    if waits and not slot.button(f"Compute {label}", key=f"compute_{name}", help="This may take a while."):
        return None
    with display.working(f"Computing {label}…", slot):
        return workspace.result(analysis, name, compute)


def is_slow(analysis: Analysis, tests: float) -> bool:
    """Whether this many tests may take more than a few seconds, by a rule fitted to panels with no groups."""
    fit = analysis.fit
    groups = sum(k**2 for k in ([fit.k] if fit.criterion is None else fit.criterion.index))
    seconds = (len(fit.labels) / 1000) ** 1.5 * groups * len(fit.covariates) ** 0.8 * fit.starts / 1600
    return tests * seconds > _SECONDS_UNASKED


def p_table(frame: pd.DataFrame, name: str, labels: int = 1) -> None:
    """A table of tests with each row's last p-value stressed, and an offer to go on if one is a bound."""
    columns = [at for at, column in enumerate(frame.columns) if column.endswith(" p")]
    strong = {(row, max(at for at in columns if frame.iat[row, at] != "–")) for row in range(len(frame))}
    display.table(
        frame.rename(columns=lambda title: title.replace(" p", "\N{NO-BREAK SPACE}p")), name, labels, strong
    )
    if tables.has_bound(frame):
        offer_to_go_on(tables.BOUND_NOTE, name)


def offer_to_go_on(reason: str, key: str) -> None:
    """Say that the work budget ran out, and offer a larger one."""
    workspace = state.workspace()
    display.notice(reason, "warning")
    st.button(
        "Search further",
        key=f"go_on_{key}",
        help=f"Searches again with {_BUDGET_GROWTH} times the work budget.",
        on_click=lambda: workspace.update(budget=workspace.settings.budget * _BUDGET_GROWTH),
    )
