"""The steps of `ascent.climb` for a GPU, which can afford to price every set in each of them.

Both sparse products are gathers from padded tables. A scatter would add floats in no fixed order.
"""

from functools import reduce
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import optax
from jax import Array, lax
from scipy.sparse import csc_array, csr_array

from jaxsbo.bounds.ascent import EPSILON, MEAN_DECAY, SQUARE_DECAY
from jaxsbo.bounds.relaxation import even_prices
from jaxsbo.engine.native import take
from jaxsbo.engine.shapes import pad, rounded
from jaxsbo.model.task import Task

# A table may have so many entries for each true one, and so many more: about a launch's worth.
MOST_PADDING, FREE_ENTRIES = 2.5, 2**17
NARROWEST, WIDEST = 4, 256  # of the pieces that long lists are cut into


class Padded(NamedTuple):
    """Every vector ends in at least one zero, at which the tables' padding points."""

    by_set: tuple[Array, ...]
    by_element: tuple[Array, ...]
    worth: Array  # 1/cost
    even: Array  # the first prices


def padded(task: Task) -> tuple[Padded, float]:
    """Lay a task out, and return the unit of price that centres float32's range on the costs."""
    unit = float(np.sqrt(task.costs.min()) * np.sqrt(task.costs.max()))
    vectors = unit / task.costs, even_prices(task) / unit
    worth, even = (pad(x, _room(len(x)), 0, np.float32) for x in vectors)
    by_set, by_element = tables(task.matrix, task.n_elements), tables(task.by_element, task.n_sets)
    return Padded(by_set, by_element, worth, even), unit


def tables(lists: csc_array | csr_array, count: int) -> tuple[Any, ...]:
    """For `sums` over lists of indices below `count`.

    Lists of uneven length are cut into pieces, and the next table lists the pieces of each.
    """
    sizes, indices, found = np.diff(lists.indptr), lists.indices, []
    while True:
        width = rounded(int(sizes.max()), 2)
        if width * len(sizes) > MOST_PADDING * len(indices) + FREE_ENTRIES:
            width = min(max(1 << (len(indices) // len(sizes) // 4).bit_length(), NARROWEST), WIDEST)
        pieces = np.maximum(-(-sizes // width), 1)
        filled = np.full(pieces.sum(), width)
        filled[np.cumsum(pieces) - 1] = sizes - width * (pieces - 1)
        dtype = np.uint16 if _room(count) <= 2**16 else np.int32  # Reading it is most of a step.
        found.append(np.full((_room(len(filled)), width), count, dtype))
        found[-1][: len(filled)][np.arange(width) < filled[:, None]] = indices
        if len(filled) == len(sizes):
            return tuple(found)
        sizes, indices, count = pieces, np.arange(len(filled)), len(filled)


def sums(tables: tuple[Array, ...], values: Array) -> Array:
    for table in tables:
        is_narrow = table.shape[1] <= NARROWEST
        # Without the barrier, XLA may work a value out anew for each entry that points at it.
        values = take(lax.optimization_barrier(values), table.astype(jnp.int32))
        # A reduction is a kernel of its own, and plain additions join the next one.
        values = reduce(lax.add, jnp.unstack(values, axis=1)) if is_narrow else values.sum(1)
    return values


def climb(problem: Padded, start: tuple[Array, Array]) -> Array:
    """From prices and softnesses, find new prices by one of Adam's steps for each softness."""
    prices, softnesses = start
    scale, steps = jnp.maximum(prices, problem.even), np.arange(1, len(softnesses) + 1)
    # The host's steps correct Adam's bias in their rate, and so do these. Counting the steps on a
    # GPU would take two launches in each, so optax is told that all bias has long since gone.
    unbiased = (np.sqrt(1 - SQUARE_DECAY**steps) / (1 - MEAN_DECAY**steps)).astype(np.float32)
    adam, long_since = optax.scale_by_adam(MEAN_DECAY, SQUARE_DECAY, EPSILON), np.int32(2**30)

    def step(state: tuple[Array, ...], given: tuple[Array, Array]) -> tuple[Any, None]:
        (prices, *moments), (sharpness, rate) = state, given
        loads = sums(problem.by_set, prices) * problem.worth
        shares = jnp.where(problem.worth > 0, 0.5 + 0.5 * jnp.tanh((loads - 1) * sharpness), 0)
        slope, before = 1 - sums(problem.by_element, shares), (long_since, *moments)
        direction, after = adam.update(slope, optax.ScaleByAdamState(*before))
        return (jnp.maximum(prices + scale * rate * direction, 0), after.mu, after.nu), None

    zeros, given = jnp.zeros_like(prices), (0.5 / softnesses, softnesses * unbiased)
    return lax.scan(step, (prices, zeros, zeros), given)[0][0]


def _room(count: int) -> int:
    return rounded(count + 1, 128)
