"""Ascent on the Lagrangian dual, smoothed by a softplus.

With prices u ≥ 0 and a set's load ℓ = Σu/cost, the dual is Σu − Σ cost·max(ℓ − 1, 0). With
τ·softplus((ℓ − 1)/τ) for the maximum, its gradient is 1 − Σ sigmoid((ℓ − 1)/τ) over an element's
sets. Loads are relative to costs, so costs of any spread fit in float32.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxsbo.kernels.native import loop, take

ONE = 2.0**24  # Sums are in fixed point, because a GPU adds floats in no fixed order.


class Loads(NamedTuple):
    """For each nonzero, what a unit of its element's price adds to its set's load."""

    elements: Array
    sets: Array
    shares: Array


class Stride(NamedTuple):
    """The softness τ falls by the factor `cooling` in each step, and the learning rate with it."""

    steps: Any
    softness: Any
    cooling: Any
    rate: Any


def _sums(values: Array, owners: Array, count: int) -> Array:
    totals = jax.ops.segment_sum(
        (values * ONE).astype(int), owners, count, mode="promise_in_bounds"
    )
    return totals.astype(jnp.float32) / ONE


def gradient(loads: Loads, n_sets: int, prices: Array, softness: Array) -> Array:
    load = _sums(jnp.minimum(take(prices, loads.elements) * loads.shares, 4), loads.sets, n_sets)
    taken = jax.nn.sigmoid((load - 1) / softness)
    return 1 - _sums(take(taken, loads.sets), loads.elements, len(prices))


def ascend(n_sets: int, shared: tuple[Loads, Stride], prices: Array) -> Array:
    """Adam steps from `prices`."""
    import optax  # Half a second that a program from the cache does not need.

    loads, stride = shared
    adam = optax.scale_by_adam(b1=0.9, b2=0.99, eps=1e-3)

    def step(_: Array, carry: tuple[Array, Any, Array]) -> tuple[Array, Any, Array]:
        prices, moments, softness = carry
        slope, moments = adam.update(gradient(loads, n_sets, prices, softness), moments)
        prices = jnp.maximum(prices + stride.rate * softness * slope, 0)
        return prices, moments, softness * stride.cooling

    return loop(0, stride.steps, step, (prices, adam.init(prices), stride.softness))[0]
