"""The result of a test about the shape of the slopes, and how its p-value is counted."""

import html
from collections.abc import Iterable
from dataclasses import dataclass

from selcore._progress import report_progress

# Besag and Clifford's rule: with this many exceedances the p-value is clearly large, and more draws are idle.
_ENOUGH_EXCEEDANCES = 20


@dataclass(frozen=True)
class ShapeTest:
    """A resampling test. `p_value` is never below 1 / (1 + `draws`). A large one takes fewer draws."""

    null: str
    statistic: float
    p_value: float
    draws: int

    @property
    def p_text(self) -> str:
        """With a "≤" if no draw reached the data."""
        at_floor = self.p_value * (1 + self.draws) < 1.5
        return f"p {'≤' if at_floor else '='} {self.p_value:.{3 if self.p_value >= 0.001 else 5}f}"

    def __repr__(self) -> str:
        return f"H0: {self.null}\n  {self.p_text}"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def sequential_p_value(exceeds: Iterable[bool], most: int) -> float:
    """The p-value from up to `most` draws, each as extreme as the data or not."""
    # Stopping early must not hide whether p is below 0.1.
    enough, count = max(_ENOUGH_EXCEEDANCES, (most + 1) // 10), 0
    for drawn, extreme in zip(range(1, most + 1), exceeds, strict=False):
        count += extreme
        if count == enough:
            return count / drawn
        if drawn % 8 == 0:
            report_progress(drawn / most)
    return (1 + count) / (1 + most)
