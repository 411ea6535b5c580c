"""One real server and one real Chromium. Every visit fails on a request to another host or an exception."""

import shutil
from pathlib import Path

import pytest

from tests.dashboard.browser.driving import Visitor, serve

# The server forgets a visitor this long after their tab closes.
SECONDS_KEPT = 5
CHROMIUM_FLAGS = [
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--disable-gpu",
    # Tabs in one process share the compiled scripts of Streamlit and Plotly, which are most of a page's cost.
    "--process-per-site",
    # A tab is too short-lived to repay optimising its scripts, or collecting its garbage. Without the last
    # flag, Playwright's inspector has the scripts parsed again for the sake of stack traces.
    "--js-flags=--no-maglev --no-opt --min-semi-space-size=64 --initial-old-space-size=1024"
    " --no-enable-lazy-source-positions",
    "--disable-features=BackForwardCache",
]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent in item.path.parents:
            item.add_marker(pytest.mark.xdist_group("browser"))


@pytest.fixture(scope="session")
def profile(tmp_path_factory):
    """All tabs share it, and so its cache and its cookies."""
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("there is no chromium on PATH")
    with playwright.sync_playwright() as driver:
        context = driver.chromium.launch_persistent_context(
            tmp_path_factory.mktemp("profile"),
            executable_path=path,
            args=CHROMIUM_FLAGS,
            reduced_motion="reduce",
        )
        context.set_default_timeout(60_000)
        playwright.expect.set_options(timeout=60_000)
        yield context
        context.close()


@pytest.fixture(scope="session")
def server_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("server")


@pytest.fixture(scope="session")
def server(profile, server_folder):
    """The address of the dashboard. Its first visit is a deep link, which a cold server can get wrong."""
    kept = {"STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL": str(SECONDS_KEPT)}
    with serve(server_folder, [Path(__file__).with_name("watched_server.py")], **kept) as address:
        profile.pages[0].goto(f"{address}/_stcore/health")  # keeps that process alive between tests
        first = Visitor(profile, address).open("data")
        assert first.page.title() == "Data · selcore" and not first.page.get_by_role("dialog").count()
        assert not first.leave()
        yield address


@pytest.fixture
def visit(profile, server):
    """`visit("groups")` opens a page in a new tab, which is a new visitor. Keywords go to `Visitor`."""
    visitors = []

    def open_page(path="", **options):
        visitors.append(Visitor(profile, server, **options))
        return visitors[-1].open(path)

    yield open_page
    faults = [fault for visitor in visitors for fault in visitor.leave()]
    assert not faults
