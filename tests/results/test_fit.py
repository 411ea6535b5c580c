"""The public interface: what a fit holds, and what leaves it unchanged."""

import pickle
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import selcore
from selcore.clustering.rule import draw_starts
from selcore.simulation.designs import Design, draw
from tests.inference.panels import random_estimates, random_fit, starts_of

P_VALUES = ["statistic", "log_p_naive", "log_p_direction", "log_p_less"]


def panel(delta=0.4, seed=0, n=36, t=16, **options):
    return draw(Design("1", n, t, delta, **options), np.random.default_rng(seed)).to_frame()


def fitted(frame, x=("x1", "x2"), k=3, **options):
    return selcore.fit(frame, y="y", x=x, unit="unit", time="time", k=k, **options)


CHANGES = {
    "rows shuffled": lambda frame: frame.sample(frac=1, random_state=0),
    "units renamed": lambda frame: frame.assign(unit=frame["unit"].map(lambda u: f"u{u * 17 % 37}")),
    "x1 larger": lambda frame: frame.assign(x1=frame["x1"] * 1e6),
    "x2 smaller": lambda frame: frame.assign(x2=frame["x2"] * 1e-6),
    "both scaled": lambda frame: frame.assign(x1=frame["x1"] * 1e-6, x2=frame["x2"] * 1e6),
    "y larger": lambda frame: frame.assign(y=frame["y"] * 1e6),
    "y smaller": lambda frame: frame.assign(y=frame["y"] * 1e-6),
}
SETTINGS = [{}, {"starts": 1, "cov": "iid"}, {"k": "auto", "starts": 5}, {"estimator": "gls", "starts": 5}]


@pytest.mark.parametrize("options", SETTINGS, ids=str)
def test_order_names_and_scales_change_nothing(options):
    frame = panel(missing=0.1)
    search = {"conditioning": "path" if options.get("starts") == 1 else "partition", "directions": 30}
    original = fitted(frame, **options)
    for name, change in CHANGES.items():
        changed = change(frame)
        fit = fitted(changed, **options)
        by_row = changed["unit"].map(fit.groups).sort_index()
        assert by_row.equals(frame["unit"].map(original.groups)), name
        np.testing.assert_allclose(
            fit.table(**search)[P_VALUES], original.table(**search)[P_VALUES], 1e-5, 1e-7, err_msg=name
        )


def test_starts_do_not_depend_on_the_outcome():
    frame = panel()
    other = frame.assign(y=frame["y"].to_numpy()[::-1])
    for estimator in ("ols", "gls"):
        assert starts_of(fitted(frame, estimator=estimator)) == starts_of(fitted(other, estimator=estimator))


def test_starts_are_distinct_units_drawn_uniformly():
    counts = Counter(map(tuple, draw_starts(5, 3, 6000, seed=0).tolist()))
    assert len(counts) == 60
    assert all(len(set(start)) == 3 for start in counts)
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


def test_groups_are_numbered_by_size_and_their_slopes_are_the_pooled_ones():
    frame = panel(1.0, missing=0.1)
    fit = fitted(frame)
    assert fit.sizes.is_monotonic_decreasing
    assert fit.sizes.to_dict() == fit.groups.value_counts().to_dict()
    within = frame[["y", "x1", "x2"]] - frame.groupby("unit")[["y", "x1", "x2"]].transform("mean")
    for group, rows in within.groupby(frame["unit"].map(fit.groups)):
        np.testing.assert_allclose(fit.slopes.loc[group], np.linalg.lstsq(rows[["x1", "x2"]], rows["y"])[0])


def test_one_group_is_a_result():
    fit = fitted(panel(0.0, t=200), k="auto")
    assert fit.k == 1
    assert fit.criterion.idxmin() == 1
    assert fit.table().empty
    assert "no difference to test" in fit.summary()
    intervals = fit.conf_int()
    assert ((intervals["low"] < intervals["estimate"]) & (intervals["estimate"] < intervals["high"])).all()
    with pytest.raises(selcore.SelcoreError, match="one group"):
        fit.test(1, 2)


def test_automatic_k_finds_three_clear_groups_as_a_fixed_k_does():
    frame = panel(1.5, t=50)
    assert fitted(frame, k="auto").groups.equals(fitted(frame, k=3).groups)


def test_with_one_covariate_the_joint_test_is_that_covariates():
    fit = fitted(panel(1.0), x="x1", k=2)
    joint, single = fit.test(1, 2), fit.test(1, 2, "x1")
    assert (joint.p_direction, joint.observed, joint.p_less) == (single.p_direction, single.observed, None)


def test_the_order_of_a_pair_changes_no_joint_p_value():
    fit = fitted(panel(0.0))
    assert fit.test(3, 1).to_dict() == fit.test(1, 3).to_dict()


def test_sensitivity_is_what_fitting_with_each_covariance_gives():
    frame = panel(0.3, errors="ar1")
    table = fitted(frame, starts=5).sensitivity(1, 3, directions=20)
    assert list(table.index) == ["iid", "ar1", "robust", "general"]
    for cov, row in table.iterrows():
        assert row["p_less"] == pytest.approx(
            fitted(frame, starts=5, cov=cov).test(1, 3, directions=20).p_less
        )


def test_a_unit_that_cannot_be_estimated_is_reported():
    frame = panel()
    frame.loc[frame["unit"] == 7, "x2"] = 1.0
    with pytest.warns(selcore.SelcoreWarning, match="Units left out: 1"):
        fit = fitted(frame)
    assert list(fit.dropped.index) == [7]
    assert "x2" in fit.dropped.loc[7, "reason"]
    assert 7 not in fit.groups.index
    assert "Units left out: 1" in repr(fit)


def test_the_path_with_several_starts_warns_of_low_power():
    with pytest.warns(selcore.SelcoreWarning, match="low power"):
        fitted(panel()).test(1, 2, conditioning="path")


def test_estimates_keep_their_names_whatever_the_row_order():
    slopes, _, covariance = random_estimates(0)
    metric = np.tile(np.eye(2), (24, 1, 1))
    frame = pd.DataFrame(slopes, pd.Index([f"firm {i}" for i in range(24)], name="firm"), ["a", "b"])
    forward = selcore.fit_estimates(frame, metric, covariance, k=3, starts=1)
    backward = selcore.fit_estimates(frame[::-1], metric, covariance[::-1], k=3, starts=1)
    assert forward.groups.equals(backward.groups[::-1])
    assert forward.test(1, 2, "b").p_direction == pytest.approx(backward.test(1, 2, "b").p_direction)


def test_periods_let_estimates_choose_k_as_the_panel_does():
    fit = fitted(panel(), k="auto", cov="iid")
    own = fit.estimation.estimates
    again = selcore.fit_estimates(own.slopes, own.metric, own.covariance, k="auto", periods=16)
    np.testing.assert_allclose(again.criterion, fit.criterion)


def test_changing_a_returned_table_leaves_the_fit_alone():
    fit, *_ = random_fit(0, k=2)
    before = fit.slopes.to_numpy().copy(), fit.unit_slopes.to_numpy().copy()
    for table in (fit.slopes, fit.unit_slopes):
        table.iloc[0, 0] = 99.0
    assert np.array_equal(fit.slopes, before[0])
    assert np.array_equal(fit.unit_slopes, before[1])


def test_a_fit_survives_pickling_and_simultaneous_use():
    fit = fitted(panel())
    copy = pickle.loads(pickle.dumps(fit))
    with ThreadPoolExecutor(4) as pool:
        values = set(pool.map(lambda _: copy.test(1, 2).p_less, range(4)))
    assert values == {fit.test(1, 2).p_less}


def test_names_stay_text_in_jupyter():
    name = "<img src=x>"
    fit = fitted(panel().rename(columns={"x1": name}), x=[name, "x2"], k=2)
    for shown in (fit, fit.test(1, 2, name), fit.summary()):
        assert name in repr(shown)
        assert name not in shown._repr_html_()
