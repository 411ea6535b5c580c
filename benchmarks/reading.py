"""How long a large CSV takes to read and to become a Panel, and how time and memory grow with its rows."""

import multiprocessing
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.memory import peak_bytes
from selcore.panel.build import build_panel
from selcore.reading.reader import read_panel

PERIODS = 50


def measure() -> list[tuple[str, str, str]]:
    """Rows of (work, measured, target)."""
    with tempfile.TemporaryDirectory() as folder:
        tiny, small, large = (_write_csv(Path(folder), rows) for rows in (500, 100_000, 1_000_000))
        # A fresh process for each size, since a process only reports the most memory that it ever held.
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            small_seconds, small_bytes, _ = pool.apply(_read, (tiny, small))
            seconds, peak_bytes, build_seconds = pool.apply(_read, (tiny, large))
        megabytes = large.stat().st_size / 1e6
    return [
        (f"Read a CSV of 1,000,000 rows ({megabytes:.0f} MB)", f"{seconds:.2f} s", "5 s"),
        ("Its time over that of 100,000 rows", f"{seconds / small_seconds:.1f}×", "about 10×"),
        (
            "Its peak memory over that of 100,000 rows",
            f"{peak_bytes / small_bytes:.1f}× ({peak_bytes / 1e6:.0f} MB)",
            "about 10×",
        ),
        ("Evaluate three terms with lags on those rows", f"{build_seconds:.2f} s", "1 s"),
    ]


def _write_csv(folder: Path, rows: int) -> Path:
    rng = np.random.default_rng(0)
    units = rows // PERIODS
    table = pd.DataFrame(
        {
            "firm": np.repeat([f"firm {unit}" for unit in range(units)], PERIODS),
            "year": np.tile(np.arange(1970, 1970 + PERIODS), units),
            "y": rng.normal(size=rows),
            "x": rng.lognormal(size=rows),
            "z": np.where(rng.random(rows) < 0.05, np.nan, rng.normal(size=rows)),
        }
    )
    path = folder / f"{rows}.csv"
    table.to_csv(path, index=False, na_rep="..")
    return path


def _read(warm_up: Path, path: Path) -> tuple[float, int, float]:
    read_panel(warm_up)
    held = peak_bytes()
    start = time.perf_counter()
    table = read_panel(path)
    read = time.perf_counter()
    added = max(peak_bytes() - held, 1)
    build_panel(table, ["y", "diff(log(x))", "lag(z)"], unit=None, time=None)
    return read - start, added, time.perf_counter() - read
