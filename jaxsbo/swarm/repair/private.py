"""The summed rows of each set's *private* elements: those that no other set of a cover holds.

Under the elitist rule a bird is a part of the best cover, which seldom changes. Most of what it
leaves uncovered is private to the sets that it lacks, and most picks take those sets back. One sum
then stands for many rows. It is exact, since it is used only if all its elements are wanted.
"""

from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsbo.engine.native import VECTOR, at, loop, put, stored
from jaxsbo.swarm.repair.gains import Row, spread
from jaxsbo.swarm.repair.words import bit_count, first_marks, list_sets, marks_of, or_far

MOST_ENTRIES, MOST_BYTES = 8 * VECTOR, 2**21  # Any further sets of a cover go row by row.
SUMS_PER_TURN, ROWS_PER_PASS = 4, 3


class PrivateSums(NamedTuple):
    """An entry for each of the cover's first sets, in order. The last entry stays empty."""

    cover: Array  # in words
    used: Array  # the number of entries in use
    covered: Array  # [word]: the elements of all those entries
    entries: Array  # [set]
    words: Array  # [entry, word]
    sizes: Array  # [entry]
    gains: list[Array]  # [entry, byte], for each field


def no_sums(words: Array, no_gains: list[Array]) -> PrivateSums:
    """Those of no cover. `words` has each set's elements."""
    entry_bytes = 4 * words.shape[1] + sum(field.size * field.dtype.itemsize for field in no_gains)
    room = VECTOR * int(np.clip(MOST_BYTES // entry_bytes // VECTOR, 1, MOST_ENTRIES // VECTOR))
    return PrivateSums(
        cover=jnp.zeros(len(words) // 32, jnp.uint32),
        used=jnp.int32(0),
        covered=jnp.zeros_like(words[0]),
        entries=jnp.full(len(words), room, jnp.uint16),
        words=jnp.zeros((room + 1, words.shape[1]), words.dtype),
        sizes=jnp.zeros(room + 1, jnp.int32),
        gains=[jnp.zeros((room + 1, len(field)), field.dtype) for field in no_gains],
    )


def sums_for(cover: Array, n_sets: Array, words: Array, row: Row, old: PrivateSums) -> PrivateSums:
    """The sums of this cover, which are the old ones unless it has changed."""

    def renew(old: PrivateSums) -> PrivateSums:
        sets, count = list_sets(cover, n_sets)

        def tally(place: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            held = at(words, at(sets, place))
            return carry[0] | held, carry[1] | carry[0] & held

        nothing = jnp.zeros_like(old.covered)
        shared = loop(0, count, tally, (nothing, nothing))[1]

        def enter(entry: Array, sums: PrivateSums) -> PrivateSums:
            private = at(words, at(sets, entry)) & ~shared
            size, no_gains = bit_count(private), [jnp.zeros_like(x[0]) for x in sums.gains]
            gains = spread(row, no_gains, private, size, lax.add, ROWS_PER_PASS)
            return sums._replace(
                covered=sums.covered | private,
                entries=put(sums.entries, at(sets, entry), entry),
                words=put(sums.words, entry, private),
                sizes=put(sums.sizes, entry, size),
                gains=[put(x, entry, new) for x, new in zip(sums.gains, gains, strict=True)],
            )

        room = len(old.sizes) - 1
        count, entries = jnp.minimum(count, room), jnp.full_like(old.entries, room)
        emptied = old._replace(cover=cover, used=count, covered=nothing, entries=entries)
        return loop(0, count, enter, emptied)

    # A loop of one turn at most, since XLA would copy the tables for a `cond`.
    return lax.while_loop(lambda sums: (sums.cover ^ cover).max() > 0, renew, old)


def with_lacking(
    sums: PrivateSums, gains: list[Array], block: Array, is_held: Array
) -> list[Array]:
    """Add the sums of the sets that a bird lacks, among a block of the cover's sets."""
    first = block.astype(jnp.uint32) * VECTOR
    is_entered = jnp.arange(VECTOR, dtype=jnp.int32) < sums.used - block * VECTOR

    def one_turn(carry: tuple[list[Array], Array]) -> tuple[list[Array], Array]:
        places, marks = first_marks(carry[1], SUMS_PER_TURN)
        entries = [stored(first + or_far(place)) for place in places]
        return [
            reduce(lax.add, [at(field, entry) for entry in entries], total)
            for total, field in zip(carry[0], sums.gains, strict=True)
        ], marks

    carry = gains, marks_of(is_entered & ~is_held)
    return lax.while_loop(lambda carry: carry[1] != 0, one_turn, carry)[0]


def without_private(
    sums: PrivateSums, gains: list[Array], picked: Array, newly: Array, count: Array
) -> tuple[list[Array], Array, Array]:
    """Subtract a pick's sum, if the `count` elements that it newly covers include all of the sum's.

    Returns the gains, and the elements whose rows remain to be subtracted, with their number.
    """
    entry = at(sums.entries, picked)

    def changed(apply: Callable, gains: list[Array], rest: Array, count: Array) -> tuple:
        gains = [apply(x, at(field, entry)) for x, field in zip(gains, sums.gains, strict=True)]
        return gains, rest ^ at(sums.words, entry), apply(count, at(sums.sizes, entry))

    # It is subtracted at once, and seldom added back. So the next pick need not wait for the test.
    carry = changed(lax.sub, gains, newly, count), (at(sums.words, entry) & ~newly).max()
    return lax.while_loop(
        lambda carry: carry[1] > 0,
        lambda carry: (changed(lax.add, *carry[0]), jnp.uint32(0)),
        carry,
    )[0]
