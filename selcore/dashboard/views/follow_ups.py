"""The parts of the Groups page that answer a referee's next questions."""

import streamlit as st

from selcore.analysis.settings import Analysis
from selcore.dashboard.shell import state
from selcore.dashboard.widgets import current_analysis, display, unit_view
from selcore.dashboard.widgets.binding import setting
from selcore.followups.lags import is_dynamic
from selcore.report import figures
from selcore.report.tables import data as data_tables
from selcore.report.tables import follow_ups as tables
from selcore.report.tables.membership import other_groups
from selcore.report.tables.profile import PROFILE_NOTE, profile_of, profile_table
from selcore.report.words.follow_ups import is_quick

_SHAPE = (
    "K-means also cuts one smooth cloud of slopes into groups, and those really differ. The first test "
    "asks whether the groups fit better than such slices would. The second asks whether cutting each group "
    "again explains more than noise."
)
_LEVELS = {"95%": 0.95, "90%": 0.9, "99%": 0.99}
_TESTS_AN_INTERVAL = 2


def shape(analysis: Analysis) -> None:
    fit = analysis.fit
    st.header(tables.SHAPE, anchor=False, help=_SHAPE)
    section = current_analysis.computed(
        analysis, "shape", "the two tests", lambda: tables.shape_section(fit), 0 if is_quick(fit) else 1
    )
    if section is not None:
        display.notice(section.text)
        if len(section.table):
            display.table(section.table, "The two tests")
            display.note("A small p-value is evidence against its hypothesis. A large one does not prove it.")


def members(analysis: Analysis) -> None:
    fit = analysis.fit
    unit_view.scatter(fit, "member_scatter")
    st.header("Members", anchor=False, help=tables.MEMBERSHIP_NOTE)
    level, at_once = 0.95, False
    if fit.k > 1:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            level = _LEVELS[current_analysis.choice("Confidence", list(_LEVELS), "membership_level", 120)]
            at_once = st.toggle(
                "For all units at once",
                key="membership_at_once",
                help="Wider sets, which all hold at once. The plot keeps to 95%, one unit at a time.",
                persist_state="session",
            )
        display.text(tables.membership_sentence(other_groups(fit, level, at_once)))
    table = data_tables.member_table(fit, level, at_once)
    st.dataframe(table, hide_index=True, placeholder="–", alt="Each unit's group and slopes")
    if fit.thin.any():
        display.note(
            "A unit without slopes is thin: its data place it in a group, but cannot fix its own slopes."
        )


def long_run(analysis: Analysis) -> None:
    """Nothing, unless a covariate is a lag of the outcome."""
    fit, estimation = analysis.fit, analysis.fit.estimation
    if estimation is None or not is_dynamic(estimation.panel, estimation.model):
        return
    st.header("Long-run effects", anchor=False)
    section = current_analysis.computed(
        analysis,
        "long_run",
        "the long-run effects",
        lambda: tables.long_run_section(analysis),
        _TESTS_AN_INTERVAL * fit.slopes.size,
    )
    if section is not None:
        display.text(section.text)
        if len(section.table):
            display.table(section.table, section.title, section.labels)
        if section.note:
            display.note(section.note)
    if analysis.settings.estimator == "ols" and analysis.settings.correction is None:
        st.button("Use the jackknife", on_click=lambda: state.workspace().update(correction="jackknife"))


def profile(analysis: Analysis) -> None:
    assert analysis.data is not None
    st.header("What goes with membership?", anchor=False)
    st.multiselect(
        "Columns",
        dict.fromkeys([*map(str, analysis.data.columns), *analysis.settings.profile]),
        placeholder="All other columns, those that differ most first",
        select_all=False,
        **setting("profile"),
    )
    name = ("profile", analysis.settings.profile)
    found = current_analysis.computed(analysis, name, "the means", lambda: profile_of(analysis))
    if found is None or found.empty:
        display.text("The table has no other column of numbers or of a few labels. Choose columns above.")
        return
    display.chart(figures.profile_plot(found), "profile", "Other columns' means by group")
    display.table(profile_table(found), "Means by group")
    display.note(PROFILE_NOTE)
