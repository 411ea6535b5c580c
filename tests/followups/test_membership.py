"""The groups that a unit's data cannot rule out."""

import numpy as np
import pytest
from scipy import stats

import selcore
from selcore.simulation.designs import Design, draw


def test_a_group_is_ruled_out_beyond_the_normal_quantile():
    slopes = np.concatenate([np.linspace(-1.4, 1.4, 40), 3 + np.linspace(-1.4, 1.4, 30)])
    ones = np.ones((70, 1, 1))
    fit = selcore.fit_estimates(slopes, ones, 1.2**2 * ones)
    for simultaneous, alpha in ((False, 0.05), (True, 0.05 / 70)):
        sets = fit.membership(simultaneous=simultaneous)
        reach = 1.2 * stats.norm.isf(alpha) * np.sqrt(1 + 1 / np.array([40, 30]))
        assert sets[1].tolist() == (slopes <= reach[0]).tolist()
        assert sets[2].tolist() == (slopes >= 3 - reach[1]).tolist()
        assert 0 < sets.all(axis=1).sum() < 70


def test_sets_hold_the_own_group_and_grow_with_the_level():
    frame = draw(Design("1", 45, 12, 0.5), np.random.default_rng(0)).to_frame()
    fit = selcore.fit(frame, "y", ["x1", "x2"], "unit", "time", 3)
    for result in (fit, fit.split(1)):
        narrow, wide = result.membership(0.01), result.membership(0.999)
        assert narrow.index.equals(result.groups.index)
        assert all(narrow.loc[unit, group] for unit, group in result.groups.items())
        assert (wide >= narrow).all(axis=None)
        assert wide.sum(axis=None) > narrow.sum(axis=None)
    with pytest.raises(selcore.SelcoreError, match="level"):
        fit.membership(95)
