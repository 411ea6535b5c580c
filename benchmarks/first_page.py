"""How long a visitor waits for the first example, in Chromium."""

import shutil
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright
from tests.browser.driving import serve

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
            _seconds_to_example(browser, address, after="Compiling")
            first_ever = time.perf_counter() - start
        with serve(Path(folder), **empty_cache) as address:
            first, second = _seconds_to_example(browser, address), _seconds_to_example(browser, address)
    return [
        ("First-ever start, from the command to the example", f"{first_ever:.1f} s", "30 s"),
        ("A new server's first visitor, from opening the page", f"{first:.1f} s", "5 s"),
        ("The next visitor, with an empty browser cache", f"{second:.1f} s", "5 s"),
    ]


def _seconds_to_example(browser: Browser, address: str, after: str | None = None) -> float:
    with browser.new_page(viewport={"width": 1440, "height": 1000}) as page:
        page.set_default_timeout(120_000)
        start = time.perf_counter()
        page.goto(address)
        if after is not None:
            page.get_by_text(after).wait_for()
        page.wait_for_function(_DRAWN)
        return time.perf_counter() - start
