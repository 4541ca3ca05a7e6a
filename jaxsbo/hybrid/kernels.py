"""Calls a kernel of scalar loops on the core of the thread that asks."""

import time
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsbo.engine import devices, programs
from jaxsbo.engine.native import at, fused
from jaxsbo.model.task import Task

SECONDS_PER_WORK = 1e-8  # at most, with misses in the caches


def kept_on_core(arrays: Any) -> Any:
    """Lay out, once, the arrays that all calls of a kernel read."""
    devices.prepare()
    with devices.settings():
        return devices.send(arrays, devices.own_cpu(), devices.SHARED)


def call(
    kernel: Callable[..., Any], static: tuple[Any, ...], kept: Any, inputs: Any, work: float
) -> Any:
    """Return `kernel(*static, kept, inputs)`, which should take about this much counted work."""
    devices.prepare()
    mesh = devices.own_cpu()
    with devices.settings():
        sent = devices.send(inputs, mesh, devices.SHARED)
        program = programs.compiled(kernel, static, mesh, kept, sent)
        begun = time.perf_counter(), time.process_time()
        done = jax.tree.map(lambda leaf: leaf[0], jax.device_get(program(kept, sent)))
    programs.check_speed(begun, work * SECONDS_PER_WORK)
    return done


def as_one_run(function: Callable[[], Any]) -> Any:
    """Inside a kernel, compile `function` as one unit, and return its result as a batch of one."""
    return jax.tree.map(lambda leaf: leaf[None], fused(function))


def whole_costs(task: Task, score: float) -> np.ndarray:
    """Return costs whose sums fit in int64: exact where they can be, else rounded up on a grid.

    A set that costs far more than an answer of this score is as useless at a lower cost.
    """
    most, costs = 2**61 // task.n_sets, np.minimum(task.costs, 2 * score)
    if task.short_costs and 2 * score / float(task.step) < most:
        return np.minimum(task.short_costs.whole, int(2 * score / float(task.step)) + 1)
    return np.maximum(np.ceil(costs / score * (most / 2)), 1).astype(np.int64)


def span(starts: Array, index: Array) -> tuple[Array, Array]:
    """Inside a kernel, return where one of some lists that lie end to end begins and ends."""
    return at(starts, index), at(starts, index + 1)


def below(bits: Array, count: Array) -> Array:
    """Inside a kernel, turn 32 random bits into a whole number under `count`, or 0."""
    return (bits.astype(jnp.int64) * count >> 32).astype(jnp.int32)
