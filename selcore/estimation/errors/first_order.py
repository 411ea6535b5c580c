"""The errors' common AR(1) coefficient ρ, by restricted maximum likelihood.

The residuals' own autocorrelation is biased low in short panels, which would make the tests over-reject.
"""

from functools import cache
from itertools import pairwise

import numpy as np

from selcore._arrays import FloatArray
from selcore.estimation.design import UnitDesign
from selcore.estimation.errors.banded import Filter
from selcore.estimation.errors.whitening import Whitening, sample_of_units
from selcore.estimation.within_units import Rows

RHO_LIMITS = (-0.95, 0.9999)
_GRID = (RHO_LIMITS[0], -0.5, 0.0, 0.4, 0.7, 0.9, 0.98, RHO_LIMITS[1])
_IMAGINARY_STEP = 1e-12


def fit_first_order(design: UnitDesign, residuals: FloatArray) -> Whitening:
    """Estimate ρ from the units' OLS `residuals` (rows,)."""
    rho = _minimise(_RestrictedLikelihood(*sample_of_units(design, residuals, ~design.thin)))
    return Whitening.of(design, whitener(design.rows, rho), (rho,))


def whitener(rows: Rows, rho: float) -> Filter:
    """The filter that turns stationary AR(1) errors into their innovations, across gaps too."""
    carry = np.full(rows.count, rho)
    gaps = rows.steps > 1
    carry[gaps] = rho ** rows.steps[gaps]
    carry[rows.firsts] = 0.0
    return Filter(np.sqrt((1 - rho * rho) / (1 - carry * carry)), carry[np.newaxis])


class _RestrictedLikelihood:
    """Σ_i [(T_i − m)·log SSR_i(ρ) + log det Z_i*'Z_i* + log det C_i], up to a constant.

    A row that follows its predecessor directly whitens to Δe_t + (1 − ρ)e_(t−1), so those rows are summed
    once, in a form that does not cancel near ρ = 1. Only rows after a gap are visited again for each ρ.
    """

    def __init__(self, rows: Rows, columns: FloatArray) -> None:
        follows = rows.steps == 1
        previous = np.roll(columns, 1, axis=1)
        change, level = (columns - previous) * follows, previous * follows
        mixed = rows.products(change, level)
        blocks = (rows.products(change, change), mixed + mixed.mT, rows.products(level, level))
        first = columns[:, rows.firsts]
        self._powers = np.array([*(block.transpose(1, 2, 0) for block in blocks), first[:, None] * first])
        # A regressor that depends on the others is a column of zeros, and must leave a pivot of 1.
        self._void = np.eye(len(columns))[:, :, None] * (rows.sum(columns * columns) == 0)
        self._degrees_of_freedom = rows.lengths - (len(columns) - 1.0) + self._void.sum(axis=(0, 1))

        after_gap = np.flatnonzero(rows.steps > 1)
        self._after_gap, self._before_gap = columns[:, after_gap], previous[:, after_gap]
        self._gap_sizes, self._gap_kinds, self._gap_counts = np.unique(
            rows.steps[after_gap], return_inverse=True, return_counts=True
        )
        owners = np.searchsorted(rows.offsets, after_gap, side="right") - 1
        self._gap_units, self._gap_firsts = np.unique(owners, return_index=True)

    def value_and_slope(self, rho: float) -> tuple[float, float]:
        """A tiny imaginary step in ρ gives the derivative to full precision, with no differencing."""
        value = self._value(complex(rho, _IMAGINARY_STEP))
        return value.real, value.imag / _IMAGINARY_STEP

    def _value(self, rho: complex) -> complex:
        stationary = 1 - rho * rho
        changes, mixed, levels, firsts = self._powers
        gram = changes + (1 - rho) * (mixed + (1 - rho) * levels) + stationary * firsts + self._void
        total = -len(self._degrees_of_freedom) * np.log(stationary)
        if len(self._gap_sizes):
            # The sign is split off because a complex power of a negative base rounds the tiny step away.
            sign = -1.0 if rho.real < 0 else 1.0
            carry = sign**self._gap_sizes * (sign * rho) ** self._gap_sizes
            precision = stationary / (1 - carry * carry)
            surprise = self._after_gap - carry[self._gap_kinds] * self._before_gap
            for index, column in enumerate(surprise * precision[self._gap_kinds]):
                gram[index][:, self._gap_units] += np.add.reduceat(
                    column * surprise, self._gap_firsts, axis=1
                )
            total -= self._gap_counts @ np.log(precision)
        # Elimination leaves pivots whose product is the determinant, and whose last one is the SSR.
        while len(gram) > 1:
            total += np.log(gram[0, 0]).sum()
            gram = gram[1:, 1:] - gram[1:, :1] * (gram[0, 1:] / gram[0, 0])
        return complex(total + self._degrees_of_freedom @ np.log(gram[0, 0]))


def _minimise(likelihood: _RestrictedLikelihood) -> float:
    from scipy.optimize import brentq

    evaluate = cache(likelihood.value_and_slope)

    def slope(rho: float) -> float:
        return evaluate(rho)[1]

    # Zero comes first, to win if long gaps leave the likelihood flat.
    candidates = [0.0, *RHO_LIMITS]
    for low, high in pairwise(_GRID):
        if slope(low) <= 0 < slope(high):
            candidates.append(brentq(slope, low, high, xtol=1e-13))
    return float(min(candidates, key=lambda rho: evaluate(rho)[0]))
