"""Unit GMM on first differences."""

import numpy as np

from selcore._arrays import BoolArray, FloatArray
from selcore.estimation.errors.banded import Filter, differencer
from selcore.estimation.estimators.projection import ErrorCovariance, UnitProjection, row_variances
from selcore.estimation.estimators.regression import Regression, regress
from selcore.estimation.model import Model
from selcore.estimation.screening import (
    COLLINEAR,
    MIN_DEGREES_OF_FREEDOM,
    Fault,
    UnusableUnits,
    collinear_partners,
    reject,
    without_rows,
)
from selcore.estimation.within_units import Rows, diagonals, stack_terms
from selcore.panel.panel import Panel
from selcore.wording import listed, quoted


def rows_in_equations(panel: Panel, model: Model) -> Panel:
    """The panel without the rows that enter no differenced equation. Rejects units with too few."""
    rows = Rows(panel)
    equations = _equations(panel, model, rows)
    instruments = len(model.instrument_plan.instruments)
    # With no more equations than instruments the first stage fits exactly, and GMM is least squares.
    needed = max(instruments + 1, len(model.x) + MIN_DEGREES_OF_FREEDOM)
    reject(
        rows.sum(equations.astype(np.float64)) < needed,
        Fault(
            f"fewer than {needed} periods that follow directly on another and have every instrument, "
            f"the least for GMM with {instruments} instruments",
            "Use fewer covariates or instruments, shorter lags, or a longer panel.",
        ),
    )
    unused = ~(equations | np.roll(equations, -1))
    if not unused.any():
        return panel
    return without_rows(
        panel, unused, "in no differenced equation: a neighbouring period or an instrument is missing"
    )


def fit_gmm(
    panel: Panel, model: Model, rows: Rows
) -> tuple[Regression, ErrorCovariance, dict[str, FloatArray]]:
    """The regressions, the covariance of their differenced errors, and the first-stage F statistics."""
    plan = model.instrument_plan
    equations = _equations(panel, model, rows)
    difference = differencer(equations)
    observations = rows.sum(difference.scale)
    covariates = difference.apply(stack_terms(panel, model.x))
    exogenous = covariates[[model.x.index(term) for term in plan.exogenous]]
    excluded = np.where(equations, stack_terms(panel, plan.excluded), 0.0)
    basis, triangles = rows.decompose(np.concatenate([exogenous, excluded]))
    _screen_instruments(triangles, [*(f"diff({term})" for term in plan.exogenous), *plan.excluded])

    first_stage = rows.products(basis, covariates)
    weight_root = _weight_root(model, rows, difference, basis, triangles)
    moments = weight_root @ first_stage
    directions, root = np.linalg.qr(moments)
    explained = np.square(first_stage).sum(axis=1) / np.maximum(rows.sum(covariates**2).T, 1e-300)
    _screen_relevance(root, explained, model)

    to_dual = np.linalg.solve(root, directions.mT @ weight_root)
    dual = np.array([rows.combine(basis, to_dual[:, index]) for index in range(len(model.x))])
    identity = np.broadcast_to(np.eye(len(model.x)), root.shape)
    projection = UnitProjection(rows, covariates, dual, identity, root.mT @ root, observations, difference)
    regression = regress(panel, model, projection)

    strength = {}
    for term in plan.endogenous:
        index = model.x.index(term)
        unexplained = rows.sum((covariates[index] - rows.combine(basis, first_stage[:, :, index])) ** 2)
        gain = np.square(first_stage[:, len(exogenous) :, index]).sum(axis=1) / len(excluded)
        with np.errstate(divide="ignore"):
            strength[term] = gain * (observations - len(basis)) / unexplained
    errors = ErrorCovariance(_level_variances(panel, model, regression, difference), differencer=difference)
    return regression, errors, strength


def _equations(panel: Panel, model: Model, rows: Rows) -> BoolArray:
    """(rows,) the rows that have both a first difference and every instrument."""
    return (rows.steps == 1) & np.isfinite(stack_terms(panel, model.instrument_plan.excluded)).all(axis=0)


def _weight_root(
    model: Model, rows: Rows, difference: Filter, basis: FloatArray, triangles: FloatArray
) -> FloatArray:
    """(N, L, L) the matrix T with Z Ω Z' = Q T'T Q', for the instruments Z = QR."""
    if model.weight == "identity":
        return triangles.mT
    if model.weight == "2sls":
        return np.broadcast_to(np.eye(len(basis)), triangles.shape)
    # H = DD' for the differencing matrix D, so Q'HQ is the Gram matrix of D'Q.
    _, root = rows.decompose(difference.apply_transposed(basis))
    return np.linalg.inv(root).mT.astype(np.float64, copy=False)


def _level_variances(panel: Panel, model: Model, regression: Regression, difference: Filter) -> FloatArray:
    """(rows,) the variances of the errors in levels, which GMM takes to be uncorrelated."""
    rows = regression.projection.rows
    if model.covariance == "iid":
        return rows.spread(regression.residual_ss / (2 * regression.degrees_of_freedom))
    # Squared differenced residuals would need their neighbours' products too, and could sum below zero.
    covariates = rows.demean(stack_terms(panel, model.x))
    residuals = regression.net_outcome - rows.combine(covariates, regression.slopes)
    influence = difference.apply_transposed(regression.projection.dual)
    basis, _ = rows.decompose(np.concatenate([np.ones((1, rows.count)), influence]))
    kept_share = regression.degrees_of_freedom / regression.projection.degrees_of_freedom
    return row_variances(rows, residuals, basis, (rows.lengths - len(basis)) * kept_share)


def _dependent_columns(triangles: FloatArray) -> BoolArray:
    """(N, m) the columns of each R factor that are combinations of earlier ones."""
    squares = triangles * triangles
    return ~(diagonals(squares) > COLLINEAR**2 * squares.sum(axis=1))


def _screen_instruments(triangles: FloatArray, names: list[str]) -> None:
    dependent = _dependent_columns(triangles)
    faults = {}
    for unit in np.flatnonzero(dependent.any(axis=1)).tolist():
        column = int(dependent[unit].argmax())
        if column and triangles[unit, :, column].any():
            complaint = f"is collinear with {listed(collinear_partners(triangles[unit], column, names))}"
        else:
            complaint = "is always zero"
        faults[unit] = Fault(
            f"the instrument {quoted(names[column])} {complaint} within the unit",
            "Remove it, or name other instruments.",
        )
    if faults:
        raise UnusableUnits(faults)


def _screen_relevance(root: FloatArray, explained: FloatArray, model: Model) -> None:
    unidentified = _dependent_columns(root) | (explained <= COLLINEAR**2)
    remedy = "Name other instruments."
    if model.weight == "identity":
        remedy = "The identity weight needs instruments of similar size: rescale them, or use another weight."
    for term, units in zip(model.x, unidentified.T, strict=True):
        reject(units, Fault(f"the instruments do not identify the slope of {quoted(term)}", remedy))
