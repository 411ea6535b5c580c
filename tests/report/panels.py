"""Small panels for the tests of what is shown."""

from dataclasses import replace

import numpy as np
import pandas as pd

from selcore.analysis.examples import EXAMPLES, load_example
from selcore.analysis.settings import Analysis

HOSTILE = ["=1+1", "<img src=x>", "![a](b)", "50%_$x$", '"); print(', "`a` **b** %{x}"]


def example(name, **changes):
    return Analysis.run(load_example(name), replace(EXAMPLES[name].settings, **changes))


def panel(units=24, periods=14, gap=2.0, covariates=2, seed=0):
    """Columns firm, year, y, x1, ... Every other firm's first slope is larger by `gap`."""
    rng = np.random.default_rng(seed)
    names = np.array([f"firm {unit}" for unit in range(units)] if isinstance(units, int) else units)
    unit = np.arange(len(names)).repeat(periods)
    x = rng.standard_normal((len(unit), covariates))
    y = x.sum(axis=1) + gap * (unit % 2) * x[:, 0] + rng.standard_normal(len(unit))
    keys = {"firm": names[unit], "year": np.tile(2000 + np.arange(periods), len(names))}
    return pd.DataFrame(keys | {"y": y} | {f"x{j + 1}": column for j, column in enumerate(x.T)})


def hostile_panel():
    """Names that mean something to Markdown, HTML, Plotly, TeX, a spreadsheet or Python."""
    table = panel([*HOSTILE, *(f"firm {unit}" for unit in range(14))], covariates=5)
    return table.set_axis(["firm", "year", *HOSTILE], axis=1)
