"""The error models of OLS and GLS, by the name that `cov` gives them."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from selcore._arrays import FloatArray
from selcore.estimation.design import UnitDesign
from selcore.estimation.errors.first_order import fit_first_order
from selcore.estimation.errors.general import general_covariance
from selcore.estimation.errors.independent import (
    RowVariances,
    constant_variances,
    jackknife_variances,
    robust_variances,
)
from selcore.estimation.errors.innovations import InnovationCovariance, Innovations
from selcore.estimation.errors.second_order import fit_second_order
from selcore.estimation.errors.whitening import Whitening, no_whitening
from selcore.estimation.model import Covariance


class ErrorModel(NamedTuple):
    """How to whiten, given the OLS residuals, and the covariance of what whitening leaves.

    `floor` gives a more cautious covariance, which a contrast of few units may not fall below.
    """

    whiten: Callable[[UnitDesign, FloatArray], Whitening]
    covariance: Callable[[Innovations], InnovationCovariance]
    floor: Callable[[Innovations], RowVariances] | None = None


ERROR_MODELS: Mapping[Covariance, ErrorModel] = {
    "iid": ErrorModel(no_whitening, constant_variances),
    "ar1": ErrorModel(fit_first_order, constant_variances),
    "robust": ErrorModel(fit_first_order, robust_variances),
    "general": ErrorModel(fit_second_order, general_covariance, jackknife_variances),
}
