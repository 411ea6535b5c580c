"""Which columns of a table hold time, and their values."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from selcore.reading.account import Findings
from selcore.reading.layout.names import names_code, names_date, names_part_of_year, names_time
from selcore.reading.values.column_types import whole_if_possible
from selcore.reading.values.grid import time_values
from selcore.reading.values.times import is_time, parse_numbered, parse_times
from selcore.wording import plain, quoted

_SAMPLE_ROWS = 2_000
_SAMPLE_LABELS = 20
# A spreadsheet's serial numbers for 1970 and 2119. Smaller ones could be Stata's days, or quarters as 20013.
_SERIAL_DATES = (25_569, 80_000)


def time_candidates(table: pd.DataFrame) -> list[str]:
    """The columns that could be time, the likeliest first."""
    scores = {}
    for name, column in table.items():
        by_name, by_values = names_time(name), _timelike(column)
        if by_values is not None and by_name + by_values > 0:
            scores[name] = (2 * (by_name - names_code(name)) + by_values, column.notna().all())
    return sorted(scores, key=scores.__getitem__, reverse=True)


def could_be_time(column: pd.Series) -> bool:
    """Whether the values could be times, whatever the column's name."""
    return _timelike(column) is not None


def are_years(values: pd.Series | pd.Index) -> bool:
    """Whether the values are whole numbers that could be calendar years."""
    if values.dtype.kind not in "iuf" or len(numbers := values.dropna().to_numpy(np.float64)) == 0:
        return False
    return bool(numbers.min() >= 1500 and numbers.max() < 2200 and (numbers == np.round(numbers)).all())


def year_with_part(table: pd.DataFrame, candidates: Sequence[str]) -> tuple[str, str, pd.Series] | None:
    """A year column, a column of quarters or months, and the periods that they make together."""
    year = next((name for name in candidates if are_years(table[name]) and table[name].notna().all()), None)
    if year is None:
        return None
    for name, column in table.items():
        frequency = names_part_of_year(name)
        if frequency is None or name == year or column.isna().any() or not 1 < column.nunique() <= 12:
            continue
        codes, labels = column.factorize()
        texts = [plain(label) for label in labels]
        parts = parse_times([f"2000 {frequency * text.isdecimal()}{text}" for text in texts])
        if isinstance(parts, pd.PeriodIndex) and parts.freqstr[0] == frequency:
            per_year = 4 if frequency == "Q" else 12
            ordinals = parts.asi8[codes] + per_year * (table[year].to_numpy(np.int64) - 2000)
            return year, name, pd.Series(pd.PeriodIndex.from_ordinals(ordinals, freq=frequency), table.index)
    return None


def as_times(column: pd.Series, dayfirst: bool | None, findings: Findings) -> pd.Series:
    """A time column as numbers, Periods or Timestamps. Ordered categories stay as they are."""
    if isinstance(column.dtype, pd.CategoricalDtype) and _timelike(column.astype("str")) is None:
        return column
    codes, labels = column.factorize()
    if len(labels) == 0:
        return column
    place = f"Time column {quoted(column.name)}"
    values = time_values(labels, place, dayfirst, lambda code: column.index[(codes == code).argmax()])
    if _are_serial_dates(values, str(column.name)):
        values = pd.to_datetime(values.to_numpy(np.int64), unit="D", origin="1899-12-30")
    if plain(values[0]) != plain(labels[0]):
        findings.note(
            f"In time column {quoted(column.name)}, {quoted(labels[0])} was read as {plain(values[0])}."
        )
    return whole_if_possible(pd.Series(values, name=column.name).reindex(codes).set_axis(column.index))


def _are_serial_dates(values: pd.Index, name: str) -> bool:
    if values.dtype.kind not in "iuf" or not (names_date(name) or names_time(name)):
        return False
    numbers = values.to_numpy(np.float64)
    in_range = _SERIAL_DATES[0] <= numbers.min() and numbers.max() <= _SERIAL_DATES[1]
    return bool(
        in_range and (numbers == np.round(numbers)).all() and (names_date(name) or np.ptp(numbers) > 27)
    )


def _timelike(column: pd.Series) -> int | None:
    """2 if the values can only be times, 1 if they look like years, 0 if they could be times, else None."""
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return 2
    if column.dtype.kind in "iuf":
        return int(are_years(column)) if column.notna().any() else None
    if column.dtype.kind != "O":
        return None
    labels = list(dict.fromkeys(map(plain, column.dropna().iloc[:_SAMPLE_ROWS].tolist())))[:_SAMPLE_LABELS]
    times = [label for label in labels if is_time(label)]
    if labels and len(times) >= 0.6 * len(labels):
        numbers = pd.to_numeric(pd.Series(times), errors="coerce")
        return int(are_years(numbers)) if numbers.notna().all() else 2
    ordered = isinstance(column.dtype, pd.CategoricalDtype)
    return 0 if ordered or (labels and parse_numbered(labels) is not None) else None
