"""How long a visitor waits for the first example, in Chromium."""

import shutil
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from tests.dashboard.browser.driving import serve

_DRAWN = """() => [".sc-verdict", ".st-key-scatter .point", "[aria-label=P-values]"]
  .every(part => document.querySelector(part))"""


def measure() -> list[tuple[str, str, str]]:
    """Rows of (work, measured, target). Each wait ends when the verdict, scatter and table are drawn."""
    chromium = shutil.which("chromium")
    if chromium is None:
        return [("The first page", "not run: there is no chromium on PATH", "")]
    with sync_playwright() as driver, tempfile.TemporaryDirectory() as folder:
        browser = driver.chromium.launch(executable_path=chromium)
        empty_cache = {"NUMBA_CACHE_DIR": folder}
        start = time.perf_counter()
        with serve(Path(folder), **empty_cache) as address:
            progress, first_ever = _seconds_to_example(browser, address, start)
        with serve(Path(folder), **empty_cache) as address:
            first, second = (_seconds_to_example(browser, address, time.perf_counter())[1] for _ in range(2))
    return [
        ("First-ever start, from the command to a progress bar", f"{progress:.1f} s", "3 s"),
        ("The same, to the example", f"{first_ever:.1f} s", ""),
        ("A new server's first visitor, from opening the page", f"{first:.1f} s", "2.5 s"),
        ("The next visitor, with an empty browser cache", f"{second:.1f} s", "2.5 s"),
    ]


def _seconds_to_example(browser: Browser, address: str, start: float) -> tuple[float, float]:
    """The seconds since `start` at which progress is first shown, and at which the example is."""
    with browser.new_page(viewport={"width": 1366, "height": 768}) as page:
        page.set_default_timeout(300_000)
        page.goto(address, wait_until="commit")
        page.locator("#sc-splash, h1").locator("visible=true").first.wait_for()
        progress = time.perf_counter() - start
        page.wait_for_function(_DRAWN)
        return progress, time.perf_counter() - start
