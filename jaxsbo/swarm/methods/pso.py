"""Particle swarm optimisation (Kennedy and Eberhart, 1995), with the paper's coefficients."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxsbo.swarm.method import Method, Phase, Ramp
from jaxsbo.swarm.view import FlockView, View


class Memory(NamedTuple):
    velocity: Array
    own_best: Array
    own_best_costs: Array


def at_rest(flock: FlockView) -> Memory:
    return Memory(jnp.zeros_like(flock.birds), flock.birds.astype(jnp.uint8), flock.costs)


def accelerate(flock: FlockView) -> Memory:
    """v = w·v + c₁·U·(own best − x) + c₂·U′·(best − x), with |v| at most the top speed"""
    (velocity, own_best, own_best_costs), x, params = flock.memory, flock.birds, flock.params
    own_best = jnp.where((flock.costs < own_best_costs)[:, None], x.astype(jnp.uint8), own_best)
    velocity *= params["w"]
    velocity += params["c1"] * flock.uniform(0) * (own_best.astype(jnp.float32) - x)
    velocity += params["c2"] * flock.uniform(1) * (flock.best[None] - x)
    velocity = jnp.clip(velocity, -params["top_speed"], params["top_speed"])
    return Memory(velocity, own_best, jnp.minimum(flock.costs, own_best_costs))


def fly(bird: View) -> Array:
    """x + v"""
    return bird.own + bird.memory.velocity


METHOD = Method(
    "pso",
    [Phase(fly)],
    params={"w": Ramp(0.9, 0.1), "c1": 2, "c2": 2, "top_speed": 0.1},
    memory=at_rest,
    remember=accelerate,
)
