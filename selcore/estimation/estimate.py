"""From a panel and a model to unit estimates."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from selcore._arrays import FloatArray
from selcore.estimation.errors.profile import ErrorProfile, profile_errors
from selcore.estimation.estimates import UnitEstimates
from selcore.estimation.estimators.gmm import fit_gmm, rows_in_equations
from selcore.estimation.estimators.least_squares import fit_least_squares
from selcore.estimation.estimators.projection import ErrorCovariance, sandwich
from selcore.estimation.estimators.regression import Regression, WithinDesign, within_design
from selcore.estimation.model import Model
from selcore.estimation.screening import Fault, UnusableUnits, without_units
from selcore.estimation.transforms.common_slopes import CommonSlope
from selcore.panel.panel import Panel


@dataclass(frozen=True, eq=False)
class Estimation:
    """A model fitted to each unit of a panel.

    Attributes:
        panel: the units and rows in use, in the order of `estimates`, with a record of those left out.
        net_outcome: (rows,) the outcome less common slopes and time effects, demeaned within units.
        degrees_of_freedom: (N,) residual degrees of freedom, after each unit's share of the common slopes.
        rho: the errors' AR(1) coefficient ρ̂, if the estimator or the covariance uses one.
        common_slopes: term -> (estimate, standard_error), if the model has common covariates.
        endogenous: GMM's endogenous covariates, marked or recognised.
        instruments: GMM's instruments, the differences of the exogenous covariates included.
        first_stage: endogenous term -> (N,) F statistics of the excluded instruments. GMM only.
    """

    model: Model
    panel: Panel = field(repr=False)
    estimates: UnitEstimates = field(repr=False)
    net_outcome: FloatArray = field(repr=False)
    degrees_of_freedom: FloatArray = field(repr=False)
    rho: float | None = None
    common_slopes: Mapping[str, CommonSlope] | None = None
    endogenous: tuple[str, ...] = ()
    instruments: tuple[str, ...] = ()
    first_stage: Mapping[str, FloatArray] | None = field(default=None, repr=False)

    @cached_property
    def error_profile(self) -> ErrorProfile:
        """Serial correlation, variances and dependence of the errors, whatever `model.cov` assumes."""
        own = self.panel.lengths.astype(np.float64) - (len(self.model.x) + 1)
        # GMM counts differenced equations, and the profile counts rows in levels.
        degrees_of_freedom = own if self.model.estimator == "gmm" else self.degrees_of_freedom
        return profile_errors(
            self.panel, self.model, self.net_outcome, degrees_of_freedom, self.estimates.pooled_slopes
        )


def estimate(panel: Panel, model: Model) -> Estimation:
    """Estimate every unit's slopes. Units that cannot be estimated are left out, each with its reason."""
    history: Counter[Fault] = Counter()
    while True:
        try:
            if model.estimator != "gmm":
                return _least_squares(panel, model)
            panel = rows_in_equations(panel, model)
            return _gmm(panel, model)
        except UnusableUnits as unusable:
            faults = unusable.faults
        panel = without_units(panel, faults, history)


def _least_squares(panel: Panel, model: Model) -> Estimation:
    design = within_design(panel, model)
    regression, errors, serial = fit_least_squares(panel, model, design)
    return _assemble(panel, model, design, regression, errors, None if serial is None else serial.rho)


def _gmm(panel: Panel, model: Model) -> Estimation:
    design = within_design(panel, model)
    regression, errors, first_stage = fit_gmm(panel, model, design.rows)
    plan = model.instrument_plan
    estimation = _assemble(panel, model, design, regression, errors)
    return replace(
        estimation, endogenous=plan.endogenous, instruments=plan.instruments, first_stage=first_stage
    )


def _assemble(
    panel: Panel,
    model: Model,
    design: WithinDesign,
    regression: Regression,
    errors: ErrorCovariance,
    rho: float | None = None,
) -> Estimation:
    projection = regression.projection
    covariance = sandwich(projection, errors)
    residual_ss = regression.residual_ss
    if model.estimator == "gmm":
        # Differenced residuals are not on the scale of the metric, which depends on the weight.
        variance = np.einsum("ijk,ikj->i", projection.metric, covariance) / len(model.x)
        residual_ss = projection.degrees_of_freedom * variance
    shared, slopes = (None, None) if regression.common is None else regression.common.uncertainty(errors)
    estimates = UnitEstimates(
        slopes=regression.slopes,
        metric=projection.metric,
        covariance=covariance,
        order_key=design.log_determinants,
        residual_ss=residual_ss,
        periods=projection.observations,
        shared=shared,
    )
    return Estimation(
        model, panel, estimates, regression.net_outcome, regression.degrees_of_freedom, rho, slopes or None
    )
