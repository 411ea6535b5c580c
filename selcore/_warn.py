"""Warnings that point at the user's own line."""

import sys
import warnings
from types import FrameType

from selcore.errors import SelcoreWarning


def warn(message: str) -> None:
    """Issue a SelcoreWarning from the innermost caller outside the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("selcore."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SelcoreWarning, stacklevel=level)
