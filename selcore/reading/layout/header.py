"""Finds the header among a sheet's rows, and names the columns by it."""

import re
import unicodedata
from itertools import pairwise

import pandas as pd

from selcore.errors import SelcoreError
from selcore.reading.account import Findings
from selcore.reading.formats.raw import RawTable, distinct_names
from selcore.reading.layout.cells import (
    JUDGED_COLUMNS,
    JUDGED_ROWS,
    NUMBER,
    Kind,
    kind_of,
    leave_out_rows,
    row_texts,
)
from selcore.reading.layout.margins import data_rows
from selcore.reading.layout.names import names_time
from selcore.reading.values.times import is_time
from selcore.wording import counted, listed

_SHOWN_ROWS = 20
_YEAR = re.compile(r"(?:1[5-9]|2[01])\d\d(?:\.0+)?(?!\d|[.,]\d)")


def split_header(raw: RawTable, header_row: int | None, findings: Findings) -> pd.DataFrame:
    """The data rows under their column names, still indexed by their row in the file."""
    findings.detect(
        first_rows=tuple(map(tuple, row_texts(raw.cells.iloc[:_SHOWN_ROWS, :JUDGED_COLUMNS]).values()))
    )
    filled = raw.cells.notna()
    cells = raw.cells.loc[filled.any(axis=1), filled.any(axis=0)]
    if cells.shape[1] < 2:
        raise SelcoreError(
            "The file has no more than one column, and a panel needs a unit, a time and values. "
            "Check the options separator and sheet."
        )
    if header_row is None:
        header_row = _find_header(row_texts(cells.iloc[:JUDGED_ROWS, :JUDGED_COLUMNS]))
    elif header_row and header_row not in cells.index:
        raise SelcoreError(f"Row {header_row:,} is empty or beyond the end. Correct the option header_row.")
    findings.detect(header_row=header_row)
    titles, body = cells.loc[: header_row - 1], cells.loc[header_row + 1 :]
    if body.empty:
        raise SelcoreError(f"There are no data below the header in row {header_row:,}. Check the file.")
    if header_row:
        names = row_texts(cells.loc[[header_row]])[header_row]
    else:
        names = [""] * cells.shape[1]
        findings.note(
            "No row holds column names, so the columns are numbered. The option header_row overrides."
        )
    names, titles = _with_names_above(names, titles)
    if len(titles):
        findings.note(f"The header is in row {header_row:,}; what is above it was skipped.")
        leave_out_rows(titles, "above the header", findings)
    names, body = _with_names_below(names, body)
    body = data_rows(body, names, findings)
    if raw.field_counts is not None and header_row:
        _check_field_counts(body, raw.field_counts, header_row, findings)
    return _named(body, names, findings)


def _are_periods(cells: list[str]) -> bool:
    """Whether the numbers in a row could head columns: years or dates, or 1, 2, 3 and so on."""
    if len(set(cells)) < 2:
        return False
    if all(cell.isdecimal() and len(cell) < 4 for cell in cells):
        return all(int(later) == int(earlier) + 1 for earlier, later in pairwise(cells))
    dated = (_YEAR.match(cell) or (not NUMBER.fullmatch(cell) or cell.count(".") == 2) for cell in cells)
    return all(dated) and all(map(is_time, cells))


def _find_header(rows: dict[int, list[str]]) -> int:
    """The row with the most distinct names before the data begin, or 0 if the data begin at once."""
    numbers = {row: [cell for cell in cells if kind_of(cell) is Kind.NUMBER] for row, cells in rows.items()}
    most_numbers = max(map(len, numbers.values()))
    widest = max(sum(map(bool, cells)) for cells in rows.values())
    best, best_score = 0, 1
    full_data_rows = 0
    for row, cells in rows.items():
        filled = [cell for cell in cells if cell]
        signs = [cell for cell in filled if kind_of(cell) is Kind.MISSING and not cell[0].isalpha()]
        periods = _are_periods(numbers[row])
        if len(signs) + (0 if periods else len(numbers[row])) <= most_numbers // 4:
            score = len(filled) if periods else len(set(filled))
            if score > best_score and not cells[0].startswith("# "):
                best, best_score = row, score
        elif len(filled) >= max(3, 0.75 * widest):
            full_data_rows += 1
            if best_score >= 0.6 * widest or full_data_rows > 5:
                break
    # A header with numbers among its names still has more text than any row of data.
    first, *others = (sum(kind_of(cell) is Kind.TEXT for cell in cells) for cells in rows.values())
    return best or (min(rows) if first > max(others, default=0) else 0)


def _with_names_above(names: list[str], titles: pd.DataFrame) -> tuple[list[str], pd.DataFrame]:
    """Where the header repeats its periods, the row above says which variable each run holds."""
    periods = [position for position, name in enumerate(names) if name[:1].isdigit() and is_time(name)]
    if titles.empty or len({names[position] for position in periods}) == len(periods):
        return names, titles
    (above,) = row_texts(titles.iloc[-1:].ffill(axis=1)).values()
    joined = [f"{above[at]}_{name}" if at in periods and above[at] else name for at, name in enumerate(names)]
    return joined, titles.iloc[:-1]


def _with_names_below(names: list[str], body: pd.DataFrame) -> tuple[list[str], pd.DataFrame]:
    """A pivot table has `year` in the header's corner, and the name of the unit column under it."""
    (below,) = row_texts(body.iloc[:1]).values()
    if (
        len(body) > 1
        and below[0]
        and not any(below[1:])
        and names_time(names[0])
        and kind_of(below[0]) is Kind.TEXT
    ):
        return [below[0], *names[1:]], body.iloc[1:]
    return names, body


def _check_field_counts(
    body: pd.DataFrame, field_counts: pd.Series, header_row: int, findings: Findings
) -> None:
    width = field_counts[header_row]
    beyond = body.loc[:, body.columns >= width].notna().any(axis=1)
    if beyond.any():
        row = beyond.idxmax()
        raise SelcoreError(
            f"Row {row:,} has {field_counts[row]} fields, and the header in row {header_row:,} has {width}. "
            "Put quotes around values that hold the separator, or set the options separator and header_row."
        )
    counts = field_counts[body.index]
    short = counts[counts < min(width, body.columns[body.notna().any()].to_numpy().max(initial=0) + 1)]
    if len(short):
        findings.warn(
            f"There are fewer fields than column names in {counted(len(short), 'row')}, such as row "
            f"{short.index[0]:,}. The last columns were taken as missing there."
        )


def _named(body: pd.DataFrame, names: list[str], findings: Findings) -> pd.DataFrame:
    used = [bool(name) or has_values for name, has_values in zip(names, body.notna().any(), strict=True)]
    tidy = [
        unicodedata.normalize("NFC", re.sub(r"\s*[\n\xa0]\s*", " ", name)) or f"column {position + 1}"
        for position, name, is_used in zip(body.columns, names, used, strict=True)
        if is_used
    ]
    distinct = distinct_names(tidy)
    if renamed := [new for new, old in zip(distinct, tidy, strict=True) if new != old]:
        findings.note(f"Columns that repeat a name were numbered: {listed(renamed)}.")
    return body.loc[:, used].set_axis(distinct, axis=1)
