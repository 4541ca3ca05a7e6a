"""Local search for any task, by moves that add one use of a set and eject what no longer fits.

Capacities always hold, and demands may be broken. In a partition a move ejects every set that the
new one overlaps.

A move is judged by making it on the totals and taking it back. In a loop, an array is written
first and read after, or XLA copies it.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxsbo.engine.native import add, at, loop, put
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

STEP_WORK, ENTRY_WORK = 300, 5
DROP_TRIES = 4  # chosen sets that a step thinks of dropping
HELD_STEPS = 2  # for which a set that was added is not ejected


class Trial(NamedTuple):
    """The arrays that judging a move changes, and then puts back."""

    totals: Array
    uses: Array
    ejected: Array
    work: Array


class State(NamedTuple):
    trial: Trial
    extras: Array
    holders: Array  # each row's chosen sets, first in its stretch of `row_sets`
    n_holders: Array
    listed: Array  # the rows that lack, and some that did
    n_listed: Array
    is_listed: Array
    free_at: Array  # by set: the step from which it may be added or ejected again
    cost: Array
    last: Array  # the last set that changed
    step: Array


def eject_one(_: tuple[()], inputs: tuple[Core, Rules, Position]) -> tuple[Position, Array]:
    """Search until the work is done. Return the record's uses too, if the ceiling has fallen."""
    return as_one_run(lambda: _search(*inputs))


def _search(core: Core, rules: Rules, start: Position) -> tuple[Position, Array]:
    def block(carry: tuple[State, Array, Array]) -> tuple[State, Array, Array]:
        state, ceiling, record = carry
        level = mean_extra(core, state.extras)

        def step(_: Array, carry: tuple) -> tuple:
            state, ceiling, record, least = carry
            state, penalty = _relist(core, state)
            is_record = (state.n_listed == 0) & (state.cost < ceiling)
            copied, record = noted(core, is_record, state.trial.uses, record)
            ceiling = jnp.where(is_record, state.cost - rules.least_gain, ceiling)
            least = jnp.minimum(least, state.cost + penalty)
            state = state._replace(trial=state.trial._replace(work=state.trial.work + copied))
            return _step(core, rules, level, state), ceiling, record, least

        state, ceiling, record, least = loop(
            0, rules.block, step, (state, ceiling, record, jnp.inf)
        )
        extras = decayed(core, rules, state.extras, least, ceiling)
        return state._replace(extras=extras), ceiling, record

    state, ceiling, record = lax.while_loop(
        lambda carry: (carry[0].trial.work < rules.budget) & (carry[0].step < LAST_STEP),
        block,
        (_begin(core, start), start.ceiling, jnp.zeros_like(start.uses)),
    )
    return Position(state.trial.uses, state.extras, ceiling), record


def _begin(core: Core, start: Position) -> State:
    by_row, by_set, zero = jnp.zeros_like(core.row_starts), jnp.zeros_like(start.uses), jnp.int32(0)
    state = State(
        trial=Trial(jnp.zeros_like(core.lower), by_set, by_set, jnp.int64(0)),
        extras=start.extras,
        holders=jnp.full_like(core.row_sets, len(by_set) - 1),
        n_holders=by_row,
        listed=jnp.arange(len(by_row), dtype=jnp.int32),
        n_listed=core.n_rows,
        is_listed=by_row + 1,
        free_at=by_set,
        cost=jnp.float64(0),
        last=zero,
        step=zero + 1,
    )

    def take(column: Array, state: State) -> State:
        times = at(start.uses, column)
        return loop(0, times > 0, lambda _, state: _change(core, state, column, times), state)

    return loop(0, core.n_sets, take, state)


def _relist(core: Core, state: State) -> tuple[State, Array]:
    """Keep only the rows that lack in the list, and return the weight of their lacks."""

    def one(place: Array, carry: tuple) -> tuple:
        row, listed, kept, is_listed, penalty = carry
        lack = jnp.maximum(at(core.lower, row) - at(state.trial.totals, row), 0)
        listed, is_listed = put(listed, kept, row), put(is_listed, row, lack > 0)
        penalty += lack * _weight(core, state, row)
        return at(listed, place + 1), listed, kept + (lack > 0), is_listed, penalty

    carry = state.listed[0], state.listed, jnp.int32(0), state.is_listed, jnp.float64(0)
    _, listed, kept, is_listed, penalty = loop(0, state.n_listed, one, carry)
    trial = state.trial._replace(
        work=state.trial.work + STEP_WORK + 2 * ENTRY_WORK * state.n_listed
    )
    return state._replace(trial=trial, listed=listed, n_listed=kept, is_listed=is_listed), penalty


def _step(core: Core, rules: Rules, level: Array, state: State) -> State:
    """Drop a set if that helps or nothing lacks. Otherwise make the best move for a lacking row."""
    stream, none = Stream(rules.key[0], rules.key[1]).fork(state.step), len(core.costs) - 1
    spare, saving = _best_drop(core, state, stream)
    drops = (saving > 0) | (state.n_listed == 0)
    row = at(state.listed, below(stream.bits(0), state.n_listed))
    first, end = span(core.row_starts, row)
    count = jnp.where(drops, 0, jnp.minimum(end - first, rules.candidates))
    offset = below(stream.bits(1), end - first)

    def judge(turn: Array, carry: tuple) -> tuple:
        """The turn after the last judges the best again, which leaves its ejections listed."""
        trial, best, least, _ = carry
        place = offset + turn - jnp.where(offset + turn < end - first, 0, end - first)
        new = jnp.where(turn < count, at(core.row_sets, first + place), best)
        is_free = (at(state.free_at, new) <= state.step) & (
            at(trial.uses, new) < at(core.most, new)
        )
        new = jnp.where(is_free, new, none)
        trial, change, n_ejected = _judge(
            core, state._replace(trial=trial), new, stream.bits(8 + new)
        )
        wins = is_free & (change < least)
        return trial, jnp.where(wins, new, best), jnp.where(wins, change, least), n_ejected

    carry = state.trial, jnp.int32(none), jnp.float64(jnp.inf), jnp.int32(0)
    trial, new, change, n_ejected = loop(0, count + 1, judge, carry)
    ejected = put(trial.ejected, n_ejected, jnp.where(drops, spare, new))

    def make(turn: Array, state: State) -> State:
        column, adds = at(ejected, turn), (turn == n_ejected) & ~drops
        wait = jnp.where(adds, HELD_STEPS, 2 + below(stream.bits(2), rules.tabu))
        state = state._replace(free_at=put(state.free_at, column, state.step + wait))
        return _change(core, state, column, jnp.where(adds, 1, -1).astype(jnp.int32))

    def raise_extra(place: Array, extras: Array) -> Array:
        row = at(state.listed, place)
        return add(extras, row, rules.rise * level * at(core.rises, row))

    is_stuck = ~drops & (change >= 0)
    raised, extras = lax.while_loop(
        lambda carry: carry[0] < jnp.where(is_stuck, state.n_listed, 0),
        lambda carry: (carry[0] + 1, raise_extra(*carry)),
        (jnp.int32(0), state.extras),
    )
    state = state._replace(
        trial=trial._replace(ejected=ejected, work=trial.work + raised), extras=extras
    )
    # `raised` is never negative: it only puts the move's writes after that loop.
    moves = jnp.where((at(ejected, n_ejected) == none) | (raised < 0), 0, n_ejected + 1)
    return loop(0, moves, make, state)._replace(step=state.step + 1)


def _best_drop(core: Core, state: State, stream: Stream) -> tuple[Array, Array]:
    """Return the best to drop of a few sets, near the last change or not, and what that saves."""
    near, none = span(core.set_starts, state.last), len(core.costs) - 1

    def one(turn: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        bits = stream.fork(turn).bits
        row = at(core.set_rows, near[0] + below(bits(0), near[1] - near[0]))
        row = jnp.where(turn % 2, row, below(bits(0), core.n_rows))
        count = at(state.n_holders, row)
        held = at(state.holders, at(core.row_starts, row) + below(bits(1), count))
        held = jnp.where((count > 0) & (at(state.free_at, held) <= state.step), held, none)

        def loss(place: Array, total: Array) -> Array:
            row, amount = at(core.set_rows, place), at(core.amounts, place)
            return total + _penalty_change(
                core, state, row, at(state.trial.totals, row) - amount, -amount
            )

        saving = at(core.costs, held) - loop(*span(core.set_starts, held), loss, jnp.float64(0))
        wins = (held != none) & (saving > carry[1])
        return jnp.where(wins, held, carry[0]), jnp.where(wins, saving, carry[1])

    return loop(0, DROP_TRIES, one, (jnp.int32(none), jnp.float64(-jnp.inf)))


def _judge(core: Core, state: State, new: Array, bits: Array) -> tuple[Trial, Array, Array]:
    """Return the change of energy from adding a set, and how many sets that ejects.

    If none has to go, half of all moves eject one that shares an overfull row, to make a swap.
    """
    (first, end), none = span(core.set_starts, new), len(core.costs) - 1
    rival_place = first + below(bits, 2 * (end - first))
    trial, change = _shift(core, state, state.trial, new, 1)

    def make_room(place: Array, carry: tuple[Trial, Array, Array]) -> tuple[Trial, Array, Array]:
        row = at(core.set_rows, place)
        start, count = at(core.row_starts, row), at(state.n_holders, row)
        is_swap = (place == rival_place) & (carry[2] == 0) & (count > 0)
        most = jnp.where(is_swap, at(core.lower, row), at(core.upper, row))

        def holder(trial: Trial, turn: Array | int) -> Array:
            index = below(bits << 12, count) + turn
            held = at(state.holders, start + index - jnp.where(index < count, 0, count))
            return jnp.where((held != new) & (at(trial.uses, held) > 0), held, none)

        def eject(carry: tuple) -> tuple:
            trial, change, n_ejected, turn, held, _ = carry
            uses, ejected = add(trial.uses, held, -1), put(trial.ejected, n_ejected, held)
            trial, more = _shift(core, state, trial._replace(uses=uses, ejected=ejected), held, -1)
            change += jnp.where(at(state.free_at, held) > state.step, jnp.inf, more)
            n_ejected, is_over = (
                n_ejected + (held != none),
                at(trial.totals, row) > at(core.upper, row),
            )
            return trial, change, n_ejected, turn + 1, holder(trial, turn + 1), is_over

        is_over = at(carry[0].totals, row) > most
        trial, change, n_ejected, _, _, is_over = lax.while_loop(
            lambda carry: carry[5] & (carry[3] < count),
            eject,
            (*carry, jnp.int32(0), holder(carry[0], 0), is_over),
        )
        return trial, jnp.where(is_over, jnp.inf, change), n_ejected

    trial, change, n_ejected = loop(first, end, make_room, (trial, change, jnp.int32(0)))

    def take_back(turn: Array, trial: Trial) -> Trial:
        is_ejected = turn < n_ejected
        column, sign = (
            jnp.where(is_ejected, at(trial.ejected, turn), new),
            jnp.where(is_ejected, 1, -1),
        )

        def one(place: Array, totals: Array) -> Array:
            return add(totals, at(core.set_rows, place), sign * at(core.amounts, place))

        totals = loop(*span(core.set_starts, column), one, trial.totals)
        return trial._replace(totals=totals, uses=add(trial.uses, column, is_ejected))

    return loop(0, n_ejected + 1, take_back, trial), change, n_ejected


def _shift(core: Core, state: State, trial: Trial, column: Array, sign: int) -> tuple[Trial, Array]:
    """Add or take one use of a set on the totals, and return the change of energy."""

    def one(place: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        row, amount = at(core.set_rows, place), sign * at(core.amounts, place)
        totals = add(carry[0], row, amount)
        return totals, carry[1] + _penalty_change(core, state, row, at(totals, row), amount)

    first, end = span(core.set_starts, column)
    totals, change = loop(first, end, one, (trial.totals, sign * at(core.costs, column)))
    return trial._replace(totals=totals, work=trial.work + ENTRY_WORK * (2 + end - first)), change


def _change(core: Core, state: State, column: Array, times: Array) -> State:
    """Change a set's uses for good."""
    uses = add(state.trial.uses, column, times)
    joins, leaves = at(uses, column) == times, at(uses, column) == 0

    def one(place: Array, state: State) -> State:
        row = at(core.set_rows, place)
        totals = add(state.trial.totals, row, times * at(core.amounts, place))
        n_holders = add(state.n_holders, row, joins.astype(jnp.int32) - leaves)
        start, count, holders = at(core.row_starts, row), at(n_holders, row), state.holders
        own = lax.while_loop(
            lambda own: leaves & (at(holders, own) != column), lambda x: x + 1, start
        )
        own = jnp.where(joins, start + count - 1, jnp.where(leaves, own, len(holders) - 1))
        # 2 marks a row that joins the list now.
        marks = jnp.where(
            at(state.is_listed, row) > 0, 1, 2 * (at(totals, row) < at(core.lower, row))
        )
        is_listed = put(state.is_listed, row, marks)
        return state._replace(
            trial=state.trial._replace(totals=totals),
            holders=put(holders, own, jnp.where(joins, column, at(holders, start + count))),
            n_holders=n_holders,
            listed=put(state.listed, state.n_listed, row),
            n_listed=state.n_listed + (at(is_listed, row) == 2),
            is_listed=is_listed,
        )

    cost = state.cost + times * at(core.costs, column)
    state = state._replace(trial=state.trial._replace(uses=uses), cost=cost, last=column)
    return loop(*span(core.set_starts, column), one, state)


def _penalty_change(core: Core, state: State, row: Array, total: Array, amount: Array) -> Array:
    """Return what it added to the energy that this amount brought a row to this total."""
    lack = at(core.lower, row) - total
    return _weight(core, state, row) * (jnp.maximum(lack, 0) - jnp.maximum(lack + amount, 0))


def _weight(core: Core, state: State, row: Array) -> Array:
    return at(core.prices, row) + at(state.extras, row)
