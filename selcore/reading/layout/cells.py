"""Cells of a text file or worksheet, judged one at a time while the header is still unknown."""

import re
from enum import Enum, auto

import pandas as pd

from selcore.reading.account import Findings
from selcore.reading.values.numerals import MISSING_MARKS
from selcore.reading.values.times import is_time
from selcore.wording import counted, plain, quoted

JUDGED_ROWS = 120
JUDGED_COLUMNS = 200
NUMBER = re.compile(r"[-+−–($€£]{0,3}[.,]?\d[\d.,'’\s]*(?:[eE][-+]?\d+)?[-%)€*]{0,2}(?: [a-z]{1,4})?")
_LONGEST_NUMBER = 60
_MOST_LISTED = 1_000


class Kind(Enum):
    """What a cell holds. A date counts as a number."""

    BLANK = auto()
    MISSING = auto()
    NUMBER = auto()
    TEXT = auto()


def kind_of(cell: str) -> Kind:
    """A rough verdict, good enough to tell names from data."""
    if not cell:
        return Kind.BLANK
    if cell.lower() in MISSING_MARKS or cell.startswith(": "):
        return Kind.MISSING
    if len(cell) < _LONGEST_NUMBER and (NUMBER.fullmatch(cell) or (cell[0].isdigit() and is_time(cell))):
        return Kind.NUMBER
    return Kind.TEXT


def row_texts(cells: pd.DataFrame) -> dict[int, list[str]]:
    """Each row's cells as text, by row number."""
    rows = ([plain(cell) for cell in row] for row in cells.to_numpy(dtype=object, na_value="").tolist())
    return dict(zip(cells.index.tolist(), rows, strict=True))


def leave_out_rows(rows: pd.DataFrame, reason: str, findings: Findings) -> None:
    """List the rows as left out, with what they hold."""
    for row, cells in row_texts(rows.iloc[:_MOST_LISTED, :JUDGED_COLUMNS]).items():
        findings.leave_out(f"row {row:,}: {quoted(', '.join(filter(None, cells)))}", reason)
    if (more := len(rows) - _MOST_LISTED) > 0:
        findings.leave_out(counted(more, "further row"), reason, more)
