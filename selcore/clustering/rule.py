"""The selection rule: the whole map from unit slopes to a partition, fixed before the slopes are seen."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from selcore._arrays import FloatArray, IntArray
from selcore.clustering.replay import FAILED, Graph, Starts, new_graph, replay
from selcore.clustering.step import LabelArray, Space, new_space
from selcore.estimation.estimates import UnitEstimates

Criterion = Literal["log", "liu"]

_NO_TARGET = np.empty(0, np.int8)
_NO_INTERVALS = np.empty((0, 2))
# Log determinants closer than this differ by rounding alone.
_ORDER_TIE = 1e-9


def default_starts(n_units: int) -> int:
    """50 starts up to 2,000 units, then fewer, down to 10. A rule in N alone keeps the tests valid."""
    return min(50, max(10, 100_000 // n_units))


def ordered_units(estimates: UnitEstimates, among: IntArray) -> IntArray:
    """Rank units by their regressors, so that neither ids nor scales matter. Ties keep their order."""
    keys = estimates.order_key[among]
    by_key = np.argsort(keys, kind="stable")
    tier = np.concatenate([[0], np.cumsum(np.diff(keys[by_key]) > _ORDER_TIE)])
    return among[by_key[np.lexsort((by_key, tier))]]


def draw_starts(n_units: int, k: int, count: int, seed: int) -> IntArray:
    """(count, k) distinct positions. A start depends neither on `count` nor on other K being tried."""
    if k == 1:
        return np.zeros((1, 1), np.int64)
    uniform = np.random.default_rng([seed, k]).random((count, k))
    picks = (uniform * (n_units - np.arange(k))).astype(np.int64)
    # Pick j is a rank among the units that the earlier picks left over.
    for j in range(k - 2, -1, -1):
        picks[:, j + 1 :] += picks[:, j + 1 :] >= picks[:, j : j + 1]
    return picks


@dataclass(frozen=True)
class Penalty:
    """The information criterion for K: s² + λK ("liu") or log s² + λK ("log")."""

    criterion: Criterion
    residual_ss: float
    observations: float
    per_group: float

    @classmethod
    def of(cls, criterion: Criterion, residual_ss: FloatArray, periods: FloatArray) -> "Penalty":
        length = float(periods.mean())
        per_group = 1 / (5 * np.log(length) * length**0.125)
        return cls(criterion, float(residual_ss.sum()), float(periods.sum()), per_group)

    def value(self, score: float) -> float:
        """The criterion itself, from the score by which starts are compared."""
        variance = score / self.observations
        return float(np.log(variance)) if self.criterion == "log" else variance


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a rule selects: 0-based labels of `Rule.units`, largest group first, and each K's best score."""

    labels: LabelArray
    k: int
    scores: dict[int, float]


@dataclass(frozen=True, eq=False)
class Rule:
    """K-means with fixed starts on some of the units.

    The kernels work in coordinates where the mean metric is the identity and the pooled slope is zero.
    That changes no distance, and makes rounding error independent of the units of measurement.
    """

    units: IntArray
    starts: Starts
    penalty: Penalty | None
    metric: FloatArray
    whitener: FloatArray
    pooled: FloatArray

    @classmethod
    def of(
        cls, estimates: UnitEstimates, units: IntArray, seeds: list[IntArray], penalty: Penalty | None = None
    ) -> "Rule":
        """`seeds` holds a (starts, K) array of positions in `units` for each K to try, in rising order."""
        metric = estimates.metric[units]
        whitener = np.linalg.cholesky(metric.mean(axis=0))
        spread = np.diag(whitener)
        inverse = np.linalg.inv(whitener / spread[:, None]) / spread
        metric = inverse @ metric @ inverse.T
        pooled = np.einsum("iab,ib->a", metric, estimates.slopes[units] @ whitener) / len(units)

        max_groups = seeds[-1].shape[1]
        sizes = np.concatenate([np.full(len(block), block.shape[1], np.int64) for block in seeds])
        padded = np.zeros((len(sizes), max_groups), np.int64)
        for block in seeds:
            padded[sizes == block.shape[1], : block.shape[1]] = block
        counts = np.arange(max_groups + 1.0)
        scale, added, offset = np.ones_like(counts), np.zeros_like(counts), 0.0
        if penalty is not None:
            offset = penalty.residual_ss
            if penalty.criterion == "log":
                scale = np.exp(penalty.per_group * counts)
            else:
                added = penalty.observations * penalty.per_group * counts
        starts = Starts(padded, sizes, scale, added, offset, _unit_keys(len(units)))
        return cls(units, starts, penalty, metric, whitener, pooled)

    @property
    def step_cost(self) -> int:
        """Operations charged for comparing one centre with all units, overhead included."""
        p = len(self.pooled)
        return (len(self.units) + 64) * (p * (p + 1) // 2 + 2 * p + 8)

    def space(self, slopes: FloatArray, direction: FloatArray | None = None) -> Space:
        """The line slopes + t·direction, both (all units, p), in the kernels' coordinates."""
        origin = slopes[self.units] @ self.whitener - self.pooled
        moving = np.zeros_like(origin) if direction is None else direction[self.units] @ self.whitener
        return new_space(self.metric, origin, moving, self.starts.units.shape[1])

    def select(self, slopes: FloatArray) -> Outcome | None:
        """Apply the rule to (all units, p) slopes. None if every start fails."""
        space = self.space(slopes)
        scores = self.scores(space)
        winner = int(np.argmin(scores))
        if np.isinf(scores[winner]):
            return None
        graph, final = self.trace(space, winner)
        labels, k = graph.members[final], int(self.starts.sizes[winner])
        _, first, counts = np.unique(labels, return_index=True, return_counts=True)
        number = np.argsort(np.lexsort((first, -counts))).astype(np.int8)
        sizes = self.starts.sizes
        best = {size: float(scores[sizes == size].min()) for size in dict.fromkeys(sizes.tolist())}
        return Outcome(number[labels], k, best)

    def scores(self, space: Space) -> FloatArray:
        """Each start's score at t = 0, infinite if it fails."""
        graph = new_graph(self.starts, len(self.pooled), spare=16 * len(self.starts.sizes))
        outcomes = _run_at_origin(space, self.starts, graph)
        return np.where(outcomes[:, 4] == FAILED, np.inf, outcomes[:, 0])

    def trace(self, space: Space, start: int) -> tuple[Graph, int]:
        """One start's steps at t = 0, as the nodes of a recording graph, and its final node or FAILED."""
        only = slice(start, start + 1)
        single = self.starts._replace(units=self.starts.units[only], sizes=self.starts.sizes[only])
        graph = new_graph(single, len(self.pooled), spare=0, record=True)
        final = int(_run_at_origin(space, single, graph)[0, 4])
        k = single.sizes[0]
        graph.members[0] = -1
        graph.members[0, single.units[0, :k]] = np.arange(k)
        return graph, final


def _run_at_origin(space: Space, starts: Starts, graph: Graph) -> FloatArray:
    outcomes = np.zeros((len(starts.sizes), 5))
    replay(space, starts, graph, _NO_TARGET, 0.0, 0.0, 0.0, 0, outcomes, _NO_INTERVALS)
    return outcomes


@lru_cache(maxsize=8)
def _unit_keys(n_units: int) -> IntArray:
    return np.random.default_rng(0).integers(-(2**63), 2**63 - 1, n_units, np.int64)
