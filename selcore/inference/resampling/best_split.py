"""The largest between-group sum of squares that k-means finds in each of many draws.

The selection rule's kernel also follows a line, and keeps every partition that it meets. This one needs
only the objective, which makes it several times faster.
"""

import math
from dataclasses import dataclass

import numpy as np

from selcore._arrays import FloatArray, IntArray
from selcore._compiled import kernel

_inner = kernel(error_model="numpy", fastmath=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
_BLOCK = 512
_MOST_STEPS = 300
_SINGULAR = 1e-13


@dataclass(frozen=True, eq=False)
class Splitter:
    """K-means on one set of units, in coordinates where their mean metric is the identity.

    Attributes:
        packed: (p(p + 1)/2, N) the lower triangles of the metrics.
        candidates: the units at which a centre may start, in an order that ids do not change.
    """

    packed: FloatArray
    whitener: FloatArray
    candidates: IntArray

    @classmethod
    def of(cls, metric: FloatArray, candidates: IntArray) -> "Splitter":
        whitener = np.linalg.cholesky(metric.mean(axis=0))
        spread = np.diag(whitener)
        inverse = np.linalg.inv(whitener / spread[:, None]) / spread
        below, beside = np.tril_indices(len(whitener))
        packed = (inverse @ metric @ inverse.T)[:, below, beside].T
        return cls(np.ascontiguousarray(packed), whitener, np.ascontiguousarray(candidates))

    def step_cost(self, k: int) -> int:
        """Operations in one step of one start."""
        return k * (len(self.packed) + len(self.whitener)) * self.packed.shape[1]

    def best(
        self, slopes: FloatArray, k: int, starts: int, rng: np.random.Generator, tolerance: float = 0.0
    ) -> FloatArray:
        """(draws,) for `slopes` (draws, N, p). A start ends once a step gains under `tolerance` of it."""
        found = np.zeros(len(slopes))
        if k > 1:
            points = np.ascontiguousarray(self.whitener.T @ slopes.mT)
            _best(
                self.packed, points, self.candidates, rng.random((len(slopes), starts, k)), tolerance, found
            )
        return found


@_inner
def _centre(sums: FloatArray, factor: FloatArray, centre: FloatArray) -> float:
    """Solve for a group's centre, and return what it explains. Directions without information stay at 0."""
    p, at, explained = len(centre), 0, 0.0
    for a in range(p):
        for b in range(a + 1):
            rest = sums[at]
            for c in range(b):
                rest -= factor[a, c] * factor[b, c]
            if a == b:
                # Sums are updated as units come and go, so an emptied group is left with rounding.
                factor[a, a] = 1.0 / math.sqrt(rest) if rest > _SINGULAR * (1.0 + sums[at]) else 0.0
            else:
                factor[a, b] = rest * factor[b, b]
            at += 1
    for a in range(p):
        rest = sums[at + a]
        for c in range(a):
            rest -= factor[a, c] * centre[c]
        centre[a] = rest * factor[a, a]
        explained += centre[a] * centre[a]
    for a in range(p - 1, -1, -1):
        centre[a] *= factor[a, a]
        for c in range(a):
            centre[c] -= factor[a, c] * centre[a]
    return explained


@_inner
def _load(features: FloatArray, point: FloatArray, spreads: FloatArray) -> None:
    """Centre `point` (p, N) on its pooled value, and write the scores A_iβ_i and each β_i'A_iβ_i."""
    p, n = point.shape
    first = len(features) - p
    for centred in range(2):
        features[first:] = 0.0
        at = 0
        for a in range(p):
            for b in range(a + 1):
                for i in range(n):
                    features[first + a, i] += features[at, i] * point[b, i]
                if a != b:
                    for i in range(n):
                        features[first + b, i] += features[at, i] * point[a, i]
                at += 1
        if not centred:
            for a in range(p):
                total = 0.0
                for i in range(n):
                    total += features[first + a, i]
                for i in range(n):
                    point[a, i] -= total / n
    spreads[:] = 0.0
    for a in range(p):
        for i in range(n):
            spreads[i] += features[first + a, i] * point[a, i]


@_inner
def _assign(
    features: FloatArray, centres: FloatArray, weights: FloatArray, costs: FloatArray, nearest: IntArray
) -> None:
    """Each unit's nearest centre. Distances are linear in the features, and relative to the first."""
    k, p = centres.shape
    for group in range(k):
        at = 0
        for a in range(p):
            for b in range(a + 1):
                weights[group, at] = (1.0 if a == b else 2.0) * centres[group, a] * centres[group, b]
                at += 1
        for a in range(p):
            weights[group, at + a] = -2.0 * centres[group, a]
    cost, least = costs[0], costs[1]
    for begin in range(0, len(nearest), _BLOCK):
        chosen = nearest[begin : begin + _BLOCK]
        for i in range(len(chosen)):
            chosen[i], least[i] = 0, 0.0
        for group in range(1, k):
            for i in range(len(chosen)):
                cost[i] = 0.0
            for feature in range(len(features)):
                weight, values = weights[group, feature] - weights[0, feature], features[feature, begin:]
                for i in range(len(chosen)):
                    cost[i] += weight * values[i]
            for i in range(len(chosen)):
                nearer = cost[i] < least[i]
                least[i] = cost[i] if nearer else least[i]
                chosen[i] = group if nearer else chosen[i]


@_inner
def _regroup(features: FloatArray, nearest: IntArray, labels: IntArray, sums: FloatArray, fresh: bool) -> int:
    """Bring `labels` and the groups' `sums` up to `nearest`, and count the units that moved."""
    if fresh:
        for group in range(len(sums)):
            for feature in range(len(features)):
                total = 0.0
                for i in range(len(labels)):
                    value = features[feature, i]
                    total += value if nearest[i] == group else 0.0
                sums[group, feature] = total
        for i in range(len(labels)):
            labels[i] = nearest[i]
        return len(labels)
    moved = 0
    for i in range(len(labels)):
        if labels[i] != nearest[i]:
            for feature in range(len(features)):
                sums[labels[i], feature] -= features[feature, i]
                sums[nearest[i], feature] += features[feature, i]
            labels[i] = nearest[i]
            moved += 1
    return moved


@kernel(error_model="numpy")
def _best(
    packed: FloatArray,
    points: FloatArray,
    candidates: IntArray,
    uniforms: FloatArray,
    tolerance: float,
    found: FloatArray,
) -> None:
    """Every other start favours outlying units, since the best partition often sets one apart."""
    (_, p, n), (_, starts, k) = points.shape, uniforms.shape
    features = np.empty((len(packed) + p, n))
    for feature in range(len(packed)):
        for i in range(n):
            features[feature, i] = packed[feature, i]
    spreads, running, costs = np.empty(n), np.empty(len(candidates)), np.empty((2, _BLOCK))
    labels, nearest = np.empty(n, np.int64), np.empty(n, np.int64)
    sums, weights = np.empty((k, len(features))), np.empty((k, len(features)))
    centres, factor = np.empty((k, p)), np.empty((p, p))
    for draw in range(len(points)):
        _load(features, points[draw], spreads)
        total, farthest = 0.0, candidates[0]
        for place, unit in enumerate(candidates):
            total += spreads[unit]
            running[place] = total
            farthest = unit if spreads[unit] > spreads[farthest] else farthest
        for start in range(starts):
            for group in range(k):
                uniform = uniforms[draw, start, group]
                place = int(uniform * len(candidates))
                if start % 2 == 0:
                    place = 0
                    while place < len(candidates) - 1 and running[place] <= uniform * total:
                        place += 1
                unit = farthest if start == 0 and group == 1 else candidates[place]
                for a in range(p):
                    centres[group, a] = 0.0 if start % 2 == 0 and group == 0 else points[draw, a, unit]
            explained = 0.0
            for step in range(_MOST_STEPS):
                _assign(features, centres, weights, costs, nearest)
                if not _regroup(features, nearest, labels, sums, step == 0):
                    break
                before, explained = explained, 0.0
                for group in range(k):
                    explained += _centre(sums[group], factor, centres[group])
                if explained - before <= tolerance * explained:
                    break
            found[draw] = max(found[draw], explained)
