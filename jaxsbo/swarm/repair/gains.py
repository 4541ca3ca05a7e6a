"""The gains of many sets on a CPU core, from rows that hold two or eight sets to a byte.

Each element has a row of bytes. Gains are an array for each field of a byte, as long as a row.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsbo.engine.native import VECTOR, at, fused, loop, window
from jaxsbo.swarm.repair.words import lowest

Row = Callable[[Array], Array]  # of an element; one past the last has an empty row
Rows = Callable[[Array], list[Array]]  # of a cursor
NO_ELEMENT = np.uint32(2**31)


class Pace(NamedTuple):
    """The rows of one pass over the gains: at most 15, and for eight fields a multiple of 3.

    A step takes some elements of one word. It costs far more than an empty row does.
    """

    steps: int
    elements: int


def spread(row: Row, gains: list[Array], words: Array, apply: Callable, pace: Pace) -> list[Array]:
    """Add or subtract the rows of the elements in `words`.

    Words are taken in *spans* of 64. There is no branch for each word or bit, to be mispredicted.
    """
    spans = len(words) // VECTOR
    count, taken = _in_nibbles if len(gains) == 2 else _in_bits, pace.elements

    def one_span(index: Any, gains: list[Array]) -> list[Array]:
        span = window(words, index * VECTOR, VECTOR)

        def rows_at(cursor: Array) -> list[Array]:
            place, word = _parts(cursor)
            first = (jnp.asarray(index).astype(jnp.uint32) * VECTOR + place) * 32
            first = jnp.where(place < VECTOR, first, NO_ELEMENT) if spans > 1 else first
            rests = [_without(word, k) for k in range(taken)]
            bits = [lowest(rest).astype(jnp.uint32) for rest in rests]
            # An empty word's lowest bit is number 32, which is moved far past the last element.
            return [row(first + (bit | bit >> 5 << 30 if k else bit)) for k, bit in enumerate(bits)]

        def one_pass(carry: tuple) -> tuple:
            (gains, cursor, later), cursors = carry, []
            for _ in range(pace.steps):  # As separate calls, or XLA repeats each in all later.
                cursors.append(cursor)
                cursor, later = (
                    fused(partial(_next, taken), span, cursor, later),
                    fused(partial(_later, taken), cursor, later),
                )
            counts = count(rows_at, cursors, taken)
            changed = [apply(x, n.astype(x.dtype)) for x, n in zip(gains, counts, strict=True)]
            return changed, cursor, later

        marks = jnp.where(span, 1 << jnp.arange(VECTOR, dtype=jnp.uint64), 0).sum()
        carry = gains, _first(span, marks), _without(marks, 1)
        return lax.while_loop(lambda carry: _parts(carry[1])[0] < VECTOR, one_pass, carry)[0]

    return loop(0, spans, one_span, gains) if spans > 1 else one_span(0, gains)


def _without(word: Array, count: int) -> Array:
    """The word without so many of its lowest bits."""
    for _ in range(count):
        word &= word - 1
    return word


def _parts(cursor: Array) -> tuple[Array, Array]:
    """A *cursor* is a word's place in its span, and the word's bits that are still to do.

    They are one number, since XLA passes each result of a call through memory.
    """
    return (cursor >> 32).astype(jnp.uint32), cursor.astype(jnp.uint32)


def _first(span: Array, marks: Array) -> Array:
    """The cursor at the first marked word. Without one, its place is past the span."""
    place = lowest(marks).astype(jnp.uint64)
    return place << 32 | at(span, place & VECTOR - 1).astype(jnp.uint64)


def _ends_word(taken: int, cursor: Array) -> Array:
    """All ones if a step empties the word, and else 0. LLVM would make a branch of a comparison."""
    return (_without(_parts(cursor)[1], taken).astype(jnp.int64) - 1 >> 32).astype(jnp.uint64)


def _next(taken: int, span: Array, cursor: Array, later: Array) -> Array:
    """The cursor after a step. `later` marks the words after the cursor's."""
    rest = _without(cursor, taken)
    return rest ^ (rest ^ _first(span, later)) & _ends_word(taken, cursor)


def _later(taken: int, cursor: Array, later: Array) -> Array:
    return later & later + _ends_word(taken, cursor)


def _in_nibbles(rows_at: Rows, cursors: list[Array], _: int) -> list[Array]:
    """The sum of the cursors' rows, for each of two fields."""
    total = fused(lambda: reduce(lax.add, [row for one in cursors for row in rows_at(one)]))
    return [total & 15, total >> 4]


def _in_bits(rows_at: Rows, cursors: list[Array], taken: int) -> list[Array]:
    """The same for eight fields. Sums stay packed until they would overflow."""

    def pairs(parity: int, first: int) -> Array:
        """The sum of three rows by a full adder, for every other field, in two bits each."""
        a, b, c = (rows_at(cursors[k // taken])[k % taken] for k in range(first, first + 3))
        low, high = a ^ b ^ c, a & b | c & (a | b)
        return low >> 1 & 0x55 | high & 0xAA if parity else low & 0x55 | high << 1 & 0xAA

    def nibbles(field: int) -> Array:
        return reduce(lax.add, [x >> (field & 2) & 0x33 for x in sums[field & 1]])

    firsts = range(0, len(cursors) * taken, 3)
    sums = [[fused(partial(pairs, parity, first)) for first in firsts] for parity in (0, 1)]
    halves = [fused(partial(nibbles, field)) for field in range(4)]
    return [half >> shift & 15 for shift in (0, 4) for half in halves]
