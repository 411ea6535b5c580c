"""Advice on when the p-values may not hold their size, and what to try."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from selcore.estimation.estimate import Estimation
from selcore.estimation.model import Covariance
from selcore.wording import listed

Code = Literal[
    "time_grid",
    "random_walk",
    "serial_correlation",
    "lagged_outcome",
    "weak_instruments",
    "cross_sectional_dependence",
    "heteroskedasticity",
    "short_panel",
    "small_group",
]

_NEAR_RANDOM_WALK = 0.9
_NOTABLE_RHO = 0.1
# Bias in a lagged outcome's pooled slope, and real differences from it, pass into ρ̂.
_NOTABLE_RHO_WITH_FEEDBACK = 1 / 3
# Several checks run on every panel, so each must be far rarer than 5% on a sound one.
_NOTABLE_RHO_SCORE = 3.5
_NOTABLE_DEPENDENCE = 4.0
_NOTABLE_VARIANCE_SCORE = 2.75
_NOTABLE_VARIANCE_RATIO = 1.1
# With two instruments, a unit's GMM slope keeps over a tenth of the least-squares bias below this.
_WEAK_FIRST_STAGE = 3.0
_FEW_DEGREES_OF_FREEDOM = 8
_SMALL_GROUP = 2


@dataclass(frozen=True)
class Advice:
    """One sentence of plain text, which may quote the user's column names."""

    code: Code
    message: str

    def __str__(self) -> str:
        return self.message


def diagnose(estimation: Estimation, group_sizes: Iterable[int]) -> tuple[Advice, ...]:
    """The advice that applies, gravest first. `group_sizes` lists the sizes of groups 1 to K."""
    findings = (
        *(Advice("time_grid", doubt) for doubt in estimation.panel.doubts),
        _serial_correlation(estimation),
        _lagged_outcome(estimation),
        _weak_instruments(estimation),
        _cross_sectional_dependence(estimation),
        _heteroskedasticity(estimation),
        _short_panel(estimation),
        _small_groups(group_sizes),
    )
    return tuple(advice for advice in findings if advice is not None)


def trusted_covariance(estimation: Estimation) -> tuple[Covariance, str]:
    """Which of the estimator's covariances to trust on this panel, and one sentence on why."""
    estimator = estimation.model.estimator
    rho = _rho_text(estimation)
    if terms := _variance_drivers(estimation):
        also = "" if estimator == "gmm" else f" beside their serial correlation ({rho})"
        return "robust", (
            f"Trust robust: the errors' variance moves with {listed(terms)}, and only robust allows "
            f"for that{also}."
        )
    if estimator == "gmm":
        return "iid", (
            "Trust iid: the errors' variance shows no sign of moving with the covariates, so robust "
            "only costs power."
        )
    if estimator == "gls":
        return "ar1", (
            f"Trust ar1: GLS already allows for serial correlation ({rho}), and the errors' variance "
            "shows no sign of moving with the covariates."
        )
    if estimation.error_profile.rho >= _NEAR_RANDOM_WALK:
        return "ar1", (
            f"Trust ar1 rather than iid: the errors are close to a random walk ({rho}), where iid finds "
            "groups in most panels that have none, and even ar1 rejects somewhat too often."
        )
    if _serially_correlated(estimation):
        return "ar1", f"Trust ar1: the errors are serially correlated ({rho}), which iid ignores."
    if estimation.error_profile.feedback:
        return "iid", (
            "Trust iid: the lagged outcome leaves little serial correlation in the errors, and ar1 can "
            "mistake its slope for more."
        )
    return "ar1", (
        f"Trust ar1: the errors show little serial correlation ({rho}), so iid should nearly agree, "
        "and ar1 costs little."
    )


def _rho_text(estimation: Estimation) -> str:
    return f"ρ = {round(estimation.error_profile.rho, 2) + 0.0:.2f}"


def _serially_correlated(estimation: Estimation) -> bool:
    least = _NOTABLE_RHO_WITH_FEEDBACK if estimation.error_profile.feedback else _NOTABLE_RHO
    standard_error = estimation.degrees_of_freedom.sum() ** -0.5
    return bool(abs(estimation.error_profile.rho) > max(least, _NOTABLE_RHO_SCORE * standard_error))


def _variance_drivers(estimation: Estimation) -> list[str]:
    profile = estimation.error_profile
    # A variance that falls as the covariate grows only makes the tests cautious.
    notable = (profile.variance_scores > _NOTABLE_VARIANCE_SCORE) & (
        profile.variance_ratios > _NOTABLE_VARIANCE_RATIO
    )
    return [term for term, moves in zip(estimation.model.x, notable, strict=True) if moves]


def _serial_correlation(estimation: Estimation) -> Advice | None:
    model, rho = estimation.model, _rho_text(estimation)
    if estimation.error_profile.rho >= _NEAR_RANDOM_WALK:
        remedy = "try differences, diff(...), of the outcome and the covariates"
        if model.estimator == "ols":
            remedy += ", or else GLS"
        return Advice(
            "random_walk",
            f"The errors are close to a random walk ({rho}), which can make these p-values too small: "
            f"{remedy}.",
        )
    allowed_for = model.estimator != "gmm" and model.covariance != "iid"
    if allowed_for or not _serially_correlated(estimation):
        return None
    if model.estimator == "gmm":
        dynamic = estimation.endogenous or estimation.error_profile.feedback
        consequence = "GMM assumes that they are not: " + (
            "try a further lag of the outcome as a covariate" if dynamic else "try GLS"
        )
    else:
        consequence = "the iid covariance assumes that they are not: use ar1"
    return Advice("serial_correlation", f"The errors are serially correlated ({rho}), and {consequence}.")


def _lagged_outcome(estimation: Estimation) -> Advice | None:
    model = estimation.model
    feedback = estimation.error_profile.feedback
    if not (untreated := [term for term in feedback if term not in estimation.endogenous]):
        return None
    if model.estimator == "gmm":
        return Advice(
            "lagged_outcome",
            f"The outcome's past enters through {listed(untreated)}, which GMM is taking as exogenous: "
            "mark it as endogenous, or use the lag of the outcome in its place.",
        )
    return Advice(
        "lagged_outcome",
        f"The outcome's past enters through {listed(untreated)}, which biases "
        f"{model.estimator.upper()} slopes in a short panel: try GMM.",
    )


def _weak_instruments(estimation: Estimation) -> Advice | None:
    medians = {term: float(np.median(values)) for term, values in (estimation.first_stage or {}).items()}
    if not (weak := [term for term, median in medians.items() if median < _WEAK_FIRST_STAGE]):
        return None
    figures = ", ".join(f"{medians[term]:.1f}" for term in weak)
    return Advice(
        "weak_instruments",
        f"The instruments for {listed(weak)} are weak (median first-stage F of {figures}), so the units' "
        "slopes are noisy and biased: try stronger instruments or a longer panel.",
    )


def _cross_sectional_dependence(estimation: Estimation) -> Advice | None:
    dependence = estimation.error_profile.dependence
    if estimation.model.time_effects or dependence < _NOTABLE_DEPENDENCE:
        return None
    return Advice(
        "cross_sectional_dependence",
        f"The units' errors move together (Pesaran's CD = {dependence:.1f}), and the tests take units "
        "as independent: try time effects.",
    )


def _heteroskedasticity(estimation: Estimation) -> Advice | None:
    if estimation.model.covariance == "robust" or not (terms := _variance_drivers(estimation)):
        return None
    return Advice(
        "heteroskedasticity",
        f"The errors' variance moves with {listed(terms)}, which the {estimation.model.covariance} "
        "covariance ignores: try robust.",
    )


def _short_panel(estimation: Estimation) -> Advice | None:
    typical = round(float(np.median(estimation.degrees_of_freedom)))
    if typical >= _FEW_DEGREES_OF_FREEDOM:
        return None
    remedy = "more periods or fewer covariates" if len(estimation.model.x) > 1 else "more periods"
    return Advice(
        "short_panel",
        f"The panel is short, leaving a typical unit only {typical} degrees of freedom for its error "
        f"variance, so the p-values lean heavily on the assumed error model: use {remedy}.",
    )


def _small_groups(group_sizes: Iterable[int]) -> Advice | None:
    small = [str(group) for group, size in enumerate(group_sizes, start=1) if size <= _SMALL_GROUP]
    if not small:
        return None
    subject = (
        f"Group {small[0]} has" if len(small) == 1 else f"Groups {', '.join(small[:-1])} and {small[-1]} have"
    )
    return Advice(
        "small_group",
        f"{subject} only one or two units, too few for the p-values to be reliable: check those units "
        "for outliers, or try fewer groups.",
    )
