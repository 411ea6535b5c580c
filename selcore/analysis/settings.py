"""One analysis, as the dashboard, the command line and the exports all see it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from selcore.api import fit
from selcore.clustering.rule import Criterion
from selcore.estimation.model import Covariance, Estimator, Weight
from selcore.inference.conditional.search import DEFAULT_BUDGET
from selcore.inference.conditional.territory import Conditioning
from selcore.results.fit import Fit
from selcore.results.selective_test import DEFAULT_DIRECTIONS, SelectiveTest

_SEARCH_OPTIONS = ("conditioning", "directions", "budget")
_NOT_FOR_FIT = ("pair", "reading", "example", *_SEARCH_OPTIONS)


@dataclass(frozen=True)
class Settings:
    """Everything but the data that decides the numbers. Most fields are the arguments of `fit` and `test`.

    Attributes:
        pair: the two groups that the verdict is about.
        reading: the keywords for `read_panel`.
        example: the name of the built-in example that supplies the data, if one does.
    """

    y: str
    x: tuple[str, ...]
    unit: str | tuple[str, ...] | None = None
    time: str | None = None
    k: int | Literal["auto"] = 2
    k_max: int | None = None
    criterion: Criterion = "log"
    estimator: Estimator = "ols"
    cov: Covariance | None = None
    common: tuple[str, ...] = ()
    time_effects: bool = False
    endogenous: tuple[str, ...] = ()
    instruments: tuple[str, ...] = ()
    weight: Weight = "efficient"
    starts: int | None = None
    seed: int = 0
    pair: tuple[int, int] = (1, 2)
    conditioning: Conditioning = "partition"
    directions: int = DEFAULT_DIRECTIONS
    budget: float = DEFAULT_BUDGET
    reading: Mapping[str, Any] = field(default_factory=dict)
    example: str | None = None

    @property
    def fit_options(self) -> dict[str, Any]:
        """The keywords for `selcore.fit`."""
        return {name: value for name, value in vars(self).items() if name not in _NOT_FOR_FIT}

    @property
    def search_options(self) -> dict[str, Any]:
        """The keywords for `Fit.test`, `Fit.table` and their kin."""
        return {name: getattr(self, name) for name in _SEARCH_OPTIONS}


@dataclass(frozen=True, eq=False)
class Analysis:
    """Settings with the fit that they produce. `sources` names the files that the data came from."""

    settings: Settings
    fit: Fit
    sources: tuple[str, ...] = ()

    @classmethod
    def run(cls, table: pd.DataFrame, settings: Settings, sources: tuple[str, ...] = ()) -> "Analysis":
        """Fit the model to a long table. Tests are computed when they are first read."""
        return cls(settings, fit(table, **settings.fit_options), sources)

    def test(self, covariate: str | None = None) -> SelectiveTest:
        """The chosen pair's joint test, or its test for one covariate."""
        return self.fit.test(*self.settings.pair, covariate, **self.settings.search_options)

    def table(self) -> pd.DataFrame:
        """The tests of every pair."""
        return self.fit.table(**self.settings.search_options)
