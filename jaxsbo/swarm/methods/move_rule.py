"""A move rule, `move(key, birds, best, costs, progress)`, as a method of one phase."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array

from jaxsbo.errors import InputError
from jaxsbo.swarm.method import Method, Phase
from jaxsbo.swarm.view import FlockView


def as_method(move: Callable[..., Array]) -> Method:
    """The rule moves the whole flock into the memory, and each bird then reads its row."""

    def move_all(flock: FlockView) -> Array:
        key = jax.random.wrap_key_data(jnp.stack(flock.stream), impl="threefry2x32")
        costs = flock.costs.astype(jnp.float32)
        moved = move(key, flock.birds, flock.best, costs, flock.progress)
        if getattr(moved, "shape", None) != flock.birds.shape:
            raise InputError(
                f"A move rule must return one array shaped like birds, {flock.birds.shape}, "
                f"not {getattr(moved, 'shape', type(moved).__name__)}."
            )
        return moved

    return Method(
        getattr(move, "__name__", "custom"),
        [Phase(lambda bird: bird.memory)],
        memory=lambda flock: jnp.zeros_like(flock.birds),
        remember=move_all,
    )
