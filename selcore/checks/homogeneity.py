"""Pesaran and Yamagata's test of whether slopes differ at all, which needs no groups."""

from dataclasses import dataclass
from math import exp, floor, log

import numpy as np

from selcore._arrays import FloatArray
from selcore.errors import SelcoreError
from selcore.estimation.estimate import Estimation
from selcore.estimation.within_units import Rows, stack_terms


@dataclass(frozen=True, repr=False)
class Homogeneity:
    """The statistic Δ̃ and its small-sample adjustment, standard normal under the null.

    The p-values are two-sided, as is the custom for this test, but only a positive Δ̃ speaks for
    differing slopes.
    """

    delta: float
    delta_adjusted: float
    log_p_value: float
    log_p_value_adjusted: float
    null: str
    caveat: str

    @property
    def p_value(self) -> float:
        """The p-value of `delta`."""
        return exp(self.log_p_value)

    @property
    def p_value_adjusted(self) -> float:
        """The p-value of `delta_adjusted`."""
        return exp(self.log_p_value_adjusted)

    @property
    def conclusion(self) -> str:
        """What the adjusted statistic says at the 5% level."""
        if self.delta_adjusted > 0 and self.p_value_adjusted < 0.05:
            return "The slopes differ between units."
        return "There is not enough evidence that the slopes differ between units."

    def __repr__(self) -> str:
        return (
            "Pesaran–Yamagata test of slope homogeneity\n"
            f"Null: {self.null}\n"
            f"  Delta           {self.delta:9.3f}   p = {_p_text(self.log_p_value)}\n"
            f"  Adjusted delta  {self.delta_adjusted:9.3f}   p = {_p_text(self.log_p_value_adjusted)}\n"
            f"{self.conclusion} {self.caveat}"
        )


def homogeneity(estimation: Estimation) -> Homogeneity:
    """Test on the units' OLS slopes, whatever the estimator, after removing any common part."""
    from scipy.special import log_ndtr

    panel, model = estimation.panel, estimation.model
    if len(panel.units) < 2:
        raise SelcoreError("The homogeneity test compares units, and only one is left. Add more units.")
    rows = Rows(panel)
    covariates = rows.demean(stack_terms(panel, model.x))
    covariates /= np.linalg.norm(covariates, axis=1, keepdims=True)
    _, triangles = rows.decompose(np.vstack([covariates, estimation.net_outcome]))
    # With these, a unit's residual sum of squares at any b is |targets − roots·b|² + its own minimum.
    roots, targets, minimum = triangles[:, :-1, :-1], triangles[:, :-1, -1], triangles[:, -1, -1] ** 2
    slopes = len(model.x)

    def distances(weights: FloatArray) -> FloatArray:
        design = (roots * weights[:, None, None]).reshape(-1, slopes)
        pooled = np.linalg.lstsq(design, (targets * weights[:, None]).ravel())[0]
        return np.square(targets - roots @ pooled).sum(axis=1)

    variances = (distances(np.ones(len(roots))) + minimum) / (rows.lengths - 1)
    excess = distances(variances**-0.5) / variances - slopes
    spread = 2 * slopes * (rows.lengths - slopes - 1) / (rows.lengths + 1)
    delta = float(excess.sum() / np.sqrt(2 * slopes * len(excess)))
    adjusted = float((excess / np.sqrt(spread * len(excess))).sum())

    caveat = (
        "The test assumes errors with no serial correlation, and rejects far too often when they have it."
    )
    if estimation.endogenous:
        caveat += " It uses least squares, so it ignores that some covariates are endogenous."
    return Homogeneity(
        delta=delta,
        delta_adjusted=adjusted,
        log_p_value=log(2) + float(log_ndtr(-abs(delta))),
        log_p_value_adjusted=log(2) + float(log_ndtr(-abs(adjusted))),
        null="every unit has the same slopes",
        caveat=caveat,
    )


def _p_text(log_p: float) -> str:
    """Written from the logarithm, so that a value too small for a float does not print as 0."""
    digits = log_p / log(10)
    if digits > -300:
        return f"{exp(log_p):.2g}"
    mantissa, carried = f"{10 ** (digits - floor(digits)):.1e}".split("e")
    return f"{mantissa}e{floor(digits) + int(carried)}"
