"""The homogeneity pre-test and the pooled regression of a group."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from linearmodels.panel import PanelOLS
from numpy.testing import assert_allclose
from scipy.special import erfc

from selcore.checks.homogeneity import homogeneity
from selcore.checks.pooled import pooled_regression


@pytest.fixture
def co2(shared, fitted):
    data = pd.read_csv(shared / "data" / "wdi_co2.csv").rename(columns={"country": "unit", "year": "time"})
    return fitted(data, y="log(co2_per_capita)", x=("log(gdp_per_capita)", "imports_pct_gdp"))


def test_delta_follows_its_definition(table, fitted):
    within = table - table.groupby("unit").transform("mean")
    units = [(unit[["x1", "x2"]].to_numpy(), unit.y.to_numpy()) for _, unit in within.groupby(table.unit)]
    pooled = np.linalg.lstsq(within[["x1", "x2"]], within.y)[0]
    variances = [np.sum((y - x @ pooled) ** 2) / (len(y) - 1) for x, y in units]
    precisions = [x.T @ x / variance for (x, _), variance in zip(units, variances, strict=True)]
    slopes = [np.linalg.lstsq(x, y)[0] for x, y in units]
    pairs = list(zip(precisions, slopes, strict=True))
    centre = np.linalg.solve(sum(precisions), sum(precision @ slope for precision, slope in pairs))
    excess = np.array([(slope - centre) @ precision @ (slope - centre) for precision, slope in pairs]) - 2
    periods = table.groupby("unit").size().to_numpy()

    test = homogeneity(fitted(table, estimator="gls"))
    assert test.delta == pytest.approx(excess.sum() / np.sqrt(7 * 4))
    assert test.delta_adjusted == pytest.approx(
        np.sum(excess / np.sqrt(7 * 4 * (periods - 3) / (periods + 1)))
    )
    assert test.p_value == pytest.approx(erfc(abs(test.delta) / np.sqrt(2)))


def test_the_resampled_test_decides_whatever_delta_says(balanced, fitted):
    test = replace(homogeneity(fitted(balanced)), delta_adjusted=4.0, log_p_value_adjusted=-1000.0)
    assert test.conclusion == "The slopes differ between units."
    assert "p = 5.1e-435" in repr(test)
    assert "serial correlation" in repr(test)
    assert "not enough evidence" in replace(test, p_resampled=0.2).conclusion
    assert test.assumption_fails and "not valid here" in repr(test)


def test_delta_on_the_co2_panel(co2):
    test = homogeneity(co2)
    assert_allclose([test.delta, test.delta_adjusted], [37.247, 41.178], atol=5e-4)


def test_delta_on_the_xthst_sample(shared, fitted):
    data = pd.read_stata(shared / "data" / "files" / "xthst_sample_dataset.dta")
    data = data.rename(columns={"id": "unit", "year": "time"})
    x = ("lag(diff(log_rgdpo))", "log_hc", "log_ck", "log_ngd")
    test = homogeneity(fitted(data, y="diff(log_rgdpo)", x=x))
    assert_allclose([test.delta, test.delta_adjusted], [2.957, 3.166], atol=5e-4)


def test_pooled_regression_matches_linearmodels(table, fitted):
    found = pooled_regression(fitted(table), np.arange(7) % 2 == 0)
    group = table[table.unit % 2 == 0].set_index(["unit", "time"])
    fit = PanelOLS(group.y, group[["x1", "x2"]], entity_effects=True).fit()
    expected = np.column_stack([fit.params, fit.std_errors, fit.tstats, fit.conf_int()])
    assert_allclose(found[["slope", "standard_error", "t", "low", "high"]], expected, rtol=1e-8)
    assert found.attrs == {"units": 4, "observations": len(group), "degrees_of_freedom": fit.df_resid}


def test_pooled_regressions_on_the_co2_panel(shared, co2):
    groups = pd.read_csv(shared / "data" / "wdi_co2_paper_groups.csv").set_index("country").paper_group
    expected = {
        1: [[0.518743, 0.017855], [0.425309, 0.090771]],
        2: [[0.029269, 0.012564], [0.072983, 0.057175]],
    }
    for group, values in expected.items():
        found = pooled_regression(co2, groups[co2.panel.units].to_numpy() == group)
        assert_allclose(found[["slope", "standard_error"]].to_numpy() * [[1], [100]], values, atol=5e-7)
