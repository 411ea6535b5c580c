"""Kernels work where Numba has nowhere to keep them."""

import re
from pathlib import Path

import numba
import pytest
from numba.core import caching

import selcore
from selcore._compiled import kernel


def double(number):
    return 2 * number


def test_a_kernel_is_cached_where_it_can_be():
    assert kernel(double).stats.cache_path is not None


def test_a_kernel_runs_where_no_folder_can_be_written(monkeypatch):
    def refuse(_):
        raise PermissionError("Read-only file system")

    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(double, cache=True)
    assert kernel(error_model="numpy")(double)(21) == 42


def test_every_kernel_goes_through_that_decorator():
    modules = Path(selcore.__file__).parent.rglob("*.py")
    compiling = [
        path.name for path in modules if re.search(r"(import .*|numba\.)n?jit\b", path.read_text("utf-8"))
    ]
    assert compiling == ["_compiled.py"]
