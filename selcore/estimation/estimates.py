"""What clustering and inference need to know of an estimator."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from selcore._arrays import BoolArray, FloatArray, IntArray
from selcore._progress import still_working

_UNITS_PER_BATCH = 2048


class JointCovariance(Protocol):
    """Ξ where the units' slopes are correlated, because they share estimated common slopes."""

    def times(self, contrast: FloatArray) -> FloatArray:
        """Ξθ for θ of shape (N, p, q)."""


@dataclass(frozen=True, eq=False)
class UnitEstimates:
    """Asymptotically normal slopes for N units.

    Attributes:
        slopes: (N, p), B̂.
        metric: (N, p, p), the positive definite A_i that k-means measures distance in.
        covariance: (N, p, p), the covariance of each unit's slopes, were any common slopes known.
        order_key: (N,) ranks the units for drawing starts. It is a log determinant of the regressors
            alone, so a change of measurement units adds the same constant to every entry.
        residual_ss: (N,) residual sums of squares on the scale of the metric, for choosing K.
        periods: (N,) observations behind each unit's slopes, for choosing K.
        shared: all of Ξ, if it has more than those blocks.
        thin: (N,) marks units that have no slopes of their own, or None. Their metric may be singular but
            not zero, their slopes are one solution of A_i b = score, and A_i Ξ_i A_i is its covariance.
        jackknife: for weights w (N, q, p) and (N,) members, the (q, q) covariance of their Σ w_i β̂_i by a
            cautious estimate from each unit's own rows, if the error model uses one.
    """

    slopes: FloatArray
    metric: FloatArray
    covariance: FloatArray
    order_key: FloatArray
    residual_ss: FloatArray | None = None
    periods: FloatArray | None = None
    shared: JointCovariance | None = None
    thin: BoolArray | None = None
    jackknife: Callable[[FloatArray, BoolArray], FloatArray] | None = None

    @property
    def is_thin(self) -> BoolArray:
        """(N,) `thin`, all False if that is None."""
        return np.zeros(len(self.slopes), bool) if self.thin is None else self.thin

    @property
    def pooled_slopes(self) -> FloatArray:
        """(p,) the slopes of one group that holds every unit."""
        return pooled_slopes(self.metric, self.slopes)

    def covariance_times(self, contrast: FloatArray) -> FloatArray:
        """Ξθ for a contrast θ of shape (N, p, q), without forming Ξ."""
        return self.covariance @ contrast if self.shared is None else self.shared.times(contrast)


def in_batches(members: BoolArray) -> Iterator[IntArray]:
    """The marked units, so few at a time that copies of their blocks stay small."""
    units = np.flatnonzero(members)
    for first in range(0, len(units), _UNITS_PER_BATCH):
        if first:
            still_working()
        yield units[first : first + _UNITS_PER_BATCH]


def pooled_slopes(metric: FloatArray, slopes: FloatArray) -> FloatArray:
    """(p,) the mean of `slopes` (N, p), weighted by `metric` (N, p, p)."""
    total = metric.sum(axis=0)
    scales = total.diagonal() ** -0.5
    weighted = np.einsum("ijk,ik->j", metric, slopes)
    return scales * np.linalg.solve(total * np.outer(scales, scales), scales * weighted)
