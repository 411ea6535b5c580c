"""What a model of serial correlation hands on: a filter, and the regressors after it."""

from dataclasses import dataclass

import numpy as np

from selcore._arrays import BoolArray, FloatArray
from selcore.estimation.design import UnitDesign
from selcore.estimation.errors.banded import Filter
from selcore.estimation.within_units import Rows


@dataclass(frozen=True, eq=False)
class Whitening:
    """`filter` turns the errors into their innovations, and None takes them as they are.

    Attributes:
        design: the regressors after the filter.
        correlations: the errors' partial autocorrelations, of which the first is ρ.
    """

    design: UnitDesign
    filter: Filter | None = None
    correlations: tuple[float, ...] = ()

    @classmethod
    def of(cls, design: UnitDesign, filter: Filter, correlations: tuple[float, ...]) -> "Whitening":
        return cls(design.whitened(filter), filter, correlations)

    def apply(self, values: FloatArray) -> FloatArray:
        return values if self.filter is None else self.filter.apply(values)


def no_whitening(design: UnitDesign, residuals: FloatArray) -> Whitening:
    return Whitening(design)


def sample_of_units(design: UnitDesign, residuals: FloatArray, units: BoolArray) -> tuple[Rows, FloatArray]:
    """The marked units' rows, and (m + 1, rows) their basis followed by their residuals."""
    if units.all():
        return design.rows, np.vstack([design.basis, residuals])
    rows, kept = design.rows.of_units(units)
    return rows, np.vstack([design.basis[:, kept], residuals[kept]])
