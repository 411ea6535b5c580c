"""Innovations that are uncorrelated, with a variance for each unit or for each row."""

from dataclasses import dataclass

import numpy as np

from selcore._arrays import FloatArray
from selcore.estimation.errors.innovations import Innovations
from selcore.estimation.within_units import Rows, leverages

# Beyond this leverage a residual is rounding noise and says nothing of its row's variance.
_FULL_LEVERAGE = 1 - 1e-8


@dataclass(frozen=True, eq=False)
class RowVariances:
    """A diagonal covariance. `variances` is (rows,)."""

    variances: FloatArray

    def times(self, columns: FloatArray) -> FloatArray:
        return self.variances * columns


def constant_variances(innovations: Innovations) -> RowVariances:
    return RowVariances(innovations.rows.spread(innovations.variances))


def robust_variances(innovations: Innovations) -> RowVariances:
    """HC2, less its estimated bias."""
    rows, design = innovations.rows, innovations.design
    spare = np.where(design.borrows, 1.0, innovations.regression.degrees_of_freedom)
    variances = without_leakage(rows, row_variances(rows, innovations.own, design.basis, spare), design.basis)
    return RowVariances(
        np.where(design.borrows.repeat(rows.lengths), rows.spread(innovations.variances), variances)
    )


def jackknife_variances(innovations: Innovations) -> RowVariances:
    """HC3: the squared error with which the unit's other rows predict each row."""
    rows, design = innovations.rows, innovations.design
    leverage = leverages(design.basis)
    predictable = (leverage < _FULL_LEVERAGE) & ~design.borrows.repeat(rows.lengths)
    variances = rows.spread(innovations.variances)
    return RowVariances(np.divide(innovations.own**2, (1 - leverage) ** 2, out=variances, where=predictable))


def row_variances(
    rows: Rows, residuals: FloatArray, basis: FloatArray, degrees_of_freedom: FloatArray
) -> FloatArray:
    """(rows,) v_t²/(1 − h_t), with h_t the leverage under an orthonormal `basis` (m, rows).

    `degrees_of_freedom` (N,) is below T_i − m by what common slopes took, and the variances rise to match.
    """
    leverage = leverages(basis)
    squares = residuals * residuals
    variances = rows.spread(rows.sum(squares) / degrees_of_freedom)
    inflation = rows.spread((rows.lengths - np.rint(rows.sum(leverage))) / degrees_of_freedom)
    return np.divide(squares * inflation, 1 - leverage, out=variances, where=leverage < _FULL_LEVERAGE)


def without_leakage(rows: Rows, variances: FloatArray, basis: FloatArray) -> FloatArray:
    """`row_variances` less their estimated bias, Σ_s h_ts²(σ_s² − σ_t²)/(1 − h_t), and at least 0.

    A residual holds some of the other rows' errors. That hides the variance of noisy rows of high leverage,
    which count most for the slopes.
    """
    leverage, mixed = leverages(basis), np.empty(rows.count)
    for _, span, part in rows.parts():
        own = basis[:, span]
        mixed[span] = (own * part.transform(own, part.products(own * variances[span], own))).sum(axis=0)
    bias = np.zeros(rows.count)
    np.divide(mixed - leverage * variances, 1 - leverage, out=bias, where=leverage < _FULL_LEVERAGE)
    return np.maximum(variances - bias, 0)
