"""S against rerunning the selection: selcore's own rule, and an independent one."""

import json
import math

import numpy as np
import pytest

import selcore
from benchmarks import baseline
from selcore.simulation.designs import Design, draw
from tests.inference.panels import contains, probes, random_fit, starts_of


def assert_agrees(test, selected):
    """`selected(phi)` says independently whether the selection at phi is the observed one."""
    assert test.unvisited == []
    assert contains(test.truncation_set, test.observed)
    for phi in probes(test):
        assert contains(test.truncation_set, phi) == selected(phi), phi


def finds_the_same_groups(fit, test):
    def selected(phi):
        groups = test.groups_at(phi)
        return groups is not None and groups.equals(fit.groups)

    return selected


def independently_selected(points, metric, starts, labels):
    found, objective = baseline.best_start(points, metric, starts)
    return objective < math.inf and baseline.same_partition(found, labels)


@pytest.mark.parametrize("name", ["case1_null_k2", "case3_separated_far_tail", "case4_multi_interval"])
def test_path_set_matches_the_r_package(shared, name):
    case = json.loads((shared / "reference" / f"{name}.json").read_text())
    points = np.array(case["X"])
    identity = np.tile(np.eye(points.shape[1]), (len(points), 1, 1))
    fit = selcore.fit_estimates(
        points, identity, identity * case["sigma"] ** 2, k=case["K"], init=case["initial_centroid_rows"]
    )
    labels = np.array(case["labels_per_iteration"][-1])
    assert baseline.same_partition(fit.labels, labels)
    test = fit.test(*(int(fit.labels[labels == group][0]) for group in case["pair"]), conditioning="path")
    expected = [[low, math.inf if high is None else high] for low, high in case["truncation_set"]]
    np.testing.assert_allclose(
        np.array(test.truncation_set) * case["statistic"] / test.observed, expected, 1e-8
    )
    np.testing.assert_allclose(test.p_direction, case["p_value_exact"], 1e-8)
    np.testing.assert_allclose(test.p_naive, case["p_value_naive"], 1e-8)


@pytest.mark.filterwarnings("ignore:Conditioning on the paths")
@pytest.mark.parametrize("seed", range(12))
def test_path_set_is_where_every_step_and_the_winner_repeat(seed):
    fit, slopes, metric, _ = random_fit(
        seed, p=1 + seed % 3, gap=seed % 2, k=2 + seed % 2, starts=1 + seed // 4
    )
    starts = starts_of(fit)

    def history(points):
        runs = [baseline.lloyd(points, metric, start) for start in starts]
        winner = min(runs, key=lambda run: round(run[1], 9))
        return [np.array(path).tolist() for path, _ in runs], winner[0][-1].tolist()

    observed = history(slopes)
    for covariate in (None, 0):
        test = fit.test(1, 2, covariate, conditioning="path")
        assert_agrees(test, lambda phi, test=test: history(test.slopes_at(phi).to_numpy()) == observed)


@pytest.mark.parametrize("seed", range(12))
def test_partition_set_is_where_the_best_start_finds_the_groups(seed):
    fit, _, metric, _ = random_fit(
        seed, p=1 + seed % 3, gap=seed % 2, k=2 + seed // 4, starts=(1, 4, 8)[seed % 3]
    )
    starts = starts_of(fit)
    for test in (fit.test(1, fit.k), fit.test(2, 1, covariate=0), fit.test_all()):
        assert_agrees(test, finds_the_same_groups(fit, test))
        assert_agrees(
            test,
            lambda phi, test=test: independently_selected(
                test.slopes_at(phi).to_numpy(), metric, starts, fit.labels
            ),
        )


@pytest.mark.parametrize("conditioning", ["partition", "path"])
def test_centres_that_cross_on_one_covariate_leave_no_slivers(conditioning):
    for seed in range(150):
        fit, *_ = random_fit(seed, n=12, p=1, gap=seed % 2, k=3 + seed % 2, starts=1)
        ends = np.ravel(fit.test(1, 3, conditioning=conditioning).truncation_set)
        assert np.diff(ends).min() > 1e-6, seed


@pytest.mark.parametrize("seed", range(3))
def test_sets_hold_across_several_blocks_of_units_and_many_starts(seed):
    fit, slopes, metric, _ = random_fit(seed, n=300, gap=seed / 2, k=2 + seed % 2)
    test = fit.test(1, 2, budget=1e12)
    assert_agrees(test, finds_the_same_groups(fit, test))
    assert independently_selected(slopes, metric, starts_of(fit), fit.labels)


@pytest.mark.parametrize("criterion", ["log", "liu"])
@pytest.mark.parametrize("seed", range(3))
def test_set_accounts_for_the_choice_of_k(criterion, seed):
    n, t = 24, 8
    frame = draw(Design("1", n, t, 0.4), np.random.default_rng(seed)).to_frame()
    fit = selcore.fit(
        frame, "y", ["x1", "x2"], "unit", "time", "auto", k_max=4, criterion=criterion, starts=3
    )
    within = frame[["y", "x1", "x2"]] - frame.groupby("unit")[["y", "x1", "x2"]].transform("mean")
    y, x = within["y"].to_numpy().reshape(n, t), within[["x1", "x2"]].to_numpy().reshape(n, t, 2)
    residual_ss = sum(np.linalg.lstsq(x[i], y[i])[1][0] for i in range(n))
    starts = starts_of(fit)

    def by_k(points):
        found = {}
        for k in range(1, 5):
            labels, objective = baseline.best_start(points, x.mT @ x, [s for s in starts if len(s) == k])
            variance = (residual_ss + objective) / (n * t)
            fitted = math.log(variance) if criterion == "log" else variance
            found[k] = (fitted + k / (5 * math.log(t) * t**0.125), labels)
        return found

    np.testing.assert_allclose(
        fit.criterion, [value for value, _ in by_k(fit.unit_slopes.to_numpy()).values()]
    )
    for test in (fit.test(1, 2), fit.test(1, 2, "x2")):

        def selected(phi, test=test):
            _, labels = min(by_k(test.slopes_at(phi).to_numpy()).values(), key=lambda found: found[0])
            return baseline.same_partition(labels, fit.labels)

        assert_agrees(test, selected)
        assert_agrees(test, finds_the_same_groups(fit, test))


@pytest.mark.parametrize("seed", range(6))
def test_set_of_a_split_keeps_both_stages(seed):
    fit, slopes, metric, _ = random_fit(seed, n=30, gap=seed % 2, k=2 + seed % 2, starts=4)
    split, members = fit.split(1), fit.labels == 1
    assert split.groups.index.equals(fit.groups.index[members])
    for test in (split.test(1, 2), split.test(1, 2, covariate=1)):

        def selected(phi, test=test):
            points = slopes.copy()
            points[members] = test.slopes_at(phi)
            return independently_selected(
                points, metric, starts_of(fit), fit.labels
            ) and independently_selected(points[members], metric[members], starts_of(split), split.labels)

        assert_agrees(test, selected)
        assert_agrees(test, finds_the_same_groups(split, test))


@pytest.mark.parametrize("options", [{"time_effects": True}, {"estimator": "gls"}, {"estimator": "gmm"}])
def test_set_agrees_with_the_rule_under_other_estimators(options):
    frame = draw(Design("1", 30, 14, 0.3, missing=0.05), np.random.default_rng(1)).to_frame()
    fit = selcore.fit(frame, "y", ["x1", "x2"], "unit", "time", 3, starts=5, **options)
    for result in (fit, fit.split(1)):
        test = result.test(1, 2)
        assert_agrees(test, finds_the_same_groups(result, test))


@pytest.mark.parametrize("seed", range(5))
def test_path_set_lies_inside_the_partition_set(seed):
    fit, *_ = random_fit(seed, gap=1.0, k=3, starts=1)
    partition = fit.test(1, 2).truncation_set
    for low, high in fit.test(1, 2, conditioning="path").truncation_set:
        assert any(start <= low + 1e-9 and high <= end + 1e-9 for start, end in partition)


@pytest.mark.parametrize("seed", range(4))
def test_radii_along_another_direction_agree_with_the_independent_rule(seed):
    fit, slopes, metric, _ = random_fit(seed, n=16, gap=2.0, k=2, starts=3)
    test = fit.test(1, 2)
    direction = test.direction + 0.2 * np.array([-test.direction[1], test.direction[0]])
    radii, contrast = test.radii_along(direction, up_to=30), test._contrast
    assert radii
    for radius in np.linspace(0.1, 29.9, 60):
        points = slopes + contrast.move(
            radius * direction / np.linalg.norm(direction) - contrast.standardised
        )
        assert contains(radii, radius) == independently_selected(points, metric, starts_of(fit), fit.labels)
