"""A Monte Carlo study, the replications done so far, and the rates that they give."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import pandas as pd

from selcore._arguments import number_between, whole_number
from selcore._lazy import lazy
from selcore.errors import SelcoreError
from selcore.simulation.designs import Design
from selcore.simulation.rates import Rate
from selcore.simulation.trials import Cell, Method, Replication, Trial

TESTS = ("naive", "direction", "less", "any", "verdict")
MAX_REPLICATIONS = 10_000_000


def grid(
    design: Design, methods: Sequence[Method], n: Sequence[int], t: Sequence[int], delta: Sequence[float]
) -> list[Cell]:
    """A cell for each method at each (N, T, δ), with the other settings of `design`."""
    cells: dict[tuple[object, ...], Cell] = {}
    for units, periods, distance, method in product(n, t, delta, methods):
        cell = Cell(replace(design, n=units, t=periods, delta=float(distance)), method)
        cells.setdefault(tuple(cell.settings.values()), cell)
    return list(cells.values())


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

    @lazy
    def settings(self) -> list[dict[str, Any]]:
        """Each cell's settings."""
        return [cell.settings for cell in self.cells]

    @lazy
    def varying(self) -> list[str]:
        """The names of the settings in which the cells differ."""
        first = self.settings[0]
        return [name for name in first if any(other.get(name) != first[name] for other in self.settings)]

    def add(self, cell: int, replications: Iterable[Replication]) -> None:
        self.done[cell].update(
            (item.replication, item) for item in replications if 0 <= item.replication < self.reps
        )

    def adopt(self, other: "Study") -> "Study":
        """Take over the replications that another study has done of the same cells with the same seed."""
        if other.seed == self.seed:
            for cell, done in zip(other.cells, other.done, strict=True):
                if cell in self.cells:
                    self.add(self.cells.index(cell), done.copy().values())
        return self

    def snapshot(self) -> "Study":
        """A copy that holds still while another thread goes on with this study."""
        copy = replace(self)
        copy.done = [done.copy() for done in self.done]
        return copy

    def replications(self, cell: int) -> pd.DataFrame:
        """One cell's replications so far, in order."""
        rows = [item for _, item in sorted(self.done[cell].items())]
        return pd.DataFrame(rows, columns=Replication._fields).astype(Replication.__annotations__)

    def log_p_values(self, cell: int, test: str) -> list[float]:
        """One test's log p-values so far, in the order of the replications that have one."""
        return _log_p_values([item for _, item in sorted(self.done[cell].items())], test)

    def rates(self, cell: int, alpha: float = 0.05) -> dict[str, Rate]:
        """One cell's `recovery`, and `rejection_*` and `conditional_*` for each of `TESTS`.

        `rejection_*` is the size or the power over the tested panels. `recovery` is the share of them in
        which both tested groups are true groups, and `conditional_*` the power among those.
        """
        # A resampled p-value can equal the level exactly, which rounding must not undo.
        log_alpha = math.log(number_between("alpha", alpha, 0, 1)) + 1e-12
        tested = [item for item in self.done[cell].values() if not item.untested]
        recoverable = tested if self.cells[cell].has_groups else []
        recovered = [item for item in recoverable if item.recovered]
        rates = {"recovery": Rate(len(recovered), len(recoverable))}
        for name, panels in (("rejection", tested), ("conditional", recovered)):
            for test in TESTS:
                rejected = [log_p <= log_alpha for log_p in _log_p_values(panels, test)]
                rates[f"{name}_{test}"] = Rate.of(rejected)
        return rates

    def summary(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row for each cell: its settings, its counts, and its `rates` at the level `alpha`.

        Each rate comes with a standard error `_se` and a 95% interval from `_low` to `_high`. A rate with
        no cases is NaN.
        """
        rows = []
        for index, cell in enumerate(self.cells):
            rates, done = self.rates(index, alpha), self.done[index].values()
            row = self.settings[index] | {
                "measures": "power" if cell.has_groups else "size",
                "replications": len(done),
                "tested": sum(not item.untested for item in done),
                "bounds": sum(item.is_bound for item in done),
                "recovered": rates["recovery"].hits,
            }
            for name, rate in rates.items():
                row |= rate.columns(name)
            rows.append(row)
        return pd.DataFrame(rows)

    def untested(self) -> dict[str, int]:
        """Why panels gave no test, with counts, the commonest reason first."""
        reasons = Counter(item.untested for cell in self.done for item in cell.values() if item.untested)
        return dict(sorted(reasons.items(), key=lambda entry: (-entry[1], entry[0])))


def _log_p_values(replications: Iterable[Replication], test: str) -> list[float]:
    values = (getattr(item, f"log_p_{test}") for item in replications)
    return [value for value in values if not math.isnan(value)]
