"""The kinds of figure that a fit and a test can draw. A new kind is one entry in a table at the end."""

import inspect
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from selcore._arguments import one_of, whole_number
from selcore.errors import SelcoreError
from selcore.panel.parser import parse_term
from selcore.public.subject import TEST_OPTIONS, Subject
from selcore.reading.values.keys import column_names, find_keys, named_column
from selcore.report import figures
from selcore.report.figures import style, world
from selcore.report.robustness import Robustness
from selcore.report.tables import results as tables
from selcore.report.tables.profile import profile_of
from selcore.results.selective_test import SelectiveTest
from selcore.wording import listed, plain, quoted, suggestion

Axes = Hashable | Sequence[Hashable] | None


def draw(kinds: Mapping[str, Callable[..., go.Figure]], kind: str, /, *of: Any, **options: Any) -> go.Figure:
    """The figure, with a refusal for an option that its kind does not take."""
    one_of("kind", kind, list(kinds))
    taken = list(inspect.signature(kinds[kind]).parameters)[len(of) :]
    for name in options:
        if name not in taken:
            raise SelcoreError(
                f"The plot {quoted(kind)} has no option {quoted(name)}. {suggestion(name, taken, 'options')}"
            )
    return kinds[kind](*of, **options)


def draw_fit(subject: Subject, kind: str, options: dict[str, Any]) -> go.Figure:
    for_tests = {name: options.pop(name) for name in TEST_OPTIONS if name in options}
    return draw(FIT_KINDS, kind, subject.tested_with(for_tests), **options)


def _slopes(subject: Subject, axes: Axes = None, whole: bool = False) -> go.Figure:
    return figures.slope_scatter(subject.fit, _axes(subject, axes), whole=whole, parent=subject.parent)


def _series(subject: Subject, unit: Hashable = None) -> go.Figure:
    subject.need_table("A unit's series")
    names = [plain(name) for name in subject.fit.groups.index]
    if unit is None:
        raise SelcoreError(f"Name the unit to draw, as in plot('series', unit={quoted(names[0])}).")
    if plain(unit) not in names:
        raise SelcoreError(f"This fit has no unit {quoted(unit)}. {suggestion(plain(unit), names, 'units')}")
    return figures.unit_series(subject.fit, names.index(plain(unit)))


def _intervals(subject: Subject, covariate: Hashable = 0) -> go.Figure:
    name, colours = _covariate(subject, covariate), list(map(style.group_colour, subject.fit.sizes.index))
    return figures.interval_plot(tables.slope_intervals(subject.analysis), name, colours)


def _differences(subject: Subject, covariate: Hashable = 0) -> go.Figure:
    name = _covariate(subject, covariate)
    return figures.interval_plot(tables.difference_intervals(subject.analysis), name, [style.TAIL])


def _map(subject: Subject) -> go.Figure:
    if world.locate(subject.fit).empty:
        raise SelcoreError(
            "A map needs units that are countries, by name or ISO code, and these are "
            f"{listed(subject.fit.groups.index, 3)}."
        )
    return figures.world_map(subject.fit)


def _criterion(subject: Subject) -> go.Figure:
    if subject.fit.criterion is None:
        raise SelcoreError('No criterion chose the number of groups here. Fit with k="auto".')
    return figures.criterion_plot(subject.fit.criterion)


def _profile(subject: Subject, columns: str | Sequence[str] | None = None) -> go.Figure:
    subject.need_table("A profile")
    if (profile := profile_of(subject.analysis, columns)).empty:
        raise SelcoreError("The table has no other column to describe. Name some in columns.")
    return figures.profile_plot(profile)


def _missing(subject: Subject, columns: str | Sequence[str] | None = None) -> go.Figure:
    table, settings = subject.need_table("The map of missing values"), subject.settings
    if columns is None:
        terms = (settings.y, *settings.x, *settings.common)
        columns = [name for term in terms for name in parse_term(term, column_names(table)).columns]
    keys = find_keys(table, settings.unit, settings.time)
    names = [columns] if isinstance(columns, str) else list(dict.fromkeys(columns))
    # The keys may be index levels, so the map gets columns of its own.
    values = {str(at): named_column(table, name).array[keys.order] for at, name in enumerate(names)}
    long = pd.DataFrame(values).assign(unit=keys.units[keys.unit_codes], time=keys.times)
    return figures.missing_map(figures.missing_shares(long, ["unit"], "time", list(values)))


def _robustness(
    subject: Subject, covariate: Hashable = 0, most_units: int | None = None, combined: bool = False
) -> go.Figure:
    analysis, name = subject.repeatable("The robustness chart"), _covariate(subject, covariate)
    if most_units is not None:
        whole_number("most_units", most_units, 0)
    return figures.robustness_plot(Robustness.of(analysis, most_units, combined).run(), name)


def _of_pair(kind: str) -> Callable[..., go.Figure]:
    """A test's figure as a fit's: that of the chosen pair."""

    def figure(subject: Subject, covariate: Any = None) -> go.Figure:
        return TEST_KINDS[kind](subject, subject.analysis.test(covariate))

    return figure


def _animation(
    subject: Subject, test: SelectiveTest, axes: Axes = None, other: SelectiveTest | None = None
) -> go.Figure:
    same = isinstance(other, SelectiveTest) and (other.null, other.observed) == (test.null, test.observed)
    if other is not None and not same:
        raise SelcoreError("other must be the same test of the same fit, under the other conditioning.")
    return figures.phi_animation(subject.fit, test, _axes(subject, axes), other=other)


def _axes(subject: Subject, axes: Axes) -> list[Hashable] | None:
    if axes is None:
        return None
    names = [_covariate(subject, name) for name in (axes if isinstance(axes, list | tuple) else [axes])]
    if len(names) not in (1, 2):
        raise SelcoreError(f"axes must name one or two covariates, not {len(names)}.")
    return names


def _covariate(subject: Subject, covariate: Any) -> Any:
    return subject.fit.covariates[subject.fit._column(covariate)]


TEST_KINDS: dict[str, Callable[..., go.Figure]] = {
    "animation": _animation,
    "separation": lambda subject, test: figures.separation_plot(test),
}
FIT_KINDS: dict[str, Callable[..., go.Figure]] = {
    "slopes": _slopes,
    "series": _series,
    "intervals": _intervals,
    "differences": _differences,
    "map": _map,
    "criterion": _criterion,
    "missing": _missing,
    "profile": _profile,
    "robustness": _robustness,
    **{kind: _of_pair(kind) for kind in TEST_KINDS},
}
