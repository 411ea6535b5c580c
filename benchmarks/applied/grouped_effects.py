"""Bonhomme and Manresa's estimator, to recover their groups: common slopes, and time effects by group."""

import numpy as np


def grouped_effects(y: np.ndarray, x: np.ndarray, k: int, starts: int = 200) -> tuple[np.ndarray, np.ndarray]:
    """The labels and slopes with the least sum of squares, for `y` (N, T) and `x` (N, T, p).

    Plain alternation sticks in local optima, so each start reassigns a few units of the best result so far.
    """
    rng = np.random.default_rng(0)
    best = (np.inf, rng.integers(k, size=len(y)), np.zeros(x.shape[2]))
    for _ in range(starts):
        labels = np.where(rng.random(len(y)) < rng.random(), rng.integers(k, size=len(y)), best[1])
        while len(set(labels)) == k:
            means = np.eye(k)[labels].T / np.bincount(labels)[:, None]
            y_means, x_means = means @ y, np.tensordot(means, x, 1)
            within = (x - x_means[labels]).reshape(y.size, -1)
            slopes = np.linalg.lstsq(within, (y - y_means[labels]).ravel())[0]
            distances = (((y - x @ slopes)[:, None] - (y_means - x_means @ slopes)) ** 2).sum(axis=2)
            if np.array_equal(distances.argmin(axis=1), labels):
                best = min(best, (distances.min(axis=1).sum(), labels, slopes), key=lambda found: found[0])
                break
            labels = distances.argmin(axis=1)
    return best[1], best[2]
