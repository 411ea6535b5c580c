"""The columns on which every unit has coefficients of its own, which are partialled out and not reported."""

import numpy as np

from selcore._arrays import FloatArray
from selcore.estimation.model import Model
from selcore.estimation.transforms.cce import cross_sectional_averages
from selcore.estimation.transforms.trends import linear_trend
from selcore.estimation.within_units import Rows
from selcore.panel.panel import Panel

# Each gives its columns by the name that messages use, and none if the model does not ask for it.
_TRANSFORMS = (linear_trend, cross_sectional_averages)


def absorbed_columns(panel: Panel, model: Model, rows: Rows) -> dict[str, FloatArray]:
    """Name -> (rows,), the constant first."""
    columns: dict[str, FloatArray] = {"the unit effect": np.ones(rows.count)}
    for transform in _TRANSFORMS:
        columns |= transform(panel, model, rows)
    return columns
