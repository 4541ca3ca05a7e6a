"""Edge lists. A line holds two vertices and perhaps a length, or one vertex that is in no edge."""

import re
from collections.abc import Iterator
from functools import cache
from itertools import chain, islice
from typing import Any

import numpy as np

from jaxsbo.reading.formats.lists import name_rows
from jaxsbo.reading.graphs import GRAPH_NOTE, dominating_matrix, short_edges
from jaxsbo.reading.infer.cells import read_column
from jaxsbo.reading.infer.lines import edge_header, graph_size
from jaxsbo.reading.labels import are_numerals
from jaxsbo.reading.options import ReadOptions, flag
from jaxsbo.reading.parts import Codes, Parts
from jaxsbo.reading.source import Source
from jaxsbo.reading.tables.columns import Row, Table
from jaxsbo.reading.tables.grid import filled
from jaxsbo.reading.tables.numerals import is_amount, is_missing
from jaxsbo.wording import listed

OPTIONS = ("delimiter", "header", "radius", "missing", "decimal", "sheet")
JUDGED = 1000  # rows in which the names of a header must not appear again
_TGF = re.compile(rb"\w++[ \t]++\S[^#]*+(?<=\n)#[ \t\r]*+\n\w")  # labels, a lone #, and edges
_ARROW = re.compile(rb"(?m)[ \t]+(?:--?|<?->)[ \t]+(.*?);?\r?$")


def read(source: Source, format: str, options: ReadOptions) -> Parts:
    source.data = source.data if source.binary else _two_cells_a_line(source.data)
    source.say(f"Read {source.name} as {GRAPH_NOTE}")
    if _TGF.match(source.data):
        advice = "If it is a TGF file, remove the vertices' labels above that line."
        source.doubt(f"Took the lines on both sides of the lone # for edges. {advice}")
    rows = name_rows(source, options)
    start = list(islice(rows, JUDGED))
    top, columns = edge_header(source, start, options) if start else (0, [])
    table = Table.of((0, ()), 3, _edges(source, chain(start[top:], rows), columns, options))
    first, second, third = map(table.column, range(3))
    if not filled(second.values):
        advice = f"Part them with a space or a comma, or pass {flag('delimiter')}."
        found = listed(first.values[:1]) or "none"
        raise source.error(f"expected an edge's two ends, found {found}. {advice}")
    if not (top or options.header):
        graph_size(source, table)
    vertices = Codes({"": 0})
    one, other = (vertices.of(column.values)[column.codes] - 1 for column in (first, second))
    near, names = other >= 0, [*vertices][1:]
    lengths = np.array(filled(third.values))
    if options.has_radius:
        for row in np.intersect1d(third.blank_rows, np.flatnonzero(near))[:1]:
            raise source.error("expected the edge's length.", table.number(row))
        lengths = read_column(source, third, table.number, "distance", options)
    near &= short_edges(lengths, source, options)
    matrix = dominating_matrix(one[near], other[near], len(names))
    if are_numerals(names):
        order = np.argsort(np.array(names, dtype=np.int64))
        names, matrix = [int(names[at]) for at in order.tolist()], matrix[order][:, order]
        matrix.sort_indices()
    return Parts(matrix, np.ones(len(names)), tuple(names), tuple(names))


def _two_cells_a_line(data: bytes) -> bytes:
    """Rewrite "a -- b", "(1, 2)" and "[[1, 2], [2, 3]]"."""
    if re.fullmatch(rb"\s*+\[?(?:\s*+[(\[][^()\[\]]*+[)\]]\s*+,?)++\s*+\]?\s*+", data):
        data = b"\n".join(re.findall(rb"[(\[]([^()\[\]]+)[)\]]", re.sub(rb"\s+", b" ", data)))
        return data.replace(b"'", b'"') if b'"' not in data else data
    return data if b"," in data else _ARROW.sub(rb",\1", data)


def _edges(source: Source, rows: Any, columns: list[int], options: ReadOptions) -> Iterator[Row]:
    is_length = cache(lambda cell: is_amount(cell) or is_missing(cell, options.missing))
    for number, row in rows:
        cells = filled([row[at] for at in columns if at < len(row)] if columns else row)
        if len(cells) > 2 and cells[2].startswith("{"):  # NetworkX writes an edge's attributes
            cells = cells[:2] + re.findall(r"weight\W+ ([\d.e+-]+)", " ".join(cells[2:]))
        if len(cells) > 3 or (len(cells) == 3 and not is_length(cells[2])):
            found = f"expected an edge's two ends and perhaps its length, found {listed(cells)}."
            raise source.error(f"{found} For neighbours, pass --format lists.", number)
        if cells:
            yield number, [*cells, "", ""][:3]
