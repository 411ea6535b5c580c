"""The errors' common AR(2) model, by restricted maximum likelihood over its two partial autocorrelations.

A row is predicted from the unit's two previous rows, however long ago they were. That is exact without gaps.
"""

import math
from collections.abc import Callable
from itertools import product

import numpy as np

from selcore._arrays import FloatArray, IntArray
from selcore._compiled import kernel
from selcore._progress import still_working
from selcore.estimation.design import UnitDesign
from selcore.estimation.errors.banded import Filter
from selcore.estimation.errors.whitening import Whitening, sample_of_units
from selcore.estimation.within_units import Rows, ranked

LOWEST, HIGHEST = np.array([-0.96, -0.95]), np.array([0.9999, 0.95])
_GRID = tuple(product((-0.5, 0.2, 0.7, 0.95, HIGHEST[0]), (-0.7, -0.2, 0.3)))
# Two numbers need no more rows than this.
_MOST_ROWS = 30_000
_DIFFERENCE = 5e-5
_SETTLED = 1e-7
_MOST_STEPS = 50


def fit_second_order(design: UnitDesign, residuals: FloatArray) -> Whitening:
    """Estimate the model from the units' OLS `residuals` (rows,)."""
    units = ~design.thin
    if (stride := design.rows.count // _MOST_ROWS + 1) > 1:
        by_size = np.flatnonzero(units)[np.argsort(design.rows.sum(residuals**2)[units], kind="stable")]
        units = np.isin(np.arange(len(units)), by_size[:: max(1, min(stride, len(by_size) // 30))])
    rows, columns = sample_of_units(design, residuals, units)
    spacings, kinds = _spacings(rows)
    columns = np.ascontiguousarray(columns)
    counts = np.bincount(kinds).astype(np.float64)
    gram, white = np.empty((len(columns), len(columns))), np.empty((len(columns), rows.lengths.max()))

    def likelihood(first: float, second: float) -> float:
        still_working()
        table = _predictors(first, second, spacings)
        scaling = 2 * float(counts @ np.log(table[:, 0]))
        value = _determinants(columns, rows.offsets, kinds, table, gram, white) - scaling
        return value if math.isfinite(value) else math.inf

    first, second = _minimise(likelihood).tolist()
    return Whitening.of(design, whitener(design.rows, first, second), (first, second))


def whitener(rows: Rows, first: float, second: float) -> Filter:
    """The filter that turns AR(2) errors with these partial autocorrelations into their innovations."""
    spacings, kinds = _spacings(rows)
    table = np.ascontiguousarray(_predictors(first, second, spacings).T[:, kinds])
    return Filter(table[0], table[1:])


def _spacings(rows: Rows) -> tuple[IntArray, IntArray]:
    """The distinct pairs of a row's step and its predecessor's, (kinds, 2), and each row's kind."""
    steps, codes = ranked(rows.steps)
    before = np.where(rows.steps > 0, np.roll(codes, 1), 0)
    pairs, kinds = ranked(codes * len(steps) + before)
    return np.column_stack([steps[pairs // len(steps)], steps[pairs % len(steps)]]), kinds


def _predictors(first: float, second: float, spacings: IntArray) -> FloatArray:
    """(kinds, 3) a filter's scale and two carries. A step of 0 says that there is no such row."""
    table = np.zeros((len(spacings), 3))
    _fill_predictors(first, second, spacings, table)
    return table


def _minimise(likelihood: Callable[[float, float], float]) -> FloatArray:
    """Newton's method within the limits, from the best point of a grid.

    SciPy's bounded optimisers stop where rounding lets them, and the units of measurement would then show
    in the p-values.
    """
    value, point = min((likelihood(*start), start) for start in _GRID)
    best, h = np.array(point), _DIFFERENCE
    for _ in range(_MOST_STEPS):
        a, b = best
        ahead = np.array([likelihood(a + h, b), likelihood(a, b + h)])
        behind = np.array([likelihood(a - h, b), likelihood(a, b - h)])
        slope, bend = (ahead - behind) / (2 * h), (ahead + behind - 2 * value) / h**2
        free = ~(((best <= LOWEST) & (slope > 0)) | ((best >= HIGHEST) & (slope < 0)))
        twist = (likelihood(a + h, b + h) - ahead.sum() + value) / h**2 if free.all() else 0.0
        if not np.isfinite([*slope, twist]).all():
            break
        curvatures, axes = np.linalg.eigh([[bend[0], twist], [twist, bend[1]]])
        # Gaps can leave the likelihood flat in one direction, or bent the wrong way.
        step = -axes @ (axes.T @ (slope * free) / np.maximum(np.abs(curvatures), 1.0))
        while np.abs((trial := np.clip(best + step, LOWEST, HIGHEST)) - best).max() > _SETTLED:
            if (lower := likelihood(*trial)) < value:
                break
            step /= 4
        else:
            return trial
        best, value = trial, lower
    return best


@kernel(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
def _autocorrelation(first: float, second: float, lag: int) -> float:
    """By squaring the recursion's matrix, since a gap may be any length."""
    a, b, c, d = first * (1 - second), second, 1.0, 0.0
    later, now = first, 1.0
    while lag:
        if lag & 1:
            later, now = a * later + b * now, c * later + d * now
        a, b, c, d = a * a + b * c, b * (a + d), c * (a + d), d * d + b * c
        lag >>= 1
    return now


@kernel(error_model="numpy")
def _fill_predictors(first: float, second: float, spacings: IntArray, table: FloatArray) -> None:
    innovation = (1 - first * first) * (1 - second * second)
    for kind in range(len(spacings)):
        step, before = spacings[kind, 0], spacings[kind, 1]
        near = _autocorrelation(first, second, step) if step else 0.0
        left = 1 - near * near
        table[kind, 1] = near
        if step == 1 and before == 1:
            table[kind, 1], table[kind, 2], left = first * (1 - second), second, innovation
        elif before:
            between = _autocorrelation(first, second, before)
            surprise = _autocorrelation(first, second, step + before) - near * between
            table[kind, 2] = surprise / (1 - between * between)
            table[kind, 1] -= table[kind, 2] * between
            left -= table[kind, 2] * surprise
        table[kind, 0] = math.sqrt(innovation / left)


@kernel(error_model="numpy", fastmath={"reassoc"})
def _determinants(
    columns: FloatArray,
    offsets: IntArray,
    kinds: IntArray,
    table: FloatArray,
    gram: FloatArray,
    white: FloatArray,
) -> float:
    """Σ_i [(T_i − m)·log SSR_i + log det Z_i*'Z_i*], for `columns` (m + 1, rows).

    The likelihood adds log det C_i. `gram` and `white` are room for a unit's whitened columns.
    """
    width, total = len(columns), 0.0
    for unit in range(len(offsets) - 1):
        first, stop = offsets[unit], offsets[unit + 1]
        for a in range(width):
            near = far = 0.0
            for row in range(stop - first):
                kind, value = kinds[first + row], columns[a, first + row]
                white[a, row] = table[kind, 0] * (value - table[kind, 1] * near - table[kind, 2] * far)
                near, far = value, near
            for b in range(a + 1):
                overlap = 0.0
                for row in range(stop - first):
                    overlap += white[a, row] * white[b, row]
                gram[a, b] = overlap
        # Elimination leaves pivots whose product is the determinant, and whose last one is the SSR.
        spare = stop - first
        for pivot in range(width - 1):
            if gram[pivot, pivot] > 0.0:
                spare -= 1
                total += math.log(gram[pivot, pivot])
                for a in range(pivot + 1, width):
                    ratio = gram[a, pivot] / gram[pivot, pivot]
                    for b in range(pivot + 1, a + 1):
                        gram[a, b] -= ratio * gram[b, pivot]
        total += spare * math.log(gram[width - 1, width - 1])
    return total
