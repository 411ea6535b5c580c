"""Real downloads, from the upload to a p-value."""

import re

import pytest

import selcore
from selcore import format_p
from selcore.report.tables.results import JOINT

expect = pytest.importorskip("playwright.sync_api").expect


def test_every_download_reaches_a_p_value(visit, shared):
    folder = shared / "data" / "files"
    world_bank = sorted(folder.glob("API_*"))
    visitor = visit()
    for files in [world_bank, *([path] for path in sorted(folder.iterdir()) if path not in world_bank)]:
        visitor.upload(*files)
        expect(visitor.page.locator(".sc-model")).to_contain_text(files[0].name)
        assert re.search(r"p [=<] \d", visitor.verdict)


def test_the_co2_finding_is_shown_to_rest_on_iid(visit, shared):
    visitor = visit()
    visitor.upload(shared / "data" / "wdi_co2.csv")
    visitor.click("OLS")
    assert [row[1:3] for row in visitor.table("Groups")] == [["45", "0.02927"], ["25", "0.5187"]]
    visitor.expand("Does the error model matter?")
    expect(visitor.page.get_by_test_id("stMain")).to_contain_text("the groups differ under iid")
    visitor.click("As in the paper")
    visitor.go_to("Why this p-value")
    visitor.drag_to_start(visitor.plot("animation"))
    expect(visitor.plot("animation")).to_contain_text("Outside S")


def test_the_savings_panel_runs_through_gmm(visit, shared):
    path = shared / "data" / "files" / "saving.dta"
    visitor = visit()
    visitor.upload(path)
    with visitor.rerun():
        visitor.page.get_by_role("button", name="Remove lagsavings").click()
    visitor.click("GMM")
    visitor.click("Add the lagged outcome")
    fit = selcore.fit(selcore.read_panel(path), "savings", ["lag(savings)", "cpi"], estimator="gmm")
    assert visitor.tests()[JOINT]["Less-conditioned p"] == format_p(fit.test().log_p_less)
    visitor.expand("Instruments")
    assert visitor.table("First-stage strength")[0][0] == "lag(savings)"
