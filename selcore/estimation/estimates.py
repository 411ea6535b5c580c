"""What clustering and inference need to know of an estimator."""

from dataclasses import dataclass

import numpy as np

from selcore._arrays import BoolArray, FloatArray


@dataclass(frozen=True, eq=False)
class SharedCovariance:
    """The low-rank part U C U' of Ξ that estimated common slopes add.

    `loadings` is U, (N, p, r). `core` is C, (r, r), symmetric and possibly indefinite.
    """

    loadings: FloatArray
    core: FloatArray


@dataclass(frozen=True, eq=False)
class UnitEstimates:
    """Asymptotically normal slopes for N units.

    Attributes:
        slopes: (N, p), B̂.
        metric: (N, p, p), the positive definite A_i that k-means measures distance in.
        covariance: (N, p, p), the diagonal blocks of Ξ apart from `shared`.
        order_key: (N,) ranks the units for drawing starts. It is a log determinant of the regressors
            alone, so a change of measurement units adds the same constant to every entry.
        residual_ss: (N,) residual sums of squares on the scale of the metric, for choosing K.
        periods: (N,) observations behind each unit's slopes, for choosing K.
        thin: (N,) marks units that have no slopes of their own, or None. Their metric may be singular but
            not zero, their slopes are one solution of A_i b = score, and A_i Ξ_i A_i is its covariance.
    """

    slopes: FloatArray
    metric: FloatArray
    covariance: FloatArray
    order_key: FloatArray
    residual_ss: FloatArray | None = None
    periods: FloatArray | None = None
    shared: SharedCovariance | None = None
    thin: BoolArray | None = None

    @property
    def is_thin(self) -> BoolArray:
        """(N,) `thin`, all False if that is None."""
        return np.zeros(len(self.slopes), bool) if self.thin is None else self.thin

    @property
    def pooled_slopes(self) -> FloatArray:
        """(p,) the slopes of one group that holds every unit."""
        total = self.metric.sum(axis=0)
        scales = total.diagonal() ** -0.5
        weighted = np.einsum("ijk,ik->j", self.metric, self.slopes)
        return scales * np.linalg.solve(total * np.outer(scales, scales), scales * weighted)

    def covariance_times(self, contrast: FloatArray) -> FloatArray:
        """Ξθ for a contrast θ of shape (N, p, q), without forming Ξ."""
        product = self.covariance @ contrast
        if self.shared is not None:
            projected = np.tensordot(self.shared.loadings, contrast, axes=([0, 1], [0, 1]))
            product += self.shared.loadings @ (self.shared.core @ projected)
        return product
