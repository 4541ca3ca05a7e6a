"""The arithmetic optimisation algorithm (Abualigah and others, 2021), between the bounds 0 and 1.

As in its authors' code, a bit is divided or multiplied when its draw is below `moa`.
"""

import jax.numpy as jnp
from jax import Array

from jaxsbo.swarm.method import Method, Phase, Ramp
from jaxsbo.swarm.view import View


def calculate(bird: View) -> Array:
    """best/MOP·μ, best·MOP·μ, best − MOP·μ or best + MOP·μ, with MOP = 1 − s^(1/α)"""
    mop = jnp.maximum(1 - bird.progress ** (1 / bird.params["alpha"]), 1e-6)
    mu, heads = bird.params["mu"], bird.uniform(1) > 0.5
    scaled = bird.best * mu * jnp.where(heads, 1 / mop, mop)
    shifted = bird.best + mu * jnp.where(heads, -mop, mop)
    return jnp.clip(jnp.where(bird.uniform(0) < bird.params["moa"], scaled, shifted), 0, 1)


METHOD = Method(
    "aoa",
    [Phase(calculate)],
    params={"moa": Ramp(0.2, 1), "alpha": 5, "mu": 0.499},
    ranges={"alpha": (0.01, 100)},
)
