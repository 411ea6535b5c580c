"""Pesaran's common correlated effects: period means stand in for the shocks that units share."""

from selcore._arrays import FloatArray
from selcore.estimation.model import Model
from selcore.estimation.within_units import Rows, stack_terms
from selcore.panel.panel import Panel
from selcore.wording import quoted


def cross_sectional_averages(panel: Panel, model: Model, rows: Rows) -> dict[str, FloatArray]:
    """The means of the outcome and of every covariate, over the units in use in each period."""
    if model.factors != "cce":
        return {}
    return {
        f"the CCE mean of {quoted(term)}": rows.period_means(values)
        for term, values in zip(model.terms, stack_terms(panel, model.terms), strict=True)
    }
