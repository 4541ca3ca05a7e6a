"""Annealing by heat bath, for a few hundred chosen sets where every demand is 1.

The chosen sets sit in slots. A step empties one slot and fills it again with any set of the core,
or none, drawn by Boltzmann's law for the energy of metropolis.py. A table makes that one pass of
vector operations: for each set, row 0 holds the weight that it covers and no slot does, and row k
the weight that it covers and only slot k does. A move changes the table only for the elements
that change hands.

The temperature follows a schedule for the share of steps that go uphill, so it needs no scale.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxsbo.engine.native import add, at, loop, put, window
from jaxsbo.engine.streams import Stream
from jaxsbo.hybrid.kernels import as_one_run
from jaxsbo.hybrid.subsolvers.anneal.penalty import KINK, adapted_penalty

MOST_SETS, MOST_SLOTS, NOISE = 2**13, 255, 2**14
CELLS = (MOST_SLOTS + 2) * MOST_SETS
WINDOW, GROUP = 128, 4  # sets judged at once; sets of an element that are updated at once
ONE = 2**20  # An element's `holders` is this times its count, plus the sum of its slots.
BLOCK = 128  # steps between changes of the temperature and the penalty
HEAT_RATE = 0.01  # the most by which the temperature rises after a block


class Lists(NamedTuple):
    """Set 0 is empty, and slots count from 1.

    Column `n_sets` of the table is never read, and pads each element's sets to whole groups.
    """

    n_sets: Array
    n_slots: Array
    costs: Array  # int64
    rough_costs: Array  # float32
    losses: Array  # int64: each element's true weight
    worths: Array  # int32: the same, rounded so that a set's sum fits
    set_starts: Array
    set_elements: Array
    element_starts: Array
    element_sets: Array
    first_row: Array  # of the table while all slots are empty
    noise: Array  # Gumbel's, made positive: the best of merit plus noise is a Boltzmann draw


class Schedule(NamedTuple):
    key: Array
    budget: Array  # counted work
    first_share: Array
    last_share: Array
    maximises: Array


class Slots(NamedTuple):
    """What one call hands to the next."""

    sets: Array
    heat: Array
    penalty: Array
    ceiling: Array  # A record costs at most this,
    most_loss: Array  # and loses at most this.


class State(NamedTuple):
    now: Slots
    record: Array  # its sets, or -1 if there is none
    cost: Array
    loss: Array
    table: Array  # its last row takes what two slots cover
    holders: Array
    rows: Array  # by element: where in the table its weight stands
    changed: Array  # room for the elements that change hands in a move
    work: Array


def cool_one(_: tuple[()], inputs: tuple) -> tuple[Slots, Array]:
    """Anneal until the work is done, as a batch of one run."""
    return as_one_run(lambda: _cool(*inputs))


def _cool(core: Lists, plan: Schedule, start: Slots) -> tuple[Slots, Array]:
    def block(carry: tuple[State, Array]) -> tuple[State, Array]:
        def step(turn: Array, carry: tuple[State, Array, Array]) -> tuple[State, Array, Array]:
            state, over, uphill = carry
            slot = 1 + turn % core.n_slots
            offset = Stream(plan.key[0], plan.key[1]).bits(turn) % NOISE
            old, new, rises = _draw(core, state, slot, offset)
            state = loop(
                0, new != old, lambda _, s: _note(plan, _refill(core, s, slot, old, new)), state
            )
            return state, over + (state.cost > state.now.ceiling), uphill + rises

        (state, turn), zero = carry, jnp.int32(0)
        state, over, uphill = loop(turn, turn + BLOCK, step, (state, zero, zero))
        progress, now = state.work / plan.budget, state.now
        share = plan.first_share * (plan.last_share / plan.first_share) ** progress
        heat = now.heat * (1 + HEAT_RATE * jnp.maximum(1 - uphill / (BLOCK * share), -5))
        penalty = adapted_penalty(now.penalty, over / BLOCK)
        now = now._replace(heat=jnp.clip(heat, 0.1, 1e9), penalty=jnp.clip(penalty, 1e-25, 1e12))
        return state._replace(
            now=now, work=state.work + BLOCK * (16 + core.n_sets // 16)
        ), turn + BLOCK

    table = lax.dynamic_update_slice_in_dim(jnp.zeros(CELLS, jnp.int32), core.first_row, 0, 0)
    empty, nowhere = jnp.zeros_like(start.sets), jnp.zeros_like(core.worths)
    state = State(
        now=start._replace(sets=empty),
        record=empty - 1,
        cost=jnp.int64(0),
        loss=core.losses.sum(),
        table=table,
        holders=nowhere,
        rows=nowhere,
        changed=nowhere,
        work=jnp.int64(0),
    )
    state = loop(1, core.n_slots + 1, lambda k, s: _refill(core, s, k, 0, at(start.sets, k)), state)
    carry = _note(plan, state)._replace(work=jnp.int64(0)), jnp.int32(0)
    state, _ = lax.while_loop(lambda carry: carry[0].work < plan.budget, block, carry)
    return state.now, state.record


def _draw(core: Lists, state: State, slot: Array, offset: Array) -> tuple[Array, Array, Array]:
    """The slot's set and its next one, and whether that is a worse one."""
    now, row = state.now, slot * (core.n_sets + 1)
    old = at(now.sets, slot)
    over = (state.cost - at(core.costs, old) - now.ceiling).astype(jnp.float32)
    chill, penalty = (
        (1 / now.heat).astype(jnp.float32),
        (now.penalty / now.heat).astype(jnp.float32),
    )

    def merit(worth: Array, cost: Array) -> Array:
        return worth.astype(jnp.float32) * chill - penalty * (cost + KINK * abs(over + cost))

    def merit_of(column: Array) -> Array:
        worth = at(state.table, column) + at(state.table, row + column)
        return merit(worth, at(core.rough_costs, column))

    def best_in_window(turn: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        """Positive floats order as their bits do, and the last bits give way to the column."""
        first, (best, held) = turn * WINDOW, carry
        worths = window(state.table, first, WINDOW) + window(state.table, row + first, WINDOW)
        merits = merit(worths, window(core.rough_costs, first, WINDOW)) - held
        merits += window(core.noise, first + offset, WINDOW)
        columns = first + jnp.arange(WINDOW, dtype=jnp.int32)
        keys = lax.bitcast_convert_type(merits, jnp.int32) & -MOST_SETS | columns
        return jnp.maximum(best, jnp.where(columns < core.n_sets, keys, 0).max()), held

    best, held = loop(0, (core.n_sets + WINDOW - 1) // WINDOW, best_in_window, (old, merit_of(old)))
    new = best & MOST_SETS - 1
    # A loop of one turn: else XLA repeats these reads after the move's writes, from copies.
    return loop(
        0,
        best >= 0,
        lambda turn, _: (old + turn, new + turn, merit_of(new + turn) < held - 1e-3),
        (new, new, best < 0),
    )


def _refill(core: Lists, state: State, slot: Array, old: Array | int, new: Array) -> State:
    """Count first, so that the elements which both sets cover leave the table alone."""
    stretches = [(at(core.set_starts, j), at(core.set_starts, j + 1)) for j in (new, old)]

    def counted(holders: Array, stretch: tuple[Array, Array], tag: Array) -> Array:
        return loop(*stretch, lambda k, held: add(held, at(core.set_elements, k), tag), holders)

    holders = counted(counted(state.holders, stretches[0], ONE + slot), stretches[1], -ONE - slot)
    work = state.work + 2 * sum(end - first for first, end in stretches)

    def row_for(element: Array) -> Array:
        held = at(holders, element)
        return jnp.where(held < 2 * ONE, held & ONE - 1, core.n_slots + 1) * (core.n_sets + 1)

    def list_if_changed(place: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        (changed, count), element = carry, at(core.set_elements, place)
        return put(changed, count, element), count + (row_for(element) != at(state.rows, element))

    changed, count = state.changed, jnp.int32(0)
    for first, end in stretches:
        changed, count = loop(first, end, list_if_changed, (changed, count))

    def hand_over(place: Array, carry: tuple) -> tuple:
        (table, loss, work), element = carry, at(changed, place)
        was, row, worth = at(state.rows, element), row_for(element), at(core.worths, element)
        first, end = at(core.element_starts, element), at(core.element_starts, element + 1)

        def move_group(carry: tuple) -> tuple:
            place, table, was = carry
            for k in range(GROUP):
                column = at(core.element_sets, place + k)
                table = add(add(table, was + column, -worth), row + column, worth)
            return place + GROUP, table, was

        _, table, _ = lax.while_loop(lambda c: c[0] < end, move_group, (first, table, was))
        loss += at(core.losses, element) * ((row == 0).astype(jnp.int64) - (was == 0))
        return table, loss, work + 5 + (end - first) // 2

    def note_row(place: Array, rows: Array) -> Array:
        return put(rows, at(changed, place), row_for(at(changed, place)))

    table, loss, work = loop(0, count, hand_over, (state.table, state.loss, work))
    rows = loop(0, jnp.minimum(count, work), note_row, state.rows)  # `work` only puts it last
    now = state.now._replace(sets=put(state.now.sets, slot, new))
    cost = state.cost + at(core.costs, new) - at(core.costs, old)
    return State(now, state.record, cost, loss, table, holders, rows, changed, work)


def _note(plan: Schedule, state: State) -> State:
    now = state.now
    is_record = (state.cost <= now.ceiling) & (state.loss <= now.most_loss)
    count = jnp.where(is_record, MOST_SLOTS + 1, 0)
    record = loop(0, count, lambda k, record: put(record, k, at(now.sets, k)), state.record)
    now = now._replace(
        ceiling=jnp.where(is_record & ~plan.maximises, state.cost - 1, now.ceiling),
        most_loss=jnp.where(is_record & plan.maximises, state.loss - 1, now.most_loss),
    )
    return state._replace(now=now, record=record)
