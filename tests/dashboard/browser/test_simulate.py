import re
from dataclasses import replace

import pandas as pd
import pytest

from selcore import format_p
from selcore.dashboard.views.simulate import opening
from selcore.report.exports.study import study_csv, study_html
from selcore.report.tables.results import JOINT
from selcore.report.tables.study import rejection_table
from selcore.simulation.journal import journal_text
from selcore.simulation.runner import run

expect = pytest.importorskip("playwright.sync_api").expect

REJECTIONS = "Rejections at the 5% level"


def button(visitor, name):
    return visitor.page.get_by_test_id("stMain").get_by_role("button", name=name)


def start(visitor, name, panels):
    """Type the number and click at once, before the page has taken the number in."""
    visitor.page.get_by_role("spinbutton", name="Panels").fill(str(panels))
    button(visitor, name).click()


@pytest.fixture(scope="module")
def small_study():
    return run(replace(opening.PLAN, reps=4).study())


def test_a_study_gives_tables_plots_files_and_a_panel_to_analyse(visit, small_study):
    visitor = visit("simulate")
    assert [row[5] for row in visitor.table(REJECTIONS)] == [str(opening.PLAN.reps)] * 6
    visitor.enter("Panels for each", 4)
    visitor.press("Run the study")
    assert visitor.table(REJECTIONS) == rejection_table(small_study).to_numpy().tolist()
    expect(visitor.plot("study_plot_1")).to_contain_text("p-value found")
    visitor.page.get_by_role("radiogroup").get_by_text("Conditional power").click()
    expect(visitor.plot("study_plot_0")).to_contain_text("Conditional power")
    assert visitor.download("Rates (CSV)").read_text() == study_csv(small_study)
    assert visitor.download("Every replication (CSV)").read_text() == journal_text(small_study)

    visitor.choose("Replication", "2")
    expected = small_study.cells[0].simulated(0, 2)[0].to_frame()
    pd.testing.assert_frame_equal(pd.read_csv(visitor.download("This panel (CSV)")), expected)
    visitor.press("Open on Analyse")
    assert visitor.tests()[JOINT]["Less-conditioned p"] == format_p(small_study.done[0][2].log_p_less)
    visitor.go_to("Simulate")
    assert len(visitor.table(REJECTIONS)) == 6


def test_stop_keeps_what_is_done_and_leaves_other_visitors_alone(visit, small_study):
    patient, hasty = visit("simulate"), visit("simulate")
    start(hasty, "Extend the study", 1600)
    expect(hasty.page.get_by_text(re.compile(r"^(1[3-9]|[2-9]\d)\d of 9,600 replications"))).to_be_visible()
    patient.choose("Distance", "0.25")
    start(patient, "Extend the study", 4)
    hasty.page.keyboard.press("Enter")
    expect(hasty.page.get_by_text("Unfinished")).to_be_visible()
    wider = run(replace(opening.PLAN, reps=4, delta=(0, 0.25, 0.5, 1)).study().adopt(small_study))
    expect(patient.page.get_by_role("region", name=REJECTIONS).locator("tbody tr")).to_have_count(8)
    assert patient.table(REJECTIONS) == rejection_table(wider).to_numpy().tolist()

    expect(button(hasty, "Go on from")).to_be_visible()
    reps = max(int(row[5]) for row in hasty.table(REJECTIONS)) + 2
    start(hasty, "Go on from", reps)
    expect(button(hasty, "Run the study")).to_be_visible()
    tested = hasty.page.get_by_role("region", name=REJECTIONS).locator("td:nth-child(6)")
    expect(tested).to_have_text([str(reps)] * 6)
    # The last replications are those that were run after the stop.
    rows = pd.read_csv(hasty.download("Every replication (CSV)"))
    last = [cell.replicate(0, reps - 1).statistic for cell in small_study.cells]
    assert len(rows) == 6 * reps and not rows.duplicated().any()
    assert rows["statistic"][rows["replication"] == reps - 1].tolist() == pytest.approx(last)


def test_the_page_of_plots_opens_offline(profile, small_study, tmp_path):
    path = tmp_path / "study.html"
    path.write_text(study_html(small_study), encoding="utf-8")
    with profile.new_page() as page:
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(path.as_uri())
        expect(page.locator("figure:has(.scatterlayer .trace)")).to_have_count(5)
    assert requests == [path.as_uri()]
