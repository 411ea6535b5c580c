"""Random unit estimates, and ways to compare what selcore makes of them with the plain NumPy version."""

import numpy as np

import selcore


def random_estimates(seed, n=24, p=2, gap=0.0):
    """Slopes with unequal metrics, and covariances that are not the metrics' inverses."""
    rng = np.random.default_rng(seed)
    factors = rng.standard_normal((2, n, p, p + 3))
    metric, covariance = factors @ factors.mT / (p + 3)
    slopes = (np.linalg.cholesky(covariance) @ rng.standard_normal((n, p, 1)))[..., 0]
    return slopes + gap * rng.standard_normal((3, p))[np.arange(n) % 3], metric, covariance


def random_fit(seed, n=24, p=2, gap=0.0, **options):
    estimates = random_estimates(seed, n, p, gap)
    return selcore.fit_estimates(*estimates, seed=seed, **options), *estimates


def starts_of(fit):
    """The rows, among the fit's own units, at which each start begins."""
    rule = fit._grouping.stages[-1].rule
    rows = np.searchsorted(np.sort(rule.units), rule.units)
    return [
        rows[units[:size]].tolist() for units, size in zip(rule.starts.units, rule.starts.sizes, strict=True)
    ]


def contains(intervals, value):
    return any(low <= value <= high for low, high in intervals)


def probes(test, points=40):
    """A grid over the line, and values just inside and outside each end of S."""
    reach = 3 * abs(test.observed) + 2 * test.scale
    values = list(np.linspace(-reach if test.df == 1 else 0, reach, points + 2)[1:-1])
    for low, high in test.truncation_set:
        step = min(1e-7 * test.scale, (high - low) / 10)
        values += [end + side * step for end in (low, high) if np.isfinite(end) for side in (-1, 1)]
    return [value for value in [*values, test.observed] if test.df == 1 or value >= 0]
