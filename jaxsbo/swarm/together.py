"""An iteration of all of a GPU's runs at once. All bits are packed 32 to a word."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsbo.engine.native import loop, take
from jaxsbo.swarm import iteration, memory
from jaxsbo.swarm.landing.kernels import Landed, decoded
from jaxsbo.swarm.recipe import Recipe, Settings
from jaxsbo.swarm.repair.greedy import Tables, cost_of, pruned
from jaxsbo.swarm.repair.products import Covers, Products, add_sets, complete
from jaxsbo.swarm.repair.words import any_of, kept, pack, unpack
from jaxsbo.swarm.timetable import START
from jaxsbo.swarm.view import Flock, Moment

FEW_BITS = 60_000  # Moving so few in every way at once costs less than the waits of a choice.
# A block's index -> its sets as [run, place], and whether each [run, bird] takes them.
Chosen = Callable[[Array], tuple[Array, Array]]


def advance(
    recipe: Recipe,
    tables: Tables,
    settings: Settings,
    flocks: Flock,
    live: Array,
    moment: Moment,
    block: int,
) -> tuple[Flock, Array]:
    """`iteration.advance` for every run. Birds move `block` sets at a time."""
    birds, last = jnp.arange(flocks.costs.shape[1], dtype=jnp.int32), len(recipe.method.phases) - 1

    def remember(flock: Flock) -> tuple[Any, Any]:
        flock, chosen = memory.remember(recipe, settings, flock, moment)
        return flock.memory, (chosen.transfer, chosen.rule)

    remembered, landings = jax.vmap(remember)(flocks)
    flocks, has_own_landings = flocks._replace(memory=remembered), recipe.method.choose is not None
    landing = landings if has_own_landings else (settings.transfer, settings.rule)
    only_best = iteration.moves_only_best(recipe, Settings(*landing), moment.iteration)
    movable = jnp.where(only_best.reshape(-1, 1), flocks.best, iteration.real_sets(tables)[None])
    ends = jnp.cumsum(lax.population_count(movable).astype(jnp.int32), 1, dtype=jnp.int32)
    blocks = (jnp.where(live > 0, ends[:, -1], 0).max() + block - 1) // block

    def choose(flock: Flock, sets: Array, landing: tuple, when: tuple) -> Array:
        own = settings._replace(transfer=landing[0], rule=landing[1], start_given=when[0])
        one_bird = iteration.chooser(recipe, tables, own, flock, *when[1:])
        return jax.vmap(one_bird, (0, None))(birds, sets)

    def one_phase(phase: Any, carry: tuple[Flock, Array]) -> tuple[Flock, Array]:
        after = carry[0]
        before = after._replace(best=flocks.best, memory=flocks.memory)

        def chosen(index: Array) -> tuple[Array, Array]:
            places = index * block + jnp.arange(block, dtype=jnp.int32)
            sets = kept(jax.vmap(_listed, (0, 0, None))(movable, ends, places))
            given = landing, (settings.start_given, moment, phase)
            axes: tuple[int | None, ...] = 0 if has_own_landings else None, None
            if flocks.costs.size * block <= FEW_BITS:  # Under vmap a switch works out all branches.
                given, axes = jax.tree.map(lambda x: jnp.broadcast_to(x, len(live)), given), (0, 0)
            choices = jax.vmap(choose, (0, 0, *axes))(before, jnp.maximum(sets, 0), *given)
            return sets, kept(jnp.where((sets >= 0)[:, None], choices, False))

        # The start has only the last phase. A loop of known length does not wait for the host.
        is_due = (moment.iteration != START) | (phase == last)
        covers, costs, has_nan = _land(tables, chosen, blocks * is_due, after, live * is_due)
        select = jax.vmap(lambda flock, *new: iteration.select(recipe, flock, phase, *new))
        after = select(after, covers, jnp.where(is_due, costs, jnp.inf))
        return after, carry[1] | has_nan if recipe.is_watched else carry[1]

    bare = flocks._replace(memory=()), jnp.zeros(len(live), bool)
    after, has_nan = loop(0, last + 1, one_phase, bare)
    return after._replace(memory=flocks.memory), has_nan


def _listed(words: Array, ends: Array, places: Array) -> Array:
    """The sets at these places in the list of those marked, and -1 past its end.

    `ends` counts the marks up to the end of each word.
    """
    index = jnp.zeros_like(places)
    for step in reversed(range(len(words).bit_length())):
        further = jnp.minimum(index + (1 << step), len(words) - 1)
        index = jnp.where(take(ends, jnp.maximum(further - 1, 0)) <= places, further, index)
    word, bit = take(words, index), jnp.zeros_like(places)
    marks_from_it = take(ends, index) - places
    for step in (16, 8, 4, 2, 1):
        above = lax.population_count(word >> (bit + step).astype(jnp.uint32)).astype(jnp.int32)
        bit += jnp.where(above >= marks_from_it, np.int32(step), 0)
    return jnp.where(marks_from_it > 0, 32 * index + bit, -1)


def _land(tables: Tables, chosen: Chosen, blocks: Array, flocks: Flock, live: Array) -> Landed:
    layout, (runs, population, width) = tables.layout, flocks.birds.shape
    assert isinstance(layout, Products)
    lanes = runs * population

    def one_block(index: Array, carry: tuple[Array, Covers, Array]) -> tuple[Array, Covers, Array]:
        sets, choices = chosen(index)
        is_chosen, has_nan = jax.vmap(decoded)(choices)
        words = take(layout.words, jnp.maximum(sets, 0))
        covered = any_of(jnp.where(is_chosen[..., None], words[:, None], 0), 2)
        taken = jnp.where(is_chosen, sets[:, None], -1).reshape(lanes, -1)
        uncovered = carry[0] & ~covered.reshape(lanes, -1)
        return uncovered, add_sets(carry[1], tables.costs, None, taken), carry[2] | has_nan

    uncovered = jnp.where(jnp.repeat(live > 0, population)[:, None], layout.universe[None], 0)
    empty = Covers(jnp.zeros((lanes, width), jnp.uint32), jnp.zeros(lanes, flocks.costs.dtype))
    uncovered, covers, has_nan = loop(
        0, blocks, one_block, (uncovered, empty, jnp.zeros(runs, bool))
    )
    covers = complete(layout, tables.costs, uncovered, covers)
    if tables.drop_order is not None:
        bits = pruned(tables, unpack(covers.words))
        covers = Covers(pack(bits), cost_of(tables, bits))
    birds, costs = (
        covers.words.reshape(flocks.birds.shape),
        covers.costs.reshape(flocks.costs.shape),
    )
    return Landed(birds, costs, has_nan)
