"""Scalar loops that XLA compiles to one machine-code function on a CPU.

XLA's CPU runtime dispatches each operation of a loop by itself, which costs more than the small
operations of a greedy pick or a flip. Inside `fused` it does not. There, only element-wise
operations, gathers, reductions, slices and control flow are allowed: no scatter and no sort.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import jaxlib
from jax import Array, lax
from jax.experimental.xla_metadata import set_xla_metadata

Carry = TypeVar("Carry")
VECTOR = 64  # LLVM unrolls much shorter operations into scalar code, and vectorises the rest.
# There a small write copies its whole array if it is part of a fusion (jax-ml/jax issue 40101).
# A barrier keeps it out of one, and the pass that would wrap it in its own is turned off.
COPIES_ON_WRITE = jaxlib.__version__ == "0.11.1"


def fused(function: Callable[..., Carry], *arguments: Any) -> Carry:
    """Call `function` as one compiled unit. It must not be under `vmap`.

    XLA aborts the process if the outermost such call has an input that no result depends on.
    """
    marks = {"xla_cpu_small_call": "true", "inlineable": "false"}
    return set_xla_metadata(jax.jit(function)(*arguments), **marks)


def stored(array: Array) -> Array:
    """Inside `fused`: work it out once. XLA would do so anew in each operation that reads it."""
    return fused(lambda array: array + 0, array)


def loop(first: Any, end: Any, body: Callable[[Array, Carry], Carry], carry: Carry) -> Carry:
    """A `fori_loop` whose counter is int32 whether or not 64-bit types are on."""
    return lax.fori_loop(jnp.int32(first), jnp.int32(end), body, carry)


def at(array: Array, index: Any) -> Array:
    """`array[index]`."""
    return lax.dynamic_index_in_dim(array, _unsigned(index), keepdims=False)


def put(array: Array, index: Any, value: Any) -> Array:
    """`array.at[index].set(value)`, without a scatter."""
    return put_window(array, index, jnp.asarray(value, array.dtype)[None])


def put_window(array: Array, first: Any, values: Array) -> Array:
    """Write a vector into `array`, from the index `first` on."""
    update = values, _unsigned(first)
    if COPIES_ON_WRITE:
        update = lax.optimization_barrier(update)
    return lax.dynamic_update_slice_in_dim(array, *update, 0)


def add(array: Array, index: Any, amount: Any) -> Array:
    return put(array, index, at(array, index) + amount)


def window(array: Array, first: Any, size: int) -> Array:
    return lax.dynamic_slice_in_dim(array, _unsigned(first), size)


def take(array: Array, *indices: Any) -> Array:
    """Gather at indices that are known to be in range."""
    return array.at[indices].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _unsigned(index: Any) -> Array:
    """XLA clamps every index, and this spares it the lower end."""
    return jnp.asarray(index).astype(jnp.uint32)
