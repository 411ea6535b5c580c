"""The resampled law of a statistic, drawn only as far as a question needs."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import special

from selcore._arrays import FloatArray
from selcore._progress import report_progress
from selcore.inference.resampling.noise import Draws, Noises

DRAWS = 1999
_FEWEST_DRAWS = 399
# Besag and Clifford's rule: after this many exceedances the p-value is clearly large, and known to about 14%.
_EXCEEDANCES = 50
_OPERATIONS = 1e11
_BATCH, _BATCH_VALUES = 100, 250_000
# A draw that repeats the data must count as a tie, whatever rounding does.
_TIE = 1 - 1e-9

Statistic = Callable[[Draws, np.random.Generator], FloatArray]


class Resampled(NamedTuple):
    """A p-value. At its floor no draw reached the data, and the true value may be far smaller."""

    p: float
    at_floor: bool


def affordable_draws(cost: float) -> int:
    """Fewer draws for huge panels, by a count of operations, so that results repeat."""
    return int(min(DRAWS, max(_FEWEST_DRAWS, _OPERATIONS // cost)))


@dataclass(eq=False)
class NullLaw:
    """`statistic` under each way to resample. A batch depends only on `key`, its kind and its number."""

    noises: Noises
    statistic: Statistic
    key: tuple[int, ...]
    covariates: int
    draws: int = DRAWS
    _batches: dict[tuple[str, int], FloatArray] = field(default_factory=dict)

    @property
    def floor(self) -> float:
        """The smallest p-value that the draws can give."""
        return 1 / (1 + self.draws)

    def values(self, kind: str, count: int | None = None) -> FloatArray:
        """The first `count` draws of one kind, or all."""
        count = min(count or self.draws, self.draws)
        return np.concatenate([self._batch(kind, at) for at in range(-(-count // self._size))])[:count]

    def p_value(self, observed: float) -> Resampled:
        """The largest p-value of any kind."""
        return max(self.p_value_of(kind, observed) for kind in self.noises.kinds)

    def p_value_of(self, kind: str, observed: float) -> Resampled:
        exceeded = 0
        for number, first in enumerate(range(0, self.draws, self._size)):
            hits = np.flatnonzero(~(self._batch(kind, number)[: self.draws - first] < observed * _TIE))
            if exceeded + len(hits) >= _EXCEEDANCES:
                return Resampled(_EXCEEDANCES / float(first + hits[_EXCEEDANCES - exceeded - 1] + 1), False)
            exceeded += len(hits)
        return Resampled((1 + exceeded) / (1 + self.draws), exceeded == 0)

    def critical_value(self, alpha: float, count: int | None = None) -> float:
        """What the statistic exceeds with probability at most `alpha` under every kind."""
        count = min(count or self.draws, self.draws)
        rank = math.floor(alpha * (count + 1) + 1e-9)
        found = []
        for kind in self.noises.kinds:
            values = np.sort(self.values(kind, count))
            # Beyond the last draw, the statistic's root is taken to have a normal tail.
            further = special.ndtri(1 / (count + 1)) - special.ndtri(alpha)
            found.append(
                values[-rank] if rank else (values[-1] ** 0.5 + further * np.sqrt(values).std()) ** 2
            )
        return float(max(found))

    @property
    def _size(self) -> int:
        return max(1, min(_BATCH, _BATCH_VALUES // (len(self.noises.order) * self.covariates)))

    def _batch(self, kind: str, number: int) -> FloatArray:
        if (kind, number) not in self._batches:
            report_progress(number * self._size / self.draws)
            rng = np.random.default_rng([*self.key, list(self.noises.kinds).index(kind), number])
            self._batches[kind, number] = self.statistic(self.noises.kinds[kind].draw(rng, self._size), rng)
        return self._batches[kind, number]
