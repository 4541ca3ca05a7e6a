"""Row-weighting local search that judges each swap whole, as scalar loops for a CPU core.

The chosen sets cost less than the best cover. A step draws an uncovered element, and adds the one
of its sets that gains most, less what the best set to drop would then lose. It drops sets until
the cost is under the best cover's again. If that did not help, one uncovered element grows
heavier. These rules are those of the winner of PACE 2025's hitting set track
(lxily/PACE2025.DS-HS), with gains and losses taken per cost.

Only an element with at most one chosen set *binds*: no other is in any gain or loss. Where few do,
a set's elements are first sifted for those, in a loop that is several times as fast.

In a loop, an array is written first and read after, or XLA copies it.
"""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxsbo.engine.native import add, at, loop, put
from jaxsbo.engine.streams import Stream
from jaxsbo.hybrid.kernels import as_one_run, below, span
from jaxsbo.hybrid.subsolvers.swaps import losses as tree
from jaxsbo.hybrid.subsolvers.swaps.losses import ABSENT, STEP_BITS, Losses

FIRST_STEP, LAST_STEP = 1024, 2**STEP_BITS - 1  # Earlier steps are the sets' ages at the start.
FIXED = 2  # marks a chosen set that stays
STEP_WORK = 60  # Work is counted in elements looked at.
SIFTED_PER_WORK = 2
RANDOM_ADDS = 20  # One step in so many adds any of the element's sets.


class Lists(NamedTuple):
    """A problem, listed both ways. The last set is padding, and takes writes that do not count."""

    n_elements: Array
    costs: Array  # int64
    worth: Array  # float32, proportional to 1/cost
    set_starts: Array
    set_elements: Array
    element_starts: Array
    element_sets: Array
    heaviest: Array  # No weight grows past this, so that sums fit in int32.


class SwapInputs(NamedTuple):
    key: Array
    chosen: Array  # bits, or FIXED
    weights: Array
    ceiling: Array  # the cost to beat
    budget: Array  # counted work
    counts_elements: Array  # A step helps if it leaves fewer uncovered; else if less weight.
    jumps: Array  # One step in so many drops any set.


class SwapOutputs(NamedTuple):
    best: Array  # bits, if `ceiling` has fallen
    ceiling: Array
    chosen: Array
    weights: Array
    work: Array


class Counters(NamedTuple):
    cost: Array
    ceiling: Array
    left: Array  # uncovered elements
    n_listed: Array
    step: Array
    work: Array
    records: Array
    added: Array  # the last set added, which may not be dropped yet
    dropped: Array  # the last set dropped, which may not be added yet


class State(NamedTuple):
    now: Counters
    losses: Losses
    holders: Array  # by element: its number of chosen sets and, in the high half, their sum
    weights: Array
    listed: Array  # the uncovered elements, and some that were
    is_listed: Array
    flips: Array  # by set: 4 × `records` at its last flip + 2 × its bit at that record + its bit
    ages: Array
    shared: Array  # the number of an evaluation and, in the low half, the loss that it would save
    sifted: Array | None  # room for a set's binding elements, if they are sifted


def search_one(sifts: bool, lists: Lists, inputs: SwapInputs) -> SwapOutputs:
    """Search until the work is done, as a batch of one run."""
    return as_one_run(lambda: _search(sifts, lists, inputs))


def _search(sifts: bool, lists: Lists, inputs: SwapInputs) -> SwapOutputs:
    stream = Stream(inputs.key[0], inputs.key[1])
    state = lax.while_loop(
        lambda state: (state.now.work < inputs.budget) & (state.now.step < LAST_STEP),
        partial(_step, lists, stream, inputs),
        _begin(lists, stream, inputs)._replace(sifted=inputs.weights * 0 if sifts else None),
    )
    now, flips = state.now, state.flips
    best, last = (bits.astype(jnp.uint8) for bits in (_flipped(flips, now, 0) >> 1 & 1, flips & 1))
    return SwapOutputs(best, now.ceiling, last, state.weights, now.work)


def _begin(lists: Lists, stream: Stream, inputs: SwapInputs) -> State:
    m, n, zero = len(inputs.weights), len(inputs.chosen), jnp.int32(0)
    sets, flips = jnp.arange(n, dtype=jnp.int32), (inputs.chosen > 0).astype(jnp.int32)
    ages = (stream.fork(0).bits(sets) % FIRST_STEP).astype(jnp.int32)

    def count(element: Array, carry: tuple) -> tuple:
        holders, losses, listed, left = carry

        def one_set(place: Array, entry: Array) -> Array:
            holder = at(lists.element_sets, place)
            return entry + _entry(holder) * at(flips, holder)

        entry = loop(*span(lists.element_starts, element), one_set, jnp.int64(0))
        losses = add(losses, _owner(entry, n), at(inputs.weights, element))
        return put(holders, element, entry), losses, put(listed, left, element), left + (entry == 0)

    blank = jnp.zeros(m, jnp.int64), jnp.zeros(n, jnp.int32), jnp.zeros(m, jnp.int32), zero
    holders, losses, listed, left = loop(0, lists.n_elements, count, blank)
    ties = jnp.where(inputs.chosen == 1, tree.tie(ages + 1, sets), ABSENT)
    cost = loop(0, n, lambda j, total: total + at(lists.costs, j) * at(flips, j), jnp.int64(0))
    none, first = zero + n - 1, zero + FIRST_STEP
    now = Counters(cost, inputs.ceiling, left, left, first, jnp.int64(1), zero + 1, none, none)
    ranked = tree.refreshed(tree.built(losses, ties), lists.worth)
    is_listed, shared = (holders == 0).astype(jnp.uint8), jnp.zeros(n, jnp.int64)
    return State(now, ranked, holders, inputs.weights, listed, is_listed, flips, ages, shared, None)


def _step(lists: Lists, stream: Stream, inputs: SwapInputs, state: State) -> State:
    before, none = state.now, len(state.flips) - 1
    random = [stream.bits(4 * before.step + draw) for draw in range(4)]

    def add_best(_: Array, carry: tuple[State, Array]) -> tuple[State, Array]:
        state, element = _draw_uncovered(carry[0], random[0])
        state, best, change = _best_add(lists, state, element, random[1])
        return _add(lists, state, best), change

    state = state._replace(now=before._replace(step=before.step + 1, added=jnp.int32(none)))
    state, change = loop(0, before.left > 0, add_best, (state, jnp.float32(1)))

    def must_drop(state: State) -> Array:
        return (state.now.cost >= state.now.ceiling) & (state.losses.least != ABSENT)

    def drop_worst(state: State) -> State:
        # Dropping any set moves the search elsewhere. It does so from a cover, and now and then.
        owner = _owner(at(state.holders, below(random[2], lists.n_elements)), none + 1)
        is_free = (state.now.left == 0) & (before.left == 0) | (before.step % inputs.jumps == 0)
        is_free &= tree.ratio_of(state.losses.least) > 0
        is_free &= at(state.losses.ties, owner) != ABSENT
        return _drop(lists, state, jnp.where(is_free, owner, tree.index_of(state.losses.least)))

    state = lax.while_loop(must_drop, drop_worst, state)
    tie = jnp.where(before.added == none, ABSENT, tree.tie(before.step, before.added))
    losses = state.losses._replace(ties=put(state.losses.ties, before.added, tie))
    now, is_record = state.now, (state.now.left == 0) & (state.now.cost < state.now.ceiling)
    now = now._replace(
        ceiling=jnp.where(is_record, now.cost, now.ceiling),
        records=now.records + is_record,
        work=now.work + STEP_WORK,
    )

    def raise_weight(_: Array, state: State) -> State:
        state, element = _draw_uncovered(state, random[3])
        weight = jnp.minimum(at(state.weights, element) + 1, lists.heaviest)
        return state._replace(weights=put(state.weights, element, weight))

    is_stuck = jnp.where(inputs.counts_elements, now.left >= before.left, change <= 0) & (
        now.left > 0
    )
    state = state._replace(now=now, losses=tree.fallen(losses, lists.worth, before.added))
    return loop(0, is_stuck, raise_weight, state)


def _draw_uncovered(state: State, bits: Array) -> tuple[State, Array]:
    """A covered element that is drawn leaves the list."""

    def forget(carry: tuple) -> tuple:
        listed, is_listed, count, place, element = carry
        listed, next_place = put(listed, place, at(listed, count - 1)), below(bits, count - 1)
        return listed, put(is_listed, element, 0), count - 1, next_place, at(listed, next_place)

    place = below(bits, state.now.n_listed)
    carry = state.listed, state.is_listed, state.now.n_listed, place, at(state.listed, place)
    listed, is_listed, count, _, element = lax.while_loop(
        lambda carry: at(state.holders, carry[4]) != 0, forget, carry
    )
    now = state.now._replace(n_listed=count)
    return state._replace(now=now, listed=listed, is_listed=is_listed), element


def _best_add(
    lists: Lists, state: State, element: Array, bits: Array
) -> tuple[State, Array, Array]:
    """The element's best set to add, and what the swap would gain. Of equals, the longest out."""
    now, losses, n = state.now, state.losses, len(state.flips)
    first, end = span(lists.element_starts, element)
    is_random = bits % RANDOM_ADDS == 0
    first, end = (
        jnp.where(is_random, first + below(bits, end - first) + offset, limit)
        for offset, limit in enumerate((first, end))
    )

    def judge(place: Array, carry: tuple) -> tuple:
        shared, sifted, work, best, best_change = carry
        candidate = at(lists.element_sets, place)
        start, stop = span(lists.set_starts, candidate)
        stop = jnp.where(candidate == now.dropped, start, stop)
        state_now = state._replace(sifted=sifted, now=now._replace(work=work))
        state_now, elements, start, stop = _sift(lists, state_now, start, stop, None)

        def one_element(place: Array, carry: tuple) -> tuple:
            shared, gain, least = carry
            element = at(elements, place)
            entry, weight = at(state.holders, element), at(state.weights, element)
            owner = _owner(entry, n)
            # `work` only rises, so it numbers the evaluations, and older sums count as 0.
            shared = put(shared, owner, jnp.maximum(at(shared, owner), work << 32) + weight)
            loss = at(losses.by_set, owner) - at(shared, owner).astype(jnp.int32)
            ratio = loss.astype(jnp.float32) * at(lists.worth, owner)
            is_less = (at(losses.ties, owner) != ABSENT) & (ratio < least)
            return shared, gain + jnp.where(entry == 0, weight, 0), jnp.where(is_less, ratio, least)

        shared, gain, least = loop(
            start, stop, one_element, (shared, jnp.int32(0), tree.ratio_of(losses.least))
        )
        fits = now.cost + at(lists.costs, candidate) < now.ceiling
        change = gain.astype(jnp.float32) * at(lists.worth, candidate) - jnp.where(fits, 0, least)
        is_older = at(state.ages, candidate) < at(state.ages, best)
        wins = (gain > 0) & ((change > best_change) | (change == best_change) & is_older)
        best, best_change = jnp.where(wins, candidate, best), jnp.where(wins, change, best_change)
        return shared, state_now.sifted, state_now.now.work + (stop - start + 4), best, best_change

    # If the only candidate is the set just dropped, it comes back.
    best, change = at(lists.element_sets, first), jnp.float32(-jnp.inf)
    carry = state.shared, state.sifted, now.work, best, change
    shared, sifted, work, best, change = loop(first, end, judge, carry)
    return state._replace(now=now._replace(work=work), shared=shared, sifted=sifted), best, change


def _sift(
    lists: Lists, state: State, first: Array, end: Array, entry: Array | None, most: int = 1
) -> tuple[State, Array, Array, Array]:
    """Return a list, and the stretch of it that holds those elements of a set which may bind.

    They have at most `most` chosen sets. The holders of the others change by `entry` at once.
    """
    if state.sifted is None:
        return state, lists.set_elements, first, end

    def look(place: Array, carry: tuple) -> tuple:
        (sifted, count), element = carry, at(lists.set_elements, place)
        binds = at(state.holders, element).astype(jnp.int32) <= most
        return put(sifted, count, element), count + binds

    def change(entry: Array, place: Array, holders: Array) -> Array:
        element = at(lists.set_elements, place)
        held = at(holders, element)
        return put(holders, element, jnp.where(held.astype(jnp.int32) > most, held + entry, held))

    sifted, count = loop(first, end, look, (state.sifted, jnp.int32(0)))
    if entry is not None:  # `count` is never negative: it only puts the writes after the reads.
        holders = loop(first, end + (count < 0), partial(change, entry), state.holders)
        state = state._replace(holders=holders)
    now = state.now._replace(work=state.now.work + (end - first) // SIFTED_PER_WORK)
    return state._replace(now=now, sifted=sifted), sifted, jnp.int32(0), count


def _add(lists: Lists, state: State, chosen: Array) -> State:
    n, entry = len(state.flips), _entry(chosen)
    state, elements, first, end = _sift(lists, state, *span(lists.set_starts, chosen), entry)
    now = state.now

    def cover(place: Array, carry: tuple) -> tuple:
        holders, losses, own, left = carry
        element = at(elements, place)
        holders, weight = add(holders, element, entry), at(state.weights, element)
        others = at(holders, element) - entry
        owner = _owner(others, n)
        losses = losses._replace(by_set=add(losses.by_set, owner, -weight))
        losses = tree.fallen(losses, lists.worth, owner)
        return holders, losses, own + jnp.where(others == 0, weight, 0), left - (others == 0)

    carry = state.holders, state.losses, jnp.int32(0), now.left
    holders, losses, own, left = loop(first, end, cover, carry)
    cost, work = now.cost + at(lists.costs, chosen), now.work + 2 * (end - first)
    return state._replace(
        now=now._replace(cost=cost, left=left, work=work, added=chosen),
        holders=holders,
        losses=losses._replace(by_set=put(losses.by_set, chosen, own)),
        flips=put(state.flips, chosen, _flipped(at(state.flips, chosen), now, 1)),
    )


def _drop(lists: Lists, state: State, chosen: Array) -> State:
    stretch = span(lists.set_starts, chosen)
    state, elements, first, end = _sift(lists, state, *stretch, -_entry(chosen), most=2)
    now, n = state.now, len(state.flips)

    def uncover(place: Array, carry: tuple) -> tuple:
        holders, by_set, listed, is_listed, n_listed, left = carry
        element = at(elements, place)
        holders = add(holders, element, -_entry(chosen))
        others = at(holders, element)
        by_set = add(by_set, _owner(others, n), at(state.weights, element))
        # 1 is for an element that is listed now, and 2 for one that was before.
        marks = jnp.minimum(2 * at(is_listed, element) + (others == 0), 2)
        is_listed = put(is_listed, element, marks)
        listed, is_new = put(listed, n_listed, element), at(is_listed, element) == 1
        return holders, by_set, listed, is_listed, n_listed + is_new, left + (others == 0)

    carry = (
        state.holders,
        state.losses.by_set,
        state.listed,
        state.is_listed,
        now.n_listed,
        now.left,
    )
    holders, by_set, listed, is_listed, n_listed, left = loop(first, end, uncover, carry)
    losses = state.losses._replace(by_set=by_set, ties=put(state.losses.ties, chosen, ABSENT))
    cost, work = now.cost - at(lists.costs, chosen), now.work + (end - first)
    return state._replace(
        now=now._replace(cost=cost, left=left, n_listed=n_listed, work=work, dropped=chosen),
        losses=tree.refreshed(losses, lists.worth),
        holders=holders,
        listed=listed,
        is_listed=is_listed,
        flips=put(state.flips, chosen, _flipped(at(state.flips, chosen), now, 0)),
        ages=put(state.ages, chosen, now.step),
    )


def _flipped(flips: Array, now: Counters, bit: int) -> Array:
    """The first flip after a record notes the old bit, so no record needs a copy of the cover."""
    at_record = jnp.where(flips >> 2 == now.records, flips >> 1, flips) & 1
    return now.records << 2 | at_record << 1 | bit


def _entry(chosen: Array) -> Array:
    return chosen.astype(jnp.int64) << 32 | 1


def _owner(holders: Array, n: int) -> Array:
    """An element's only chosen set, or the padding."""
    return jnp.where(holders.astype(jnp.int32) == 1, (holders >> 32).astype(jnp.int32), n - 1)
