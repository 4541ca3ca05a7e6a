"""Greedy repair in three layouts. Each gives exactly the one-at-a-time greedy's cover.

All of them score only the pickable sets, those that the greedy could ever pick. Element e is
bit e % 32 of word e // 32.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsbo.engine.native import take
from jaxsbo.swarm.repair.products import Covers, Products, complete
from jaxsbo.swarm.repair.pruning import DropOrder
from jaxsbo.swarm.repair.ratios import Ranked
from jaxsbo.swarm.repair.rows import Rows
from jaxsbo.swarm.repair.sparse import Nonzeros, coverage, gains, prune_in_turns
from jaxsbo.swarm.repair.words import any_of, pack, unpack


class Rounds(NamedTuple):
    """For sparse or huge problems: many picks in a round, each of three sparse products."""

    nonzeros: Nonzeros
    scored: Nonzeros  # of the pickable sets, numbered by their places in `pickable`
    pickable: Array
    order: Ranked


class Tables(NamedTuple):
    """A problem as arrays. The last set and element are padding: in nothing, at no cost."""

    n_sets: Array
    costs: Array
    layout: Rows | Products | Rounds
    drop_order: DropOrder | None = None  # if repair prunes
    nonzeros: Nonzeros | None = None  # for a user's repair, and for pruning outside `Rows`


def repair(tables: Tables, bits: Array, most_rounds: int = 2**31 - 1) -> Array:
    """Complete one bird's bits to a cover, with whole-array operations that suit `vmap`.

    In the layout `Rounds` it pauses after `most_rounds`.
    """
    layout = tables.layout
    if isinstance(layout, Rounds):
        return _by_rounds(layout, bits, most_rounds)
    assert isinstance(layout, Products)
    uncovered = layout.universe & ~any_of(jnp.where(bits[:, None] > 0, layout.words, 0), 0)
    covers = Covers(pack(bits)[None], jnp.zeros(1, tables.costs.dtype))
    return unpack(complete(layout, tables.costs, uncovered[None], covers).words[0])


def pruned(tables: Tables, covers: Array) -> Array:
    """Covers `[..., set]` without their spare sets, if repair prunes."""
    if tables.drop_order is None or tables.nonzeros is None:
        return covers
    incidence = tables.nonzeros.incidence(len(tables.costs))
    return prune_in_turns(incidence, tables.drop_order.turns, covers > 0).astype(covers.dtype)


def cost_of(tables: Tables, covers: Array) -> Array:
    return jnp.where(covers > 0, jnp.broadcast_to(tables.costs, covers.shape), 0).sum(-1)


def _by_rounds(layout: Rounds, bits: Array, most_rounds: int) -> Array:
    """A set that beats all with which it shares an uncovered element keeps its gain until its
    turn comes, so it will be picked. Each round picks all such sets."""
    (elements, scored, needed), width = layout.scored, len(layout.pickable)
    incidence = layout.scored.incidence(width)

    def one_round(carry: tuple) -> tuple:
        picked, uncovered, rounds = carry
        gain = gains(incidence, uncovered)
        keys = take(layout.order.keys(gain), scored)
        best_keys = jnp.zeros(len(needed), keys.dtype).at[elements].max(keys)
        is_best = take(uncovered, elements) & (take(best_keys, elements) == keys)
        won = jax.ops.segment_sum(is_best.astype(jnp.int32), scored, width, indices_are_sorted=True)
        wins = (gain > 0) & (won == gain)
        return picked | wins, uncovered & (coverage(incidence, wins) == 0), rounds + 1

    uncovered = needed & (coverage(layout.nonzeros.incidence(len(bits)), bits) == 0)
    carry = jnp.zeros(width, bool), uncovered, 0
    picked = lax.while_loop(lambda c: c[1].any() & (c[2] < most_rounds), one_round, carry)[0]
    return bits.at[layout.pickable].max(picked.astype(bits.dtype))
