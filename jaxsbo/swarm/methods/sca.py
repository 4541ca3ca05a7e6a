"""The sine cosine algorithm (Mirjalili, 2016)."""

import jax.numpy as jnp
from jax import Array

from jaxsbo.swarm.method import Method, Phase, Ramp
from jaxsbo.swarm.view import View


def oscillate(bird: View) -> Array:
    """x + a·sin(2πU)·|2U′·best − x|, or for half of the bits the same with a cosine"""
    quarter_turns = jnp.where(bird.uniform(2) < 0.5, 0, jnp.float32(0.25))
    wave = jnp.sin(2 * jnp.pi * (bird.uniform(0) + quarter_turns))
    return bird.own + bird.params["a"] * wave * jnp.abs(2 * bird.uniform(1) * bird.best - bird.own)


METHOD = Method("sca", [Phase(oscillate)], params={"a": Ramp(2, 0)}, keeps_zeros=True)
