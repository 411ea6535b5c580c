"""The sizes that selcore refuses to go beyond."""

from selcore.errors import SelcoreError

MAX_FILE_BYTES = 200 * 1024**2
MAX_ROWS = 5_000_000
MAX_COLUMNS = 20_000
# Reshaping can turn a small sparse file into a huge table of missing values.
MAX_CELLS = 200_000_000
MAX_SHEET_CELLS = 25_000_000
MAX_ARCHIVE_MEMBERS = 1_000
MAX_UNITS = 50_000
MAX_COVARIATES = 30
MAX_GROUPS = 20
MAX_TERM_DEPTH = 10
MAX_LAG = 1_000


def check_file_size(size: int, *, unpacked: bool = False) -> None:
    """Refuse a file of `size` bytes if it is too large."""
    if size > MAX_FILE_BYTES:
        verb = "unpacks to" if unpacked else "holds"
        raise SelcoreError(
            f"The file {verb} more than the limit of {MAX_FILE_BYTES / 1024**2:g} MB. "
            "Keep only the columns and periods that you need."
        )


def check_table_size(rows: int, columns: int = 1) -> None:
    """Refuse a table of this shape if it is too large."""
    if rows > MAX_ROWS:
        raise SelcoreError(
            f"The table has {rows:,} rows, and the limit is {MAX_ROWS:,}. Keep fewer units or periods."
        )
    if columns > MAX_COLUMNS:
        raise SelcoreError(
            f"The table has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. Keep fewer variables."
        )
    if rows * columns > MAX_CELLS:
        raise SelcoreError(
            f"The table has {rows:,} rows of {columns:,} columns, and the limit is {MAX_CELLS:,} cells. "
            "Keep fewer variables."
        )
