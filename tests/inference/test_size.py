"""Small seeded versions of the large runs in benchmarks/size_tests.py."""

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.size_tests import null_panel
from selcore.simulation.designs import Design
from selcore.simulation.runner import run
from selcore.simulation.study import Study
from selcore.simulation.trials import Cell, Method

# About 25 checks share this file, so a correct program fails one with a chance of about 1%.
LEVEL = 0.0004


def test_without_groups_selective_values_are_uniform_and_intervals_cover():
    panels = [null_panel(replication, starts=3, directions=20) for replication in range(200)]
    p_values, covers = (pd.DataFrame(part) for part in zip(*panels, strict=True))
    for name, column in p_values.items():
        uniform = stats.kstest(column.dropna(), "uniform").pvalue > LEVEL
        assert uniform != ("naive" in name), name
    for name, column in covers.items():
        covered = column.dropna().astype(bool)
        holds = stats.binomtest(int(covered.sum()), len(covered), 0.95).pvalue > LEVEL
        assert holds != ("naive" in name), name


def test_the_papers_settings_give_uniform_values():
    done = run(Study([Cell(Design("1", 60, 15), Method.as_in_paper(directions=20))], 500)).replications(0)
    for name in ("log_p_direction", "log_p_less"):
        assert stats.kstest(np.exp(done[name].dropna()), "uniform").pvalue > LEVEL


def test_the_partition_has_far_more_power_than_the_path():
    methods = (Method.as_in_paper(directions=1), Method(directions=1))
    path, partition = run(Study([Cell(Design("1", 60, 15, 0.5), m) for m in methods], 200)).summary()[
        "rejection_direction"
    ]
    assert path < 0.4 < 0.55 < partition
