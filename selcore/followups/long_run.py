"""Long-run effects β/(1 − Σρ), and their range over confidence regions for a group's slopes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from selcore._arrays import FloatArray

Interval = tuple[float, float]
EVERYTHING = (-math.inf, math.inf)


@dataclass(frozen=True, eq=False)
class LongRun:
    """One effect in one group: its `slopes` (p,), and which of them add up to β and to Σρ."""

    slopes: FloatArray
    terms: Sequence[int]
    lags: Sequence[int]

    @property
    def persistence(self) -> float:
        return float(self.slopes[list(self.lags)].sum())

    @property
    def estimate(self) -> float:
        """NaN if the outcome does not settle."""
        total = float(self.slopes[list(self.terms)].sum())
        return total / (1 - self.persistence) if self.persistence < 1 else math.nan

    def over_ellipsoids(self, shapes: Sequence[FloatArray]) -> Interval:
        """Fieller's interval, if the error is a sum of parts e_j with |v'e_j|² ≤ v'·shapes[j]·v.

        It is the whole line if the region holds Σρ = 1.
        """
        picks = np.zeros((2, len(self.slopes)))
        picks[0, self.terms], picks[1, self.lags] = 1.0, -1.0
        parts = [picks @ shape @ picks.T for shape in shapes]
        top, bottom = picks @ self.slopes + [0.0, 1.0]
        # Any shares that add up to 1 give an ellipse around the sum. These make it tight across the estimate.
        across = np.array([bottom, -top])
        sizes = [math.sqrt(max(across @ part @ across, 0.0)) for part in parts]
        shape = sum(part * sum(sizes) / size for part, size in zip(parts, sizes, strict=True) if size)
        assert isinstance(shape, np.ndarray)
        curvature, middle = bottom**2 - shape[1, 1], top * bottom - shape[0, 1]
        if not curvature > 0:
            return EVERYTHING
        reach = math.sqrt(max(middle**2 - curvature * (top**2 - shape[0, 0]), 0.0))
        return float((middle - reach) / curvature), float((middle + reach) / curvature)

    def over_box(self, ends: dict[int, Interval]) -> Interval:
        """The range when each slope lies between its `ends`."""
        top = [sum(ends[term][side] for term in self.terms) for side in (0, 1)]
        bottom = [1 - sum(ends[lag][side] for lag in self.lags) for side in (1, 0)]
        if not all(map(math.isfinite, top + bottom)) or bottom[0] <= 0 <= bottom[1]:
            return EVERYTHING
        corners = [above / below for above in top for below in bottom]
        return min(corners), max(corners)
