"""A label for each unit, in a form that a settings file, a link and a script can repeat."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from selcore.errors import SelcoreError
from selcore.reading.values.keys import UNIT_JOINER
from selcore.wording import plain, quoted, suggestion

_GUARD_AGAINST_FORMULAS = re.compile(r"^'(?=['\s]*[=+\-@＝＋－＠])")


class UnitLabels(Mapping[str, str]):
    """Unit -> label, both as `plain` text. `source` is the file that they came from, if one did."""

    def __init__(self, labels: Mapping[Any, Any] | pd.Series, source: str | None = None) -> None:
        self.source = source
        self._labels: dict[str, str] = {}
        for unit, label in labels.items():
            if not pd.isna(label) and self._labels.setdefault(plain(unit), plain(label)) != plain(label):
                raise SelcoreError(f"The unit {quoted(unit)} is in two groups. Give each unit one.")

    def __getitem__(self, unit: str) -> str:
        return self._labels[unit]

    def __iter__(self) -> Iterator[str]:
        return iter(self._labels)

    def __len__(self) -> int:
        return len(self._labels)

    def __hash__(self) -> int:
        return hash(frozenset(self._labels.items()))

    def __repr__(self) -> str:
        return f"{len(set(self.values()))} groups given for {len(self):,} units"


def read_labels(name: str, content: bytes) -> UnitLabels:
    """From a CSV file with a header: the unit first, and its label second or in the column `group`."""
    try:
        text = content.decode("utf-8-sig")
        separator = max(",;\t", key=text.partition("\n")[0].count)
        rows = [row for row in csv.reader(io.StringIO(text, newline=""), delimiter=separator) if any(row)]
    except (UnicodeDecodeError, csv.Error):
        raise SelcoreError(f"{quoted(name)} is not CSV text in UTF-8. Save it as that.") from None
    if len(rows) < 2 or len(rows[0]) < 2:
        raise SelcoreError(
            f"{quoted(name)} must have a header, and then a row for each unit with its id and its group."
        )
    header = [title.strip().casefold() for title in rows[0]]
    if len(header) > 2 and "group" not in header[1:]:
        raise SelcoreError(
            f"{quoted(name)} has more than two columns, and none is named 'group'. "
            f"{suggestion('group', rows[0][1:])}"
        )
    at = header.index("group", 1) if len(header) > 2 else 1
    if uneven := [row for row in rows if len(row) != len(header)]:
        raise SelcoreError(
            f"In {quoted(name)}, the row of {quoted(uneven[0][0])} has {len(uneven[0])} fields, "
            f"and the header has {len(header)}."
        )
    # In the file that selcore writes, all before the group is the id, and a note marks an added apostrophe.
    ours = header[at + 1 : at + 2] == ["reason"]
    label_at = header.index("group_name", at) if ours and "group_name" in header[at:] else at
    units, labels = [], []
    for row in rows[1:]:
        parts = [part.strip() for part in row[: at if ours else 1]]
        label = row[label_at].strip()
        if ours and header[-1] == "note" and row[-1]:
            parts = [_GUARD_AGAINST_FORMULAS.sub("", part) for part in parts]
            label = _GUARD_AGAINST_FORMULAS.sub("", label)
        units.append(UNIT_JOINER.join(parts))
        labels.append(label or None)
    return UnitLabels(pd.Series(labels, units), name)
