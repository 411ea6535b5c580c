"""What to estimate, and the panel that it needs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import pandas as pd

from selcore._arguments import alternatives, one_of
from selcore.errors import SelcoreError
from selcore.estimation.instruments import (
    InstrumentPlan,
    check_exogenous,
    made_from_outcome,
    plan_instruments,
)
from selcore.limits import MAX_COVARIATES
from selcore.panel.build import build_panel
from selcore.panel.inputs import as_terms, check_term
from selcore.panel.panel import Panel
from selcore.panel.terms import needs_table
from selcore.wording import listed, quoted

Estimator = Literal["ols", "gls", "gmm"]
Covariance = Literal["iid", "ar1", "robust", "general"]
Factors = Literal["cce"]
Correction = Literal["jackknife"]
Thin = Literal["drop", "keep"]
Weight = Literal["efficient", "2sls", "identity"]

_COVARIANCE_CHOICES: dict[Estimator, tuple[Covariance, ...]] = {
    "ols": ("iid", "ar1", "robust", "general"),
    "gls": ("ar1", "robust", "general"),
    "gmm": ("iid", "robust"),
}
_WHY_REFUSED = {
    "gls": "GLS assumes serially correlated errors, and with independent ones it is OLS",
    "gmm": "lagged levels are not valid instruments when the errors are serially correlated",
}


@dataclass(frozen=True)
class Model:
    """The model y_it = x_it'β_i + z_it'γ + η_i + u_it, and how to estimate it.

    Attributes:
        y: the outcome term.
        x: the terms whose slopes β_i differ by unit, and are clustered.
        estimator: unit OLS, unit GLS under autoregressive errors, or unit GMM on first differences.
        cov: the error model behind the covariance; None is the estimator's default.
        common: the terms z, whose slopes γ all units share.
        time_effects: whether z also holds a dummy for each period.
        endogenous: GMM only, the terms of `x` that need instruments. A lagged outcome always does.
        instruments: GMM only, terms that replace the default lagged levels.
        weight: GMM only, the weight matrix Ω_i.
        trends: whether each unit has a linear trend of its own.
        factors: "cce" gives each unit loadings on the period means of the outcome and the covariates.
        thin: what becomes of units whose own slopes cannot all be estimated.
        correction: of the groups' slopes, for the bias that a lagged outcome causes.
        weights: the term whose mean in a unit says how much that unit counts in its group.
    """

    y: str
    x: tuple[str, ...]
    estimator: Estimator = "ols"
    cov: Covariance | None = None
    common: tuple[str, ...] = ()
    time_effects: bool = False
    endogenous: tuple[str, ...] = ()
    instruments: tuple[str, ...] = ()
    weight: Weight = "efficient"
    trends: bool = False
    factors: Factors | None = None
    thin: Thin = "drop"
    correction: Correction | None = None
    weights: str | None = None

    def __post_init__(self) -> None:
        check_term("y", self.y, "log(co2)")
        for option in ("x", "common", "endogenous", "instruments"):
            object.__setattr__(self, option, as_terms(option, getattr(self, option)))
        self._check_options()
        self._check_covariates()
        self._check_gmm_options()
        self._check_weights()

    @property
    def covariance(self) -> Covariance:
        """`cov`, with the estimator's default in place of None."""
        return self.cov or ("iid" if self.estimator == "gmm" else "general")

    @property
    def covariance_choices(self) -> tuple[Covariance, ...]:
        """The values of `cov` that make sense for the estimator."""
        return _COVARIANCE_CHOICES[self.estimator]

    @property
    def terms(self) -> tuple[str, ...]:
        """The terms that every row needs a value for."""
        return (self.y, *self.x, *self.common)

    @property
    def instrument_plan(self) -> InstrumentPlan:
        """The covariates that GMM would take as endogenous, and its instruments."""
        return plan_instruments(self.y, self.x, self.endogenous, self.instruments)

    @property
    def excluded_instruments(self) -> tuple[str, ...]:
        """The further terms that the estimator reads, which may be missing in a row."""
        return self.instrument_plan.excluded if self.estimator == "gmm" else ()

    def _check_options(self) -> None:
        one_of("estimator", self.estimator, get_args(Estimator))
        one_of("cov", self.covariance if self.cov is None else self.cov, get_args(Covariance))
        if not isinstance(self.weight, str) or self.weight not in get_args(Weight):
            raise SelcoreError(
                f"weight must be {alternatives(get_args(Weight))}, not {self.weight!r}: it is GMM's weight "
                "matrix. The option that weighs units is weights."
            )
        one_of("thin", self.thin, get_args(Thin))
        if not (self.factors is None or (isinstance(self.factors, str) and self.factors == "cce")):
            raise SelcoreError(f"factors must be None or 'cce', not {self.factors!r}.")
        for switch in ("time_effects", "trends"):
            if (value := getattr(self, switch)) not in (True, False):
                raise SelcoreError(f"{switch} must be True or False, not {value!r}.")
        if self.correction not in (None, *get_args(Correction)):
            raise SelcoreError(f"correction must be None or 'jackknife', not {self.correction!r}.")
        if self.correction and self.estimator != "ols":
            raise SelcoreError(
                f"correction='jackknife' does not go with estimator={self.estimator!r}: it removes the bias "
                "of pooled OLS, from which that estimator's differs. Use OLS, or no correction."
            )
        if self.thin == "keep" and self.estimator == "gmm":
            raise SelcoreError(
                "thin='keep' does not go with estimator='gmm': a unit's moments are weighted by its own "
                "instruments, which a thin unit has too few of. Use OLS or GLS, or leave thin units out."
            )
        if self.covariance not in self.covariance_choices:
            raise SelcoreError(
                f"cov={self.cov!r} does not go with estimator={self.estimator!r}: "
                f"{_WHY_REFUSED[self.estimator]}. Choose {alternatives(self.covariance_choices)}."
            )

    def _check_covariates(self) -> None:
        if not self.x:
            raise SelcoreError("The model has no covariate. Name at least one column or term in x.")
        covariates = self.x + self.common
        if len(covariates) > MAX_COVARIATES:
            raise SelcoreError(
                f"The model has {len(covariates)} covariates, and the limit is {MAX_COVARIATES}. Remove some."
            )
        if self.y in covariates:
            raise SelcoreError(
                f"The outcome {quoted(self.y)} is also a covariate. Remove it, or use "
                f"{quoted(f'lag({self.y})')} for its previous value."
            )
        if both := [term for term in self.x if term in self.common]:
            raise SelcoreError(
                f"{listed(both)} cannot have both a slope for each unit and a common slope. "
                "Keep it in x or in common."
            )

    def _check_weights(self) -> None:
        if self.weights is None:
            return
        check_term("weights", self.weights, "pop")
        if not (needs_table(self.weights) or needs_table(self.y)) and made_from_outcome(self.weights, self.y):
            raise SelcoreError(
                f"The weight {quoted(self.weights)} is made from the outcome, and the tests hold only for "
                "weights that are fixed apart from it. Choose another column."
            )

    def _check_gmm_options(self) -> None:
        if self.estimator != "gmm":
            given = {
                "endogenous": self.endogenous,
                "instruments": self.instruments,
                "weight": self.weight != "efficient",
            }
            for option, value in given.items():
                if value:
                    raise SelcoreError(
                        f"The option {option} applies to GMM only. Set estimator='gmm', or leave it out."
                    )
        if any(map(needs_table, (*self.terms, *self.endogenous, *self.instruments))):
            return
        for term in self.endogenous:
            if term not in self.x:
                raise SelcoreError(
                    f"{quoted(term)} is marked as endogenous but is not in x, which holds {listed(self.x)}. "
                    "Add it to x, or remove the mark."
                )
        if len(self.instruments) > 2 * MAX_COVARIATES:
            raise SelcoreError(
                f"The model has {len(self.instruments)} instruments, and the limit is {2 * MAX_COVARIATES}. "
                "Remove some."
            )
        if self.estimator == "gmm":
            check_exogenous(self.common, self.y, self.endogenous)
            plan_instruments(self.y, self.x, self.endogenous, self.instruments)


def prepare_panel(
    data: pd.DataFrame, model: Model, *, unit: str | Sequence[str] | None, time: str | None
) -> Panel:
    """Evaluate every term that `estimate` will need for the model."""
    # A row without instruments still supplies the level that the next row is differenced from.
    further = filter(None, (*model.excluded_instruments, model.weights))
    optional = [term for term in further if term not in model.terms]
    return build_panel(data, model.terms, unit=unit, time=time, optional=optional)
