"""Draws of the noise in the units' slopes, B̂ − B, as it would be were there no groups."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from selcore._arrays import FloatArray, IntArray
from selcore._compiled import kernel
from selcore._lazy import lazy
from selcore.estimation.errors.donors import Donors
from selcore.estimation.errors.innovations import Innovations
from selcore.estimation.errors.shared_covariates import shared_covariates
from selcore.estimation.estimate import Estimation
from selcore.estimation.estimates import UnitEstimates

_MOST_LEVERAGE = 0.5
_FITTED_ALLOWANCE = 4
# Units trade series within strata of about 1.5√N, and at least this many.
_STRATUM = 10


class Draws(NamedTuple):
    """A batch of draws.

    Attributes:
        slopes: (draws, N, p).
        scale: (draws,) puts their squares on the data's own error variance.
        sizes: (draws, N) or (1, N), what `Noises.sizes` is for the data.
    """

    slopes: FloatArray
    scale: FloatArray
    sizes: FloatArray


class Noise(Protocol):
    """One way to resample."""

    def draw(self, rng: np.random.Generator, count: int) -> Draws: ...


class Noises(NamedTuple):
    """The ways to resample by name, of which the most cautious counts.

    Attributes:
        order: (N,) the units in an order that neither ids nor units of measurement change.
        sizes: (N,) proportional to each unit's error variance.
    """

    kinds: dict[str, Noise]
    order: IntArray
    sizes: FloatArray


def panel_noises(estimation: Estimation, slopes: FloatArray | None = None) -> Noises:
    """Flips and swaps of the residuals at `slopes`, (p,) or (N, p), and by default at the pooled ones."""
    innovations = estimation.whitest
    rows, design = innovations.rows, innovations.design
    is_gmm = estimation.model.estimator == "gmm"
    if slopes is None:
        slopes = estimation.estimates.pooled_slopes if is_gmm else innovations.pooled_slopes
    residuals = innovations.about(slopes)
    sizes = rows.sum(residuals * residuals)
    leverage = np.square(design.basis[: design.absorbed]).sum(axis=0)
    spare = np.maximum(rows.lengths - np.rint(rows.sum(leverage)), 1)
    order = np.argsort(sizes / spare, kind="stable")
    # Least squares on a unit's own rows is biased where GMM is needed, so it cannot set the level there.
    fitted = design.basis[: design.absorbed] if is_gmm else design.basis
    left = float(sizes.sum() if is_gmm else innovations.own_ss.sum())
    # The pooled slopes and the whitening were fitted to the data and are not to the draws, which shows in
    # small panels.
    left *= 1 + _FITTED_ALLOWANCE * (len(estimation.model.x) + 2) / spare.sum()

    leak = np.minimum(leverage, _MOST_LEVERAGE) * _unevenness(innovations, residuals, sizes / spare)
    cautious = innovations.influence / np.sqrt(1 - leak)
    flipped = np.ascontiguousarray((np.vstack([fitted, cautious]) * residuals).T)
    flips = Flips(rows.offsets, rows.calendar, flipped, len(fitted), sizes / spare, float(sizes.sum()), left)

    donors = Donors.of(rows, residuals, np.sqrt(np.maximum(sizes, 1e-300)), ~design.thin)
    rotate = bool(shared_covariates(rows, innovations.covariates()).fluctuating.any())
    swapped = np.ascontiguousarray(np.vstack([fitted, innovations.influence]).T)
    swaps = Swaps(
        rows.offsets, donors, swapped, design.absorbed, len(fitted), order, sizes / spare, spare, left, rotate
    )
    return Noises({"flips": flips, "swaps": swaps}, order, sizes / spare)


def normal_noises(estimates: UnitEstimates) -> Noises:
    """Normal draws from a supplied covariance."""
    sizes = np.einsum("iab,iba->i", estimates.metric, estimates.covariance)
    apart = estimates.slopes - estimates.pooled_slopes
    order = np.argsort(np.einsum("ia,iab,ib->i", apart, estimates.metric, apart), kind="stable")
    return Noises(
        {"normal": Normal(np.linalg.cholesky(estimates.covariance).astype(float), order, sizes)}, order, sizes
    )


@dataclass(frozen=True, eq=False)
class Flips:
    """A random sign for each period, the same in all units.

    This keeps uneven variances and dependence between units, and loses what whitening left over time.

    Attributes:
        weights: (rows, fitted + p) the residual times each column of the unit's basis, and of its influence.
        total, left: the residuals' sum of squares, and what the units' own regressions leave of it.
    """

    offsets: IntArray
    periods: IntArray
    weights: FloatArray
    fitted: int
    variances: FloatArray
    total: float
    left: float

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        signs = rng.choice([-1.0, 1.0], (count, int(self.periods.max()) + 1))
        picks = np.tile(np.arange(count), (len(self.offsets) - 1, 1))
        sums = _weighted_sums(
            signs, picks, np.zeros(count, np.int64), self.periods, self.offsets, self.weights
        )
        left = self.total - np.square(sums[:, : self.fitted]).sum(axis=(0, 1))
        return Draws(
            sums[:, self.fitted : -1].transpose(2, 0, 1), _level(self.left, left), self.variances[None]
        )


@dataclass(frozen=True, eq=False)
class Swaps:
    """Units of about the same error variance trade their whole series.

    This keeps any pattern over time, and loses the link between a row's variance and its covariates. A series
    keeps its own size, because the largest often have a pattern of their own, such as one crisis.

    Attributes:
        weights: (rows, fitted + p) each column of the unit's basis, and of its influence.
        order: (N,) the units by rising variance.
        spare: (N,) their rows less their absorbed columns.
        rotate: whether all series also move by one random number of periods, away from a shared covariate.
    """

    offsets: IntArray
    donors: Donors
    weights: FloatArray
    absorbed: int
    fitted: int
    order: IntArray
    variances: FloatArray
    spare: FloatArray
    left: float
    rotate: bool

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        series, n = self.donors.series, len(self.order)
        strata = np.arange(n) * max(1, int(n / max(_STRATUM, 1.5 * n**0.5))) // n
        givers = np.empty((n, count), np.int64)
        givers[self.order] = self.order[np.argsort(strata + rng.random((count, n)), axis=1)].T
        shifts = rng.integers(series.shape[1] if self.rotate else 1, size=count)
        picks = self._series_of_units[givers]
        sums = _weighted_sums(series, picks, shifts, self.donors.columns, self.offsets, self.weights)
        squares = np.square(sums[:, : self.fitted])
        norms = sums[:, -1] - squares[:, : self.absorbed].sum(axis=1)
        sizes = self.variances[givers] * self.spare[:, None]
        factors = np.divide(sizes, norms, out=np.zeros_like(norms), where=norms > 1e-12)
        left = (factors * (sums[:, -1] - squares.sum(axis=1))).sum(axis=0)
        slopes = sums[:, self.fitted : -1] * np.sqrt(factors)[:, None]
        return Draws(slopes.transpose(2, 0, 1), _level(self.left, left), self.variances[givers].T)

    @lazy
    def _series_of_units(self) -> IntArray:
        """(N,) each unit's own series, or for want of one that of the next in variance."""
        ranks = np.argsort(self.order)
        by_rank = np.argsort(ranks[self.donors.units])
        return by_rank[
            np.minimum(np.searchsorted(ranks[self.donors.units][by_rank], ranks), len(by_rank) - 1)
        ]


@dataclass(frozen=True, eq=False)
class Normal:
    """`roots` (N, p, p) are the Cholesky factors of the units' covariances."""

    roots: FloatArray
    order: IntArray
    sizes: FloatArray

    def draw(self, rng: np.random.Generator, count: int) -> Draws:
        normal = np.empty((*self.roots.shape[:2], count))
        normal[self.order] = rng.standard_normal(normal.shape)
        return Draws((self.roots @ normal).transpose(2, 0, 1), np.ones(count), self.sizes[None])


def _unevenness(innovations: Innovations, residuals: FloatArray, variances: FloatArray) -> float:
    """From 0 to 1, as the rows that count most for a slope are the noisier ones.

    A residual holds a share h of its unit's other errors. That hides the share h(1 − 1/λ) of a slope's
    variance, if λ is its ratio to what even errors would give. Half as much again is allowed for.
    """
    rows, metric = innovations.rows, innovations.regression.projection.metric
    squares = np.square([rows.combine(innovations.influence, row) for row in metric.swapaxes(0, 1)])
    spare_share = 1 - innovations.design.absorbed / rows.lengths
    ratio = (squares @ residuals**2 / (rows.sum(squares) @ (variances * spare_share))).max()
    return float(np.clip(1.5 * (1 - 1 / ratio), 0, 1))


def _level(observed: float, resampled: FloatArray) -> FloatArray:
    """Real differences inflate the pooled residuals, but not what the units' own regressions leave."""
    return observed / np.maximum(resampled, 1e-12 * observed)


@kernel(fastmath=True)
def _weighted_sums(
    table: FloatArray,
    picks: IntArray,
    shifts: IntArray,
    columns: IntArray,
    offsets: IntArray,
    weights: FloatArray,
) -> FloatArray:
    """(N, m + 1, draws): each unit's `weights` (rows, m) times the row of `table` that it picks.

    The last entry is the sum of squares of the values taken.
    """
    (n, count), m, width = picks.shape, weights.shape[1], table.shape[1]
    sums, values = np.zeros((n, m + 1, count)), np.empty(count)
    for unit in range(n):
        for row in range(offsets[unit], offsets[unit + 1]):
            for draw in range(count):
                column = columns[row] + shifts[draw]
                values[draw] = table[picks[unit, draw], column - width if column >= width else column]
            for draw in range(count):
                sums[unit, m, draw] += values[draw] * values[draw]
            for a in range(m):
                weight = weights[row, a]
                for draw in range(count):
                    sums[unit, a, draw] += weight * values[draw]
    return sums
