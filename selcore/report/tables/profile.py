"""Other columns' means by group."""

from collections.abc import Sequence

import pandas as pd

from selcore.analysis.settings import Analysis
from selcore.followups.profile import group_profile
from selcore.report.words.sentences import number

PROFILE_NOTE = (
    "Descriptive, not a test: each unit's mean over the periods in use, averaged over the group, with the "
    "standard deviation across its units in brackets."
)


def profile_of(analysis: Analysis, columns: str | Sequence[str] | None = None) -> pd.DataFrame:
    """`group_profile` of these columns, or else of the settings' `profile`, or else of all others."""
    fit, settings = analysis.fit, analysis.settings
    assert analysis.data is not None and fit.estimation is not None
    chosen = (settings.profile or None) if columns is None else columns
    panel, model = fit.estimation.panel, fit.estimation.model
    return group_profile(analysis.data, settings.unit, settings.time, panel, fit.groups, chosen, model.terms)


def _readable(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else number(value)


def profile_table(profile: pd.DataFrame) -> pd.DataFrame:
    """A row for each variable, and a column for each group."""
    groups = profile.index.unique("group")
    rows = [
        (name, *(f"{_readable(row.mean)} ({_readable(row.sd)})" for row in block.itertuples()))
        for name, block in profile.groupby(level="variable", sort=False)
    ]
    return pd.DataFrame(rows, columns=["Variable", *(f"Group {group}" for group in groups)], dtype=str)
