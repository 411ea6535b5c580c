"""The size of the direction-conditioned test under each estimator and error model.

    python -m benchmarks.size_estimators [--panels 2000] [SECTION ...]

Every panel has no groups. K-means looks for three from 10 starts, and a random pair is tested given the
partition. The settings in one row see the same panels. The tables are printed as Markdown.
"""

import argparse
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import expit
from statsmodels.discrete.discrete_model import Logit, Poisson

import selcore
from selcore.api import fit_panel
from selcore.simulation.designs import Design, draw

SEED = 0
LEVEL = 0.05
UNITS = 60
CLUSTERING: dict[str, Any] = {"k": 3, "starts": 10}

Settings = Mapping[str, Mapping[str, Any]]
# Draws one panel, and gives a way to fit it, from a seed, for each column of the table.
Experiment = Callable[[np.random.Generator], Sequence[Callable[..., selcore.Fit]]]

OLS: Settings = {f"OLS `{cov}`": {"estimator": "ols", "cov": cov} for cov in ("iid", "ar1", "robust")}
GLS: Settings = {f"GLS `{cov}`": {"estimator": "gls", "cov": cov} for cov in ("ar1", "robust")}
AR1: Settings = {name: options for name, options in {**OLS, **GLS}.items() if options["cov"] == "ar1"}
GMM: Settings = {
    **{f"GMM `{weight}`": {"weight": weight} for weight in ("efficient", "2sls", "identity")},
    "GMM `efficient`, `robust`": {"cov": "robust"},
    "OLS `iid`": OLS["OLS `iid`"],
}
DIFFERENCES = {"y": "diff(y)", "x": ("diff(x1)", "diff(x2)")}

PERSISTENT = Design(regressors="persistent")
SERIAL = replace(PERSISTENT, errors="ar1", unequal_variances=True)
HETEROSKEDASTIC = replace(PERSISTENT, errors="heteroskedastic")
RANDOM_WALK = Design(errors="random_walk", regressors="trending")

PANEL_SECTIONS: Mapping[str, tuple[Mapping[str, Design], Settings]] = {
    "errors": (
        {
            "independent normal": Design(),
            "t(3)": Design("2"),
            "AR(1), ρ = 0.8, unequal variances": SERIAL,
            "AR(1), ρ_i uniform on (0, 0.95)": replace(PERSISTENT, errors="ar1_mixed"),
            "MA(1), coefficient 0.8": replace(PERSISTENT, errors="ma1"),
            "variance rising with x": HETEROSKEDASTIC,
            "random walk, trending x": RANDOM_WALK,
        },
        {**OLS, **GLS},
    ),
    "serial": (
        {
            f"ρ = {rho}, {missing:.0%} of rows missing": replace(SERIAL, rho=rho, missing=missing)
            for missing in (0.0, 0.2)
            for rho in (0.0, 0.5, 0.8)
        },
        AR1,
    ),
    "dynamic": (
        {
            "DGP 4": Design("4"),
            "DGP 4, variance rising with x": Design("4", errors="heteroskedastic"),
        },
        GMM,
    ),
    "common": (
        {
            "time effects, common shock": Design(common_shock=1.0),
            "common slope": Design(common_covariate=True),
            "both, AR(1) errors with ρ = 0.8": replace(SERIAL, common_shock=1.0, common_covariate=True),
        },
        {"OLS `iid`": OLS["OLS `iid`"], **AR1},
    ),
    "dynamic-common": (
        {"DGP 4, common shock": Design("4", common_shock=1.0)},
        {"GMM, time effects": {}, "GMM, none": {"time_effects": False}},
    ),
    "differences": (
        {"random walk, trending x": RANDOM_WALK},
        {f"differences, `{cov}`": {**DIFFERENCES, "cov": cov} for cov in ("iid", "ar1")},
    ),
    "length": (
        {
            "independent normal, T = 6": Design(t=6),
            "independent normal, T = 10": Design(t=10),
            "variance rising with x, T = 30": replace(HETEROSKEDASTIC, t=30),
        },
        OLS,
    ),
}
OTHER_MODELS = {"Poisson, T = 25": (Poisson, 25), "logit, T = 50": (Logit, 50)}
OTHER_METRICS = ("metric: demeaned X'X", "metric: inverse covariance")


def linear_panel(
    design: Design, settings: Settings, rng: np.random.Generator
) -> list[Callable[..., selcore.Fit]]:
    """One simulated panel under each of the settings."""
    simulated = draw(design, rng)
    models = [design.model(**options) for options in settings.values()]
    return [partial(fit_panel, simulated.panel(model), model) for model in models]


def discrete_panel(family: type, periods: int, rng: np.random.Generator) -> list[Callable[..., selcore.Fit]]:
    """One panel of counts or choices, with each unit fitted by statsmodels, under each metric."""
    covariates = rng.standard_normal((UNITS, periods, 2))
    index = 0.5 * rng.standard_normal((UNITS, 1)) + covariates @ [0.5, -0.5]
    outcomes = rng.poisson(np.exp(1 + index)) if family is Poisson else rng.binomial(1, expit(index))
    results = [
        family(outcome, np.column_stack([np.ones(periods), x]), check_rank=False).fit(disp=False)
        for outcome, x in zip(outcomes, covariates, strict=True)
    ]
    slopes = np.array([result.params[1:] for result in results])
    covariance = np.array([result.cov_params()[1:, 1:] for result in results])
    within = covariates - covariates.mean(axis=1, keepdims=True)
    metrics = (within.mT @ within, np.linalg.inv(covariance))
    return [partial(selcore.fit_estimates, slopes, metric, covariance) for metric in metrics]


def sizes(label: str, experiment: Experiment, panels: int) -> list[str]:
    """Each column's rejection rate with its Monte Carlo error, and how many panels were refused."""
    rng = np.random.default_rng([SEED, zlib.crc32(label.encode())])
    p_values = []
    for seed in range(panels):
        fits = experiment(rng)
        pair = (1 + rng.choice(CLUSTERING["k"], 2, replace=False)).tolist()
        p_values.append([_p_value(fit, seed, pair) for fit in fits])
    return [_summarise(column) for column in np.array(p_values).T]


def table(section: str, panels: int) -> Iterator[str]:
    """The lines of one section's table, each as soon as it is measured."""
    experiments: dict[str, Experiment]
    if section in PANEL_SECTIONS:
        designs, settings = PANEL_SECTIONS[section]
        columns = tuple(settings)
        experiments = {label: partial(linear_panel, design, settings) for label, design in designs.items()}
    else:
        columns = OTHER_METRICS
        experiments = {label: partial(discrete_panel, *model) for label, model in OTHER_MODELS.items()}
    yield f"| Design | {' | '.join(columns)} |"
    yield "|---" * (len(columns) + 1) + "|"
    for label, experiment in experiments.items():
        yield f"| {label} | {' | '.join(sizes(label, experiment, panels))} |"


def _p_value(fit: Callable[..., selcore.Fit], seed: int, pair: list[int]) -> float:
    try:
        return fit(seed=seed, **CLUSTERING).test(pair[0], pair[1]).p_direction
    except selcore.SelcoreError:
        return np.nan


def _summarise(p_values: np.ndarray) -> str:
    tested = p_values[~np.isnan(p_values)]
    if not len(tested):
        return "all refused"
    rate = np.mean(tested <= LEVEL)
    refused = f" ({len(p_values) - len(tested)} refused)" if len(tested) < len(p_values) else ""
    return f"{rate:.3f} ± {np.sqrt(rate * (1 - rate) / len(tested)):.3f}{refused}"


def main() -> None:
    """Print the tables of the sections asked for."""
    sections = [*PANEL_SECTIONS, "other-models"]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(sections)}")
    parser.add_argument("--panels", type=int, default=2000, help="panels for each row")
    arguments = parser.parse_args()
    if arguments.panels < 1 or not set(arguments.sections) <= set(sections):
        parser.error(f"--panels must be positive, and the sections are {', '.join(sections)}")
    for section in arguments.sections or sections:
        print(f"\n## {section}\n")
        for line in table(section, arguments.panels):
            print(line, flush=True)


if __name__ == "__main__":
    main()
