"""The grid of equal steps on which a panel's times lie."""

from bisect import bisect_left
from collections.abc import Callable
from datetime import date

import numpy as np
import pandas as pd

from selcore._arrays import FloatArray, IntArray
from selcore.errors import SelcoreError
from selcore.reading.values.times import is_time, parse_numbered, parse_times
from selcore.wording import listed, quoted

# With 50,000 units, a unit and a period still fit in one 64-bit key.
_LONGEST_GRID = 10**14
# Times such as 2001.083 are rounded, so they lie only near the grid.
_STEP_TOLERANCE = 0.13


def time_values(
    labels: pd.Index, place: str, dayfirst: bool | None = None, row_of: Callable[[int], int] | None = None
) -> pd.Index:
    """Time labels of any type as numbers, Periods or Timestamps, in the same order.

    Args:
        place: where the labels are, as the subject of a message.
        row_of: the first row that has the label at a position.
    """
    if isinstance(labels, pd.CategoricalIndex):
        try:
            return time_values(pd.Index(labels.to_list()), place, dayfirst, row_of)
        except SelcoreError:
            if not labels.ordered or all(is_time(str(label)) for label in labels):
                raise
            return pd.Index(labels.codes.astype(np.int64))
    if labels.dtype == object:
        labels = labels.infer_objects()
    if isinstance(labels, pd.DatetimeIndex):
        return labels.tz_localize(None)
    if isinstance(labels, pd.PeriodIndex | pd.TimedeltaIndex) or labels.dtype.kind in "iufb":
        return labels
    texts = [label.isoformat() if isinstance(label, date) else str(label) for label in labels]
    try:
        values = parse_times(texts, dayfirst=dayfirst)
    except SelcoreError as error:
        raise type(error)(f"{place} is ambiguous. {error}") from None
    if values is None:
        values = parse_numbered(texts)
    if values is None:
        raise _unreadable(texts, place, row_of)
    return values


def grid_positions(values: pd.Index, codes: IntArray, unit_codes: IntArray, column: str) -> IntArray:
    """Each row's position on the grid, from 0.

    Args:
        values: the distinct times, from `time_values`.
        codes: (rows,) each row's time, as an index into `values`.
        unit_codes: (rows,) each row's unit.
    """
    if isinstance(values, pd.DatetimeIndex):
        ticks = _date_ticks(values.to_numpy(), codes, unit_codes)
    elif isinstance(values, pd.PeriodIndex) and values.freqstr == "D":
        ticks = _date_ticks(values.to_timestamp().to_numpy(), codes, unit_codes)
    elif isinstance(values, pd.PeriodIndex | pd.TimedeltaIndex):
        ticks = _in_steps(values.asi8)
    else:
        ticks = _number_ticks(values.to_numpy(np.float64), codes, unit_codes, column)
    if ticks.max() > _LONGEST_GRID:
        raise _irregular(values.sort_values().to_numpy(), column)
    return ticks[codes]


def _in_steps(ticks: IntArray) -> IntArray:
    offsets = ticks - ticks.min()
    return offsets // max(int(np.gcd.reduce(offsets)), 1)


def _number_ticks(values: FloatArray, codes: IntArray, unit_codes: IntArray, column: str) -> IntArray:
    if not (np.abs(values) < 2.0**62).all():
        raise SelcoreError(
            f"Time column {quoted(column)} holds {quoted(values[np.abs(values).argmax()])}, which is no "
            "time. Correct it or remove the row."
        )
    if (packed := _packed_periods(values)) is not None:
        return _in_steps(packed)
    if (values == np.round(values)).all():
        if values.min() > 1500_00_00 and values.max() < 2200_00_00:
            dates = pd.to_datetime(values.astype(np.int64).astype(str), format="%Y%m%d", errors="coerce")
            if not dates.hasnans:
                return _date_ticks(dates.to_numpy(), codes, unit_codes)
        return _in_steps(values.astype(np.int64))
    # Sums such as 0.1 + 0.2 must fall on the same period as 0.3.
    distinct, inverse = np.unique(np.round(values, 9), return_inverse=True)
    gaps = np.diff(distinct)
    if len(gaps) == 0:
        return np.zeros(len(values), np.int64)
    shortest = gaps[gaps < 1.2 * gaps.min()].mean()
    for parts in (1, 2, 3, 4):
        steps = gaps * parts / shortest
        if (np.abs(steps - np.round(steps)) <= _STEP_TOLERANCE).all() and steps.sum() < _LONGEST_GRID:
            return np.concatenate([[0], np.cumsum(np.round(steps))]).astype(np.int64)[inverse]
    raise _irregular(distinct, column)


def _packed_periods(values: FloatArray) -> IntArray | None:
    """Ordinals for months written as 200104 or 2001.04, and for quarters as 20013 or 2001.3."""
    for scale, base, per_year in ((1, 100, 12), (1, 10, 4), (10, 10, 4), (100, 100, 12)):
        if values.min() * scale < 1800 * base or values.max() * scale >= 2200 * base:
            continue
        packed = np.round(values * scale)
        years, parts = np.divmod(packed.astype(np.int64), base)
        whole = np.abs(packed - values * scale).max() < 0.02
        if whole and parts.min() >= 1 and parts.max() <= per_year:
            return years * per_year + parts
    return None


def _date_ticks(stamps: np.ndarray, codes: IntArray, unit_codes: IntArray) -> IntArray:
    dates = stamps.astype("datetime64[D]")
    days = dates.astype(np.int64)
    if len(np.unique(days)) < len(np.unique(stamps)):
        return _in_steps(stamps.astype(np.int64))
    # Units may close their months or fiscal years on different days, so the step is judged within units.
    order = np.lexsort((days[codes], unit_codes))
    earlier, later = codes[order][:-1], codes[order][1:]
    successive = (np.diff(unit_codes[order]) == 0) & (days[later] != days[earlier])
    earlier, later = earlier[successive], later[successive]
    if len(later) == 0:
        return _in_steps(days)
    gaps = days[later] - days[earlier]
    months = dates.astype("datetime64[M]").astype(np.int64)
    weeks = (days + 3) // 7
    for ticks, fewest_days, most_drift, length in ((months, 25, 16, 30.44), (weeks, 5, 2, 7)):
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
    return _in_steps(days)


def _unreadable(texts: list[str], place: str, row_of: Callable[[int], int] | None) -> SelcoreError:
    # The shortest run of labels that cannot be read ends with the one at fault.
    odd = bisect_left(range(len(texts)), True, key=lambda last: not _are_times(texts[: last + 1]))
    odd = min(odd, len(texts) - 1)
    where = "" if row_of is None else f" in row {row_of(odd):,}"
    fault = f"is not written like {quoted(texts[0])}" if odd and is_time(texts[odd]) else "is not a time"
    return SelcoreError(
        f"{place} holds {quoted(texts[odd])}{where}, which {fault}. Write every period in one way and at "
        "one frequency, such as 2001, 2001Q3, 2001M04 or 2001-04-30, or choose another time column."
    )


def _are_times(texts: list[str]) -> bool:
    return any(parse_times(texts, dayfirst=dayfirst) is not None for dayfirst in (False, True))


def _irregular(times: np.ndarray, column: str) -> SelcoreError:
    return SelcoreError(
        f"The values of time column {quoted(column)} ({listed(times, 4)}) do not lie on a grid of equal "
        "steps. Choose another time column, or number the periods 1, 2, 3 and so on."
    )
