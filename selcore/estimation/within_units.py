"""Arithmetic within units, on arrays whose last axis runs over the rows of a panel."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from selcore._arrays import FloatArray, IntArray
from selcore.errors import SelcoreError
from selcore.estimation.kernels import orthonormalise
from selcore.panel.panel import Panel


class Rows:
    """The layout of a panel's rows. Nothing here pads units to a common length."""

    def __init__(self, panel: Panel) -> None:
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

    def decompose(self, columns: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each unit's QR decomposition: (m, rows) -> Q (m, rows) and R (N, m, m)."""
        basis = np.array(columns, dtype=np.float64, order="C")
        triangles = np.zeros((len(self.firsts), len(basis), len(basis)))
        orthonormalise(basis, self.offsets, triangles)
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
