"""Transfer functions, which turn each real of a move into a chance."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

Transfer = Callable[[Array], Array]
HUGE = 1e18  # Its square fits in float32, and every transfer function has reached its limit.


def _logistic(slope: Array | float, d: Array) -> Array:
    return 1 / (1 + jnp.exp(-(d * slope)))


def _erf(scale: Array | float, d: Array) -> Array:
    return jnp.abs(lax.erf(d * scale))


def _tanh(_: Array | float, d: Array) -> Array:
    return jnp.abs(jnp.tanh(d))


def _algebraic(_: Array | float, d: Array) -> Array:
    return jnp.abs(d) / jnp.sqrt(1 + d * d)


def _arctan(scale: Array | float, d: Array) -> Array:
    """(2/π)·|arctan(scale·d)|. XLA's own gives 0 in 512-bit vectors (seen in JAX 0.10.2)."""
    y = jnp.abs(d) * scale
    for _ in range(3):  # Each halves the angle, until a short series is exact in float32.
        y = y / (1 + jnp.sqrt(1 + y * y))
    return 2 / math.pi * (8 * y * (1 - y**2 / 3 + y**4 / 5 - y**6 / 7 + y**8 / 9))


def _root(rate: Array | float, d: Array) -> Array:
    return jnp.sqrt(1 - jnp.exp(-rate * jnp.abs(d)))


_SLOPES = 2, 1, 1 / 2, 1 / 3
# Each curve is a formula and its coefficient. A program holds each formula only once.
_CURVES: dict[str, tuple[Callable[..., Array], float]] = {
    **{f"S{k}": (_logistic, slope) for k, slope in enumerate(_SLOPES, 1)},
    "V1": (_erf, math.sqrt(math.pi) / 2),
    "V2": (_tanh, 1),
    "V3": (_algebraic, 1),
    "V4": (_arctan, math.pi / 2),
    **{f"X{k}": (_logistic, -slope) for k, slope in enumerate(_SLOPES, 1)},
    **{f"Z{k}": (_root, rate) for k, rate in enumerate((1, 2, 5, 10), 1)},
}
_FORMULAS = list(dict.fromkeys(formula for formula, _ in _CURVES.values()))


def _named(name: str) -> Transfer:
    formula, coefficient = _CURVES[name]
    return lambda d: formula(coefficient, jnp.clip(jnp.asarray(d), -HUGE, HUGE))


TRANSFERS: dict[str, Transfer] = {name: _named(name) for name in _CURVES}


def curve(index: Array | int, others: int = 0) -> tuple[Array, Array]:
    """The formula and the coefficient at this index of TRANSFERS, followed by so many others."""
    formulas = [_FORMULAS.index(formula) for formula, _ in _CURVES.values()]
    formulas += range(len(_FORMULAS), len(_FORMULAS) + others)
    coefficients = [coefficient for _, coefficient in _CURVES.values()] + [0] * others
    formula = jnp.asarray(formulas, jnp.int32)[index]
    return formula, jnp.asarray(np.array(coefficients, np.float32))[index]


def transfer(index: Array | int, moved: Array, *others: Transfer) -> Array:
    """The chance p, by the transfer function at this index of TRANSFERS followed by `others`."""
    if isinstance(index, int):  # It is known while tracing, so only its own formula is compiled.
        return [*TRANSFERS.values(), *others][index](moved)

    def theirs(other: Transfer, _: Array, d: Array) -> Array:
        return jnp.broadcast_to(jnp.asarray(other(d), d.dtype), d.shape)

    formula, coefficient = curve(index, len(others))
    branches: list[Any] = [*_FORMULAS, *(partial(theirs, other) for other in others)]
    return lax.switch(formula, branches, coefficient, jnp.clip(moved, -HUGE, HUGE))


def keeps_zero(index: Array) -> Array:
    """Whether the function at this index is known to give a chance of 0 for a move of 0."""
    marks = sum(1 << k for k, name in enumerate(TRANSFERS) if name[0] in "VZ")
    return (index < len(TRANSFERS)) & (marks >> index & 1 == 1)
