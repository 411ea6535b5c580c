"""One panel of a study, as a table with the settings that repeat its test."""

import math
from dataclasses import dataclass, replace
from itertools import combinations, product

import pandas as pd

from selcore.analysis.settings import Settings
from selcore.api import fit_panel
from selcore.simulation.trials import Cell, Replication


@dataclass(frozen=True, eq=False)
class SimulatedPanel:
    """`Analysis.run(table, settings).test(covariate)` is the test that the study made."""

    table: pd.DataFrame
    settings: Settings
    covariate: str | None


def simulated_panel(cell: Cell, seed: int, result: Replication) -> SimulatedPanel:
    """Draw a replication's panel again."""
    simulated, fit_seed = cell.simulated(seed, result.replication)
    model, clustering = cell.model, cell.method.clustering(cell.design.k, fit_seed)
    choices = {name: value for name, value in vars(clustering).items() if name != "init"}
    settings = Settings(unit="unit", time="time", **vars(model), **choices, **vars(cell.method.search))
    covariate = None
    if not result.untested:
        # The study tested a random pair, and its statistic tells which.
        fit = fit_panel(simulated.panel(model), model, **choices)
        terms = (None,) if cell.design.tested_jointly else model.x
        pair, covariate = next(
            (pair, term)
            for pair, term in product(combinations(range(1, fit.k + 1), 2), terms)
            if math.isclose(fit.test(*pair, term).statistic, result.statistic)
        )
        settings = replace(settings, pair=pair)
    return SimulatedPanel(simulated.to_frame(), settings, covariate)
