"""Warnings, each for a case in which the chosen settings are measured to fail."""

from collections.abc import Iterable

import numpy as np

from selcore._arrays import IntArray
from selcore.checks import error_signs as signs
from selcore.checks.advice import Advice, Code
from selcore.estimation.estimate import Estimation
from selcore.estimation.instruments import outcome_lag
from selcore.estimation.model import Covariance
from selcore.wording import joined, listed

# A test at 5% rejects about 9% of true nulls if its variance is too small by this factor.
_UNDERSTATED = 1.3
# With two instruments, a unit's GMM slope keeps over a tenth of the least-squares bias below this.
_WEAK_FIRST_STAGE = 3.0
_FEW_PERIODS = 8
SMALL_GROUP = 2


def diagnose(
    estimation: Estimation,
    group_sizes: Iterable[int],
    labels: IntArray | None = None,
    min_size: int | None = None,
) -> tuple[Advice, ...]:
    """The warnings that apply, gravest first.

    Args:
        group_sizes: of groups 1 to K.
        labels: (N,) each unit's 0-based group, to name the members of a tiny one.
        min_size: a value that is known to avoid tiny groups.
    """
    findings = (
        *(Advice("time_grid", doubt) for doubt in estimation.panel.doubts),
        *(_under_gmm(estimation) if estimation.model.estimator == "gmm" else [_error_model(estimation)]),
        _lagged_outcome(estimation),
        _short_panel(estimation),
        _small_groups(estimation, group_sizes, labels, min_size),
    )
    return tuple(advice for advice in findings if advice is not None)


def trusted_covariance(estimation: Estimation) -> tuple[Covariance, str]:
    """Which of the estimator's covariances to trust on this panel, and one sentence on why."""
    if estimation.model.estimator != "gmm":
        return (
            "general",
            "Trust general: it is the only one that is measured to hold its size on real panels.",
        )
    if terms := signs.variance_drivers(estimation):
        return "robust", (
            f"Trust robust: the errors' variance moves with {listed(terms)}, and only robust allows for that."
        )
    return "iid", (
        "Trust iid: the errors' variance shows no sign of moving with the covariates, so robust only costs "
        "power."
    )


def _error_model(estimation: Estimation) -> Advice | None:
    cov = estimation.model.covariance
    if cov == "general":
        return None
    code: Code
    if signs.understatement(estimation) < _UNDERSTATED:
        if cov == "robust" or not (terms := signs.variance_drivers(estimation)):
            return None
        code, cause = "heteroskedasticity", f"The errors' variance moves with {listed(terms)}"
    elif estimation.error_profile.rho >= signs.NEAR_RANDOM_WALK:
        code, cause = "random_walk", f"The errors are close to a random walk ({signs.rho_text(estimation)})"
    elif cov == "iid" and signs.serially_correlated(estimation):
        code, cause = (
            "serial_correlation",
            f"The errors are serially correlated ({signs.rho_text(estimation)})",
        )
    elif signs.move_together(estimation) and not estimation.model.time_effects:
        code, cause = "cross_sectional_dependence", "The units' errors move together with the covariates"
    else:
        code, cause = "error_pattern", "The errors have a pattern over time"
    message = f"{cause}, and the {cov} covariance makes the p-values too small here: use the general one."
    return Advice(code, message, "Use the general covariance", {"cov": "general"})


def _under_gmm(estimation: Estimation) -> list[Advice]:
    model, found = estimation.model, []
    if signs.serially_correlated(estimation):
        found.append(_invalid_instruments(estimation))
    medians = {term: float(np.median(values)) for term, values in (estimation.first_stage or {}).items()}
    if weak := [term for term, median in medians.items() if median < _WEAK_FIRST_STAGE]:
        figures = ", ".join(f"{medians[term]:.1f}" for term in weak)
        found.append(
            Advice(
                "weak_instruments",
                f"The instruments for {listed(weak)} are weak (median first-stage F of {figures}), so the "
                "units' slopes are noisy and biased: try stronger instruments or a longer panel.",
            )
        )
    if model.covariance != "robust" and (terms := signs.variance_drivers(estimation)):
        message = (
            f"The errors' variance moves with {listed(terms)}, which the iid covariance ignores: try robust."
        )
        found.append(Advice("heteroskedasticity", message, "Use the robust covariance", {"cov": "robust"}))
    if not (model.time_effects or model.factors) and signs.move_together(estimation):
        message = (
            f"The units' errors move together (Pesaran's CD = {estimation.error_profile.dependence:.1f}), "
            "and GMM takes units as independent: try time effects."
        )
        found.append(
            Advice("cross_sectional_dependence", message, "Add time effects", {"time_effects": True})
        )
    return found


def _invalid_instruments(estimation: Estimation) -> Advice:
    model = estimation.model
    lead = (
        f"The errors are serially correlated ({signs.rho_text(estimation)}), and GMM assumes that they are "
        "not, which makes its p-values too small: "
    )
    if not (estimation.endogenous or estimation.feedback):
        return Advice(
            "serial_correlation",
            f"{lead}try GLS.",
            "Use GLS",
            {"estimator": "gls", "cov": None, "weight": "efficient"},
        )
    lag = 1 + max(outcome_lag(term, model.y) or (term in estimation.feedback) for term in model.x)
    return Advice(
        "serial_correlation",
        f"{lead}try a further lag of the outcome as a covariate.",
        "Add a further lag",
        {"x": (*model.x, f"lag({model.y}, {lag})" if lag > 1 else f"lag({model.y})"), "instruments": ()},
    )


def _lagged_outcome(estimation: Estimation) -> Advice | None:
    model = estimation.model
    feedback = estimation.feedback
    if not (untreated := [term for term in feedback if term not in estimation.endogenous]):
        return None
    marked = {"endogenous": (*model.endogenous, *untreated)} if set(untreated) <= set(model.x) else {}
    if model.estimator == "gmm":
        return Advice(
            "lagged_outcome",
            f"The outcome's past enters through {listed(untreated)}, which GMM is taking as exogenous: "
            "mark it as endogenous, or use the lag of the outcome in its place.",
            "Mark it as endogenous" * bool(marked),
            marked,
        )
    effect = f"biases {model.estimator.upper()} slopes, and can make the p-values too small"
    if model.correction:
        effect = "can make the p-values too small, since the jackknife corrects only slopes and intervals"
    return Advice(
        "lagged_outcome",
        f"The outcome's past enters through {listed(untreated)}, which {effect}: try GMM.",
        "Use GMM" * bool(marked),
        marked and {"estimator": "gmm", "cov": None, **marked},
    )


def _short_panel(estimation: Estimation) -> Advice | None:
    if (periods := int(estimation.design.rows.calendar.max()) + 1) >= _FEW_PERIODS:
        return None
    return Advice(
        "short_panel",
        f"With {periods} periods the any-grouping test has too few patterns of signs to draw on, and cannot "
        f"go below p = {2.0 ** (1 - periods):.2g}, so real differences are easily missed: use more periods.",
    )


def _small_groups(
    estimation: Estimation, group_sizes: Iterable[int], labels: IntArray | None, min_size: int | None
) -> Advice | None:
    small = [group for group, size in enumerate(group_sizes, start=1) if size <= SMALL_GROUP]
    if not small:
        return None
    subject = f"Group {small[0]} has" if len(small) == 1 else f"Groups {joined(small)} have"
    names = "" if labels is None else f" ({listed(estimation.panel.units[np.isin(labels + 1, small)])})"
    finding = (
        f"{subject} only one or two units{names}, too few for the p-values to be reliable: check those "
        "units for outliers, or"
    )
    if min_size is None:
        return Advice("small_group", f"{finding} try fewer groups.")
    return Advice(
        "small_group",
        f"{finding} set the smallest group size (min_size) to {min_size}.",
        f"Require {min_size} units",
        {"min_size": min_size},
    )
