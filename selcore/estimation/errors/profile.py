"""What the residuals say about the errors, whichever estimator and covariance were chosen."""

from dataclasses import dataclass

import numpy as np

from selcore._arrays import FloatArray
from selcore.estimation.errors.serial import SerialFit, fit_serial_correlation
from selcore.estimation.estimators.projection import row_variances
from selcore.estimation.estimators.regression import within_design
from selcore.estimation.instruments import made_from_outcome
from selcore.estimation.model import Model
from selcore.estimation.within_units import Rows, stack_terms
from selcore.panel.panel import Panel

_COPY_CORRELATION = 1 - 1e-6


@dataclass(frozen=True, eq=False)
class ErrorProfile:
    """The errors of the units' least-squares regressions under an AR(1) model.

    Attributes:
        rho: ρ̂ by restricted maximum likelihood, with any lagged outcome held at its pooled slope.
        variances: (N,) of each unit's innovations.
        dependence: Pesaran's CD on the innovations, standard normal if units are independent.
        variance_ratios: (p,) the innovations' variance weighted by each covariate's square, over their
            plain variance. It is about how much too small the covariate's non-robust variance is.
        variance_scores: (p,) standard normal if those ratios are 1.
        feedback: covariates that are made from the outcome, or are its lag under another name.
    """

    rho: float
    variances: FloatArray
    dependence: float
    variance_ratios: FloatArray
    variance_scores: FloatArray
    feedback: tuple[str, ...]


def profile_errors(
    panel: Panel,
    model: Model,
    net_outcome: FloatArray,
    degrees_of_freedom: FloatArray,
    pooled_slopes: FloatArray,
) -> ErrorProfile:
    """Profile the errors, given the outcome less its common part and the estimator's degrees of freedom."""
    design = within_design(panel, model)
    rows = design.rows
    covariates = rows.demean(stack_terms(panel, model.x))
    serial = _serial_fit(rows, design.basis, net_outcome)
    rho = serial.rho
    feedback = _feedback_terms(panel, model, rows)
    if (held := np.array([term in feedback for term in model.x])).any():
        # Left free, a lagged outcome's slope and ρ can swap roles, and ρ̂ would not describe the errors
        # that go with the estimated slopes.
        basis, _ = rows.decompose(np.vstack([design.basis[0], covariates[~held]]))
        rho = _serial_fit(rows, basis, net_outcome - pooled_slopes[held] @ covariates[held]).rho
    variances = rows.sum(serial.innovations**2) / degrees_of_freedom
    relative = row_variances(rows, serial.innovations, serial.basis, degrees_of_freedom) / rows.spread(
        variances
    )
    ratios, scores = _variance_against_covariates(rows, serial, covariates, relative)
    return ErrorProfile(
        rho=rho,
        variances=variances,
        dependence=cross_sectional_dependence(rows, serial.innovations),
        variance_ratios=ratios,
        variance_scores=scores,
        feedback=feedback,
    )


def cross_sectional_dependence(rows: Rows, residuals: FloatArray) -> float:
    """Pesaran's CD. The sum over pairs of units is a squared sum for each period, so no pair is visited."""
    standardised = residuals / rows.spread(np.sqrt(rows.sum(residuals**2) / rows.lengths))
    _, period, present = np.unique(rows.periods, return_inverse=True, return_counts=True)
    pairs = (present * (present - 1.0)).sum() / 2
    products = (np.square(np.bincount(period, standardised)).sum() - standardised @ standardised) / 2
    return float(products / np.sqrt(pairs)) if pairs else 0.0


def _serial_fit(rows: Rows, basis: FloatArray, outcome: FloatArray) -> SerialFit:
    return fit_serial_correlation(rows, basis, outcome - rows.combine(basis, rows.sum(basis * outcome).T))


def _variance_against_covariates(
    rows: Rows, serial: SerialFit, covariates: FloatArray, relative_variances: FloatArray
) -> tuple[FloatArray, FloatArray]:
    whitened = serial.whitener.apply(covariates)
    constant = serial.basis[0]
    weights = np.square(whitened - constant * rows.spread(rows.sum(constant * whitened)))
    weights /= rows.spread(rows.sum(weights) / rows.lengths)
    terms = (weights - 1) * (relative_variances - 1)
    # The 1 matters only for a covariate whose square is constant, where the terms are rounding noise.
    return 1 + terms.mean(axis=1), terms.sum(axis=1) / np.sqrt(1 + np.square(terms).sum(axis=1))


def _feedback_terms(panel: Panel, model: Model, rows: Rows) -> tuple[str, ...]:
    """Files often hold the lagged outcome as a column of its own, perhaps standardised within units."""
    follows = (rows.steps == 1).astype(np.float64)
    pairs = rows.sum(follows)

    def centred(values: FloatArray) -> FloatArray:
        return (values - rows.spread(rows.sum(values * follows) / np.maximum(pairs, 1))) * follows

    previous = centred(np.roll(panel.columns[model.y], 1))
    feedback = []
    for term in (*model.x, *model.common):
        values = centred(panel.columns[term])
        bound = np.sqrt(rows.sum(values**2) * rows.sum(previous**2))
        matches = (rows.sum(values * previous) > _COPY_CORRELATION * bound) & (pairs >= 3)
        if matches.mean() > 0.5 or made_from_outcome(term, model.y):
            feedback.append(term)
    return tuple(feedback)
