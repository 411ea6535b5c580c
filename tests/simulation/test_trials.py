import io
import math
import warnings

import pandas as pd
import pytest

import selcore
from selcore.analysis.settings import Analysis
from selcore.analysis.simulated_panel import simulated_panel
from selcore.simulation.designs import Design
from selcore.simulation.runner import run
from selcore.simulation.study import Study
from selcore.simulation.trials import Cell, Method, OwnData

QUICK = Method(starts=5, directions=20)
CELLS = {
    "default": Cell(Design(n=30, delta=0.5)),
    "as in the paper": Cell(Design(n=30), Method.as_in_paper()),
    "dynamic": Cell(Design("4", n=30, t=25, delta=1.0), QUICK),
    "one covariate": Cell(Design("5", n=30, delta=0.5), QUICK),
    "gaps and shocks": Cell(Design(n=30, t=10, missing=0.4, common_shock=1, common_covariate=True), QUICK),
    "gls": Cell(Design(n=30, errors="ar1"), Method("gls", starts=5, directions=20)),
    "automatic k": Cell(Design("criterion", n=30), Method(k="auto", criterion="liu", starts=5, directions=5)),
}


def refit(cell, result):
    """The fit of a replication's panel, after a trip through a CSV file."""
    panel = simulated_panel(cell, 4, result)
    table = selcore.read_panel(io.BytesIO(panel.table.to_csv(index=False).encode()))
    with warnings.catch_warnings(action="ignore", category=selcore.SelcoreWarning):
        return panel, selcore.fit(table, **panel.settings.fit_options)


@pytest.mark.parametrize("cell", CELLS.values(), ids=CELLS)
def test_fit_reproduces_a_replication_from_its_download(cell):
    for result in run(Study([cell], 3, seed=4)).done[0].values():
        panel, fit = refit(cell, result)
        test = Analysis(panel.settings, fit).test(panel.covariate)
        assert fit.k == result.chosen_k
        found = [test.statistic, test.log_p_naive, test.log_p_direction, test.log_p_less or math.nan]
        assert found == pytest.approx(result[2:6], rel=1e-6, nan_ok=True)


def test_recovered_means_that_both_tested_groups_are_true_groups():
    cell, seen = Cell(Design(n=30, delta=0.65), QUICK), set()
    for result in run(Study([cell], 25, seed=4)).done[0].values():
        panel, fit = refit(cell, result)
        truth = [set(rows["unit"]) for _, rows in panel.table.groupby("true_group")]
        tested = [set(fit.groups.index[fit.groups == group]) for group in panel.settings.pair]
        assert result.recovered == all(members in truth for members in tested)
        seen.add(result.recovered)
    assert seen == {True, False}


def test_methods_see_the_same_panels_and_replications_do_not():
    ours, paper = Cell(Design()), Cell(Design(), Method.as_in_paper())
    first = ours.simulated(0, 1)[0].to_frame()
    pd.testing.assert_frame_equal(first, paper.simulated(0, 1)[0].to_frame())
    assert not first.equals(ours.simulated(0, 2)[0].to_frame())
    assert not first.equals(ours.simulated(1, 0)[0].to_frame())


def test_a_panel_with_one_chosen_group_is_counted_as_untested():
    study = run(Study([Cell(Design(n=30), Method(k="auto", k_max=1))], 4))
    assert study.untested() == {"One group was chosen.": 4}
    assert study.summary().loc[0, "tested"] == 0


def test_a_spent_budget_is_flagged_and_can_only_raise_the_p_value():
    exact, starved = (Cell(Design(), Method(directions=1, budget=budget)) for budget in (5e10, 1))
    bound = starved.replicate(0, 0)
    assert bound.is_bound
    assert bound.log_p_direction >= exact.replicate(0, 0).log_p_direction


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (Method(k=20), "too large"),
        (Method("gls", "iid"), "does not go with"),
        (Method(directions=0), "directions"),
    ],
)
def test_settings_that_no_panel_could_satisfy_are_refused_at_once(method, message):
    with pytest.raises(selcore.SelcoreError, match=message):
        Cell(Design(n=20), method)


@pytest.mark.parametrize(("cov", "holds"), [("ar1", True), ("iid", False)])
def test_own_data_reveals_a_wrong_error_model(cov, holds):
    cell = Cell(Design(n=40, delta=1.0, errors="ar1", regressors="persistent"))
    table = cell.simulated(0, 0)[0].to_frame()
    fit = selcore.fit(table, "y", ["x1", "x2"], "unit", "time", cov=cov, starts=5)
    trial = OwnData(fit.estimation, fit.clustering, Method(directions=1).search)
    low, high = run(Study([trial], 300)).rates(0)["rejection_direction"].interval
    assert (low < 0.05 < high) if holds else low > 0.15
