from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from selcore.cli import main


@pytest.fixture
def panel(tmp_path, monkeypatch):
    """panel.csv in an empty working folder: two real groups, and a firm whose x1 never varies."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(1)
    firms = np.repeat(np.arange(21), 14)
    table = pd.DataFrame({"firm": [f"f{firm:02}" for firm in firms], "year": np.tile(range(2001, 2015), 21)})
    table[["x1", "x2"]] = rng.normal(size=(len(table), 2))
    table.loc[firms == 20, "x1"] = 1.0
    table["y"] = table["x1"] * (1 + firms % 2) + table["x2"] + rng.normal(size=len(table))
    table.to_csv("panel.csv", index=False)
    return table


@pytest.fixture
def run(capsys):
    """Run a command line in this process."""

    def run_words(*arguments):
        status = main(arguments)
        return SimpleNamespace(status=status, **capsys.readouterr()._asdict())

    return run_words


@pytest.fixture
def model():
    return ["analyze", "panel.csv", "--y", "y", "--x", "x1", "--x", "x2", "--directions", "10"]
