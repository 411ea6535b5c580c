"""Size, coverage and accuracy of the follow-up methods. Each table has a row for each design."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

import selcore
from benchmarks.real_panels import TWELVE
from selcore.api import fit_panel
from selcore.estimation.model import Model
from selcore.simulation.designs import Design, draw
from selcore.simulation.placebo_panels import PlaceboPanels

LEVEL = 0.05
NONE = Design("1", 60, 15)
SERIAL: dict[str, Any] = {"errors": "ar1", "regressors": "persistent"}


@dataclass(frozen=True)
class Case:
    """A design and the options of the fit.

    Attributes:
        spread: the standard deviations of normal noise added to each unit's two slopes.
        thin_share: of the units, half of which keep three periods, and half of which get a constant x2.
    """

    design: Design
    options: dict[str, Any] = field(default_factory=dict)
    spread: tuple[float, float] = (0.0, 0.0)
    thin_share: float = 0.0

    def fits(self, reps: int) -> Iterator[tuple[Any, np.ndarray, np.ndarray]]:
        """Each fit, with its units' true groups and slopes. One with no start left is passed over."""
        for rep in range(reps):
            rng = np.random.default_rng([13, rep])
            panel = draw(self.design, rng)
            values, n = panel.values, self.design.n
            extra = rng.standard_normal((n, 2)) * self.spread
            values["y"][:] += extra[:, :1] * values["x1"] + extra[:, 1:] * values["x2"]
            short, constant = np.array_split(rng.permutation(n)[: round(self.thin_share * n)], 2)
            panel.present[short, 3:] = False
            values["y"][constant] -= panel.true_slopes[constant, -1:] * values["x2"][constant]
            values["x2"][constant] = 0.0
            options = {"k": 3, "seed": rep} | self.options
            model = self.design.model(
                **{"estimator": "ols"} | {name: options.pop(name) for name in _OF_MODEL if name in options}
            )
            try:
                fit = fit_panel(panel.panel(model), model, **options)
            except selcore.SelcoreError:
                continue
            rows = fit.groups.index.to_numpy() - 1
            yield fit, panel.true_groups[rows], panel.true_slopes[rows]


_OF_MODEL = ("estimator", "thin", "correction")
Measure = Callable[[Any, np.ndarray, np.ndarray], dict[str, float]]


def _table(cases: dict[str, Case], measure: Measure, reps: int) -> pd.DataFrame:
    found = {name: pd.DataFrame(measure(*one) for one in case.fits(reps)) for name, case in cases.items()}
    return pd.DataFrame({name: {"panels": len(rows), **rows.mean()} for name, rows in found.items()}).T


def _matched(fit: Any, groups: np.ndarray) -> np.ndarray:
    """Each unit's true group, under the fit's numbers."""
    overlap = pd.crosstab(groups, fit.labels)
    return 1 + linear_sum_assignment(-overlap.to_numpy())[1][groups - 1]


def _rejects(p_value: float) -> bool:
    return p_value <= LEVEL


def criterion(reps: int) -> pd.DataFrame:
    """How often each criterion picks the true K, of 1 to 5."""
    errors = {"independent": {}, "ρ = 0.8": {"errors": "ar1"}, "ρ = 0.8, persistent x": SERIAL}
    designs = {
        f"δ = {delta:g}, {name}": replace(NONE, delta=delta, **options)
        for name, options in errors.items()
        for delta in (0, 0.5, 1)
    }
    designs["δ = 0, N = 90, T = 18, ρ = 0.3"] = Design(
        "1", 90, 18, errors="ar1", rho=0.3, regressors="persistent"
    )
    designs["Groups that overlap heavily"] = Design("criterion", 100, 15)
    columns = {}
    for estimator, name in (("ols", "icl"), ("gls", "icl"), ("ols", "log")):
        options = {"k": "auto", "criterion": name, "estimator": estimator}
        cases = {label: Case(design, options) for label, design in designs.items()}
        table = _table(cases, lambda fit, groups, _: {"right": fit.k == groups.max()}, reps)
        columns[f"{name}, {estimator}"] = table["right"]
    return pd.DataFrame(columns)


def selection(reps: int) -> pd.DataFrame:
    """Rejections between groups 1 and 2 when no slopes differ, with each new part of the selection rule."""
    keep = {"k": 2, "thin": "keep"}
    cases = {
        "a third thin": Case(NONE, keep, thin_share=1 / 3),
        "a third thin, ρ = 0.8": Case(replace(NONE, **SERIAL), keep, thin_share=1 / 3),
        "min_size = 15, K = 3": Case(NONE, {"min_size": 15}),
        "min_size = 3, t(3) errors": Case(Design("2", 60, 15, unequal_variances=True), {"min_size": 3}),
    }

    def measure(fit: Any, *_: Any) -> dict[str, float]:
        test = fit.test(directions=1)
        return {name: _rejects(getattr(test, name)) for name in ("p_direction", "p_any", "p_value")}

    return _table(cases, measure, 2 * reps)


def after_icl(reps: int) -> pd.DataFrame:
    """Rejections of a true null given the chosen K: two groups that differ in x1 alone, tested on x2."""
    rows = []
    for rep in range(2 * reps):
        panel = draw(NONE, np.random.default_rng([13, rep]))
        # This gap is where ICL wavers between one group and two.
        panel.values["y"][:30] += 0.7 * panel.values["x1"][:30]
        fit = fit_panel(panel.panel(NONE.model()), NONE.model(), k="auto", k_max=3, seed=rep)
        if fit.k > 1:
            test = fit.test(1, 2, "x2")
            rows.append({name: _rejects(getattr(test, name)) for name in ("p_direction", "p_value")})
    return pd.DataFrame({"K > 1": {"panels": len(rows), **pd.DataFrame(rows).mean()}}).T


def thin(reps: int) -> pd.DataFrame:
    """The share of units that are placed rightly, when a third are thin."""

    def measure(fit: Any, groups: np.ndarray, _: np.ndarray) -> dict[str, float]:
        right = pd.Series(_matched(fit, groups) == fit.labels)
        return {"others": right[~fit.thin.to_numpy()].mean(), "thin": right[fit.thin.to_numpy()].mean()}

    cases = {
        f"δ = {delta:g}, {choice}": Case(replace(NONE, delta=delta), {"thin": choice}, thin_share=1 / 3)
        for delta in (0.5, 1)
        for choice in ("drop", "keep")
    }
    return _table(cases, measure, reps)


def shape(reps: int) -> pd.DataFrame:
    """Rejections by `test_clusters` and `test_within`. Each is a null of those named in brackets."""
    serial, two = replace(NONE, **SERIAL, unequal_variances=True), {"k": 2}
    cases = {
        "no differences (both)": Case(NONE, two),
        "no differences, t(3) (both)": Case(Design("2", 60, 15), two),
        "cloud, sd 0.5 (clusters)": Case(NONE, two, (0.5, 0.5)),
        "cloud, K chosen (clusters)": Case(NONE, {"k": "auto"}, (0.5, 0.5)),
        "cloud in one slope (clusters)": Case(NONE, two, (1.0, 0.0)),
        "cloud, ρ = 0.8 (clusters)": Case(serial, {}, (0.5, 0.5)),
        "cloud, a third thin (clusters)": Case(NONE, {"k": 2, "thin": "keep"}, (0.5, 0.5), 1 / 3),
        "δ = 0.5 (within)": Case(replace(NONE, delta=0.5)),
        "δ = 1 (within)": Case(replace(NONE, delta=1)),
        "δ = 2, t(3) (within)": Case(Design("2", 60, 15, 2)),
        "δ = 2, ρ = 0.8 (within)": Case(replace(serial, delta=2)),
        "δ = 2, variance with x (within)": Case(replace(NONE, delta=2, errors="heteroskedastic")),
        "δ = 1, K = 2 (neither)": Case(replace(NONE, delta=1), two),
    }
    return _table(cases, lambda fit, *_: _shape_tests(fit), 2 * reps)


def _shape_tests(fit: Any) -> dict[str, float]:
    return {"clusters": _rejects(fit.test_clusters().p_value), "within": _rejects(fit.test_within().p_value)}


def real(reps: int) -> pd.DataFrame:
    """On real panels' placebos, which have no groups: how often ICL picks K = 1, and the tests reject."""
    rows = {}
    for name, real_panel in TWELVE.items():
        fit = selcore.fit(real_panel.load(), *real_panel[1:])
        placebos, model, found = PlaceboPanels(fit.estimation), Model(real_panel.y, real_panel.x), []
        for rep in range(reps // 2):
            panel = placebos.draw(np.random.default_rng([13, rep]))
            chosen = fit_panel(panel, model, k="auto", starts=10, seed=rep).k
            found.append({"K = 1": chosen == 1, **_shape_tests(fit_panel(panel, model, starts=10, seed=rep))})
        rows[name] = {"panels": len(found), **pd.DataFrame(found).mean()}
    return pd.DataFrame(rows).T


def membership(reps: int) -> pd.DataFrame:
    """How often the 95% sets hold the true group, and the share of units whose set has one group."""

    def measure(fit: Any, groups: np.ndarray, _: np.ndarray) -> dict[str, float]:
        truth = np.arange(len(groups)), _matched(fit, groups) - 1
        sets, together = fit.membership().to_numpy(), fit.membership(simultaneous=True).to_numpy()
        return {
            "one unit": sets[truth].mean(),
            "all": together[truth].all(),
            "sure": (sets.sum(1) == 1).mean(),
        }

    cases = {f"δ = {delta:g}": Case(replace(NONE, delta=delta)) for delta in (0.2, 0.3, 0.5, 1)}
    cases["δ = 0.5, t(3)"] = Case(Design("2", 60, 15, 0.5))
    cases["δ = 0.5, ρ = 0.8"] = Case(replace(NONE, delta=0.5, **SERIAL))
    cases["δ = 0.5, a third thin"] = Case(replace(NONE, delta=0.5), {"thin": "keep"}, thin_share=1 / 3)
    return _table(cases, measure, reps)


def dynamic(reps: int) -> pd.DataFrame:
    """DGP 4: the bias in the lag's slope, and the coverage of 95% intervals for it and for long-run effects.

    A group's true slopes are its members', weighted as the estimates are.
    """

    def measure(fit: Any, _: np.ndarray, slopes: np.ndarray) -> dict[str, float]:
        metric = fit.estimation.estimates.metric
        members = [fit.labels == group for group in fit.sizes.index]
        truth = np.array(
            [np.linalg.solve(metric[m].sum(0), np.einsum("iab,ib->a", metric[m], slopes[m])) for m in members]
        )
        lag, effects = fit.conf_int(method="combined").xs("lag(y)", level="covariate"), fit.long_run()
        long_run = (truth[:, 1:] / (1 - truth[:, :1])).ravel()
        return {
            "bias": (lag["estimate"] - truth[:, 0]).mean(),
            "lag covered": ((lag["low"] <= truth[:, 0]) & (truth[:, 0] <= lag["high"])).mean(),
            "long run covered": ((effects["low"] <= long_run) & (long_run <= effects["high"])).mean(),
            "bounded": effects["bounded"].mean(),
        }

    designs = {
        "no groups, T = 15": (Design("4", 60, 15), 2),
        "δ = 1, T = 15": (Design("4", 60, 15, 1), 3),
        "δ = 1, T = 30": (Design("4", 60, 30, 1), 3),
    }
    cases = {
        f"{name}, {correction or 'plain'}": Case(design, {"k": k, "correction": correction, "starts": 10})
        for name, (design, k) in designs.items()
        for correction in (None, "jackknife")
    }
    return _table(cases, measure, reps // 2)


PARTS = {
    part.__name__: part for part in (criterion, selection, after_icl, thin, shape, real, membership, dynamic)
}
