from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from selcore.checks.homogeneity import homogeneity
from selcore.errors import SelcoreError
from selcore.estimation.estimate import estimate
from selcore.estimation.model import Model, prepare_panel
from selcore.estimation.within_units import Rows
from selcore.simulation.designs import Design, draw
from selcore.simulation.null_panels import draw_null_panel


def original_and_null(design, **options):
    rng, model = np.random.default_rng(0), design.model(**options)
    original = estimate(draw(design, rng).panel(model), model)
    return original, estimate(draw_null_panel(original, rng), model)


def test_regressors_and_gaps_stay_and_the_groups_go():
    original, null = original_and_null(Design(t=25, delta=1, missing=0.2))
    assert_array_equal(null.panel.periods, original.panel.periods)
    assert_array_equal(null.panel.columns["x1"], original.panel.columns["x1"])
    assert homogeneity(original).delta > 10
    assert abs(homogeneity(null).delta_adjusted) < 3
    assert_allclose(null.estimates.pooled_slopes, original.estimates.pooled_slopes, atol=0.1)


def test_errors_keep_their_correlation_and_variances_even_under_iid():
    design = Design(n=100, t=100, delta=1, errors="ar1", rho=0.7, unequal_variances=True, missing=0.2)
    original, null = original_and_null(design, cov="iid")
    assert null.error_profile.rho == pytest.approx(0.7, abs=0.04)
    ratios = np.log(null.error_profile.variances / original.error_profile.variances)
    assert abs(ratios.mean()) < 0.06
    assert ratios.std() < 0.25


def test_the_common_part_stays():
    design = Design(n=200, delta=1, common_shock=2, common_covariate=True)
    original, null = original_and_null(design)
    assert null.common_slopes["z"].estimate == pytest.approx(original.common_slopes["z"].estimate, abs=0.08)
    ignored = estimate(null.panel, replace(null.model, time_effects=False))
    assert ignored.error_profile.dependence > 20


@pytest.mark.parametrize(
    "options",
    [{}, {"estimator": "ols"}, {"estimator": "ols", "x": ("x1", "x2"), "common": ("lag(y)",)}],
    ids=str,
)
def test_lagged_outcomes_are_generated_again(options):
    original, null = original_and_null(Design("4", n=30, t=300, missing=0.02), **options)
    columns, rows = null.panel.columns, Rows(null.panel)
    assert not np.allclose(columns["y"], original.panel.columns["y"])
    for term, lag in (("lag(y)", 1), ("lag(y, 2)", 2), ("lag(y, 3)", 3)):
        if term in columns:
            earlier = rows.earlier(lag)
            assert_allclose(columns[term][earlier >= 0], columns["y"][earlier[earlier >= 0]], atol=1e-12)
    assert_allclose(null.estimates.pooled_slopes, original.estimates.pooled_slopes, atol=0.05)
    assert null.error_profile.variances.mean() == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Model("y", ("x1", "x2"), "gmm", endogenous=("x1",)), "with the endogenous 'x1'"),
        (Model("y", ("square(lag(y))", "x1")), r"with 'square\(lag\(y\)\)'"),
        (Model("y", ("lag(y)",), "gmm", instruments=("lag(diff(y), 2)",)), r"with 'lag\(diff\(y\), 2\)'"),
        (Model("y", ("before", "x1")), r"with 'before'.*use 'lag\(y\)'"),
        (Model("boom", ("lag(boom)", "x1")), "explode"),
    ],
)
def test_what_cannot_be_simulated_is_refused(model, message):
    rng = np.random.default_rng(0)
    data = draw(Design("4"), rng).to_frame()
    data = data.assign(before=data.groupby("unit").y.shift(), boom=1.6**data.time + data.y)
    estimation = estimate(prepare_panel(data, model, unit="unit", time="time"), model)
    with pytest.raises(SelcoreError, match=message):
        draw_null_panel(estimation, rng)
