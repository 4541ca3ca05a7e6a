"""The whale optimisation algorithm (Mirjalili and Lewis, 2016)."""

import jax.numpy as jnp
from jax import Array

from jaxsbo.swarm.method import Method, Phase, Ramp
from jaxsbo.swarm.view import View


def encircle(bird: View) -> Array:
    """l − A·|2r′·l − x|, with A = a·(2r − 1). l is the best if |A| < 1, and else a random bird."""
    step = bird.params["a"] * (2 * bird.number(0) - 1)
    leader = jnp.where(jnp.abs(step) < 1, bird.best, bird.anyone(2))
    return leader - step * jnp.abs(2 * bird.number(1) * leader - bird.own)


def spiral(bird: View) -> Array:
    """best + |best − x|·exp(b·t)·cos(2πt), with t = 2r − 1"""
    turn = 2 * bird.number(3) - 1
    curl = jnp.exp(bird.params["b"] * turn) * jnp.cos(2 * jnp.pi * turn)
    return bird.best + jnp.abs(bird.best - bird.own) * curl


def hunt(bird: View) -> Array:
    return jnp.where(bird.coin(4), encircle(bird), spiral(bird))


METHOD = Method("woa", [Phase(hunt)], params={"a": Ramp(2, 0), "b": 1}, keeps_zeros=True)
