"""Greedy repair for a CPU core: one pick at a time, with the likely sets' gains kept up to date.

Gains start as the sum of the uncovered elements' rows, and lose the rows of those that a pick
covers. The dearer sets are *rivals*, whose gains are not kept. Gains only fall, so the best
rival's ratio bounds them all, and they are counted again only when a pick cannot beat it.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsbo.engine.native import at
from jaxsbo.swarm.repair.gains import Pace, spread
from jaxsbo.swarm.repair.ratios import Columns, Packed, Ranked, winner
from jaxsbo.swarm.repair.words import with_bit, without_padding

# By the sets in a byte. Rows of two are short, so empty ones cost little beside a step.
AT_FIRST = {2: Pace(steps=5, elements=3), 8: Pace(steps=12, elements=1)}
AFTER_A_PICK = {2: Pace(steps=3, elements=2), 8: Pace(steps=6, elements=1)}


class Scored(NamedTuple):
    """Sets that are scored a block at a time."""

    sets: Array  # block after block, each in the order of its gains
    order: Packed | Ranked | Columns
    rows: Array  # [block, element, byte]

    @property
    def depth(self) -> int:
        """The sets in a byte."""
        return len(self.sets) // (self.rows.shape[0] * self.rows.shape[2])


class Rivals(NamedTuple):
    scored: Scored
    ceilings: Array  # [block, uncovered elements]: more than any ratio from that block on
    costs: Array  # [set], as the greedy divides by them


class Rows(NamedTuple):
    words: Array  # [set, word]
    universe: Array  # [word]
    likely: Scored  # in one block
    rivals: Rivals | None
    no_gain: Array  # 0, in a type that holds the largest gain
    least_saving: Array  # of a cheaper cover: 1 if costs are whole, and 0 otherwise


class Partial(NamedTuple):
    """A cover in the making."""

    bits: Array
    cost: Array
    uncovered: Array  # [word]
    left: Array  # their number


class Offer(NamedTuple):
    """A set that might be picked."""

    set: Array
    gain: Array
    ratio: Array

    def beats(self, other: "Offer") -> Array:
        """Whether the greedy would pick this one first."""
        return (self.ratio > other.ratio) | (self.ratio == other.ratio) & (self.set < other.set)


def repair_by_rows(
    layout: Rows, costs: Array, bits: Array, covered: Array, cost: Array, limit: Array
) -> tuple[Array, Array]:
    """Complete bits that cover the words `covered` at `cost`, and return them with their new cost.

    It gives up once the cost must reach `limit`, for a cover that would be turned down anyway.
    """
    rivals, most = layout.rivals, limit * (1 + 1e-9) - layout.least_saving
    likely_row, pace = partial(_row, layout.likely, 0), AFTER_A_PICK[layout.likely.depth]

    def goes_on(cover: Partial) -> Array:
        return (cover.cost < limit) & (cover.left > 0)

    def add(cover: Partial, offer: Offer, is_taken: Array) -> tuple[Partial, Array]:
        """The cover with the set if it is taken, and the elements that it newly covers."""
        newly = jnp.where(is_taken, cover.uncovered & at(layout.words, offer.set), 0)
        chosen = jnp.where(is_taken, offer.set, len(costs) - 1)
        left, price = cover.left - jnp.where(is_taken, offer.gain, 0), at(costs, chosen)
        cost = cover.cost + price
        # No later pick covers an element for less than this one did.
        cost = jnp.where(left * price > (most - cost) * offer.gain, limit, cost)
        return Partial(with_bit(cover.bits, chosen), cost, cover.uncovered ^ newly, left), newly

    def pick(rival: Offer, carry: tuple) -> tuple:
        cover, gains, newly, *_ = carry
        gains = spread(likely_row, gains, newly, lax.sub, pace)
        offer, is_sure = _best(layout, layout.likely, 0, gains), jnp.bool(True)
        if rivals:
            is_sure = offer.beats(rival) | (offer.ratio > _ceiling(rivals, 0, cover.left))
        cover, newly = add(cover, offer, is_sure)
        return cover, gains, newly, offer, is_sure

    def picks(carry: tuple) -> tuple:
        """Pick likely sets while they are sure to be the best. Then ask the rivals."""
        cover, gains, newly, rival = carry
        cover, gains, newly, offer, _ = lax.while_loop(
            lambda state: goes_on(state[0]) & state[-1],
            partial(pick, rival),
            (cover, gains, newly, rival, jnp.bool(True)),
        )
        if rivals:
            rival = _best_rival(
                layout, rivals, cover, jnp.where(goes_on(cover), offer.ratio, jnp.inf)
            )
            cover, newly = add(cover, rival, goes_on(cover) & ~offer.beats(rival))
        return cover, gains, newly, rival

    uncovered = layout.universe & ~covered
    left = lax.population_count(uncovered).astype(jnp.int32).sum(dtype=jnp.int32)
    gains = _gains(layout, layout.likely, 0, uncovered)
    carry = (
        Partial(bits, cost, uncovered, left),
        gains,
        jnp.zeros_like(uncovered),
        _no_offer(jnp.inf),
    )
    cover = (lax.while_loop(lambda c: goes_on(c[0]), picks, carry) if rivals else picks(carry))[0]
    return without_padding(cover.bits), cover.cost


def _row(scored: Scored, block: Array | int, element: Array) -> Array:
    where = jnp.asarray(block).astype(jnp.uint32), element, np.uint32(0)
    return lax.dynamic_slice(scored.rows, where, (1, 1, scored.rows.shape[2])).ravel()


def _gains(layout: Rows, scored: Scored, block: Array | int, uncovered: Array) -> list[Array]:
    nothing = [jnp.full(scored.rows.shape[2], layout.no_gain)] * scored.depth
    return spread(partial(_row, scored, block), nothing, uncovered, lax.add, AT_FIRST[scored.depth])


def _best(layout: Rows, scored: Scored, block: Array | int, gains: list[Array]) -> Offer:
    place, gain = winner(scored.order, gains, block)
    best = at(scored.sets, block * len(gains) * len(gains[0]) + place)
    cost = at(layout.rivals.costs, best) if layout.rivals else 1.0
    return Offer(best, gain, gain.astype(float) / cost)


def _ceiling(rivals: Rivals, block: Array | int, left: Array) -> Array:
    where = [jnp.asarray(index).astype(jnp.uint32) for index in (block, left)]
    return lax.dynamic_slice(rivals.ceilings, where, (1, 1)).reshape(())


def _best_rival(layout: Rows, rivals: Rivals, cover: Partial, to_beat: Array) -> Offer:
    """The best rival's offer. Blocks that cannot reach `to_beat` are not counted, and then the
    offer's ratio may be raised to their ceiling."""

    def one_block(carry: tuple[Array, Offer]) -> tuple[Array, Offer]:
        block, best = carry
        offer = _best(
            layout, rivals.scored, block, _gains(layout, rivals.scored, block, cover.uncovered)
        )
        return block + 1, jax.tree.map(partial(jnp.where, offer.ratio > best.ratio), offer, best)

    def could_win(carry: tuple[Array, Offer]) -> Array:
        return _ceiling(rivals, carry[0], cover.left) >= jnp.maximum(to_beat, carry[1].ratio)

    block, best = lax.while_loop(could_win, one_block, (jnp.int32(0), _no_offer(0.0)))
    return best._replace(ratio=jnp.maximum(best.ratio, _ceiling(rivals, block, cover.left)))


def _no_offer(ratio: float) -> Offer:
    return Offer(jnp.int32(0), jnp.int32(0), jnp.float64(ratio))
