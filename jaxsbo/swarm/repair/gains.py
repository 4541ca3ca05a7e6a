"""The gains of many sets on a CPU core, from rows that hold two or eight sets to a byte.

Each element has a row of bytes. Gains are an array for each field of a byte, as long as a row.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsbo.engine.native import VECTOR, at, fused, loop, window
from jaxsbo.swarm.repair.words import bit_count, first_marks, lowest, marks_of, or_far

Row = Callable[[Array], Array]  # of an element; any past the last has an empty row
SPAN = 32 * VECTOR  # elements


def spread(
    row: Row, gains: list[Array], words: Array, count: Array, apply: Callable, pace: int
) -> list[Array]:
    """Add or subtract the rows of the `count` elements in `words`.

    Words are taken in *spans* of 64, to which `dealt` has dealt the elements. A pass takes one
    element from each of the first `pace` words that have any, with no branch to be mispredicted.
    The pace is at most 15, and for eight fields a multiple of 3.
    """
    spans, add_up = len(words) // VECTOR, _in_nibbles if len(gains) == 2 else _in_bits

    def one_span(index: Any, gains: list[Array], span: Array, count: Array) -> list[Array]:
        def element(span: Array, place: Array) -> Array:
            bit = lowest(at(span, place % VECTOR)).astype(jnp.uint32)
            return jnp.asarray(index).astype(jnp.uint32) * SPAN + bit * VECTOR + or_far(place)

        def one_pass(carry: tuple) -> tuple:
            gains, span, count = carry
            marks = marks_of(span)
            places = first_marks(marks, pace)[0]
            counts = add_up(row, [element(span, place) for place in places])
            return (
                [apply(x, n.astype(x.dtype)) for x, n in zip(gains, counts, strict=True)],
                span & span - (np.arange(VECTOR, dtype=np.uint32) <= places[-1]),
                count - jnp.minimum(lax.population_count(marks).astype(jnp.int32), pace),
            )

        return lax.while_loop(lambda carry: carry[2] > 0, one_pass, (gains, span, count))[0]

    def any_span(index: Array, gains: list[Array]) -> list[Array]:
        span = window(words, index * VECTOR, VECTOR)
        return one_span(index, gains, span, bit_count(span))

    return loop(0, spans, any_span, gains) if spans > 1 else one_span(0, gains, words, count)


def dealt(elements: int) -> np.ndarray:
    """Each element's place among the bits. A span's elements go to its words in turn."""
    span, within = np.divmod(np.arange(elements), SPAN)
    return span * SPAN + within % VECTOR * 32 + within // VECTOR


def _in_nibbles(row: Row, elements: list[Array]) -> list[Array]:
    """The sum of the elements' rows, for each of two fields."""
    total = fused(lambda: reduce(lax.add, map(row, elements)))
    return [total & 15, total >> 4]


def _in_bits(row: Row, elements: list[Array]) -> list[Array]:
    """The same for eight fields. Sums stay packed until they would overflow."""

    def pairs(parity: int, first: int) -> Array:
        """The sum of three rows by a full adder, for every other field, in two bits each."""
        a, b, c = map(row, elements[first : first + 3])
        low, high = a ^ b ^ c, a & b | c & (a | b)
        return low >> 1 & 0x55 | high & 0xAA if parity else low & 0x55 | high << 1 & 0xAA

    def nibbles(field: int) -> Array:
        return reduce(lax.add, [x >> (field & 2) & 0x33 for x in sums[field & 1]])

    firsts = range(0, len(elements), 3)
    sums = [[fused(partial(pairs, parity, first)) for first in firsts] for parity in (0, 1)]
    halves = [fused(partial(nibbles, field)) for field in range(4)]
    return [half >> shift & 15 for shift in (0, 4) for half in halves]
