"""Parquet files."""

import pyarrow as pa
import pyarrow.compute as pc

from selcore import limits
from selcore.reading.formats.raw import RawTable, from_frame, refusing_damage


def read_parquet(content: bytes) -> RawTable:
    """The table, with the index that pandas stored in it as columns."""
    from pyarrow import parquet

    with refusing_damage("a Parquet file"):
        metadata = parquet.read_metadata(pa.BufferReader(content))
        limits.check_table_size(metadata.num_rows, metadata.num_columns)
        groups = [metadata.row_group(group) for group in range(metadata.num_row_groups)]
        limits.check_file_size(sum(group.total_byte_size for group in groups), unpacked=True)
        # A long text stored once can stand for millions of rows, so its full size is counted first.
        leaves = [metadata.schema.column(position) for position in range(metadata.num_columns)]
        for position, leaf in enumerate(leaves):
            values = sum(group.column(position).num_values for group in groups)
            limits.check_file_size(values * max(leaf.length, 1), unpacked=True)
        texts = [leaf.path for leaf in leaves if leaf.physical_type == "BYTE_ARRAY"]
        coded = parquet.ParquetFile(pa.BufferReader(content), read_dictionary=texts).read(texts)
        limits.check_file_size(sum(map(_text_bytes, coded.columns)), unpacked=True)
        frame = parquet.ParquetFile(pa.BufferReader(content)).read().to_pandas()
    return from_frame(frame)


def _text_bytes(column: pa.ChunkedArray) -> int:
    if not pa.types.is_dictionary(column.type):
        return column.nbytes
    return sum(pc.sum(pc.binary_length(c.dictionary).take(c.indices)).as_py() or 0 for c in column.chunks)
