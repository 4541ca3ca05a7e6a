"""Lays a problem out as `Rows`, in shapes that many problems share.

A core's loops skip padded sets and padded blocks of rivals. So there is one smallest shape, which
holds problems of up to 2,047 elements and 10,239 sets, and a method compiles once for all of them.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array

from jaxsbo.engine.native import VECTOR
from jaxsbo.engine.shapes import pad, padded_sizes
from jaxsbo.swarm.repair import ratios, shortlists
from jaxsbo.swarm.repair.gains import SPAN
from jaxsbo.swarm.repair.ratios import PLANES
from jaxsbo.swarm.repair.rows import Rivals, Rows, Scored

LEAST_ELEMENTS, LEAST_SETS, LEAST_RIVAL_BLOCKS = 32 * VECTOR, 10_240, 3
RIVAL_WIDTH = (
    4 * VECTOR
)  # Narrower blocks repeat more work, and wider ones can less often be skipped.
MOST_LIKELY_SHARE = 0.6  # of the pickable sets; with more, counting rivals apart saves nothing
FEWEST_IN_A_COLUMN = 5  # on average, for the shared keys to pay for the empty places


def padded_shape(elements: int, sets: int) -> tuple[int, int]:
    """The room for so many elements and sets."""
    room = _at_least(LEAST_ELEMENTS, "elements", elements, LEAST_ELEMENTS, 1.0)
    return room, _at_least(LEAST_SETS, "sets", sets, 8 * VECTOR, 1.1)


def shuffled(matrix: csc_array) -> csc_array:
    """With each span's elements in a random order, lest a pattern crowd them into few words."""
    elements = np.arange(matrix.shape[0])
    order = np.lexsort((np.random.default_rng(0).random(len(elements)), elements // SPAN))
    indices = order.astype(matrix.indices.dtype)[matrix.indices]
    return csc_array((matrix.data, indices, matrix.indptr), matrix.shape)


def rows_for(
    matrix: csc_array,
    costs: np.ndarray,
    totals: np.ndarray,
    pickable: np.ndarray,
    floor: float,
    words: Any,
    universe: Any,
) -> Rows:
    """No pick has a ratio under `floor`. `words` and `universe` are padded already."""
    sizes, elements = np.diff(matrix.indptr), 8 * universe.nbytes
    columns = _places_in_columns(costs[pickable]).columns
    in_columns = columns <= max(VECTOR, len(pickable) / FEWEST_IN_A_COLUMN)
    scoring = _Scoring(matrix, costs, floor, in_columns, elements, len(words) - 1)
    likely, outside = scoring.split(pickable)
    width = scoring.columns(likely)
    width = VECTOR if width <= VECTOR else padded_sizes("columns", (width, VECTOR, 1.0))[0]
    is_smallest = (width, elements) == (VECTOR, LEAST_ELEMENTS)
    rivals = scoring.rivals(outside) if len(outside) or is_smallest else None
    no_gain: Any = np.min_scalar_type(sizes[pickable].max()).type(0)
    least_saving: Any = np.float64((totals == np.floor(totals)).all())
    return Rows(words, universe, scoring.scored(likely, 1, width), rivals, no_gain, least_saving)


class _Places(NamedTuple):
    """Of some sets in the order of their indices."""

    plane: np.ndarray
    column: np.ndarray  # counted through all blocks

    @property
    def columns(self) -> int:
        return int(self.column.max(initial=-1)) + 1


def _places_in_columns(costs: np.ndarray) -> _Places:
    """A column holds consecutive sets of one cost."""
    counting, is_new = np.arange(len(costs)), np.diff(costs, prepend=-1) != 0
    planes = (counting - np.maximum.accumulate(counting * is_new)) % PLANES
    return _Places(planes, np.cumsum(planes == 0) - 1)


class _Scoring(NamedTuple):
    matrix: csc_array
    costs: np.ndarray
    floor: float
    in_columns: bool
    elements: int
    nothing: int  # the set that pads

    def columns(self, sets: np.ndarray) -> int:
        if self.in_columns:
            return _places_in_columns(self.costs[sets]).columns
        return -(-len(sets) // PLANES)

    def split(self, pickable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The likely sets, which are the cheapest that fill their width, and the rivals."""
        costs, count = self.costs[pickable], len(pickable)
        if self.columns(pickable) > VECTOR:
            count = shortlists.likely_count(self.matrix[:, pickable], costs)
        if count > max(MOST_LIKELY_SHARE * len(pickable), PLANES * VECTOR) or count == len(
            pickable
        ):
            return pickable, pickable[:0]
        cheapest_first = pickable[np.argsort(costs, kind="stable")]
        width = VECTOR * max(1, round(self.columns(np.sort(cheapest_first[:count])) / VECTOR))
        count = min(len(pickable), PLANES * width)
        while (excess := self.columns(np.sort(cheapest_first[:count])) - width) > 0:
            count -= excess
        return np.sort(cheapest_first[:count]), np.sort(cheapest_first[count:])

    def rivals(self, sets: np.ndarray) -> Rivals:
        blocks, sizes = -(-self.columns(sets) // RIVAL_WIDTH), np.diff(self.matrix.indptr)
        room = LEAST_RIVAL_BLOCKS if self.elements == LEAST_ELEMENTS else 1
        room = _at_least(room, "rivals", blocks, 1, 1.1)
        scored = self.scored(sets, room, RIVAL_WIDTH)
        ceilings: Any = np.full((room + 1, self.elements), -1.0)
        for block in reversed(range(blocks)):
            own = np.setdiff1d(scored.sets.reshape(room, -1)[block], self.nothing)
            best = shortlists.best_ratios(sizes[own], self.costs[own], self.elements)
            ceilings[block] = np.maximum(ceilings[block + 1], best)
        return Rivals(scored, ceilings, pad(self.costs, self.nothing + 1, 1, float))

    def scored(self, sets: np.ndarray, room: int, width: int) -> Scored:
        """The sets in blocks of this width, with `room` for so many."""
        part, costs = self.matrix[:, sets], self.costs[sets]
        sizes, shape = np.diff(part.indptr), (room, PLANES, width)
        if self.in_columns:
            planes, counted = _places_in_columns(costs)
            blocks, columns = np.divmod(counted, width)
            heads = np.flatnonzero(planes == 0)
            costs, sizes = costs[heads], np.maximum.reduceat(sizes, heads)
        else:
            blocks, planes, columns = np.unravel_index(np.arange(len(sets)), shape)
        placed: Any = np.full(shape, self.nothing, np.int32)
        placed[blocks, planes, columns] = sets
        # Two sets to a byte are quicker to add up, but only small rows then stay in the cache.
        depth = 2 if (width, self.elements) == (VECTOR, LEAST_ELEMENTS) else PLANES
        fields, parts = np.divmod(planes, PLANES // depth)
        size, owners = width * PLANES // depth, shortlists.owners(part)
        rows: Any = np.zeros((room, self.elements, size), np.uint8)
        firsts = blocks * self.elements * size + parts * width + columns
        places = firsts[owners] + part.indices.astype(np.intp) * size
        np.add.at(rows.reshape(-1), places, (1 << fields * (8 // depth)).astype(np.uint8)[owners])
        if not len(sets):  # Any order will do, if it is of the usual kind.
            costs, sizes = np.ones(1), np.ones(1, int)
        keys = room * width * (1 if self.in_columns else PLANES)
        order: Any = ratios.order_for(costs, sizes, keys, self.floor)
        return Scored(placed.ravel(), ratios.Columns(order) if self.in_columns else order, rows)


def _at_least(least: int, kind: str, count: int, step: int, spare: float) -> int:
    return least if count <= least else padded_sizes(kind, (count, step, spare))[0]
