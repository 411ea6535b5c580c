"""Pseudo-inverses of the common slopes' normal equations, Z'WZ − L'R.

Z'WZ is banded but for the common covariates, and L and R have a row for each regressor of each unit.
When periods outnumber those, Woodbury's identity spares every matrix of periods × periods.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

from selcore._arrays import FloatArray, IntArray
from selcore._progress import still_working

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# On the scale of normal equations whose columns have length one.
_SINGULAR = 1e-11
# Smaller systems, and those whose band or rank is a larger share of their size, are quicker dense.
_FEWEST_COLUMNS = 200
_WIDEST_BAND, _HIGHEST_RANK = 0.1, 0.75


class PseudoInverse(Protocol):
    """The Moore–Penrose inverse. Some period dummies are always redundant, and it spares choosing."""

    @property
    def redundant(self) -> FloatArray:
        """(r, k) an orthonormal basis of the combinations of Z that the equations cannot see."""

    def times(self, values: FloatArray, transposed: bool = False) -> FloatArray:
        """For `values` (r,) or (r, k)."""

    def entries(self, first: IntArray, second: IntArray) -> FloatArray:
        """At pairs of period dummies that meet in some row."""


def pseudo_inverse(gram: "csr_array", common: int, left: FloatArray, right: FloatArray) -> PseudoInverse:
    """Of `gram` (r, r), symmetric and dense in its first `common` columns, less left'right, both (k, r)."""
    size = gram.shape[0]
    if size >= _FEWEST_COLUMNS and len(left) + 2 * common <= _HIGHEST_RANK * size:
        periods = gram[common:, common:].tocoo()
        width = int(np.abs(periods.row - periods.col).max(initial=0))
        if width <= _WIDEST_BAND * size:
            return _BandedLessLowRank.of(gram, common, width, left, right)
    return _Dense.of(gram.toarray() - left.T @ right, symmetric=left is right)


@dataclass(frozen=True, eq=False)
class _Dense:
    inverse: FloatArray
    redundant: FloatArray

    @classmethod
    def of(cls, matrix: FloatArray, symmetric: bool) -> "_Dense":
        still_working()
        left, values, right = np.linalg.svd(matrix, hermitian=symmetric)
        kept = values > _SINGULAR
        still_working()
        return cls((right[kept].T / values[kept]) @ left[:, kept].T, right[~kept].T)

    def times(self, values: FloatArray, transposed: bool = False) -> FloatArray:
        return (self.inverse.T if transposed else self.inverse) @ values

    def entries(self, first: IntArray, second: IntArray) -> FloatArray:
        return self.inverse[first, second]


@dataclass(frozen=True, eq=False)
class _BandedLessLowRank:
    """B⁻¹ + outer·inner', where `factor` is the Cholesky factor of B in LAPACK's lower band storage."""

    factor: FloatArray
    outer: FloatArray
    inner: FloatArray
    redundant: FloatArray

    @classmethod
    def of(
        cls, gram: "csr_array", common: int, width: int, left: FloatArray, right: FloatArray
    ) -> "_BandedLessLowRank":
        from scipy.linalg import cholesky_banded

        band, added_left, added_right = _definite_band(gram, common, width)
        factor = cholesky_banded(band, lower=True)
        symmetric = left is right and not common
        if left is not right:
            # GMM's rows come in the covariates' units of measurement.
            basis, triangle = np.linalg.qr(left.T)
            left, right = basis.T, triangle @ right
        left, right = np.vstack([left, added_left]), np.vstack([right, added_right])
        of_left = _solve(factor, left.T)
        of_right = of_left if symmetric else _solve(factor, right.T)
        still_working()
        before, values, after = np.linalg.svd(np.eye(len(left)) - right @ of_left, hermitian=symmetric)
        still_working()

        # The equations send B⁻¹L'v to σ·L'u for each singular triple, and that is what must vanish.
        small = np.flatnonzero(values < 1e-4)
        images = values[small] * np.linalg.norm(left.T @ before[:, small], axis=0)
        null = small[images <= _SINGULAR * np.linalg.norm(of_left @ after[small].T, axis=0)]
        kept = np.setdiff1d(np.arange(len(values)), null)
        redundant = np.linalg.qr(of_left @ after[null].T)[0]
        unreached = np.linalg.qr(of_right @ before[:, null])[0]

        # Woodbury's formula gives some generalised inverse. Projecting on both sides gives the shortest.
        outer = np.hstack([of_left @ (after[kept].T / values[kept]), -_solve(factor, unreached)])
        inner = of_right @ before[:, kept]
        inner = np.hstack([inner - unreached @ (unreached.T @ inner), unreached])
        along = _solve(factor, redundant) + inner @ (outer.T @ redundant)
        return cls(factor, np.hstack([outer, -redundant]), np.hstack([inner, along]), redundant)

    def times(self, values: FloatArray, transposed: bool = False) -> FloatArray:
        outer, inner = (self.inner, self.outer) if transposed else (self.outer, self.inner)
        return _solve(self.factor, values) + outer @ (inner.T @ values)

    def entries(self, first: IntArray, second: IntArray) -> FloatArray:
        found = _band_of_inverse(self.factor)[np.abs(first - second), np.minimum(first, second)]
        for start in range(0, len(first), len(self.outer)):
            some = slice(start, start + len(self.outer))
            found[some] += np.einsum("nk,nk->n", self.outer[first[some]], self.inner[second[some]])
        return found


def _definite_band(gram: "csr_array", common: int, width: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """A positive definite band B (width + 1, r), and L and R of few rows, with `gram` = B − L'R."""
    from scipy.sparse.csgraph import connected_components

    size, periods = gram.shape[0], gram[common:, common:]
    band = np.zeros((width + 1, size))
    band[0, :common] = 1.0
    for lag in range(width + 1):
        band[lag, common : size - lag] = periods.diagonal(lag)
    # Differences leave the level of each linked run of periods free, so one period of each is pinned.
    pinned = np.empty(0, np.int64)
    if not _is_definite(band):
        runs = connected_components(periods != 0, directed=False)[1]
        pinned = common + np.unique(runs, return_index=True)[1]
        band[0, pinned] += 1.0
    pins = (pinned[:, None] == np.arange(size)).astype(np.float64)

    picks, border = np.eye(common, size), gram[:common].toarray()
    border[:, :common] = (border[:, :common] - np.eye(common)) / 2
    return band, np.vstack([pins, picks, -border]), np.vstack([pins, -border, picks])


def _is_definite(band: FloatArray) -> bool:
    from scipy.linalg import cholesky_banded

    try:
        return bool(cholesky_banded(band, lower=True)[0].min() ** 2 > 100 * _SINGULAR)
    except np.linalg.LinAlgError:
        return False


def _solve(factor: FloatArray, values: FloatArray) -> FloatArray:
    from scipy.linalg import cho_solve_banded

    return cho_solve_banded((factor, True), values, check_finite=False) if values.size else values


def _band_of_inverse(factor: FloatArray) -> FloatArray:
    """The entries of B⁻¹ within B's own band, stored like `factor`, by Takahashi's recursion."""
    width, size = factor.shape
    if width == 1:
        return factor**-2
    band, window = np.empty((width, size)), np.zeros((width, width))
    ratios = factor[1:] / factor[0]
    for column in reversed(range(size)):
        window[1:, 1:] = window[:-1, :-1]
        window[0, 1:] = window[1:, 0] = -window[1:, 1:] @ ratios[:, column]
        window[0, 0] = factor[0, column] ** -2 - window[0, 1:] @ ratios[:, column]
        band[:, column] = window[0]
    return band
