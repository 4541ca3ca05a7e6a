"""Local search for partitions, in which a move adds a set and ejects every set that it overlaps.

Capacities always hold, and demands may be broken. A step draws a broken row and takes the best of
its sets. A set is judged as if each set that it ejects left all its rows short, which is exact
where every demand and capacity is 1.
"""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxsbo.engine.native import add, at, loop, put
from jaxsbo.engine.streams import Stream
from jaxsbo.hybrid.kernels import as_one_run, below, span
from jaxsbo.hybrid.subsolvers.general import weighting
from jaxsbo.hybrid.subsolvers.general.weighting import HELD_STEPS, Core, Position, Rules, State

STEP_WORK, ENTRY_WORK = 1000, 5
HELD = 1e30  # the loss from ejecting a set that was just added
STAMP_BITS = 20  # count the rows in which a judged set meets one chosen set


class Holders(NamedTuple):
    by_row: Array  # each row's chosen sets, first in its stretch of `row_sets`
    counts: Array
    worths: Array  # by chosen set: the weight of its rows, less its cost
    stamps: Array  # by chosen set: in the high bits, the work at which it was last met
    free_at: Array  # by set: the step from which it may be added or ejected again


def eject_one(_: tuple[()], inputs: tuple[Core, Rules, Position]) -> tuple[Position, Array]:
    """Search until the work is done, as a batch of one run."""
    return as_one_run(lambda: _search(*inputs))


def _search(core: Core, rules: Rules, start: Position) -> tuple[Position, Array]:
    n = len(start.uses)
    holders = Holders(
        by_row=jnp.full_like(core.row_sets, n - 1),
        counts=jnp.zeros_like(core.row_starts),
        worths=jnp.zeros(n),
        stamps=jnp.zeros(n, jnp.int64),
        free_at=jnp.zeros(n, jnp.int32),
    )
    first, recount = (
        weighting.begin(core, start, holders, partial(_use, core)),
        partial(_recount, core),
    )
    return weighting.search(core, rules, first, start.ceiling, recount, partial(_step, core, rules))


def _recount(core: Core, state: State) -> State:
    def one(column: Array, state: State) -> State:
        return loop(0, at(state.uses, column) > 0, lambda _, x: _valued(core, x, column), state)

    return loop(0, core.n_sets, one, state._replace(work=state.work + core.n_sets))


def _valued(core: Core, state: State, column: Array) -> State:
    def one(place: Array, total: Array) -> Array:
        row = at(core.set_rows, place)
        return total + weighting.weight(core, state, row) * _useful(core, row, place)

    worth = loop(*span(core.set_starts, column), one, -at(core.costs, column))
    return state._replace(own=state.own._replace(worths=put(state.own.worths, column, worth)))


def _step(core: Core, rules: Rules, state: State, rise: Array) -> State:
    """Add the best set of a broken row or, if there is none, of any row."""
    stream, none = Stream(rules.key[0], rules.key[1]).fork(state.step), len(core.costs) - 1
    row = at(state.listed, below(stream.bits(0), state.n_listed))
    first, end = span(
        core.row_starts, jnp.where(state.n_listed > 0, row, below(stream.bits(0), core.n_rows))
    )
    offset, choice = below(stream.bits(1), end - first), stream.bits(2)

    def judge(turn: Array, carry: tuple[State, Array, Array]) -> tuple[State, Array, Array]:
        state, best, least = carry
        new = at(
            core.row_sets,
            first + offset + turn - jnp.where(offset + turn < end - first, 0, end - first),
        )
        is_free = (at(state.own.free_at, new) <= state.step) & (
            at(state.uses, new) < at(core.most, new)
        )
        state, change = _judge(core, state, jnp.where(is_free, new, none), choice)
        wins = is_free & (change < least)
        return state, jnp.where(wins, new, best), jnp.where(wins, change, least)

    def raise_extra(place: Array, state: State) -> State:
        row = at(state.listed, place)
        return state._replace(
            extras=add(state.extras, row, rise * at(core.rises, row)), work=state.work + 1
        )

    carry = state._replace(work=state.work + STEP_WORK), jnp.int32(none), jnp.float64(HELD / 2)
    state, new, change = loop(0, jnp.minimum(end - first, rules.candidates), judge, carry)
    state = loop(0, jnp.where(change >= 0, state.n_listed, 0), raise_extra, state)
    wait = 2 + below(stream.bits(3), rules.tabu)
    # The work is never negative: it only puts the move's writes after all that came before.
    count = (new != none) & (state.work >= 0)
    return loop(0, count, lambda _, state: _make(core, state, new, choice, wait), state)


def _judge(core: Core, state: State, new: Array, choice: Array) -> tuple[State, Array]:
    """Return the change of energy from adding a set and ejecting those in its way."""
    own, (first, end), none = state.own, span(core.set_starts, new), len(core.costs) - 1
    stamp = state.work << STAMP_BITS  # The work only rises, so older stamps are smaller.

    def one(place: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        row, amount = at(core.set_rows, place), at(core.amounts, place)
        is_full, lack = _is_over(core, state, row, amount), at(state.lacks, row)
        held = jnp.where(is_full, _holder(core, state, row, choice), none)
        stamps = put(carry[0], held, jnp.maximum(at(carry[0], held) + 1, stamp))
        # Products, since a choice between floats compiles to a branch that is hard to predict.
        loss = at(own.worths, held) + HELD * (at(own.free_at, held) > state.step).astype(jnp.int32)
        gained = jnp.where(is_full, _useful(core, row, place), jnp.clip(lack, 0, amount))
        change = carry[1] + loss * (at(stamps, held) == stamp).astype(jnp.int32)
        return stamps, change - weighting.weight(core, state, row) * gained

    stamps, change = loop(first, end, one, (own.stamps, at(core.costs, new)))
    return state._replace(
        own=own._replace(stamps=stamps), work=state.work + ENTRY_WORK * (2 + end - first)
    ), change


def _make(core: Core, state: State, new: Array, choice: Array, wait: Array) -> State:
    """Make room in each of a set's rows, and add it. Presolve has seen to it that it fits alone."""

    def change(state: State, column: Array, sign: int, wait: Array | int) -> State:
        own = state.own._replace(free_at=put(state.own.free_at, column, state.step + wait))
        return _use(core, state._replace(own=own), column, jnp.int32(sign))

    def make_room(place: Array, state: State) -> State:
        row, amount = at(core.set_rows, place), at(core.amounts, place)

        def next_turn(state: State) -> tuple[State, Array, Array]:
            is_over = _is_over(core, state, row, amount) & (at(state.own.counts, row) > 0)
            return state, _holder(core, state, row, choice), is_over

        def eject(carry: tuple[State, Array, Array]) -> tuple[State, Array, Array]:
            return next_turn(change(carry[0], carry[1], -1, wait))

        return lax.while_loop(lambda carry: carry[2], eject, next_turn(state))[0]

    state = change(loop(*span(core.set_starts, new), make_room, state), new, 1, HELD_STEPS)
    return _valued(core, state, new)


def _use(core: Core, state: State, column: Array, times: Array) -> State:
    state = weighting.used(core, state, column, times)
    joins, leaves = at(state.uses, column) == times, at(state.uses, column) == 0

    def fill(place: Array, state: State) -> State:
        row, by_row = at(core.set_rows, place), state.own.by_row
        counts = add(state.own.counts, row, joins.astype(jnp.int32) - leaves)
        start, count = at(core.row_starts, row), at(counts, row)
        own = lax.while_loop(
            lambda own: leaves & (at(by_row, own) != column), lambda x: x + 1, start
        )
        own = jnp.where(joins, start + count - 1, jnp.where(leaves, own, len(by_row) - 1))
        by_row = put(by_row, own, jnp.where(joins, column, at(by_row, start + count)))
        state = state._replace(own=state.own._replace(by_row=by_row, counts=counts))
        return weighting.filled(state, row, times * at(core.amounts, place))

    return loop(*span(core.set_starts, column), fill, state)


def _holder(core: Core, state: State, row: Array, choice: Array) -> Array:
    """Return the chosen set of a row that these random bits pick."""
    return at(state.own.by_row, at(core.row_starts, row) + below(choice, at(state.own.counts, row)))


def _is_over(core: Core, state: State, row: Array, amount: Array) -> Array:
    return at(core.lower, row) - at(state.lacks, row) + amount > at(core.upper, row)


def _useful(core: Core, row: Array, place: Array) -> Array:
    return jnp.minimum(at(core.amounts, place), at(core.lower, row))
