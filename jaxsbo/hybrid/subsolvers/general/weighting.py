"""What both local searches of an integer program share: its lists, its weights and the loop.

Each lowers an energy: the cost, plus the amount by which each row is broken times its weight. A
weight is the row's dual price and an *extra*. Extras rise while their rows are broken and no move
helps, and all decay while the energy is above the best answer's cost, as in Umetani (2017).

In a loop, an array is written first and read after, or XLA copies it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxsbo.engine.native import add, at, loop, put

LAST_STEP = 2**30
HELD_STEPS = 2  # for which a set that was added is not dropped


class Core(NamedTuple):
    """Some columns of a task's integer program, listed both ways. The last set is empty padding."""

    n_sets: Array
    n_rows: Array
    costs: Array
    most: Array  # uses
    lower: Array  # int64, as are `upper` and `amounts`
    upper: Array
    prices: Array
    rises: Array  # What an extra of the mean size is in each row: 1 over its mean amount.
    set_starts: Array
    set_rows: Array
    amounts: Array
    row_starts: Array
    row_sets: Array
    row_amounts: Array
    largest: Array  # of each row's amounts


class Rules(NamedTuple):
    key: Array
    budget: Array  # counted work
    block: Array  # steps between two chances of decay
    rise: Array  # as a share of the mean extra
    decay: Array
    heaviest: Array  # Extras decay while their mean is above this, too.
    margin: Array  # The energy may be this much above the ceiling before they decay.
    least_gain: Array
    tabu: Array  # the most steps for which a set that was dropped stays out
    candidates: Array  # the most sets that a step of the ejection search judges


class Position(NamedTuple):
    """What one call hands to the next."""

    uses: Array
    extras: Array
    ceiling: Array  # An answer is recorded if it costs less.


class State(NamedTuple):
    uses: Array
    extras: Array
    lacks: Array  # by row: its lower side less its total
    listed: Array  # the broken rows, and some that were
    n_listed: Array
    is_listed: Array
    cost: Array
    step: Array
    work: Array
    own: Any  # the kernel's own arrays


def search(
    core: Core,
    rules: Rules,
    first: State,
    ceiling: Array,
    recount: Callable[[State], State],
    move: Callable[[State, Array], State],
) -> tuple[Position, Array]:
    """Move until the work is done. Return the record's uses too, if the ceiling has fallen.

    `recount` is called whenever the extras may have decayed, and `move` gets their next rise.
    """

    def block(carry: tuple[State, Array, Array]) -> tuple[State, Array, Array]:
        state, ceiling, record = recount(carry[0]), *carry[1:]
        total = loop(
            0, core.n_rows, lambda k, x: x + at(state.extras, k) / at(core.rises, k), jnp.float64(0)
        )
        level = total / core.n_rows

        def step(_: Array, carry: tuple) -> tuple:
            state, ceiling, record, least = carry
            state, penalty = _relist(core, state)
            is_record = (state.n_listed == 0) & (state.cost < ceiling)
            copied, record = lax.while_loop(
                lambda carry: carry[0] < jnp.where(is_record, core.n_sets, 0),
                lambda carry: (carry[0] + 1, put(carry[1], carry[0], at(state.uses, carry[0]))),
                (jnp.int32(0), record),
            )
            ceiling = jnp.where(is_record, state.cost - rules.least_gain, ceiling)
            least = jnp.minimum(least, state.cost + penalty)
            state = move(state._replace(work=state.work + copied), rules.rise * level)
            return state._replace(step=state.step + 1), ceiling, record, least

        state, ceiling, record, least = loop(
            0, rules.block, step, (state, ceiling, record, jnp.inf)
        )
        count = jnp.where(
            (least > ceiling + rules.margin) | (level > rules.heaviest), core.n_rows, 0
        )
        extras = loop(0, count, lambda k, x: put(x, k, at(x, k) * rules.decay), state.extras)
        return state._replace(extras=extras), ceiling, record

    state, ceiling, record = lax.while_loop(
        lambda carry: (carry[0].work < rules.budget) & (carry[0].step < LAST_STEP),
        block,
        (first, ceiling, jnp.zeros_like(first.uses)),
    )
    return Position(state.uses, state.extras, ceiling), record


def begin(
    core: Core, start: Position, own: Any, use: Callable[[State, Array, Array], State]
) -> State:
    """Start from no sets, and `use` each as often as the position does."""
    state = State(
        uses=jnp.zeros_like(start.uses),
        extras=start.extras,
        lacks=core.lower,
        listed=jnp.arange(len(core.lower), dtype=jnp.int32),
        n_listed=core.n_rows,
        is_listed=jnp.ones(len(core.lower), jnp.int32),
        cost=jnp.float64(0),
        step=jnp.int32(1),
        work=jnp.int64(0),
        own=own,
    )

    def take(column: Array, state: State) -> State:
        times = at(start.uses, column)
        return loop(0, times > 0, lambda _, state: use(state, column, times), state)

    return loop(0, core.n_sets, take, state)


def used(core: Core, state: State, column: Array, times: Array) -> State:
    """Count more or fewer uses of a set. Its rows are the caller's to fill."""
    cost = state.cost + times * at(core.costs, column)
    return state._replace(uses=add(state.uses, column, times), cost=cost)


def filled(state: State, row: Array, amount: Array) -> State:
    """Add an amount to a row's total, and list the row if that breaks it."""
    lacks = add(state.lacks, row, -amount)
    # 2 marks a row that joins the list now.
    mark = jnp.where(at(state.is_listed, row) > 0, 1, 2 * (at(lacks, row) > 0))
    is_listed, listed = put(state.is_listed, row, mark), put(state.listed, state.n_listed, row)
    n_listed = state.n_listed + (at(is_listed, row) == 2)
    return state._replace(lacks=lacks, listed=listed, n_listed=n_listed, is_listed=is_listed)


def weight(core: Core, state: State, row: Array) -> Array:
    return at(core.prices, row) + at(state.extras, row)


def _relist(core: Core, state: State) -> tuple[State, Array]:
    """Keep only the broken rows in the list, and return their penalties."""

    def one(place: Array, carry: tuple) -> tuple:
        row, listed, kept, is_listed, penalty = carry
        lack = jnp.maximum(at(state.lacks, row), 0)
        listed, is_listed = put(listed, kept, row), put(is_listed, row, lack > 0)
        penalty += lack * weight(core, state, row)
        return at(listed, place + 1), listed, kept + (lack > 0), is_listed, penalty

    carry = state.listed[0], state.listed, jnp.int32(0), state.is_listed, jnp.float64(0)
    _, listed, kept, is_listed, penalty = loop(0, state.n_listed, one, carry)
    work = state.work + 2 * state.n_listed
    return state._replace(listed=listed, n_listed=kept, is_listed=is_listed, work=work), penalty
