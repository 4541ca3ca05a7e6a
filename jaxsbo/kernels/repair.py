"""Greedy repair in three layouts. Each gives exactly the one-at-a-time greedy's cover.

All of them score only `Tables.pickable`, the sets that the greedy could ever pick. Element e is
bit 31 − e % 32 of word e // 32, so that counting leading zeros finds the first one.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsbo.kernels.native import at, loop, put, take
from jaxsbo.kernels.ratios import Packed, Ranked, winner

PICKS_PER_TEST = 4  # A GPU waits for the host at each test of a loop's condition.


class Rows(NamedTuple):
    """For CPUs: gains are kept, and change by one dense row for each element."""

    words: Array  # [set, word]
    universe: Array  # [word]
    rows: Array  # [element, w]: bit k of byte b is pickable set k·w + b


class Words(NamedTuple):
    """For dense problems on GPUs: each pick counts all gains afresh, 32 elements at a time."""

    words: Array
    universe: Array


class Rounds(NamedTuple):
    """For sparse or huge problems: many picks in a round, each of three sparse products."""

    needed: Array  # [element], False for padding
    elements: Array  # with `sets`, every nonzero
    sets: Array
    scored_elements: Array  # with `scored`, the nonzeros of the pickable sets
    scored: Array


class Tables(NamedTuple):
    """A problem as arrays. The last set is always padding: it is empty and costs nothing."""

    n_sets: Array
    costs: Array
    pickable: Array
    order: Packed | Ranked
    layout: Rows | Words | Rounds


def repair(tables: Tables, bits: Array) -> Array:
    """Complete one bird's bits to a cover, with whole-array operations that suit `vmap`."""
    layout = tables.layout
    if isinstance(layout, Rounds):
        return _by_rounds(tables, layout, bits)
    words = take(layout.words, tables.pickable)
    kept = jnp.where(bits[:, None] > 0, layout.words, 0)
    uncovered = layout.universe & ~lax.reduce(kept, np.uint32(0), lax.bitwise_or, (0,))

    def pick(_: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        picked, uncovered = carry
        gains = lax.population_count(words & uncovered[None]).sum(1, dtype=jnp.uint32)
        best = winner(tables.order, gains)
        return picked | (jnp.arange(len(words)) == best) & (gains > 0), uncovered & ~at(words, best)

    picked, _ = lax.while_loop(
        lambda carry: carry[1].any(),
        lambda carry: lax.fori_loop(0, PICKS_PER_TEST, pick, carry, unroll=True),
        (jnp.zeros(len(words), bool), uncovered),
    )
    return bits.at[tables.pickable].max(picked.astype(bits.dtype))


def _by_rounds(tables: Tables, layout: Rounds, bits: Array) -> Array:
    """A set that beats all with which it shares an uncovered element keeps its gain until its
    turn comes, so it will be picked. Each round picks all such sets."""
    elements, scored, width = layout.scored_elements, layout.scored, len(tables.pickable)

    def by_element(values: Array, owners: Array = elements) -> Array:
        return jnp.zeros(len(layout.needed), values.dtype).at[owners].max(values)

    def count(marks: Array) -> Array:
        return jax.ops.segment_sum(marks.astype(jnp.int32), scored, width, indices_are_sorted=True)

    def one_round(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        picked, uncovered = carry
        live = take(uncovered, elements)
        gains = count(live)
        keys = take(tables.order.keys(gains), scored)
        wins = (gains > 0) & (count(live & (take(by_element(keys), elements) == keys)) == gains)
        return picked | wins, uncovered & ~by_element(take(wins, scored))

    uncovered = layout.needed & ~by_element(take(bits, layout.sets) > 0, layout.elements)
    picked, _ = lax.while_loop(lambda c: c[1].any(), one_round, (jnp.zeros(width, bool), uncovered))
    return bits.at[tables.pickable].max(picked.astype(bits.dtype))


def repair_by_rows(
    tables: Tables, bits: Array, covered: Array, cost: Array, limit: Array
) -> tuple[Array, Array]:
    """Complete bits that cover the words `covered` at `cost`, and return them with their new cost.

    It gives up once the cost reaches `limit`, for a cover that would be turned down anyway.
    """
    layout = tables.layout
    assert isinstance(layout, Rows)
    starts = jnp.arange(len(covered), dtype=jnp.uint32) * 32
    shape = len(tables.pickable) // layout.rows.shape[1], layout.rows.shape[1]
    planes = 1 << jnp.arange(shape[0], dtype=layout.rows.dtype)

    def spread(gains: Array, words: Array, count: Array, sign: int) -> Array:
        def one(_: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            gains, words = carry
            element = jnp.min(jnp.where(words != 0, starts + lax.clz(words), np.uint32(2**31)))
            row = (at(layout.rows, element)[None] & planes[:, None] > 0).astype(gains.dtype)
            # A shift by more than 31 gives 0, so only the element's own word changes.
            words = words ^ lax.shift_right_logical(np.uint32(2**31), element - starts)
            return gains + row if sign > 0 else gains - row, words

        return loop(0, count, one, (gains, words))[0]

    def pick(carry: tuple) -> tuple:
        bits, cost, gains, uncovered, newly, gain, left = carry
        gains = spread(gains, newly, gain, -1)
        best = winner(tables.order, gains)
        chosen, gain = at(tables.pickable, best), at(gains.ravel(), best).astype(jnp.int32)
        newly = uncovered & at(layout.words, chosen)
        cost += at(tables.costs, chosen)
        return put(bits, chosen, 1), cost, gains, uncovered ^ newly, newly, gain, left - gain

    uncovered = layout.universe & ~covered
    left = lax.population_count(uncovered).astype(jnp.int32).sum(dtype=jnp.int32)
    gains = spread(
        jnp.zeros(shape, layout.rows.dtype), uncovered, jnp.where(cost < limit, left, 0), 1
    )
    carry = bits, cost, gains, uncovered, uncovered, jnp.int32(0), left
    bits, cost, *_ = lax.while_loop(lambda c: (c[-1] > 0) & (c[1] < limit), pick, carry)
    return bits, cost
