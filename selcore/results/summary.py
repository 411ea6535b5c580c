"""A fit as text."""

import html

import numpy as np
import pandas as pd

from selcore.clustering.settings import Clustering
from selcore.estimation.estimate import Estimation
from selcore.results.grouping import Grouping
from selcore.wording import joined

_DROPPED_SHOWN = 5


class Summary(str):
    """Text that shows as itself in a terminal and in Jupyter."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self)}</pre>"


def overview(grouping: Grouping, clustering: Clustering, estimation: Estimation | None) -> str:
    """The model, the groups' slopes and what was left out. It runs no test."""
    units = len(grouping.rows)
    starts = clustering.starts_for(units)
    chosen = f", chosen by the {clustering.criterion} criterion" if clustering.k == "auto" else ""
    source = "from one group of an earlier fit, " if len(grouping.rows) < len(grouping.labels) else ""
    lines = [] if estimation is None else _model_lines(estimation)
    if grouping.given is not None and not grouping.stages:
        names = "; ".join(f"{number} is {name}" for number, name in enumerate(grouping.given.names, 1))
        lines.append(f"{units:,} units in {'preset' if grouping.given.preset else 'given'} groups: {names}")
    else:
        lines.append(
            f"K-means on {units:,} units {source}with K = {grouping.k}{chosen}; "
            f"{starts} start{'s' * (starts > 1)}, seed {clustering.seed}"
        )
    if thin := int(grouping.estimates.is_thin[grouping.rows].sum()):
        lines.append(f"Thin units, which have a group but no slopes of their own: {thin:,}")
    if grouping.correction is not None:
        lines.append("Slopes after the half-panel jackknife")
    slopes = pd.DataFrame(grouping.slopes, columns=list(grouping.covariates))
    slopes.insert(0, "units", np.bincount(grouping.labels + 1)[1:], allow_duplicates=True)
    slopes.insert(0, "group", range(1, grouping.k + 1), allow_duplicates=True)
    return "\n".join([*lines, "", slopes.to_string(index=False, float_format="{:.6g}".format)])


def _model_lines(estimation: Estimation) -> list[str]:
    model, panel = estimation.model, estimation.panel
    rho = "" if estimation.rho is None else f" (rho = {estimation.rho:.4f})"
    parts = {"time effects": model.time_effects, "unit trends": model.trends, "CCE": model.factors}
    extras = joined(name for name, used in parts.items() if used)
    lines = [
        f"{model.y} on {', '.join(model.x)}{', with ' * bool(extras)}{extras}",
        f"{model.estimator.upper()} by unit, {model.covariance} covariance{rho}; {len(panel.periods):,} rows",
    ]
    if model.weights is not None:
        lines.append(f"Units weighted by {model.weights}")
    if estimation.instruments:
        lines.append(f"Instruments: {', '.join(estimation.instruments)}")
    for term, (slope, error) in (estimation.common_slopes or {}).items():
        lines.append(f"Common slope on {term}: {slope:.6g} (s.e. {error:.3g})")
    if panel.dropped_rows is not None and len(panel.dropped_rows):
        lines.append(f"Rows left out: {len(panel.dropped_rows):,}")
    if panel.dropped_units:
        lines.append(left_out(estimation))
    return lines


def left_out(estimation: Estimation) -> str:
    """The units that are not in the fit, the first few with their reasons."""
    dropped = estimation.panel.dropped_units
    shown = [f"{unit} ({reason})" for unit, reason in list(dropped.items())[:_DROPPED_SHOWN]]
    more = f"; and {len(dropped) - len(shown):,} more" if len(dropped) > len(shown) else ""
    return f"Units left out: {len(dropped):,}. {'; '.join(shown)}{more}."
