"""Unit estimates together with the groups that were selected from them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from selcore._arrays import FloatArray, IntArray
from selcore._lazy import lazy
from selcore.clustering.selection import Stage
from selcore.estimation.estimates import UnitEstimates
from selcore.inference.contrast import Contrast, group_weights


@dataclass(frozen=True, eq=False)
class Grouping:
    """The groups of the last stage. Earlier stages chose the units that it clustered."""

    estimates: UnitEstimates
    stages: tuple[Stage, ...]
    unit_ids: NDArray[Any] | pd.Index
    unit_name: str
    covariates: tuple[Any, ...]
    seed: int

    @property
    def k(self) -> int:
        return self.stages[-1].outcome.k

    @lazy
    def rows(self) -> IntArray:
        """The rows of the estimates that the last stage clustered."""
        return np.sort(self.stages[-1].rule.units)

    @lazy
    def labels(self) -> IntArray:
        """(all units,) 0-based groups, -1 outside `rows`."""
        return self._spread(self.stages[-1].outcome.labels)

    @lazy
    def weights(self) -> FloatArray:
        return group_weights(self.estimates.metric, self.labels, self.k)

    @lazy
    def centres(self) -> FloatArray:
        """(K, p) the groups' slopes."""
        shares = np.einsum("iab,ib->ia", self.weights, self.estimates.slopes)
        return np.array([shares[self.labels == group].sum(axis=0) for group in range(self.k)])

    @lazy
    def index(self) -> pd.Index:
        ids = self.unit_ids[self.rows]
        return ids if isinstance(ids, pd.Index) else pd.Index(ids, name=self.unit_name, tupleize_cols=False)

    def contrast(self, combination: FloatArray, covariate: int | None) -> Contrast:
        return Contrast.of(self.estimates, self.weights, self.labels, combination, covariate)

    def reselect(self, slopes: FloatArray) -> IntArray | None:
        """Labels for other slopes. None if every start fails, or an earlier stage forms other groups."""
        for stage in self.stages[:-1]:
            outcome = stage.rule.select(slopes)
            if outcome is None or not np.array_equal(outcome.labels, stage.outcome.labels):
                return None
        outcome = self.stages[-1].rule.select(slopes)
        return None if outcome is None else self._spread(outcome.labels)

    def slope_frame(self, slopes: FloatArray) -> pd.DataFrame:
        """Unit × covariate, NaN for thin units, whose data leave their own slopes open."""
        own = np.where(self.estimates.is_thin[:, np.newaxis], np.nan, slopes)
        return pd.DataFrame(own[self.rows], index=self.index, columns=list(self.covariates))

    def group_series(self, labels: IntArray) -> pd.Series:
        return pd.Series(labels[self.rows] + 1, index=self.index, name="group")

    def _spread(self, labels: NDArray[np.int8]) -> IntArray:
        spread = np.full(len(self.estimates.slopes), -1, np.int64)
        spread[self.stages[-1].rule.units] = labels
        return spread
