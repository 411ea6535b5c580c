"""One step of Lloyd's algorithm for points that move along a line, B(t) = origin + t·direction.

A unit's distance to a centre is, up to a term that all centres share, linear in the unit's *features*:
the distinct entries of A_i, then A_i·origin_i, then A_i·direction_i. Features are stored as
(blocks, features, units in a block), so that the inner loops vectorise and stay in cache.
Padding units have zero features and affect nothing.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from selcore import _compiled
from selcore._arrays import FloatArray, IntArray

# Serial kernels: Numba's thread pool can abort when two dashboard runs overlap.
_SERIAL: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
kernel = _compiled.kernel(**_SERIAL)
# These are called by kernels alone. Leaving out their Python wrappers shortens the first start.
_INNER: dict[str, Any] = _SERIAL | {"fastmath": True, "no_cpython_wrapper": True}
inner_kernel = _compiled.kernel(**_INNER)

LabelArray = NDArray[np.int8]

# A pivot below this share of the trace could be rounding error that the earlier pivots magnified.
_SINGULAR = 1e-7


class Space(NamedTuple):
    """The units on one line, and scratch memory for stepping through them."""

    metric: FloatArray  # (N, p(p + 1)/2): the lower triangles
    line: FloatArray  # (2, N, p): origin and direction
    features: FloatArray  # (blocks, F, block)
    labels: IntArray  # (blocks, block); -1 for a unit in no group
    weights: FloatArray  # (K, F, 3)
    costs: FloatArray  # (K + 1, 3, block): value, slope and curvature in t; the last row is the own centre's
    sums: FloatArray  # (F,)
    factor: FloatArray  # (p, p)


def new_space(metric: FloatArray, origin: FloatArray, direction: FloatArray, max_groups: int) -> Space:
    """Allocate a Space. The kernels fill its features with `load_features`."""
    n, p = origin.shape
    blocks = -(-n // 256)
    block = -(-n // (32 * blocks)) * 32
    n_features = p * (p + 1) // 2 + 2 * p
    return Space(
        metric,
        np.array([origin, direction]),
        np.zeros((blocks, n_features, block)),
        np.full((blocks, block), -1, np.int64),
        np.empty((max_groups, n_features, 3)),
        np.empty((max_groups + 1, 3, block)),
        np.empty(n_features),
        np.empty((p, p)),
    )


@inner_kernel
def load_features(space: Space) -> tuple[float, float, float]:
    """Compute the features of `space.line`. Returns Σ β_i(t)'A_i β_i(t) as a polynomial in t."""
    metric, line, features = space.metric, space.line, space.features
    n, p = line.shape[1], line.shape[2]
    width = features.shape[2]
    packed = p * (p + 1) // 2
    constant = linear = quadratic = 0.0
    for unit in range(n):
        block, i = unit // width, unit % width
        for feature in range(packed):
            features[block, feature, i] = metric[unit, feature]
        for a in range(p):
            at_origin = along = 0.0
            for b in range(p):
                entry = metric[unit, a * (a + 1) // 2 + b if b <= a else b * (b + 1) // 2 + a]
                at_origin += entry * line[0, unit, b]
                along += entry * line[1, unit, b]
            features[block, packed + a, i] = at_origin
            features[block, packed + p + a, i] = along
            constant += at_origin * line[0, unit, a]
            linear += 2.0 * along * line[0, unit, a]
            quadratic += along * line[1, unit, a]
    return constant, linear, quadratic


@inner_kernel
def load_labels(space: Space, labels: LabelArray) -> None:
    """Copy (N,) labels into the blocked layout."""
    width = space.labels.shape[1]
    for unit in range(labels.shape[0]):
        space.labels[unit // width, unit % width] = labels[unit]


@inner_kernel
def count_members(space: Space, group: int, n: int) -> tuple[int, int]:
    """A group's size among the first n units, and the unit that makes it up by itself, or -1."""
    labels = space.labels
    width = labels.shape[1]
    count = total = 0
    for block in range(labels.shape[0]):
        for i in range(min(width, n - block * width)):
            count += labels[block, i] == group
            total += block * width + i if labels[block, i] == group else 0
    return count, total if count == 1 else -1


@inner_kernel
def group_centre(space: Space, group: int, centre: FloatArray) -> tuple[float, float, float]:
    """Write the (2, p) origin and direction of a group's centre.

    Returns the group's share of the explained sum of squares, as a polynomial in t.
    """
    features, labels, sums, factor = space.features, space.labels, space.sums, space.factor
    p = factor.shape[0]
    for feature in range(features.shape[1]):
        total = 0.0
        for block in range(features.shape[0]):
            for i in range(features.shape[2]):
                value = features[block, feature, i]
                total += value if labels[block, i] == group else 0.0
        sums[feature] = total

    packed = 0
    for a in range(p):
        for b in range(a + 1):
            rest = sums[packed]
            packed += 1
            for c in range(b):
                rest -= factor[a, c] * factor[b, c]
            # The diagonal holds reciprocals, which saves divisions below.
            factor[a, b] = 1.0 / math.sqrt(max(rest, 1e-300)) if a == b else rest * factor[b, b]

    constant = linear = quadratic = 0.0
    for a in range(p):
        at_origin, along = sums[packed + a], sums[packed + p + a]
        for c in range(a):
            at_origin -= factor[a, c] * centre[0, c]
            along -= factor[a, c] * centre[1, c]
        centre[0, a], centre[1, a] = at_origin * factor[a, a], along * factor[a, a]
        constant += centre[0, a] * centre[0, a]
        linear += 2.0 * centre[0, a] * centre[1, a]
        quadratic += centre[1, a] * centre[1, a]
    for a in range(p - 1, -1, -1):
        centre[0, a] *= factor[a, a]
        centre[1, a] *= factor[a, a]
        for c in range(a):
            centre[0, c] -= factor[a, c] * centre[0, a]
            centre[1, c] -= factor[a, c] * centre[1, a]
    return constant, linear, quadratic


@inner_kernel
def centre_is_undetermined(space: Space) -> bool:
    """Whether the summed metric that `group_centre` last factorised is singular."""
    p = space.factor.shape[0]
    trace = 0.0
    for a in range(p):
        trace += space.sums[a * (a + 3) // 2]
    for a in range(p):
        if not _SINGULAR * trace * space.factor[a, a] ** 2 < 1.0:
            return True
    return trace <= 0.0


@inner_kernel
def load_weights(space: Space, centres: FloatArray, k: int, t: float) -> None:
    """Turn (K, 2, p) centres into feature weights for the value, slope and curvature of each distance.

    Distances are taken relative to the first centre, so that one needs no evaluation.
    """
    weights = space.weights
    p = centres.shape[2]
    packed = p * (p + 1) // 2
    for group in range(k):
        feature = 0
        for a in range(p):
            speed_a = centres[group, 1, a]
            place_a = centres[group, 0, a] + t * speed_a
            for b in range(a + 1):
                speed_b = centres[group, 1, b]
                place_b = centres[group, 0, b] + t * speed_b
                copies = 1.0 if a == b else 2.0
                weights[group, feature, 0] = copies * place_a * place_b
                weights[group, feature, 1] = copies * (place_a * speed_b + speed_a * place_b)
                weights[group, feature, 2] = copies * speed_a * speed_b
                feature += 1
            weights[group, packed + a, 0] = -2.0 * place_a
            weights[group, packed + a, 1] = -2.0 * speed_a
            weights[group, packed + a, 2] = 0.0
            weights[group, packed + p + a, 0] = -2.0 * place_a * t
            weights[group, packed + p + a, 1] = -2.0 * (place_a + speed_a * t)
            weights[group, packed + p + a, 2] = -2.0 * speed_a


@inner_kernel
def load_costs(space: Space, block: int, k: int, sole: IntArray) -> None:
    """Evaluate the weights for one block of units. `sole` (K,) holds each centre's sole member, or -1."""
    features, weights, costs = space.features, space.weights, space.costs
    width = features.shape[2]
    for group in range(k):
        for order in range(3):
            for i in range(width):
                costs[group, order, i] = 0.0
    for group in range(1, k):
        for feature in range(features.shape[1]):
            value = weights[group, feature, 0] - weights[0, feature, 0]
            slope = weights[group, feature, 1] - weights[0, feature, 1]
            curvature = weights[group, feature, 2] - weights[0, feature, 2]
            for i in range(width):
                entry = features[block, feature, i]
                costs[group, 0, i] += value * entry
                costs[group, 1, i] += slope * entry
                costs[group, 2, i] += curvature * entry
    # A unit that is its own centre never leaves it. With p = 1 other centres pass right through it,
    # and rounding would turn that double root into a sliver of S, or a hole in it.
    for group in range(k):
        if block * width <= sole[group] < (block + 1) * width:
            costs[group, 0, sole[group] - block * width] = -1e100


@inner_kernel
def crossing_rate(value: float, slope: float, curvature: float) -> float:
    """1/s for the first s > 0 at which value + slope·s + curvature·s² turns negative, given value ≥ 0.

    It is at most 0 if that never happens. Reciprocals avoid infinities and branches.
    """
    discriminant = slope * slope - 4.0 * curvature * value
    root = math.sqrt(max(discriminant, 0.0))
    above = root - slope if slope < 0.0 else -2.0 * curvature
    below = 2.0 * value if slope < 0.0 else slope + root
    return above / max(below, 1e-150) if discriminant > 0.0 else 0.0


@inner_kernel
def assign(space: Space, centres: FloatArray, sole: IntArray, k: int, t: float) -> float:
    """Label each unit with its nearest centre at t, the first on a tie.

    Returns the next t at which a label changes.
    """
    costs, labels = space.costs, space.labels
    own = costs.shape[0] - 1
    width = labels.shape[1]
    load_weights(space, centres, k, t)
    fastest = np.int64(0)
    for block in range(labels.shape[0]):
        load_costs(space, block, k, sole)
        best_value, best_slope, best_curvature = costs[own, 0], costs[own, 1], costs[own, 2]
        for i in range(width):
            labels[block, i] = 0
            best_value[i], best_slope[i], best_curvature[i] = costs[0, 0, i], 0.0, 0.0
        for group in range(1, k):
            value, slope, curvature = costs[group, 0], costs[group, 1], costs[group, 2]
            for i in range(width):
                if value[i] < best_value[i]:
                    best_value[i], best_slope[i], best_curvature[i] = value[i], slope[i], curvature[i]
                    labels[block, i] = group
        for group in range(k):
            for i in range(width):
                rate = crossing_rate(
                    costs[group, 0, i] - best_value[i],
                    costs[group, 1, i] - best_slope[i],
                    costs[group, 2, i] - best_curvature[i],
                )
                # Positive doubles order like their bits, and an integer maximum vectorises.
                fastest = max(fastest, np.float64(rate).view(np.int64))
    return t + 1.0 / max(np.int64(fastest).view(np.float64), 1e-150)
