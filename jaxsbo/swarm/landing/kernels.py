"""Turns each bird's choice of bits into a cover, in the way that suits the layout."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsbo.engine.native import VECTOR, at, fused, loop, window
from jaxsbo.swarm.repair.greedy import Tables, cost_of, pruned, repair
from jaxsbo.swarm.repair.private import PrivateSums, with_lacking
from jaxsbo.swarm.repair.pruning import prune_by_words
from jaxsbo.swarm.repair.rows import Begun, Rows, no_gains, repair_by_rows
from jaxsbo.swarm.repair.words import with_bit

SETS_PER_TURN = np.int32(8)  # A turn of a loop costs more than a set does.
# From a bird and some sets to whether it takes each: bool, or else uint8 that may also be IS_NAN.
Choose = Callable[[Array, Array], Array]
IS_NAN = np.uint8(2)


class Landed(NamedTuple):
    birds: Array
    costs: Array
    has_nan: Array  # Some move gave NaN.


def decoded(choices: Array) -> tuple[Array, Array]:
    """The bits of what a `Choose` gave, and whether any of its moves was NaN."""
    if choices.dtype == bool:
        return choices, jnp.bool(False)
    return choices & 1 > 0, choices.max() >= IS_NAN


def land_together(tables: Tables, choose: Choose, limits: Array) -> Landed:
    """Every bit of every bird at once."""
    sets = jnp.arange(len(tables.costs), dtype=jnp.int32)
    birds = jnp.arange(len(limits), dtype=jnp.int32)
    bits, has_nan = decoded(jax.vmap(choose, (0, None))(birds, sets))
    bits = (bits & (sets < tables.n_sets)[None]).astype(jnp.uint8)
    covers = pruned(tables, jax.vmap(partial(repair, tables))(bits))
    return Landed(covers, cost_of(tables, covers), has_nan)


def land_in_turn(
    tables: Tables,
    choose: Choose,
    limits: Array,
    listed: Array,
    count: Array,
    sums: PrivateSums | None = None,
) -> Landed:
    """Bird by bird, choosing only among the first `count` sets of `listed`. Covers are in words.

    A bird whose cost reaches its limit is left unfinished. `sums` must be those of the listed
    sets, or of none.
    """
    layout, nothing = tables.layout, len(tables.costs) - 1
    assert isinstance(layout, Rows)

    def land(bird: Array) -> Landed:
        def one_block(block: Array, carry: tuple) -> tuple:
            sets = window(listed, block * VECTOR, VECTOR).astype(jnp.int32)
            is_chosen, has_nan = decoded(choose(bird, sets))
            sets = jnp.where(is_chosen, sets, nothing)

            def some_sets(turn: Array, carry: tuple) -> tuple:
                bits, covered, cost = carry
                for k in range(SETS_PER_TURN):
                    chosen = at(sets, turn * SETS_PER_TURN + k)
                    bits, cost = with_bit(bits, chosen), cost + at(tables.costs, chosen)
                    covered |= at(layout.words, chosen)
                return bits, covered, cost

            turns = lax.div(jnp.minimum(VECTOR, count - block * VECTOR) - 1, SETS_PER_TURN) + 1
            gains = with_lacking(sums, carry[1], block, is_chosen) if sums else carry[1]
            return loop(0, turns, some_sets, carry[0]), gains, carry[2] | has_nan

        zero = jnp.zeros((), tables.costs.dtype)
        empty = jnp.zeros(len(listed) // 32, jnp.uint32), jnp.zeros_like(layout.universe), zero
        blocks = (count + VECTOR - 1) // VECTOR
        carry = empty, no_gains(layout, layout.likely), jnp.bool(False)
        (bits, covered, cost), gains, has_nan = loop(0, blocks, one_block, carry)
        limit = at(limits, bird) if tables.drop_order is None else zero + jnp.inf
        begun = Begun(bits, cost, covered, gains)
        bits, cost = repair_by_rows(layout, tables.costs, begun, limit, sums)
        if tables.drop_order is not None:
            bits, cost = prune_by_words(
                layout.words, tables.costs, tables.drop_order, bits, tables.n_sets
            )
        return Landed(bits, cost, has_nan)

    landed = lax.map(land, jnp.arange(len(limits), dtype=jnp.int32))
    return landed._replace(has_nan=landed.has_nan.any())


def fused_landing(land: Callable[[], Landed]) -> Landed:
    """Compile a landing as one unit, whichever of its inputs a method's moves leave unread.

    XLA aborts if `fused` code does not read an input, so this reads one entry of each.
    """
    from jax.extend.core import ClosedJaxpr, jaxpr_as_fun  # It is slow to import.

    traced, shapes = jax.make_jaxpr(land, return_shape=True)()

    def reading_all(*inputs: Array) -> Landed:
        leaves = jaxpr_as_fun(ClosedJaxpr(traced.jaxpr, inputs))()
        landed = jax.tree.unflatten(jax.tree.structure(shapes), leaves)
        count = sum((x.ravel()[0] != 0).astype(jnp.int32) for x in inputs if x.size)
        return landed._replace(has_nan=landed.has_nan | (count < 0))

    return fused(reading_all, *lax.optimization_barrier(traced.consts))
