"""The lesson's steps. Each draws its one control, and returns its picture and what that shows."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import plotly.graph_objects as go
import streamlit as st

from selcore.dashboard.shell.paths import ASSETS
from selcore.report.figures import phi_animation, separation_plot, slope_scatter
from selcore.report.figures.lesson import HEIGHT, chosen_k_plot, power_plot, region_plot, three_tests_plot
from selcore.report.tables.study import format_rate
from selcore.report.words.sentences import Headline, number, separation_sentence
from selcore.results.formatting import format_p
from selcore.simulation import lesson

_PANEL = "lesson_panel"


class Scene(NamedTuple):
    """`finding` is computed from the same results as `figure`."""

    figure: go.Figure
    finding: str


class Step(NamedTuple):
    """`text` is Markdown."""

    name: str
    title: str
    text: str
    draw: Callable[[], Scene]


def steps() -> list[Step]:
    """The steps in order, with their texts from assets/lesson.md."""
    parts = (ASSETS / "lesson.md").read_text(encoding="utf-8").split("## ")[1:]
    texts = [part.partition("\n") for part in parts]
    return [
        Step(name, title, text, draw)
        for (name, draw), (title, _, text) in zip(_SCENES.items(), texts, strict=True)
    ]


def _panel() -> int:
    return st.session_state.get(_PANEL, 0)


def _slider(label: str, name: str, options: Sequence[Any], first: Any) -> Any:
    return st.select_slider(label, options, first, key=f"lesson_{name}", persist_state="session")


def _false_groups() -> Scene:
    def draw_another() -> None:
        st.session_state[_PANEL] = _panel() + 1

    st.button("Draw another panel", on_click=draw_another, type="primary", icon=":material/casino:")
    fit = lesson.null_fit(_panel())
    test = fit.test()
    reading = "It “confirms” groups that do not exist." if test.p_naive <= lesson.LEVEL else "A rare escape."
    finding = f"Panel {_panel() + 1}: the naive test gives p = {format_p(test.log_p_naive)}. {reading}"
    return Scene(slope_scatter(fit, whole=True, height=HEIGHT), finding)


def _many_panels() -> Scene:
    panels = _slider("Panels", "panels", (20, 50, 100, 200, 400, 700, 1000), 200)
    alarms = {test: format_rate(rate) for test, rate in lesson.false_alarms(panels).items()}
    finding = (
        f"False alarms in {panels} panels, with 95% intervals: naive {alarms['naive']}, naive on fixed "
        f"groups {alarms['fixed']}, selective {alarms['selective']}."
    )
    return Scene(three_tests_plot(lesson.null_log_p_values(panels)), finding)


def _push_together() -> Scene:
    fit = lesson.null_fit(_panel())
    test = fit.test(directions=1)
    st.markdown("**Drag the picture's slider towards zero,** or press Play.")
    with st.expander("Move φ with the keyboard"):
        percent = _slider("φ, as a percentage of the observed distance", "phi", range(0, 151, 2), 100)
    share = Headline(test.log_p_bounds[1], test.p_direction_is_bound)
    reading = {
        "differ": "That is a false alarm, which a valid test gives in 1 panel out of 20.",
        "no_evidence": "That is not enough evidence that the groups differ.",
        "undecided": "The search ended before it could tell.",
    }[share.finding]
    finding = (
        f"Panel {_panel() + 1}: S begins at φ = {number(test.truncation_set[0][0])}, and the data lie at "
        f"{number(test.observed)}. The orange share gives {share}. {reading}"
    )
    start = None if percent == 100 else test.observed * percent / 100
    return Scene(phi_animation(fit, test, start=start).update_layout(height=750), finding)


def _condition_on_less() -> Scene:
    count = _slider("Rays", "rays", (1, 10, 25, 50, 100, 200), 100)
    test = lesson.null_fit(_panel()).test(directions=count)
    finding = f"Panel {_panel() + 1}: the observed ray alone gives p = {format_p(test.log_p_direction)}."
    if count > 1:
        finding += (
            f" All {count} rays give p = {format_p(test.log_p_less)}. Both are valid, but pooling tends to "
            "have more power when the groups are real."
        )
    return Scene(region_plot(lesson.region(_panel()), lesson.tested_directions(_panel(), count)), finding)


def _power() -> Scene:
    delta = _slider("Distance between the groups, δ", "delta", lesson.DELTAS, lesson.DELTAS[2])
    power = {value: lesson.power(value) for value in lesson.DELTAS if value <= delta}
    rates = {name: format_rate(rate) for name, rate in power[delta].items()}
    lead = f"Power at δ = {delta:g}" if delta else "At δ = 0 there are no groups. False alarms"
    finding = (
        f"{lead} in {lesson.PANELS_PER_POINT} panels, with 95% intervals: path {rates['path']}, partition "
        f"{rates['partition']}."
    )
    return Scene(power_plot(power), finding)


def _any_grouping() -> Scene:
    gap = _slider("True gap in the first slope", "gap", lesson.GAPS, lesson.GAPS[2])
    test = lesson.overlapping_fit(gap).test()
    finding = (
        f"{separation_sentence(test)} The less-conditioned test gives p = {format_p(test.log_p_less)}, and "
        f"the verdict {Headline.of(test)}."
    )
    return Scene(separation_plot(test, HEIGHT), finding)


def _choose_k() -> Scene:
    periods = _slider("Periods, T", "periods", (15, 25, 50, 100), 15)
    counts, truth = lesson.chosen_k(periods), lesson.NOISY_GROUPS.true_k
    too_many, too_few = counts[counts.index > truth].sum(), counts[counts.index < truth].sum()
    finding = (
        f"Of {lesson.PANELS_PER_POINT} panels, the paper's criterion chose too many groups in "
        f"{too_many['liu']} and too few in {too_few['liu']}. Its log form chose too many in "
        f"{too_many['log']} and too few in {too_few['log']}; ICL too many in {too_many['icl']} and too "
        f"few in {too_few['icl']}."
    )
    return Scene(chosen_k_plot(counts, truth), finding)


_SCENES = {
    "False groups": _false_groups,
    "Many panels": _many_panels,
    "The set S": _push_together,
    "Directions": _condition_on_less,
    "Power": _power,
    "Overlap": _any_grouping,
    "Choosing K": _choose_k,
}
