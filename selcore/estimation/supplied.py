"""Unit estimates that the user computed elsewhere."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from selcore._arrays import BoolArray, FloatArray
from selcore.errors import SelcoreError
from selcore.estimation.estimates import UnitEstimates
from selcore.limits import MAX_COVARIATES, MAX_UNITS

_SINGULAR = 1e-12
_ASYMMETRY = 1e-6


def as_slopes(slopes: ArrayLike) -> FloatArray:
    """An (N, p) copy, if the slopes have a usable shape."""
    values = _numbers("slopes", slopes)
    values = values[:, np.newaxis] if values.ndim == 1 else values
    if values.ndim != 2 or not (1 <= len(values) <= MAX_UNITS and 1 <= values.shape[1] <= MAX_COVARIATES):
        raise SelcoreError(
            f"slopes must have a row for each of at most {MAX_UNITS:,} units and a column for each of at "
            f"most {MAX_COVARIATES} covariates, but its shape is {values.shape}."
        )
    return values


def supplied_estimates(
    slopes: FloatArray,
    metric: ArrayLike,
    covariance: ArrayLike,
    periods: ArrayLike | None,
    ids: Sequence[Any],
) -> UnitEstimates:
    """Check the arrays, naming the unit at fault."""
    _refuse(~np.isfinite(slopes).all(axis=1), ids, "slopes has a missing or infinite value")
    weights = _matrices("metric", metric, slopes.shape, ids)
    variances = _matrices("covariance", covariance, slopes.shape, ids)
    lengths = residual_ss = None
    if periods is not None:
        n, p = slopes.shape
        lengths = _numbers("periods", periods)
        if lengths.shape not in ((), (n,)):
            raise SelcoreError(f"periods must be one number, or one for each of the {n} units.")
        lengths = np.broadcast_to(lengths, n)
        _refuse(~(np.isfinite(lengths) & (lengths > p + 1)), ids, f"periods is not a number above {p + 1}")
        # For least squares this is the residual sum of squares itself.
        residual_ss = (lengths - p - 1) * np.einsum("iab,iba->i", weights, variances) / p
    return UnitEstimates(slopes, weights, variances, np.linalg.slogdet(weights)[1], residual_ss, lengths)


def _numbers(name: str, values: ArrayLike) -> FloatArray:
    try:
        return np.array(values, dtype=float, order="C")
    except (TypeError, ValueError):
        raise SelcoreError(f"{name} must be a rectangular array of numbers.") from None


def _matrices(name: str, values: ArrayLike, shape: tuple[int, ...], ids: Sequence[Any]) -> FloatArray:
    n, p = shape
    matrices = _numbers(name, values)
    if matrices.shape != (n, p, p):
        raise SelcoreError(
            f"{name} must have shape {(n, p, p)}, a matrix for each unit, not {matrices.shape}."
        )
    _refuse(~np.isfinite(matrices).all(axis=(1, 2)), ids, f"{name} has a missing or infinite value")
    diagonal = np.einsum("iaa->ia", matrices)
    _refuse((diagonal <= 0).any(axis=1), ids, f"{name} is not positive definite")
    spread = np.sqrt(diagonal)
    scaled = matrices / spread[:, :, np.newaxis] / spread[:, np.newaxis, :]
    _refuse(np.abs(scaled - scaled.mT).max(axis=(1, 2)) > _ASYMMETRY, ids, f"{name} is not symmetric")
    _refuse(np.linalg.eigvalsh(scaled)[:, 0] < _SINGULAR, ids, f"{name} is not positive definite")
    return (matrices + matrices.mT) / 2


def _refuse(faulty: BoolArray | np.bool_, ids: Sequence[Any], fault: str) -> None:
    if faulty.any():
        others = f" and {faulty.sum() - 1} more" if faulty.sum() > 1 else ""
        raise SelcoreError(
            f"For unit {ids[int(faulty.argmax())]!r}{others}, {fault}. Correct it, or leave such units out."
        )
