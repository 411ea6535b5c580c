"""Two published studies, beside what selcore makes of their data."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

import selcore
from benchmarks.applied.grouped_effects import grouped_effects
from benchmarks.applied.peer import agreement
from benchmarks.real_panels import SHARED


def saving_data() -> tuple[pd.DataFrame, pd.Series]:
    """Su, Shi and Phillips's panel, and the groups behind the slopes that classifylasso prints."""
    groups = pd.read_csv(SHARED / "saving_classo_groups.csv", index_col="code")["group"]
    return pd.read_stata(SHARED / "files" / "saving.dta"), groups


def saving() -> Iterator[Any]:
    data, groups = saving_data()
    model = (data, "savings", ["lagsavings", "cpi", "interest", "gdp"], "code", "year")
    theirs = selcore.fit(*model, groups=groups, correction="jackknife")
    ours = selcore.fit(*model, correction="jackknife")
    yield from _compared(theirs, ours, selcore.fit(*model, k="auto").k)
    yield theirs.table()[["covariate", "p_naive", "p_any"]]
    yield ours.long_run()
    independent = ours.with_covariance("iid").estimation.estimates
    test = selcore.fit_estimates(independent.slopes, independent.metric, independent.covariance).test()
    yield f"Our groups with independent normal errors: p_any {test.p_any:.3f}, conditional {test.p_less:.2f}"
    yield ours.membership()[(ours.groups != theirs.groups).to_numpy()]


def democracy() -> Iterator[Any]:
    data = pd.read_stata(SHARED / "files" / "5yearpanel.dta").sort_values(["country", "year"])
    lags = ["past_democracy", "past_income"]
    data[lags] = data.groupby("country")[["fhpolrigaug", "lrgdpch"]].shift()
    data = data[data["samplebalancefe"] == 1]
    values = data[["fhpolrigaug", *lags]].to_numpy(float).reshape(data["country"].nunique(), -1, 3)
    labels, slopes = grouped_effects(values[..., 0], values[..., 1:], 4)
    yield f"Bonhomme and Manresa's common slopes: {slopes.round(3)}"

    model = (data, "fhpolrigaug", lags, "country", "year")
    options: dict[str, Any] = {"time_effects": True, "thin": "keep", "correction": "jackknife"}
    theirs = selcore.fit(*model, groups=pd.Series(labels, data["country"].unique()), **options)
    ours = selcore.fit(*model, k=4, **options)
    yield from _compared(theirs, ours, selcore.fit(*model, k="auto", **options).k)
    yield from (fit.centres.add_prefix("uncorrected ") for fit in (theirs, ours))


def _compared(theirs: Any, ours: Any, chosen: int) -> Iterator[Any]:
    for fit in (theirs, ours):
        yield from (fit, fit.test_all())
    yield f"Their naive p under iid: {theirs.with_covariance('iid').test_all().p_naive:.2g}"
    yield f"Units placed alike: {agreement(theirs.labels, ours.labels)}. ICL picks K = {chosen}."
    yield f"Units whose group is sure: {(ours.membership().sum(axis=1) == 1).sum()}"
    yield from (ours.test_clusters(), ours.test_within(), *map(str, ours.diagnostics))
