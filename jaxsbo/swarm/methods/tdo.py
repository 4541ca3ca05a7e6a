"""Tasmanian devil optimisation (Dehghani, Hubálovský and Trojovský, 2022).

The paper's devils chase in half of their iterations. Here all chase, so that each iteration has
the same number of evaluations. As in SBOA, every bird then lands once more.
"""

import jax.numpy as jnp
from jax import Array

from jaxsbo.swarm.method import Method, Phase, Ramp
from jaxsbo.swarm.methods.sboa import stay
from jaxsbo.swarm.view import View


def feed(bird: View) -> Array:
    """x + U·(y − I·x) if another bird y is cheaper, I being 1 or 2; else x + U·(x − y)"""
    birds = len(bird.costs)
    other = (bird.me + 1 + (bird.number(0) * (birds - 1)).astype(jnp.int32)) % birds
    x, y = bird.own, bird.bird(other)
    toward = y - jnp.where(bird.uniform(1) < 0.5, x, 2 * x)
    return x + bird.uniform(2) * jnp.where(bird.costs[other] < bird.costs[bird.me], toward, x - y)


def chase(bird: View) -> Array:
    """x + (2U − 1)·R·x"""
    return bird.own + (2 * bird.uniform(0) - 1) * bird.params["radius"] * bird.own


METHOD = Method(
    "tdo",
    [Phase(feed, keep="if cheaper"), Phase(chase, keep="if cheaper"), Phase(stay)],
    params={"radius": Ramp(0.01, 0)},
    keeps_zeros=True,
)
