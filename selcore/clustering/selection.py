"""The event that a rule selects what it did, as a set of positions on a line."""

from dataclasses import dataclass

import numpy as np

from selcore._arrays import FloatArray
from selcore._lazy import lazy
from selcore.clustering.constraints import Steps, feasible_intervals
from selcore.clustering.replay import FAILED, MAX_STEPS, new_graph, replay
from selcore.clustering.rule import Outcome, Rule
from selcore.clustering.step import LabelArray

Interval = tuple[float, float]

_INTERVALS_PER_SWEEP = 256


@dataclass(frozen=True)
class Sweep:
    """The part of S between a sweep's beginning and `reached`, and the operations that it took."""

    inside: list[Interval]
    reached: float
    work: int


@dataclass(frozen=True, eq=False)
class Stage:
    """A rule with the slopes that it saw and what it made of them."""

    rule: Rule
    slopes: FloatArray
    outcome: Outcome

    @lazy
    def fixed_point(self) -> Steps:
        """The one step which says that the observed partition reproduces itself."""
        return self._steps([(self.outcome.labels, self.outcome.labels, self.outcome.k)], finals=1)

    @lazy
    def path(self) -> Steps:
        """Every step of every start, and which start won."""
        rule, space = self.rule, self.rule.space(self.slopes)
        scores = rule.scores(space)
        finals: dict[int, tuple[LabelArray, LabelArray, int]] = {}
        others: dict[tuple[str, int], tuple[LabelArray, LabelArray, int]] = {}
        for start in np.argsort(scores, kind="stable").tolist():
            graph, final = rule.trace(space, start)
            for node in range(min(graph.counters[0], MAX_STEPS)):
                step = (graph.members[node].copy(), graph.choices[node].copy(), rule.starts.sizes[start])
                if node == final != FAILED:
                    finals.setdefault(graph.hashes[node], step)
                else:
                    others.setdefault(("node", graph.hashes[node]) if node else ("start", start), step)
        return self._steps([*finals.values(), *others.values()], finals=len(finals))

    def _steps(self, steps: list[tuple[LabelArray, LabelArray, int]], finals: int) -> Steps:
        members, choices, sizes = zip(*steps, strict=True)
        starts = self.rule.starts
        return Steps(
            np.array(members),
            np.array(choices),
            np.array(sizes, np.int64),
            finals,
            starts.scale,
            starts.penalty,
            starts.offset,
        )

    def feasible(
        self, steps: Steps, anchor: FloatArray, basis: FloatArray, lines: FloatArray, within: Interval
    ) -> list[list[Interval]]:
        """For each line, the t in `within` at which `steps` hold.

        Line j is anchor + basis·(lines[j, 0] + t·lines[j, 1]), with shapes (N, p), (N, p, q), (M, 2, q).
        """
        rule = self.rule
        space = rule.space(anchor)
        origin = space.line[0].copy()
        moves = (rule.whitener.T @ basis[rule.units]).reshape(origin.size, -1).T
        centres = np.empty((rule.starts.units.shape[1], 2, origin.shape[1]))
        rows = int(steps.sizes.sum()) * len(origin) + 2
        cuts, intervals = np.empty((rows, 2)), np.empty((rows, 2))
        found = []
        for line in lines:
            np.matmul(line, moves, out=space.line.reshape(2, -1))
            space.line[0] += origin
            cuts[0] = within
            count = feasible_intervals(space, steps, centres, cuts, intervals)
            found.append([(low, high) for low, high in intervals[:count].tolist()])
        return found

    def sweep(
        self, origin: FloatArray, direction: FloatArray, span: Interval, enough: float, budget: float
    ) -> Sweep:
        """Find where in `span` the rule selects the observed partition from origin + t·direction.

        It may stop short: once it has found a length `enough` of S, or used `budget` operations.
        """
        rule = self.rule
        graph = new_graph(rule.starts, origin.shape[1])
        inside = np.empty((_INTERVALS_PER_SWEEP, 2))
        outcomes = np.empty((len(rule.starts.sizes), 5))
        found, reached = replay(
            rule.space(origin, direction),
            rule.starts,
            graph,
            self.outcome.labels,
            float(span[0]),
            float(span[1]),
            float(enough),
            int(budget // rule.step_cost),
            outcomes,
            inside,
        )
        intervals = [(low, high) for low, high in inside[:found].tolist()]
        return Sweep(intervals, reached, int(graph.counters[1]) * rule.step_cost)


def sweep_stages(
    stages: tuple[Stage, ...],
    origin: FloatArray,
    direction: FloatArray,
    span: Interval,
    enough: float,
    budget: float,
) -> Sweep:
    """`Stage.sweep` for the event that every stage selects what it did."""
    last = stages[-1].sweep(origin, direction, span, enough, budget)
    if len(stages) == 1:
        return last
    inside, work = [], last.work
    for interval in last.inside:
        earlier = sweep_stages(stages[:-1], origin, direction, interval, np.inf, budget - work)
        inside += earlier.inside
        work += earlier.work
        if earlier.reached < interval[1]:
            return Sweep(inside, earlier.reached, work)
    return Sweep(inside, last.reached, work)


def intersect(first: list[Interval], second: list[Interval]) -> list[Interval]:
    """The intersection of two sorted unions of intervals."""
    pairs = ((max(a[0], b[0]), min(a[1], b[1])) for a in first for b in second)
    return [(low, high) for low, high in pairs if low < high]
