"""The user's choices for k-means, and the stage that they produce."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from selcore._arguments import one_of, whole_number
from selcore._arrays import IntArray
from selcore.clustering.rule import Criterion, Penalty, Rule, default_starts, draw_starts, ordered_units
from selcore.clustering.selection import Stage
from selcore.errors import SelcoreError
from selcore.estimation.estimates import UnitEstimates
from selcore.limits import MAX_GROUPS

DEFAULT_K_MAX = 5
MAX_STARTS = 1000


@dataclass(frozen=True)
class Clustering:
    """How to cluster. `init` names the rows at which a single start begins."""

    k: int | Literal["auto"] = 2
    k_max: int | None = None
    criterion: Criterion = "log"
    starts: int | None = None
    seed: int = 0
    init: Sequence[int] | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.k, str) and self.k == "auto"):
            whole_number('k, unless it is "auto",', self.k, 1, MAX_GROUPS)
        if self.k_max is not None:
            whole_number("k_max", self.k_max, 1, MAX_GROUPS)
        one_of("criterion", self.criterion, get_args(Criterion))
        if self.starts is not None:
            whole_number("starts", self.starts, 1, MAX_STARTS)
        whole_number("seed", self.seed, 0)
        if self.init is not None and (self.k == "auto" or self.starts not in (None, 1)):
            raise SelcoreError("init gives the rows of one start for one k. Leave out starts, and fix k.")

    def starts_for(self, n_units: int) -> int:
        """The number of starts for each K."""
        return 1 if self.init is not None else self.starts or default_starts(n_units)

    def largest_k(self, count: int) -> int:
        """The largest K to try on `count` units, if they are enough."""
        largest = (self.k_max or max(1, min(DEFAULT_K_MAX, count - 1))) if self.k == "auto" else self.k
        if largest >= count:
            name = "k_max" if self.k == "auto" else "k"
            remedy = f"Choose {name} below {count}" if count > 2 else "Use more units"
            raise SelcoreError(
                f"{name} = {largest} is too large for {count} usable unit{'s' * (count != 1)}: "
                f"there must be more units than groups. {remedy}."
            )
        return largest

    def apply(self, estimates: UnitEstimates, among: IntArray) -> Stage:
        """Cluster the units `among`, which are listed in the order of their ids."""
        units = ordered_units(estimates, among)
        count = len(units)
        largest = self.largest_k(count)
        if self.init is not None:
            seeds = [np.argsort(units)[self._initial_rows(count, largest)][np.newaxis]]
        else:
            sizes = range(1, largest + 1) if self.k == "auto" else [largest]
            seeds = [draw_starts(count, size, self.starts_for(count), self.seed) for size in sizes]
        rule = Rule.of(estimates, units, seeds, self._penalty(estimates, units))
        outcome = rule.select(estimates.slopes)
        if outcome is None:
            raise SelcoreError(
                f"K-means could not form {largest} groups: every start left a group empty. "
                "Choose a smaller k, more starts or another seed."
            )
        slopes = estimates.slopes[units]
        if len(set(slopes[:, 0].tolist())) < outcome.k and len(np.unique(slopes, axis=0)) < outcome.k:
            raise SelcoreError(
                f"The units have fewer than {outcome.k} different sets of slopes. "
                "Choose a smaller k, and check for units that are copies of each other."
            )
        return Stage(rule, estimates.slopes, outcome)

    def _initial_rows(self, count: int, k: int) -> list[int]:
        given = np.atleast_1d(np.asarray(self.init, dtype=object)).tolist()
        rows = [whole_number("Each row in init", row, 0, count - 1) for row in given]
        if not len(rows) == len(set(rows)) == k:
            raise SelcoreError(f"init must name {k} different rows, one for each group, not {rows}.")
        return rows

    def _penalty(self, estimates: UnitEstimates, units: IntArray) -> Penalty | None:
        if self.k != "auto":
            return None
        if estimates.residual_ss is None or estimates.periods is None:
            raise SelcoreError(
                'k="auto" needs the number of observations of each unit. Pass periods, or fix k.'
            )
        return Penalty.of(self.criterion, estimates.residual_ss[units], estimates.periods[units])
