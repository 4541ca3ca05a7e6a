"""Lays a problem out for the repair kernel that suits its shape and the device."""

from typing import Any

import numpy as np
from scipy.sparse import csc_array

from jaxsbo.kernels import ratios
from jaxsbo.kernels.native import VECTOR
from jaxsbo.kernels.repair import Rounds, Rows, Tables, Words
from jaxsbo.kernels.shapes import pad, padded_sizes

MOST_DENSE_BYTES = 2**27
SPARSE = 0.01  # Below this density a GPU does less work in rounds than in words.


def lay_out(matrix: csc_array, costs: np.ndarray, totals: np.ndarray, layout: str) -> Tables:
    """Tables in the layout "rows", "words" or "rounds", or the best one for a "cpu" or "gpu".

    `costs` orders the greedy's picks. `totals` holds the same costs in the unit in which birds
    add them up.
    """
    m, n = matrix.shape
    pickable = pickable_sets(matrix, costs)
    scored = matrix[:, pickable]
    sizes = np.diff(scored.indptr)
    if layout in ("cpu", "gpu"):
        layout = _choose(layout, matrix, scored)
    is_wide = len(pickable) > 600
    elements, sets, width = padded_sizes(
        f"{layout} {is_wide}",
        (m + 1, 32 * VECTOR if layout == "rows" else 512, 1.0),
        (n + 1, 64, 1.1),
        (len(pickable) + 1, 512 if is_wide else 128, 1.02),
    )
    floor = 1 / max(_cheapest(scored, costs[pickable]).max(), 1e-100)  # no winner's ratio is lower
    order: Any = None if layout == "rounds" else ratios.pack(costs[pickable], sizes, width, floor)
    if order is None:
        pairs, nonzeros = padded_sizes(
            f"{layout} nonzeros", (scored.nnz + len(sizes), 1024, 1.1), (matrix.nnz, 1024, 1.1)
        )
        order = ratios.rank(costs[pickable], sizes, width, pairs)
    arrays: Any
    if layout == "rounds":
        arrays = Rounds(
            pad(np.ones(m), elements, 0, bool),
            pad(matrix.indices, nonzeros, elements - 1),
            pad(_owners(matrix), nonzeros, sets - 1),
            pad(scored.indices, pairs, elements - 1),
            pad(_owners(scored), pairs, width - 1),
        )
    else:
        universe = _words(csc_array(np.ones((m, 1), bool)), 1, elements)[0]
        arrays = Words(_words(matrix, sets, elements), universe)
    if layout == "rows":
        # Wide rows are packed eight to a byte, which keeps them in the processor's cache.
        arrays = Rows(
            arrays.words, arrays.universe, _rows(scored, elements, width // (8 if is_wide else 2))
        )
    n_sets: Any = np.int32(n)
    return Tables(
        n_sets, pad(totals, sets, 0, float), pad(pickable, width, sets - 1), order, arrays
    )


def pickable_sets(matrix: csc_array, costs: np.ndarray) -> np.ndarray:
    """The sets that the greedy could pick in some state.

    Let q be the cheapest cost of covering each of a set's elements, sorted downwards. When k of
    them are uncovered, another set has a ratio of at least 1/q_k; so the set needs cost ≤ k·q_k.
    """
    sizes, margin = np.diff(matrix.indptr), 1 + 1e-9
    cheapest = _cheapest(matrix, costs)
    surely = (sizes > 0) & (costs <= cheapest.min())
    doubtful = np.flatnonzero((sizes > 0) & ~surely & (costs <= sizes * cheapest.max() * margin))
    part = matrix[:, doubtful]
    prices, kind = np.unique(-cheapest, return_inverse=True)
    owners = _owners(part).astype(np.int64) * len(prices)
    falling = -prices[np.sort(owners + kind[part.indices]) - owners]
    k = np.arange(1, part.nnz + 1) - np.repeat(part.indptr[:-1], sizes[doubtful])
    if len(doubtful):
        most = np.maximum.reduceat(k * falling, part.indptr[:-1])
        surely[doubtful[costs[doubtful] <= most * margin]] = True
    return np.flatnonzero(surely)


def _choose(device: str, matrix: csc_array, scored: csc_array) -> str:
    m, width = scored.shape
    if m * matrix.shape[1] // 8 > MOST_DENSE_BYTES:
        return "rounds"
    if device == "cpu":
        return "rows"
    return "rounds" if scored.nnz < SPARSE * m * width else "words"


def _cheapest(matrix: csc_array, costs: np.ndarray) -> np.ndarray:
    cheapest = np.full(matrix.shape[0], np.inf)
    np.minimum.at(cheapest, matrix.indices, np.repeat(costs, np.diff(matrix.indptr)))
    return cheapest


def _rows(scored: csc_array, elements: int, width: int) -> Any:
    """Their type is the smallest that holds any gain."""
    rows = np.zeros((elements, width), np.min_scalar_type(np.diff(scored.indptr).max()))
    planes, columns = np.divmod(_owners(scored), width)
    places = scored.indices.astype(np.intp) * width + columns
    np.add.at(rows.reshape(-1), places, (1 << planes).astype(rows.dtype))
    return rows


def _owners(matrix: csc_array) -> np.ndarray:
    return np.repeat(np.arange(matrix.shape[1], dtype=np.int32), np.diff(matrix.indptr))


def _words(matrix: csc_array, sets: int, elements: int) -> Any:
    words = np.zeros((sets, elements // 32), np.uint32)
    places = _owners(matrix).astype(np.intp) * words.shape[1] + (matrix.indices >> 5)
    bits = np.uint32(2**31) >> (matrix.indices & 31).astype(np.uint32)
    np.add.at(words.reshape(-1), places, bits)
    return words
