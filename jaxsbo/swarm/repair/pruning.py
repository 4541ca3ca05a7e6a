"""`sparse.prune` for a CPU core: one cover in words, and work only for the sets that it holds."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsbo.engine.native import at
from jaxsbo.swarm.repair.words import for_each_bit, with_bit, without_padding


class DropOrder(NamedTuple):
    sets: Array  # the dearest first, and the last among equals; then the padding
    turns: Array  # each set's place in `sets`

    @classmethod
    def of(cls, costs: np.ndarray, room: int) -> "DropOrder":
        sets: Any = np.arange(room, dtype=np.int32)
        sets[: len(costs)] = np.argsort(costs, kind="stable")[::-1]
        turns: Any = np.argsort(sets).astype(np.int32)
        return cls(sets, turns)


def prune_by_words(
    words: Array, costs: Array, order: DropOrder, bits: Array, n_sets: Array
) -> tuple[Array, Array]:
    """The cover without its spare sets, and its cost. `words` has each set's elements.

    A set that alone holds some element stays whatever is dropped, so only the others are counted.
    """
    nothing, no_sets = jnp.zeros_like(words[0]), jnp.zeros_like(bits)

    def tally(one: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        return carry[0] | at(words, one), carry[1] | carry[0] & at(words, one)

    shared = for_each_bit(bits, n_sets, tally, (nothing, nothing))[1]
    last = len(costs) - 1  # padding, which stands for no set

    def keep(one: Array, is_kept: Array, cover: tuple[Array, Array]) -> tuple[Array, Array]:
        kept = jnp.where(is_kept, one, last)
        return with_bit(cover[0], kept), cover[1] + at(costs, kept)

    def sort_out(one: Array, carry: tuple) -> tuple:
        cover, covered, spare = carry
        stays = (at(words, one) & ~shared).max() > 0
        spare = with_bit(spare, at(order.turns, jnp.where(stays, last, one)))
        return keep(one, stays, cover), covered | jnp.where(stays, at(words, one), 0), spare

    empty = no_sets, jnp.zeros((), costs.dtype)
    cover, covered, spare = for_each_bit(bits, n_sets, sort_out, (empty, nothing, no_sets))

    def open_elements(turn: Array) -> Array:
        row, places = at(words, at(order.sets, turn)) & ~covered, jnp.iinfo(words.dtype).bits
        return (row[None] >> jnp.arange(places, dtype=row.dtype)[:, None] & 1).astype(jnp.int32)

    def decide(turn: Array, carry: tuple) -> tuple:
        (cover, counts), held = carry, open_elements(turn)
        stays = jnp.where(counts == 1, held, 0).max() > 0
        return keep(at(order.sets, turn), stays, cover), counts - jnp.where(stays, 0, held)

    counts = jnp.zeros_like(open_elements(jnp.int32(0)))
    counts = for_each_bit(spare, n_sets, lambda turn, counts: counts + open_elements(turn), counts)
    bits, cost = for_each_bit(spare, n_sets, decide, (cover, counts))[0]
    return without_padding(bits), cost
