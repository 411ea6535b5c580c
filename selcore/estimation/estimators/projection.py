"""The form that OLS, GLS and GMM share: each unit's slopes are linear in its filtered outcome."""

from dataclasses import dataclass

from selcore._arrays import FloatArray
from selcore.estimation.errors.banded import Filter
from selcore.estimation.within_units import Rows


@dataclass(frozen=True, eq=False)
class UnitProjection:
    """For a unit's filtered outcome v, the fit is span·dual'v and the slopes are to_slopes·dual'v.

    Attributes:
        span: (m, rows), spanning the filtered regressors.
        dual: (m, rows), with dual'span = I in each unit. Least squares has dual = span.
        to_slopes: (N, p, m).
        metric: (N, p, p), A_i.
        observations: (N,) equations in each unit.
        degrees_of_freedom: (N,) before any common slopes take their share.
        filter: what turns levels into the data of the regression; None leaves them as they are.
    """

    rows: Rows
    span: FloatArray
    dual: FloatArray
    to_slopes: FloatArray
    metric: FloatArray
    observations: FloatArray
    degrees_of_freedom: FloatArray
    filter: Filter | None = None

    def regress(self, outcome: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The slopes (N, p) and the filtered residuals (rows,) of an outcome in levels."""
        return self.solve(outcome if self.filter is None else self.filter.apply(outcome))

    def solve(self, filtered: FloatArray) -> tuple[FloatArray, FloatArray]:
        """`regress` for an outcome that has passed the filter."""
        coordinates = self.rows.coordinates(self.dual, filtered)
        slopes = (self.to_slopes @ coordinates[:, :, None])[:, :, 0]
        return slopes, filtered - self.rows.combine(self.span, coordinates)
