"""A Monte Carlo study, the replications done so far, and the rates that they give."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from selcore._options import number_between, whole_number
from selcore.errors import SelcoreError
from selcore.simulation.designs import Design
from selcore.simulation.trials import Cell, Method, Replication, Trial

TESTS = ("naive", "direction", "less")
MAX_REPLICATIONS = 10_000_000


def grid(
    design: Design, methods: Sequence[Method], n: Sequence[int], t: Sequence[int], delta: Sequence[float]
) -> list[Cell]:
    """A cell for each method at each (N, T, δ), with the other settings of `design`."""
    points = product(n, t, delta, methods)
    return list(dict.fromkeys(Cell(replace(design, n=a, t=b, delta=float(c)), m) for a, b, c, m in points))


@dataclass(eq=False)
class Study:
    """`reps` replications of each cell. Replication r draws from the seed (`seed`, r) in every cell.

    So results depend neither on the workers nor on the other cells, and methods are compared on the
    same panels. `done` holds the replications so far, for each cell by number.
    """

    cells: Sequence[Trial]
    reps: int = 1000
    seed: int = 0
    done: list[dict[int, Replication]] = field(init=False, repr=False)

    def __post_init__(self) -> None:
        if not self.cells:
            raise SelcoreError("The study has no cell. Give at least one value each for N, T and delta.")
        whole_number("reps", self.reps, 1, MAX_REPLICATIONS // len(self.cells))
        whole_number("seed", self.seed, 0)
        self.done = [{} for _ in self.cells]

    @property
    def total(self) -> int:
        return self.reps * len(self.cells)

    @property
    def completed(self) -> int:
        return sum(map(len, self.done))

    def add(self, cell: int, replications: Iterable[Replication]) -> None:
        self.done[cell].update(
            (item.replication, item) for item in replications if item.replication < self.reps
        )

    def replications(self, cell: int) -> pd.DataFrame:
        """One cell's replications so far, in order."""
        rows = [item for _, item in sorted(self.done[cell].items())]
        return pd.DataFrame(rows, columns=Replication._fields).astype(Replication.__annotations__)

    def summary(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row for each cell: its settings, and its rates at the level `alpha`, each with a `_se`.

        `rejection_*` is the size or the power over the tested panels. `recovery` is the share of them in
        which both tested groups are true groups, and `conditional_*` the power among those. A rate
        with no cases is NaN.
        """
        log_alpha = math.log(number_between("alpha", alpha, 0, 1))
        rows = []
        for index, cell in enumerate(self.cells):
            done = self.replications(index)
            tested = done[done["untested"] == ""]
            cases = tested[tested["recovered"]] if cell.has_groups else tested[:0]
            row = cell.settings | {
                "measures": "power" if cell.has_groups else "size",
                "replications": len(done),
                "tested": len(tested),
                "bounds": int(tested["is_bound"].sum()),
                "recovered": len(cases),
            }
            row |= _rate("recovery", tested["recovered"] if cell.has_groups else [])
            for name, panels in (("rejection", tested), ("conditional", cases)):
                for test in TESTS:
                    row |= _rate(f"{name}_{test}", panels[f"log_p_{test}"].dropna() <= log_alpha)
            rows.append(row)
        return pd.DataFrame(rows)

    def untested(self) -> dict[str, int]:
        """Why panels gave no test, with counts."""
        reasons = pd.Series([item.untested for cell in self.done for item in cell.values() if item.untested])
        return {str(reason): int(count) for reason, count in reasons.value_counts().items()}


def _rate(name: str, hits: Any) -> dict[str, float]:
    if not len(hits):
        return {name: math.nan, f"{name}_se": math.nan}
    share = float(np.mean(hits))
    return {name: share, f"{name}_se": math.sqrt(share * (1 - share) / len(hits))}
