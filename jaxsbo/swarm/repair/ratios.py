"""Integer keys that order sets as the greedy does: most gain per cost, then lowest index.

A maximum over integers is several times faster on a CPU than an argmax over floats.
"""

from functools import reduce
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsbo.engine.native import at, fused, take, window
from jaxsbo.engine.shapes import padded_sizes

PLANES = 8  # sets in a column
MOST_PAIRS = 200_000  # of cost and gain, beyond which checking packed keys is not worth its time


class Packed(NamedTuple):
    """The high bits of gain · scale, above the reversed index."""

    scale: Array
    index_mask: Array
    indices: Array | None = None  # of the gains, if they come in another order

    def keys(self, gains: Array, start: Any = 0) -> Array:
        """For the gains of consecutive sets."""
        index = jnp.asarray(start).astype(jnp.uint32) + jnp.arange(len(gains), dtype=jnp.uint32)
        index = index if self.indices is None else _part(self.indices, start, len(gains))
        scores = gains.astype(jnp.uint32) * _part(self.scale, start, len(gains))
        return (scores | self.index_mask) - index

    def keys_of(self, sets: Array, gains: Array) -> Array:
        scores = gains.astype(jnp.uint32) * take(self.scale, sets)
        return (scores | self.index_mask) - sets.astype(jnp.uint32)

    def for_gains_of(self, sets: np.ndarray) -> "Packed":
        return self._replace(scale=self.scale[sets], indices=sets.astype(np.uint32))  # type: ignore[arg-type]

    def owner(self, key: Array) -> Array:
        return (~key & self.index_mask).astype(jnp.int32)

    def owners_of(self, keys: Array) -> Array:
        return self.owner(keys)


class Ranked(NamedTuple):
    """The place of each pair of set and gain among all such pairs. It suits any costs."""

    first: Array
    places: Array
    owners: Array

    def keys(self, gains: Array, start: Any = 0) -> Array:
        return take(self.places, _part(self.first, start, len(gains)) + gains.astype(jnp.int32))

    def keys_of(self, sets: Array, gains: Array) -> Array:
        return take(self.places, take(self.first, sets) + gains)

    def for_gains_of(self, sets: np.ndarray) -> "Ranked":
        return self._replace(first=self.first[sets])

    def owner(self, key: Array) -> Array:
        return at(self.owners, key)

    def owners_of(self, keys: Array) -> Array:
        return take(self.owners, keys)


class Columns(NamedTuple):
    """For gains folded so that each column holds consecutive sets of one cost.

    Only a column's greatest gain can win, so only that needs a key.
    """

    order: Packed | Ranked


def winner(
    order: Packed | Ranked | Columns, gains: list[Array], block: Any = 0
) -> tuple[Array, Array]:
    """The place in a block of the set that the greedy picks there, and its gain.

    The block's gains are in 1, 2 or 8 arrays of one length.
    """
    if isinstance(order, Columns):
        return _winner_in_columns(order.order, gains, block)
    size = len(gains[0])
    start = block * len(gains) * size
    keys = [order.keys(some, start + k * size) for k, some in enumerate(gains)]
    best = order.owner(reduce(jnp.maximum, keys).max()) - start
    which, place = divmod(best, size) if len(gains) > 1 else (0, best)
    return best, lax.select_n(which, *(at(some, place) for some in gains)).astype(jnp.int32)


def _winner_in_columns(
    order: Packed | Ranked, gains: list[Array], block: Any
) -> tuple[Array, Array]:
    each = PLANES // len(gains)
    width = len(gains[0]) // each
    tops = fused(lambda: reduce(jnp.maximum, [x for some in gains for x in jnp.split(some, each)]))
    column, _ = winner(order, [tops], block)
    within = jnp.minimum(column.astype(jnp.uint32), width - 1)  # Then no read needs a clamp.
    held = [at(some, part * width + within) for some in gains for part in range(each)]
    keys = [gain.astype(jnp.int32) * PLANES - plane for plane, gain in enumerate(held)]
    while len(keys) > 1:  # In pairs, since a pick waits for the longest chain.
        keys = list(map(jnp.maximum, keys[::2], keys[1::2]))
    plane = -keys[0] & PLANES - 1
    return plane * width + column, lax.div(keys[0] + plane, np.int32(PLANES))


def _part(array: Array, start: Any, size: int) -> Array:
    return array[start : start + size] if isinstance(start, int) else window(array, start, size)


def _ratios(gains: np.ndarray, costs: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return np.where(gains > 0, gains / costs, 0.0)


def pack(costs: np.ndarray, sizes: np.ndarray, width: int, floor: float) -> Packed | None:
    """Packed keys, if they order every ratio from `floor` up exactly as float64 does."""
    prices, kind = np.unique(costs, return_inverse=True)
    largest = np.zeros(len(prices), np.int64)
    np.maximum.at(largest, kind, sizes)
    if prices[0] < 1e-100 or largest.sum() > MOST_PAIRS:
        return None
    price = np.repeat(np.arange(len(prices)), largest + 1)
    gains = _counting(largest + 1)
    ratios = _ratios(gains, prices[price])
    order = np.argsort(ratios)
    order = order[np.searchsorted(ratios[order], floor * (1 - 1e-9)) - 1 :]
    fewest_bits = (width - 1).bit_length()
    for bits in range(fewest_bits, max(fewest_bits, 16) + 1):
        steps = np.floor((2 ** (32 - bits) - 2) / (ratios.max() * prices[0]))
        scale = np.ceil(steps * prices[0] / prices * 2**bits).astype(np.int64)
        every = gains * scale[price] >> bits
        scores = every[order]
        scores[0] = every[ratios <= ratios[order[0]]].max()  # the best of all that cannot win
        same_order = np.array_equal(np.sign(np.diff(scores)), np.sign(np.diff(ratios[order])))
        if same_order and scores[-1] < 2 ** (32 - bits):
            scales = np.pad(scale[kind], (0, width - len(costs))).astype(np.uint32)
            return Packed(scales, np.uint32(2**bits - 1))  # type: ignore[arg-type]
    return None


def order_for(costs: np.ndarray, sizes: np.ndarray, width: int, floor: float) -> Packed | Ranked:
    """The faster kind of keys that suits these sets, padded to `width`."""
    return pack(costs, sizes, width, floor) or rank(costs, sizes, width)


def nonzeros_room(count: int) -> int:
    return padded_sizes("nonzeros", (count, 1024, 1.1))[0]


def rank(costs: np.ndarray, sizes: np.ndarray, width: int) -> Ranked:
    """Keys from a table. Padding shares the first set's place at gain 0."""
    pairs = nonzeros_room(int(sizes.sum()) + len(costs))
    owners = np.repeat(np.arange(len(costs), dtype=np.int32), sizes + 1)
    worst_first = np.argsort(-_ratios(_counting(sizes + 1), costs[owners]), kind="stable")[::-1]
    first, places, by_place = (np.zeros(size, np.int32) for size in (width, pairs, pairs))
    first[: len(costs)] = np.cumsum(sizes + 1) - sizes - 1
    places[worst_first] = np.arange(len(owners))
    by_place[: len(owners)] = owners[worst_first]
    return Ranked(first, places, by_place)  # type: ignore[arg-type]


def _counting(lengths: np.ndarray) -> np.ndarray:
    """0, 1, … up to each length in turn."""
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
