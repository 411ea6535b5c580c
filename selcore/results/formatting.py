"""Numbers as people read them."""

import math


def format_p(log_p: float | None, *, bound: bool = False, digits: int = 2, at_floor: bool = False) -> str:
    """A p-value from its logarithm, so that 3.2e-415 never prints as 0.

    A bound gets a "≤". A resampled value `at_floor`, which no draw reached, reads "< 0.001".
    """
    if log_p is None or math.isnan(log_p):
        return "–"
    if at_floor:
        return f"< {math.ceil(1000 * math.exp(log_p) - 1e-6) / 1000:g}"
    prefix = "≤ " if bound else ""
    if log_p >= math.log(0.001):
        return f"{prefix}{math.exp(log_p):.{digits + 1 + (log_p < math.log(0.01))}f}"
    exponent = math.floor(log_p / math.log(10))
    mantissa = round(math.exp(log_p - exponent * math.log(10)), digits - 1)
    if mantissa >= 10:
        mantissa, exponent = mantissa / 10, exponent + 1
    return f"{prefix}{mantissa:.{digits - 1}f}e{exponent}"


def format_statistic(value: float) -> str:
    """A Wald statistic."""
    return f"{value:.2f}" if value < 1e7 else f"{value:.3g}"
