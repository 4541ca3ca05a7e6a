"""The frame that all population methods share: the start, and one iteration of one run."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsbo.engine.native import at, fused, loop, take
from jaxsbo.engine.streams import Stream
from jaxsbo.swarm.landing import transfers
from jaxsbo.swarm.landing.kernels import (
    IS_NAN,
    Choose,
    Landed,
    fused_landing,
    land_in_turn,
    land_together,
)
from jaxsbo.swarm.landing.rules import RULES
from jaxsbo.swarm.memory import remember
from jaxsbo.swarm.probing import memory_shapes
from jaxsbo.swarm.recipe import Recipe, Settings
from jaxsbo.swarm.repair.greedy import Tables
from jaxsbo.swarm.repair.private import PrivateSums
from jaxsbo.swarm.repair.rows import Rows, renewed
from jaxsbo.swarm.repair.sparse import repaired_by
from jaxsbo.swarm.repair.words import list_sets
from jaxsbo.swarm.timetable import START
from jaxsbo.swarm.view import Flock, Moment, View, ranks_of, unpacked

ELITIST, STATIC, ROULETTE = map(list(RULES).index, ("elitist", "static", "roulette"))
FEW_BIRDS = 24  # Up to so many, comparing all pairs of birds is quicker than unpacking them.


def blank(recipe: Recipe, population: int, key: Array, start: Array) -> Flock:
    """A flock before its start, with the bits `start` in its first bird."""
    birds = jnp.where(jnp.arange(population)[:, None] == 0, start[None], 0).astype(jnp.uint8)
    costs = jnp.full(population, jnp.inf, float)
    width = len(start) if recipe.remembers_by_set else recipe.n_sets
    memory = jax.tree.map(jnp.zeros_like, memory_shapes(recipe, population, width))
    return Flock(key, birds, costs, birds[0], costs[0], memory)


def advance(
    recipe: Recipe,
    tables: Tables,
    settings: Settings,
    flock: Flock,
    moment: Moment,
    sums: PrivateSums | None = None,
) -> tuple[Flock, Array, PrivateSums | None]:
    """Do one iteration, or the START, and say whether a move gave NaN.

    `sums` are those that the run's last iteration returned. Only the layout `Rows` has any.
    """
    n_sets = tables.n_sets if isinstance(tables.layout, Rows) else None
    flock, settings = remember(recipe, settings, flock, moment, n_sets)
    if sums and isinstance(tables.layout, Rows):
        cover = jnp.where(moves_only_best(recipe, settings, moment.iteration), flock.best, 0)
        renew = partial(renewed, tables.layout, sums, cover, tables.n_sets)
        sums = renew() if recipe.can_be_fused else fused(renew)

    def one_phase(phase: Any, carry: tuple[Flock, Array]) -> tuple[Flock, Array]:
        after = carry[0]
        before = after._replace(best=flock.best, memory=flock.memory)
        choose = chooser(recipe, tables, settings, before, moment, phase)
        limit = limits(recipe, before, phase)

        def in_turn() -> Landed:
            marks = stirred_sets(recipe, tables, settings, before, moment.iteration)
            return land_in_turn(tables, choose, limit, *list_sets(marks, tables.n_sets), sums)

        if not isinstance(tables.layout, Rows):
            landed = land_together(tables, choose, limit)
        else:
            landed = in_turn() if recipe.can_be_fused else fused_landing(in_turn)
        return select(recipe, after, phase, landed.birds, landed.costs), carry[1] | landed.has_nan

    last = len(recipe.method.phases) - 1
    bare = flock._replace(memory=()), jnp.bool(False)
    first = jnp.where(moment.iteration == START, last, 0)
    after, has_nan = loop(first, last + 1, one_phase, bare) if last else one_phase(0, bare)
    return after._replace(memory=flock.memory), has_nan, sums


def moves_only_best(recipe: Recipe, settings: Settings, iteration: Array) -> Array:
    """Under the elitist rule only the sets of `best` can survive, so no others need moving."""
    return (settings.rule == ELITIST) & (iteration != START) & (recipe.repair is None)


def stirred_sets(
    recipe: Recipe, tables: Tables, settings: Settings, flock: Flock, iteration: Array
) -> Array:
    """Words that mark the sets to move. Most rules cannot turn on a set that nobody holds."""
    transfer, rule = settings.transfer, settings.rule
    is_static = (rule == STATIC) & (transfer < len(transfers.TRANSFERS))
    keeps_zeros = recipe.method.keeps_zeros & (transfers.keeps_zero(transfer) | is_static)
    only_held = (keeps_zeros & (rule < len(RULES)) | (rule == ROULETTE)) & (rule != ELITIST)
    only_held &= (iteration != START) & (recipe.repair is None)
    birds = jnp.where(only_held, len(flock.birds), 0)
    held = loop(0, birds, lambda bird, held: held | at(flock.birds, bird), flock.best)
    only_best = moves_only_best(recipe, settings, iteration)
    return jnp.where(only_held | only_best, held, real_sets(tables))


def real_sets(tables: Tables) -> Array:
    """Words that mark all sets but the padding."""
    firsts = jnp.arange(0, len(tables.costs), 32, dtype=jnp.int32)
    counts = jnp.clip(tables.n_sets - firsts, 0, 32).astype(jnp.uint32)
    return (jnp.uint32(1) << counts) - 1  # XLA shifts 32 places to 0.


def chooser(
    recipe: Recipe, tables: Tables, settings: Settings, flock: Flock, moment: Moment, phase: Any
) -> Choose:
    """The bits that a phase's move gives each bird, before the greedy repair."""
    stream = Stream(flock.key[0], flock.key[1]).fork(moment.iteration).fork(phase)
    is_start, ranks = moment.iteration == START, ranks_of(flock.costs)
    settings = settings._replace(
        rule=jnp.where(is_start, len(RULES) + len(recipe.rules), settings.rule)
    )

    def at_random(bird: View, p: Array) -> Array:
        is_given = settings.start_given & (bird.me == 0)
        return jnp.where(is_given, bird.own > 0, bird._replace(orbit=None).uniform(0) < 0.5)

    def choose(me: Array, sets: Array) -> Array:
        known = moment.params, tables.n_sets, ranks, recipe.memory_axes
        bird = View(flock, moment.clock, stream.fork(me), me, sets, *known)
        moved = recipe.move(phase, bird)
        p = recipe.chances(settings, moved)
        bits = recipe.bits(settings, bird, p, at_random)
        if not recipe.is_watched:
            return bits
        is_nan = (jnp.isnan(moved) | jnp.isnan(p)) & (sets < tables.n_sets) & ~is_start
        return bits.astype(jnp.uint8) | jnp.where(is_nan, IS_NAN, 0)

    if recipe.moves_by_set:
        return choose
    birds, sets = (jnp.arange(n, dtype=jnp.int32) for n in (len(flock.costs), recipe.n_sets))
    choices = jax.vmap(choose, (0, None))(birds, sets)
    if recipe.repair and tables.nonzeros:
        costs = tables.costs[: recipe.n_sets]
        covers = repaired_by(recipe.repair, tables.nonzeros, costs, choices & 1 > 0)
        choices = covers.astype(jnp.uint8) | choices & IS_NAN
    choices = jnp.pad(choices, ((0, 0), (0, len(tables.costs) - recipe.n_sets)))
    return lambda me, sets: take(choices, me, sets)


def _is_among(phase: Any, phases: list[bool]) -> Array:
    answer = jnp.bool(False)
    for number, is_marked in enumerate(phases):
        answer |= (phase == number) if is_marked else False
    return answer


def limits(recipe: Recipe, flock: Flock, phase: Any) -> Array:
    """For each bird, the cost that a new cover must stay under to be kept."""
    always = [each.keep == "always" for each in recipe.method.phases]
    return jnp.where(_is_among(phase, always), jnp.inf, flock.costs)


def select(recipe: Recipe, flock: Flock, phase: Any, birds: Array, costs: Array) -> Flock:
    kept = costs < limits(recipe, flock, phase)
    birds, costs = jnp.where(kept[:, None], birds, flock.birds), jnp.where(kept, costs, flock.costs)
    # A phase that keeps only cheaper covers loses none, so the best is sought after it.
    may_be_lost = [each.keep == "always" for each in recipe.method.phases[1:]] + [True]
    better = (costs.min() < flock.best_cost) & _is_among(phase, may_be_lost)
    best = jnp.where(better, at(birds, jnp.argmin(costs)), flock.best)
    best_cost = jnp.where(better, costs.min(), flock.best_cost)
    return flock._replace(birds=birds, costs=costs, best=best, best_cost=best_cost)


def trace_row(recipe: Recipe, flock: Flock, n_sets: Array, has_nan: Array) -> Array:
    """The best cost, the diversity and, if the recipe is watched, whether a move gave NaN."""
    row = [flock.best_cost, diversity(flock, n_sets), *[has_nan] * recipe.is_watched]
    return jnp.stack([value.astype(flock.best_cost.dtype) for value in row])


def diversity(flock: Flock, n_sets: Array) -> Array:
    """The share of sets on which two birds drawn at random differ."""
    birds, population = flock.birds, len(flock.birds)
    if birds.dtype == jnp.uint32 and population <= FEW_BIRDS:
        differences = lax.population_count(birds[None] ^ birds[:, None])
        pairs = differences.sum((1, 2), dtype=jnp.uint32).sum(dtype=int) // 2
    else:
        holders = unpacked(flock).birds.sum(0, dtype=jnp.int32)
        pairs = (holders * (population - holders)).sum(dtype=int)
    return 2 * pairs.astype(jnp.float32) / (population**2 * n_sets.astype(jnp.float32))
