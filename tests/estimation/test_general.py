"""The general covariance against dense matrix algebra."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag, toeplitz
from scipy.optimize import minimize
from statsmodels.regression.linear_model import GLS
from statsmodels.tsa.arima_process import arma_acovf

from benchmarks.battery import SIMULATED, with_gap, with_rows_removed
from selcore.estimation.errors import general
from selcore.estimation.errors.second_order import HIGHEST, LOWEST
from selcore.estimation.estimate import estimate
from selcore.estimation.model import Model


def ar2_covariance(periods, first, second):
    autocovariances = arma_acovf([1, -first * (1 - second), -second], [1], periods.max() + 1)
    return autocovariances[np.abs(periods[:, None] - periods)]


def units_of(estimation):
    """Each unit's periods, outcome and [1, X]."""
    panel = estimation.panel
    design = np.column_stack([np.ones(len(panel.periods)), *(panel.columns[x] for x in estimation.model.x)])
    pieces = (np.split(values, panel.offsets[1:-1]) for values in (panel.periods, panel.columns["y"], design))
    return list(zip(*pieces, strict=True))


def drawn(name, seed=0, estimator="gls", **size):
    panel, model = SIMULATED[name](np.random.default_rng(seed), **size)
    return estimate(panel, Model("y", model.x, estimator))


def test_the_correlations_maximise_the_restricted_likelihood_and_gls_uses_them():
    estimation = drawn("AR(2)", n=8)

    def fits(correlations):
        for periods, y, x in units_of(estimation):
            sigma = ar2_covariance(periods, *correlations)
            yield GLS(y, x, sigma=sigma).fit(), np.linalg.slogdet(sigma)[1]

    def likelihood(correlations):
        return sum(
            fit.df_resid * np.log(fit.ssr) + log_det - np.linalg.slogdet(fit.normalized_cov_params)[1]
            for fit, log_det in fits(correlations)
        )

    found = estimation.innovations.whitening.correlations
    best = minimize(likelihood, [0.8, -0.3], bounds=list(zip(LOWEST, HIGHEST, strict=True)))
    assert_allclose(found, best.x, atol=1e-3)
    assert likelihood(found) <= best.fun + 1e-6
    assert_allclose(estimation.estimates.slopes, [fit.params[1:] for fit, _ in fits(found)], rtol=1e-8)


def test_across_gaps_a_row_is_predicted_from_the_two_before_it(table, fitted):
    estimation = fitted(table)
    whitening = estimation.innovations.whitening
    whiten = whitening.filter.sparse().toarray()
    sigma = block_diag(
        *(ar2_covariance(periods, *whitening.correlations) for periods, _, _ in units_of(estimation))
    )
    assert_allclose(np.diag(whiten @ sigma @ whiten.T), 1, rtol=1e-9)
    for lag in (1, 2):
        assert_allclose(np.diag(whiten @ sigma, -lag), 0, atol=1e-9)


@pytest.mark.parametrize("estimator", ["ols", "gls"])
@pytest.mark.parametrize(("n", "t"), [(24, 12), (21, 30)], ids=["more units", "more periods"])
def test_covariance_takes_the_pattern_from_the_other_units(monkeypatch, estimator, n, t):
    monkeypatch.setattr(general, "_robust_factor", lambda innovations, pattern: 1.0)
    estimation = drawn("AR(1), mixed", estimator=estimator, n=n, t=t)
    units = units_of(estimation)
    colour = np.linalg.cholesky(ar2_covariance(np.arange(t), *estimation.innovations.whitening.correlations))
    whiten = np.linalg.inv(colour)
    constant = whiten @ np.ones((t, 1))
    within = (np.eye(t) - constant @ np.linalg.pinv(constant)) @ whiten
    pooled = np.linalg.lstsq(
        np.vstack([within @ x[:, 1:] for _, _, x in units]), np.hstack([within @ y for _, y, _ in units])
    )[0]
    annihilators = [np.eye(t) - (whiten @ x) @ np.linalg.pinv(whiten @ x) for _, _, x in units]
    own_ss = [np.sum((m @ whiten @ y) ** 2) for m, (_, y, _) in zip(annihilators, units, strict=True)]
    series = np.array([within @ (y - x[:, 1:] @ pooled) for _, y, x in units]) / np.sqrt(own_ss)[:, None]
    for unit, (_, _, x) in enumerate(units):
        others = np.delete(series, unit, axis=0)
        pattern = others.T @ others
        influence = (np.linalg.pinv(whiten @ x) if estimator == "gls" else np.linalg.pinv(x) @ colour)[1:]
        expected = own_ss[unit] / np.trace(annihilators[unit] @ pattern) * influence @ pattern @ influence.T
        assert_allclose(estimation.estimates.covariance[unit], expected, rtol=1e-7)


def test_a_shared_covariate_gets_the_stationary_pattern():
    estimation = drawn("shared covariate", n=25, t=20)
    innovations = estimation.innovations
    series = (
        innovations.about(innovations.pooled_slopes).reshape(25, 20) / np.sqrt(innovations.variances)[:, None]
    )
    expected = toeplitz([np.sum(series[:, lag:] * series[:, : 20 - lag]) for lag in range(20)])
    found = general.pattern_over_time(innovations).times(np.eye(20, 500))[:, :20]
    assert_allclose(found / found[0, 0], expected / expected[0, 0], atol=1e-9)


def score_variance(estimation, variances=1.0):
    """Of the first covariate's pooled score, as the covariance has it."""
    estimates = estimation.estimates
    return np.sum((estimates.metric @ estimates.covariance @ estimates.metric)[:, 0, 0] / variances)


def test_it_is_no_smaller_than_the_robust_covariance_when_the_variance_moves_with_x():
    estimation = drawn("errors × |x₁|", estimator="ols")
    # The floor compares sums in which each unit is divided by its error variance.
    found, robust, plain = (
        score_variance(estimation.with_covariance(cov), estimation.innovations.variances)
        for cov in ("general", "robust", "ar1")
    )
    assert found >= robust > 1.8 * plain


def test_many_covariates_do_not_raise_it_by_chance():
    """With unit variances of 1, a slope's true variance is that of its inverse metric."""
    ratios = []
    for seed in range(10):
        estimates = estimate(*SIMULATED["normal"](np.random.default_rng(seed), p=6)).estimates
        ratios.append(np.einsum("iab,iba->", estimates.metric, estimates.covariance) / estimates.slopes.size)
    assert 0.95 < np.mean(ratios) < 1.25


def test_real_differences_in_slopes_hardly_inflate_it():
    panel, model = SIMULATED["normal"](np.random.default_rng(0), n=300)
    apart = with_gap(panel, model, 2.0 * (np.arange(300) % 2))
    assert score_variance(estimate(apart, model)) == pytest.approx(
        score_variance(estimate(panel, model)), rel=0.1
    )


@pytest.mark.parametrize("where", ["ends", "middle"])
def test_missing_rows_do_not_hide_a_drift_in_the_errors(where):
    rng = np.random.default_rng(0)
    panel, model = SIMULATED["random walk"](rng, n=400, t=20)
    drifting = panel.columns["y"] + rng.standard_normal(400).repeat(20) * panel.periods
    panel = with_rows_removed(
        type(panel)(**vars(panel) | {"columns": {**panel.columns, "y": drifting}}), where, rng
    )
    estimation = estimate(panel, model)
    estimates = estimation.estimates
    actual = np.square(np.einsum("iab,ib->ia", estimates.metric, estimates.slopes)[:, 0]).sum()
    assert 0.75 < score_variance(estimation) / actual < 1.6


@pytest.mark.parametrize("estimator", ["ols", "gls"])
def test_common_slopes_and_time_effects_carry_the_pattern(table, fitted, full_covariance, estimator):
    estimation = fitted(table, estimator=estimator, common=("z",), time_effects=True)
    innovations = estimation.innovations
    whiten = innovations.whitening.filter.sparse().toarray()
    colour = np.linalg.inv(whiten)
    sigma = colour @ general.general_covariance(innovations).times(np.eye(len(table))) @ colour.T
    own = block_diag(*(x for _, _, x in units_of(estimation)))
    design = np.column_stack([own, table.z, pd.get_dummies(table.time, drop_first=True, dtype=float)])
    transform = whiten if estimator == "gls" else np.eye(len(table))
    influence = (np.linalg.pinv(transform @ design) @ transform)[np.flatnonzero(np.arange(own.shape[1]) % 3)]
    assert_allclose(full_covariance(estimation), influence @ sigma @ influence.T, rtol=1e-7, atol=1e-12)
