"""The walk for a CPU core: scalar loops that touch only what a flip changes.

A chosen set sits in a slot, so that the search for one to drop reads a few short vectors. An
element's `holders` has its number of chosen sets and, in the high half, the sum of their slots;
when the number is 1, that names its owner. Gains lag behind, and catch up once a step.

In a loop, an array is written first and read after. Where a read of the old value is not known to
precede the write, XLA copies the whole array; a test looks for such copies.
"""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxsbo.engine.native import VECTOR, add, at, loop, put, window
from jaxsbo.engine.streams import Stream
from jaxsbo.hybrid.subsolvers.flock import rules
from jaxsbo.hybrid.subsolvers.flock.rules import (
    ABSENT,
    ROW_BLOCK,
    Core,
    Counters,
    Walked,
    WalkParams,
)


class State(NamedTuple):
    now: Counters
    holders: Array  # by element
    weights: Array
    counted: Array  # the element's weight as its sets' gains have it; above 0 while it is listed
    listed: Array  # the uncovered elements, and those covered since the last step
    n_listed: Array
    gains: Array  # by set
    dropped: Array
    slot_of: Array
    losses: Array  # by slot
    worths: Array
    added: Array
    slots: Array  # a stack: from `n_chosen` up, the free ones
    slots_used: Array


def walk(core: Core, params: WalkParams, stream: Stream, bits: Array, ceiling: Array) -> Walked:
    state = _begin(core, params, bits, ceiling)
    add_best = partial(_add_best, core, params, stream)
    state, best = rules.search(core, state, params, add_best, partial(_drop_worst, core, params))

    def bits_of(added: Array) -> Array:
        def mark(slot: Array, bits: Array) -> Array:
            entry = at(added, slot)
            chosen = jnp.where(entry == ABSENT, len(bits) - 1, rules.index_of(entry))
            return put(bits, chosen, entry != ABSENT)

        return loop(0, state.slots_used, mark, jnp.zeros_like(bits))

    now = state.now
    return Walked(bits_of(best), now.ceiling, bits_of(state.added), state.weights, now.work)


def _begin(core: Core, params: WalkParams, bits: Array, ceiling: Array) -> State:
    m, n, zero = len(params.weights), len(bits), jnp.int32(0)
    by_element, by_set = jnp.zeros(m, jnp.int32), jnp.zeros(n, jnp.int32)
    state = State(
        Counters(jnp.int64(0), ceiling, core.n_elements, zero, zero, jnp.int64(0)),
        *(jnp.zeros(m, jnp.int64), params.weights, by_element, by_element, zero),
        *(by_set, by_set, by_set),
        *(by_set, jnp.zeros(n, jnp.float32), jnp.full(n, ABSENT), jnp.arange(n, dtype=jnp.int32)),
        zero,
    )

    def note(index: Array, carry: tuple[Array, Array], is_wanted: Array) -> tuple[Array, Array]:
        return put(carry[0], carry[1], index), carry[1] + is_wanted

    sets, count = loop(0, core.n_sets, lambda j, c: note(j, c, at(bits, j) > 0), (by_set, zero))
    state = loop(0, count, lambda place, state: _add(core, state, at(sets, place)), state)
    listed, count = loop(
        0, core.n_elements, lambda e, c: note(e, c, at(state.holders, e) == 0), (by_element, zero)
    )
    now = state.now._replace(step=zero + 1, work=jnp.int64(0))
    return state._replace(now=now, listed=listed, n_listed=count)


def _add_best(core: Core, params: WalkParams, stream: Stream, state: State) -> State:
    state, element = _catch_up(core, params, stream, state._replace(now=rules.next_step(state.now)))
    recent, by_set = rules.recent_step(stream, state.now), (state.gains, core.worth, state.dropped)
    first, end = at(core.element_starts, element), at(core.element_starts, element + 1)

    def compare(place: Array, best: Array) -> Array:
        candidate = at(core.element_sets, place)
        gain, worth, dropped = (at(array, candidate) for array in by_set)
        return jnp.maximum(best, rules.add_key(gain, worth, dropped, candidate, recent))

    def compare_block(block: Array, best: Array) -> Array:
        gain, worth, dropped = (window(array, block * VECTOR, VECTOR) for array in by_set)
        candidates = block * VECTOR + jnp.arange(VECTOR, dtype=jnp.int32)
        return jnp.maximum(best, rules.add_key(gain, worth, dropped, candidates, recent))

    def best_of_all() -> Array:
        blocks = (core.n_sets + VECTOR - 1) // VECTOR
        return loop(0, blocks, compare_block, jnp.zeros(VECTOR, jnp.uint64)).max()

    best = lax.cond(
        rules.looks_at_all(params, state.now),
        best_of_all,
        lambda: loop(first, end, compare, jnp.uint64(0)),
    )
    now = rules.after_looking(core, params, state.now, end - first)
    return _add(core, state._replace(now=now), rules.index_of(best))


def _catch_up(core: Core, params: WalkParams, stream: Stream, state: State) -> tuple[State, Array]:
    """Make uncovered elements heavier, bring the gains up to date, and draw an element."""
    now = state.now

    def one(place: Array, carry: tuple) -> tuple:
        element, listed, kept, weights, counted, gains, drawn, work = carry
        is_open = at(state.holders, element) == 0
        rise = jnp.where(is_open, at(params.rises, element), 0)
        weights = put(weights, element, rules.raised_weight(core, now, at(weights, element), rise))
        listed = put(listed, kept, element)
        wanted = jnp.where(is_open, at(weights, element), 0)
        change = wanted - at(counted, element)
        first, end = at(core.element_starts, element), at(core.element_starts, element + 1)

        def spread(carry: tuple[Array, Array]) -> tuple[Array, Array]:
            place, gains = carry
            for offset in range(ROW_BLOCK):
                gains = add(gains, at(core.element_sets, place + offset), change)
            return place + ROW_BLOCK, gains

        end = jnp.where(change == 0, first, end)  # as in repair, where weights do not rise
        reached, gains = lax.while_loop(lambda carry: carry[0] < end, spread, (first, gains))
        # `reached` is never negative: it only puts this write after the loop.
        counted = put(counted, element, jnp.where(reached < 0, 0, wanted))
        drawn = jnp.maximum(drawn, jnp.where(is_open, rules.element_key(stream, now, element), 0))
        work += rules.ROW_WORK + (reached - first)
        return at(listed, place + 1), listed, kept + is_open, weights, counted, gains, drawn, work

    carry = state.listed[0], state.listed, jnp.int32(0), state.weights, state.counted, state.gains
    _, listed, kept, weights, counted, gains, drawn, work = loop(
        0, state.n_listed, one, (*carry, jnp.uint64(0), now.work)
    )
    state = state._replace(weights=weights, counted=counted, listed=listed, n_listed=kept)
    return state._replace(gains=gains, now=now._replace(work=work)), rules.index_of(drawn)


def _add(core: Core, state: State, chosen: Array) -> State:
    now, slot = state.now, at(state.slots, state.now.n_chosen)
    first, end = at(core.set_starts, chosen), at(core.set_starts, chosen + 1)
    entry = slot.astype(jnp.int64) << 32 | 1

    def cover(place: Array, carry: tuple) -> tuple:
        holders, losses, left = carry
        element = at(core.set_elements, place)
        holders, weight = add(holders, element, entry), at(state.weights, element)
        count, owner = _split(at(holders, element) - entry)
        change = jnp.where(count == 0, weight, jnp.where(count == 1, -weight, 0))
        return holders, add(losses, jnp.where(count == 1, owner, slot), change), left - (count == 0)

    carry = state.holders, put(state.losses, slot, 0), now.left
    holders, losses, left = loop(first, end, cover, carry)
    return state._replace(
        now=rules.after_add(now._replace(left=left), at(core.costs, chosen), end - first),
        holders=holders,
        losses=losses,
        slot_of=put(state.slot_of, chosen, slot),
        worths=put(state.worths, slot, at(core.worth, chosen)),
        added=put(state.added, slot, rules.ties(now.step, chosen)),
        slots_used=jnp.maximum(state.slots_used, now.n_chosen + 1),
    )


def _drop_worst(core: Core, params: WalkParams, state: State) -> State:
    now, by_slot = state.now, (state.losses, state.worths, state.added)

    def compare_block(block: Array, least: Array) -> Array:
        loss, worth, added = (window(array, block * VECTOR, VECTOR) for array in by_slot)
        return jnp.minimum(least, rules.drop_key(params, now, loss, worth, added))

    blocks = (state.slots_used + VECTOR - 1) // VECTOR
    worst = rules.index_of(loop(0, blocks, compare_block, jnp.full(VECTOR, ABSENT)).min())
    slot = at(state.slot_of, worst)
    first, end = at(core.set_starts, worst), at(core.set_starts, worst + 1)
    entry = slot.astype(jnp.int64) << 32 | 1

    def uncover(place: Array, carry: tuple) -> tuple:
        holders, losses, listed, n_listed, left = carry
        element = at(core.set_elements, place)
        holders = add(holders, element, -entry)
        count, owner = _split(at(holders, element))
        return (
            holders,
            add(losses, jnp.where(count == 1, owner, slot), at(state.weights, element)),
            put(listed, n_listed, element),
            n_listed + ((count == 0) & (at(state.counted, element) == 0)),
            left + (count == 0),
        )

    carry = state.holders, state.losses, state.listed, state.n_listed, now.left
    holders, losses, listed, n_listed, left = loop(first, end, uncover, carry)
    return state._replace(
        now=rules.after_drop(now._replace(left=left), at(core.costs, worst), end - first),
        holders=holders,
        losses=losses,
        listed=listed,
        n_listed=n_listed,
        dropped=put(state.dropped, worst, now.step),
        added=put(state.added, slot, ABSENT),
        slots=put(state.slots, now.n_chosen - 1, slot),
    )


def _split(holders: Array) -> tuple[Array, Array]:
    return holders.astype(jnp.int32), (holders >> 32).astype(jnp.int32)
