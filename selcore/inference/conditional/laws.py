"""Log probabilities of intervals under the null laws, accurate far into the tails and for slivers."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from selcore._arrays import FloatArray

_NODES, _WEIGHTS = (part.tolist() for part in np.polynomial.legendre.leggauss(5))
# Below this relative difference, subtracting two tail areas loses digits and quadrature takes over.
_SLIVER = 0.01
_UNDERFLOW = 1e-280


class Law(Protocol):
    """A unimodal law whose log density falls at least as fast as a standard normal's."""

    @property
    def mode(self) -> float: ...

    def log_density(self, x: float) -> float: ...

    def log_tail(self, x: float, upper: bool) -> float: ...

    def decay(self, x: float) -> float:
        """The absolute slope of the log density."""


@dataclass(frozen=True)
class Normal:
    """N(mode, 1)."""

    mode: float = 0.0

    def log_density(self, x: float) -> float:
        return -0.5 * ((x - self.mode) ** 2 + math.log(2 * math.pi))

    def log_tail(self, x: float, upper: bool) -> float:
        return float(special.log_ndtr(self.mode - x if upper else x - self.mode))

    def decay(self, x: float) -> float:
        return abs(x - self.mode)


@dataclass(frozen=True)
class Chi:
    """The length of a standard normal vector with `df` entries."""

    df: int

    @property
    def mode(self) -> float:
        return math.sqrt(self.df - 1)

    def log_density(self, x: float) -> float:
        half = self.df / 2
        return float(special.xlogy(self.df - 1, x)) - x * x / 2 - (half - 1) * math.log(2) - math.lgamma(half)

    def log_tail(self, x: float, upper: bool) -> float:
        shape, z = self.df / 2, x * x / 2
        area = special.gammaincc(shape, z) if upper else special.gammainc(shape, z)
        if area > _UNDERFLOW:
            return math.log(area)
        if z == 0 or math.isinf(z):
            return -math.inf
        # Wherever the area underflows, the terms of its series fall geometrically.
        term = total = 1.0
        count = 0
        while abs(term) > 1e-17:
            count += 1
            term *= (shape - count) / z if upper else z / (shape + count)
            total += term
        power = shape - 1 if upper else shape
        return power * math.log(z) - z - math.lgamma(power + 1) + math.log(total)

    def decay(self, x: float) -> float:
        return abs(x - (self.df - 1) / x) if x > 0 else 0.0


def log_mass(law: Law, low: float, high: float) -> float:
    """log P(low < X < high)."""
    if not low < high:
        return -math.inf
    if low < law.mode < high:
        return log_add(log_mass(law, low, law.mode), log_mass(law, law.mode, high))
    upper = low >= law.mode
    near, far = (low, high) if upper else (high, low)
    outer = law.log_tail(near, upper)
    drop = outer - law.log_tail(far, upper)
    if drop > _SLIVER:
        return outer + math.log(-math.expm1(-drop))
    middle, radius = (low + high) / 2, (high - low) / 2
    peak = law.log_density(middle)
    heights = (math.exp(law.log_density(middle + radius * node) - peak) for node in _NODES)
    return peak + math.log(radius * sum(w * height for w, height in zip(_WEIGHTS, heights, strict=True)))


def log_add(first: float, second: float) -> float:
    """log(exp(first) + exp(second))."""
    high, low = max(first, second), min(first, second)
    return high if low == -math.inf else high + math.log1p(math.exp(low - high))


def log_sum(terms: list[float] | FloatArray) -> float:
    """log Σ exp(terms); -inf for no terms."""
    return float(np.logaddexp.reduce(terms)) if len(terms) else -math.inf


def distance_to_fall(law: Law, x: float, drop: float) -> float:
    """A distance from x, away from the mode, within which the log density falls by at least `drop`."""
    slope = law.decay(x)
    return 2 * drop / (slope + math.sqrt(slope * slope + 2 * drop))
