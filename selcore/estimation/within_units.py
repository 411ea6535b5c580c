"""Arithmetic within units, on arrays whose last axis runs over the rows of a panel."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from selcore._arrays import BoolArray, FloatArray, IntArray
from selcore._compiled import kernel
from selcore._lazy import lazy
from selcore._progress import still_working
from selcore.errors import SelcoreError
from selcore.panel.panel import Panel

# Variation below this share of a column's size is rounding in the input, not data.
ROUNDING = 1e-12
# A column is a combination of others when less than this share of it is left. Files in single precision
# leave about 1e-7, and the metric squares the share, so a smaller one could not be inverted reliably.
COLLINEAR = 1e-6
# Large panels are worked through in parts of about this many rows, which stay in the processor's cache,
# or in groups of columns of about this many values.
_PART_ROWS = 16_000
_GROUP_VALUES = 2_000_000
# With fewer columns, padding units to one length for a matrix product costs more than it saves.
_WORTH_PADDING = 5


class Layout(NamedTuple):
    """The fields of a Panel that say where its rows are."""

    offsets: IntArray
    periods: IntArray


class Rows:
    """The layout of a panel's rows."""

    def __init__(self, panel: "Panel | Layout") -> None:
        self.offsets = np.ascontiguousarray(panel.offsets, dtype=np.int64)
        self.firsts = self.offsets[:-1]
        self.lengths = self.offsets[1:] - self.firsts
        self.periods = panel.periods
        self.count = len(panel.periods)
        self._longest = int(self.lengths.max(initial=0))
        self._even = self._longest * len(self.lengths) == self.count

    @lazy
    def steps(self) -> IntArray:
        """(rows,) periods since the unit's previous row, and 0 on its first row."""
        steps = np.empty(self.count, dtype=np.int64)
        steps[1:] = self.periods[1:] - self.periods[:-1]
        steps[self.firsts] = 0
        return steps

    @lazy
    def calendar(self) -> IntArray:
        """(rows,) the rank of each row's period among those that occur."""
        return ranked(self.periods)[1]

    @lazy
    def positions(self) -> IntArray:
        """(rows,) the number of earlier rows in the same unit."""
        return np.arange(self.count) - self.firsts.repeat(self.lengths)

    def of_units(self, units: BoolArray) -> tuple["Rows", BoolArray]:
        """The layout of the marked units alone, and (rows,) which rows are theirs."""
        kept = units.repeat(self.lengths)
        return Rows(Layout(np.concatenate([[0], self.lengths[units].cumsum()]), self.periods[kept])), kept

    def parts(self) -> Iterator[tuple[slice, slice, "Rows"]]:
        """Runs of whole units, as (their units, their rows, their own layout). Reports progress between."""
        if self.count <= _PART_ROWS:
            yield slice(None), slice(None), self
            return
        for part in self._parts:
            still_working()
            yield part

    @lazy
    def _parts(self) -> list[tuple[slice, slice, "Rows"]]:
        cuts = np.searchsorted(self.offsets, np.arange(0, self.count, _PART_ROWS))
        parts = []
        for first, stop in pairwise(np.unique([*cuts, len(self.lengths)]).tolist()):
            offsets = self.offsets[first : stop + 1]
            span = slice(offsets[0], offsets[-1])
            parts.append((slice(first, stop), span, Rows(Layout(offsets - offsets[0], self.periods[span]))))
        return parts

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
        result = np.empty(values.shape)
        for _, span, part in self.parts():
            shifted = values[..., span] - part.spread(values[..., span][..., part.firsts])
            result[..., span] = shifted - part.spread(part.sum(shifted) / part.lengths)
        return result

    def products(self, left: FloatArray, right: FloatArray) -> FloatArray:
        """Each unit's left'right: (a, rows) and (b, rows) -> (N, a, b)."""
        products = np.empty((len(self.firsts), len(left), len(right)))
        for units, span, part in self.parts():
            if part._stacks(min(len(left), len(right))):
                np.matmul(part._stacked(left[:, span]), part._stacked(right[:, span]).mT, out=products[units])
            else:
                for index, column in enumerate(right[:, span]):
                    products[units, :, index] = part.sum(column * left[:, span]).T
        return products

    def coordinates(self, columns: FloatArray, values: FloatArray) -> FloatArray:
        """Each unit's columns'values: (m, rows) and (rows,) -> (N, m)."""
        return self.products(columns, values[np.newaxis])[:, :, 0]

    def transform(self, columns: FloatArray, matrices: FloatArray) -> FloatArray:
        """Each unit's own k weighted sums of the columns: (m, rows) and (N, k, m) -> (k, rows)."""
        result = np.empty((matrices.shape[1], self.count))
        for units, span, part in self.parts():
            if part._stacks(min(matrices.shape[1:])):
                stacked = (matrices[units] @ part._stacked(columns[:, span])).swapaxes(0, 1)
                padded = stacked.reshape(len(result), len(part.lengths) * part._longest)
                result[:, span] = padded if part._even else padded.take(part._cells, axis=1)
            else:
                for index in range(len(result)):
                    weights = part.spread(matrices[units, index].T)
                    result[index, span] = np.einsum("mt,mt->t", columns[:, span], weights)
        return result

    def combine(self, columns: FloatArray, weights: FloatArray) -> FloatArray:
        """Each unit's own weighted sum of the columns: (m, rows) and (N, m) -> (rows,)."""
        return self.transform(columns, weights[:, np.newaxis])[0]

    def residuals(self, basis: FloatArray, values: FloatArray) -> FloatArray:
        """What is left of `values` (rows,) beside a `basis` (m, rows) that is orthonormal within units."""
        return values - self.combine(basis, self.coordinates(basis, values))

    def decompose(
        self, columns: FloatArray, *, reveal_rank: bool = False, overwrite: bool = False
    ) -> tuple[FloatArray, FloatArray]:
        """Each unit's QR decomposition: (m, rows) -> Q (m, rows) and R (N, m, m).

        With `reveal_rank` the first column is the constant, and a column that is a combination of earlier
        ones gets zeros in Q and on R's diagonal. With `overwrite`, Q may take the place of `columns`.
        """
        basis = np.array(columns, dtype=np.float64, order="C", copy=None if overwrite else True)
        triangles = np.zeros((len(self.firsts), len(basis), len(basis)))
        for units, span, part in self.parts():
            _orthonormalise(basis, part.offsets + (span.start or 0), triangles[units], reveal_rank)
        return basis, triangles

    def _stacks(self, columns: int) -> bool:
        """Whether matrix products on `_stacked` units beat working column by column."""
        return self._even or (
            columns >= _WORTH_PADDING and self._longest * len(self.lengths) < 4 * self.count
        )

    def _stacked(self, columns: FloatArray) -> FloatArray:
        """(m, rows) -> (N, m, longest), with zeros after a unit's last row."""
        padded = columns
        if not self._even:
            padded = np.zeros((len(columns), len(self.lengths) * self._longest))
            padded[:, self._cells] = columns
        return padded.reshape(len(columns), len(self.lengths), self._longest).swapaxes(0, 1)

    @lazy
    def _cells(self) -> IntArray:
        return self.positions + (np.arange(len(self.lengths)) * self._longest).repeat(self.lengths)

    def earlier(self, lag: int) -> IntArray:
        """(rows,) the row of the same unit `lag` periods before, or −1 if there is none."""
        clock = np.cumsum(np.where(self.steps == 0, lag + 1, self.steps))
        found = np.searchsorted(clock, clock - lag)
        return np.where(clock[found] == clock - lag, found, -1)


def column_groups(columns: FloatArray) -> Iterator[slice]:
    """A few of `columns` (k, rows) at a time, so that temporaries stay small. Reports progress between."""
    if columns.size <= _GROUP_VALUES:
        yield slice(None)
        return
    width = max(1, _GROUP_VALUES // columns.shape[1], len(columns) // 10)
    for first in range(0, len(columns), width):
        still_working()
        yield slice(first, first + width)


def ranked(values: IntArray) -> tuple[IntArray, IntArray]:
    """The distinct values in order, and each entry's rank among them. Counting spares a sort, if it can."""
    if not len(values) or int(values.max()) - int(lowest := values.min()) > 4 * len(values):
        return np.unique(values, return_inverse=True)
    present = np.bincount(values - lowest) > 0
    return np.flatnonzero(present) + lowest, (present.cumsum() - 1)[values - lowest]


def leverages(basis: FloatArray) -> FloatArray:
    """(rows,) under a `basis` (m, rows) that is orthonormal within units."""
    return np.einsum("mt,mt->t", basis, basis)


def stack_terms(panel: Panel, terms: Iterable[str], after: Iterable[FloatArray] = ()) -> FloatArray:
    """The values of some terms, (terms, rows), `after` any other columns."""
    try:
        columns = [*after, *(panel.columns[term] for term in terms)]
    except KeyError as missing:
        raise SelcoreError(
            f"The panel has no values for {missing.args[0]!r}. Prepare it again for this model."
        ) from None
    return np.array(columns, dtype=np.float64).reshape(len(columns), len(panel.periods))


def diagonals(matrices: FloatArray) -> FloatArray:
    """(..., m, m) -> (..., m)."""
    return matrices.diagonal(axis1=-2, axis2=-1)


def invertible(triangles: FloatArray) -> FloatArray:
    """R factors with 1 for each 0 on the diagonal. Solving with them gives dependent columns no weight."""
    if diagonals(triangles).all():
        return triangles
    return triangles + (triangles == 0) * np.eye(triangles.shape[-1])


@kernel(error_model="numpy", fastmath={"reassoc"})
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
                    variation += triangles[unit, earlier, column] * triangles[unit, earlier, column]
                size = variation + triangles[unit, 0, column] * triangles[unit, 0, column]
                if size < np.inf and (squares <= COLLINEAR**2 * variation or squares <= ROUNDING**2 * size):
                    squares = 0.0
            norm = math.sqrt(squares)
            triangles[unit, column, column] = norm
            for row in range(len(values)):
                values[row] = values[row] / norm if norm > 0.0 else 0.0
