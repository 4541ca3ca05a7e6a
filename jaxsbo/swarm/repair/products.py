"""Greedy repair for GPUs: thousands of birds at once, several picks each, by int8 products.

A *lane* is one bird's repair, and in a *round* each lane makes a few picks.

Rounds look only at a shortlist of sets. The others are merged into a few *unions*, each at the
least cost among its sets, so it ranks no lower than any of them. A union blocks the sets below it,
and is never taken. The few lanes whose best candidate is a union go on with all sets.
"""

from functools import reduce
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsbo.engine.native import take
from jaxsbo.swarm.repair.picks import PICKS, Candidates, one_round
from jaxsbo.swarm.repair.words import kept

# The device waits for the host at each test of a loop's condition. With few lanes that, and the
# launches, cost more than the work of a spare round.
ROUNDS_FOR_FEW, ROUNDS_FOR_MANY = 5, 2
FEWEST_TO_NARROW = 2000
STUCK_SHARE = 48  # One lane in so many can go on with all sets at a time.


class Products(NamedTuple):
    words: Array  # [set, word]
    universe: Array
    pickable: Candidates
    shortlist: Candidates | None


class Covers(NamedTuple):
    words: Array  # [bird, word]
    costs: Array


class Lanes(NamedTuple):
    birds: Array | None  # their places in `Covers`, or None for few birds, all in order
    uncovered: Array  # [lane, word]
    is_busy: Array


def complete(layout: Products, costs: Array, uncovered: Array, covers: Covers) -> Covers:
    """Add the greedy's picks, and what they cost, to each bird's packed bits."""
    width = len(uncovered)
    birds = None if width < FEWEST_TO_NARROW else jnp.arange(width, dtype=jnp.int32)
    lanes = Lanes(birds, uncovered, uncovered.any(1))
    rounds = ROUNDS_FOR_FEW if width < FEWEST_TO_NARROW else ROUNDS_FOR_MANY
    uncovered, covers = _finish(layout.shortlist or layout.pickable, costs, rounds, lanes, covers)
    if layout.shortlist is None:
        return covers

    def with_all_sets(carry: tuple[Array, Covers]) -> tuple[Array, Covers]:
        is_stuck, covers = carry
        some = _first(is_stuck, min(width, 8 * -(-width // (8 * STUCK_SHARE))))
        stuck = Lanes(some, _rows(uncovered, some), some < width)
        covers = _finish(layout.pickable, costs, ROUNDS_FOR_MANY, stuck, covers)[1]
        return is_stuck.at[some].set(False, mode="drop"), covers

    return lax.while_loop(lambda c: c[0].any(), with_all_sets, (uncovered.any(1), covers))[1]


def _finish(
    candidates: Candidates, costs: Array, rounds: int, lanes: Lanes, covers: Covers
) -> tuple[Array, Covers]:
    """Pick until no lane can. Returns what each has left uncovered, and the covers.

    Once half of the lanes are done the others move to narrower arrays, so that few lanes idle.
    """
    width = len(lanes.is_busy)
    narrower = width // 16 * 8 if width >= FEWEST_TO_NARROW else 0
    lanes, covers = lax.while_loop(
        lambda carry: (
            carry[0].is_busy.sum(dtype=jnp.int32) > narrower if narrower else carry[0].is_busy.any()
        ),
        lambda carry: _some_rounds(candidates, costs, rounds, *carry),
        (lanes, covers),
    )
    if not narrower:
        return lanes.uncovered, covers
    busy = _first(lanes.is_busy, narrower)
    narrow = jax.tree.map(lambda array: _rows(array, busy), lanes)
    uncovered, covers = _finish(candidates, costs, rounds, narrow, covers)
    return lanes.uncovered.at[busy].set(uncovered, mode="drop"), covers


def _first(marks: Array, count: int) -> Array:
    """Where the first `count` marks are, and past the end for want of more."""
    places = jnp.where(marks, jnp.cumsum(marks, dtype=jnp.int32) - 1, count)
    nowhere = jnp.full(count, len(marks), jnp.int32)
    return nowhere.at[places].set(jnp.arange(len(marks), dtype=jnp.int32), mode="drop")


def _rows(array: Array, lanes: Array) -> Array:
    return array.at[lanes].get(mode="fill", fill_value=0)


def _some_rounds(
    candidates: Candidates, costs: Array, rounds: int, lanes: Lanes, covers: Covers
) -> tuple[Lanes, Covers]:
    uncovered, picks = lanes.uncovered, []
    for _ in range(rounds):
        taken, uncovered = one_round(candidates, uncovered)
        picks += taken
    is_busy = ((taken[0][:, None] >= 0) & (uncovered > 0)).any(1)
    return Lanes(lanes.birds, uncovered, is_busy), add_sets(
        covers, costs, lanes.birds, kept(jnp.stack(picks, 1))
    )


def add_sets(covers: Covers, costs: Array, birds: Array | None, sets: Array) -> Covers:
    """`sets` has a row of new ones for each of `birds`, or for every bird, with -1 for none."""
    is_taken, sets = sets >= 0, jnp.maximum(sets, 0)
    marks = is_taken.astype(jnp.uint32) << (sets & 31).astype(jnp.uint32)
    rows = lax.broadcasted_iota(jnp.int32, sets.shape, 0) if birds is None else birds[:, None]
    places = rows * covers.words.shape[1] + (sets >> 5)
    words = covers.words.ravel().at[places].add(marks, mode="drop", wrap_negative_indices=False)
    # A GPU is slow at float64, and a sum shared among a warp's threads takes many more additions.
    each = jnp.where(is_taken, take(costs, sets), 0)
    paid = reduce(lax.add, jnp.split(each, PICKS, 1)).sum(1)
    if birds is None:  # Listing them would be a launch of its own.
        totals = covers.costs + paid
    else:
        totals = covers.costs.at[birds].add(paid, mode="drop", wrap_negative_indices=False)
    return Covers(words.reshape(covers.words.shape), totals)
