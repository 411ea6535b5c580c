"""Unit least squares: OLS on the data as they are, and GLS on whitened data."""

import numpy as np

from selcore.estimation.errors.whitening import Whitening
from selcore.estimation.estimators.projection import UnitProjection
from selcore.estimation.within_units import invertible


def least_squares_projection(whitening: Whitening) -> UnitProjection:
    design = whitening.design
    root, periods = design.root, design.rows.lengths.astype(np.float64)
    metric = np.empty(root.shape)
    for units, _, _ in design.rows.parts():
        metric[units] = root[units].mT @ root[units]
    basis, spare = design.basis, periods - design.ranks
    return UnitProjection(
        design.rows, basis, basis, invertible(root), metric, periods, spare, whitening.filter
    )
