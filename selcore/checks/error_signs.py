"""What the residuals show beyond chance."""

import numpy as np

from selcore.estimation.errors.general import pattern_over_time
from selcore.estimation.estimate import Estimation

NEAR_RANDOM_WALK = 0.9
_NOTABLE_RHO = 0.1
# Bias in a lagged outcome's pooled slope, and real differences from it, pass into ρ̂.
_NOTABLE_RHO_WITH_FEEDBACK = 1 / 3
# Several checks run on every panel, so each must be far rarer than 5% on a sound one.
_NOTABLE_RHO_SCORE = 3.5
_NOTABLE_DEPENDENCE = 4.0
_NOTABLE_VARIANCE_SCORE = 2.75
_NOTABLE_VARIANCE_RATIO = 1.1


def rho_text(estimation: Estimation) -> str:
    return f"ρ = {round(estimation.error_profile.rho, 2) + 0.0:.2f}"


def serially_correlated(estimation: Estimation) -> bool:
    least = _NOTABLE_RHO_WITH_FEEDBACK if estimation.error_profile.feedback else _NOTABLE_RHO
    standard_error = estimation.degrees_of_freedom.sum() ** -0.5
    return bool(abs(estimation.error_profile.rho) > max(least, _NOTABLE_RHO_SCORE * standard_error))


def move_together(estimation: Estimation) -> bool:
    return estimation.error_profile.dependence >= _NOTABLE_DEPENDENCE


def variance_drivers(estimation: Estimation) -> list[str]:
    """The covariates with which the errors' variance rises. One that falls only makes the tests cautious."""
    profile = estimation.error_profile
    notable = (profile.variance_scores > _NOTABLE_VARIANCE_SCORE) & (
        profile.variance_ratios > _NOTABLE_VARIANCE_RATIO
    )
    return [term for term, moves in zip(estimation.model.x, notable, strict=True) if moves]


def understatement(estimation: Estimation) -> float:
    """The most by which the errors' pattern over time raises a pooled slope's variance, as a ratio."""
    metric, innovations = estimation.estimates.metric, estimation.whitest
    influence = innovations.influence
    with_pattern = innovations.rows.products(influence, pattern_over_time(innovations).times(influence))
    general, chosen = (
        (metric @ covariance @ metric).sum(axis=0)
        for covariance in (with_pattern, estimation.estimates.covariance)
    )
    scales = np.outer(*[chosen.diagonal() ** -0.5] * 2)
    return float(np.linalg.eigvals(np.linalg.solve(chosen * scales, general * scales)).real.max())
