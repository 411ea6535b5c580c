"""Paths, file objects and uploads, as named bytes."""

import io
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, TypeAlias

import pandas as pd

from selcore import limits
from selcore.errors import SelcoreError
from selcore.wording import quoted


@dataclass(frozen=True)
class Source:
    """A file held in memory, such as an upload. Its content decides the format, not its name."""

    name: str
    content: bytes = field(repr=False)


SourceLike: TypeAlias = Source | pd.DataFrame | str | os.PathLike[str] | IO[Any] | bytes


def source_name(source: object) -> str:
    """What messages call the source."""
    if isinstance(source, pd.DataFrame):
        return "DataFrame"
    if isinstance(source, Source):
        return source.name
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    return (Path(name).name or str(name))[:200] if isinstance(name, str | os.PathLike) else "file"


def load(source: object) -> Source:
    """The bytes of a path or file object, refused before they are read if there are too many."""
    if isinstance(source, Source):
        content = source.content
    elif isinstance(source, bytes | bytearray):
        content = bytes(source)
    elif isinstance(source, str | os.PathLike):
        content = _read_path(source)
    elif hasattr(source, "read"):
        content = _read_stream(source)
    else:
        raise SelcoreError(f"Give a path, a file object or a DataFrame, not {type(source).__name__}.")
    limits.check_file_size(len(content))
    return Source(source_name(source), content)


def _read_path(path: str | os.PathLike[str]) -> bytes:
    if "://" in str(path):
        raise SelcoreError("Addresses are not fetched. Download the file, and give its path.")
    try:
        with Path(path).expanduser().open("rb") as file:
            limits.check_file_size(os.fstat(file.fileno()).st_size)
            return _read_stream(file)
    except SelcoreError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise SelcoreError(f"The path {quoted(path)} cannot be opened ({cause}). Check it.") from None


def _read_stream(stream: Any) -> bytes:
    chunks: list[bytes] = []
    size = 0
    try:
        # An upload that was read once must read the same again.
        if isinstance(stream, io.IOBase) and stream.seekable():
            stream.seek(0)
        while size <= limits.MAX_FILE_BYTES and (chunk := stream.read(1 << 22)):
            chunks.append(chunk.encode() if isinstance(chunk, str) else bytes(chunk))
            size += len(chunks[-1])
    except (OSError, ValueError) as error:
        raise SelcoreError(
            f"The file cannot be read ({error}). Open it in mode 'rb', or give a path."
        ) from None
    return b"".join(chunks)
