"""The pendulum search algorithm (Ab. Aziz and Ab. Aziz, 2022)."""

import jax.numpy as jnp
from jax import Array

from jaxsbo.swarm.method import Method, Phase
from jaxsbo.swarm.view import View


def swing(bird: View) -> Array:
    """x + a·exp(−s)·cos(2πU)·(best − x)"""
    pendulum = bird.params["a"] * jnp.exp(-bird.progress) * jnp.cos(2 * jnp.pi * bird.uniform(0))
    return bird.own + pendulum * (bird.best - bird.own)


METHOD = Method("psa", [Phase(swing)], params={"a": 2}, keeps_zeros=True)
