"""Unit least squares: OLS on the data as they are, and GLS on whitened data."""

import numpy as np

from selcore.estimation.errors.whitening import Whitening
from selcore.estimation.estimators.projection import UnitProjection
from selcore.estimation.within_units import invertible


def least_squares_projection(whitening: Whitening) -> UnitProjection:
    design = whitening.design
    root, periods = design.root, design.rows.lengths.astype(np.float64)
    to_slopes = np.zeros((*root.shape[:2], len(design.basis)))
    metric = np.empty(root.shape)
    for units, _, _ in design.rows.parts():
        to_slopes[units, :, design.absorbed :] = np.linalg.inv(invertible(root[units]))
        metric[units] = root[units].mT @ root[units]
    basis, spare = design.basis, periods - design.ranks
    return UnitProjection(design.rows, basis, basis, to_slopes, metric, periods, spare, whitening.filter)
