"""The step of a panel of dates: a year, a month, half a month, a week, a business day or an hour."""

from dataclasses import dataclass

import numpy as np

from selcore._arrays import BoolArray, IntArray
from selcore.reading.periods.clocks import calendar_days

_MONTH = 30.436875
# Years of 52 or 53 weeks, and months of 4 or 5, stay within this many days of the calendar's.
_SLACK = 8
# Half-months and thirds of a month, with the days by which they may be off.
_PARTS_OF_A_MONTH = ((_MONTH / 2, 4.5), (_MONTH / 3, 2.3))
# Retailers' quarters have 12, 12, 12 and 16 or 17 weeks.
_LONG_QUARTERS = (112, 119)
# A year that ends in June belongs with the December after it, as in Compustat.
_ROUND_UP = 0.54


@dataclass(frozen=True, eq=False)
class _Successive:
    """Each row with the next row of its unit.

    Attributes:
        order: (rows,) the rows by unit and date.
        joined: (rows - 1,) whether a row in that order and the next belong to one unit.
        gaps: (rows - 1,) the days between them, and 0 where they do not.
    """

    order: IntArray
    joined: BoolArray
    gaps: IntArray

    def share_of_single_steps(self, positions: IntArray) -> float:
        return float((np.diff(positions[self.order])[self.gaps > 0] == 1).mean())


def in_steps(ticks: IntArray) -> IntArray:
    """Whole numbers from 0, in units of their largest common step."""
    offsets = ticks - ticks.min()
    return offsets // max(int(np.gcd.reduce(offsets)), 1)


def date_positions(stamps: np.ndarray, codes: IntArray, unit_codes: IntArray) -> tuple[IntArray, IntArray]:
    """(rows,) each row's position on the grid, and the rows that end a period of unusual length.

    Units may close their months or fiscal years on different days, so the step is judged within units.
    """
    regular = np.zeros(0, np.int64)
    dates = calendar_days(stamps)
    days, instants = dates.astype(np.int64), stamps.astype(np.int64)
    ranks = np.unique(instants, return_inverse=True)[1][codes]
    order = np.argsort(unit_codes * len(stamps) + ranks, kind="stable")
    joined = np.diff(unit_codes[order]) == 0
    pairs = _Successive(order, joined, np.diff(days[codes[order]]) * joined)
    if (joined & (pairs.gaps == 0) & (np.diff(ranks[order]) != 0)).any():
        return in_steps(instants)[codes], regular
    if not pairs.gaps.any():
        return in_steps(days)[codes], regular
    positions = _by_calendar(dates, codes, pairs)[codes]
    share = pairs.share_of_single_steps(positions)
    elapsed = _by_elapsed_time(days[codes], pairs) if share <= 0.5 else None
    if elapsed is not None and pairs.share_of_single_steps(elapsed[0]) > share:
        return elapsed
    return positions, regular


def _by_calendar(dates: np.ndarray, codes: IntArray, pairs: _Successive) -> IntArray:
    """Each date's position, by its month, week or day."""
    days, apart = dates.astype(np.int64), pairs.gaps > 0
    earlier, later, gaps = codes[pairs.order[:-1][apart]], codes[pairs.order[1:][apart]], pairs.gaps[apart]
    months = dates.astype("datetime64[M]").astype(np.int64)
    weeks = (days + 3) // 7
    for ticks, fewest_days, most_drift, length in ((months, 25, 16, _MONTH), (weeks, 5, 2, 7)):
        steps = ticks[later] - ticks[earlier]
        if (
            steps.min() >= 1
            and gaps.min() >= fewest_days
            and np.abs(gaps - steps * length).max() <= most_drift
        ):
            step = int(np.gcd.reduce(steps))
            # Every ten days, or every six weeks, is a grid of its own.
            if steps.min() == step and (steps == step).sum() >= (gaps == np.gcd.reduce(gaps)).sum():
                return (ticks - ticks.min()) // step
    if np.gcd.reduce(gaps) == 1 and np.is_busday(dates).all():
        return np.busday_count(dates.min(), dates).astype(np.int64)
    return in_steps(days)


def _by_elapsed_time(days: IntArray, pairs: _Successive) -> tuple[IntArray, IntArray] | None:
    """Positions for periods that keep to no calendar month, such as fiscal years that move."""
    gaps, apart = pairs.gaps, pairs.gaps > 0
    usual = np.quantile(gaps[apart], 0.5, method="higher")
    months = (max(round(usual / _MONTH), 1) * _MONTH, _SLACK)
    fitting = [
        (length, slack) for length, slack in (*_PARTS_OF_A_MONTH, months) if abs(usual - length) <= slack
    ]
    for length, slack in sorted(fitting, key=lambda fit: abs(usual - fit[0])):
        steps = np.maximum(np.ceil(gaps / length - _ROUND_UP), 1).astype(np.int64) * apart
        odd = apart & (np.abs(gaps - steps * length) > slack)
        if round(length / _MONTH) == 3:
            odd &= ~np.isin(gaps, _LONG_QUARTERS)
        # Two periods that make one step together are a finer frequency, and no change of year end.
        split = apart[:-1] & apart[1:] & (gaps[:-1] + gaps[1:] <= length + slack)
        if split.any() or odd.sum() > (apart.sum() / 3 if length >= _MONTH else 0):
            continue
        return _anchored(days, pairs, steps, length), pairs.order[1:][odd]
    return None


def _anchored(days: IntArray, pairs: _Successive, steps: IntArray, length: float) -> IntArray:
    """Each unit starts at the period nearest to its first date, and goes on by its own steps."""
    distinct, counts = np.unique(days, return_counts=True)
    starts = np.concatenate([[True], ~pairs.joined])
    first = np.floor((days[pairs.order][starts] - distinct[counts.argmax()]) / length + _ROUND_UP)
    walked = np.concatenate([[0], np.cumsum(steps)])
    positions = np.empty(len(days), np.int64)
    positions[pairs.order] = walked + (first.astype(np.int64) - walked[starts])[np.cumsum(starts) - 1]
    return positions - positions.min()
