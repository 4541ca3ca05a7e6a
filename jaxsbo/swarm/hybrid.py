"""One iteration of the hybrid, on one run's core.

In a flight every bird hunts or escapes as in SBOA, lands, is repaired by its elements' weights,
and walks. Then the scout walks on from where it stopped, with the weights that it has gathered.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsbo.kernels import walk_arrays, walk_lists
from jaxsbo.kernels.dice import Dice
from jaxsbo.kernels.native import at, fused, loop
from jaxsbo.kernels.walk import NO_CEILING, Core, Gait, Walked
from jaxsbo.swarm import binary, sboa
from jaxsbo.swarm.paper import Settings
from jaxsbo.swarm.view import Clock, Flock, View

SEASON = 12  # flights from the first stage of the hunt to the end of the last


class Outing(NamedTuple):
    core: Core
    flock: Flock
    flights: Array
    gait: Gait  # of each bird in each flight
    blur: Array  # Each walk scales each weight by a random factor within this of 1.
    scout: Array  # its bits, which need not be a cover
    scout_gait: Gait


def step_all(kernels: str, settings: Settings, outings: Outing) -> tuple[Flock, Walked]:
    """One iteration of each of a device's runs."""
    if kernels == "gpu":
        return jax.vmap(lambda one: step(walk_arrays.walk, jax.vmap, settings, one))(outings)

    def in_turn(function: Callable[[Array], Walked]) -> Callable[[Array], Walked]:
        return lambda birds: lax.map(function, birds)

    return lax.map(
        lambda one: fused(lambda: step(walk_lists.walk, in_turn, settings, one)), outings
    )


def step(
    walk: Callable[..., Walked],
    for_each: Callable[..., Callable],
    settings: Settings,
    outing: Outing,
) -> tuple[Flock, Walked]:
    core, flock = outing.core, outing.flock
    dice = Dice(flock.key[0], flock.key[1])
    sets = jnp.arange(len(flock.best), dtype=jnp.int32)

    def fly(flight: Array, flock: Flock) -> Flock:
        clock = Clock.at((dice.fork(-1).below(SEASON) + flight) % SEASON, SEASON)

        def one_bird(bird: Array) -> Walked:
            view = View(flock, clock, dice.fork(flight).fork(bird), bird, sets)
            moved = lax.cond(view.coin(-2), lambda: sboa.hunt(view), lambda: sboa.escape(view))
            bits = binary.binarise(view, binary.transfer(settings.transfer, moved), settings.rule)
            gait = _blurred(outing.gait, outing.blur, view.dice.fork(-4))
            return walk(
                core, gait, view.dice.fork(-3), bits.astype(jnp.uint8), jnp.int64(NO_CEILING)
            )

        walked = for_each(one_bird)(jnp.arange(len(flock.birds), dtype=jnp.int32))
        # Equal covers are accepted too, so that the flock drifts along plateaus.
        kept = walked.cost <= flock.costs
        birds = jnp.where(kept[:, None], walked.best, flock.birds)
        flock = flock._replace(birds=birds, costs=jnp.where(kept, walked.cost, flock.costs))
        return _follow(flock, at(walked.best, jnp.argmin(walked.cost)), walked.cost.min())

    flown = loop(0, outing.flights, fly, flock)
    start = jnp.where(flown.best_cost < flock.best_cost, flown.best, outing.scout)
    ceiling = jnp.minimum(flown.best_cost + 1, NO_CEILING)
    scouted = walk(core, outing.scout_gait, dice.fork(-2), start, ceiling)
    return _follow(flown, scouted.best, scouted.cost), scouted


def _blurred(gait: Gait, blur: Array, dice: Dice) -> Gait:
    shares = blur * (2 * dice.uniform(jnp.arange(len(gait.weights))) - 1)
    changes = (gait.weights.astype(jnp.float32) * shares).astype(jnp.int32)
    return gait._replace(weights=gait.weights + changes)


def _follow(flock: Flock, bits: Array, cost: Array) -> Flock:
    best = jnp.where(cost <= flock.best_cost, bits, flock.best)
    return flock._replace(best=best, best_cost=jnp.minimum(cost, flock.best_cost))
