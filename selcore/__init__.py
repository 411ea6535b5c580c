"""Valid tests for groups of panel units that k-means chose from the same data."""

from pandas import DataFrame as _DataFrame

from selcore._progress import progress
from selcore._version import __version__
from selcore.api import fit, fit_estimates
from selcore.errors import SelcoreError, SelcoreWarning
from selcore.reading.reader import read_panel
from selcore.results.fit import Fit
from selcore.results.formatting import format_p
from selcore.results.selective_test import SelectiveTest

__all__ = [
    "Fit",
    "SelcoreError",
    "SelcoreWarning",
    "SelectiveTest",
    "__version__",
    "fit",
    "fit_estimates",
    "format_p",
    "load_example",
    "progress",
    "read_panel",
]


def load_example(name: str) -> _DataFrame:
    """A built-in panel as a long table: "gapminder", "grunfeld", "three_groups" or "no_groups"."""
    from selcore.analysis import examples

    return examples.load_example(name)
