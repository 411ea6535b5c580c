"""The form that OLS, GLS and GMM share: each unit's slopes are linear in its filtered outcome."""

from dataclasses import dataclass

import numpy as np

from selcore._arrays import FloatArray
from selcore.estimation.errors.banded import Filter
from selcore.estimation.within_units import Rows

# Beyond this leverage a residual is rounding noise and says nothing of its row's variance.
_FULL_LEVERAGE = 1 - 1e-8


@dataclass(frozen=True, eq=False)
class UnitProjection:
    """For a unit's filtered outcome v, the fit is span·dual'v and the slopes are to_slopes·dual'v.

    Attributes:
        span: (m, rows), spanning the filtered regressors.
        dual: (m, rows), with dual'span = I in each unit. Least squares has dual = span.
        to_slopes: (N, p, m).
        metric: (N, p, p), A_i.
        observations: (N,) equations in each unit.
        filter: what turns levels into the data of the regression; None leaves them as they are.
    """

    rows: Rows
    span: FloatArray
    dual: FloatArray
    to_slopes: FloatArray
    metric: FloatArray
    observations: FloatArray
    filter: Filter | None = None

    @property
    def degrees_of_freedom(self) -> FloatArray:
        """(N,) before any common slopes take their share."""
        return self.observations - len(self.span)

    def regress(self, outcome: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The slopes (N, p) and the filtered residuals (rows,) of an outcome in levels."""
        filtered = outcome if self.filter is None else self.filter.apply(outcome)
        coordinates = self.rows.sum(self.dual * filtered).T
        slopes = (self.to_slopes @ coordinates[:, :, None])[:, :, 0]
        return slopes, filtered - self.rows.combine(self.span, coordinates)


@dataclass(frozen=True, eq=False)
class ErrorCovariance:
    """The covariance Σ of the errors as the regression sees them, as an operator.

    Independent innovations with `variances` (rows,) pass through the inverse of `whitener` if the errors
    are serially correlated, or through `differencer` if the regression is on first differences.
    """

    variances: FloatArray
    whitener: Filter | None = None
    differencer: Filter | None = None

    def times(self, columns: FloatArray) -> FloatArray:
        """Σv for each v in `columns` (m, rows), in time linear in the rows."""
        if self.whitener is not None:
            return self.whitener.invert(self.variances * self.whitener.invert_transposed(columns))
        if self.differencer is not None:
            return self.differencer.apply(self.variances * self.differencer.apply_transposed(columns))
        return self.variances * columns


def sandwich(projection: UnitProjection, errors: ErrorCovariance) -> FloatArray:
    """(N, p, p), the covariance of each unit's slopes if the common slopes were known."""
    filling = projection.rows.products(projection.dual, errors.times(projection.dual))
    covariance = projection.to_slopes @ filling @ projection.to_slopes.mT
    return (covariance + covariance.mT) / 2


def row_variances(
    rows: Rows, residuals: FloatArray, basis: FloatArray, degrees_of_freedom: FloatArray
) -> FloatArray:
    """(rows,) v_t²/(1 − h_t), with h_t the leverage under an orthonormal `basis` (m, rows).

    `degrees_of_freedom` (N,) is below T_i − m by what common slopes took, and the variances rise to match.
    """
    leverage = (basis * basis).sum(axis=0)
    squares = residuals * residuals
    variances = rows.spread(rows.sum(squares) / degrees_of_freedom)
    inflation = rows.spread((rows.lengths - len(basis)) / degrees_of_freedom)
    return np.divide(squares * inflation, 1 - leverage, out=variances, where=leverage < _FULL_LEVERAGE)


def without_leakage(rows: Rows, variances: FloatArray, basis: FloatArray) -> FloatArray:
    """`row_variances` less their estimated bias, Σ_s h_ts²(σ_s² − σ_t²)/(1 − h_t), and at least 0.

    A residual holds some of the other rows' errors. That hides the variance of noisy rows of high leverage,
    which count most for the slopes.
    """
    leverage = (basis * basis).sum(axis=0)
    weighted = rows.products(basis * variances, basis)
    mixed = sum(column * rows.combine(basis, weighted[:, index]) for index, column in enumerate(basis))
    bias = np.zeros(rows.count)
    np.divide(mixed - leverage * variances, 1 - leverage, out=bias, where=leverage < _FULL_LEVERAGE)
    return np.maximum(variances - bias, 0)
