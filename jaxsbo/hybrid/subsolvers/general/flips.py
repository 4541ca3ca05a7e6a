"""Tabu search for any task, in which a move adds or drops one use of a set.

Any row may be broken. Each row has only a lower side: a capacity is one whose amounts are negative.
Every move's change of energy is kept up to date, so a step takes the best of all in one vector
pass. Only rows that are within one amount of their side take part in those updates.
"""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxsbo.engine.native import VECTOR, add, at, loop, put, window
from jaxsbo.engine.streams import Stream
from jaxsbo.hybrid.kernels import as_one_run, below, span
from jaxsbo.hybrid.subsolvers.general import weighting
from jaxsbo.hybrid.subsolvers.general.weighting import HELD_STEPS, Core, Position, Rules, State

STEP_WORK, ENTRY_WORK, MOVES_PER_WORK = 200, 2, 2
NEVER = 2**31 - 1


class Moves(NamedTuple):
    """Move 2j adds a use of set j, and move 2j + 1 drops one."""

    changes: Array  # of the energy
    free_at: Array  # the step from which it may be made


def flip_one(_: tuple[()], inputs: tuple[Core, Rules, Position]) -> tuple[Position, Array]:
    """Search until the work is done, as a batch of one run."""
    return as_one_run(lambda: _search(*inputs))


def _search(core: Core, rules: Rules, start: Position) -> tuple[Position, Array]:
    def use(state: State, column: Array, times: Array) -> State:
        def fill(place: Array, state: State) -> State:
            return weighting.filled(
                state, at(core.set_rows, place), times * at(core.amounts, place)
            )

        return loop(
            *span(core.set_starts, column), fill, weighting.used(core, state, column, times)
        )

    is_possible = jnp.stack([start.uses < core.most, start.uses > 0], 1).ravel()
    moves = Moves(jnp.zeros(len(is_possible)), jnp.where(is_possible, 0, NEVER).astype(jnp.int32))
    first, recount = weighting.begin(core, start, moves, use), partial(_recount, core)
    return weighting.search(core, rules, first, start.ceiling, recount, partial(_step, core, rules))


def _recount(core: Core, state: State) -> State:
    def cost(move: Array, changes: Array) -> Array:
        return put(changes, move, (1 - 2 * (move & 1)) * at(core.costs, move >> 1))

    def penalties(row: Array, state: State) -> State:
        lack = at(state.lacks, row)
        return _update(core, state, row, (lack, 0.0), (lack, weighting.weight(core, state, row)))

    moves = state.own._replace(changes=loop(0, 2 * core.n_sets, cost, state.own.changes))
    return loop(0, core.n_rows, penalties, state._replace(own=moves, work=state.work + core.n_sets))


def _step(core: Core, rules: Rules, state: State, rise: Array) -> State:
    """Make the best move. If even that does not help, the broken rows grow heavier first."""
    stream = Stream(rules.key[0], rules.key[1]).fork(state.step)
    order = stream.bits(0).astype(jnp.int64)

    def compare(block: Array, least: Array) -> Array:
        """A float's bits order as it does, once the others are flipped where the sign is set."""
        changes, free_at = (window(array, block * VECTOR, VECTOR) for array in state.own)
        moves = block * VECTOR + jnp.arange(VECTOR, dtype=jnp.int32)
        bits = lax.bitcast_convert_type(changes.astype(jnp.float32), jnp.int32)
        is_free = (free_at <= state.step) & ((moves & 1 == 1) | (state.n_listed > 0))
        ranks = jnp.where(is_free, bits ^ (bits >> 31 & NEVER), NEVER).astype(jnp.int64)
        return jnp.minimum(least, ranks << 32 | moves ^ order)

    def raise_extra(place: Array, state: State) -> State:
        row = at(state.listed, place)
        more, lack = rise * at(core.rises, row), at(state.lacks, row)
        state = state._replace(extras=add(state.extras, row, more))
        return _update(core, state, row, (lack, 0.0), (lack, more))

    blocks = (2 * core.n_sets + VECTOR - 1) // VECTOR
    best = loop(0, blocks, compare, jnp.full(VECTOR, NEVER << 32, jnp.int64)).min()
    move, rank = ((best ^ order) & NEVER).astype(jnp.int32), best >> 32
    state = loop(0, jnp.where(rank >= 0, state.n_listed, 0), raise_extra, state)
    wait = jnp.where(move & 1, 2 + below(stream.bits(1), rules.tabu), HELD_STEPS)
    # The work is never negative: it only puts the move's writes after all that came before.
    count = (rank < NEVER) & (state.work >= 0)
    state = loop(0, count, lambda _, state: _make(core, state, move, wait), state)
    return state._replace(work=state.work + STEP_WORK + 2 * core.n_sets // MOVES_PER_WORK)


def _make(core: Core, state: State, move: Array, wait: Array) -> State:
    column, sign = move >> 1, 1 - 2 * (move & 1)
    state = weighting.used(core, state, column, sign)
    is_spent = at(state.uses, column) == jnp.where(sign > 0, at(core.most, column), 0)
    free_at = put(state.own.free_at, move, jnp.where(is_spent, NEVER, 0))
    state = state._replace(
        own=state.own._replace(free_at=put(free_at, move ^ 1, state.step + wait))
    )

    def fill(place: Array, state: State) -> State:
        row, amount = at(core.set_rows, place), sign * at(core.amounts, place)
        state, weight = weighting.filled(state, row, amount), weighting.weight(core, state, row)
        lack = at(state.lacks, row)
        return _update(core, state, row, (lack + amount, weight), (lack, weight))

    return loop(*span(core.set_starts, column), fill, state)


def _update(core: Core, state: State, row: Array, old: tuple, new: tuple) -> State:
    """Bring a row's moves up to date, after its lack and its weight have changed."""
    first, end = span(core.row_starts, row)
    end = jnp.where(jnp.maximum(old[0], new[0]) + at(core.largest, row) > 0, end, first)

    def change(row_state: tuple, amount: Array) -> Array:
        lack, weight = row_state
        return weight * (jnp.maximum(lack - amount, 0) - jnp.maximum(lack, 0))

    def one(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        place, changes = carry
        column, amount = at(core.row_sets, place), at(core.row_amounts, place)
        for move, more in ((2 * column, amount), (2 * column + 1, -amount)):
            changes = add(changes, move, change(new, more) - change(old, more))
        return place + 1, changes

    reached, changes = lax.while_loop(lambda carry: carry[0] < end, one, (first, state.own.changes))
    return state._replace(
        own=state.own._replace(changes=changes),
        work=state.work + ENTRY_WORK * (2 + reached - first),
    )
