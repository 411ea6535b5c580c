import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).resolve().parent
PACKAGE = TESTS.parent / "selcore"
SHARED = TESTS.parents[1] / "shared"
# These start first, so that neither worker is left with a long file at the end.
SLOW_FOLDERS = ("dashboard/browser", "dashboard", "cli", "simulation", "inference")
# The test workers already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True)
def own_main_module(monkeypatch):
    """Streamlit's AppTest leaves the page as `__main__`, which any process spawned later would run."""
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference results, which is not part of the repository."""
    if not SHARED.is_dir():
        pytest.skip("the real data and reference results in ../shared are absent")
    return SHARED


def pytest_sessionstart(session):
    """Compile in another process, so that every test loads the kernels from Numba's cache.

    A kernel that was just compiled may differ from its cached copy in the last digits, and some tests
    compare processes exactly.
    """
    if hasattr(session.config, "workerinput"):
        return
    sources = [path for path in sorted(PACKAGE.rglob("*.py")) if b"kernel" in path.read_bytes()]
    state = [sys.prefix, os.environ.get("NUMBA_CACHE_DIR"), *(path.stat().st_mtime_ns for path in sources)]
    cache = getattr(session.config, "cache", None)
    if cache is None or cache.get("selcore/compiled", None) != state:
        command = [sys.executable, "-m", "selcore", "analyze", "--example", "grunfeld"]
        if subprocess.run(command, capture_output=True, cwd=TESTS.parent).returncode == 0 and cache:
            cache.set("selcore/compiled", state)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests stay with one worker, and so share their fixtures, unless they name a wider group."""
    items.sort(key=lambda item: [not item.path.is_relative_to(TESTS / folder) for folder in SLOW_FOLDERS])
    for item in items:
        if item.get_closest_marker("xdist_group") is None:
            item.add_marker(pytest.mark.xdist_group(item.path.relative_to(TESTS).as_posix()))


def pytest_collection_finish():
    """The modules and the tests live until the end, so no later garbage collection need visit them."""
    gc.freeze()
