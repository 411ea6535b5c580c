"""The values at which the animation stops, and what k-means finds at each."""

from dataclasses import dataclass

import numpy as np

from selcore._arrays import FloatArray, IntArray
from selcore._progress import report_progress
from selcore.report.figures.truncation.number_line import close_window, whole_window, within
from selcore.results.fit import Fit
from selcore.results.selective_test import SelectiveTest

_PIECES_VISITED = 5
# Units × groups × slopes × starts, above which each stop's k-means is slow enough to want fewer stops.
_COSTLY_RULE = 2e6


@dataclass(frozen=True, eq=False)
class Stop:
    """The slopes at one value of φ or κ.

    Attributes:
        labels: (N,) the groups found there, numbered to match the observed ones; None if there are none.
        changed: how many units are not in their observed group.
    """

    value: float
    slopes: FloatArray
    labels: IntArray | None
    changed: int
    in_set: bool

    @property
    def status(self) -> str:
        if self.labels is None:
            return "Outside S: k-means gives no groups here"
        if self.changed:
            return f"Outside S: {self.changed:,} unit{' changes' if self.changed == 1 else 's change'} group"
        return "In S: the same groups" if self.in_set else "Outside S: same groups, another path"


def find_stops(fit: Fit, test: SelectiveTest, other: SelectiveTest | None, extra: float | None) -> list[Stop]:
    """Even steps, the data, `extra`, and values inside and just outside the nearest pieces of S."""
    window, close = whole_window(test), close_window(test)
    costly = fit.unit_slopes.size * fit.k * fit.starts > _COSTLY_RULE
    values = [test.observed, *np.linspace(*window, 9 if costly else 33)]
    values += [] if extra is None else [extra]
    values += [] if costly else np.linspace(*close, 10).tolist()
    for one in filter(None, (test, other)):
        pieces = within(one.truncation_set, window)
        pieces.sort(key=lambda piece: max(piece[0] - test.observed, test.observed - piece[1]))
        for low, high in pieces[: 1 if costly else _PIECES_VISITED]:
            step = min(high - low, close[1] - close[0]) / 25
            values += [low - step, low + step, (low + high) / 2, high - step, high + step]
    # An even step can fall on the data but for rounding, and the labels would then need every digit.
    apart = np.abs(np.array(values) - test.observed) > 1e-12 * (window[1] - window[0])
    values = [
        value for value, keep in zip(values, apart, strict=True) if keep or value in (test.observed, extra)
    ]
    ordered = sorted({float(value) for value in values if window[0] <= value <= window[1] or value == extra})
    stops = []
    for position, value in enumerate(ordered):
        report_progress(position / len(ordered))
        stops.append(_stop(fit, test, value))
    return stops


def _stop(fit: Fit, test: SelectiveTest, value: float) -> Stop:
    slopes, found = test.slopes_at(value).to_numpy(), test.groups_at(value)
    if found is None:
        return Stop(value, slopes, None, 0, False)
    labels = _matched(found.to_numpy(), fit.labels)
    changed = int((labels != fit.labels).sum())
    on_path = test.conditioning == "partition" or any(a <= value <= b for a, b in test.truncation_set)
    return Stop(value, slopes, labels, changed, on_path and not changed)


def _matched(found: IntArray, observed: IntArray) -> IntArray:
    """Groups are numbered by size, so without this two colours would swap when one group overtakes."""
    size = max(found.max(), observed.max())
    overlap = np.zeros((size, size))
    np.add.at(overlap, (found - 1, observed - 1), 1)
    numbers = np.zeros(size, np.int64)
    for _ in range(size):
        row, column = np.unravel_index(overlap.argmax(), overlap.shape)
        numbers[row] = column + 1
        overlap[row, :] = overlap[:, column] = -1
    return numbers[found - 1]
