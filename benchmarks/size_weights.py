"""The size of the tests when units are weighted: `python -m benchmarks.size_weights [panels]`."""

import sys
import warnings

import numpy as np
import pandas as pd

import selcore

UNITS, PERIODS = 60, 15


def null_panel(rng, weights, noise_falls):
    """No groups, AR(1) errors and covariates. If `noise_falls`, a unit's variance is 1 / its weight."""
    series = rng.standard_normal((3, UNITS, PERIODS + 20))
    for period in range(1, series.shape[2]):
        series[:, :, period] += 0.6 * series[:, :, period - 1]
    x1, x2, errors = series[:, :, 20:]
    y = x1 - x2 + errors / np.sqrt(weights if noise_falls else np.ones(UNITS))[:, None]
    columns = {"y": y.ravel(), "x1": x1.ravel(), "x2": x2.ravel(), "w": weights.repeat(PERIODS)}
    return pd.DataFrame(columns, pd.MultiIndex.from_product([range(UNITS), range(PERIODS)]))


def rates(draw_weights, noise_falls, panels):
    rows = []
    for seed in range(panels):
        rng = np.random.default_rng(seed)
        data = null_panel(rng, draw_weights(rng), noise_falls)
        test = selcore.fit(data, "y ~ x1 + x2", weights="w", starts=5, seed=seed).test(directions=1)
        chosen = selcore.fit(data, "y ~ x1 + x2", weights="w", starts=5, seed=seed, k="auto", k_max=3).k
        p_values = {"naive": test.p_naive, "direction": test.p_direction, "any": test.p_any}
        rejected = {name: p <= 0.05 for name, p in (p_values | {"verdict": test.p_value}).items()}
        rows.append(rejected | {"K > 1 chosen": chosen > 1})
    return pd.DataFrame(rows).mean()


def main(panels=500):
    countries = selcore.load_example("gapminder").groupby("country")["pop"].mean().to_numpy()
    designs = {
        "equal": (lambda rng: np.ones(UNITS), False),
        "log-normal, sd 1": (lambda rng: rng.lognormal(size=UNITS), False),
        "countries' populations": (lambda rng: rng.choice(countries, UNITS, replace=False), False),
        "the same, variance 1 / weight": (lambda rng: rng.choice(countries, UNITS, replace=False), True),
    }
    warnings.simplefilter("ignore", selcore.SelcoreWarning)
    table = {name: rates(*design, panels) for name, design in designs.items()}
    print(pd.DataFrame(table).T.to_string(float_format="{:.3f}".format))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
