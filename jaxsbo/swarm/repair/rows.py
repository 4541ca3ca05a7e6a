"""Greedy repair for a CPU core: one pick at a time, with every set's gain kept up to date.

Each element has a dense row that marks its sets. Gains start as the sum of the uncovered elements'
rows, and lose the rows of those that a pick covers.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsbo.engine.native import VECTOR, at, fused, loop, put, stored, window
from jaxsbo.swarm.repair.ratios import Columns, Packed, Ranked, winner
from jaxsbo.swarm.repair.words import lowest, with_bit, without_padding

ROWS_AT_FIRST, ROWS_AFTER_A_PICK = 12, 3  # in one pass over the gains


class Tier(NamedTuple):
    """Sets whose gains are kept, as 1, 2 or 8 *planes*, each as wide as a row."""

    sets: Array  # plane after plane
    order: Packed | Ranked | Columns
    rows: Array  # [element, column]: a byte has a field for each plane, 1 if the set has it
    rivals: Array  # for each number of uncovered elements, the best ratio outside the tier
    no_gain: Array  # 0, in a type that holds the largest gain


class Rows(NamedTuple):
    """The last tier has all pickable sets; one before it has only the cheapest."""

    words: Array  # [set, word]
    universe: Array  # [word]
    tiers: tuple[Tier, ...]
    least_saving: Array  # of a cheaper cover: 1 if costs are whole, and 0 otherwise


class Partial(NamedTuple):
    """A cover in the making."""

    bits: Array
    cost: Array
    uncovered: Array  # [word]
    left: Array  # their number


def repair_by_rows(
    layout: Rows, costs: Array, bits: Array, covered: Array, cost: Array, limit: Array
) -> tuple[Array, Array]:
    """Complete bits that cover the words `covered` at `cost`, and return them with their new cost.

    It gives up once the cost must reach `limit`, for a cover that would be turned down anyway.
    """
    nothing, most = len(costs) - 1, limit * (1 + 1e-9) - layout.least_saving

    def pick_from(tier: Tier, cover: Partial) -> Partial:
        """A tier's winner is the greedy's if it beats what any set outside could gain."""

        def pick(carry: tuple) -> tuple:
            (bits, cost, uncovered, left), gains, newly, wins = carry
            gains = _spread(tier.rows, gains, newly, lax.sub, ROWS_AFTER_A_PICK)
            best, gain = winner(tier.order, gains)
            chosen = at(tier.sets, best)
            if tier is not layout.tiers[-1]:
                wins = gain.astype(cost.dtype) > at(tier.rivals, left) * at(costs, chosen)
                chosen, gain = jnp.where(wins, chosen, nothing), jnp.where(wins, gain, 0)
            bits, cost = with_bit(bits, chosen), cost + at(costs, chosen)
            # No later pick covers an element for less than this one did.
            is_lost = (left - gain) * at(costs, chosen) > (most - cost) * gain
            cost = jnp.where(is_lost, limit, cost)
            newly = uncovered & at(layout.words, chosen)
            return Partial(bits, cost, uncovered ^ newly, left - gain), gains, newly, wins

        def goes_on(cover: Partial) -> Array:
            return (cover.cost < limit) & (cover.left > 0)

        def all_picks(_: Array, cover: Partial) -> Partial:
            width = tier.rows.shape[1]
            gains = [jnp.full(width, tier.no_gain)] * (len(tier.sets) // width)
            gains = _spread(tier.rows, gains, cover.uncovered, lax.add, ROWS_AT_FIRST)
            carry = cover, gains, jnp.zeros_like(cover.uncovered), True
            return lax.while_loop(lambda carry: goes_on(carry[0]) & carry[-1], pick, carry)[0]

        return loop(0, goes_on(cover), all_picks, cover)

    uncovered = layout.universe & ~covered
    left = lax.population_count(uncovered).astype(jnp.int32).sum(dtype=jnp.int32)
    cover = Partial(bits, cost, uncovered, left)
    for tier in layout.tiers:
        cover = pick_from(tier, cover)
    return without_padding(cover.bits), cover.cost


def _spread(
    rows: Array, gains: list[Array], words: Array, apply: Callable, at_once: int
) -> list[Array]:
    """Add or subtract the rows of the elements in `words`, `at_once` in each pass over `gains`."""
    size, span = jnp.iinfo(words.dtype).bits, min(VECTOR, len(words))
    blocks = len(words) // span

    def one_block(index: Any, gains: list[Array]) -> list[Array]:
        def next_element(marks: Array, block: Array, place: Array, word: Array) -> tuple:
            """`marks` has a bit for each word still to do. There is no branch to mispredict.

            Without marks the element lies past the block. The very last row is empty.
            """
            element = (index * span + place) * size + lowest(word)
            element = jnp.where(marks, element, len(rows)) if blocks > 1 else element
            word &= word - 1
            return element, marks & marks - (word == 0).astype(marks.dtype), put(block, place, word)

        def some(carry: tuple) -> tuple:
            (gains, marks, block), found = carry, []
            for _ in range(at_once):  # As separate calls, or XLA repeats each step in all later.
                place = fused(lowest, marks)
                element, marks, block = fused(
                    next_element, marks, block, place, fused(at, block, place)
                )
                found.append(at(rows, element))
            counts = _counts(found, 8 // len(gains))
            changed = [apply(x, n.astype(x.dtype)) for x, n in zip(gains, counts, strict=True)]
            return changed, marks, block

        block = window(words, index * span, span)
        marks = jnp.where(block, 1 << jnp.arange(span, dtype=jnp.uint64), 0).sum()
        return lax.while_loop(lambda carry: carry[1] != 0, some, (gains, marks, block))[0]

    return loop(0, blocks, one_block, gains) if blocks > 1 else one_block(0, gains)


def _counts(rows: list[Array], bits: int, most: int = 1) -> list[Array]:
    """The sum of up to 255 rows for each plane, from fields of `bits` that hold at most `most`.

    As many rows as cannot overflow are added whole. Then odd and even fields part, to have room.
    """
    group = (2**bits - 1) // most
    sums = [reduce(lax.add, rows[first : first + group]) for first in range(0, len(rows), group)]
    if bits == 8:
        return sums
    if len(sums) < len(rows):
        sums = list(map(stored, sums))
    mask = np.uint8(255 // (2**bits + 1))
    halves = (_counts([x >> k & mask for x in sums], 2 * bits, most * group) for k in (0, bits))
    return [plane for pair in zip(*halves, strict=True) for plane in pair]
