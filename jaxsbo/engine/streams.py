"""Random numbers that are addressed, not drawn in turn.

A number is a hash of its run, iteration, phase, bird and set. So a kernel that needs it for a few
sets gets the same values as one that computes it for all, whatever the padding or the devices.
"""

from collections.abc import Callable
from itertools import permutations
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax


def _mix(bits: Array) -> Array:
    """A bijective 32-bit hash, with the multipliers that Chris Wellons found (lowbias32)."""
    bits = (bits ^ (bits >> 16)) * np.uint32(0x7FEB352D)
    bits = (bits ^ (bits >> 15)) * np.uint32(0x846CA68B)
    return bits ^ (bits >> 16)


class Stream(NamedTuple):
    """64 bits of state."""

    low: Array
    high: Array

    def fork(self, name: Any) -> "Stream":
        """An independent stream for each whole number `name`."""
        low = _mix(self.low + jnp.asarray(name).astype(jnp.uint32) * np.uint32(0x9E3779B9) + 1)
        return Stream(low ^ self.high, _mix(self.high + low))

    def bits(self, where: Any = 0) -> Array:
        return _mix(_mix(jnp.asarray(where).astype(jnp.uint32) + self.low) ^ self.high)

    def uniform(self, where: Any = 0) -> Array:
        """Uniform float32, never 0, ½ or 1."""
        return ((self.bits(where) >> 9).astype(jnp.int32).astype(jnp.float32) + 0.5) * 2.0**-23

    def normal(self, where: Any = 0) -> Array:
        return lax.erf_inv(2 * self.uniform(where) - 1) * 2**0.5

    def below(self, count: int) -> Array:
        return (self.bits() % count).astype(jnp.int32)


def run_key(seed: Any, run: Any) -> Any:
    """Return the key of one run of a seed: two uint32. Either may be traced, as under `vmap`."""
    if isinstance(seed, Array) or isinstance(run, Array):
        return _traced_key(seed, run)
    return np.random.SeedSequence(seed, spawn_key=(run,)).generate_state(2)


def _traced_key(seed: Any, run: Any) -> Array:
    """What NumPy's SeedSequence gives, which is O'Neill's seed_seq_fe with a pool of four words."""

    def hashes(constant: int, multiplier: int) -> Callable[[Array], Array]:
        def next_hash(word: Array) -> Array:
            nonlocal constant
            before, constant = constant, constant * multiplier % 2**32
            word = (word ^ np.uint32(before)) * np.uint32(constant)
            return word ^ word >> 16

        return next_hash

    def mixed(word: Array, other: Array) -> Array:
        word = word * np.uint32(0xCA01F9DD) - other * np.uint32(0x4973F715)
        return word ^ word >> 16

    seed = seed if isinstance(seed, Array) else np.uint64(seed)
    low, high = seed.astype(np.uint32), (seed >> 16 >> 16).astype(np.uint32)
    into_pool, out_of_pool = hashes(0x43B0D7E5, 0x931E8875), hashes(0x8B51F9DD, 0x58F38DED)
    pool = [into_pool(jnp.asarray(word, jnp.uint32)) for word in (low, high, 0, 0)]
    for source, target in permutations(range(len(pool)), 2):
        pool[target] = mixed(pool[target], into_pool(pool[source]))
    pool = [mixed(word, into_pool(jnp.asarray(run).astype(jnp.uint32))) for word in pool]
    return jnp.stack([out_of_pool(word) for word in pool[:2]], -1)
