"""The table of long-run effects. The regions that it maps come from the grouping's own tests."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from selcore._arrays import FloatArray
from selcore.followups.lags import Dynamics
from selcore.followups.long_run import EVERYTHING, Interval, LongRun
from selcore.inference.contrast import Contrast, scaled_inverse
from selcore.results.grouping import Grouping

# The share of the ellipsoid's risk that the pooled slopes' error takes.
_POOLED_RISK = 0.2


def long_run_table(
    grouping: Grouping, dynamics: Dynamics, alpha: float, selective: Callable[[int, int, float], Interval]
) -> pd.DataFrame:
    """(Group, covariate) -> `persistence`, `estimate`, `low`, `high` and `bounded`.

    The ellipsoid that holds for any grouping is tight when groups overlap, and the box of `selective`
    intervals (by group, column and level) when they lie apart. Where both exist, each takes half the risk.
    """
    both = grouping.why_not_conditional is None and bool(grouping.stages)
    risk = alpha / 2 if both else alpha
    rows = {}
    for group, slopes in enumerate(grouping.slopes):
        shapes = _error_shapes(grouping, group, risk)
        for terms in dynamics.series:
            effect = LongRun(slopes, terms, dynamics.outcome)
            ends = [effect.over_ellipsoids(shapes)]
            if both:
                columns = (*terms, *dynamics.outcome)
                level = 1 - risk / len(columns)
                ends.append(effect.over_box({column: selective(group, column, level) for column in columns}))
            low, high = max(low for low, _ in ends), min(high for _, high in ends)
            estimate = effect.estimate
            low, high = EVERYTHING if math.isnan(estimate) else (min(low, estimate), max(high, estimate))
            name = grouping.covariates[terms[0]]
            rows[group + 1, name] = (effect.persistence, estimate, low, high, math.isfinite(high - low))
    index = pd.MultiIndex.from_tuples(list(rows), names=["group", "covariate"])
    return pd.DataFrame(list(rows.values()), index, ["persistence", "estimate", "low", "high", "bounded"])


def _error_shapes(grouping: Grouping, group: int, alpha: float) -> list[FloatArray]:
    """Bounds on the parts of the error in one group's slopes."""
    normal = special.ndtri(alpha / 2) ** 2
    added = 0.0 if grouping.correction is None else grouping.correction.added_covariance[group]
    if grouping.is_preset:
        factor = grouping.contrast(np.eye(grouping.k)[[group]], None).factor
        return [normal * (factor @ factor.T + added)]

    # The error is that of the pooled slopes, plus the group's distance from them, which selection inflates.
    estimates, chance = grouping.estimates, grouping.any_grouping
    inverse = scaled_inverse(estimates.metric.sum(axis=0))
    everyone = np.zeros(len(estimates.slopes), np.int64)
    factor = Contrast.of(estimates, inverse @ estimates.metric, everyone, np.ones((1, 1)), None).factor
    pooled, alone = factor @ factor.T, bool((grouping.labels == group).all())
    critical = chance.pooled_margins(alpha if alone else _POOLED_RISK * alpha)[0] ** 2 / pooled[0, 0]
    shapes = [critical * (pooled + added)]
    if not alone:
        separation = chance.law.critical_value((1 - _POOLED_RISK) * alpha)
        shapes.append(separation * (grouping.inverse_metrics[group] - inverse))
    return shapes
