"""The grey wolf optimiser (Mirjalili, Mirjalili and Lewis, 2014)."""

import jax.numpy as jnp
from jax import Array

from jaxsbo.swarm.method import Method, Phase, Ramp
from jaxsbo.swarm.view import View

LEADERS = 3


def encircle(bird: View) -> Array:
    """The mean over the three cheapest birds l of l − a·(2U − 1)·|c·U′·l − x|"""
    a, moved = bird.params["a"], jnp.zeros_like(bird.own)
    for rank in range(LEADERS):
        leader = bird.ranked(rank)
        distance = jnp.abs(bird.params["c"] * bird.uniform(2 * rank) * leader - bird.own)
        moved += leader - a * (2 * bird.uniform(2 * rank + 1) - 1) * distance
    return moved / LEADERS


METHOD = Method("gwo", [Phase(encircle)], params={"a": Ramp(2, 0), "c": 2}, keeps_zeros=True)
