import math

import pytest
from scipy.stats import binomtest

from selcore import SelcoreError
from selcore.report.tables.study import format_rate, notes, recovery_table, rejection_table, size_verdict
from selcore.simulation.designs import Design
from selcore.simulation.rates import Rate
from selcore.simulation.runner import run
from selcore.simulation.study import Study, grid
from selcore.simulation.trials import Cell, Method, Replication

NULL, SEPARATED = Cell(Design()), Cell(Design(delta=1.0))


def result(number, naive, direction, less, **flags):
    return Replication(number, 3, 1.0, *map(math.log, (naive, direction, less)), **flags)


def study_of(cell, replications, reps=None):
    study = Study([cell], reps or len(replications))
    study.add(0, replications)
    return study


@pytest.fixture
def by_hand():
    replications = [
        result(0, 1e-9, 0.01, 0.01, recovered=True),
        result(1, 1e-9, 0.05, 0.30, recovered=True),
        result(2, 1e-9, 0.20, 0.04, recovered=True, is_bound=True),
        result(3, 0.01, 0.06, 0.02),
        result(4, 0.50, 0.90, 0.70),
        Replication(5, 1, untested="One group was chosen."),
    ]
    return study_of(SEPARATED, replications, reps=10)


def test_summary_agrees_with_counts_by_hand(by_hand):
    row = by_hand.summary().iloc[0]
    assert row[["replications", "tested", "bounds", "recovered"]].tolist() == [6, 5, 1, 3]
    assert row[["rejection_naive", "rejection_direction", "rejection_less"]].tolist() == [4 / 5, 2 / 5, 3 / 5]
    assert row[["recovery", "conditional_naive", "conditional_direction"]].tolist() == [3 / 5, 1, 2 / 3]
    assert row["rejection_direction_se"] == pytest.approx(math.sqrt(0.4 * 0.6 / 5))
    assert row["conditional_less_se"] == pytest.approx(math.sqrt(2 / 9 / 3))
    assert by_hand.summary(alpha=0.25).loc[0, "rejection_direction"] == 4 / 5


def test_notes_count_what_the_rates_leave_out(by_hand):
    unfinished, untested, bounds = notes(by_hand)
    assert "6 of 10" in unfinished
    assert "1 panel: One group was chosen." in untested
    assert "In 1 panel the work budget ran out" in bounds


@pytest.mark.parametrize(("hits", "cases"), [(0, 1), (0, 40), (1, 40), (17, 40), (40, 40), (50, 1000)])
def test_interval_matches_scipy_and_no_rate_is_certain(hits, cases):
    rate = Rate(hits, cases)
    assert rate.interval == pytest.approx(tuple(binomtest(hits, cases).proportion_ci()), abs=1e-9)
    assert rate.std_error > 0


def test_rounding_never_makes_a_rate_look_certain():
    assert format_rate(Rate(100, 100)) == "100% (96.4–100)"
    assert format_rate(Rate(0, 100_000)) == "0% (0–0.004)"
    assert format_rate(Rate(9_999, 10_000)) == "99.99% (99.9–99.9997)"


def test_conditional_power_without_a_recovered_panel_has_no_cases():
    study = study_of(SEPARATED, [result(0, 0.01, 0.01, 0.01)])
    assert math.isnan(study.summary().loc[0, "conditional_direction"])
    assert recovery_table(study).loc[0, ["Recovery", "Less-conditioned"]].tolist() == [
        "0% (0–97.5)",
        "no cases",
    ]


def test_a_cell_without_groups_has_a_size_and_no_recovery():
    study = study_of(NULL, [result(0, 0.01, 0.5, 0.5)])
    assert rejection_table(study).loc[0, "Measures"] == "size"
    assert math.isnan(study.summary().loc[0, "recovery"])
    assert recovery_table(study).empty


def test_a_study_with_nothing_done_has_a_summary():
    row = Study([NULL], 5).summary().iloc[0]
    assert row["replications"] == 0
    assert math.isnan(row["rejection_naive"])


@pytest.mark.parametrize(
    ("hits", "cases", "outcome"),
    [
        (20, 400, "holds"),
        (26, 400, "holds"),
        (32, 400, "too_high"),
        (0, 20, "undecided"),
        (3, 30, "undecided"),
    ],
)
def test_size_verdict_allows_for_monte_carlo_error(hits, cases, outcome):
    rows = [result(number, 1e-9, 0.5, 0.01 if number < hits else 0.5) for number in range(cases)]
    verdict = size_verdict(study_of(NULL, rows))
    assert verdict.outcome == outcome
    assert f"{hits} of {cases} panels" in verdict.text


def test_grid_crosses_its_values_and_drops_repeats():
    cells = grid(Design(), [Method(), Method(starts=50), Method(starts=1)], [30, 30, 40], [10], [0, 0.0, 1])
    assert [(cell.design.n, cell.design.delta, cell.settings["starts"]) for cell in cells] == [
        (n, delta, starts) for n in (30, 40) for delta in (0, 1) for starts in (50, 1)
    ]


def test_a_larger_study_adopts_only_what_it_would_draw_itself():
    quick = Cell(Design(n=20), Method.as_in_paper(directions=1))
    first = run(Study([quick], 4))
    assert [len(done) for done in Study([NULL, quick], 9).adopt(first).done] == [0, 4]
    assert Study([quick], 2).adopt(first).completed == 2
    assert Study([quick], 9, seed=1).adopt(first).completed == 0


@pytest.mark.parametrize(
    ("options", "message"), [({"cells": []}, "no cell"), ({"reps": 0}, "reps"), ({"seed": -1}, "seed")]
)
def test_impossible_studies_are_refused(options, message):
    with pytest.raises(SelcoreError, match=message):
        Study(**{"cells": [NULL]} | options)
