"""Times of day, and what a change of clocks does to them."""

import numpy as np
import pandas as pd

_DAY = np.timedelta64(24, "h")
_HOUR = np.timedelta64(1, "h")
_CHANGE_MONTHS = (3, 4, 9, 10, 11)


def steadier_clock(local: pd.DatetimeIndex, zoned: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The same times by the clock on the wall, or with their zone, whichever has equal steps.

    Daily and six-hourly data keep to the wall through a change of clocks, but hourly data do not.
    """
    wall, instants = local.as_unit("us").asi8, zoned.as_unit("us").asi8
    if np.ptp(wall - instants) == 0:
        return local
    if local.normalize().nunique() == local.nunique() > 1:
        return local
    return local if _step(wall) > _step(instants) or local.nunique() == 1 else zoned


def without_zone_if_steady(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """`steadier_clock` for times that may have a zone."""
    return times if times.tz is None else steadier_clock(times.tz_localize(None), times)


def calendar_days(stamps: np.ndarray) -> np.ndarray:
    """Each stamp's day. A midnight that summer time moved to 23:00 still counts as the day that it begins."""
    days = stamps.astype("datetime64[D]")
    clock = stamps - days
    late = clock >= _DAY - _HOUR
    if late.any() and not late.all() and (clock[~late] < _HOUR).all():
        return days + late.astype("timedelta64[D]")
    return days


def local_midnights(stamps: np.ndarray) -> np.ndarray | None:
    """The days, if these UTC stamps are all midnight in one zone other than UTC, and otherwise None."""
    present = stamps[~np.isnat(stamps)]
    # No populous zone is more than 13 hours ahead of UTC, or 11 behind it.
    shifted = present + 13 * _HOUR
    days, utc_days = shifted.astype("datetime64[D]"), present.astype("datetime64[D]")
    clock = shifted - days
    if (present == utc_days).all() or np.ptp(clock) > _HOUR or (clock % np.timedelta64(15, "m")).any():
        return None
    # A market's close is also at one time of day, but moving it would put trading on a Saturday.
    if len(np.unique(days)) > 4 and np.is_busday(utc_days).all() and not np.is_busday(days).all():
        return None
    return (stamps + 13 * _HOUR).astype("datetime64[D]").astype(stamps.dtype)


def is_change_of_clocks(time: object) -> bool:
    """Whether a time without a zone lies in the small hours of a Sunday on which clocks often change."""
    return (
        isinstance(time, pd.Timestamp)
        and time.tz is None
        and time.weekday() == 6
        and time.month in _CHANGE_MONTHS
        and 1 <= time.hour <= 3
    )


def skipped_hour(times: pd.DatetimeIndex) -> pd.Timestamp | None:
    """The first hour that every unit lacks, if it looks as if the clocks went forward there."""
    stamps = np.unique(times.to_numpy()) if times.tz is None else np.array([], "datetime64[s]")
    gaps = np.diff(stamps)
    if len(gaps) < 2 or gaps.min() > _HOUR:
        return None
    missing = pd.DatetimeIndex(stamps[:-1][gaps == gaps.min() + _HOUR] + gaps.min())
    return next(filter(is_change_of_clocks, missing), None)


def _step(ticks: np.ndarray) -> int:
    return int(np.gcd.reduce(ticks - ticks.min()))
