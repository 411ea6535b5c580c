"""Whitening and differencing, which both mix a row with the one before it."""

from dataclasses import dataclass

import numpy as np

from selcore._arrays import BoolArray, FloatArray
from selcore.estimation.kernels import accumulate
from selcore.estimation.within_units import Rows


@dataclass(frozen=True, eq=False)
class Filter:
    """The bidiagonal map F with (Fv)_t = scale_t·(v_t − carry_t·v_(t−1)). Both fields are (rows,).

    `carry` is 0 on a unit's first row, so nothing passes from one unit to the next.
    """

    scale: FloatArray
    carry: FloatArray

    def apply(self, values: FloatArray) -> FloatArray:
        """Fv, for v of shape (..., rows)."""
        result = values.copy()
        result[..., 1:] -= self.carry[1:] * values[..., :-1]
        result *= self.scale
        return result

    def apply_transposed(self, values: FloatArray) -> FloatArray:
        """F'v, for v of shape (..., rows)."""
        result = values * self.scale
        result[..., :-1] -= self.carry[1:] * result[..., 1:]
        return result

    def invert(self, values: FloatArray) -> FloatArray:
        """F⁻¹v, for v of shape (m, rows)."""
        result = np.ascontiguousarray(values / self.scale)
        accumulate(result, self.carry, False)
        return result

    def invert_transposed(self, values: FloatArray) -> FloatArray:
        """F⁻ᵀv, for v of shape (m, rows)."""
        result = np.array(values, order="C")
        accumulate(result, self.carry, True)
        result /= self.scale
        return result


def whitener(rows: Rows, rho: float) -> Filter:
    """The filter that turns stationary AR(1) errors into their innovations, across gaps too."""
    carry = np.full(rows.count, rho)
    gaps = rows.steps > 1
    carry[gaps] = rho ** rows.steps[gaps]
    carry[rows.firsts] = 0.0
    return Filter(np.sqrt((1 - rho * rho) / (1 - carry * carry)), carry)


def differencer(equations: BoolArray) -> Filter:
    """First differences on the rows marked in `equations`, and zero on the others."""
    marks = equations.astype(np.float64)
    return Filter(marks, marks)
