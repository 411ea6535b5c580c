"""Arithmetic within units, on arrays whose last axis runs over the rows of a panel."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from selcore._arrays import BoolArray, FloatArray, IntArray
from selcore._compiled import kernel
from selcore.errors import SelcoreError
from selcore.panel.panel import Panel

# Variation below this share of a column's size is rounding in the input, not data.
ROUNDING = 1e-12
# A column is a combination of others when less than this share of it is left. Files in single precision
# leave about 1e-7, and the metric squares the share, so a smaller one could not be inverted reliably.
COLLINEAR = 1e-6


class Layout(NamedTuple):
    """The fields of a Panel that say where its rows are."""

    offsets: IntArray
    periods: IntArray


class Rows:
    """The layout of a panel's rows. Nothing here pads units to a common length."""

    def __init__(self, panel: "Panel | Layout") -> None:
        self.offsets = np.ascontiguousarray(panel.offsets, dtype=np.int64)
        self.firsts = self.offsets[:-1]
        self.lengths = self.offsets[1:] - self.firsts
        self.periods = panel.periods
        self.count = len(panel.periods)

    @cached_property
    def steps(self) -> IntArray:
        """(rows,) periods since the unit's previous row, and 0 on its first row."""
        steps = np.empty(self.count, dtype=np.int64)
        steps[1:] = self.periods[1:] - self.periods[:-1]
        steps[self.firsts] = 0
        return steps

    @cached_property
    def calendar(self) -> IntArray:
        """(rows,) the rank of each row's period among those that occur."""
        return np.unique(self.periods, return_inverse=True)[1]

    @cached_property
    def positions(self) -> IntArray:
        """(rows,) the number of earlier rows in the same unit."""
        return np.arange(self.count) - self.firsts.repeat(self.lengths)

    def of_units(self, units: BoolArray) -> tuple["Rows", BoolArray]:
        """The layout of the marked units alone, and (rows,) which rows are theirs."""
        kept = units.repeat(self.lengths)
        return Rows(Layout(np.concatenate([[0], self.lengths[units].cumsum()]), self.periods[kept])), kept

    def period_means(self, values: FloatArray) -> FloatArray:
        """(rows,) the mean of `values` (rows,) over the units seen in each row's period."""
        return (np.bincount(self.calendar, values) / np.bincount(self.calendar))[self.calendar]

    def sum(self, values: FloatArray) -> FloatArray:
        """(..., rows) -> (..., N)."""
        return np.add.reduceat(values, self.firsts, axis=-1)

    def spread(self, values: FloatArray) -> FloatArray:
        """(..., N) -> (..., rows)."""
        return values.repeat(self.lengths, axis=-1)

    def demean(self, values: FloatArray) -> FloatArray:
        """Subtract each unit's mean. Shifting by its first value beforehand keeps large offsets harmless."""
        shifted = values - self.spread(values[..., self.firsts])
        return shifted - self.spread(self.sum(shifted) / self.lengths)

    def products(self, left: FloatArray, right: FloatArray) -> FloatArray:
        """Each unit's left'right: (a, rows) and (b, rows) -> (N, a, b)."""
        products = np.empty((len(self.firsts), len(left), len(right)))
        for index, column in enumerate(left):
            products[:, index] = self.sum(column * right).T
        return products

    def combine(self, columns: FloatArray, weights: FloatArray) -> FloatArray:
        """Each unit's own weighted sum of the columns: (m, rows) and (N, m) -> (rows,)."""
        return (columns * self.spread(weights.T)).sum(axis=0)

    def residuals(self, basis: FloatArray, values: FloatArray) -> FloatArray:
        """What is left of `values` (rows,) beside a `basis` (m, rows) that is orthonormal within units."""
        return values - self.combine(basis, self.sum(basis * values).T)

    def decompose(self, columns: FloatArray, *, reveal_rank: bool = False) -> tuple[FloatArray, FloatArray]:
        """Each unit's QR decomposition: (m, rows) -> Q (m, rows) and R (N, m, m).

        With `reveal_rank` the first column is the constant, and a column that is a combination of earlier
        ones gets zeros in Q and on R's diagonal.
        """
        basis = np.array(columns, dtype=np.float64, order="C")
        triangles = np.zeros((len(self.firsts), len(basis), len(basis)))
        _orthonormalise(basis, self.offsets, triangles, reveal_rank)
        return basis, triangles

    def earlier(self, lag: int) -> IntArray:
        """(rows,) the row of the same unit `lag` periods before, or −1 if there is none."""
        clock = np.cumsum(np.where(self.steps == 0, lag + 1, self.steps))
        found = np.searchsorted(clock, clock - lag)
        return np.where(clock[found] == clock - lag, found, -1)


def stack_terms(panel: Panel, terms: Iterable[str]) -> FloatArray:
    """The values of some terms, (terms, rows)."""
    try:
        columns = [panel.columns[term] for term in terms]
    except KeyError as missing:
        raise SelcoreError(
            f"The panel has no values for {missing.args[0]!r}. Prepare it again for this model."
        ) from None
    return np.array(columns, dtype=np.float64).reshape(len(columns), len(panel.periods))


def diagonals(matrices: FloatArray) -> FloatArray:
    """(N, m, m) -> (N, m)."""
    return matrices.diagonal(axis1=1, axis2=2)


def invertible(triangles: FloatArray) -> FloatArray:
    """R factors with 1 for each 0 on the diagonal. Solving with them gives dependent columns no weight."""
    return triangles + (triangles == 0) * np.eye(triangles.shape[-1])


@kernel(error_model="numpy")
def _orthonormalise(columns: FloatArray, offsets: IntArray, triangles: FloatArray, reveal_rank: bool) -> None:
    """Overwrite each unit's part of `columns` (m, rows) with Q, and add R to `triangles` (N, m, m)."""
    for unit in range(len(offsets) - 1):
        first, stop = offsets[unit], offsets[unit + 1]
        for column in range(len(columns)):
            values = columns[column, first:stop]
            # The second sweep removes what rounding left of a large offset or a near-collinear column.
            for _ in range(2):
                for earlier in range(column):
                    other, overlap = columns[earlier, first:stop], 0.0
                    for row in range(len(values)):
                        overlap += other[row] * values[row]
                    for row in range(len(values)):
                        values[row] -= overlap * other[row]
                    triangles[unit, earlier, column] += overlap
            squares = 0.0
            for row in range(len(values)):
                squares += values[row] * values[row]
            if reveal_rank and column and squares < np.inf:
                variation = squares
                for earlier in range(1, column):
                    variation += triangles[unit, earlier, column] ** 2
                size = variation + triangles[unit, 0, column] ** 2
                if squares <= max(COLLINEAR**2 * variation, ROUNDING**2 * size) < np.inf:
                    squares = 0.0
            norm = squares**0.5
            triangles[unit, column, column] = norm
            for row in range(len(values)):
                values[row] = values[row] / norm if norm > 0.0 else 0.0
