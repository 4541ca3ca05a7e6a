"""Annealing for any integer program whose core fits in a dense table.

The energy is that of the weighting searches, and each row has only a lower side. A step takes one
use from a chosen set, and gives it to any set of the core, or to none, drawn by Boltzmann's law.
What a use of each set would add to the energy is kept up to date, so a step needs one vector pass
for each row that is near its side, and one to draw.

Two rules spare it a scale. The temperature follows a schedule for the share of steps that go
uphill, and the extras follow one for the number of broken rows.

In a loop, an array is written first and read after, or XLA copies it.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxsbo.engine.native import add, at, loop, put, put_window, window
from jaxsbo.engine.streams import Stream
from jaxsbo.hybrid.kernels import as_one_run, span

MOST_SETS, MOST_ROWS, MOST_CELLS, MOST_ENTRIES, NOISE = 2**12, 2**12, 2**21, 2**18, 2**14
WINDOW = 128  # sets that are judged at once
BLOCK = 64  # steps between two changes of the temperature and the extras
HEAT_RATE, FASTEST_COOLING = 0.006, 10  # the most rise in a block, and a factor on it for a fall
LEVEL_RATE = 0.004  # the most by which the mean extra changes in a block
# A move goes uphill if it adds this share of the mean extra to the energy. If less did, then
# swaps between sets that are nearly the same would keep the temperature down.
UPHILL = 0.05
LEAST_EXTRA = 0.3  # of the mean extra
COLDEST, HEAVIEST = 1e-9, 1e6  # in units of the mean cost, so that float32 holds every energy
STEP_WORK, ROW_WORK, WINDOW_WORK = 40, 3, 4


class Table(NamedTuple):
    """A core. Set 0 is empty and has uses without end, so it stands for none."""

    n_sets: Array
    n_rows: Array
    costs: Array  # float64
    most: Array  # uses
    lower: Array  # int64, as are `amounts`
    prices: Array
    rises: Array  # What an extra of the mean size is in each row: 1 over its mean amount.
    smallest: Array  # of each row's amounts and 0
    largest: Array
    set_starts: Array
    set_rows: Array
    amounts: Array
    cells: Array  # float32: the amounts row after row, each padded to whole windows
    noise: Array  # the negative of Gumbel's: the least of energy plus noise is a Boltzmann draw


class Schedule(NamedTuple):
    """Its aims are a share of steps that go uphill, a number of broken rows, and the share by which
    a broken row's extra grows in a block. They move from `first` to `last` on a log scale."""

    key: Array
    budget: Array  # counted work
    first: Array
    last: Array
    least_gain: Array


class Position(NamedTuple):
    """What one call hands to the next."""

    uses: Array
    extras: Array
    heat: Array
    ceiling: Array  # An answer is recorded if it costs less.


class State(NamedTuple):
    now: Position
    record: Array
    lacks: Array  # by row: its lower side less its total
    n_broken: Array
    cost: Array
    energies: Array  # by set: what a use would add, but for a term that all share
    level: Array  # the mean extra
    work: Array


def anneal_one(_: tuple[()], inputs: tuple[Table, Schedule, Position]) -> tuple[Position, Array]:
    """Anneal until the work is done, as a batch of one run. Return the record's uses too."""
    return as_one_run(lambda: _anneal(*inputs))


def _anneal(table: Table, plan: Schedule, start: Position) -> tuple[Position, Array]:
    def step(turn: Array, carry: tuple) -> tuple:
        state, trial, old, uphill = carry
        old = _next_chosen(table, state, old)
        trial, work = _without(table, state, trial, old)
        offset = Stream(plan.key[0], plan.key[1]).bits(turn) % NOISE
        new, rises = _draw(table, state, trial, old, offset)

        def move(_: Array, state: State) -> State:
            return _note(table, plan, _use(table, _use(table, state, old, -1), new, 1))

        state = loop(0, new != old, move, state._replace(work=state.work + work))
        return state, trial, old, uphill + rises

    def block(carry: tuple) -> tuple:
        state, trial, old, turn = carry
        carry = _recount(table, state), trial, old, jnp.int32(0)
        state, trial, old, uphill = loop(turn, turn + BLOCK, step, carry)
        return _adapt(table, plan, state, uphill), trial, old, turn + BLOCK

    def fill(column: Array, lacks: Array) -> Array:
        def one(place: Array, lacks: Array) -> Array:
            amount = at(table.amounts, place) * at(start.uses, column)
            return add(lacks, at(table.set_rows, place), -amount)

        return loop(*span(table.set_starts, column), one, lacks)

    lacks, blank = loop(0, table.n_sets, fill, table.lower), jnp.zeros(MOST_SETS, jnp.float32)
    n_broken = loop(0, table.n_rows, lambda row, n: n + (at(lacks, row) > 0), jnp.int32(0))
    zero = jnp.float64(0)
    cost = loop(0, table.n_sets, lambda j, x: x + at(table.costs, j) * at(start.uses, j), zero)
    state = State(start, start.uses, lacks, n_broken, cost, blank, start.heat, jnp.int64(0))
    carry = _note(table, plan, state), blank, jnp.int32(0), jnp.int32(0)
    state = lax.while_loop(lambda carry: carry[0].work < plan.budget, block, carry)[0]
    return state.now, state.record


def _next_chosen(table: Table, state: State, column: Array) -> Array:
    def following(column: Array) -> Array:
        return jnp.where(column + 1 < table.n_sets, column + 1, 0)

    return lax.while_loop(lambda j: at(state.now.uses, j) == 0, following, following(column))


def _without(table: Table, state: State, trial: Array, old: Array) -> tuple[Array, Array]:
    """Return the energies after one use of a set is taken away, and the step's work."""

    def copy(turn: Array, trial: Array) -> Array:
        return _put_window(trial, turn, window(state.energies, turn * WINDOW, WINDOW))

    def one(place: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        row = at(table.set_rows, place)
        lack = at(state.lacks, row)
        return _update(table, state, *carry, row, lack, lack + at(table.amounts, place))

    work = jnp.int64(STEP_WORK) + 4 * WINDOW_WORK * _windows(table)
    return loop(*span(table.set_starts, old), one, (loop(0, _windows(table), copy, trial), work))


def _draw(table: Table, state: State, trial: Array, old: Array, offset: Array) -> tuple:
    """Return the set that gets the use, and whether that goes uphill."""

    def least_in_window(turn: Array, carry: tuple) -> tuple:
        """A float's bits order as it does, once the others are flipped where the sign is set."""
        first, (least, held, chill) = turn * WINDOW, carry
        energies = (window(trial, first, WINDOW) - held) * chill
        energies += window(table.noise, first + offset, WINDOW)
        bits = lax.bitcast_convert_type(energies, jnp.int32)
        columns = first + jnp.arange(WINDOW, dtype=jnp.int32)
        keys = (bits ^ (bits >> 31 & 2**31 - 1)) & -MOST_SETS | columns
        has_uses = window(state.now.uses, first, WINDOW) < window(table.most, first, WINDOW)
        keys = jnp.where(has_uses | (columns == old), keys, 2**31 - 1)
        return jnp.minimum(least, keys.min()), held, chill

    carry = jnp.int32(2**31 - 1), at(trial, old), 1 / state.now.heat
    least, held, _ = loop(0, _windows(table), least_in_window, carry)
    new = least & MOST_SETS - 1
    return new, at(trial, new) - held > UPHILL * state.level


def _use(table: Table, state: State, column: Array, sign: int) -> State:
    def fill(place: Array, state: State) -> State:
        row, amount = at(table.set_rows, place), sign * at(table.amounts, place)
        lacks = add(state.lacks, row, -amount)
        old, new = at(lacks, row) + amount, at(lacks, row)
        energies, work = _update(table, state, state.energies, state.work, row, old, new)
        n_broken = state.n_broken + (new > 0) - (old > 0)
        return state._replace(lacks=lacks, n_broken=n_broken, energies=energies, work=work)

    now = state.now._replace(uses=add(state.now.uses, column, sign * (column > 0)))
    state = state._replace(now=now, cost=state.cost + sign * at(table.costs, column))
    return loop(*span(table.set_starts, column), fill, state)


def _update(
    table: Table, state: State, energies: Array, work: Array, row: Array, old: Array, new: Array
) -> tuple[Array, Array]:
    """Bring the energies up to date, after a row's lack has changed.

    A lack beyond the row's amounts means the same to every set, so it is cut down to them.
    """
    old, new = (_cut(table, row, lack) for lack in (old, new))
    return _add_row(table, state, energies, work, row, old, new, old != new, 1.0)


def _add_row(
    table: Table,
    state: State,
    energies: Array,
    work: Array,
    row: Array,
    old: Array,
    new: Array,
    is_wanted: Array,
    old_share: float,
) -> tuple[Array, Array]:
    def one(turn: Array, carry: tuple) -> tuple:
        energies, first, weight, old, new = carry
        amounts = window(table.cells, first + turn * WINDOW, WINDOW)
        change = jnp.maximum(new - amounts, 0) - old_share * jnp.maximum(old - amounts, 0)
        changed = window(energies, turn * WINDOW, WINDOW) + weight * change
        return _put_window(energies, turn, changed), first, weight, old, new

    count = jnp.where(is_wanted, _windows(table), 0)
    weight = at(table.prices, row) + at(state.now.extras, row)
    carry = energies, row * _windows(table) * WINDOW, weight, old, new
    return loop(0, count, one, carry)[0], work + ROW_WORK + WINDOW_WORK * count


def _recount(table: Table, state: State) -> State:
    def cost(turn: Array, energies: Array) -> Array:
        costs = window(table.costs, turn * WINDOW, WINDOW)
        return _put_window(energies, turn, costs.astype(jnp.float32))

    def penalties(row: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        lack = _cut(table, row, at(state.lacks, row))
        return _add_row(table, state, *carry, row, lack, lack, lack > at(table.smallest, row), 0.0)

    carry = loop(0, _windows(table), cost, state.energies), state.work
    energies, work = loop(0, table.n_rows, penalties, carry)
    extras, heat = state.now.extras, state.now.heat
    total = loop(0, table.n_rows, lambda k, x: x + at(extras, k) / at(table.rises, k), heat)
    return state._replace(energies=energies, level=total / (table.n_rows + 1), work=work)


def _adapt(table: Table, plan: Schedule, state: State, uphill: Array) -> State:
    """Move the temperature and the extras towards what the schedule asks for by now."""
    progress, now = state.work / plan.budget, state.now
    share, broken, rise = plan.first * (plan.last / plan.first) ** progress
    change = HEAT_RATE * jnp.maximum(1 - uphill / (BLOCK * share), -FASTEST_COOLING)
    heat = jnp.clip(now.heat * (1 + change), COLDEST, HEAVIEST).astype(jnp.float32)

    def one(row: Array, carry: tuple) -> tuple:
        (extras, least, decay, rise), unit = carry, at(table.rises, row)
        extra = at(extras, row) * (decay + rise * (at(state.lacks, row) > 0))
        extra = jnp.clip(extra, least * unit, HEAVIEST * unit)
        return put(extras, row, extra), least, decay, rise

    # Broken rows grow at the expense of the others, and all grow if too many are broken.
    surplus = (state.n_broken - broken) / (state.n_broken + broken)
    decay = 1 + LEVEL_RATE * surplus - rise * state.n_broken / jnp.maximum(table.n_rows, 1)
    carry = now.extras, LEAST_EXTRA * state.level, decay, rise
    extras = loop(0, table.n_rows, one, carry)[0]
    return state._replace(now=now._replace(extras=extras, heat=heat))


def _note(table: Table, plan: Schedule, state: State) -> State:
    now = state.now
    is_record = (state.n_broken == 0) & (state.cost < now.ceiling)
    count = jnp.where(is_record, table.n_sets, 0)
    record = loop(0, count, lambda j, record: put(record, j, at(now.uses, j)), state.record)
    now = now._replace(ceiling=jnp.where(is_record, state.cost - plan.least_gain, now.ceiling))
    return state._replace(now=now, record=record)


def _cut(table: Table, row: Array, lack: Array) -> Array:
    return jnp.clip(lack.astype(jnp.float32), at(table.smallest, row), at(table.largest, row))


def _windows(table: Table) -> Array:
    return (table.n_sets + WINDOW - 1) // WINDOW


def _put_window(array: Array, turn: Array, values: Array) -> Array:
    return put_window(array, turn * WINDOW, values)
