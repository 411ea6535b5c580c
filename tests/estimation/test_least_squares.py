"""OLS, GLS and common slopes against statsmodels and against dense matrix algebra."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from scipy.optimize import minimize_scalar
from statsmodels.regression.linear_model import GLS, OLS

from selcore.estimation.errors import independent
from selcore.estimation.errors.first_order import RHO_LIMITS

COMMON_PARTS = [
    {},
    {"common": ("z",)},
    {"time_effects": True},
    {"common": ("z", "w"), "time_effects": True},
]
SETTINGS = [("ols", "iid"), ("ols", "ar1"), ("ols", "robust"), ("gls", "ar1"), ("gls", "robust")]


def units_of(table):
    return [unit for _, unit in table.groupby("unit")]


def own_design(unit):
    return np.column_stack([np.ones(len(unit)), unit.x1, unit.x2])


def ar1_covariance(unit, rho):
    time = unit.time.to_numpy()
    return rho ** np.abs(time[:, None] - time) / (1 - rho**2)


def stacked_design(table, common=(), time_effects=False):
    """[1, x1, x2] for each unit, then the common columns; and the positions of the unit slopes."""
    own = block_diag(*map(own_design, units_of(table)))
    shared = [table[list(common)].to_numpy()]
    if time_effects:
        shared.append(pd.get_dummies(table.time, drop_first=True, dtype=float).to_numpy())
    return np.hstack([own, *shared]), np.flatnonzero(np.arange(own.shape[1]) % 3)


def restricted_likelihood(table, rho):
    total = 0.0
    for unit in units_of(table):
        covariance = ar1_covariance(unit, rho)
        fit = GLS(unit.y.to_numpy(), own_design(unit), sigma=covariance).fit()
        total += fit.df_resid * np.log(fit.ssr) + np.linalg.slogdet(covariance)[1]
        total -= np.linalg.slogdet(fit.normalized_cov_params)[1]
    return total


@pytest.mark.parametrize(("estimator", "cov"), [("ols", "iid"), ("gls", "ar1")])
def test_each_unit_matches_statsmodels(table, fitted, estimator, cov):
    estimation = fitted(table, estimator=estimator, cov=cov)
    estimates = estimation.estimates
    for index, unit in enumerate(units_of(table)):
        fit = GLS(unit.y.to_numpy(), own_design(unit), sigma=ar1_covariance(unit, estimation.rho or 0)).fit()
        assert_allclose(estimates.slopes[index], fit.params[1:], rtol=1e-8)
        assert_allclose(estimates.covariance[index], fit.cov_params()[1:, 1:], rtol=1e-8)
        assert_allclose(estimates.metric[index], np.linalg.inv(fit.normalized_cov_params[1:, 1:]), rtol=1e-8)
        assert_allclose(estimates.residual_ss[index], fit.ssr, rtol=1e-8)
        assert estimates.periods[index] == len(unit)
        within = np.cov(unit.x1, unit.x2) * (len(unit) - 1)
        assert_allclose(estimates.order_key[index], np.linalg.slogdet(within)[1], rtol=1e-10)


def test_robust_gls_is_hc2_but_for_its_bias_correction(table, fitted, monkeypatch):
    monkeypatch.setattr(independent, "without_leakage", lambda rows, variances, basis: variances)
    estimation = fitted(table, estimator="gls", cov="robust")
    for index, unit in enumerate(units_of(table)):
        sigma = ar1_covariance(unit, estimation.rho)
        whiten = np.linalg.inv(np.linalg.cholesky(sigma))
        fit = OLS(whiten @ unit.y.to_numpy(), whiten @ own_design(unit)).fit()
        assert_allclose(estimation.estimates.covariance[index], fit.cov_HC2[1:, 1:], rtol=1e-8)


@pytest.mark.parametrize("sign", [1, -1])
def test_rho_maximises_the_restricted_likelihood(table, fitted, sign):
    flip = float(sign) ** table.time
    table = table.assign(y=table.y * flip, x1=table.x1 * flip, x2=table.x2 * flip)
    rho = fitted(table, cov="ar1").rho
    best = minimize_scalar(
        lambda value: restricted_likelihood(table, value), bounds=RHO_LIMITS, options={"xatol": 1e-8}
    )
    assert sign * rho > 0.1
    assert rho == pytest.approx(best.x, abs=1e-6)


def test_rho_stops_at_its_limits(balanced, fitted):
    smooth = balanced.assign(y=balanced.groupby("unit").w.transform(lambda w: w.cumsum().cumsum()))
    assert fitted(smooth, cov="ar1").rho == RHO_LIMITS[1]
    alternating = balanced.assign(y=(-1.0) ** balanced.time + 1e-3 * balanced.y)
    assert fitted(alternating, cov="ar1").rho == RHO_LIMITS[0]


@pytest.mark.parametrize("part", COMMON_PARTS[1:], ids=str)
@pytest.mark.parametrize("estimator", ["ols", "gls"])
def test_common_slopes_match_statsmodels(table, fitted, estimator, part):
    estimation = fitted(table, estimator=estimator, cov="ar1", **part)
    rho = estimation.rho if estimator == "gls" else 0.0
    design, own = stacked_design(table, **part)
    sigma = block_diag(*(ar1_covariance(unit, rho) for unit in units_of(table)))
    params = GLS(table.y.to_numpy(), design, sigma=sigma).fit().params
    assert_allclose(estimation.estimates.slopes.ravel(), params[own], rtol=1e-8)
    assert (estimation.common_slopes is None) == ("common" not in part)
    for position, term in enumerate(part.get("common", ()), start=own[-1] + 1):
        assert estimation.common_slopes[term].estimate == pytest.approx(params[position], rel=1e-8)


@pytest.mark.parametrize("part", COMMON_PARTS, ids=str)
@pytest.mark.parametrize(("estimator", "cov"), SETTINGS)
def test_covariance_matches_a_dense_sandwich(table, fitted, full_covariance, estimator, cov, part):
    estimation = fitted(table, estimator=estimator, cov=cov, **part)
    design, own = stacked_design(table, **part)
    units, y = units_of(table), table.y.to_numpy()
    colour = block_diag(*(np.linalg.cholesky(ar1_covariance(unit, estimation.rho or 0)) for unit in units))
    whiten = np.linalg.inv(colour)
    transform = whiten if estimator == "gls" else np.eye(len(y))
    influence = np.linalg.pinv(transform @ design) @ transform

    def unit_sums(values):
        return pd.Series(values).groupby(table.unit).transform("sum").to_numpy()

    left = unit_sums(1 - np.diag(design @ influence))
    whitened_own = whiten @ design[:, : own[-1] + 1]
    annihilator = np.eye(len(y)) - whitened_own @ np.linalg.pinv(whitened_own)
    innovations = annihilator @ whiten @ (y - design @ influence @ y)
    if cov == "robust":
        variances = innovations**2 / np.diag(annihilator) * unit_sums(np.diag(annihilator)) / left
        expectation = annihilator**2 @ variances / np.diag(annihilator)
        variances = np.maximum(2 * variances - expectation, 0)
    else:
        variances = unit_sums(innovations**2) / left
    expected = (influence @ colour * variances) @ (influence @ colour).T

    assert_allclose(full_covariance(estimation), expected[np.ix_(own, own)], rtol=1e-8, atol=1e-12)
    for position, term in enumerate(part.get("common", ()), start=own[-1] + 1):
        error = estimation.common_slopes[term].standard_error
        assert error == pytest.approx(expected[position, position] ** 0.5, rel=1e-8)


def test_periods_that_one_unit_has_alone_add_nothing_under_time_effects(balanced, fitted, full_covariance):
    shared = balanced[balanced.time >= 2000]
    longer = balanced[(balanced.time >= 2000) | (balanced.unit == 0)]
    expected, found = (fitted(data, cov="iid", time_effects=True) for data in (shared, longer))
    assert_allclose(found.estimates.slopes, expected.estimates.slopes, rtol=1e-8)
    assert_allclose(full_covariance(found), full_covariance(expected), rtol=1e-7, atol=1e-12)


def test_time_effects_allow_sets_of_units_that_share_no_period(balanced, fitted):
    apart = balanced.assign(time=balanced.time + 100 * (balanced.unit > 3))
    together = fitted(apart, cov="iid", time_effects=True).estimates.slopes
    alone = fitted(balanced[balanced.unit <= 3], cov="iid", time_effects=True).estimates.slopes
    assert_allclose(together[:4], alone, rtol=1e-8)


def test_robust_variance_survives_a_row_of_full_leverage(balanced, fitted):
    spike = balanced.assign(x2=(balanced.time == balanced.time.max()) * 1.0)
    robust, plain = (fitted(spike, estimator="gls", cov=cov).estimates for cov in ("robust", "ar1"))
    assert_allclose(robust.covariance[:, 1, 1], plain.covariance[:, 1, 1], rtol=0.3)


def test_co2_panel_reaches_the_upper_limit_of_rho(shared, fitted):
    data = pd.read_csv(shared / "data" / "wdi_co2.csv").rename(columns={"country": "unit", "year": "time"})
    estimation = fitted(
        data, y="log(co2_per_capita)", x=("log(gdp_per_capita)", "imports_pct_gdp"), cov="ar1"
    )
    assert estimation.rho == RHO_LIMITS[1]
