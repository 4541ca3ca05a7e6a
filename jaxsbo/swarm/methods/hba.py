"""The honey badger algorithm (Hashim and others, 2022).

With d = best − x, the density factor α = c·exp(−s), and a direction F of 1 or −1. As in SBOA,
the move is kept if cheaper, and every bird then lands once more.
"""

import jax.numpy as jnp
from jax import Array

from jaxsbo.swarm.method import Method, Phase
from jaxsbo.swarm.methods.sboa import stay
from jaxsbo.swarm.view import View


def smell(bird: View) -> Array:
    """The intensity I = r·(x − the next bird)²/(4π·d²), kept finite where d is 0"""
    strength = (bird.own - bird.bird((bird.me + 1) % len(bird.costs))) ** 2
    return bird.number(0) * strength / (4 * jnp.pi * ((bird.best - bird.own) ** 2 + 1e-16))


def dig(bird: View, alpha: Array) -> Array:
    """β·I·best + r·α·d·|cos(2πr′)·(1 − cos(2πr″))|"""
    first, second = (jnp.cos(2 * jnp.pi * bird.number(draw)) for draw in (2, 3))
    cardioid = bird.number(1) * alpha * (bird.best - bird.own) * jnp.abs(first * (1 - second))
    return bird.params["beta"] * smell(bird) * bird.best + cardioid


def follow_honeyguide(bird: View, alpha: Array) -> Array:
    """r·α·d"""
    return bird.number(1) * alpha * (bird.best - bird.own)


def forage(bird: View) -> Array:
    """best + F·(either step)"""
    alpha = bird.params["c"] * jnp.exp(-bird.progress)
    step = jnp.where(bird.coin(4), dig(bird, alpha), follow_honeyguide(bird, alpha))
    return bird.best + jnp.where(bird.coin(5), step, -step)


METHOD = Method(
    "hba",
    [Phase(forage, keep="if cheaper"), Phase(stay)],
    params={"beta": 6, "c": 2},
    keeps_zeros=True,
)
