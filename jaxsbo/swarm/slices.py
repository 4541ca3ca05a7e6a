"""An iteration of a population method in many short calls, where one call would last too long.

Nothing can stop a compiled call. So a call lands one bird of each device's run, or does only some
rounds of its repair: the greedy goes on from any of its partial covers as if it had not paused.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.sharding import Mesh

from jaxsbo.engine import devices, programs
from jaxsbo.engine.devices import RUNS, SHARED
from jaxsbo.engine.native import at, fused
from jaxsbo.swarm import iteration, memory
from jaxsbo.swarm.landing.kernels import Landed, decoded, fused_landing, land_in_turn
from jaxsbo.swarm.recipe import Recipe, Settings
from jaxsbo.swarm.repair.greedy import Rounds, Tables, cost_of, pruned, repair
from jaxsbo.swarm.repair.rows import Rows
from jaxsbo.swarm.repair.words import list_sets, unpack
from jaxsbo.swarm.timetable import START, Span
from jaxsbo.swarm.view import Flock, Moment, packed

NONZEROS_PER_CALL = 20_000_000  # summed over its rounds


class Cursor(NamedTuple):
    span: Span  # of one iteration
    phase: Any
    bird: Any = np.int32(0)
    resumes: Any = False

    def moment(self, recipe: Recipe) -> Moment:
        return self.span.moment(0, tuple(recipe.method.params))


Shared = tuple[Tables, Settings, Cursor]


def iterate_in_slices(
    recipe: Recipe,
    mesh: Mesh,
    problem: tuple[Tables, Settings],
    flocks: Flock,
    span: Span,
    gives_up: Callable[[], bool],
) -> tuple[Flock, Array] | None:
    """The flocks after one iteration and their rows of the trace, or None if it gave up."""

    def call(function: Callable[..., Any], cursor: Cursor, runs: Any) -> Any:
        shared = *problem, devices.send(cursor, mesh, SHARED)
        return programs.call(_for_one_run, (function.__name__, recipe), mesh, shared, runs)

    last, in_rounds = len(recipe.method.phases) - 1, isinstance(problem[0].layout, Rounds)
    first, has_nan = last if span.first == START else 0, np.zeros(mesh.size, bool)
    flocks, landing = call(remember, Cursor(span, np.int32(first)), flocks)
    after = flocks
    for phase in range(first, last + 1):
        cursor, landed = Cursor(span, np.int32(phase)), []
        before = after._replace(best=flocks.best)
        for bird in range(flocks.birds.shape[1]):
            place, bits, goes_on = cursor._replace(bird=np.int32(bird)), before.best, True
            while goes_on:
                if gives_up():
                    return None
                one, has_picked = call(land, place, (before, landing, bits))
                bits, goes_on = one.birds, devices.fetch(has_picked).any() and in_rounds
                place = place._replace(resumes=True)
            landed.append(devices.fetch(one))
        birds, costs, nans = (np.stack(arrays, 1) for arrays in zip(*landed, strict=True))
        has_nan |= nans.any(1)
        sent = devices.send(Landed(birds, costs, has_nan), mesh, RUNS)  # type: ignore[arg-type]
        after, trace = call(select, cursor, (after, sent))
    return after, trace


def _for_one_run(name: str, recipe: Recipe, shared: Shared, runs: Any) -> Any:
    function: Any = {"remember": remember, "land": land, "select": select}[name]
    done = function(recipe, *shared, jax.tree.map(lambda x: x[0], runs))
    recipe.check_unchanged()
    return jax.tree.map(lambda x: x[None], done)


def remember(
    recipe: Recipe, tables: Tables, settings: Settings, cursor: Cursor, flock: Flock
) -> tuple[Flock, tuple[Array, Array]]:
    """The flock, and its transfer function and rule for this iteration."""
    flock, settings = memory.remember(recipe, settings, flock, cursor.moment(recipe))
    return flock, (settings.transfer, settings.rule)


def land(
    recipe: Recipe,
    tables: Tables,
    settings: Settings,
    cursor: Cursor,
    run: tuple[Flock, tuple[Array, Array], Array],
) -> tuple[Landed, Array]:
    """The bird so far, and whether this call added to it."""
    (before, landing, so_far), layout, moment = run, tables.layout, cursor.moment(recipe)
    settings = settings._replace(transfer=landing[0], rule=landing[1])
    choose = iteration.chooser(recipe, tables, settings, before, moment, cursor.phase)
    if isinstance(layout, Rows):
        limit = at(iteration.limits(recipe, before, cursor.phase), cursor.bird)[None]
        marks = iteration.stirred_sets(recipe, tables, settings, packed(before), moment.iteration)
        listed = fused(list_sets, marks, tables.n_sets)
        bits, costs, has_nan = fused_landing(
            lambda: land_in_turn(tables, lambda _, sets: choose(cursor.bird, sets), limit, *listed)
        )
        return Landed(unpack(bits[0]), costs[0], has_nan), jnp.bool(False)
    sets = jnp.arange(len(tables.costs), dtype=jnp.int32)
    chosen, has_nan = decoded(choose(cursor.bird, sets))
    chosen = jnp.where(cursor.resumes, so_far, (chosen & (sets < tables.n_sets)).astype(jnp.uint8))
    nonzeros = len(layout.scored.sets) if isinstance(layout, Rounds) else 1
    bits = repair(tables, chosen, 1 + NONZEROS_PER_CALL // nonzeros)
    has_picked = (bits != chosen).any()
    if tables.drop_order is not None:  # Only a finished cover is pruned.
        is_paused = has_picked & isinstance(layout, Rounds)
        bits = jax.lax.cond(is_paused, lambda: bits, lambda: pruned(tables, bits))
    return Landed(bits, cost_of(tables, bits), has_nan), has_picked


def select(
    recipe: Recipe, tables: Tables, settings: Settings, cursor: Cursor, run: tuple[Flock, Landed]
) -> tuple[Flock, Array]:
    before, (birds, costs, has_nan) = run
    flock = iteration.select(recipe, before, cursor.phase, birds, costs)
    return flock, iteration.trace_row(recipe, flock, tables.n_sets, has_nan)[None]
