"""Row-weighting local search: its add, drop and weight rules.

A walk holds sets that together cost less than a ceiling, and tries to make them a cover. In a step
it adds the set with the most uncovered weight per cost for a random uncovered element, and then
drops the sets with the least weight of their own per cost until it is under the ceiling again.
Elements grow heavier while they are uncovered. Each cover that it meets becomes the ceiling.
(After Gao, Yao, Weise and Li, 2015.) Without a ceiling it adds the best of all sets, as repair.

No decision depends on the order in which the kernel looks at sets.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsbo.engine.native import loop
from jaxsbo.engine.streams import Stream

INDEX_BITS, STEP_BITS = 24, 19
MOST_STEPS = 2**STEP_BITS - 1
NO_CEILING = 2**62
ABSENT = np.uint64(2**64 - 1)
ROW_BLOCK = 4  # An element's list of sets is padded to a multiple of this, with the last set.
LONGEST_TABU = 3
SPARE_WORK = 50_000_000  # past its budget, for a repair. One that needs more finds no cover.
STEP_WORK, FLIP_WORK, ROW_WORK = 40, 3, 6  # in units of about one update of a gain
State = TypeVar("State", bound=Any)  # a kernel's own, with the fields `now` and `added`


class Core(NamedTuple):
    """The sets that a run searches, listed both ways. The last set and element are padding."""

    n_sets: Array
    n_elements: Array
    costs: Array  # int64
    worth: Array  # float32, proportional to 1/cost
    set_starts: Array
    set_elements: Array
    element_starts: Array
    element_sets: Array
    heaviest: Array  # No weight grows past this, so that sums fit in int32.


class WalkParams(NamedTuple):
    weights: Array  # by element, at the start
    rises: Array  # what a step uncovered adds to each
    room: Array  # It drops until a set of this cost would fit under the ceiling.
    budget: Array  # counted work
    scans_all: Array  # It adds the best of all sets, and holds on to it for a step longer.


class Counters(NamedTuple):
    """The scalars of a walk."""

    cost: Array
    ceiling: Array
    left: Array  # uncovered elements
    n_chosen: Array
    step: Array
    work: Array


class Walked(NamedTuple):
    best: Array  # the cheapest cover met, if `cost` is under the first ceiling
    cost: Array
    last: Array  # where the walk ended
    weights: Array
    work: Array


def search(
    core: Core,
    state: State,
    params: WalkParams,
    add_best: Callable[[State], State],
    drop_worst: Callable[[State], State],
) -> tuple[State, Array]:
    """Walk until the work is done. Returns the last state, and its `added` at the best cover."""

    def is_record(now: Counters) -> Array:
        return (now.left == 0) & (now.cost < now.ceiling)

    def has_work(now: Counters) -> Array:
        return now.work < params.budget + SPARE_WORK

    def goes_on(now: Counters) -> Array:
        is_in_budget = (now.work < params.budget) & (now.step < MOST_STEPS)
        return is_in_budget | is_repairing(now) & has_work(now)

    def must_drop(now: Counters) -> Array:
        return (
            (now.cost + params.room >= now.ceiling)
            & (now.n_chosen > 0)
            & ~is_record(now)
            & has_work(now)
        )

    def one_step(state: State) -> State:
        state = loop(0, state.now.left > 0, lambda _, state: add_best(state), state)
        return lax.while_loop(lambda state: must_drop(state.now), drop_worst, state)

    def to_next_record(carry: tuple[State, Array]) -> tuple[State, Array]:
        state, best = carry
        state = lax.while_loop(lambda s: goes_on(s.now) & ~is_record(s.now), one_step, state)
        found, now = is_record(state.now), state.now
        ceiling = jnp.where(found, now.cost, now.ceiling)
        now = now._replace(ceiling=ceiling, work=now.work + core.n_sets // 8)
        return state._replace(now=now), jnp.where(found, state.added, best)

    return lax.while_loop(lambda carry: goes_on(carry[0].now), to_next_record, (state, state.added))


def is_repairing(now: Counters) -> Array:
    return now.ceiling == NO_CEILING


def looks_at_all(params: WalkParams, now: Counters) -> Array:
    return params.scans_all | is_repairing(now)


def next_step(now: Counters) -> Counters:
    return now._replace(step=jnp.minimum(now.step + 1, MOST_STEPS))


def raised_weight(core: Core, now: Counters, weight: Array, rise: Array) -> Array:
    return jnp.minimum(weight + jnp.where(is_repairing(now), 0, rise), core.heaviest)


def after_looking(core: Core, params: WalkParams, now: Counters, candidates: Array) -> Counters:
    """`candidates` is the length of the random element's list."""
    looking = jnp.where(looks_at_all(params, now), core.n_sets // 2, FLIP_WORK * candidates)
    return now._replace(work=now.work + STEP_WORK + looking)


def after_add(now: Counters, cost: Array, size: Array) -> Counters:
    work = now.work + FLIP_WORK * size
    return now._replace(cost=now.cost + cost, n_chosen=now.n_chosen + 1, work=work)


def after_drop(now: Counters, cost: Array, size: Array) -> Counters:
    work = now.work + FLIP_WORK * size + now.n_chosen // 4
    return now._replace(cost=now.cost - cost, n_chosen=now.n_chosen - 1, work=work)


def ties(high: Array, index: Array) -> Array:
    return high.astype(jnp.uint64) << INDEX_BITS | (2**INDEX_BITS - 1 - index).astype(jnp.uint64)


def index_of(key: Array) -> Array:
    return (~key & np.uint64(2**INDEX_BITS - 1)).astype(jnp.int32)


def _key(weight: Array, worth: Array, ties: Array) -> Array:
    """The top 21 bits of weight per cost, above `ties`."""
    ratio = lax.bitcast_convert_type(weight.astype(jnp.float32) * worth, jnp.uint32)
    return (ratio >> 10).astype(jnp.uint64) << (STEP_BITS + INDEX_BITS) | ties


def drop_key(params: WalkParams, now: Counters, loss: Array, worth: Array, added: Array) -> Array:
    """The least is dropped: least loss per cost, then oldest. The newest come last.

    `added` holds the `ties` of the step that added a set, or ABSENT, which makes the key ABSENT.
    """
    is_new = added >= jnp.maximum(now.step - params.scans_all, 1).astype(jnp.uint64) << INDEX_BITS
    last = added | np.uint64(2**64 - 2 ** (STEP_BITS + INDEX_BITS))
    return jnp.where(is_new, last, _key(loss, worth, added))


def add_key(gain: Array, worth: Array, dropped: Array, index: Array, recent: Array) -> Array:
    """The greatest is added: most gain per cost, then longest out. Sets dropped after the step
    `recent` come last of those that gain anything."""
    key = _key(jnp.where(dropped > recent, 0, gain), worth, ties(MOST_STEPS - dropped, index))
    return jnp.where((gain > 0) & (worth > 0), key, 0)


def recent_step(stream: Stream, now: Counters) -> Array:
    """The tabu's length varies, so that the walk does not cycle."""
    return jnp.maximum(now.step - 1 - (stream.bits(-now.step) % LONGEST_TABU).astype(jnp.int32), 0)


def element_key(stream: Stream, now: Counters, element: Array) -> Array:
    """The uncovered element with the greatest is the step's random one."""
    return ties(stream.bits(now.step * 0x3779B1 + element), element)
