"""Matrices of distances that are held in Python, and what lies within a radius."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.sparse import issparse

from jaxsbo.errors import InputError
from jaxsbo.reading.costs import each_of
from jaxsbo.reading.in_memory import is_frame, labelled, matrix_parts
from jaxsbo.reading.options import ReadOptions, flag
from jaxsbo.reading.parts import Parts, from_pairs
from jaxsbo.reading.rules import Log, rule
from jaxsbo.reading.words import heads_pairs, tokens

OPTIONS = ("radius", "rows", "missing")
_ROW = list | tuple | np.ndarray
_NUMBER = re.compile(r"-?\d+\.?\d*(e\+?\d+)?")


def as_long_table(distances: Any) -> Any:
    """Turn `{(set, element): distance}` or `{set: {element: distance}}` into rows."""
    if not isinstance(distances, Mapping) or not distances:
        return distances
    if all(isinstance(near, Mapping) for near in distances.values()):
        rows = [(name, *pair) for name, near in distances.items() for pair in near.items()]
    elif all(isinstance(pair, tuple) and len(pair) == 2 for pair in distances):
        rows = [(*pair, distance) for pair, distance in distances.items()]
    else:
        return distances
    return [("set", "element", "distance"), *rows]


def is_bare_matrix(table: Any, options: ReadOptions) -> bool:
    """Tell a matrix, or a frame of nothing but numbers, from a table with headings to go by."""
    if is_frame(table):
        titles = {word for x in (*table.columns, *table.index.names[1:]) for word in tokens(x)[:1]}
        is_titled = not titles.isdisjoint(("element", "elements", "cost", "costs", "distance"))
        is_titled = is_titled or table.index.nlevels > 1 or tokens(table.index.name)[:1] == ("set",)
        is_titled = is_titled or heads_pairs(table.columns)
        is_numbers = all(dtype.kind in "iuf" for dtype in table.dtypes)
        return is_numbers and not is_titled and {*options.for_tables} <= {*OPTIONS}
    if isinstance(table, list | tuple) and table and isinstance(table[0], _ROW):
        return not any(isinstance(cell, str) for cell in table[0])
    return hasattr(table, "dtype") and not table.dtype.names


def distance_parts(D: Any, options: ReadOptions, sets: Any, places: Any, by_set: bool) -> Parts:
    """NaN is out of reach, and so is what a sparse matrix does not store."""
    D = D.sparse.to_dense() if is_frame(D) and hasattr(D, "sparse") else D  # 0 is a distance
    D = np.array(D, object) if isinstance(D, list | tuple) else D
    D, sets, places = labelled(D.T if by_set else D, sets, places, "distances")
    radius = each_of(options.radius, sets, "radius", "set")
    if issparse(D):
        D = D.tocoo()
        near = in_reach(D.data, radius[D.col], options)
        return matrix_parts(from_pairs(D.row[near], D.col[near], D.shape), None, sets, places)
    near, log = in_reach(D, radius, options), Log("the distances")
    if not isinstance(sets, range) and sets == places:
        own = np.diag_indices_from(D)
        near[own] |= own_distances(log, D[own], near[own], sets, places)
    return log.added_to(matrix_parts(near, None, sets, places))


def array_parts(A: Any, options: ReadOptions, sets: Any, elements: Any) -> Parts:
    """Read a file's bare matrix as the options say: of distances, of amounts or of marks."""
    if options.radius is not None:
        return distance_parts(A, options, sets, elements, by_set=False)
    return matrix_parts(A, None, sets, elements, options.amounts is True)


def within(log: Log, far: np.ndarray, ends: Any, radius: Any, sites: Any, places: Any) -> Any:
    """Say which of a table's distances are in reach. `ends` has the place and the site of each."""
    near = far <= each_of(radius, sites, "radius", "set")[ends[1]]
    rows = {name: row for row, name in enumerate(places)}
    is_own = np.array([rows.get(name, -1) for name in sites], np.int32)[ends[1]] == ends[0]
    near[is_own] |= own_distances(log, far[is_own], near[is_own], sites, places)
    return near


@rule
def own_distances(log: Log, own: np.ndarray, near: np.ndarray, sites: Any, places: Any) -> bool:
    """Let each site reach the place of its own name, if all such distances are missing or 0."""
    shared = {*sites[:1000]}.intersection(places)
    if len(own) > 1 and np.isnan(own).any() and not np.any(own > 0):
        log.say("Each site reaches itself, though its distance to itself is missing.")
        return True
    is_named = any(not str(name).isdecimal() for name in shared) or not len(own)
    if is_named and 2 * len(shared) >= len(sites[:1000]) and not near.any():
        log.doubt("A site does not reach itself: only the distances that are given count.")
    return False


def in_reach(distances: np.ndarray, radius: Any, options: ReadOptions) -> np.ndarray:
    missing = [float(x) for x in options.missing or () if _NUMBER.fullmatch(str(x))]
    is_given = ~np.isin(distances, missing)
    for wrong in distances[is_given & (distances < 0)][:1]:
        advice = f"If that means out of reach, pass {flag('missing', f'{wrong:g}')}."
        raise InputError(f"The distances hold {wrong:g}; expected zero or more. {advice}")
    return is_given & (distances <= radius)
