"""Log probabilities against mpmath."""

import math

import mpmath
import pytest

from selcore import format_p
from selcore.inference.conditional.laws import Chi, Normal, log_mass

LOWS = [0.0, 1e-3, 0.7, 3.0, 12.0, 38.0, 44.0, 400.0]
WIDTHS = [1e-9, 1e-3, 0.05, 1.0, 30.0, math.inf]


@pytest.mark.parametrize("df", [1, 2, 3, 8, 57, 570])
def test_chi_masses(df):
    with mpmath.workdps(60):
        for low in LOWS:
            for high in (low + width for width in WIDTHS):
                near, far = (mpmath.mpf(end) ** 2 / 2 for end in (low, high))
                if far < df / 2:
                    exact = mpmath.gammainc(df / 2, 0, far) - mpmath.gammainc(df / 2, 0, near)
                else:
                    exact = mpmath.gammainc(df / 2, near) - mpmath.gammainc(df / 2, far)
                expected = float(mpmath.log(exact / mpmath.gamma(df / 2)))
                assert log_mass(Chi(df), low, high) == pytest.approx(expected, abs=1e-9, rel=1e-12), (
                    low,
                    high,
                )


@pytest.mark.parametrize("mean", [0.0, 2.5, -300.0])
def test_normal_masses_in_both_tails(mean):
    with mpmath.workdps(60):
        for low in LOWS:
            for high in (low + width for width in WIDTHS):
                exact = mpmath.ncdf(mean - mpmath.mpf(low)) - mpmath.ncdf(mean - mpmath.mpf(high))
                expected = pytest.approx(float(mpmath.log(exact)), abs=1e-9, rel=1e-12)
                assert log_mass(Normal(mean), low, high) == expected, (low, high)
                assert log_mass(Normal(-mean), -high, -low) == expected, (low, high)


@pytest.mark.parametrize(
    ("log_p", "text"),
    [
        (math.log(3.2) - 415 * math.log(10), "3.2e-415"),
        (math.log(9.99e-5), "1.0e-4"),
        (math.log(0.0018), "0.0018"),
        (math.log(0.0512), "0.051"),
        (0.0, "1.000"),
        (None, "–"),
    ],
)
def test_p_values_print_from_their_logs(log_p, text):
    assert format_p(log_p) == text


def test_a_bound_is_marked():
    assert format_p(math.log(0.25), bound=True) == "≤ 0.250"
