"""The errors' common AR(1) coefficient ρ, by restricted maximum likelihood.

The residuals' own autocorrelation is biased low in short panels, which would make the tests over-reject.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from selcore._arrays import FloatArray, IntArray
from selcore._compiled import kernel
from selcore._progress import still_working
from selcore.estimation.design import UnitDesign
from selcore.estimation.errors.banded import Filter
from selcore.estimation.errors.whitening import Whitening
from selcore.estimation.within_units import Rows

RHO_LIMITS = (-0.95, 0.9999)
_GRID = (RHO_LIMITS[0], -0.5, 0.0, 0.4, 0.7, 0.9, 0.98, RHO_LIMITS[1])


def fit_first_order(design: UnitDesign, residuals: FloatArray) -> Whitening:
    """Estimate ρ from the units' OLS `residuals` (rows,)."""
    rho = estimate_rho(design, residuals)
    return Whitening.of(design, whitener(design.rows, rho), (rho,))


def estimate_rho(design: UnitDesign, residuals: FloatArray) -> float:
    """ρ̂ alone, without the whitened regressors."""
    parts = []
    for units, span, rows in design.rows.parts():
        columns = np.vstack([design.basis[:, span], residuals[span]])
        if design.thin[units].any():
            rows, kept = rows.of_units(~design.thin[units])
            columns = columns[:, kept]
        if rows.count:
            parts.append(_Moments.of(rows, columns))

    def value_and_slope(rho: float) -> tuple[float, float]:
        value = slope = 0.0
        for part in parts:
            still_working()
            more = _restricted_likelihood(float(rho), *part, *np.empty((2, width, width)))
            value, slope = value + more[0], slope + more[1]
        return value, slope

    width = len(design.basis) + 1
    return _minimise(value_and_slope)


def whitener(rows: Rows, rho: float) -> Filter:
    """The filter that turns stationary AR(1) errors into their innovations, across gaps too."""
    carry = np.full(rows.count, rho)
    gaps = rows.steps > 1
    carry[gaps] = rho ** rows.steps[gaps]
    carry[rows.firsts] = 0.0
    return Filter(np.sqrt((1 - rho * rho) / (1 - carry * carry)), carry[np.newaxis])


class _Moments(NamedTuple):
    """What the likelihood needs of some units' m columns, of which the last holds the residuals.

    A row that follows its predecessor directly whitens to Δe_t + (1 − ρ)e_(t−1). As the columns are
    orthogonal, those rows' cross-products follow from the changes' and from the ends of each unbroken run,
    in a form that does not cancel near ρ = 1. Only the ends are visited again for each ρ.

    Attributes:
        changes: (N, m(m + 1)/2) the lower triangle of the changes' cross-products.
        squares: (N, m) of each column.
        restarts: (N + gaps, 2, m) each run's first row, and the last of the unit's previous or final run.
        steps: (N + gaps,) the distance between those, and 0 for a unit's first run.
    """

    changes: FloatArray
    squares: FloatArray
    restarts: FloatArray
    steps: IntArray
    lengths: IntArray

    @classmethod
    def of(cls, rows: Rows, columns: FloatArray) -> "_Moments":
        follows = rows.steps == 1
        previous = np.roll(columns, 1, axis=1)
        previous[:, rows.firsts] = columns[:, rows.offsets[1:] - 1]
        change = (columns - previous) * follows
        lower = np.flatnonzero(np.tri(len(columns)))
        changes = rows.products(change, change).reshape(len(rows.lengths), -1).take(lower, axis=1)
        squares = np.ascontiguousarray(rows.sum(columns * columns).T)
        restarts = np.ascontiguousarray(np.stack([columns[:, ~follows].T, previous[:, ~follows].T], axis=1))
        return cls(changes, squares, restarts, rows.steps[~follows], rows.lengths)


@kernel(error_model="numpy")
def _restricted_likelihood(
    rho: float,
    changes: FloatArray,
    squares: FloatArray,
    restarts: FloatArray,
    steps: IntArray,
    lengths: IntArray,
    gram: FloatArray,
    rate: FloatArray,
) -> tuple[float, float]:
    """Σ_i [(T_i − m)·log SSR_i(ρ) + log det Z_i*'Z_i* + log det C_i] up to a constant, and its derivative.

    `gram` and `rate` (m, m) are room for a unit's whitened cross-products and their derivatives.
    """
    width, stationary, rest = len(gram), 1 - rho * rho, 1 - rho
    value, slope, restart = 0.0, 0.0, 0
    for unit in range(len(lengths)):
        at = 0
        for a in range(width):
            for b in range(a + 1):
                gram[a, b], rate[a, b] = rho * changes[unit, at], changes[unit, at]
                at += 1
            gram[a, a] += rest * rest * squares[unit, a]
            rate[a, a] -= 2 * rest * squares[unit, a]
        while True:
            step = steps[restart]
            power = math.pow(rho, step - 1.0) if step else 0.0
            carry, carry_rate = power * rho, power * step
            precision = stationary / (1 - carry * carry)
            growth = 2 * carry * carry_rate / (1 - carry * carry) - 2 * rho / stationary
            value, slope = value - math.log(precision), slope - growth
            for a in range(width):
                start, end = restarts[restart, 0, a], restarts[restart, 1, a]
                left = start - carry * end
                left_rate = growth * left - carry_rate * end
                for b in range(a + 1):
                    other_start, other_end = restarts[restart, 0, b], restarts[restart, 1, b]
                    right, starts, ends = (
                        other_start - carry * other_end,
                        start * other_start,
                        end * other_end,
                    )
                    gram[a, b] += precision * left * right + rest * (rho * ends - starts)
                    rate[a, b] += precision * (left_rate * right - left * carry_rate * other_end)
                    rate[a, b] += (rest - rho) * ends + starts
            restart += 1
            if restart == len(steps) or steps[restart] == 0:
                break
        # Elimination leaves pivots whose product is the determinant, and whose last one is the SSR.
        spare = lengths[unit]
        for pivot in range(width - 1):
            # A regressor that depends on the others is a column of zeros.
            if gram[pivot, pivot] > 0.0:
                spare -= 1
                inverse = 1 / gram[pivot, pivot]
                value, slope = value - math.log(inverse), slope + rate[pivot, pivot] * inverse
                for a in range(pivot + 1, width):
                    ratio = gram[a, pivot] * inverse
                    ratio_rate = (rate[a, pivot] - ratio * rate[pivot, pivot]) * inverse
                    for b in range(pivot + 1, a + 1):
                        gram[a, b] -= ratio * gram[b, pivot]
                        rate[a, b] -= ratio_rate * gram[b, pivot] + ratio * rate[b, pivot]
        value += spare * math.log(gram[width - 1, width - 1])
        slope += spare * rate[width - 1, width - 1] / gram[width - 1, width - 1]
    return value, slope


def _minimise(value_and_slope: Callable[[float], tuple[float, float]]) -> float:
    from scipy.optimize import brentq

    evaluate = cache(value_and_slope)

    def slope(rho: float) -> float:
        return evaluate(rho)[1]

    # Zero comes first, to win if long gaps leave the likelihood flat.
    candidates = [0.0, *RHO_LIMITS]
    for low, high in pairwise(_GRID):
        if slope(low) <= 0 < slope(high):
            candidates.append(brentq(slope, low, high, xtol=1e-13))
    return float(min(candidates, key=lambda rho: evaluate(rho)[0]))
