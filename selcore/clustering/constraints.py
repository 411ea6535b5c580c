"""Where on each of many lines a given list of Lloyd steps comes out as recorded."""

import math
from typing import Any, NamedTuple

import numpy as np

from selcore._arrays import FloatArray, IntArray
from selcore.clustering.step import (
    LabelArray,
    Space,
    count_members,
    group_centre,
    inner_kernel,
    kernel,
    load_costs,
    load_features,
    load_labels,
    load_weights,
)


class Steps(NamedTuple):
    """Lloyd steps to preserve. The first `finals` are fixed points, and the first of those must win."""

    members: LabelArray  # (steps, N) whose mean each centre is; -1 for units in none, as at a start
    choices: LabelArray  # (steps, N) the centre that each unit must pick
    sizes: IntArray  # (steps,) K
    finals: int
    scale: FloatArray  # these three as in Starts
    penalty: FloatArray
    offset: float


@inner_kernel
def _require(value: float, slope: float, curvature: float, cuts: FloatArray, count: int) -> int:
    """Impose value + slope·t + curvature·t² ≥ 0.

    `cuts[0]` is the feasible range and `cuts[1:count]` are holes in it. Returns the new count.
    """
    discriminant = slope * slope - 4.0 * curvature * value
    if discriminant <= 0.0:
        if curvature < 0.0 or value < 0.0:
            cuts[0, 1] = cuts[0, 0]
        return count
    half = -0.5 * (slope + math.copysign(math.sqrt(discriminant), slope))
    near = value / half
    far = half / curvature if abs(curvature) > 1e-100 * abs(half) else math.copysign(1e100, half)
    low, high = min(near, far), max(near, far)
    if curvature < -1e-100 * abs(half):
        cuts[0, 0], cuts[0, 1] = max(cuts[0, 0], low), min(cuts[0, 1], high)
    elif low <= cuts[0, 0]:
        cuts[0, 0] = max(cuts[0, 0], high)
    elif high >= cuts[0, 1]:
        cuts[0, 1] = min(cuts[0, 1], low)
    else:
        # Holes are kept sorted and disjoint, which keeps them few.
        kept = 1
        for hole in range(1, count):
            if cuts[hole, 1] < low or cuts[hole, 0] > high:
                cuts[kept, 0], cuts[kept, 1] = cuts[hole, 0], cuts[hole, 1]
                kept += 1
            else:
                low, high = min(low, cuts[hole, 0]), max(high, cuts[hole, 1])
        count = kept + 1
        while kept > 1 and cuts[kept - 1, 0] > low:
            cuts[kept, 0], cuts[kept, 1] = cuts[kept - 1, 0], cuts[kept - 1, 1]
            kept -= 1
        cuts[kept, 0], cuts[kept, 1] = low, high
    return count


@kernel
def feasible_intervals(
    space: Space, steps: Steps, centres: FloatArray, cuts: FloatArray, intervals: FloatArray
) -> int:
    """Write the intervals within `cuts[0]` on which every step holds, and return their count.

    `centres` (K_max, 2, p) and the rest of `cuts` are scratch; `cuts` has a row for every inequality.
    """
    total = load_features(space)
    costs, n, width = space.costs, space.line.shape[1], space.labels.shape[1]
    # Numba would take a plain 1 for a type of its own, and compile `_require` twice.
    count: Any = np.int64(1)
    best = (0.0, 0.0, 0.0)
    sole = np.empty(centres.shape[0], np.int64)
    for step in range(steps.sizes.shape[0]):
        k = steps.sizes[step]
        load_labels(space, steps.members[step])
        constant, linear, quadratic = total
        for group in range(k):
            sole[group] = count_members(space, group, n)[1]
            share = group_centre(space, group, centres[group])
            constant, linear, quadratic = constant - share[0], linear - share[1], quadratic - share[2]
        if step < steps.finals:
            scale = steps.scale[k]
            score = (scale * (steps.offset + constant) + steps.penalty[k], scale * linear, scale * quadratic)
            if step == 0:
                best = score
            count = _require(score[0] - best[0], score[1] - best[1], score[2] - best[2], cuts, count)

        load_weights(space, centres, k, np.float64(0.0))
        for block in range(space.labels.shape[0]):
            load_costs(space, block, k, sole)
            for i in range(min(width, n - block * width)):
                own = steps.choices[step, block * width + i]
                for group in range(k):
                    if group != own:
                        count = _require(
                            costs[group, 0, i] - costs[own, 0, i],
                            costs[group, 1, i] - costs[own, 1, i],
                            costs[group, 2, i] - costs[own, 2, i],
                            cuts,
                            count,
                        )
                if cuts[0, 0] >= cuts[0, 1]:
                    return 0

    found, low = 0, cuts[0, 0]
    for hole in range(1, count + 1):
        high = min(cuts[hole, 0], cuts[0, 1]) if hole < count else cuts[0, 1]
        if low < high:
            intervals[found, 0], intervals[found, 1] = low, high
            found += 1
        if hole < count:
            low = max(low, cuts[hole, 1])
    return found
