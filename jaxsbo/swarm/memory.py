"""Keeps a method's memory up to date. On a core it goes through the real sets a block at a time."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsbo.engine.native import VECTOR, loop
from jaxsbo.swarm.probing import WIDER, WIDTH, memory_shapes
from jaxsbo.swarm.recipe import Recipe, Settings
from jaxsbo.swarm.timetable import START
from jaxsbo.swarm.view import Flock, Moment

BLOCK = 8 * VECTOR  # sets; a core's padding is a multiple of it


def remember(
    recipe: Recipe, settings: Settings, flock: Flock, moment: Moment, n_sets: Array | None = None
) -> tuple[Flock, Settings]:
    """Bring the method's memory up to date before the birds move, and let it choose a landing.

    With `n_sets` the flock's bits must be in words, and the memory of padded sets is skipped.
    """
    if n_sets is not None and any(axis is not None for axis in _set_axes(recipe, flock)):
        flock = flock._replace(memory=_in_blocks(recipe, flock, moment, n_sets))
    elif jax.tree.leaves(flock.memory):
        memory = _updated(recipe, flock, moment, _selected)
        memory = _selected(moment.iteration == START, lambda: flock.memory, lambda: memory)
        flock = flock._replace(memory=memory)
    return flock, recipe.chosen_landing(settings, recipe.flock_view(flock, moment))


def unpadded(recipe: Recipe, flocks: Flock, n_sets: Any) -> Flock:
    """Runs on the host, without the padded sets that are most of a small problem's state."""
    arrays, structure = jax.tree.flatten(flocks.memory)
    cut = [
        array if axis is None else np.take(array, np.arange(n_sets), 1 + axis)
        for array, axis in zip(arrays, _set_axes(recipe, flocks), strict=True)
    ]
    birds, best = flocks.birds[..., :n_sets], flocks.best[..., :n_sets]
    return flocks._replace(birds=birds, best=best, memory=jax.tree.unflatten(structure, cut))


def _set_axes(recipe: Recipe, flock: Flock) -> list[int | None]:
    """For each array of a run's memory, the axis along which it can be cut into sets, if any."""
    if not recipe.remembers_by_set or not jax.tree.leaves(flock.memory):
        return [None] * len(jax.tree.leaves(flock.memory))
    birds = flock.costs.shape[-1]
    narrow, wide = (jax.tree.leaves(memory_shapes(recipe, birds, n)) for n in (WIDTH, WIDER))
    return [
        next((axis for axis in range(a.ndim) if a.shape[axis] != b.shape[axis]), None)
        for a, b in zip(narrow, wide, strict=True)
    ]


def _selected(is_first: Array, first: Callable[[], Any], second: Callable[[], Any]) -> Any:
    """A `cond` that works out both branches. A GPU would wait for it, and copy the memory."""
    return jax.tree.map(partial(jnp.where, is_first), first(), second())


def _updated(
    recipe: Recipe, flock: Flock, moment: Moment, cond: Callable, first_set: Any = 0
) -> Any:
    def first() -> Any:
        return recipe.first_memory(recipe.flock_view(flock._replace(memory=()), moment, first_set))

    memory = cond(moment.iteration == 0, first, lambda: flock.memory)
    return recipe.next_memory(recipe.flock_view(flock._replace(memory=memory), moment, first_set))


def _in_blocks(recipe: Recipe, flock: Flock, moment: Moment, n_sets: Array) -> Any:
    """An array with no axis of sets cannot depend on any set, so every block gives it alike."""
    axes, (old, structure) = _set_axes(recipe, flock), jax.tree.flatten(flock.memory)

    def one_block(block: Array, arrays: list[Array]) -> list[Array]:
        first = block.astype(np.uint32) * BLOCK
        birds, best = (
            lax.dynamic_slice_in_dim(words, first // 32, BLOCK // 32, words.ndim - 1)
            for words in (flock.birds, flock.best)
        )
        parts = [
            whole if axis is None else lax.dynamic_slice_in_dim(array, first, BLOCK, axis)
            for whole, array, axis in zip(old, arrays, axes, strict=True)
        ]
        some = flock._replace(birds=birds, best=best, memory=jax.tree.unflatten(structure, parts))
        parts = jax.tree.leaves(_updated(recipe, some, moment, lax.cond, block * BLOCK))
        return [
            part if axis is None else lax.dynamic_update_slice_in_dim(array, part, first, axis)
            for part, array, axis in zip(parts, arrays, axes, strict=True)
        ]

    blocks = (moment.iteration != START) * ((n_sets + BLOCK - 1) // BLOCK)
    return jax.tree.unflatten(structure, loop(0, blocks, one_block, old))
