"""Lays a core out for the walk."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array

from jaxsbo.engine.shapes import pad, padded_sizes
from jaxsbo.hybrid.subsolvers.flock.rules import ROW_BLOCK, Core


class Sizes(NamedTuple):
    elements: int
    sets: int
    nonzeros: int


def core_sizes(elements: int, sets: int, nonzeros: int) -> Sizes:
    """The walk pays little for padding, so it gets plenty and most problems share a program."""
    steps = 1024, 4096, 2**17
    needs = elements + 2, sets + 2, nonzeros + ROW_BLOCK * elements
    rooms = ((need, step, 1.25) for need, step in zip(needs, steps, strict=True))
    return Sizes(*padded_sizes("core", *rooms))


def heaviest_weight(largest_set: int) -> int:
    return max(1, 2**29 // largest_set)


def lay_out_core(matrix: csc_array, costs: np.ndarray, heaviest: int, sizes: Sizes) -> Core:
    """`costs` are whole numbers above 0."""
    m, n, room = sizes
    rows = matrix.tocsr()
    lengths = np.diff(rows.indptr)
    starts = np.concatenate([[0], np.cumsum(-(-lengths // ROW_BLOCK) * ROW_BLOCK)])
    places = np.arange(rows.nnz) + np.repeat(starts[:-1] - rows.indptr[:-1], lengths)
    element_sets: Any = np.full(room, n - 1, np.int32)
    element_sets[places] = rows.indices
    counts: Any = np.array([*matrix.shape, heaviest], np.int32)
    return Core(
        n_sets=counts[1],
        n_elements=counts[0],
        costs=pad(costs, n, 0, np.int64),
        worth=pad(1 / costs, n, 0, np.float32),
        set_starts=pad(matrix.indptr, n, matrix.nnz),
        set_elements=pad(matrix.indices, room, m - 1),
        element_starts=pad(starts, m, starts[-1]),
        element_sets=element_sets,
        heaviest=counts[2],
    )
