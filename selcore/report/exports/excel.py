"""The results as an Excel workbook."""

import io
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from selcore.analysis.settings import Analysis
from selcore.reading.account import Reading
from selcore.report.exports.follow_ups import follow_up_sheets
from selcore.report.exports.methods import CITATION, methods_paragraph
from selcore.report.exports.provenance import settings_rows, versions
from selcore.report.exports.records import Row, membership, pairwise_tests
from selcore.report.tables.results import BOUND_NOTE, PAIR_NOTE
from selcore.report.words.sentences import cautions, verdict

_WIDEST_COLUMN = 90
_LONGEST_CELL = 32_767
_TESTS_NOTE = (
    "A row with no covariate tests all slopes together. Holm's adjustment takes those rows as one family, "
    "and the others as another. A p-value too small for Excel is written as text; the log_ columns hold "
    "natural logarithms."
)


def table_excel(analysis: Analysis, reading: Reading | None = None) -> bytes:
    """Sheets for the tests, the groups' slopes, the units' groups, the settings, notes and follow-ups."""
    import xlsxwriter

    fit = analysis.fit
    columns, records = pairwise_tests(analysis)
    slopes = [[group, size, *fit.slopes.loc[group]] for group, size in fit.sizes.items()]
    notes = [verdict(analysis), *cautions(analysis), PAIR_NOTE, _TESTS_NOTE, BOUND_NOTE]
    notes += [*(reading.warnings if reading else ()), methods_paragraph(analysis), CITATION]

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        tests = _add_sheet(book, "Tests", columns, [list(record.values()) for record in records])
        _format_p_values(book, tests, records)
        _add_sheet(book, "Group slopes", ["group", "units", *analysis.settings.x], slopes)
        _add_sheet(book, "Groups", *membership(analysis, reading))
        _add_sheet(book, "Settings", ["setting", "value"], [*settings_rows(analysis), *versions().items()])
        _add_sheet(book, "Notes", ["note"], [[note] for note in notes])
        for name, (header, rows) in follow_up_sheets(analysis).items():
            _add_sheet(book, name, header, rows)
    return buffer.getvalue()


def _add_sheet(book: Any, name: str, header: list[str], rows: Sequence[Row | tuple[Any, ...]]) -> Any:
    sheet = book.add_worksheet(name)
    bold, wrapped = book.add_format({"bold": True, "bottom": 1}), book.add_format({"text_wrap": True})
    for column, cells in enumerate(zip(header, *rows, strict=True)):
        width = 3 + max(min(len(cell), _WIDEST_COLUMN) if isinstance(cell, str) else 11 for cell in cells)
        sheet.set_column(column, column, width, wrapped if width > _WIDEST_COLUMN else None)
        for row, cell in enumerate(cells):
            _write(sheet, row, column, cell, None if row else bold)
    sheet.freeze_panes(1, 0)
    return sheet


def _format_p_values(book: Any, sheet: Any, records: list[dict[str, Any]]) -> None:
    """A bound stays a number, and shows its sign through the cell's format."""
    styles = {
        bound: book.add_format({"align": "right", "num_format": f"[<0.001]{sign}0.0E+00;{sign}0.0000"})
        for bound, sign in ((False, ""), (True, '"≤ "'))
    }
    for row, record in enumerate(records, start=1):
        for column, (name, value) in enumerate(record.items()):
            if f"log_{name}" in record:
                bound = record.get(f"{name}_is_bound", False)
                cell = f"{'≤ ' * bound}{value:.1e}" if isinstance(value, Decimal) else value
                _write(sheet, row, column, cell, styles[bound])


def _write(sheet: Any, row: int, column: int, value: object, style: Any) -> None:
    if isinstance(value, str):
        text = value if len(value) <= _LONGEST_CELL else f"{value[: _LONGEST_CELL - 1]}…"
        # `write` would make formulas and links of some text. The library takes "<r>…</r>" for markup.
        if text.startswith("<r>") and text.endswith("</r>"):
            sheet.write_rich_string(row, column, text[0], text[1], text[2:])
        else:
            sheet.write_string(row, column, text, style)
    elif value is not None:
        sheet.write(row, column, value, style)
