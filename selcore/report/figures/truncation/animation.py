"""The slopes B(φ) moving along a test's line, above its truncation set. It plays in the browser alone."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from selcore._arrays import IntArray
from selcore.report.figures.plane import Plane
from selcore.report.figures.style import (
    ACCENT,
    NEUTRAL,
    SELECTED,
    TAIL,
    group_colour,
    group_marker,
    new_figure,
    plain_text,
)
from selcore.report.figures.truncation import number_line
from selcore.report.figures.truncation.stops import Stop, find_stops
from selcore.report.words.sentences import digits_to_tell_apart, number
from selcore.results.fit import Fit
from selcore.results.selective_test import SelectiveTest

MOST_MOVING = 500
_WHOLE = {"xaxis": "x2", "yaxis": "y2"}
_CLOSE = {"xaxis": "x3", "yaxis": "y3"}
_STATUS = {"xaxis": "x4", "yaxis": "y4"}


def phi_animation(
    fit: Fit,
    test: SelectiveTest,
    axes: Sequence[Hashable] | None = None,
    *,
    other: SelectiveTest | None = None,
    start: float | None = None,
) -> go.Figure:
    """A slider and a Play button that move φ, or κ for one covariate, and recolour units as k-means would.

    Args:
        axes: one or two covariates. By default the tested one comes first.
        other: the same test under the other conditioning, whose set is drawn below S.
        start: where the slider starts; by default at the data.
    """
    stops = find_stops(fit, test, other, start)
    values = [stop.value for stop in stops]
    active = values.index(test.observed if start is None else start)
    if axes is None:
        axes = sorted(fit.covariates, key=lambda name: name != test.covariate)[:2]
    plane = Plane.of(fit, axes, [stops[0].slopes, stops[-1].slopes])
    rows = _sample(fit.labels)
    frames = [_moving(plane, rows, stop) for stop in stops]

    figure = new_figure(740, **plane.layout())
    figure.add_traces(frames[active])
    names = [plain_text(name) for name in fit.groups.index[rows]]
    figure.data[0].update(text=names, hovertemplate="%{text}<extra></extra>")
    figure.add_traces(number_line.whole_line(test, other, **_WHOLE))
    figure.add_traces(number_line.close_up(test, other, **_CLOSE))
    moving = list(range(len(frames[0])))
    figure.frames = [{"name": str(at), "data": data, "traces": moving} for at, data in enumerate(frames)]
    figure.update_layout(_panels(test, len(rows), len(fit.labels)))
    return figure.update_layout(_controls(test, values, active))


def _sample(labels: IntArray) -> IntArray:
    """Evenly spaced units of each group, few enough to move smoothly."""
    step = -(-len(labels) // MOST_MOVING)
    return np.sort(np.concatenate([np.flatnonzero(labels == group)[::step] for group in np.unique(labels)]))


def _moving(plane: Plane, rows: IntArray, stop: Stop) -> list[dict[str, Any]]:
    """The traces that differ between frames: the units, a pointer on each line, and the status."""
    x, y, at_edge = plane.place(stop.slopes[rows], plane.unit_rows[rows])
    observed = plane.fit.labels[rows]
    labels = observed if stop.labels is None else stop.labels[rows]
    units = {
        "color": [NEUTRAL if stop.labels is None else group_colour(group) for group in labels],
        "symbol": [
            group_marker(group) + "-open" * bool(out) for group, out in zip(labels, at_edge, strict=True)
        ],
        "size": np.where(labels == observed, 7, 12).astype(np.int8),
        "opacity": 0.85,
        "line": {"width": 0},
    }
    colour = SELECTED if stop.in_set else TAIL
    pointer = {
        "x": [stop.value] * 2,
        "y": [0, 1.02],
        "mode": "lines+markers",
        "line": {"color": ACCENT, "width": 2},
        "marker": {"symbol": "triangle-down", "size": [0, 13], "color": ACCENT, "opacity": 1},
        "hoverinfo": "skip",
    }
    status = {
        "x": [0],
        "y": [0],
        "mode": "text",
        "text": [stop.status],
        "textfont": {"color": colour, "size": 15, "weight": "bold"},
        "hoverinfo": "skip",
    }
    points = {"x": x.astype(np.float32), "y": y.astype(np.float32), "mode": "markers", "marker": units}
    traces: list[dict[str, Any]] = [points, pointer | _WHOLE, pointer | _CLOSE, status | _STATUS]
    return [{"type": "scatter", "showlegend": False, **trace} for trace in traces]


def _panels(test: SelectiveTest, shown: int, units: int) -> dict[str, Any]:
    name = number_line.symbol(test)
    meaning = "the difference in the slope" if test.df == 1 else "how far apart the groups are"
    line = {"showgrid": False, "zeroline": False, "ticks": "outside", "fixedrange": True}
    hidden = {"visible": False, "fixedrange": True}
    titles = [(0.345, f"{name}, {meaning}"), (0.13, "Close-up: the null density on S alone")]
    if shown < units:
        titles.append((0.925, f"{shown:,} of {units:,} units are drawn"))
    return {
        "margin": {"t": 26, "b": 70},
        "legend": {"y": -0.05, "yanchor": "top", "itemclick": False, "itemdoubleclick": False},
        "xaxis": {"fixedrange": True, "title": {"standoff": 4}},
        "yaxis": {"domain": [0.6, 0.955], "fixedrange": True},
        "xaxis2": line | {"anchor": "y2", "range": number_line.whole_window(test)},
        "yaxis2": hidden | {"domain": [0.225, 0.345], "range": number_line.HEIGHTS},
        "xaxis3": line | {"anchor": "y3", "range": number_line.close_window(test)},
        "yaxis3": hidden | {"domain": [0, 0.13], "range": number_line.HEIGHTS},
        "xaxis4": hidden | {"anchor": "y4", "range": [-1, 1]},
        "yaxis4": hidden | {"domain": [0.96, 1], "range": [-1, 1]},
        "annotations": [
            {"text": text, "x": 0, "y": y, "xref": "paper", "yref": "paper", "showarrow": False}
            | {"xanchor": "left", "yanchor": "bottom"}
            for y, text in titles
        ],
    }


def _controls(test: SelectiveTest, values: list[float], active: int) -> dict[str, Any]:
    def play(positions: Sequence[int | None], milliseconds: int) -> dict[str, Any]:
        timing = {"frame": {"duration": milliseconds, "redraw": False}, "transition": {"duration": 0}}
        names = [None if position is None else str(position) for position in positions]
        return {"method": "animate", "args": [names, timing | {"mode": "immediate"}]}

    data, last = values.index(test.observed), len(values) - 1
    down, up = range(data, 0, -1), range(last)
    digits = digits_to_tell_apart(values)
    labels = [number(value, digits) + " (observed)" * (at == data) for at, value in enumerate(values)]
    slider = {
        "active": active,
        "steps": [{"label": label, **play([at], 0)} for at, label in enumerate(labels)],
        "currentvalue": {
            "prefix": f"{number_line.symbol(test)} = ",
            "xanchor": "right",
            "font": {"color": ACCENT, "size": 14},
        },
        # The stops are uneven, so labels along the rail would mislead.
        "font": {"color": "rgba(0,0,0,0)", "size": 1},
        "ticklen": 0,
        "minorticklen": 0,
        "bgcolor": ACCENT,
        "activebgcolor": ACCENT,
        "bordercolor": ACCENT,
        "transition": {"duration": 0},
        "y": 0.485,
        "pad": {"t": 0, "b": 0},
    }
    buttons = {
        "type": "buttons",
        "direction": "right",
        "showactive": False,
        "buttons": [
            {"label": "Play", **play([*down, *up, *range(last, data - 1, -1)], 110)},
            {"label": "Pause", **play([None], 0)},
            {"label": "Reset", **play([data], 0)},
        ],
        # Plotly fixes the background under the mouse at near white, so the label must be dark in any theme.
        "font": {"color": "#1A1D23"},
        "bgcolor": "#E3EEF7",
        "bordercolor": ACCENT,
        "x": 0,
        "xanchor": "left",
        "y": 0.505,
    }
    return {"sliders": [slider], "updatemenus": [buttons]}
