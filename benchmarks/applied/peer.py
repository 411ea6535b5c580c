"""selcore beside groupedpaneldatamodels, on the same panels in one run."""

import json
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

import selcore
from selcore.simulation.designs import Design, draw

MODELS = {"C-Lasso": "su_shi_phillips", "grouped effects": "bonhomme_manresa"}
DESIGNS = {
    "δ = 0.3": Design("1", 60, 15, 0.3),
    "δ = 0.5": Design("1", 60, 15, 0.5),
    "δ = 1": Design("1", 60, 15, 1.0),
    "δ = 0.5, ρ = 0.8": Design("1", 60, 15, 0.5, errors="ar1", regressors="persistent"),
}


def agreement(first: Any, second: Any) -> int:
    """The units that two partitions place alike, under the best matching of their groups."""
    overlap = pd.crosstab(np.asarray(first), np.asarray(second)).to_numpy()
    return int(overlap[linear_sum_assignment(-overlap)].sum())


@contextmanager
def peer(python: Path) -> Iterator[Any]:
    """A function of a balanced long table, which gives the peer's labels and CPU seconds."""
    command = [python, Path(__file__).with_name("peer_worker.py")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as worker:

        def ask(frame: pd.DataFrame, y: str, x: list[str], n: int, k: int, model: str) -> tuple[list, float]:
            values = frame[[y, *x]].to_numpy(float).reshape(n, -1, len(x) + 1)
            question = {"y": values[..., 0].tolist(), "x": values[..., 1:].tolist(), "k": k, "model": model}
            print(json.dumps(question), file=worker.stdin, flush=True)
            answer = json.loads(worker.stdout.readline())
            return answer["labels"], answer["seconds"]

        yield ask


def race(ask: Any, frame: pd.DataFrame, y: str, x: list[str], keys: list[str], k: int) -> dict[str, tuple]:
    """Method -> labels and CPU seconds."""
    found = {}
    for estimator in ("ols", "gls"):
        began = time.process_time()
        fit = selcore.fit(frame, y, x, *keys, k, estimator=estimator)
        found[f"selcore {estimator.upper()}"] = fit.labels, time.process_time() - began
    return found | {name: ask(frame, y, x, len(fit.labels), k, model) for name, model in MODELS.items()}


def measure(python: Path, saving: pd.DataFrame, published: pd.Series, reps: int) -> pd.DataFrame:
    """The share of units classified rightly, and the median time. A first, untimed run compiles both."""
    rows = []
    with peer(python) as ask:
        for name, design in DESIGNS.items():
            for rep in range(0 if rows else -1, reps):
                simulated = draw(design, np.random.default_rng([13, rep + 1]))
                found = race(ask, simulated.to_frame(), "y", ["x1", "x2"], ["unit", "time"], 3)
                for method, (labels, seconds) in found.items() if rep >= 0 else ():
                    rows.append((name, method, agreement(labels, simulated.true_groups) / design.n, seconds))
        found = race(ask, saving, "savings", ["lagsavings", "cpi", "interest", "gdp"], ["code", "year"], 2)
        for method, (labels, seconds) in found.items():
            rows.append(("Saving, against published", method, agreement(labels, published) / 56, seconds))
    table = pd.DataFrame(rows, columns=["panel", "method", "right", "seconds"])
    return table.groupby(["panel", "method"], sort=False).agg(
        right=("right", "mean"), error=("right", "sem"), worst=("right", "min"), seconds=("seconds", "median")
    )
