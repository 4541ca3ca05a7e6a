"""Edge lists. A line holds two vertices and perhaps a length, or one vertex that is in no edge."""

import re

import numpy as np

from jaxsbo.reading.formats.lists import name_rows
from jaxsbo.reading.graphs import GRAPH_NOTE, dominating_matrix, short_edges
from jaxsbo.reading.infer.cells import read_loose
from jaxsbo.reading.infer.lines import edge_header
from jaxsbo.reading.labels import are_numerals
from jaxsbo.reading.options import ReadOptions, flag
from jaxsbo.reading.parts import Codes, Parts
from jaxsbo.reading.source import Source
from jaxsbo.reading.tables.columns import Row
from jaxsbo.reading.tables.grid import Grid, filled
from jaxsbo.reading.tables.numerals import is_amount, is_missing
from jaxsbo.wording import listed, shown

OPTIONS = ("delimiter", "header", "radius", "missing", "decimal", "sheet")
_ARROW = re.compile(rb"(?m)[ \t]+(?:--?|<?->)[ \t]+(.*?);?\r?$")


def read(source: Source, format: str, options: ReadOptions) -> Parts:
    source.data = source.data if source.binary else _two_cells_a_line(source.data)
    source.say(f"Read {source.name} as {GRAPH_NOTE}")
    rows = list(name_rows(source, options))
    top, columns = edge_header(source, rows, options) if rows else (0, [])
    rows = [_edge(source, row, columns, options) for row in rows[top:]]
    edges = [row for row in rows if len(row[1]) > 1]
    if not edges:
        advice = f"Part them with a space or a comma, or pass {flag('delimiter')}"
        found = shown(rows[0][1][0]) if rows and rows[0][1] else "none"
        raise source.error(f"expected an edge's two ends, found {found}. {advice}.")
    vertices = Codes()
    vertices.of(name for at in (0, 1) for _, cells in rows for name in cells[at : at + 1])
    one, other = (vertices.of(cells[at] for _, cells in edges) for at in (0, 1))
    lengths = [(number, cells[2]) for number, cells in edges if len(cells) > 2]
    if options.has_radius and len(lengths) < len(edges):
        raise source.error("expected the edge's length.", next(n for n, x in edges if len(x) < 3))
    grid = Grid(source.name, iter(()), "line", notes=source.notes, flags=source.flags)
    given = read_loose(grid, lengths, "distance", options) if options.has_radius else None
    given = np.array([cell for _, cell in lengths]) if given is None else given
    near = short_edges(given, source, options)
    names: list = list(vertices)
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


def _edge(source: Source, row: Row, columns: list[int], options: ReadOptions) -> Row:
    number, cells = row
    cells = filled([cells[at] for at in columns if at < len(cells)] if columns else cells)
    if len(cells) > 2 and cells[2].startswith("{"):  # NetworkX writes an edge's attributes
        cells = cells[:2] + re.findall(r"weight\W+ ([\d.e+-]+)", " ".join(cells[2:]))
    is_length = all(is_amount(cell) or is_missing(cell, options.missing) for cell in cells[2:])
    if len(cells) > 3 or not is_length:
        found = f"expected an edge's two ends and perhaps its length, found {listed(cells)}."
        raise source.error(f"{found} For a vertex and all it covers, pass --format lists.", number)
    return number, cells
