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

from jaxsbo.engine.native import at, stored
from jaxsbo.swarm.repair.gains import spread
from jaxsbo.swarm.repair.private import PrivateSums, no_sums, sums_for, without_private
from jaxsbo.swarm.repair.ratios import Columns, Packed, Ranked, winner
from jaxsbo.swarm.repair.words import bit_count, with_bit, without_padding

# The rows in a pass, by the sets in a byte. Rows of two are short, so empty ones cost little.
AT_FIRST, AFTER_A_PICK = {2: 15, 8: 12}, {2: 9, 8: 6}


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


class Begun(NamedTuple):
    """The sets that a bird has chosen."""

    bits: Array
    cost: Array
    covered: Array  # [word]
    gains: list[Array]  # of the uncovered elements that are in `PrivateSums`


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
    layout: Rows, costs: Array, begun: Begun, limit: Array, sums: PrivateSums | None
) -> tuple[Array, Array]:
    """Complete a bird's sets to a cover, and return its bits and its cost.

    It gives up once the cost must reach `limit`, for a cover that would be turned down anyway.
    """
    rivals, most = layout.rivals, limit * (1 + 1e-9) - layout.least_saving
    likely_row, pace = partial(_row, layout.likely, 0), AFTER_A_PICK[layout.likely.depth]

    def is_last(cover: Partial, offer: Offer) -> Array:
        """Whether the repair ends with this pick, in a cover or at the limit."""
        price, left = at(costs, offer.set), cover.left - offer.gain
        # No later pick covers an element for less than this one does.
        return (left <= 0) | (left * price > (most - cover.cost - price) * offer.gain)

    def pick(rival: Offer, carry: tuple) -> tuple:
        """Take the offer, and find the best likely set for the next pick."""
        cover, gains, offer, _ = carry
        newly = stored(cover.uncovered & at(layout.words, offer.set))
        cost = cover.cost + at(costs, offer.set)
        bits, count = with_bit(cover.bits, offer.set), offer.gain
        cover = Partial(bits, cost, cover.uncovered ^ newly, cover.left - count)
        if sums:
            gains, newly, count = without_private(sums, gains, offer.set, newly, count)
        gains = spread(likely_row, gains, newly, count, lax.sub, pace)
        offer, is_sure = _best(layout, layout.likely, 0, gains), jnp.bool(True)
        if rivals:
            is_sure = offer.beats(rival) | (offer.ratio > _ceiling(rivals, 0, cover.left))
        return cover, gains, offer, is_sure

    def picks(carry: tuple) -> tuple:
        """Pick likely sets while they are sure to be the best. Then ask the rivals."""
        cover, gains, offer, rival = carry
        cover, gains, offer, is_sure = lax.while_loop(
            lambda state: state[3] & ~is_last(state[0], state[2]),
            partial(pick, rival),
            (cover, gains, offer, jnp.bool(True)),
        )
        if rivals:
            rival = _best_rival(layout, rivals, cover, jnp.where(is_sure, jnp.inf, offer.ratio))
            offer = jax.tree.map(partial(jnp.where, is_sure | offer.beats(rival)), offer, rival)
        return cover, gains, offer, rival

    uncovered = layout.universe & ~begun.covered
    cover = Partial(begun.bits, begun.cost, uncovered, bit_count(uncovered))
    rest = uncovered & ~sums.covered if sums else uncovered
    gains = spread(
        likely_row, begun.gains, rest, bit_count(rest), lax.add, AT_FIRST[layout.likely.depth]
    )
    nothing = Offer(jnp.int32(len(costs) - 1), jnp.int32(0), jnp.float64(0))
    carry = cover, gains, nothing, _no_offer(jnp.inf)
    if rivals:
        cover, _, last, _ = lax.while_loop(lambda c: ~is_last(c[0], c[2]), picks, carry)
    else:
        cover, _, last, _ = picks(carry)
    cost = jnp.where(cover.left > last.gain, limit, cover.cost + at(costs, last.set))
    return without_padding(with_bit(cover.bits, last.set)), cost


def no_gains(layout: Rows, scored: Scored) -> list[Array]:
    return [jnp.full(scored.rows.shape[2], layout.no_gain)] * scored.depth


def first_sums(layout: Rows) -> PrivateSums:
    return no_sums(layout.words, no_gains(layout, layout.likely))


def renewed(layout: Rows, sums: PrivateSums, cover: Array, n_sets: Array) -> PrivateSums:
    return sums_for(cover, n_sets, layout.words, partial(_row, layout.likely, 0), sums)


def _row(scored: Scored, block: Array | int, element: Array) -> Array:
    where = jnp.asarray(block).astype(jnp.uint32), element, np.uint32(0)
    return lax.dynamic_slice(scored.rows, where, (1, 1, scored.rows.shape[2])).ravel()


def _gains(layout: Rows, scored: Scored, block: Array | int, cover: Partial) -> list[Array]:
    row, pace = partial(_row, scored, block), AT_FIRST[scored.depth]
    return spread(row, no_gains(layout, scored), cover.uncovered, cover.left, lax.add, pace)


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
        offer = _best(layout, rivals.scored, block, _gains(layout, rivals.scored, block, cover))
        return block + 1, jax.tree.map(partial(jnp.where, offer.ratio > best.ratio), offer, best)

    def could_win(carry: tuple[Array, Offer]) -> Array:
        return _ceiling(rivals, carry[0], cover.left) >= jnp.maximum(to_beat, carry[1].ratio)

    block, best = lax.while_loop(could_win, one_block, (jnp.int32(0), _no_offer(0.0)))
    return best._replace(ratio=jnp.maximum(best.ratio, _ceiling(rivals, block, cover.left)))


def _no_offer(ratio: float) -> Offer:
    return Offer(jnp.int32(0), jnp.int32(0), jnp.float64(ratio))
