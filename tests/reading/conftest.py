import pytest

from selcore.reading.reader import ReadOptions, Source, read_sources


@pytest.fixture
def read():
    """Read texts or bytes as uploads named a.csv, b.csv and so on, and return the Reading."""

    def read(*contents, **options):
        sources = [
            Source(f"{letter}.csv", content.encode() if isinstance(content, str) else content)
            for letter, content in zip("abcdef", contents, strict=False)
        ]
        return read_sources(sources, ReadOptions(**options))

    return read


@pytest.fixture
def rows():
    """A Reading's table as lists, the header first, with None for what is missing."""

    def rows(reading):
        table = reading.table.astype(object)
        return [list(table), *table.where(table.notna(), None).to_numpy().tolist()]

    return rows
