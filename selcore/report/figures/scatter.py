"""The units' slopes by group."""

from collections.abc import Hashable, Sequence

import numpy as np
import plotly.graph_objects as go

from selcore.report.figures.plane import Plane
from selcore.report.figures.style import (
    NEUTRAL,
    group_colour,
    group_marker,
    group_title,
    new_figure,
    plain_text,
    slope_title,
)
from selcore.report.tables.membership import hover_lines, other_groups
from selcore.results.fit import Fit
from selcore.wording import counted

_MOST_SVG_POINTS = 12_000
_MOST_IN_LEGEND_ROW = 6
_SURE, _UNSURE = 0.9, 0.5


def slope_scatter(
    fit: Fit,
    axes: Sequence[Hashable] | None = None,
    *,
    whole: bool = False,
    height: int = 420,
    parent: Fit | None = None,
) -> go.Figure:
    """Each unit's slopes and each group's centre. One covariate gives a strip plot.

    A unit is fainter if its data cannot rule out another group. A thin unit has no point.
    A unit's `customdata` starts with its position in `fit.groups`.

    Args:
        axes: one or two covariates; by default the first two.
        whole: stretch the axes to every unit, rather than draw far-out ones hollow at the edge.
        parent: the fit that `fit` was split from, whose groups keep their colours to themselves.
    """
    noun, taken = ("Group", 0) if parent is None else ("Subgroup", parent.k)
    slopes, labels, names = fit.unit_slopes.to_numpy(), fit.labels, fit.groups.index.to_numpy()
    plane = Plane.of(fit, axes, [slopes], whole)
    x, y, at_edge = plane.place(slopes, plane.unit_rows)
    details = "".join(
        f"<br>{slope_title(fit.covariates[column])}: %{{customdata[{position}]:.4g}}"
        for position, column in enumerate(plane.columns, start=1)
    )
    others, thin = other_groups(fit), fit.thin.to_numpy()
    unsure, doubts = others.to_numpy() != "", hover_lines(others, noun.lower())
    figure = new_figure(height, showlegend=True, **plane.layout(noun))
    points = go.Scatter if len(slopes) <= _MOST_SVG_POINTS else go.Scattergl
    for group, size in fit.sizes.items():
        rows, marker = np.flatnonzero((labels == group) & ~thin), group_marker(taken + group)
        figure.add_trace(
            points(
                x=x[rows],
                y=y[rows],
                mode="markers",
                name=f"{group_title(fit, group, noun)} ({size:,})",
                text=[plain_text(name) for name in names[rows]],
                customdata=np.column_stack([rows, slopes[rows][:, plane.columns]]).tolist(),
                hovertext=[doubts[row] for row in rows],
                hovertemplate=f"<b>%{{text}}</b>{details}%{{hovertext}}<extra>{noun} {group}</extra>",
                marker={
                    "color": group_colour(taken + group),
                    "symbol": marker,
                    "size": 9 if len(slopes) <= 500 else 4,
                    "opacity": np.where(unsure[rows], _UNSURE, _SURE),
                },
            )
        )
        if at_edge[rows].any():
            figure.data[-1].marker.symbol = np.where(at_edge[rows], f"{marker}-open", marker).tolist()
    _add_centres(figure, plane, details, taken)
    if at_edge.any():
        _add_key(figure, f"{counted(int(at_edge.sum()), 'unit')} beyond the edge", symbol="circle-open")
    if (unsure & ~thin).any():
        _add_key(figure, "Faint: group uncertain", opacity=_UNSURE)
    if thin.any():
        _add_key(
            figure, f"{counted(int(thin.sum()), 'thin unit')} assigned, not drawn", symbol="line-ew-open"
        )
    if fit.k > _MOST_IN_LEGEND_ROW:
        figure.update_layout(legend={"orientation": "v", "x": 1.01, "yanchor": "top"})
    return figure


def _add_key(figure: go.Figure, name: str, **look: object) -> None:
    marker = {"color": NEUTRAL, "size": 9, **look}
    figure.add_scatter(x=[None], y=[None], mode="markers", name=name, marker=marker)


def _add_centres(figure: go.Figure, plane: Plane, details: str, taken: int) -> None:
    centres, groups = plane.fit.centres.to_numpy(), range(1, plane.fit.k + 1)
    x, y, at_edge = plane.place(centres, np.array(groups, dtype=float))
    figure.add_scatter(
        x=x,
        y=y,
        mode="markers+text",
        name="Centres",
        showlegend=False,
        text=[str(group) for group in groups],
        textfont={"color": "#FFFFFF", "size": 12, "weight": "bold"},
        customdata=[[-1, *centre] for centre in centres[:, plane.columns].tolist()],
        hovertemplate=f"<b>Centre %{{text}}</b>{details}<extra></extra>",
        marker={
            "size": 22,
            "color": "#30343B",
            "opacity": np.where(at_edge, 0.45, 1.0),
            "line": {"color": [group_colour(taken + group) for group in groups], "width": 3},
        },
    )
