"""A study's replications as a CSV file that grows as they finish, and from which the study resumes."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from selcore.errors import SelcoreError
from selcore.simulation.study import Study
from selcore.simulation.trials import Replication

FORMAT = 1


class Journal:
    """Opening one adds the file's replications to the study, or creates the file.

    Every row holds its cell's settings, so a file is never continued under other ones. A study with
    more replications or more cells may continue it.
    """

    def __init__(self, path: str | Path, study: Study) -> None:
        self._path, self._study = Path(path), study
        try:
            self._open()
        except OSError as error:
            raise SelcoreError(f"Cannot use {str(path)!r} for the study: {error.strerror}.") from None

    def append(self, cell: int, replications: Iterable[Replication]) -> None:
        with self._path.open("ab") as file:
            file.write(_rows(self._study, cell, replications).encode())

    def _open(self) -> None:
        header = _header(self._study).encode()
        content = self._path.read_bytes() if self._path.exists() else b""
        if header.startswith(content):
            self._path.write_bytes(header)
            return
        if not content.startswith(header):
            raise self._foreign("is not the output of a study")
        # A process that is killed may leave half a line.
        complete = content[: content.rindex(b"\n") + 1]
        cells = {_key(self._study, index): index for index in range(len(self._study.cells))}
        fields = len(Replication._fields)
        lines = io.StringIO(complete[len(header) :].decode(errors="replace"))
        for number, row in enumerate(csv.reader(lines), 2):
            if tuple(row[:-fields]) not in cells:
                raise self._foreign(f"has other settings or another seed than this study in line {number}")
            try:
                self._study.add(cells[tuple(row[:-fields])], [_parse(row[-fields:])])
            except (ValueError, KeyError):
                raise self._foreign(f"is damaged in line {number}") from None
        with self._path.open("r+b") as file:
            file.truncate(len(complete))

    def _foreign(self, fault: str) -> SelcoreError:
        return SelcoreError(
            f"{str(self._path)!r} {fault}, so it was left as it is. "
            "Repeat the command that began it, or name a new file."
        )


def journal_text(study: Study) -> str:
    """The file that a Journal of this study would hold, with its rows in order."""
    cells = (_rows(study, cell, sorted(done.values())) for cell, done in enumerate(study.done))
    return _header(study) + "".join(cells)


def _header(study: Study) -> str:
    return ",".join(["format", "seed", *study.cells[0].settings, *Replication._fields]) + "\n"


def _key(study: Study, cell: int) -> tuple[str, ...]:
    return tuple(map(_text, [FORMAT, study.seed, *study.cells[cell].settings.values()]))


def _rows(study: Study, cell: int, replications: Iterable[Replication]) -> str:
    key, text = _key(study, cell), io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([*key, *map(_text, item)] for item in replications)
    return text.getvalue()


def _text(value: Any) -> str:
    if value is None or value != value:
        return ""
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else " ".join(str(value).split())


def _parse(row: list[str]) -> Replication:
    readers: dict[type, Any] = {
        int: int,
        float: lambda text: float(text or "nan"),
        bool: {"True": True, "False": False}.__getitem__,
        str: str,
    }
    kinds = Replication.__annotations__.values()
    return Replication(*(readers[kind](text) for kind, text in zip(kinds, row, strict=True)))
