"""A real server and a real Chromium. Every visit fails on a request to another host or an exception."""

import shutil

import pytest

from tests.dashboard.browser.driving import Visitor, serve


@pytest.fixture(scope="session")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("there is no chromium on PATH")
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=path)
        playwright.expect.set_options(timeout=60_000)
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    """The address of a dashboard that all tests share."""
    with serve(tmp_path_factory.mktemp("server")) as address:
        yield address


@pytest.fixture
def visit(browser, server):
    """`visit("groups")` opens a page as a new visitor. Keywords go to Playwright's `new_context`."""
    visitors = []

    def open_page(path="", address=server, **context):
        visitors.append(Visitor(browser, address, **context))
        return visitors[-1].open(path)

    yield open_page
    faults = [fault for visitor in visitors for fault in visitor.leave()]
    assert not faults
