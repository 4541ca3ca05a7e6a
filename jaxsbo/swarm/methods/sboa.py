"""The Secretary Bird Optimization Algorithm, as Crawford and others (2025) make it binary."""

import jax.numpy as jnp
from jax import Array, lax

from jaxsbo.swarm.levy import levy_step
from jaxsbo.swarm.method import Method, Phase
from jaxsbo.swarm.view import View


def search_for_prey(bird: View) -> Array:
    """x + (x_a − x_b)·U"""
    return bird.own + (bird.anyone(0) - bird.anyone(1)) * bird.uniform(2)


def exhaust_prey(bird: View) -> Array:
    """best + exp(s⁴)·(N − ½)·(best − x)"""
    return bird.best + jnp.exp(bird.progress**4) * (bird.normal(0) - 0.5) * (bird.best - bird.own)


def attack_prey(bird: View) -> Array:
    """best + (1 − s)^(2s)·x·L, where L is half a Lévy step"""
    s = bird.progress
    flight = 0.5 * levy_step(bird.normal(0), bird.normal(1), bird.params["beta"])
    return bird.best + jnp.exp(2 * s * jnp.log(1 - s)) * bird.own * flight


def hunt(bird: View) -> Array:
    stages = (search_for_prey, exhaust_prey, attack_prey)
    return lax.switch(bird.clock.third, [lambda stage=stage: stage(bird) for stage in stages])


def hide(bird: View) -> Array:
    """best + (2U − 1)·(1 − s)²·x"""
    return bird.best + (2 * bird.uniform(0) - 1) * (1 - bird.progress) ** 2 * bird.own


def flee(bird: View) -> Array:
    """x + U·(x_a − K·x), K being 1 or 2"""
    k = 1 + bird.coin(1).astype(jnp.float32)
    return bird.own + bird.uniform(0) * (bird.anyone(2) - k * bird.own)


def escape(bird: View) -> Array:
    return jnp.where(bird.coin(3), hide(bird), flee(bird))


def stay(bird: View) -> Array:
    """The bird's own bits, read as reals."""
    return bird.own


METHOD = Method(
    "sboa",
    [Phase(hunt, keep="if cheaper"), Phase(escape, keep="if cheaper"), Phase(stay)],
    params={"beta": 1.5},
    ranges={"beta": (0.1, 2)},
    keeps_zeros=True,
)
