"""Lévy flights by Mantegna's algorithm."""

import math
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax


def levy_step(normal: Array, other: Array, beta: Any) -> Array:
    """σ·N/|N′|^(1/β) for two standard normals, kept finite so that a bit of 0 times it is 0."""
    spread = jnp.exp(jnp.minimum(jnp.log(jnp.abs(other)) * (-1 / beta), 60))
    return _sigma(beta).astype(normal.dtype) * normal * spread


def _sigma(beta: Any) -> Array:
    """Mantegna's σ, in float64 if JAX's 64-bit types are on."""
    beta = jnp.asarray(beta).astype(float)
    gammas = lax.lgamma(1 + beta) - lax.lgamma((1 + beta) / 2)
    rest = jnp.abs(jnp.sin(math.pi * beta / 2)) / beta
    return jnp.exp((gammas + jnp.log(rest) - (beta - 1) / 2 * math.log(2)) / beta)


def levy_flight(key: Array, shape: tuple[int, ...], beta: Any = 1.5) -> Array:
    """Return float32 steps whose chance of passing a length falls as its power −`beta`."""
    normal, other = jax.random.normal(key, (2, *shape), jnp.float32)
    return levy_step(normal, other, beta)
