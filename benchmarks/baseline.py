"""The method in plain NumPy, written straight from its definition.

It shares no code with selcore. The benchmark times it, and the tests check selcore against it.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import stats

Array = NDArray[np.float64]
Labels = NDArray[np.int64]
Intervals = list[tuple[float, float]]


def centres_of(points: Array, metric: Array, labels: Labels, k: int) -> Array:
    weighted = np.einsum("iab,ib->ia", metric, points)
    return np.array(
        [np.linalg.solve(metric[labels == g].sum(0), weighted[labels == g].sum(0)) for g in range(k)]
    )


def products(left: Array, metric: Array, right: Array) -> Array:
    """(N, K) left_ik' A_i right_ik."""
    return ((left @ metric) * right).sum(axis=2)


def lloyd(points: Array, metric: Array, start: Sequence[int]) -> tuple[list[Labels], float]:
    """The labels of every step, and the objective, which is infinite if the start fails."""
    k, centres, path = len(start), points[list(start)], []
    for _ in range(500):
        gaps = points[:, None] - centres
        distances = products(gaps, metric, gaps)
        path.append(distances.argmin(axis=1))
        if len(set(path[-1].tolist())) < k:
            break
        if len(path) > 1 and np.array_equal(path[-1], path[-2]):
            return path, float(distances.min(axis=1).sum())
        centres = centres_of(points, metric, path[-1], k)
    return path, math.inf


def best_start(points: Array, metric: Array, starts: Sequence[Sequence[int]]) -> tuple[Labels, float]:
    """The labels and the objective of the best start."""
    path, objective = min((lloyd(points, metric, start) for start in starts), key=lambda run: run[1])
    return path[-1], objective


def same_partition(first: Labels, second: Labels) -> bool:
    return len(set(zip(first.tolist(), second.tolist(), strict=True))) == len(set(first)) == len(set(second))


def pair_line(
    points: Array, metric: Array, covariance: Array, labels: Labels, pair: Sequence[int]
) -> tuple[Array, Array, float]:
    """B(ξ) = base + ξ·direction for the joint test of two groups, and the observed ξ."""
    contrast = np.zeros_like(metric)
    for group, sign in zip(pair, (1, -1), strict=True):
        members = labels == group
        contrast[members] = sign * metric[members] @ np.linalg.inv(metric[members].sum(0))
    difference = np.einsum("iaq,ia->q", contrast, points)
    moved = covariance @ contrast
    solved = np.linalg.solve(np.einsum("iaq,iar->qr", contrast, moved), difference)
    observed = math.sqrt(difference @ solved)
    return points - moved @ solved, moved @ solved / observed, observed


def _distances(base: Array, direction: Array, metric: Array, centres: tuple[Array, Array]) -> Array:
    """(3, N, K) each distance as a polynomial in ξ."""
    gap, speed = base[:, None] - centres[0], direction[:, None] - centres[1]
    return np.array(
        [products(gap, metric, gap), 2 * products(gap, metric, speed), products(speed, metric, speed)]
    )


def _margins(
    base: Array, direction: Array, metric: Array, start: Sequence[int], path: list[Labels]
) -> tuple[Array, Array]:
    """(3, inequalities) polynomials that must stay positive for the path to hold, and its objective."""
    centres, margins = (base[list(start)], direction[list(start)]), []
    for step, labels in enumerate(path):
        if step:
            centres = tuple(
                centres_of(part, metric, path[step - 1], len(start)) for part in (base, direction)
            )
        distances = _distances(base, direction, metric, centres)
        own = np.take_along_axis(distances, labels[None, :, None], axis=2)
        margins.append((distances - own)[:, labels[:, None] != np.arange(len(start))])
    return np.hstack(margins), own.sum(axis=(1, 2))


def _roots(polynomials: Array) -> Array:
    c, b, a = polynomials
    with np.errstate(all="ignore"):
        half = -(b + np.copysign(np.sqrt(b * b - 4 * a * c), b)) / 2
        roots = np.array([half / a, c / half])
    return np.sort(roots, axis=0)


def _solve(polynomials: Array) -> Intervals:
    """Where on [0, 1e5] all the polynomials are positive."""
    low, high = _roots(polynomials)
    real, opens_up = np.isfinite(low) & np.isfinite(high), polynomials[2] > 0
    first, last = low[real & ~opens_up].max(initial=0), high[real & ~opens_up].min(initial=1e5)
    holes = real & opens_up & (high > first) & (low < last)
    intervals = []
    for hole_low, hole_high in sorted(zip(low[holes], high[holes], strict=True)):
        if hole_low > first:
            intervals.append((first, hole_low))
        first = max(first, hole_high)
    return [*intervals, (first, last)] if first < last else intervals


def path_set(
    base: Array, direction: Array, metric: Array, start: Sequence[int], path: list[Labels]
) -> Intervals:
    """The ξ at which one start repeats its path."""
    return _solve(_margins(base, direction, metric, start, path)[0])


def partition_pieces(
    base: Array,
    direction: Array,
    metric: Array,
    starts: Sequence[Sequence[int]],
    labels: Labels,
    up_to: float,
) -> Iterator[tuple[float, float, bool]]:
    """Walk the set on which `labels` is a fixed point, yielding (low, high, in S) for each piece."""
    fixed = _solve(
        _margins(base, direction, metric, starts[0], [labels, labels])[0][
            :, len(labels) * (len(starts[0]) - 1) :
        ]
    )
    for position, end in fixed:
        runs: list = [None] * len(starts)
        while position < min(end, up_to):
            probe = position + 1e-9
            for index, start in enumerate(starts):
                if runs[index] is None or runs[index][0] < probe:
                    path, value = lloyd(base + probe * direction, metric, start)
                    margins, objective = _margins(base, direction, metric, start, path)
                    roots = _roots(margins)
                    runs[index] = (
                        roots[roots > probe].min(initial=end),
                        path[-1],
                        objective,
                        value < math.inf,
                    )
            reach = min(end, up_to, *(run[0] for run in runs))
            finished = [run for run in runs if run[3]]
            objectives = np.array([run[2] for run in finished]).reshape(-1, 3).T
            crossings = _roots((objectives[:, :, None] - objectives[:, None, :]).reshape(3, -1))
            cuts = np.unique([position, reach, *crossings[(crossings > probe) & (crossings < reach)]])
            for low, high in pairwise(cuts):
                values = np.polynomial.polynomial.polyval((low + high) / 2, objectives)
                yield low, high, bool(finished) and same_partition(finished[values.argmin()][1], labels)
            position = reach


def log_p_value(intervals: Intervals, observed: float, df: int) -> float:
    """log P(ξ ≥ observed | ξ in the intervals), for df = 2 exactly and otherwise short of the far tail."""

    def log_mass(pieces: Intervals) -> float:
        ends = np.array(pieces) ** 2
        tails = -ends / 2 if df == 2 else stats.chi2.logsf(ends, df)
        return float(np.logaddexp.reduce(tails[:, 0] + np.log(-np.expm1(tails[:, 1] - tails[:, 0]))))

    tail = [(max(low, observed), high) for low, high in intervals if high > observed]
    return log_mass(tail) - log_mass(intervals)
