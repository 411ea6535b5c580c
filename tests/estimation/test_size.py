"""Small seeded size checks of the whole chain. `benchmarks.size_estimators` measures sizes closely."""

import numpy as np
import pytest

from selcore.api import fit_panel
from selcore.simulation.designs import Design, draw

PANELS = 200
SERIAL = Design(errors="ar1", regressors="persistent", unequal_variances=True)


def p_values(design, **options):
    model, rng = design.model(**options), np.random.default_rng(0)
    fits = (fit_panel(draw(design, rng).panel(model), model, k=3, starts=3) for _ in range(PANELS))
    return np.array([fit.test(1, 2).p_direction for fit in fits])


@pytest.mark.parametrize(
    ("design", "options"),
    [
        (SERIAL, {}),
        (Design(errors="ar1", regressors="persistent", missing=0.2), {"estimator": "gls"}),
        (Design("4"), {}),
        (Design(common_shock=1.0, common_covariate=True), {"cov": "iid"}),
    ],
    ids=["ar1", "gls with gaps", "gmm", "common slopes and time effects"],
)
def test_p_values_are_near_uniform_with_no_groups(design, options):
    values = p_values(design, **options)
    assert np.mean(values <= 0.05) <= 0.05 + 3.5 * np.sqrt(0.05 * 0.95 / PANELS)
    assert abs(values.mean() - 0.5) <= 3.5 * np.sqrt(1 / 12 / PANELS)


def test_iid_over_rejects_under_serial_correlation():
    assert np.mean(p_values(SERIAL, cov="iid") <= 0.05) > 0.2
