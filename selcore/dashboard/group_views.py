"""The tabs of the Groups page."""

import math
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
import streamlit as st

from selcore.api import cluster_estimation
from selcore.clustering.settings import DEFAULT_K_MAX
from selcore.dashboard import parts, server, show, state, unit_view
from selcore.data.limits import MAX_GROUPS
from selcore.data.wording import plain
from selcore.report import data_tables, figures, sentences, tables
from selcore.report.analysis import Analysis
from selcore.report.figures import style, world

_MOST_PLOTS = 4
# An interval takes several searches, one for each mean that it tries.
_TESTS_AN_INTERVAL = 2


def slopes(analysis: Analysis) -> None:
    fit, terms = analysis.fit, analysis.settings.x
    show.text(
        "A selective 95% interval covers the true slope 95% of the time, even though the data chose the "
        "groups. The naive one does not. An arrow marks an end that is infinite or off the plot."
    )
    shown = terms if len(terms) <= _MOST_PLOTS else [parts.choice("Covariate to plot", terms, "plotted")]
    st.header("Each group's slopes", anchor=False)
    count = _TESTS_AN_INTERVAL * len(terms)
    own = parts.computed(
        analysis, "slopes", "the groups' intervals", lambda: tables.slope_intervals(analysis), count * fit.k
    )
    if own is None:
        show.table(tables.group_table(fit), "Groups")
    else:
        _intervals(own, shown, [figures.group_colour(group) for group in fit.sizes.index], "Group slopes")
    if fit.k > 1:
        st.header("Differences between two groups", anchor=False)
        parts.pair_picker(analysis)
        gaps = parts.computed(
            analysis,
            "gaps",
            "the differences' intervals",
            lambda: tables.difference_intervals(analysis),
            count,
        )
        if gaps is not None:
            _intervals(gaps, shown, [style.TAIL], "Differences")
    st.header("Pooled regressions, ignoring the selection", anchor=False)
    show.notice(
        "These are ordinary fixed-effects regressions on each group, from statsmodels. They ignore that the "
        "data chose the groups, and any serial correlation or endogeneity: do not test with them.",
        "warning",
    )
    pooled = parts.computed(analysis, "pooled", "the pooled regressions", lambda: tables.pooled_table(fit))
    if pooled is not None:
        show.table(pooled, "Pooled regressions", labels=2)


def all_pairs(analysis: Analysis) -> None:
    fit, settings = analysis.fit, analysis.settings
    if fit.k == 1:
        show.notice([], "verdict", sentences.verdict(analysis))
        return
    st.header("Do any of the groups differ?", anchor=False)

    def test_all() -> tuple[str, pd.DataFrame]:
        # With two groups it is the pair's own test, which must not show two values on two pages.
        if fit.k == 2:
            return sentences.verdict(analysis), tables.table_of_tests([analysis.test()])
        test = fit.test_all(**settings.search_options)
        return sentences.all_groups_verdict(test), tables.table_of_tests([test])

    if overall := parts.computed(analysis, "all", "the test of all groups", test_all, tests=2):
        show.notice([], "verdict", overall[0])
        parts.p_table(overall[1], "All groups")
    st.header("Every pair", anchor=False)
    by_covariate = len(settings.x) > 1 and st.toggle(
        "Also test each covariate", fit.k <= 3 and len(settings.x) <= _MOST_PLOTS
    )
    table = parts.computed(
        analysis,
        f"pairs_{by_covariate}",
        "every pair",
        lambda: tables.all_pairs_table(analysis, by_covariate),
        math.comb(fit.k, 2) * (2 + by_covariate * len(settings.x)),
    )
    if table is not None:
        parts.p_table(table, "Every pair", labels=2)
        show.note(f"Testing many pairs finds some differences by chance. {tables.HOLM_NOTE}")


def members(analysis: Analysis) -> None:
    unit_view.scatter(analysis, "member_scatter")
    st.header("Members", anchor=False)
    st.dataframe(data_tables.member_table(analysis.fit), hide_index=True, alt="Each unit's group and slopes")


def world_map(analysis: Analysis) -> None:
    fit = analysis.fit
    placed = world.locate(fit)
    if placed.empty:
        show.text("There is a map when the units are countries, given by name or by ISO code. These are not.")
        return
    config = {"topojsonURL": server.outline_url(), "scrollZoom": False}
    show.chart(figures.world_map(fit), "map", "A world map coloured by group", config)
    if absent := [f"{plain(unit)} (group {n})" for unit, n in fit.groups.drop(placed.index).items()]:
        show.notice(f"Not on the map, for want of a place of their own: {'; '.join(absent)}.")
    show.note(f"Small states are drawn as markers. Grey land is not in the analysis. {world.OUTLINE_CREDIT}")


def choice_of_k(analysis: Analysis) -> None:
    fit, estimation = analysis.fit, analysis.fit.estimation
    assert estimation is not None
    criterion = fit.criterion
    if criterion is not None:
        show.text(
            f"The criterion chose K = {fit.k}, and every p-value and interval accounts for that choice."
        )
    else:
        largest = min(max(DEFAULT_K_MAX, fit.k + 1), MAX_GROUPS, len(fit.labels) - 1)
        automatic = replace(fit.clustering, k="auto", k_max=largest)
        criterion = parts.computed(
            analysis,
            "criterion",
            "the criterion",
            lambda: cluster_estimation(estimation, automatic).criterion,
        )
        show.text(
            f"You fixed K = {fit.k}. If you pick K by looking at this plot, the p-values will not account "
            "for that. Let the criterion choose, and they will."
        )
        st.button(
            "Let the criterion choose", on_click=lambda: state.workspace().update(k="auto", k_max=largest)
        )
    show.chart(figures.criterion_plot(criterion), "criterion", "The criterion for each number of groups")
    show.note(
        "Such criteria often choose too many groups or too few, so their K is no test that groups exist."
    )


def split(analysis: Analysis) -> None:
    fit = analysis.fit
    show.text("Run k-means again inside one group. The tests then account for both rounds of grouping.")
    with st.container(horizontal=True):
        group = parts.choice("Group to split", list(fit.sizes.index), "split_group")
        k = parts.choice("Number of subgroups", range(2, MAX_GROUPS + 1), "split_k")
        axes = parts.axis_pickers(analysis.settings.x, "scatter")
    with show.working("Splitting the group…"):
        inner = state.workspace().result(analysis, ("split", group, k), lambda: fit.split(group, k))
    within = Analysis(replace(analysis.settings, k=k, pair=(1, 2)), inner)
    show.chart(figures.slope_scatter(inner, axes, parent=fit), "split", "The group's units, by subgroup")
    result = parts.computed(
        analysis,
        f"split_{group}_{k}",
        "the subgroups' tests",
        lambda: (sentences.verdict(within, "subgroups"), tables.all_pairs_table(within)),
        2 * math.comb(k, 2) * (2 + len(axes)),
    )
    if result is not None:
        show.notice([], "verdict", result[0])
        if cautions := sentences.cautions(within):
            show.notice(cautions, "warning", "Before you rely on this")
        parts.p_table(result[1].rename(columns={"Groups": "Subgroups"}), "Subgroups", labels=2)
    st.dataframe(data_tables.member_table(inner).rename(columns={"Group": "Subgroup"}), hide_index=True)


def diagnostics(analysis: Analysis) -> None:
    show.text(
        "Every fit is checked for serial correlation, a lagged outcome, weak instruments, shocks common to "
        "all units, variance that moves with a covariate, too few periods and very small groups."
    )
    if advice := [item.message for item in analysis.fit.diagnostics]:
        show.notice(advice, "warning", "These apply")
    else:
        show.notice("None of these shows up here.")


def _intervals(intervals: pd.DataFrame, terms: Sequence[str], colours: list[str], name: str) -> None:
    with st.container(key=f"findings_{name}"):
        for start in range(0, len(terms), 2):
            for offset, column in enumerate(st.columns(min(len(terms), 2))[: len(terms) - start]):
                with column:
                    figure = figures.interval_plot(intervals, terms[start + offset], colours)
                    show.chart(
                        figure,
                        f"{name.lower().replace(' ', '_')}_{start + offset}",
                        f"{name}, with intervals",
                    )
    table = tables.interval_table(intervals)
    show.table(table, name, labels=2)
    if tables.has_bound(table):
        reason = "An interval marked “within” is valid but may be too wide: the search ended early."
        parts.offer_to_go_on(reason, name)
