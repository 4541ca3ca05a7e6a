"""Large tables, parsed and numbered by Arrow. Python sees each distinct cell once."""

import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute, csv

from jaxsbo.files import from_spreadsheet_text
from jaxsbo.reading.tables.columns import Column, Table
from jaxsbo.reading.tables.frames import cell
from jaxsbo.reading.tables.grid import Row, extent

_SHORTER = (10 ** np.arange(10) // 9).astype(np.int32)  # strings of digits below each length
_UNTRIMMED = re.compile(r"\0(?:[\s']|(?<=\s\0))")


def parse_csv(body: memoryview, width: int, delimiter: str, has_quotes: bool) -> Any:
    """Return the rows as text, or None if they are not all `width` cells wide."""
    names = list(map(str, range(width)))
    try:
        return csv.read_csv(
            pa.BufferReader(pa.py_buffer(body)),
            csv.ReadOptions(column_names=names, block_size=2**20),
            csv.ParseOptions(delimiter=delimiter, newlines_in_values=has_quotes),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None


def as_table(source: Any, header: Row, number: Callable[[int], int], is_text: bool) -> Table:
    """`is_text` says that the cells come from a CSV file, where an apostrophe can be an escape."""

    def fetch(at: int, rows: np.ndarray | None) -> Column:
        cells = source.column(at)
        if rows is not None and len(rows) > source.num_rows // 8:
            return fetch(at, None).take(rows)
        return _column(cells if rows is None else _taken(cells, rows), is_text)

    return Table((header[0], header[1][: extent(header[1])]), source.num_rows, fetch, number)


def _taken(cells: Any, rows: np.ndarray) -> Any:
    """Taking from a chunked array would first join all of its chunks."""
    order = np.argsort(rows, kind="stable")
    starts = np.cumsum([0, *map(len, cells.chunks)])
    pieces = np.split(rows[order], rows[order].searchsorted(starts[1:-1]))
    found = zip(cells.chunks, pieces, starts, strict=False)
    taken = [chunk.take(_indices(some - start)) for chunk, some, start in found]
    return pa.chunked_array(taken, cells.type).take(_indices(np.argsort(order)))


def _indices(rows: np.ndarray) -> Any:
    """`pa.array` would import pandas."""
    return pa.Array.from_buffers(pa.int64(), len(rows), [None, pa.py_buffer(rows.astype(np.int64))])


def _column(cells: Any, is_text: bool) -> Column:
    if pa.types.is_dictionary(cells.type):
        whole = cells.cast(pa.dictionary(pa.int32(), cells.type.value_type)).combine_chunks()
        numbers = _column(pa.chunked_array([whole.indices]), False)
        known = dict(enumerate(whole.dictionary.to_pylist()))
        return numbers.renamed(cell(known.get(at)) for at in numbers.values)
    if pa.types.is_nested(cells.type) or pa.types.is_null(cells.type) or not len(cells):
        return Column.of(map(cell, cells.to_pylist()))
    column = _by_number(cells) if is_text else None
    if column is None:
        chunks = cells.dictionary_encode(null_encoding="encode").chunks
        codes = np.concatenate([np.from_dlpack(chunk.indices) for chunk in chunks])
        column = Column(codes, chunks[-1].dictionary.to_pylist())
    if cells.type == pa.float32():
        return column.renamed(cell(value and np.float32(value)) for value in column.values)
    if column.types == {int} or (column.types == {str} and _is_trimmed(column.text)):
        return column
    names = map(cell, column.values)
    return column.renamed(map(from_spreadsheet_text, names) if is_text else names)


def _is_trimmed(text: str) -> bool:
    is_plain = text.isascii() and not any(mark in text for mark in " '\t\r\n\v\f")
    return is_plain or not _UNTRIMMED.search(text)


def _by_number(cells: Any) -> Column | None:
    """Hashing many names in no order is slow. Those like "S123" can index an array instead."""
    start = cells.slice(0, 2000)
    if len(cells) < 2000 or len(start.unique()) < 1900:
        return None
    stem = re.sub(r"[0-9]*\Z", "", start[0].as_py())
    with ThreadPoolExecutor(2) as pool:
        pieces = list(pool.map(partial(_numbers, stem), filter(len, cells.chunks)))
    numbers: list[np.ndarray] = [piece for piece in pieces if piece is not None]
    if len(numbers) < len(pieces) or (most := max(map(np.max, numbers))) > 4 * len(cells):
        return None
    first, end = np.full(most + 1, len(cells), dtype=np.int32), 0
    for piece in numbers:  # Each stays in the cache.
        start_row, end = end, end + len(piece)
        np.minimum.at(first, piece, np.arange(start_row, end, dtype=np.int32))
    used = np.flatnonzero(first < len(cells))
    used = used[np.argsort(first[used])]
    names = _taken(cells, first[used]).to_pylist()
    first[used] = np.arange(len(used))
    return Column(np.concatenate([first[piece] for piece in numbers]), names)


def _numbers(stem: str, chunk: Any) -> np.ndarray | None:
    """Number the strings of digits after `stem`, the shorter first, so that 007 is not 7."""
    digits = compute.binary_replace_slice(chunk, 0, len(stem.encode()), "") if stem else chunk
    sizes: np.ndarray = np.from_dlpack(compute.binary_length(digits))
    is_numbered = compute.all(compute.ascii_is_decimal(digits)).as_py() and sizes.max() < 10
    if not is_numbered or (stem and not compute.all(compute.starts_with(chunk, stem)).as_py()):
        return None
    return np.from_dlpack(digits.cast(pa.int32())) + _SHORTER[sizes]
