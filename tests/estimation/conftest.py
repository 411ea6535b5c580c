import numpy as np
import pandas as pd
import pytest

from selcore.estimation.estimate import estimate
from selcore.estimation.model import Model, prepare_panel


def _table(balanced, units=7, periods=24, seed=0):
    rng = np.random.default_rng(seed)
    shape = (units, periods)
    x1, x2, z, w, errors = rng.standard_normal((5, *shape))
    x1 = 0.3 * x1.cumsum(axis=1) + w
    for period in range(1, periods):
        errors[:, period] += 0.6 * errors[:, period - 1]
    scale, slope, effect = rng.uniform(0.5, 2, (3, units, 1))
    y = slope * x1 - x2 + 0.5 * z + effect + rng.standard_normal(periods) + scale * errors
    unit, time = np.indices(shape)
    columns = {"unit": unit, "time": 1990 + time, "y": y, "x1": x1, "x2": x2, "z": z + 0.5 * x1, "w": w}
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    if balanced:
        return table
    absent = (rng.random(shape) < 0.06) | (time < unit % 3) | ((unit == 1) & (time > 7) & (time < 11))
    return table[~absent.ravel()].reset_index(drop=True)


@pytest.fixture(params=[True, False], ids=["balanced", "unbalanced"])
def table(request):
    """Seven units with unequal slopes and variances, AR(1) errors and a common shock."""
    return _table(request.param)


@pytest.fixture
def balanced():
    return _table(True)


@pytest.fixture
def fitted():
    """Estimate y on x1 and x2, or on whatever the options say."""

    def run(data, **options):
        model = Model(**{"y": "y", "x": ("x1", "x2")} | options)
        return estimate(prepare_panel(data, model, unit="unit", time="time"), model)

    return run


@pytest.fixture
def full_covariance():
    """All of Ξ as a dense matrix."""

    def dense(estimation):
        size = estimation.estimates.slopes.size
        identity = np.eye(size).reshape(*estimation.estimates.slopes.shape, size)
        return estimation.estimates.covariance_times(identity).reshape(size, size)

    return dense
