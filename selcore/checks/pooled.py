"""The regression that an analyst would run on a group if it had been fixed in advance."""

import numpy as np
import pandas as pd

from selcore._arrays import BoolArray
from selcore.errors import SelcoreError
from selcore.estimation.estimate import Estimation
from selcore.estimation.within_units import diagonals, stack_terms


def pooled_regression(estimation: Estimation, members: BoolArray) -> pd.DataFrame:
    """Least squares on the units in `members` (N,), with their own effects, trends and CCE loadings.

    The classical standard errors ignore serial correlation and that the data chose the group, and take any
    weights for inverse variances. Common slopes and time effects stay at their estimates from all units.
    The columns are `slope`,
    `standard_error`, `t`, `p_value`, `low` and `high` (95%); `attrs` holds `units`, `observations` and
    `degrees_of_freedom`.
    """
    from statsmodels.regression.linear_model import WLS

    panel, terms = estimation.panel, estimation.model.x
    members = np.asarray(members)
    if members.dtype != bool or members.shape != panel.units.shape or not members.any():
        raise SelcoreError(
            f"members must hold True or False for each of the {len(panel.units):,} units, "
            "with at least one True."
        )
    design = estimation.design
    selected = members.repeat(panel.lengths)
    within = design.partial_out(np.vstack([stack_terms(panel, terms), estimation.net_outcome]))[:, selected]
    covariates, outcome = within[:-1].T, within[-1]
    absorbed = np.count_nonzero(diagonals(design.triangles)[members, : design.absorbed])
    # statsmodels judges rank on the columns as given, so they go in at equal length.
    lengths = np.linalg.norm(covariates, axis=0)
    regression = WLS(
        outcome, covariates / lengths, estimation.weights.repeat(panel.lengths)[selected], hasconst=False
    )
    units, observations = int(members.sum()), len(covariates)
    regression.df_resid = observations - absorbed - len(terms)
    result = regression.fit()

    low, high = result.conf_int().T / lengths
    columns = {
        "slope": result.params / lengths,
        "standard_error": result.bse / lengths,
        "t": result.tvalues,
        "p_value": result.pvalues,
        "low": low,
        "high": high,
    }
    table = pd.DataFrame(columns, index=pd.Index(terms, name="covariate"))
    table.attrs = {"units": units, "observations": observations, "degrees_of_freedom": int(result.df_resid)}
    return table
