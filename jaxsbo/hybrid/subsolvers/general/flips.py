"""Tabu search for any task, in which a move adds or drops one use of a set.

Any row may be broken. Each row has only a lower side: a capacity is one whose amounts are negative.
Every move's change of energy is kept up to date, so a step takes the best of all in one vector
pass. Only rows that are within one amount of their side take part in those updates.

In a loop, an array is written first and read after, or XLA copies it.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxsbo.engine.native import VECTOR, add, at, loop, put, window
from jaxsbo.engine.streams import Stream
from jaxsbo.hybrid.kernels import as_one_run, below, span
from jaxsbo.hybrid.subsolvers.general.lists import (
    LAST_STEP,
    Core,
    Position,
    Rules,
    decayed,
    mean_extra,
    noted,
)

STEP_WORK, MOVES_PER_WORK = 100, 4
NEVER = 2**31 - 1
HELD_STEPS = 2  # for which a set that was added is not dropped


class State(NamedTuple):
    """Move 2j adds a use of set j, and move 2j + 1 drops one."""

    uses: Array
    extras: Array
    lacks: Array  # by row: its lower side less its total
    changes: Array  # by move: of the penalties, without the cost
    free_at: Array  # by move: the step from which it may be made
    listed: Array  # the broken rows, and some that were
    n_listed: Array
    is_listed: Array
    cost: Array
    step: Array
    work: Array


def flip_one(_: tuple[()], inputs: tuple[Core, Rules, Position]) -> tuple[Position, Array]:
    """Search until the work is done. Return the record's uses too, if the ceiling has fallen."""
    return as_one_run(lambda: _search(*inputs))


def _search(core: Core, rules: Rules, start: Position) -> tuple[Position, Array]:
    move_costs = jnp.stack([core.costs, -core.costs], 1).ravel()

    def block(carry: tuple[State, Array, Array]) -> tuple[State, Array, Array]:
        state, ceiling, record = _recounted(core, carry[0]), *carry[1:]
        rise = rules.rise * mean_extra(core, state.extras)

        def step(_: Array, carry: tuple) -> tuple:
            state, ceiling, record, least = carry
            state, penalty = _relist(core, state)
            is_record = (state.n_listed == 0) & (state.cost < ceiling)
            copied, record = noted(core, is_record, state.uses, record)
            ceiling = jnp.where(is_record, state.cost - rules.least_gain, ceiling)
            least, state = (
                jnp.minimum(least, state.cost + penalty),
                state._replace(work=state.work + copied),
            )
            return _step(core, rules, move_costs, rise, state), ceiling, record, least

        state, ceiling, record, least = loop(
            0, rules.block, step, (state, ceiling, record, jnp.inf)
        )
        return (
            state._replace(extras=decayed(core, rules, state.extras, least, ceiling)),
            ceiling,
            record,
        )

    state, ceiling, record = lax.while_loop(
        lambda carry: (carry[0].work < rules.budget) & (carry[0].step < LAST_STEP),
        block,
        (_begin(core, start), start.ceiling, jnp.zeros_like(start.uses)),
    )
    return Position(state.uses, state.extras, ceiling), record


def _begin(core: Core, start: Position) -> State:
    def take(column: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        times, (first, end) = at(start.uses, column), span(core.set_starts, column)

        def one(place: Array, lacks: Array) -> Array:
            return add(lacks, at(core.set_rows, place), -times * at(core.amounts, place))

        lacks = loop(first, jnp.where(times > 0, end, first), one, carry[0])
        return lacks, carry[1] + times * at(core.costs, column)

    lacks, cost = loop(0, core.n_sets, take, (core.lower, jnp.float64(0)))
    is_possible = jnp.stack([start.uses < core.most, start.uses > 0], 1).ravel()
    return State(
        uses=start.uses,
        extras=start.extras,
        lacks=lacks,
        changes=jnp.zeros(len(is_possible)),
        free_at=jnp.where(is_possible, 0, NEVER).astype(jnp.int32),
        listed=jnp.arange(len(lacks), dtype=jnp.int32),
        n_listed=core.n_rows,
        is_listed=jnp.ones(len(lacks), jnp.int32),
        cost=cost,
        step=jnp.int32(1),
        work=jnp.int64(0),
    )


def _recounted(core: Core, state: State) -> State:
    """Work out every move's change afresh, since the extras may have decayed."""

    def one(row: Array, state: State) -> State:
        lack, weight = at(state.lacks, row), _weight(core, state, row)
        return _update(core, state, row, (lack, 0.0), (lack, weight))

    changes = loop(0, 2 * core.n_sets, lambda move, changes: put(changes, move, 0), state.changes)
    return loop(0, core.n_rows, one, state._replace(changes=changes, work=state.work + core.n_sets))


def _relist(core: Core, state: State) -> tuple[State, Array]:
    """Keep only the broken rows in the list, and return their penalties."""

    def one(place: Array, carry: tuple) -> tuple:
        row, listed, kept, is_listed, penalty = carry
        lack = jnp.maximum(at(state.lacks, row), 0)
        listed, is_listed = put(listed, kept, row), put(is_listed, row, lack > 0)
        penalty += lack * _weight(core, state, row)
        return at(listed, place + 1), listed, kept + (lack > 0), is_listed, penalty

    carry = state.listed[0], state.listed, jnp.int32(0), state.is_listed, jnp.float64(0)
    _, listed, kept, is_listed, penalty = loop(0, state.n_listed, one, carry)
    return state._replace(listed=listed, n_listed=kept, is_listed=is_listed), penalty


def _step(core: Core, rules: Rules, move_costs: Array, rise: Array, state: State) -> State:
    """Make the best move. If even that does not help, the broken rows grow heavier first."""
    stream = Stream(rules.key[0], rules.key[1]).fork(state.step)
    order = stream.bits(0).astype(jnp.int64)

    def compare(block: Array, least: Array) -> Array:
        """A float's bits order as it does, once the others are flipped where the sign is set."""
        first, arrays = block * VECTOR, (state.changes, move_costs, state.free_at)
        changes, costs, free_at = (window(array, first, VECTOR) for array in arrays)
        moves = first + jnp.arange(VECTOR, dtype=jnp.int32)
        bits = lax.bitcast_convert_type((changes + costs).astype(jnp.float32), jnp.int32)
        is_free = (free_at <= state.step) & ((moves % 2 == 1) | (state.n_listed > 0))
        ranks = jnp.where(is_free, bits ^ (bits >> 31 & NEVER), NEVER).astype(jnp.int64)
        return jnp.minimum(least, ranks << 32 | moves ^ order)

    blocks = (2 * core.n_sets + VECTOR - 1) // VECTOR
    best = loop(0, blocks, compare, jnp.full(VECTOR, NEVER << 32, jnp.int64)).min()
    move, rank = ((best ^ order) & NEVER).astype(jnp.int32), best >> 32

    def raise_extra(place: Array, state: State) -> State:
        row = at(state.listed, place)
        more, lack = rise * at(core.rises, row), at(state.lacks, row)
        state = state._replace(extras=add(state.extras, row, more))
        return _update(core, state, row, (lack, 0.0), (lack, more))

    state = loop(0, jnp.where(rank >= 0, state.n_listed, 0), raise_extra, state)
    wait = jnp.where(move % 2, 2 + below(stream.bits(1), rules.tabu), HELD_STEPS)
    # The work is never negative: it only puts the move's writes after all that came before.
    count = (rank < NEVER) & (state.work >= 0)
    state = loop(0, count, lambda _, state: _make(core, state, move, wait), state)
    work = STEP_WORK + 2 * core.n_sets // MOVES_PER_WORK
    return state._replace(step=state.step + 1, work=state.work + work)


def _make(core: Core, state: State, move: Array, wait: Array) -> State:
    column, sign = move >> 1, 1 - 2 * (move & 1)
    uses = add(state.uses, column, sign)
    is_spent = at(uses, column) == jnp.where(sign > 0, at(core.most, column), 0)
    free_at = put(
        put(state.free_at, move, jnp.where(is_spent, NEVER, 0)), move ^ 1, state.step + wait
    )

    def one(place: Array, state: State) -> State:
        row, amount = at(core.set_rows, place), sign * at(core.amounts, place)
        lacks, weight = add(state.lacks, row, -amount), _weight(core, state, row)
        lack = at(lacks, row)
        # 2 marks a row that joins the list now.
        is_listed = put(
            state.is_listed, row, jnp.where(at(state.is_listed, row) > 0, 1, 2 * (lack > 0))
        )
        state = state._replace(
            lacks=lacks,
            listed=put(state.listed, state.n_listed, row),
            n_listed=state.n_listed + (at(is_listed, row) == 2),
            is_listed=is_listed,
        )
        return _update(core, state, row, (lack + amount, weight), (lack, weight))

    state = state._replace(
        uses=uses, free_at=free_at, cost=state.cost + sign * at(core.costs, column)
    )
    return loop(*span(core.set_starts, column), one, state)


def _update(core: Core, state: State, row: Array, old: tuple, new: tuple) -> State:
    """Bring a row's moves up to date, after its lack and its weight have changed."""
    first, end = span(core.row_starts, row)
    end = jnp.where(jnp.maximum(old[0], new[0]) + at(core.largest, row) > 0, end, first)

    def change(lack: Array, weight: Array, amount: Array) -> Array:
        return weight * (jnp.maximum(lack - amount, 0) - jnp.maximum(lack, 0))

    def one(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        place, changes = carry
        column, amount = at(core.row_sets, place), at(core.row_amounts, place)
        for move, more in ((2 * column, amount), (2 * column + 1, -amount)):
            changes = add(changes, move, change(*new, more) - change(*old, more))
        return place + 1, changes

    reached, changes = lax.while_loop(lambda carry: carry[0] < end, one, (first, state.changes))
    return state._replace(changes=changes, work=state.work + (3 + reached - first))


def _weight(core: Core, state: State, row: Array) -> Array:
    return at(core.prices, row) + at(state.extras, row)
