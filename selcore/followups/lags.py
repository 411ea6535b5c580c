"""Which covariates are lags of the outcome, or of each other."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from selcore._arrays import FloatArray, IntArray
from selcore.errors import SelcoreError
from selcore.estimation.instruments import made_from_outcome, outcome_lag
from selcore.estimation.model import Model
from selcore.panel.panel import Panel
from selcore.wording import listed, quoted

_LONGEST_LAG_SOUGHT = 4
_UNEXPLAINED = 1e-9


@dataclass(frozen=True)
class Dynamics:
    """Positions in `x`: the outcome's lags, and for each other series its terms, the most recent first."""

    outcome: tuple[int, ...]
    series: tuple[tuple[int, ...], ...]


def is_dynamic(panel: Panel, model: Model) -> bool:
    """Whether a covariate is a lag of the outcome."""
    finder = _LagFinder(panel)
    return any(finder.is_lag(term, model.y) for term in (*model.x, *model.common))


def find_dynamics(panel: Panel, model: Model, lags: str | Sequence[str] | None = None) -> Dynamics:
    """Sort the covariates by their terms and, for lags that came as columns, by their values."""
    finder = _LagFinder(panel)
    if lags is None:
        own = [term for term in model.x if finder.is_lag(term, model.y)]
    else:
        own = list(dict.fromkeys([lags] if isinstance(lags, str) else lags))
        if unknown := [term for term in own if term not in model.x]:
            raise SelcoreError(f"lags names {listed(unknown)}, but the covariates are {listed(model.x)}.")
    for term in model.common:
        if any(finder.is_lag(term, other) or finder.is_lag(other, term) for other in (model.y, *model.x)):
            raise SelcoreError(
                f"A long-run effect sums each group's slopes over a series' lags, but {quoted(term)} has a "
                "common slope. Move it to x."
            )
    if not own:
        raise SelcoreError(
            "A long-run effect needs a lag of the outcome among the covariates. "
            f"Add {quoted(f'lag({model.y})')}, or name the column that holds it in lags."
        )
    others = [term for term in model.x if term not in own]
    if feedback := [term for term in others if made_from_outcome(term, model.y)]:
        raise SelcoreError(
            f"The outcome's past also enters through {listed(feedback)}, so β/(1 − Σρ) is not the long-run "
            "effect. Use plain lags of the outcome only."
        )
    if not others:
        raise SelcoreError("The model has only lags of the outcome. Add a covariate whose effect you want.")

    families: list[list[str]] = []
    for term in others:
        newer = [family for family in families if any(finder.is_lag(term, other) for other in family)]
        older = [family for family in families if any(finder.is_lag(other, term) for other in family)]
        merged = dict.fromkeys(member for family in (*newer, [term], *older) for member in family)
        families = [*(family for family in families if family not in newer + older), list(merged)]
    series = sorted(tuple(map(model.x.index, family)) for family in families)
    return Dynamics(tuple(map(model.x.index, own)), tuple(series))


class _LagFinder:
    def __init__(self, panel: Panel) -> None:
        self._columns = panel.columns
        self._units = np.arange(len(panel.units)).repeat(panel.lengths)
        clock = self._units * (panel.periods.max() + _LONGEST_LAG_SOUGHT + 1) + panel.periods
        self._pairs: list[tuple[IntArray, IntArray]] = []
        for lag in range(1, _LONGEST_LAG_SOUGHT + 1):
            earlier = np.searchsorted(clock, clock - lag)
            later = np.flatnonzero(clock[earlier] == clock - lag)
            self._pairs.append((later, earlier[later]))

    def is_lag(self, term: str, of: str) -> bool:
        if outcome_lag(term, of):
            return True
        return term != of and any(
            _on_a_line(self._columns[term][later], self._columns[of][earlier], self._units[later])
            for later, earlier in self._pairs
        )


def _on_a_line(first: FloatArray, second: FloatArray, units: IntArray) -> bool:
    """Whether each unit's values lie on a line, as a lag does even after it was standardised by unit."""
    counts = np.bincount(units).clip(1)
    first, second = (values - (np.bincount(units, values) / counts)[units] for values in (first, second))
    both, left, right = (
        np.bincount(units, a * b) for a, b in ((first, second), (first, first), (second, second))
    )
    telling = (counts > 3) & (left > 0) & (right > 0)
    fit = both[telling] / np.sqrt(left[telling]) / np.sqrt(right[telling])
    return bool(telling.any() and fit.min() > 1 - _UNEXPLAINED)
