"""Bits packed 32 to a word, as birds are held while they iterate."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsbo.engine.native import at, loop, put

T = TypeVar("T")


def pack(bits: Array) -> Array:
    """The last axis as words of 32 bits."""
    folded = bits.reshape(*bits.shape[:-1], -1, 32).astype(jnp.uint32)
    return (folded << _places(folded)).sum(-1, dtype=jnp.uint32)


def unpack(words: Array, dtype: Any = jnp.uint8) -> Array:
    spread = jnp.broadcast_to(words[..., None], (*words.shape, 32))
    return (spread >> _places(spread) & 1).astype(dtype).reshape(*words.shape[:-1], -1)


def with_bit(words: Array, place: Array) -> Array:
    place = place.astype(jnp.uint32)
    return put(words, place >> 5, at(words, place >> 5) | np.uint32(1) << (place & 31))


def lowest(word: Array) -> Array:
    """The place of the lowest bit that is set."""
    return lax.population_count(~word & word - 1).astype(jnp.int32)


def bit_count(words: Array) -> Array:
    return lax.population_count(words).astype(jnp.int32).sum(dtype=jnp.int32)


def without_padding(words: Array) -> Array:
    """Clear the last bit, which stands for no set."""
    return put(words, len(words) - 1, words[-1] & np.uint32(2**31 - 1))


def for_each_bit(words: Array, count: Array, body: Callable[[Array, T], T], carry: T) -> T:
    """Call `body` with the place of each bit that is set, from the lowest.

    It looks only at the words that hold the first `count` bits.
    """

    def one_word(index: Array, carry: T) -> T:
        def one_bit(state: tuple[Array, T]) -> tuple[Array, T]:
            word, carry = state
            return word & word - 1, body(index * 32 + lowest(word), carry)

        return lax.while_loop(lambda state: state[0] != 0, one_bit, (at(words, index), carry))[1]

    return loop(0, count + 31 >> 5, one_word, carry)


def list_sets(words: Array, n_sets: Array) -> tuple[Array, Array]:
    """The marked sets, in order and padded with the last of all, and their number."""
    last = 32 * len(words) - 1
    padding = jnp.full(last + 1, last, np.min_scalar_type(last))
    return for_each_bit(
        words, n_sets, lambda one, c: (put(*c, one), c[1] + 1), (padding, jnp.int32(0))
    )


def marks_of(values: Array) -> Array:
    """A uint64 with a bit for each of 64 values that is not 0."""
    return jnp.where(values, 1 << jnp.arange(64, dtype=jnp.uint64), 0).sum()


def first_marks(marks: Array, count: int) -> tuple[list[Array], Array]:
    """The places of so many of the lowest marks, or 64 where they run out; and the other marks."""
    places = []
    for _ in range(count):
        places.append(lowest(marks).astype(jnp.uint32))
        marks &= marks - 1
    return places, marks


def or_far(place: Array) -> Array:
    """The place of a mark. For none, it is so large that an index is clamped to an array's end."""
    return place + (place >> 6 << 30)


def any_of(words: Array, axis: int) -> Array:
    return lax.reduce(words, np.uint32(0), lax.bitwise_or, (axis,))


def _places(array: Array) -> Array:
    return lax.broadcasted_iota(jnp.uint32, array.shape, array.ndim - 1)


def kept(arrays: T) -> T:
    """XLA would otherwise work these out anew for each element of what is made from them."""
    return lax.optimization_barrier(arrays)
