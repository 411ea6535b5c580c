from collections import Counter

import numpy as np
import pytest

from selcore.checks.diagnostics import diagnose, trusted_covariance
from selcore.estimation.errors.profile import cross_sectional_dependence
from selcore.estimation.estimate import estimate
from selcore.estimation.within_units import Rows
from selcore.simulation.designs import Design, draw

WALK = Design(n=200, t=25, errors="random_walk", regressors="trending")
SERIAL = Design(errors="ar1", rho=0.5)
UNEVEN = Design(t=25, errors="heteroskedastic")
SHOCKED = Design(common_shock=1.0)
DYNAMIC = Design("4", t=40)


def estimated(design, seed=0, **options):
    model = design.model(**options)
    return estimate(draw(design, np.random.default_rng(seed)).panel(model), model)


@pytest.mark.parametrize(
    ("design", "options", "code", "remedy"),
    [
        (WALK, {"cov": "iid"}, "random_walk", "or else GLS"),
        (WALK, {"estimator": "gls"}, "random_walk", "of the outcome and the covariates."),
        (SERIAL, {"cov": "iid"}, "serial_correlation", "use ar1"),
        (SERIAL, {"estimator": "gmm"}, "serial_correlation", "try GLS"),
        (Design("4", t=60, errors="ar1"), {}, "serial_correlation", "further lag"),
        (DYNAMIC, {"estimator": "ols"}, "lagged_outcome", "try GMM"),
        (Design(), {"estimator": "gmm", "endogenous": "x1"}, "weak_instruments", "for 'x1' are weak"),
        (SHOCKED, {"time_effects": False}, "cross_sectional_dependence", "try time effects"),
        (UNEVEN, {}, "heteroskedasticity", "moves with 'x1', which the ar1 covariance ignores: try robust"),
        (Design(t=7), {}, "short_panel", "only 4 degrees of freedom"),
    ],
)
def test_each_problem_gets_its_advice(design, options, code, remedy):
    (advice,) = diagnose(estimated(design, **options), [30, 30])
    assert advice.code == code
    assert remedy in advice.message


@pytest.mark.parametrize(
    ("design", "options"),
    [
        (Design(), {"cov": "iid"}),
        (Design("2", delta=1.0, missing=0.1), {}),
        (SERIAL, {}),
        (UNEVEN, {"cov": "robust"}),
        (SHOCKED, {}),
        (DYNAMIC, {}),
    ],
)
def test_sound_panels_and_remedies_in_use_rarely_get_advice(design, options):
    codes = Counter(
        advice.code for seed in range(30) for advice in diagnose(estimated(design, seed, **options), [30, 30])
    )
    assert codes.total() <= 3, codes


def test_small_groups_are_named():
    estimation = estimated(Design())
    assert diagnose(estimation, [58, 2])[0].message.startswith("Group 2 has only one or two units")
    assert diagnose(estimation, [54, 3, 2, 1])[0].message.startswith("Groups 3 and 4 have")


def test_a_lagged_outcome_is_recognised_under_another_name(fitted):
    data = draw(DYNAMIC, np.random.default_rng(0)).to_frame()
    data["before"] = (data.groupby("unit").y.shift() - 3) * data.unit
    for estimator, remedy in (("ols", "try GMM"), ("gmm", "mark it as endogenous")):
        advice = diagnose(fitted(data, x=("before", "x1", "x2"), estimator=estimator), [])
        assert any("'before'" in item.message and remedy in item.message for item in advice)


@pytest.mark.parametrize(
    ("design", "options", "cov", "reason"),
    [
        (Design(), {"cov": "iid"}, "ar1", "little serial correlation"),
        (SERIAL, {"cov": "iid"}, "ar1", "serially correlated (ρ = 0."),
        (WALK, {}, "ar1", "random walk"),
        (SERIAL, {"estimator": "gls"}, "ar1", "GLS already"),
        (UNEVEN, {}, "robust", "moves with 'x1'"),
        (DYNAMIC, {}, "iid", "no sign"),
        (DYNAMIC, {"estimator": "ols"}, "iid", "lagged outcome"),
    ],
)
def test_trusted_covariance(design, options, cov, reason):
    estimation = estimated(design, **options)
    trusted, sentence = trusted_covariance(estimation)
    assert trusted == cov
    assert trusted in estimation.model.covariance_choices
    assert reason in sentence


def test_cd_is_the_scaled_sum_of_pairwise_correlations(balanced, fitted):
    estimation = fitted(balanced)
    correlations = np.corrcoef(estimation.net_outcome.reshape(7, 24))[np.triu_indices(7, 1)]
    found = cross_sectional_dependence(Rows(estimation.panel), estimation.net_outcome)
    assert found == pytest.approx(np.sqrt(2 * 24 / (7 * 6)) * correlations.sum())
