"""An estimate with its intervals."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class SelectiveInterval:
    """An estimate with its selective and naive intervals. `is_bound`: the budget left the first too wide."""

    estimate: float
    std_error: float
    low: float
    high: float
    naive_low: float
    naive_high: float
    is_bound: bool


def recentred(
    interval: SelectiveInterval, estimate: float, added: float, critical: float
) -> SelectiveInterval:
    """Moved to a corrected `estimate`, and widened by the standard error that the correction `added`."""
    error, shift = math.hypot(interval.std_error, added), estimate - interval.estimate
    ends = interval.low + shift - critical * added, interval.high + shift + critical * added
    naive = estimate - critical * error, estimate + critical * error
    return SelectiveInterval(estimate, error, *ends, *naive, interval.is_bound)
