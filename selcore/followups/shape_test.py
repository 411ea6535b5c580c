"""The result of a test about the shape of the slopes, and how its p-value is counted."""

import html
from collections.abc import Iterable
from dataclasses import dataclass

from selcore._progress import report_progress

# Besag and Clifford's rule: with this many exceedances the p-value is clearly large, and more draws are idle.
_ENOUGH_EXCEEDANCES = 20


@dataclass(frozen=True)
class ShapeTest:
    """A resampling test. `p_value` is never below 1 / (1 + `draws`), where `draws` is the number made."""

    null: str
    statistic: float
    p_value: float
    draws: int

    def __repr__(self) -> str:
        return f"H0: {self.null}\n  p = {self.p_value:.3f} from {self.draws:,} draws"

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def sequential_p_value(exceeds: Iterable[bool], most: int) -> tuple[float, int]:
    """The p-value from up to `most` draws, each as extreme as the data or not, and the draws that it took."""
    # Stopping early must not hide whether p is below 0.1.
    enough, count = max(_ENOUGH_EXCEEDANCES, (most + 1) // 10), 0
    for drawn, extreme in zip(range(1, most + 1), exceeds, strict=False):
        count += extreme
        if count == enough:
            return count / drawn, drawn
        if drawn % 8 == 0:
            report_progress(drawn / most)
    return (1 + count) / (1 + most), most
