"""Valid tests for groups of panel units that k-means chose from the same data."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from selcore._progress import progress
from selcore._version import __version__
from selcore.errors import SelcoreError, SelcoreWarning

if TYPE_CHECKING:
    from selcore.analysis.examples import load_example
    from selcore.public.results import Fit, SelectiveTest, fit, fit_estimates
    from selcore.reading.reader import read_panel
    from selcore.results.formatting import format_p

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

# Loaded on first use, so that the command line and the dashboard answer before pandas and Numba are in.
_MODULES = {
    **dict.fromkeys(["Fit", "SelectiveTest", "fit", "fit_estimates"], "selcore.public.results"),
    "format_p": "selcore.results.formatting",
    "load_example": "selcore.analysis.examples",
    "read_panel": "selcore.reading.reader",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'selcore' has no attribute {name!r}")
    value = globals()[name] = getattr(_import_module(_MODULES[name]), name)
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
