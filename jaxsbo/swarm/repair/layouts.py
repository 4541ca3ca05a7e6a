"""Lays a problem out for the repair kernel that suits its shape and the device."""

from typing import Any

import numpy as np
from scipy.sparse import csc_array

from jaxsbo.engine.native import VECTOR
from jaxsbo.engine.shapes import pad, padded_sizes
from jaxsbo.swarm.repair import ratios, shortlists
from jaxsbo.swarm.repair.greedy import Rounds, Tables
from jaxsbo.swarm.repair.picks import Candidates
from jaxsbo.swarm.repair.products import FEWEST_TO_NARROW, Products
from jaxsbo.swarm.repair.pruning import DropOrder
from jaxsbo.swarm.repair.rows import Rows, Tier
from jaxsbo.swarm.repair.shortlists import owners
from jaxsbo.swarm.repair.sparse import Nonzeros

MOST_DENSE_BYTES = 2**27
# Past either, a GPU does less work in sparse rounds than in products.
MOST_PRODUCT_BYTES, MOST_SETS_TO_COVER = 2**26, 600
FEWEST_IN_COLUMNS = 300
WIDE = 600  # Rows of more sets are packed eight to a byte, to stay in the processor's cache.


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
    builder = _Builder(matrix, costs, cheapest, *_word_sizes(matrix.shape[0], layout))
    arrays: Rows | Products | Rounds
    if layout == "rows":
        least_saving: Any = np.float64((totals == np.floor(totals)).all())
        arrays = Rows(*builder.words(), builder.tiers(pickable, totals), least_saving)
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
        return tables._replace(drop_order=DropOrder.of(tables.costs), nonzeros=nonzeros)  # type: ignore[arg-type]
    return tables._replace(nonzeros=nonzeros_of(matrix)) if callable(repair) else tables


def nonzeros_of(matrix: csc_array) -> Nonzeros:
    """Without padding."""
    arrays: Any = matrix.indices.astype(np.int32), owners(matrix), np.ones(matrix.shape[0], bool)
    return Nonzeros(*arrays)


def padded_nonzeros(matrix: csc_array, elements: int, sets: int) -> Nonzeros:
    """For so many elements and sets. The padding puts the last element in the last set."""
    room, needed = _room(matrix.nnz), pad(np.ones(matrix.shape[0]), elements, 0, bool)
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


def _word_sizes(elements: int, layout: str) -> tuple[int, int]:
    """The bits in a word, and what the number of elements is padded to a multiple of.

    A CPU does best with a few words in registers, or with enough for vector instructions.
    """
    if layout != "rows":
        return 32, 128
    if elements < 512:
        return 64, 256
    bits = min(64, 2 ** (elements // VECTOR).bit_length())
    return bits, bits * VECTOR


class _Builder:
    def __init__(
        self, matrix: csc_array, costs: np.ndarray, cheapest: np.ndarray, bits: int, step: int
    ) -> None:
        self.matrix, self.costs, self.sizes = matrix, costs, np.diff(matrix.indptr)
        self.bits = bits
        needs = (matrix.shape[0] + 1, step, 1.0), (matrix.shape[1] + 1, VECTOR, 1.1)
        self.elements, self.sets = padded_sizes(f"tables {bits} {step}", *needs)
        # No pick has a lower ratio: an uncovered element's cheapest set has at least this.
        self.floor = 1 / max(cheapest.max(), 1e-100)

    def words(self) -> tuple[Any, Any]:
        word = np.dtype(f"uint{self.bits}")

        def pack(matrix: csc_array, sets: int) -> np.ndarray:
            words = np.zeros((sets, self.elements // self.bits), word)
            places = owners(matrix).astype(np.intp) * words.shape[1] + matrix.indices // self.bits
            bits = 1 << (matrix.indices % self.bits).astype(word)
            np.add.at(words.reshape(-1), places, bits)
            return words

        everything = csc_array(np.ones((self.matrix.shape[0], 1), bool))
        return pack(self.matrix, self.sets), pack(everything, 1)[0]

    def scoring(self, sets: np.ndarray, may_pack: bool = True) -> tuple[Any, Any]:
        """The sets, padded, and their order."""
        width = _width(len(sets))
        order = self._order(self.costs[sets], self.sizes[sets], width, may_pack)
        return pad(sets, width, self.sets - 1), order

    def _order(
        self, costs: np.ndarray, sizes: np.ndarray, width: int, may_pack: bool = True
    ) -> Any:
        packed = ratios.pack(costs, sizes, width, self.floor) if may_pack else None
        return packed or ratios.rank(costs, sizes, width, _room(int(sizes.sum()) + len(costs)))

    def _folded(self, inside: np.ndarray) -> tuple[Any, Any, int]:
        """The sets in their places, their order, and the width of a row."""
        costs, counting = self.costs[inside], np.arange(len(inside))
        is_new = np.concatenate([[True], costs[1:] != costs[:-1]])
        planes = (counting - np.maximum.accumulate(counting * is_new)) % 8
        heads = np.flatnonzero(planes == 0)
        if len(inside) < FEWEST_IN_COLUMNS or len(heads) > len(inside) / 5:
            sets, order = self.scoring(inside)
            depth = 1 if len(inside) < FEWEST_IN_COLUMNS else 8 if len(inside) > WIDE else 2
            return sets, order, len(sets) // depth
        (width,) = padded_sizes("columns", (len(heads), VECTOR, 1.0))
        sets = np.full((8, width), self.sets - 1, np.int32)
        sets[planes, np.cumsum(planes == 0) - 1] = inside
        order = self._order(costs[heads], np.maximum.reduceat(self.sizes[inside], heads), width)
        return sets.ravel(), ratios.Columns(order), width

    def tiers(self, pickable: np.ndarray, totals: np.ndarray) -> tuple[Tier, ...]:
        counts, costs = [len(pickable)], self.costs[pickable]
        if len(pickable) > 2 * WIDE:
            usual = shortlists.usual_count(self.matrix[:, pickable], costs)
            counts = [usual, *counts] if usual < 0.6 * len(pickable) else counts
        cheapest_first = pickable[np.argsort(costs, kind="stable")]
        return tuple(
            self._tier(cheapest_first[:count], cheapest_first[count:], totals) for count in counts
        )

    def _tier(self, inside: np.ndarray, outside: np.ndarray, totals: np.ndarray) -> Tier:
        sets, order, width = self._folded(np.sort(inside))
        filled = np.flatnonzero(sets != self.sets - 1)
        scored = self.matrix[:, sets[filled]]
        rows: Any = np.zeros((self.elements, width), np.uint8)
        planes, columns = np.divmod(filled[owners(scored)], width)
        places = scored.indices.astype(np.intp) * width + columns
        np.add.at(
            rows.reshape(-1), places, (1 << planes * (8 * width // len(sets))).astype(rows.dtype)
        )
        rivals: Any = shortlists.best_ratios(self.sizes[outside], totals[outside], self.elements)
        no_gain: Any = np.min_scalar_type(self.sizes[inside].max()).type(0)
        return Tier(sets, order, rows, rivals, no_gain)

    def products(self, pickable: np.ndarray, many_lanes: bool) -> Products:
        everything = self._candidates(pickable, np.full(len(pickable), -1))
        unions = shortlists.unions(self.matrix[:, pickable], self.costs[pickable], many_lanes)
        shortlist = None if unions is None else self._candidates(pickable, unions)
        return Products(*self.words(), everything, shortlist)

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
        order = row_order = self._order(costs, sizes[:count], width)
        large_first = np.argsort(sizes < 128, kind="stable")
        if sizes[large_first[width // 2]] < 128:
            high, low = np.split(matrix[large_first], 2)
            matrix, row_order = np.int8(-128) * high + low, order.for_gains_of(large_first)
        listed: Any = np.full(width, -1, np.int32)
        listed[places[is_alone]] = sets[is_alone]
        return Candidates(listed, words, order, matrix, row_order)

    def rounds(self, pickable: np.ndarray) -> Rounds:
        sets, order = self.scoring(pickable, may_pack=False)
        everything = padded_nonzeros(self.matrix, self.elements, self.sets)
        scored = padded_nonzeros(self.matrix[:, pickable], self.elements, len(sets))
        return Rounds(everything, scored, sets, order)


def _width(count: int) -> int:
    step = VECTOR * (8 if count > WIDE else 2)
    return padded_sizes(f"width {step}", (count + 1, step, 1.02))[0]


def _room(count: int) -> int:
    return padded_sizes("nonzeros", (count, 1024, 1.1))[0]
