"""Row-weighting walks in lockstep, with no branch and no wait for the host.

In a step a walk that is cheaper than its own best cover adds the best set for a random uncovered
element. Any other drops its worst set. One int8 product gives the gains or losses of all walks.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsbo.engine.native import loop, take
from jaxsbo.engine.shapes import pad
from jaxsbo.engine.streams import Stream
from jaxsbo.model.task import Task

STEPS_PER_CALL, TABU, HEAVIEST = 100, 3, 127


class DenseCore(NamedTuple):
    """Both sizes are powers of two, so that an index fits in the low bits of a key."""

    by_set: Array  # int8 [set, element]
    by_element: Array  # bool [element, set]
    costs: Array
    worth: Array  # float32, proportional to 1/cost, and 0 for padding


class Walks(NamedTuple):
    key: Array  # [walk, 2]
    chosen: Array  # [walk, set]
    cost: Array
    holders: Array  # int8 [walk, element]: its chosen sets. Overflow cannot hide an uncovered one.
    weights: Array
    recent: Array  # [walk, TABU]: the sets last flipped
    best: Array
    best_cost: Array


def start(
    task: Task, sets: np.ndarray, cover: np.ndarray, width: int, rng: np.random.Generator
) -> tuple[DenseCore, Walks]:
    """`width` walks among `sets`, all at `cover`, each with weights of its own."""
    m, n = (1 << (count - 1 | 127).bit_length() for count in (task.n_elements, len(sets)))
    by_set = np.zeros((n, m), np.int8)
    by_set[: len(sets), : task.n_elements] = task.matrix[:, sets].T.toarray()
    costs, chosen = task.costs[sets], pad(np.isin(sets, cover), n, False, bool)
    worth = pad(np.maximum(costs.min() / costs, 1e-20), n, 0, np.float32)
    core: Any = by_set, np.ascontiguousarray(by_set.T, bool), pad(costs, n, 0, float), worth
    holders = by_set[chosen].sum(0, dtype=np.int8)
    holders[task.n_elements :] = 2
    first: Any = chosen, np.float64(task.cost_of(cover)), holders, np.full(TABU, -1, np.int32)
    chosen, cost, holders, recent = (np.repeat(x[None], width, 0) for x in first)
    key = rng.integers(0, 2**32, (width, 2), np.uint32)
    weights = rng.integers(1, 4, (width, m), np.int8)
    walks: Any = key, chosen, cost, holders, weights, recent, chosen, cost
    return DenseCore(*core), Walks(*walks)


def some_steps(core: DenseCore, walks: Walks) -> Walks:
    stream = Stream(walks.key[:, :1], walks.key[:, 1:])
    walks = loop(0, STEPS_PER_CALL, lambda k, walks: _step(core, walks, stream.fork(k)), walks)
    is_heavy = walks.weights.max(1, keepdims=True) == HEAVIEST
    weights = jnp.where(is_heavy, walks.weights // 2 + 1, walks.weights)
    return walks._replace(key=jnp.concatenate(stream.fork(STEPS_PER_CALL), 1), weights=weights)


def _step(core: DenseCore, walks: Walks, stream: Stream) -> Walks:
    key, chosen, cost, holders, weights, recent, best, best_cost = walks
    n, m = core.by_set.shape
    sets, elements = (jnp.arange(count, dtype=jnp.int32)[None] for count in (n, m))
    noise = (stream.bits(elements) >> 1).astype(jnp.int32)
    drawn = jnp.where(holders == 0, noise & -m | elements, -1).max(1)
    is_record = (drawn < 0) & (cost < best_cost)
    best = jnp.where(is_record[:, None], chosen, best)
    best_cost = jnp.where(is_record, cost, best_cost)

    adds = (cost < best_cost)[:, None]
    weights += (adds & (holders == 0) & (weights < HEAVIEST)).astype(jnp.int8)
    at_stake = jnp.where(holders == (~adds).astype(jnp.int8), weights, 0)
    sums = lax.dot_general(at_stake, core.by_set, (((1,), (1,)), ((), ())), None, jnp.int32)
    # Positive floats keep their order as integers. Ties go by a random order of the sets.
    ratios = lax.bitcast_convert_type(sums.astype(jnp.float32) * core.worth[None], jnp.int32)
    order = stream.bits(m).astype(jnp.int32) & n - 1
    keys = jnp.where(adds, ratios, 2**31 - 1 - ratios) & -n | sets ^ order
    is_free = jnp.where(adds, take(core.by_element, drawn & m - 1), chosen)
    for k in range(TABU):
        is_free &= (sets != recent[:, k, None]) | (~adds & (k > 0))
    top = jnp.where(is_free, keys, -1).max(1)

    row = (top ^ order[:, 0]) & n - 1
    flipped = jnp.where(top < 0, -1, row)  # A walk with no free set sits the step out.
    sign = (jnp.where(adds[:, 0], 1, -1) * (top >= 0)).astype(jnp.int8)
    chosen ^= sets == flipped[:, None]
    holders += sign[:, None] * take(core.by_set, row)
    cost += sign * take(core.costs, row)
    recent = jnp.concatenate([flipped[:, None], recent[:, :-1]], 1)
    return Walks(key, chosen, cost, holders, weights, recent, best, best_cost)
