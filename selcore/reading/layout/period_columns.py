"""Periods that run across the columns: `1996`, `1996 [YR1996]`, `2001Q3`, `gdp_1996`."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from selcore.errors import SelcoreError
from selcore.reading.values.grid import time_values
from selcore.reading.values.times import is_time
from selcore.wording import quoted

_DATED_NAME = re.compile(
    r"(.*?)(?<!\d)((?:1[5-9]|2[01])\d\d(?:[-_ ]?[qm]\d\d?|-\d\d(?:-\d\d)?)?)(?!\d)(\D*)", re.IGNORECASE
)
# Alone, these only make a year a legal name, as in R's X1996. Beside other stubs they are variables.
_YEAR_PREFIXES = ("x", "y", "yr", "fy", "year")
_NUMBERED_NAME = re.compile(r"(\D+|.*[_. ])(\d{1,3})()")


@dataclass(frozen=True)
class PeriodColumns:
    """Columns that each hold one period.

    Attributes:
        by_stub: variable -> column -> the period as written. The variable is "" where the column's
            name is a period and nothing else.
    """

    by_stub: Mapping[str, Mapping[str, str]]

    @property
    def names(self) -> set[str]:
        """All of the columns."""
        return {name for columns in self.by_stub.values() for name in columns}

    def times(self, dayfirst: bool | None) -> tuple[pd.Index, dict[str, int]]:
        """The distinct times in order, and each column's position among them."""
        labels = {name: label for columns in self.by_stub.values() for name, label in columns.items()}
        values = time_values(pd.Index(list(labels.values())), "The header", dayfirst)
        codes, times = values.factorize(sort=True)
        positions = dict(zip(labels, codes.tolist(), strict=True))
        for columns in self.by_stub.values():
            seen: dict[int, str] = {}
            for name in columns:
                if seen.setdefault(positions[name], name) != name:
                    raise SelcoreError(
                        f"Columns {quoted(seen[positions[name]])} and {quoted(name)} hold the same period. "
                        "Remove one, or name them by variable and period, as in gdp_1996."
                    )
        return times, positions


def find_period_columns(names: Iterable[str], *, numbered: bool = False) -> PeriodColumns | None:
    """The columns whose names hold a period, if any variable has two. `numbered` also takes x1, x2, x3."""
    by_stub: dict[str, dict[str, str]] = defaultdict(dict)
    counts: dict[str, str] = {}
    for name in filter(re.compile(r"\d").search, names):
        # A name that the header repeats has been numbered, and must still be seen as a repeat.
        label = re.sub(r" \(\d\)$", "", name)
        dated = _DATED_NAME.fullmatch(label)
        if re.fullmatch(r"\d{1,3}", label):
            counts[name] = label
        elif is_time(label) and not (dated and _stub(dated).lower() in _YEAR_PREFIXES):
            by_stub[""][name] = label
        elif match := dated or (numbered and _NUMBERED_NAME.fullmatch(label)):
            by_stub[_stub(match)][name] = match[2]
    found = {stub: columns for stub, columns in by_stub.items() if len(columns) > 1}
    if len(found) == 1 and (stub := next(iter(found))).lower() in _YEAR_PREFIXES:
        found = {"": found[stub]}
    if not found and len(counts) > 1:
        found = {"": counts}
    return PeriodColumns(found) if found else None


def _stub(match: re.Match[str]) -> str:
    return " ".join(filter(None, (part.strip("_-.,:()[] ") for part in (match[1], match[3]))))
