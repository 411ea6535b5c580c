"""What every format's reader hands on."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from selcore import limits
from selcore.errors import SelcoreError
from selcore.reading.values.keys import index_roles
from selcore.wording import plain, quoted, suggestion


@dataclass(frozen=True, eq=False)
class RawTable:
    """A file's cells, indexed by their row in the file, from 1.

    Attributes:
        cells: NaN where blank.
        named: whether the columns have their names. If not, the header is somewhere among the cells.
        field_counts: for text files, the number of fields in each row.
        labels: column -> code -> label, from Stata and SPSS.
        unit, time: the columns that the source itself declares as keys.
        part: the worksheet or R object.
    """

    cells: pd.DataFrame
    named: bool
    field_counts: pd.Series | None = None
    labels: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)
    unit: tuple[str, ...] = ()
    time: str | None = None
    part: str | None = None


def from_frame(frame: pd.DataFrame, **details: Any) -> RawTable:
    """A table whose columns have names. An index that means something becomes columns."""
    limits.check_table_size(*frame.shape)
    names = [
        "_".join(plain(part) for part in name if part != "") if isinstance(name, tuple) else plain(name)
        for name in frame.columns
    ]
    index = frame.index
    levels: dict[str, pd.Index] = {}
    if isinstance(index, pd.MultiIndex) and index.nlevels > 1:
        unit_levels, time_level = index_roles(index)
        defaults = ["time" if level == time_level else "unit" for level in range(index.nlevels)]
        keys = distinct_names(
            [plain(name or default) for name, default in zip(index.names, defaults, strict=True)]
        )
        levels = {key: index.get_level_values(level) for level, key in enumerate(keys)}
        details |= {"unit": tuple(keys[level] for level in unit_levels), "time": keys[time_level]}
    elif index.name is not None or index.dtype.kind not in "iu":
        default = "time" if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) else "unit"
        levels = {plain(index.name or default): index.get_level_values(0)}
    else:
        unit, time = frame.attrs.get("unit"), frame.attrs.get("time")
        units = tuple(unit) if isinstance(unit, list) else (unit,)
        if all(isinstance(key, str) and key in names for key in (*units, time)):
            details |= {"unit": units, "time": time}
    cells = frame.set_axis(distinct_names(names), axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
    cells.attrs = {}
    for name, values in reversed(levels.items()):
        if name not in cells:
            cells.insert(0, name, values.array)
    return RawTable(cells, named=True, **details)


def distinct_names(names: Sequence[str]) -> list[str]:
    """The names, with `x (2)` for a second `x`."""
    taken = set(names)
    counts: dict[str, int] = {}
    result = []
    for name in names:
        distinct = name
        counts[name] = counts.get(name, 0) + 1
        while counts[name] > 1 and (distinct := f"{name} ({counts[name]})") in taken:
            counts[name] += 1
        taken.add(distinct)
        result.append(distinct)
    return result


def chosen_parts(wanted: Sequence[str], offered: Sequence[str], noun: str, lenient: bool) -> list[str]:
    """The wanted sheets, objects or members. With `lenient`, those that are absent may be in another file."""
    by_folded = {name.strip().casefold(): name for name in offered}
    by_folded |= {name.rpartition("/")[2].casefold(): name for name in offered if "/" in name}
    chosen = []
    for name in wanted:
        found = name if name in offered else by_folded.get(name.strip().casefold())
        if found is not None:
            chosen.append(found)
        elif not lenient:
            raise SelcoreError(f"There is no {noun} {quoted(name)}. {suggestion(name, offered, noun + 's')}")
    return chosen


@contextmanager
def refusing_damage(kind: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into a refusal."""
    try:
        yield
    except (SelcoreError, KeyboardInterrupt, SystemExit):
        raise
    # A panic in a library written in Rust is no Exception.
    except BaseException as error:
        raise SelcoreError(
            f"The file cannot be read as {kind} ({str(error)[:200] or type(error).__name__}). It may be "
            "damaged or protected by a password. Download it again, or save it as CSV."
        ) from error
