"""A sentence about a fit, with the change of options that it suggests."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Code = Literal[
    "time_grid",
    "random_walk",
    "serial_correlation",
    "error_pattern",
    "lagged_outcome",
    "weak_instruments",
    "cross_sectional_dependence",
    "heteroskedasticity",
    "short_panel",
    "small_group",
    "gls_tells_more",
    "shared_trend",
]


@dataclass(frozen=True)
class Advice:
    """One sentence of plain text, which may quote the user's column names.

    Attributes:
        action: a few words for a button, free of the user's text. Empty if no option helps.
        remedy: the options of `fit` that the button sets.
    """

    code: Code
    message: str
    action: str = ""
    remedy: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def __str__(self) -> str:
        return self.message
