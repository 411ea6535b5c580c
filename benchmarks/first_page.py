"""How long a visitor waits for the first example, in Chromium.

Playwright would attach an inspector, which has Streamlit's and Plotly's scripts parsed again and adds over a
second that no visitor waits. So this speaks to the browser directly.
"""

import json
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from urllib.request import urlopen

from websockets.sync.client import connect

from tests.dashboard.browser.driving import serve

Tab = Callable[..., Any]
_VISITS = 3
_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--window-size=1366,900",
    "--remote-debugging-port=0",
)
_SECONDS_TO_START = 3
_BEGUN = ["#sc-splash, h1"]
_DRAWN = [".sc-verdict", ".st-key-scatter .point", "[aria-label=P-values]"]
_WHEN_SHOWN = """new Promise(shown => {
  const look = () => %s.every(part => document.querySelector(part)) ? shown() : setTimeout(look, 20);
  look();
})"""


def measure() -> list[tuple[str, str, str]]:
    """Rows of (work, measured, target). Each wait ends when the verdict, scatter and table are drawn."""
    chromium = shutil.which("chromium")
    if chromium is None:
        return [("The first page", "not run: there is no chromium on PATH", "")]
    first, later = [], []
    with tempfile.TemporaryDirectory() as folder:
        empty_cache = {"NUMBA_CACHE_DIR": folder}
        with _new_browser(chromium) as tab:
            start = time.perf_counter()
            with serve(Path(folder), **empty_cache) as address:
                progress, first_ever = _seconds_to_example(tab, address, start)
        for _ in range(_VISITS):
            with ExitStack() as serving:
                with _new_browser(chromium) as tab:
                    address = serving.enter_context(serve(Path(folder), **empty_cache))
                    first.append(_seconds_to_example(tab, address, time.perf_counter())[1])
                with _new_browser(chromium) as tab:
                    later.append(_seconds_to_example(tab, address, time.perf_counter())[1])
    return [
        ("First-ever start, from the command to a progress bar", f"{progress:.1f} s", "3 s"),
        ("The same, to the example", f"{first_ever:.1f} s", ""),
        ("A visitor who arrives as the server starts", f"{statistics.median(first):.1f} s", ""),
        ("The next visitor, with an empty browser cache", f"{statistics.median(later):.1f} s", "2.5 s"),
    ]


@contextmanager
def _new_browser(chromium: str) -> Iterator[Tab]:
    """A function that sends a command of the DevTools protocol to its one tab."""
    as_root = ["--no-sandbox"] * (os.geteuid() == 0)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [chromium, *_FLAGS, *as_root, f"--user-data-dir={profile}", "about:blank"]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as browser:
            try:
                time.sleep(_SECONDS_TO_START)
                port = Path(profile, "DevToolsActivePort").read_text().split()[0]
                with urlopen(f"http://127.0.0.1:{port}/json") as listing:
                    (page,) = [target for target in json.load(listing) if target["type"] == "page"]
                with connect(page["webSocketDebuggerUrl"]) as link:

                    def send(method: str, **parameters: Any) -> Any:
                        link.send(json.dumps({"id": 1, "method": method, "params": parameters}))
                        return json.loads(link.recv(timeout=300))["result"]

                    yield send
            finally:
                browser.terminate()


def _seconds_to_example(tab: Tab, address: str, start: float) -> tuple[float, float]:
    """The seconds since `start` at which progress is first shown, and at which the example is."""

    def shown(parts: list[str]) -> float:
        tab("Runtime.evaluate", expression=_WHEN_SHOWN % json.dumps(parts), awaitPromise=True)
        return time.perf_counter() - start

    tab("Page.navigate", url=address)
    return shown(_BEGUN), shown(_DRAWN)
