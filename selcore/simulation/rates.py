"""A share of simulated panels, with its Monte Carlo error."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


@dataclass(frozen=True)
class Rate:
    """`hits` among `cases`. With no cases, every figure is NaN."""

    hits: int
    cases: int

    @classmethod
    def of(cls, outcomes: ArrayLike) -> "Rate":
        """The rate of True in a list of outcomes."""
        return cls(int(np.count_nonzero(outcomes)), int(np.size(outcomes)))

    @property
    def value(self) -> float:
        return self.hits / self.cases if self.cases else math.nan

    @property
    def std_error(self) -> float:
        """The binomial standard error. At 0 or 1 it is that of half a case, so that it is never zero."""
        if not self.cases:
            return math.nan
        share = min(max(self.hits, 0.5), self.cases - 0.5) / self.cases
        return math.sqrt(share * (1 - share) / self.cases)

    @property
    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's exact 95% interval."""
        if not self.cases:
            return math.nan, math.nan
        hits, misses = self.hits, self.cases - self.hits
        low = special.betaincinv(hits, misses + 1, 0.025) if hits else 0.0
        high = special.betaincinv(hits + 1, misses, 0.975) if misses else 1.0
        return float(low), float(high)

    def columns(self, name: str) -> dict[str, float]:
        """The rate, its standard error and its interval, as columns of a table."""
        low, high = self.interval
        return {name: self.value, f"{name}_se": self.std_error, f"{name}_low": low, f"{name}_high": high}
