"""CPU time and memory of a fit and its diagnostics as the panel grows, each case in a process of its own.

python -m benchmarks.estimation [growth] [limits]
"""

import multiprocessing
import resource
import sys
import time
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

import selcore
from benchmarks.memory import peak_bytes
from selcore._progress import progress

Row = tuple[str, str, str]
MODELS: Mapping[str, dict[str, Any]] = {
    "OLS": {},
    "GLS, 20% of rows missing": {"estimator": "gls", "missing": 0.2},
    "GMM": {"estimator": "gmm"},
    "OLS, time effects": {"time_effects": True},
    "GLS, time effects": {"estimator": "gls", "time_effects": True},
}
# Each pair is ten times apart, in units or in periods.
SIZES = ((2_000, 50), (20_000, 50), (120, 250), (120, 2_500))
LIMITS = ((20_000, 40, 30), (50_000, 34, 30))
ADDRESS_SPACE = 6 * 2**30


def measure() -> list[Row]:
    """Rows of (work, measured, target)."""
    return [*growth(), *limits()]


def growth() -> Iterator[Row]:
    for name, options in MODELS.items():
        costs = [_apart(units, periods, 2, options) for units, periods in SIZES]
        shown = "; ".join(f"{seconds:.2g} s, {peak / 1e6:.0f} MB" for seconds, peak, _ in costs)
        yield f"{name}, at {', '.join(f'{n:,} × {t:,}' for n, t in SIZES)}", shown, "in proportion"


def limits() -> Iterator[Row]:
    for units, periods, p in LIMITS:
        seconds, peak, silence = _apart(units, periods, p, {})
        shown = f"{seconds:.0f} s, {peak / 1e9:.1f} GB; at most {silence:.1f} s between reports of progress"
        yield f"OLS, {units:,} × {periods}, {p} covariates", shown, "6 GB"


def _apart(*case: Any) -> tuple[float, int, float]:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(_cost, case)


def _cost(units: int, periods: int, p: int, options: dict[str, Any]) -> tuple[float, int, float]:
    """CPU seconds, the peak of memory beyond the table, and the longest time without a report."""
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (ADDRESS_SPACE, ADDRESS_SPACE))
    missing = options.pop("missing", 0.0)

    def work(table: pd.DataFrame) -> object:
        terms = ["lag(y)"] * (options.get("estimator") == "gmm") + list(table.columns[3:])
        return selcore.fit(table, "y", terms, "unit", "time", 3, **options).diagnostics

    work(_table(20, 220, 2, missing))
    table = _table(units, periods, p, missing)
    before, moments = peak_bytes(), [time.process_time()]
    with progress(lambda _: moments.append(time.process_time())):
        work(table)
    moments.append(time.process_time())
    return moments[-1] - moments[0], peak_bytes() - before, max(b - a for a, b in pairwise(moments))


def _table(units: int, periods: int, p: int, missing: float) -> pd.DataFrame:
    """Independent normal covariates and errors, and three groups whose first slopes are 1, 2 and 3."""
    rng = np.random.default_rng(0)
    unit, period = np.divmod(np.flatnonzero(rng.random(units * periods) >= missing), periods)
    covariates = {f"x{j}": rng.standard_normal(len(unit)) for j in range(p)}
    y = sum(covariates.values()) + unit % 3 * covariates["x0"] + rng.standard_normal(len(unit))
    return pd.DataFrame({"unit": unit, "time": period, "y": y, **covariates}, copy=False)


if __name__ == "__main__":
    for part in sys.argv[1:] or ["growth", "limits"]:
        for row in {"growth": growth, "limits": limits}[part]():
            print(" | ".join(row), flush=True)
