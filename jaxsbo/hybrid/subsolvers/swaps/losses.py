"""Finds the chosen set with the least loss per cost, without looking at all of them.

Two levels of blocks each hold a key that is at most the least of theirs. A key that falls is
written through at once; one that rises is noticed only when its old value comes to the top.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsbo.engine.native import VECTOR, at, put, window

INDEX_BITS, STEP_BITS = 24, 19
ABSENT = np.uint64(2**64 - 1)


class Losses(NamedTuple):
    by_set: Array  # the weight of the elements that a chosen set covers alone
    ties: Array  # by set: the step that added it and its index, or ABSENT if it may not be dropped
    blocks: Array
    top_blocks: Array
    least: Array


def tie(step: Array, index: Array) -> Array:
    return step.astype(jnp.uint64) << INDEX_BITS | index.astype(jnp.uint64)


def index_of(key: Array) -> Array:
    return (key & np.uint64(2**INDEX_BITS - 1)).astype(jnp.int32)


def _key(loss: Array, worth: Array, ties: Array) -> Array:
    """The top 21 bits of loss per cost, above `ties`: of equals the oldest is dropped."""
    ratio = lax.bitcast_convert_type(loss.astype(jnp.float32) * worth, jnp.uint32)
    return (ratio >> 10).astype(jnp.uint64) << (STEP_BITS + INDEX_BITS) | ties


def ratio_of(key: Array) -> Array:
    """The loss per cost in a key; huge for ABSENT."""
    bits = jnp.minimum((key >> (STEP_BITS + INDEX_BITS)).astype(jnp.uint32) << 10, 0x7E000000)
    return lax.bitcast_convert_type(bits, jnp.float32)


def built(by_set: Array, ties: Array) -> Losses:
    """Keys of 0 are at most any, but name set 0. Each block's own first set makes it look there."""
    blocks = -(-len(by_set) // VECTOR**2) * VECTOR
    tops = -(-blocks // VECTOR**2) * VECTOR

    def firsts(count: int, span: int) -> Array:
        starts = jnp.arange(count, dtype=jnp.uint64) * span
        return jnp.where(starts < len(by_set), starts, ABSENT)

    return Losses(by_set, ties, firsts(blocks, VECTOR), firsts(tops, VECTOR**2), jnp.uint64(0))


def fallen(losses: Losses, worth: Array, index: Array) -> Losses:
    """Take note that this set's key may have fallen."""
    key = _key(at(losses.by_set, index), at(worth, index), at(losses.ties, index))

    def lowered(keys: Array, place: Array) -> Array:
        return put(keys, place, jnp.minimum(at(keys, place), key))

    return losses._replace(
        blocks=lowered(losses.blocks, index >> 6),
        top_blocks=lowered(losses.top_blocks, index >> 12),
        least=jnp.minimum(losses.least, key),
    )


def refreshed(losses: Losses, worth: Array) -> Losses:
    """Make `least` right again after keys have risen."""
    arrays = losses.by_set, worth, losses.ties

    def is_stale(carry: tuple[Array, Array, Array]) -> Array:
        least = carry[2]
        return (least != ABSENT) & (_key(*(at(x, index_of(least)) for x in arrays)) != least)

    def mend(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        blocks, tops, least = carry
        block, top = index_of(least) >> 6, index_of(least) >> 12
        blocks = put(blocks, block, _key(*(window(x, block << 6, VECTOR) for x in arrays)).min())
        tops = put(tops, top, window(blocks, top << 6, VECTOR).min())
        return blocks, tops, tops.min()

    blocks, tops, least = lax.while_loop(is_stale, mend, losses[2:])
    return losses._replace(blocks=blocks, top_blocks=tops, least=least)
