"""The confidence region for a difference between groups that holds however they were chosen."""

import math
from dataclasses import dataclass

import numpy as np

from selcore._arrays import FloatArray


@dataclass(frozen=True, eq=False)
class Region:
    """The differences d within `radius` of `estimate`, and within `reach` of zero.

    A length is √(d'M⁻¹d), for the `spread` M = A_g⁻¹ + A_h⁻¹.
    """

    estimate: FloatArray
    spread: FloatArray
    radius: float
    reach: float = math.inf

    def extent(self, weights: FloatArray) -> tuple[float, float]:
        """The least and the greatest value of weights'd."""
        factor = np.linalg.cholesky(self.spread)
        scales = np.diag(factor)
        centre = np.linalg.solve(factor / scales[:, None], self.estimate / scales)
        direction = factor.T @ weights
        length = float(np.linalg.norm(direction))
        if length == 0:
            return 0.0, 0.0
        return -length * self._farthest(centre, -direction / length), length * self._farthest(
            centre, direction / length
        )

    def _farthest(self, centre: FloatArray, direction: FloatArray) -> float:
        """How far the intersection of two balls goes in a direction: to the top of one, or to their rim."""
        along, distance = float(centre @ direction), float(np.linalg.norm(centre))
        if np.linalg.norm(centre + self.radius * direction) <= self.reach:
            return along + self.radius
        if np.linalg.norm(self.reach * direction - centre) <= self.radius:
            return self.reach
        rim = (self.reach**2 - self.radius**2 + distance**2) / (2 * distance)
        cosine = along / distance
        return rim * cosine + math.sqrt(max(self.reach**2 - rim**2, 0) * max(1 - cosine**2, 0))
