"""The plain walk: every flip counts gains or losses afresh, by sparse products in integers.

It counts the work that the kernel would have done, so that both stop at the same step.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxsbo.engine.native import take
from jaxsbo.engine.streams import Stream
from jaxsbo.hybrid.subsolvers.flock import rules
from jaxsbo.hybrid.subsolvers.flock.rules import ABSENT, Core, Counters, Walked, WalkParams


class State(NamedTuple):
    now: Counters
    holders: Array  # by element: its number of chosen sets
    weights: Array
    counted: Array  # its weight at the last step if it was uncovered then, else 0
    added: Array  # by set
    dropped: Array


def walk(core: Core, params: WalkParams, stream: Stream, bits: Array, ceiling: Array) -> Walked:
    m, n = len(params.weights), len(bits)
    sets, elements = jnp.arange(n, dtype=jnp.int32), jnp.arange(m, dtype=jnp.int32)
    places = jnp.arange(len(core.set_elements), dtype=jnp.int32)
    owners = jnp.searchsorted(core.set_starts[1:], places, side="right")  # padding: the last set
    sizes = jnp.diff(core.set_starts, append=core.set_starts[-1:])
    lengths = jnp.diff(core.element_starts, append=core.element_starts[-1:])

    def by_set(values: Array) -> Array:
        spread = take(values.astype(jnp.int32), core.set_elements)
        return jax.ops.segment_sum(spread, owners, n, indices_are_sorted=True)

    def by_element(marks: Array) -> Array:
        return jax.ops.segment_sum(take(marks, owners).astype(jnp.int32), core.set_elements, m)

    def uncovered(holders: Array) -> Array:
        return (holders == 0) & (elements < core.n_elements)

    def settled(state: State) -> State:
        left = uncovered(state.holders).sum(dtype=jnp.int32)
        return state._replace(now=state.now._replace(left=left))

    def add_best(state: State) -> State:
        now, is_open = rules.next_step(state.now), uncovered(state.holders)
        weights = rules.raised_weight(core, now, state.weights, jnp.where(is_open, params.rises, 0))
        counted = jnp.where(is_open, weights, 0)
        rows = rules.ROW_WORK + jnp.where(counted != state.counted, lengths, 0)
        now = now._replace(work=now.work + jnp.where(counted + state.counted > 0, rows, 0).sum())
        drawn = rules.index_of(
            jnp.where(is_open, rules.element_key(stream, now, elements), 0).max()
        )
        is_candidate = rules.looks_at_all(params, now) | (by_set(elements == drawn) > 0)
        gains = jnp.where(is_candidate, by_set(counted), 0)
        keys = rules.add_key(gains, core.worth, state.dropped, sets, rules.recent_step(stream, now))
        best = rules.index_of(keys.max())
        added = jnp.where(sets == best, rules.ties(now.step, sets), state.added)
        now = rules.after_looking(core, params, now, lengths[drawn])
        now = rules.after_add(now, core.costs[best], sizes[best])
        holders = state.holders + by_element(sets == best)
        return settled(State(now, holders, weights, counted, added, state.dropped))

    def drop_worst(state: State) -> State:
        now, losses = state.now, by_set(jnp.where(state.holders == 1, state.weights, 0))
        worst = rules.index_of(rules.drop_key(params, now, losses, core.worth, state.added).min())
        state = state._replace(
            now=rules.after_drop(now, core.costs[worst], sizes[worst]),
            holders=state.holders - by_element(sets == worst),
            added=jnp.where(sets == worst, ABSENT, state.added),
            dropped=jnp.where(sets == worst, now.step, state.dropped),
        )
        return settled(state)

    chosen, zero = (bits > 0) & (sets < core.n_sets), jnp.int32(0)
    cost, count = jnp.where(chosen, core.costs, 0).sum(), chosen.sum(dtype=jnp.int32)
    now = Counters(cost, ceiling, zero, count, zero + 1, jnp.int64(0))
    added = jnp.where(chosen, rules.ties(zero, sets), ABSENT)
    state = State(now, by_element(chosen), params.weights, elements * 0, added, sets * 0)
    state, best = rules.search(core, settled(state), params, add_best, drop_worst)
    best, last = ((added != ABSENT).astype(bits.dtype) for added in (best, state.added))
    return Walked(best, state.now.ceiling, last, state.weights, state.now.work)
