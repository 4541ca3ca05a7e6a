"""The compiled step of the flock, on one run's core.

In a generation every bird hunts or escapes as in SBOA, lands, is repaired by its elements'
weights, and walks. A single walk is one generation in which only the first bird walks, from given
bits. The program holds the walk once, which halves the time to compile it.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxsbo.engine.native import at, loop
from jaxsbo.engine.streams import Stream
from jaxsbo.hybrid.kernels import as_one_run
from jaxsbo.hybrid.subsolvers.flock.rules import NO_CEILING, SPARE_WORK, Core, Walked, WalkParams
from jaxsbo.hybrid.subsolvers.flock.walk import walk
from jaxsbo.swarm.landing import rules, transfers
from jaxsbo.swarm.methods import sboa
from jaxsbo.swarm.view import Clock, Flock, View

CYCLE = 12  # generations from the first stage of the hunt to the end of the last


class StepInputs(NamedTuple):
    core: Core
    flock: Flock
    generations: Array
    params: WalkParams  # of each bird in each generation
    noise: Array  # Each walk scales each weight by a random factor within this of 1.
    continues: Array  # It is a single walk, from `current`.
    current: Array  # bits, which need not be a cover


class StepInfo(NamedTuple):
    last: Array  # where the first bird's walk ended
    weights: Array
    work: Array  # of all walks


def step_one(transfer: str, rule: str, _: tuple[()], inputs: StepInputs) -> tuple[Flock, StepInfo]:
    """Take one step of a run, as a batch of one."""
    landing = list(transfers.TRANSFERS).index(transfer), list(rules.RULES).index(rule)
    return as_one_run(lambda: step(*landing, inputs))


def step(transfer: int, rule: int, inputs: StepInputs) -> tuple[Flock, StepInfo]:
    core, flock, continues = inputs.core, inputs.flock, inputs.continues
    stream = Stream(flock.key[0], flock.key[1])
    sets = jnp.arange(len(flock.best), dtype=jnp.int32)

    def one_generation(generation: Array, carry: tuple[Flock, StepInfo]) -> tuple[Flock, StepInfo]:
        flock, info = carry
        clock = Clock.at((stream.fork(-1).below(CYCLE) + generation) % CYCLE, CYCLE)
        ceiling = jnp.where(continues, jnp.minimum(flock.best_cost + 1, NO_CEILING), NO_CEILING)

        def one_bird(bird: Array) -> Walked:
            view = View(
                flock, clock, stream.fork(generation).fork(bird), bird, sets, sboa.METHOD.params
            )
            moved = lax.cond(view.coin(-2), lambda: sboa.hunt(view), lambda: sboa.escape(view))
            bits = rules.binarise(view, transfers.transfer(transfer, moved), rule)
            bits = jnp.where(continues, inputs.current, bits.astype(jnp.uint8))
            rests = continues & (bird > 0)
            params = _with_noise(inputs.params, inputs.noise, view.stream.fork(-4))
            params = params._replace(budget=jnp.where(rests, -SPARE_WORK, params.budget))
            return walk(core, params, view.stream.fork(-3), bits, ceiling)

        walked = lax.map(one_bird, jnp.arange(len(flock.birds), dtype=jnp.int32))
        costs = jnp.where(walked.cost < ceiling, walked.cost, NO_CEILING + 1)
        # Equal covers are accepted too, so that the flock drifts along plateaus.
        kept = (costs <= flock.costs) & ~continues
        birds = jnp.where(kept[:, None], walked.best, flock.birds)
        flock = flock._replace(birds=birds, costs=jnp.where(kept, costs, flock.costs))
        info = StepInfo(walked.last[0], walked.weights[0], info.work + walked.work.sum())
        return _follow(flock, at(walked.best, jnp.argmin(costs)), costs.min()), info

    info = StepInfo(inputs.current, inputs.params.weights, jnp.int64(0))
    return loop(0, inputs.generations, one_generation, (flock, info))


def _with_noise(params: WalkParams, noise: Array, stream: Stream) -> WalkParams:
    shares = noise * (2 * stream.uniform(jnp.arange(len(params.weights))) - 1)
    changes = (params.weights.astype(jnp.float32) * shares).astype(jnp.int32)
    return params._replace(weights=params.weights + changes)


def _follow(flock: Flock, bits: Array, cost: Array) -> Flock:
    best = jnp.where(cost <= flock.best_cost, bits, flock.best)
    return flock._replace(best=best, best_cost=jnp.minimum(cost, flock.best_cost))
