"""Coverage as a sparse product, and the plain repair and pruning that are made of it.

They take whole populations, `[..., set]`, and are pure. Tests hold the faster kernels to them.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxsbo.engine.native import take
from jaxsbo.errors import InputError

if TYPE_CHECKING:
    from jax.experimental.sparse import BCOO


class Nonzeros(NamedTuple):
    """An incidence matrix as plain arrays, which can be made without touching a device."""

    elements: Array
    sets: Array
    needed: Array  # [element], False for padding

    def incidence(self, n_sets: int) -> "BCOO":
        from jax.experimental.sparse import BCOO  # Few searches need it, and it is slow to load.

        ones, places = jnp.ones(len(self.sets), jnp.int32), jnp.stack([self.elements, self.sets], 1)
        return BCOO((ones, places), shape=(len(self.needed), n_sets))


def coverage(incidence: "BCOO", birds: Array) -> Array:
    """Return how many of each bird's sets hold each element, as int32 `[bird, element]`."""
    if jnp.shape(birds)[-1:] != incidence.shape[1:]:
        raise InputError(
            f"birds must have one bit for each of the {incidence.shape[1]:,} sets on its last "
            f"axis, but its shape is {jnp.shape(birds)}."
        )
    return _product(incidence, birds, 1)


def gains(incidence: "BCOO", marks: Array) -> Array:
    """Return how many of the marked elements each set holds, as int32 `[bird, set]`."""
    return _product(incidence, marks, 0)


def _product(incidence: "BCOO", marks: Array, axis: int) -> Array:
    from jax.experimental.sparse import bcoo_dot_general

    ones = jnp.asarray(marks, bool).astype(jnp.int32)
    axes = ((axis,), (ones.ndim - 1,)), ((), ())
    counts: Any = bcoo_dot_general(incidence, ones, dimension_numbers=axes)
    return jnp.moveaxis(counts, 0, -1)


def greedy_repair(incidence: "BCOO", costs: Array, birds: Array) -> Array:
    """Return the birds as covers, in their own type.

    Each takes the set with the most uncovered elements per cost, the first among equals, until
    no set has any.
    """
    sets = lax.broadcasted_iota(jnp.int32, jnp.shape(birds), jnp.ndim(birds) - 1)

    def picks(bits: Array) -> Array:
        gain = gains(incidence, coverage(incidence, bits) == 0)
        prices = jnp.broadcast_to(jnp.asarray(costs).astype(float), gain.shape)
        ratios = jnp.where(gain > 0, gain.astype(float) / prices, -1)
        return (sets == jnp.argmax(ratios, -1, keepdims=True).astype(jnp.int32)) & (gain > 0)

    def add(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        new = picks(carry[0])
        return carry[0] | new, new.any()

    covers = lax.while_loop(
        lambda carry: carry[1], add, (jnp.asarray(birds, bool), jnp.bool(True))
    )[0]
    return covers.astype(jnp.result_type(birds))


def prune(incidence: "BCOO", costs: Array, birds: Array) -> Array:
    """Return the birds without their spare sets, in their own type.

    Sets are looked at in turn, the dearest first and the last among equals. One is dropped if
    the bird's other sets hold all of its elements.
    """
    turns = len(costs) - 1 - jnp.argsort(jnp.argsort(costs, stable=True)).astype(jnp.int32)
    return prune_in_turns(incidence, turns, jnp.asarray(birds, bool)).astype(jnp.result_type(birds))


def prune_in_turns(incidence: "BCOO", turns: Array, bits: Array) -> Array:
    """A spare set is sure to be dropped if each of its elements has a holder that is not spare or
    has a later turn. Each round drops all such sets."""
    elements, sets = incidence.indices[:, 0], incidence.indices[:, 1]

    def one_round(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        bits = carry[0]
        is_spare = bits & (gains(incidence, coverage(incidence, bits) == 1) == 0)
        stays = jnp.where(is_spare, jnp.broadcast_to(turns, bits.shape), len(turns))
        each = take(jnp.where(bits, stays, -1), ..., sets)
        nobody = jnp.full((*bits.shape[:-1], incidence.shape[0]), -1, each.dtype)
        is_last = take(nobody.at[..., elements].max(each), ..., elements) == each
        must_wait = jnp.zeros_like(bits).at[..., sets].max(is_last)
        return bits & ~(is_spare & ~must_wait), (is_spare & must_wait).any()

    return lax.while_loop(lambda carry: carry[1], one_round, (bits, jnp.bool(True)))[0]


def repaired_by(
    function: Callable[..., Array], nonzeros: Nonzeros, costs: Array, birds: Array
) -> Array:
    """The bits that a user's repair makes of a flock's."""
    covers = function(nonzeros.incidence(len(costs)), costs, birds)
    if getattr(covers, "shape", None) != birds.shape:
        raise InputError(
            f"A repair must return one array shaped like birds, {birds.shape}, "
            f"not {getattr(covers, 'shape', type(covers).__name__)}."
        )
    return covers.astype(bool)
