"""Time and peak memory of estimation, at two sizes ten times apart.

python -m benchmarks.estimation
"""

import time
import tracemalloc
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from selcore.estimation.estimate import estimate
from selcore.simulation.designs import Design, draw

PERIODS = 50
SERIAL = Design(errors="ar1")
WORK: Mapping[str, tuple[Design, dict[str, Any]]] = {
    "OLS, ar1": (SERIAL, {}),
    "GLS, robust, 20% of rows missing": (replace(SERIAL, missing=0.2), {"estimator": "gls", "cov": "robust"}),
    "GMM": (Design("4"), {}),
    "OLS, ar1, time effects": (replace(SERIAL, common_shock=1.0), {}),
}


def measure() -> list[tuple[str, str, str]]:
    """Rows of (work, measured, target). Memory is what estimation allocates beyond the panel itself."""
    rows = []
    for name, (design, options) in WORK.items():
        _cost(design, options)
        for units, target in ((1_000, "a tenth of the next row"), (10_000, "5 s")):
            seconds, peak = _cost(replace(design, n=units, t=PERIODS), options)
            work = f"Estimation, {units:,} units × {PERIODS} periods: {name}"
            rows.append((work, f"{seconds:.2g} s, {peak / 1e6:.0f} MB", target))
    return rows


def _cost(design: Design, options: dict[str, Any]) -> tuple[float, int]:
    model = design.model(**options)
    panel = draw(design, np.random.default_rng(0)).panel(model)
    # Tracing slows allocation, so time and memory come from separate runs.
    tracemalloc.start()
    estimate(panel, model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    start = time.perf_counter()
    estimate(panel, model)
    return time.perf_counter() - start, peak


if __name__ == "__main__":
    for row in measure():
        print(" | ".join(row))
