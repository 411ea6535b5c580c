"""Hypotheses θ'B = 0 about the groups, and the lines along which testing them moves the slopes."""

from dataclasses import dataclass

import numpy as np

from selcore._arrays import FloatArray, IntArray
from selcore.errors import SelcoreError
from selcore.estimation.estimates import UnitEstimates


def group_weights(metric: FloatArray, labels: IntArray, k: int) -> FloatArray:
    """(N, p, p) w_i, such that a group's slopes are Σ w_i β̂_i. Zero for units labelled -1."""
    weights = np.zeros_like(metric)
    for group in range(k):
        members = labels == group
        total = metric[members].sum(axis=0)
        spread = np.sqrt(np.diag(total))
        outer = np.outer(spread, spread)
        weights[members] = (np.linalg.inv(total / outer) / outer) @ metric[members]
    return weights


@dataclass(frozen=True, eq=False)
class Contrast:
    """A contrast in standard units. The slopes B̂ + basis·(z − standardised) have the standardised value z.

    Attributes:
        estimate: (q,) θ'B̂.
        factor: (q, q) L, the Cholesky factor of θ'Ξθ.
        standardised: (q,) D = L⁻¹θ'B̂.
        basis: (N, p, q) ΞθL⁻ᵀ.
    """

    estimate: FloatArray
    factor: FloatArray
    standardised: FloatArray
    basis: FloatArray

    @classmethod
    def of(
        cls,
        estimates: UnitEstimates,
        weights: FloatArray,
        labels: IntArray,
        combination: FloatArray,
        covariate: int | None,
    ) -> "Contrast":
        """Combine the groups' slopes by each row of `combination` (rows, K), for one covariate or all."""
        signs = np.where(labels[:, None] >= 0, combination.T[labels], 0.0)
        picked = weights if covariate is None else weights[:, covariate : covariate + 1]
        contrast = np.einsum("ir,ija->iarj", signs, picked).reshape(*estimates.slopes.shape, -1)
        moved = estimates.covariance_times(contrast)
        flat = contrast.reshape(estimates.slopes.size, -1)
        variance = flat.T @ moved.reshape(flat.shape)
        try:
            factor = np.linalg.cholesky(variance)
        except np.linalg.LinAlgError:
            raise SelcoreError(
                "The slopes under test have a singular covariance, so no test exists. "
                "Check for units that the model fits perfectly, or use fewer groups or covariates."
            ) from None
        spread = np.diag(factor)
        inverse = np.linalg.inv(factor / spread[:, None]) / spread
        estimate = estimates.slopes.ravel() @ flat
        return cls(estimate, factor, inverse @ estimate, moved @ inverse.T)

    @property
    def df(self) -> int:
        return len(self.estimate)

    @property
    def observed(self) -> float:
        """ξ at the data: √W, with its sign if the contrast is one number."""
        return float(self.standardised[0] if self.df == 1 else np.linalg.norm(self.standardised))

    @property
    def direction(self) -> FloatArray:
        """(q,) ψ at the data."""
        if self.df == 1 or self.observed == 0:
            return np.eye(self.df)[0]
        return self.standardised / self.observed

    @property
    def scale(self) -> float:
        """The factor from ξ to the paper's φ, or to κ if the contrast is one number."""
        return float(self.factor[0, 0] if self.df == 1 else np.linalg.norm(self.basis @ self.direction))

    def lines(self, directions: FloatArray) -> FloatArray:
        """(M, 2, q) the change in z at ξ = `observed`, and per unit of ξ, for (M, q) unit vectors."""
        return np.stack([directions * self.observed - self.standardised, directions], axis=1)


def draw_directions(contrast: Contrast, count: int, seed: int) -> FloatArray:
    """(count, q) the observed direction, then uniform ones that do not depend on the data."""
    # The stream is keyed apart from those of the starts, which use [seed, K].
    normal = np.random.default_rng([seed, 0, 1]).standard_normal((count - 1, contrast.df))
    return np.vstack([contrast.direction, normal / np.linalg.norm(normal, axis=1, keepdims=True)])
