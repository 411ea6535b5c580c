"""A linear trend for each unit."""

import numpy as np

from selcore._arrays import FloatArray
from selcore.estimation.model import Model
from selcore.estimation.within_units import Rows
from selcore.panel.panel import Panel


def linear_trend(panel: Panel, model: Model, rows: Rows) -> dict[str, FloatArray]:
    """Periods since the unit's first, so that the trend runs on through gaps."""
    if not model.trends:
        return {}
    elapsed = rows.periods - rows.periods[rows.firsts].repeat(rows.lengths)
    return {"the unit's trend": elapsed.astype(np.float64)}
