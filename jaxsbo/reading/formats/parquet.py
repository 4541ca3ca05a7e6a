"""Parquet files, read by Arrow."""

from functools import partial
from itertools import chain
from typing import Any

import pyarrow as pa
from pyarrow import parquet

from jaxsbo.reading.archives import blaming, check_unpacked_size
from jaxsbo.reading.options import ReadOptions
from jaxsbo.reading.source import Source
from jaxsbo.reading.tables.arrow import as_table
from jaxsbo.reading.tables.frames import cleaned
from jaxsbo.reading.tables.grid import Grid


def grid(source: Source, options: ReadOptions) -> Grid:
    with blaming(source, "Parquet file"):
        facts = parquet.ParquetFile(pa.BufferReader(source.data)).metadata
        groups = map(facts.row_group, range(facts.num_row_groups))
        chunks = [group.column(at) for group in groups for at in range(facts.num_columns)]
        # A run of equal values takes no room in the file, so each counts as a byte too.
        size = sum(chunk.total_uncompressed_size + chunk.num_values for chunk in chunks)
        check_unpacked_size(source, size, len(source.data))
        # A long text that many rows share must not be copied for each.
        chunks = [chunk for chunk in chunks if chunk.has_dictionary_page]
        texts = {chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"}
        file = parquet.ParquetFile(pa.BufferReader(source.data), read_dictionary=texts)
        pieces = list(map(file.read_row_group, range(facts.num_row_groups)))
        table = pa.concat_tables(pieces) if pieces else file.read()
        table.validate(full=True)
        table, names = _index_first(table)
    batches = ([column.to_pylist() for column in one.columns] for one in table.to_batches(1024))
    rows = cleaned(chain([names], (row for one in batches for row in zip(*one, strict=True))))
    by_columns = partial(as_table, table, number=lambda row: row + 1, is_text=False)
    return Grid(source.name, rows, unit="row", may_have_title=False, by_columns=by_columns)


def _index_first(table: Any) -> tuple[Any, list[str]]:
    """pandas writes a frame's index as its last columns."""
    facts = table.schema.pandas_metadata
    index = facts.get("index_columns", []) if isinstance(facts, dict) else []
    names = table.column_names
    order = sorted(range(len(names)), key=lambda at: names[at] not in index)
    shown = ["" if names[at].startswith("__index_level_") else names[at] for at in order]
    return table.select(order), shown
