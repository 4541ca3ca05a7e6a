"""SBOA's moves, with a bandit that chooses the transfer function and the rule in each iteration.

It is discounted UCB (Garivier and Moulines, 2011). An arm is paid 1 if the best cost falls.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxsbo.swarm.method import Method
from jaxsbo.swarm.methods import sboa
from jaxsbo.swarm.view import FlockView

# Their chances for a bit of 1 go from 0.64 to 0.93. Other rules keep the random start's sets.
ARMS = [(curve, rule) for rule in ("elitist", "roulette") for curve in ("V4", "V3", "V1", "Z2")]


class Memory(NamedTuple):
    pulls: Array  # [arm], discounted
    rewards: Array
    arm: Array  # of this iteration
    best_cost: Array  # before it


def untried(flock: FlockView) -> Memory:
    nothing = jnp.zeros(len(ARMS), jnp.float32)
    return Memory(nothing, nothing, jnp.int32(-1), flock.best_cost)


def learn(flock: FlockView) -> Memory:
    """Pay the last arm, and take the one with the greatest mean + c·√(ln(1 + all pulls)/pulls)."""
    last, discount = flock.memory, flock.params["discount"]
    is_pulled = jnp.arange(len(ARMS)) == last.arm
    pulls = discount * last.pulls + is_pulled
    rewards = discount * last.rewards + (is_pulled & (flock.best_cost < last.best_cost))
    bonus = flock.params["exploration"] * jnp.sqrt(jnp.log(1 + pulls.sum()) / pulls)
    scores = jnp.where(pulls > 0, rewards / pulls + bonus, jnp.inf)
    return Memory(pulls, rewards, jnp.argmax(scores), flock.best_cost)


METHOD = Method(
    "bandit",
    sboa.METHOD.phases,
    params={**sboa.METHOD.params, "discount": 0.98, "exploration": 0.3},
    memory=untried,
    remember=learn,
    landing=ARMS,
    choose=lambda flock: flock.memory.arm,
    ranges={**sboa.METHOD.ranges, "discount": (0, 1)},
    keeps_zeros=True,
)
