"""A study in which only some replications have a verdict."""

import math

import pytest

from selcore.report.figures.study import size_plot, study_plots
from selcore.report.tables.study import notes, rejection_table
from selcore.simulation.designs import Design
from selcore.simulation.study import Study
from selcore.simulation.trials import Cell, Method, Replication

SMALL = math.log(0.01)
WITHOUT = Replication(0, 3, 1.0, SMALL, SMALL, SMALL)
WITH = WITHOUT._replace(replication=1, log_p_any=SMALL, log_p_verdict=SMALL)


@pytest.fixture
def study():
    """The default method, resumed from a file of format 1, beside the paper's."""
    study = Study([Cell(Design()), Cell(Design(), Method.as_in_paper())], 2)
    study.add(0, [WITHOUT, WITH])
    study.add(1, [WITHOUT])
    return study


def test_the_tables_say_which_panels_have_no_verdict(study):
    assert rejection_table(study)["Verdict"].tolist() == ["100% (2.5–100)", "–"]
    assert any("leave out 1 panel from a file of format 1" in note for note in notes(study))


def test_plots_draw_only_the_tests_that_a_method_has(study):
    band, _, *lines = size_plot(study, 1).data
    assert len(band.x) and [line.name for line in lines] == [
        "Naive",
        "Direction-conditioned",
        "Less-conditioned",
    ]
    (power,) = study_plots(study, "Power").values()
    assert sum(curve.name.startswith("Verdict") for curve in power.data) == 1
