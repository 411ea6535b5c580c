"""Covariates that move alike in all units, such as a market return.

A difference in the slope on one looks like a shock that units feel differently. The two can be told apart
only by taking the errors' pattern to be the same at all times, and not even then if the covariate is a trend.
"""

from typing import NamedTuple

import numpy as np

from selcore._arrays import BoolArray, FloatArray
from selcore.estimation.within_units import Rows, column_groups

_SHARED = 0.8
_TRENDING = 0.8


class SharedCovariates(NamedTuple):
    """(p,) masks of the shared covariates that fluctuate, and of those that are nearly a trend."""

    fluctuating: BoolArray
    trending: BoolArray


def shared_covariates(rows: Rows, covariates: FloatArray) -> SharedCovariates:
    """Judged on the `covariates` (p, rows) alone."""
    shared, trending = np.zeros((2, len(covariates)), bool)
    for group in column_groups(covariates):
        shared[group] = common_shares(rows, covariates[group]) >= _SHARED
    for index in np.flatnonzero(shared):
        elapsed = rows.demean(rows.periods.astype(np.float64))
        trending[index] = (
            _mean_squared_cosine(rows, rows.demean(covariates[[index]]), elapsed)[0] >= _TRENDING
        )
    return SharedCovariates(shared & ~trending, shared & trending)


def common_shares(rows: Rows, covariates: FloatArray) -> FloatArray:
    """(p,) the share of a unit's changes that the other units' mean change accounts for."""
    follows = rows.steps == 1
    changes = (covariates - np.roll(covariates, 1, axis=1)) * follows
    changes /= rows.spread(np.sqrt(np.maximum(rows.sum(changes * changes) / rows.lengths, 1e-300)))
    totals = np.array([np.bincount(rows.calendar, column)[rows.calendar] for column in changes])
    others = np.bincount(rows.calendar, follows)[rows.calendar] - 1
    return _mean_squared_cosine(rows, changes, (totals - changes) * follows / np.maximum(others, 1))


def _mean_squared_cosine(rows: Rows, columns: FloatArray, others: FloatArray) -> FloatArray:
    sizes = rows.sum(columns * columns) * rows.sum(others * others)
    squares = rows.sum(columns * others) ** 2 / np.maximum(sizes, 1e-300)
    return squares.sum(axis=1) / np.maximum((sizes > 0).sum(axis=1), 1)
