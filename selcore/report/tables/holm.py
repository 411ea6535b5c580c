"""Which of Holm's adjusted p-values are not exact."""

import pandas as pd

BOUNDED = ("p_direction", "p_less", "p_value")
RESAMPLED = ("p_any", "p_value")


def with_holm_flags(table: pd.DataFrame) -> pd.DataFrame:
    """`Fit.table`, with an `_is_bound` or `_at_floor` flag for each adjusted value that can need one."""
    family = table["covariate"].isna()
    # A bound anywhere in a family can raise the adjusted value of every row in it.
    flags = {
        f"{name}_holm_is_bound": table[f"{name}_is_bound"].groupby(family).transform("any")
        for name in BOUNDED
    }
    for name in RESAMPLED:
        # Holm's running maximum hands the adjusted floor on to the rows that rank just behind it.
        sharing = [family, table[f"log_{name}_holm"]]
        flags[f"{name}_holm_at_floor"] = table[f"{name}_at_floor"].groupby(sharing).transform("any")
    return table.assign(**flags)
