"""Whitening and differencing, which both mix a row with those just before it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from selcore._arrays import BoolArray, FloatArray
from selcore._compiled import kernel
from selcore.estimation.within_units import column_groups

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Filter:
    """The banded map F with (Fv)_t = scale_t·(v_t − Σ_l carry_lt·v_(t−l)).

    `scale` is (rows,) and `carry` (lags, rows). A carry is 0 where it would reach into the previous unit.
    """

    scale: FloatArray
    carry: FloatArray

    def apply(self, values: FloatArray) -> FloatArray:
        """Fv, for v of shape (..., rows)."""
        result = values.copy()
        sources, targets = np.atleast_2d(values, result)
        for group in column_groups(sources):
            for lag, carry in enumerate(self.carry, 1):
                targets[group, lag:] -= carry[lag:] * sources[group, :-lag]
            targets[group] *= self.scale
        return result

    def apply_transposed(self, values: FloatArray) -> FloatArray:
        """F'v, for v of shape (..., rows)."""
        scaled = values * self.scale
        result = scaled.copy()
        for lag, carry in enumerate(self.carry, 1):
            result[..., :-lag] -= carry[lag:] * scaled[..., lag:]
        return result

    def invert(self, values: FloatArray) -> FloatArray:
        """F⁻¹v, for v of shape (m, rows)."""
        result = np.ascontiguousarray(values / self.scale)
        _accumulate(result, np.ascontiguousarray(self.carry), False)
        return result

    def invert_transposed(self, values: FloatArray) -> FloatArray:
        """F⁻ᵀv, for v of shape (m, rows)."""
        result = np.array(values, order="C")
        _accumulate(result, np.ascontiguousarray(self.carry), True)
        result /= self.scale
        return result

    def on(self, span: slice) -> "Filter":
        """The filter for the rows of a run of whole units."""
        return Filter(self.scale[span], self.carry[:, span])

    def sparse(self) -> "csr_array":
        from scipy.sparse import diags_array

        below = [-(self.scale * carry)[lag:] for lag, carry in enumerate(self.carry, 1)]
        return diags_array([self.scale, *below], offsets=-np.arange(len(below) + 1), format="csr")


def differencer(equations: BoolArray) -> Filter:
    """First differences on the rows marked in `equations`, and zero on the others."""
    marks = equations.astype(np.float64)
    return Filter(marks, marks[np.newaxis])


@kernel
def _accumulate(columns: FloatArray, carry: FloatArray, backward: bool) -> None:
    """Run v_t += Σ_l carry_lt·v_(t−l), or its transpose, in place along `columns` (m, rows)."""
    lags, count = carry.shape
    for column in range(len(columns)):
        for step in range(1, count):
            row = count - step if backward else step
            for lag in range(1, (lags if lags < row else row) + 1):
                if backward:
                    columns[column, row - lag] += carry[lag - 1, row] * columns[column, row]
                else:
                    columns[column, row] += carry[lag - 1, row] * columns[column, row - lag]
