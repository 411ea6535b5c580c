"""Unit trends and CCE against regressions that hold those columns."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.regression.linear_model import OLS

import selcore


def extra_columns(table, trends=False, factors=None):
    means = table.groupby("time")[["y", "x1", "x2"]].transform("mean")
    return np.column_stack([np.ones(len(table)), *[table.time] * trends, *[means] * (factors == "cce")])


@pytest.mark.parametrize(
    "options", [{"trends": True}, {"factors": "cce"}, {"trends": True, "factors": "cce"}], ids=str
)
def test_each_unit_matches_statsmodels(table, fitted, options):
    estimates = fitted(table, cov="iid", **options).estimates
    design = np.column_stack([table.x1, table.x2, extra_columns(table, **options)])
    for unit in range(7):
        rows = (table.unit == unit).to_numpy()
        expected = OLS(table.y.to_numpy()[rows], design[rows]).fit()
        assert_allclose(estimates.slopes[unit], expected.params[:2], rtol=1e-6)
        assert_allclose(estimates.covariance[unit], expected.cov_params()[:2, :2], rtol=1e-6)


@pytest.mark.parametrize("estimator", ["ols", "gls", "gmm"])
def test_unit_trends_in_the_outcome_change_nothing(table, estimator):
    drifting = table.assign(y=table.y + (table.unit - 3) * (table.time - 2000))
    plain, moved = (
        selcore.fit(
            data, "y", ["x1", "x2"], "unit", "time", estimator=estimator, trends=True, time_effects=True
        )
        for data in (table, drifting)
    )
    assert_allclose(moved.unit_slopes, plain.unit_slopes, rtol=1e-6)
    assert moved.test().statistic == pytest.approx(plain.test().statistic, rel=1e-5)
    assert moved.homogeneity().delta == pytest.approx(plain.homogeneity().delta, rel=1e-5)
    assert_allclose(moved.pooled(1), plain.pooled(1), rtol=1e-5, atol=1e-12)


def test_gmm_with_a_trend_is_gmm_with_time_as_a_covariate(table, fitted):
    options = {"estimator": "gmm", "endogenous": ("x1",), "instruments": ("diff(w)", "lag(diff(w))")}
    found = fitted(table, trends=True, **options).estimates
    expected = fitted(table.assign(clock=table.time), x=("x1", "x2", "clock"), **options).estimates
    assert_allclose(found.slopes, expected.slopes[:, :2], rtol=1e-7)
    assert_allclose(found.covariance, expected.covariance[:, :2, :2], rtol=1e-7)


@pytest.mark.parametrize(
    ("options", "partner"),
    [({"trends": True}, "the unit's trend"), ({"factors": "cce"}, "the CCE mean of 'x2'")],
)
def test_a_covariate_that_they_absorb_is_refused_by_name(balanced, fitted, options, partner):
    with pytest.raises(selcore.SelcoreError, match=f"'x2' is collinear with {partner}"):
        fitted(balanced.assign(x2=2.0 * balanced.time), **options)


def test_cce_gives_the_published_mean_group_slopes(shared):
    data = selcore.read_panel(shared / "data" / "files" / "Produc.rda")
    fit = selcore.fit(data, "log(gsp)", ["log(pcap)", "log(pc)", "log(emp)", "unemp"], factors="cce")
    assert_allclose(fit.unit_slopes.mean(), [0.0899850, 0.0335784, 0.6258659, -0.0031178], atol=1e-6)
