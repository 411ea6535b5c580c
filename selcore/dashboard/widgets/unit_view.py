"""The scatter of slopes, and the series of the unit that the visitor picks in it."""

import streamlit as st

from selcore.analysis.settings import Analysis
from selcore.dashboard.widgets import current_analysis, display
from selcore.dashboard.widgets.binding import bound
from selcore.report import figures
from selcore.wording import plain

_CHOSEN = "chosen_unit"


def scatter(analysis: Analysis, key: str) -> None:
    """The scatter with its controls, and under it the chosen unit's series."""
    fit = analysis.fit
    names = [plain(unit) for unit in fit.groups.index]

    def pick() -> None:
        for point in st.session_state[key]["selection"]["points"]:
            # A centre is no unit, and carries -1.
            if (position := int(point["customdata"][0])) >= 0:
                st.session_state[_CHOSEN] = names[position]

    plot = st.container()
    chosen = st.session_state.get(_CHOSEN)
    chosen = chosen if chosen in names else None
    with st.container(horizontal=True, vertical_alignment="bottom"):
        axes = current_analysis.axis_pickers(analysis.settings.x, "scatter")
        st.selectbox(
            "Show one unit",
            names,
            index=None,
            placeholder="Or click its point",
            width=220,
            **bound("unit_box", chosen, lambda name: st.session_state.update({_CHOSEN: name})),
        )
        whole = st.toggle(
            "Fit every unit in",
            key="whole_scatter",
            help="Otherwise far-out units are drawn hollow at the edge, so as not to flatten the rest.",
            persist_state="session",
        )
    with plot:
        figure = figures.slope_scatter(fit, axes, whole=whole, height=400)
        # The chosen unit has its own plot, so the others need not fade.
        figure.update_traces(unselected={"marker": {"opacity": 0.8}})
        display.chart(figure, key, "Each unit's slopes, by group", on_select=pick, selection_mode="points")
    if chosen is not None:
        series = figures.unit_series(fit, names.index(chosen))
        display.chart(series, "unit_series", "The unit's outcome over time, with its own fit and its group's")
