"""Unit OLS and GLS, with their error models."""

import numpy as np

from selcore._arrays import FloatArray
from selcore.estimation.errors.banded import Filter
from selcore.estimation.errors.serial import SerialFit, fit_serial_correlation
from selcore.estimation.estimators.projection import (
    ErrorCovariance,
    UnitProjection,
    row_variances,
    without_leakage,
)
from selcore.estimation.estimators.regression import Regression, WithinDesign, regress
from selcore.estimation.model import Model
from selcore.estimation.within_units import Rows
from selcore.panel.panel import Panel


def fit_least_squares(
    panel: Panel, model: Model, design: WithinDesign
) -> tuple[Regression, ErrorCovariance, SerialFit | None]:
    """The regressions, the covariance of their errors, and the AR(1) fit unless `cov` is `iid`."""
    rows = design.rows
    regression = regress(panel, model, _projection(rows, design.basis, design.triangles))
    if model.covariance == "iid":
        variances = rows.spread(regression.residual_ss / regression.degrees_of_freedom)
        return regression, ErrorCovariance(variances), None

    serial = fit_serial_correlation(rows, design.basis, regression.residuals)
    innovations, whitener = serial.innovations, None
    if model.estimator == "gls":
        whitened = _projection(rows, serial.basis, serial.triangles @ design.triangles, serial.whitener)
        regression = regress(panel, model, whitened)
        innovations = regression.residuals
    else:
        whitener = serial.whitener

    if model.covariance == "robust":
        variances = row_variances(rows, innovations, serial.basis, regression.degrees_of_freedom)
        variances = without_leakage(rows, variances, serial.basis)
    else:
        variances = rows.spread(rows.sum(innovations * innovations) / regression.degrees_of_freedom)
    return regression, ErrorCovariance(variances, whitener=whitener), serial


def _projection(
    rows: Rows, basis: FloatArray, triangles: FloatArray, whitener: Filter | None = None
) -> UnitProjection:
    """Least squares from the QR decomposition of [1, X], where R's lower block has the 1 partialled out."""
    root = triangles[:, 1:, 1:]
    to_slopes = np.zeros((len(root), len(basis) - 1, len(basis)))
    to_slopes[:, :, 1:] = np.linalg.inv(root)
    return UnitProjection(rows, basis, basis, to_slopes, root.mT @ root, rows.lengths * 1.0, whitener)
