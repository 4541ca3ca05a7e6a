"""Graphs as dominating set problems."""

import re
from numbers import Real
from typing import Any

import numpy as np
from scipy.sparse import csc_array, issparse

from jaxsbo.errors import InputError
from jaxsbo.reading.distances import in_reach
from jaxsbo.reading.in_memory import are_marks, members_of
from jaxsbo.reading.labels import plain
from jaxsbo.reading.options import ReadOptions, flag
from jaxsbo.reading.parts import Codes, Parts, from_pairs
from jaxsbo.reading.rules import Log
from jaxsbo.wording import shown

GRAPH_NOTE = "a graph: each vertex covers itself and its neighbours."


def of_nodes(graph: Any, given: Any) -> Any:
    """Text in place of numbers names an attribute of a NetworkX graph's nodes."""
    if not isinstance(given, str) or not hasattr(graph, "nodes"):
        return given
    found = {vertex: facts[given] for vertex, facts in graph.nodes(data=True) if given in facts}
    if not found:
        raise InputError(f"No node has the attribute {shown(given)}.")
    return found


def graph_parts(graph: Any) -> Parts:
    """Only a directed NetworkX graph has edges that cover one way."""
    given, log = getattr(graph, "adj", graph), Log("the graph")
    expected = 'Expected a NetworkX graph, or a mapping of neighbours such as {"a": ["b", "c"]}'
    if not hasattr(given, "items") or hasattr(given, "columns") or issparse(graph):
        raise InputError(f"{expected}, not {shown(graph)}.")
    vertices = Codes({plain(vertex): at for at, (vertex, _) in enumerate(given.items())})
    lists = [_neighbours(others, log) for _, others in given.items()]
    # Edges map pairs of vertices to their attributes, which are named by text.
    is_by_edge = {*map(type, vertices)} == {tuple}
    is_by_edge = is_by_edge and any(type(x) is list and {*map(type, x)} == {str} for x in lists)
    if graph is given and (is_by_edge or re.search("(Edge|Node)View", type(graph).__name__)):
        raise InputError(f"{expected}, not its edges or nodes with their attributes.")
    if graph is given and len(lists) > 2 and are_marks(lists):
        raise InputError(f"{expected}, not rows of 0 and 1. For a frame, pass frame.to_dict().")
    members, sizes = members_of(list(vertices), lists, vertices, "vertex", "its neighbours")
    edges, labels = (np.repeat(np.arange(len(sizes)), sizes), members), tuple(map(plain, vertices))
    matrix = dominating_matrix(*edges, len(labels), getattr(graph, "is_directed", bool)())
    if graph is given and matrix.nnz > dominating_matrix(*edges, len(labels), True).nnz:
        log.say("Some edges are listed at one end only. Each covers both ways.")
    return log.added_to(Parts(matrix, np.ones(len(labels)), labels, labels))


def _neighbours(others: Any, log: Log) -> Any:
    """In a row of an adjacency matrix, 0, False and NaN mean that there is no edge."""
    if not hasattr(others, "items"):
        return others
    kept = [name for name, x in others.items() if not isinstance(plain(x), Real) or abs(x) > 0]
    if len(kept) < len(others) and not log.notes:
        log.say("Took a weight of 0 or NaN to mean that there is no edge.")
    return kept


def short_edges(lengths: np.ndarray, log: Log, options: ReadOptions) -> Any:
    """Mark the edges that count: those within the radius, or else all."""
    if not options.has_radius and np.any(lengths != lengths[:1]):
        advice = f"To keep only the short edges, pass {flag('radius')}."
        log.doubt(f"Ignored the numbers beside the edges. {advice}")
    if options.has_radius and not isinstance(options.radius, Real):
        raise InputError("expected one radius for all the edges of a graph.")
    return in_reach(lengths, options.radius, options) if options.has_radius else True


def dominating_matrix(one: Any, other: Any, count: int, is_directed: bool = False) -> csc_array:
    """Let each of `count` vertices cover itself, and the other end of each of its edges."""
    each, back = np.arange(count, dtype=np.int32), not is_directed
    covered, covering = [other, each, *[one] * back], [one, each, *[other] * back]
    return from_pairs(np.concatenate(covered), np.concatenate(covering), (count, count))
