"""For each unit, the groups that its own data cannot rule out (after Dzemski and Okui)."""

import numpy as np
from scipy import special

from selcore._arrays import BoolArray, FloatArray, IntArray
from selcore.estimation.estimates import UnitEstimates

# A thin unit may know nothing about the direction in which two groups differ.
_NO_INFORMATION = 1e-12


def plausible_groups(
    estimates: UnitEstimates,
    labels: IntArray,
    weights: FloatArray,
    centres: FloatArray,
    alpha: float,
    degrees_of_freedom: FloatArray | None,
) -> BoolArray:
    """(N, K) whether a test at level `alpha` leaves each group possible. A unit's own group always is.

    Were h unit i's group, (α_g − α_h)'A_i(β̂_i − α_h) would be centred noise for each rival g. It grows as
    β̂_i lies towards g, so h is ruled out if any of the K − 1 one-sided tests rejects.

    Args:
        weights: (N, p, p) w_i, which give the `centres` (K, p) and so their own noise.
        degrees_of_freedom: (N,) behind each unit's variance, or None if the variances are known.
    """
    n, k = len(labels), len(centres)
    tail = alpha / max(k - 1, 1)
    critical = (
        -special.ndtri(tail) if degrees_of_freedom is None else -special.stdtrit(degrees_of_freedom, tail)
    )
    plausible = np.ones((n, k), bool)
    for group in range(k):
        members = labels == group
        shares = weights[members]
        centre_noise = (shares @ estimates.covariance[members] @ shares.mT).sum(axis=0)
        for rival in set(range(k)) - {group}:
            gap = centres[rival] - centres[group]
            pull = estimates.metric @ gap
            lean = np.einsum("ia,ia->i", pull, estimates.slopes - centres[group])
            noise = np.einsum("iab,ib->ia", estimates.covariance, pull) + pull @ centre_noise
            spread = np.sqrt(np.einsum("ia,ia->i", pull, noise).clip(0))
            informed = pull @ gap > _NO_INFORMATION * (pull @ gap).mean()
            plausible[:, group] &= ~(informed & (lean > critical * spread))
    plausible[np.arange(n)[labels >= 0], labels[labels >= 0]] = True
    return plausible
