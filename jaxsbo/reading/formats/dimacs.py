"""DIMACS graphs and PACE's files. They count from 1, and `c` starts a comment.

A hitting set (hgr) has `p hs SETS ELEMENTS`, and for each element a line of its sets. A graph (gr)
has `p edge VERTICES EDGES` or `p ds ...`, and a line for each edge, which may start with `e` and
end in a length. The line `n VERTEX COST` gives a vertex its cost.
"""

import re

import numpy as np

from jaxsbo.reading.costs import checked_costs
from jaxsbo.reading.formats.layout import Layout, Numbers, header
from jaxsbo.reading.graphs import dominating_matrix, short_edges
from jaxsbo.reading.options import ReadOptions
from jaxsbo.reading.parts import Parts, numbered
from jaxsbo.reading.source import Source

OPTIONS = ("radius", "missing")
HEADERS = {"hgr": "p hs SETS ELEMENTS", "gr": "p ds VERTICES EDGES"}
_EDGE_TAG = re.compile(rb"\n[ \t]*[ea](?=[ \t])")
_COST_LINE = re.compile(rb"\n[ \t]*[nv][ \t]([^\n]*)")


def read(source: Source, format: str, options: ReadOptions) -> Parts:
    expected = f"expected the header '{HEADERS[format]}'"
    found = re.search(rb"(?im)^[ \t]*p[ \t]+(\S+)", source.data)
    if found is None:
        advice = " For another list of edges, pass --format edges." * (format == "gr")
        raise source.error(f"{expected}.{advice}", 1)
    data = source.data[: found.start()] + source.data[found.end() :]
    line = source.line_at(found.start())
    edges, priced = data, b""
    if format == "gr" and any(data.find(tag, found.start()) > 0 for tag in b"eanv"):
        edges, priced = _EDGE_TAG.sub(b"\n", _COST_LINE.sub(b"\n", data)), data
    numbers = Numbers(source, edges)
    if numbers.per_line[(numbers.per_line > 0).argmax()] != 2 or numbers.per_line[: line - 1].any():
        raise source.error(f"{expected}, before any data.", line)
    layout = Layout(numbers, *header(numbers)[::-1], by_set=False)
    if format == "hgr":
        options.refuse_table_options(source.name)
        return layout.with_lines().parts()
    return _graph(layout, options)._replace(costs=_costs(source, priced, layout.n_sets))


def _graph(edges: Layout, options: ReadOptions) -> Parts:
    numbers, n_vertices = edges.numbers, edges.n_sets
    starts, sizes = (part[1:] for part in numbers.lines())
    width = 3 if options.has_radius or (len(sizes) and sizes[0] == 3) else 2
    for at in np.flatnonzero(sizes != width)[:1]:
        expected = "an edge's two ends" + " and its length" * (width == 3)
        raise numbers.error(starts[at], f"expected {expected}, found {sizes[at]} numbers.")
    edges.starts, edges.sizes = starts, np.minimum(sizes, 2)
    edges.members = numbers.values[2:].reshape(-1, width)[:, :2].ravel()  # spares the search
    if flaw := edges.flaw:
        found = f"expected a vertex from 1 to {n_vertices}, found {numbers.text(flaw.position)}."
        raise numbers.error(flaw.position, found if flaw.position else flaw.message)
    one, other = (edges.members.astype(np.int32) - 1).reshape(-1, 2).T
    # Some files list each edge both ways and count it once, and others do the opposite.
    is_twice = edges.n_elements in (2 * len(starts), len(starts) / 2)
    is_twice = is_twice and bool(re.search(rb"\n[ea][ \t]", numbers.source.data[:65536]))
    if edges.n_elements != len(starts) and not is_twice:
        message = f"expected the header's {edges.n_elements:,} edges, found {len(sizes)}."
        raise numbers.error((*starts[edges.n_elements :][:1], len(numbers))[0], message)
    if width == 3:
        near = short_edges(numbers.values[starts + 2], numbers.source, options)
        one, other = one[near].ravel(), other[near].ravel()
    return numbered(dominating_matrix(one, other, n_vertices))


def _costs(source: Source, data: bytes, n_vertices: int) -> np.ndarray:
    costs: dict[int, float] = {}
    for found in _COST_LINE.finditer(data):
        given = re.fullmatch(rb"\s*(\d{1,9})\s+(\d+\.?\d*(?:[eE][+-]?\d+)?)\s*", found[1])
        if not given or not 0 < int(given[1]) <= n_vertices or int(given[1]) in costs:
            message = f"expected a new vertex from 1 to {n_vertices}, and its cost."
            raise source.error(message, data.count(b"\n", 0, found.end()) + 1)
        costs[int(given[1])] = int(given[2]) if given[2].isdigit() else float(given[2])
    vertices = range(1, n_vertices + 1)
    others = costs and [vertex for vertex in vertices if vertex not in costs]
    source.mention("The vertices", others, " have no line of their own, and cost 1.", is_doubt=True)
    return checked_costs([costs.get(at, 1) for at in vertices] if costs else None, vertices)
