"""The paper's frame, shared by its three methods: the start, and one iteration."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxsbo.kernels.dice import Dice
from jaxsbo.kernels.native import at, fused, loop
from jaxsbo.kernels.repair import Rows, Tables
from jaxsbo.swarm import binary, gwo, pso, sboa
from jaxsbo.swarm.landing import land_in_turn, land_together, list_sets
from jaxsbo.swarm.view import Clock, Flock, Recipe, View

RECIPES = {"sboa": sboa.RECIPE, "pso": pso.RECIPE, "gwo": gwo.RECIPE}
START = -1  # The random start shares the iterations' code, so that repair is compiled once.
ELITIST, AT_RANDOM = list(binary.RULES).index("elitist"), len(binary.RULES)


class Settings(NamedTuple):
    """Traced, so that a sweep over them compiles nothing new."""

    iterations: Any
    transfer: Any
    rule: Any
    start_given: Any = False  # the first bird starts from its own bits, not at random

    @classmethod
    def named(cls, iterations: int, transfer: str, rule: str) -> "Settings":
        return cls(
            iterations, list(binary.TRANSFERS).index(transfer), list(binary.RULES).index(rule)
        )


def blank(recipe: Recipe, tables: Tables, population: int, key: Array, start: Array) -> Flock:
    """A flock before its start, with the bits `start` in its first bird."""
    birds = jnp.where(jnp.arange(population)[:, None] == 0, start[None], 0).astype(jnp.uint8)
    costs = jnp.full(population, jnp.inf, tables.costs.dtype)
    flock = Flock(key, birds, costs, birds[0], costs[0])
    return flock._replace(memory=recipe.blank_memory(flock))


def advance(
    recipe: Recipe,
    tables: Tables,
    settings: Settings,
    flock: Flock,
    iteration: Array,
    fuse_landing: bool = False,
) -> Flock:
    """Do one iteration, or the START. `fuse_landing` is for callers that cannot fuse it all."""
    starting, last = iteration == START, len(recipe.moves) - 1
    clock = Clock.at(jnp.maximum(iteration, 0), settings.iterations)
    dice = Dice(flock.key[0], flock.key[1]).fork(iteration)
    memory = lax.cond(
        starting, lambda: flock.memory, lambda: recipe.remember(flock, clock, dice.fork(-1))
    )
    flock = flock._replace(memory=memory)
    rule = jnp.where(starting, AT_RANDOM, settings.rule)
    if isinstance(tables.layout, Rows):
        # Under the elitist rule only the sets of `best` can survive, so no others need moving.
        real = jnp.arange(len(flock.best)) < tables.n_sets
        marks = jnp.where(rule == ELITIST, flock.best > 0, real)
        listed = fused(list_sets, marks) if fuse_landing else list_sets(marks)

    def at_random(view: View, p: Array) -> Array:
        is_given = settings.start_given & (view.me == 0)
        return jnp.where(is_given, view.own > 0, view.uniform(0) < 0.5)

    def one_phase(phase: Any, after: Flock) -> Flock:
        before = after._replace(best=flock.best, memory=memory)

        def choose(bird: Array, sets: Array) -> Array:
            view = View(before, clock, dice.fork(phase).fork(bird), bird, sets)
            moved = lax.switch(phase, [lambda move=move: move(view) for move in recipe.moves])
            p = binary.transfer(settings.transfer, moved)
            return binary.binarise(view, p, rule, at_random)

        limits = jnp.where(phase == last, jnp.inf, before.costs)
        if not isinstance(tables.layout, Rows):
            birds, costs = land_together(tables, choose, limits)
        elif fuse_landing:
            birds, costs = fused(lambda: land_in_turn(tables, choose, limits, *listed))
        else:
            birds, costs = land_in_turn(tables, choose, limits, *listed)
        kept = costs < limits
        birds = jnp.where(kept[:, None], birds, before.birds)
        costs = jnp.where(kept, costs, before.costs)
        # An escape only improves a bird, so the best is sought from then on.
        better = (costs.min() < after.best_cost) & (phase >= last - 1)
        best = jnp.where(better, at(birds, jnp.argmin(costs)), after.best)
        return Flock(flock.key, birds, costs, best, jnp.where(better, costs.min(), after.best_cost))

    bare = flock._replace(memory=())
    first = jnp.where(starting, last, 0)
    after = loop(first, last + 1, one_phase, bare) if last else one_phase(0, bare)
    return after._replace(memory=memory)


def diversity(flock: Flock, n_sets: Array) -> Array:
    """The share of sets on which two birds drawn at random differ."""
    population = len(flock.birds)
    holders = loop(
        0,
        population,
        lambda bird, total: total + at(flock.birds, bird).astype(jnp.int16),
        jnp.zeros(flock.best.shape, jnp.int16),
    ).astype(int)
    pairs = (holders * (population - holders)).sum()
    return 2 * pairs.astype(jnp.float32) / (population**2 * n_sets.astype(jnp.float32))
