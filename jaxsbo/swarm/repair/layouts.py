"""Lays a problem out for the repair kernel that suits its shape and the device."""

from typing import Any

import numpy as np
from scipy.sparse import csc_array

from jaxsbo.engine.native import VECTOR
from jaxsbo.engine.shapes import pad, padded_sizes
from jaxsbo.swarm.repair import ratios, row_tables, shortlists
from jaxsbo.swarm.repair.gains import dealt
from jaxsbo.swarm.repair.greedy import Rounds, Tables
from jaxsbo.swarm.repair.picks import Candidates
from jaxsbo.swarm.repair.products import FEWEST_TO_NARROW, Products
from jaxsbo.swarm.repair.pruning import DropOrder
from jaxsbo.swarm.repair.ratios import nonzeros_room
from jaxsbo.swarm.repair.rows import Rows
from jaxsbo.swarm.repair.shortlists import owners
from jaxsbo.swarm.repair.sparse import Nonzeros

MOST_DENSE_BYTES = 2**27
# Past either, a GPU does less work in sparse rounds than in products.
MOST_PRODUCT_BYTES, MOST_SETS_TO_COVER = 2**26, 600


def lay_out(
    matrix: csc_array,
    costs: np.ndarray,
    totals: np.ndarray,
    layout: str,
    lanes: int = 1,
    repair: Any = "greedy",
) -> Tables:
    """Tables in the layout "rows", "products" or "rounds", or the best one for a "cpu" or "gpu".

    `costs` orders the greedy's picks. `totals` holds the same costs in the unit in which birds
    add them up. `lanes` is about how many birds will be repaired at once. `repair` is `solve`'s.
    """
    cheapest = shortlists.cheapest_costs(matrix, costs)
    pickable = shortlists.pickable_sets(matrix, costs, cheapest)
    if layout in ("cpu", "gpu"):
        layout = _choose(layout, matrix, pickable)
    builder = _Builder(matrix, costs, cheapest, layout)
    arrays: Rows | Products | Rounds
    if layout == "rows":
        shuffled = row_tables.shuffled(matrix)
        given = shuffled, costs, totals, pickable, builder.floor
        arrays = row_tables.rows_for(*given, *builder.words(shuffled, dealt(matrix.shape[0])))
    elif layout == "products":
        arrays = builder.products(pickable, lanes >= FEWEST_TO_NARROW)
    else:
        arrays = builder.rounds(pickable)
    n_sets: Any = np.int32(matrix.shape[1])
    tables = Tables(n_sets, pad(totals, builder.sets, 0, float), arrays)
    if repair == "prune":
        nonzeros = (
            None if layout == "rows" else padded_nonzeros(matrix, builder.elements, builder.sets)
        )
        return tables._replace(drop_order=DropOrder.of(totals, builder.sets), nonzeros=nonzeros)
    return tables._replace(nonzeros=nonzeros_of(matrix)) if callable(repair) else tables


def nonzeros_of(matrix: csc_array) -> Nonzeros:
    """Without padding."""
    arrays: Any = matrix.indices.astype(np.int32), owners(matrix), np.ones(matrix.shape[0], bool)
    return Nonzeros(*arrays)


def padded_nonzeros(matrix: csc_array, elements: int, sets: int) -> Nonzeros:
    """For so many elements and sets. The padding puts the last element in the last set."""
    room, needed = nonzeros_room(matrix.nnz), pad(np.ones(matrix.shape[0]), elements, 0, bool)
    return Nonzeros(
        pad(matrix.indices, room, elements - 1), pad(owners(matrix), room, sets - 1), needed
    )


def _choose(device: str, matrix: csc_array, pickable: np.ndarray) -> str:
    m, n = matrix.shape
    if m * n // 8 > MOST_DENSE_BYTES:
        return "rounds"
    if device == "cpu":
        return "rows"
    is_sparse = np.diff(matrix.indptr)[pickable].mean() * MOST_SETS_TO_COVER < m
    return "rounds" if is_sparse or m * len(pickable) > MOST_PRODUCT_BYTES else "products"


class _Builder:
    def __init__(
        self, matrix: csc_array, costs: np.ndarray, cheapest: np.ndarray, layout: str
    ) -> None:
        self.matrix, self.costs, self.sizes = matrix, costs, np.diff(matrix.indptr)
        elements, sets = matrix.shape[0] + 1, matrix.shape[1] + 1
        if layout == "rows":
            self.elements, self.sets = row_tables.padded_shape(elements, sets)
        else:
            needs = (elements, 128, 1.0), (sets, VECTOR, 1.1)
            self.elements, self.sets = padded_sizes("tables", *needs)
        # No pick has a lower ratio: an uncovered element's cheapest set has at least this.
        self.floor = 1 / max(cheapest.max(), 1e-100)

    def words(self, matrix: csc_array, places: np.ndarray) -> tuple[Any, Any]:
        """Each set's elements, and all of them, as bits at these places."""
        word, bit = places // 32, 1 << (places % 32).astype(np.uint32)

        def pack(matrix: csc_array, sets: int) -> np.ndarray:
            words = np.zeros((sets, self.elements // 32), np.uint32)
            firsts = owners(matrix).astype(np.intp) * words.shape[1]
            np.add.at(words.reshape(-1), firsts + word[matrix.indices], bit[matrix.indices])
            return words

        everything = csc_array(np.ones((self.matrix.shape[0], 1), bool))
        return pack(matrix, self.sets), pack(everything, 1)[0]

    def products(self, pickable: np.ndarray, many_lanes: bool) -> Products:
        everything = self._candidates(pickable, np.full(len(pickable), -1))
        unions = shortlists.unions(self.matrix[:, pickable], self.costs[pickable], many_lanes)
        shortlist = None if unions is None else self._candidates(pickable, unions)
        words = self.words(self.matrix, np.arange(self.matrix.shape[0]))
        return Products(*words, everything, shortlist)

    def _candidates(self, sets: np.ndarray, unions: np.ndarray) -> Candidates:
        """`unions` numbers the one that each set is merged into, or is -1."""
        is_alone, firsts = unions < 0, np.full(unions.max() + 2, len(sets))
        np.minimum.at(firsts, unions, np.arange(len(sets)))
        places = np.unique(
            np.where(is_alone, np.arange(len(sets)), firsts[unions]), return_inverse=True
        )[1]
        count, part = int(places.max()) + 1, self.matrix[:, sets]
        (width,) = padded_sizes("pickable" if is_alone.all() else "shortlist", (count, 64, 1.0))
        matrix: Any = np.zeros((width, self.elements), np.int8)
        matrix[places[owners(part)], part.indices] = 1
        words: Any = np.packbits(matrix, 1, "little").view("<u4")
        sizes, costs = np.bitwise_count(words).sum(1, dtype=int), np.full(count, np.inf)
        np.minimum.at(costs, places, self.costs[sets])
        order = row_order = ratios.order_for(costs, sizes[:count], width, self.floor)
        large_first = np.argsort(sizes < 128, kind="stable")
        if sizes[large_first[width // 2]] < 128:
            high, low = np.split(matrix[large_first], 2)
            matrix, row_order = np.int8(-128) * high + low, order.for_gains_of(large_first)
        listed: Any = np.full(width, -1, np.int32)
        listed[places[is_alone]] = sets[is_alone]
        return Candidates(listed, words, order, matrix, row_order)

    def rounds(self, pickable: np.ndarray) -> Rounds:
        (width,) = padded_sizes("width", (len(pickable) + 1, 8 * VECTOR, 1.02))
        sets = pad(pickable, width, self.sets - 1)
        order = ratios.rank(self.costs[pickable], self.sizes[pickable], width)
        everything = padded_nonzeros(self.matrix, self.elements, self.sets)
        scored = padded_nonzeros(self.matrix[:, pickable], self.elements, len(sets))
        return Rounds(everything, scored, sets, order)
