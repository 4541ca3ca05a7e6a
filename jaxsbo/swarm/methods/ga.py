"""A generational genetic algorithm, in the form that the paper's authors use as a baseline.

Its children are bits already, so it takes no transfer function or rule from `solve`.
"""

import jax.numpy as jnp
from jax import Array

from jaxsbo.swarm.method import Method, Phase
from jaxsbo.swarm.view import View


def cross(bird: View) -> Array:
    """The two cheapest birds, joined at the share `cut` of the sets. They take turns to lead."""
    is_head = bird.sets < jnp.round(bird.params["cut"] * bird.n_sets.astype(jnp.float32))
    return jnp.where(is_head == (bird.me % 2 == 0), bird.ranked(0), bird.ranked(1))


def breed(bird: View) -> Array:
    """A child in which each bit flips with the same chance, and `flips` of them on average."""
    child, rate = cross(bird), bird.params["flips"] / bird.n_sets.astype(jnp.float32)
    return jnp.where(bird.uniform(0) < rate, 1 - child, child)


METHOD = Method(
    "ga",
    [Phase(breed)],
    params={"cut": 0.4, "flips": 1},
    landing=(lambda bits: bits, "standard"),
    ranges={"cut": (0, 1)},
)
