"""Running a projection on the outcome, with or without common slopes."""

from dataclasses import dataclass

import numpy as np

from selcore._arrays import FloatArray
from selcore.estimation.estimators.projection import UnitProjection
from selcore.estimation.model import Model
from selcore.estimation.screening import COLLINEAR, PERFECT_FIT, reject, screen_within_regressions
from selcore.estimation.transforms.common_slopes import CommonFit
from selcore.estimation.within_units import Rows, diagonals, stack_terms
from selcore.panel.panel import Panel


@dataclass(frozen=True, eq=False)
class Regression:
    """The units' fitted regressions.

    Attributes:
        slopes: (N, p).
        net_outcome: (rows,) the outcome less its common part, up to a constant for each unit.
        residuals: (rows,) after the projection's filter.
        residual_ss: (N,).
        degrees_of_freedom: (N,).
    """

    projection: UnitProjection
    slopes: FloatArray
    net_outcome: FloatArray
    residuals: FloatArray
    residual_ss: FloatArray
    degrees_of_freedom: FloatArray
    common: CommonFit | None


def regress(panel: Panel, model: Model, projection: UnitProjection) -> Regression:
    """Estimate the common slopes, if there are any, and then each unit's own."""
    rows = projection.rows
    outcome = rows.demean(panel.columns[model.y])
    common = CommonFit(panel, model, projection, outcome) if model.common or model.time_effects else None
    net_outcome = outcome if common is None else rows.demean(outcome - common.fitted)
    slopes, residuals = projection.regress(net_outcome)
    residual_ss = rows.sum(residuals * residuals)
    reject(residual_ss <= COLLINEAR**2 * rows.sum(outcome * outcome), PERFECT_FIT)
    degrees_of_freedom = (projection if common is None else common).degrees_of_freedom
    return Regression(projection, slopes, net_outcome, residuals, residual_ss, degrees_of_freedom, common)


@dataclass(frozen=True, eq=False)
class WithinDesign:
    """Each unit's QR decomposition of [1, X]: `basis` is (p + 1, rows), `triangles` (N, p + 1, p + 1)."""

    rows: Rows
    basis: FloatArray
    triangles: FloatArray

    @property
    def log_determinants(self) -> FloatArray:
        """(N,) log det of the demeaned X'X."""
        return 2 * np.log(diagonals(self.triangles)[:, 1:]).sum(axis=1)


def within_design(panel: Panel, model: Model) -> WithinDesign:
    """Decompose the regressors, and reject the units whose regression is degenerate."""
    rows = Rows(panel)
    columns = np.concatenate([np.ones((1, rows.count)), stack_terms(panel, (*model.x, model.y))])
    basis, triangles = rows.decompose(columns)
    screen_within_regressions(triangles, rows.lengths, model)
    return WithinDesign(rows, basis[:-1], triangles[:, :-1, :-1])
