"""A run's state, and what a method sees of it: bird by bird, or as a whole flock."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxsbo.engine.native import take
from jaxsbo.engine.streams import Stream
from jaxsbo.swarm.repair.words import pack, unpack

if TYPE_CHECKING:
    from jaxtyping import Float, Int, UInt8, UInt32


class Flock(NamedTuple):
    """One run. Bits past the problem's last set are padding, and stay 0."""

    key: UInt32[Array, "2"]
    birds: UInt8[Array, "bird set"]
    costs: Float[Array, " bird"]
    best: UInt8[Array, " set"]
    best_cost: Float[Array, ""]
    memory: Any = ()  # what the method carries from one iteration to the next


def packed(flock: Flock) -> Flock:
    """With 32 sets to a word, as all layouts but `Rounds` take it during a chunk."""
    return flock._replace(birds=pack(flock.birds), best=pack(flock.best))


def unpacked(flock: Flock) -> Flock:
    if flock.birds.dtype == jnp.uint8:
        return flock
    return flock._replace(birds=unpack(flock.birds), best=unpack(flock.best))


class Clock(NamedTuple):
    progress: Float[Array, ""]  # the share of the budget that is spent: the paper's t/T
    third: Int[Array, ""]  # 0, 1 or 2, worked out in integers

    @classmethod
    def at(cls, iteration: Any, iterations: Any) -> "Clock":
        t, total = (jnp.asarray(count).astype(jnp.uint32) for count in (iteration, iterations))
        progress = t.astype(jnp.float32) / total.astype(jnp.float32)
        return cls(progress, (3 * t // total).astype(jnp.int32))


class Moment(NamedTuple):
    """An iteration, with the values that follow from its number and the budget."""

    iteration: Any
    clock: Clock
    params: Mapping[str, Array]


class Axes(NamedTuple):
    """Of an array in a method's memory."""

    has_birds: bool  # as the first of two axes
    has_sets: bool  # as its last axis


class View(NamedTuple):
    """What bird number `me` sees when it moves. Bits are float32, one for each of `sets`.

    A `draw` names a random number: within a move, the same name gives the same value.
    """

    flock: Flock
    clock: Clock
    stream: Stream
    me: Int[Array, ""]
    sets: Int[Array, " some"]
    params: Mapping[str, Any] = MappingProxyType({})
    n_sets: Any = None  # of the problem, of which `sets` may be only some
    ranks: Any = None  # [bird]: 0 for the cheapest; among equals, the first ranks first
    memory_axes: tuple[Axes, ...] = ()
    orbit: Array | None = None  # of a chaotic map, which then stands in for uniform draws

    @property
    def progress(self) -> Array:
        """The share of the budget that is spent, from 0 up to 1."""
        return self.clock.progress

    @property
    def costs(self) -> Array:
        """Of all birds, in multiples of the costs' common unit."""
        return self.flock.costs

    @property
    def best_cost(self) -> Array:
        return self.flock.best_cost

    @property
    def own(self) -> Array:
        return self.bird(self.me)

    @property
    def best(self) -> Array:
        """The cheapest cover that the run had when this iteration began."""
        return self._bits(self.flock.best)

    def bird(self, index: Any) -> Array:
        """The bits of the bird with this number."""
        return self._bits(self.flock.birds, index)

    def ranked(self, rank: Any) -> Array:
        """The bits of the cheapest bird for 0, of the next for 1, and so on."""
        return self.bird(jnp.argmax(self.ranks == rank))

    def pick(self, draw: int) -> Array:
        """The number of a random bird, which may be this one."""
        return self.stream.fork(draw).below(len(self.flock.birds))

    def anyone(self, draw: int) -> Array:
        """The bits of the bird that `pick` gives."""
        return self.bird(self.pick(draw))

    @property
    def memory(self) -> Any:
        """The method's memory. An array [bird, set] shows this bird's row, as `own` does."""

        def seen(array: Array, axes: Axes) -> Array:
            if axes.has_birds:
                return take(array, self.me, self.sets)
            return take(array, ..., self.sets) if axes.has_sets else array

        arrays, structure = jax.tree.flatten(self.flock.memory)
        return jax.tree.unflatten(structure, map(seen, arrays, self.memory_axes))

    def uniform(self, draw: int) -> Array:
        """A number between 0 and 1 for each set."""
        stream = self.stream.fork(draw)
        if self.orbit is None:
            return stream.uniform(self.sets)
        return take(self.orbit, (stream.below(len(self.orbit)) + self.sets) % len(self.orbit))

    def normal(self, draw: int) -> Array:
        """A standard normal number for each set."""
        return self.stream.fork(draw).normal(self.sets)

    def number(self, draw: int) -> Array:
        """One number between 0 and 1 for the whole bird."""
        return self.stream.fork(draw).uniform()

    def coin(self, draw: int) -> Array:
        """One toss for the whole bird."""
        return self.number(draw) < 0.5

    def _bits(self, array: Array, *row: Array) -> Array:
        if array.dtype == jnp.uint8:
            return take(array, *row, self.sets).astype(jnp.float32)
        words = take(array, *row, self.sets >> 5)
        return (words >> (self.sets & 31).astype(jnp.uint32) & 1).astype(jnp.float32)


class FlockView(NamedTuple):
    """What a method sees of a whole run between iterations. Bits are float32."""

    birds: Float[Array, "bird set"]
    best: Float[Array, " set"]
    costs: Float[Array, " bird"]
    best_cost: Float[Array, ""]
    ranks: Int[Array, " bird"]
    iteration: Int[Array, ""]
    progress: Float[Array, ""]
    params: Mapping[str, Array]
    memory: Any
    stream: Stream
    sets: Int[Array, " set"]

    def uniform(self, draw: int) -> Array:
        """A number between 0 and 1 for each bird and set."""
        return jax.vmap(Stream.uniform, (0, None))(self._streams(draw), self.sets)

    def normal(self, draw: int) -> Array:
        """A standard normal number for each bird and set."""
        return jax.vmap(Stream.normal, (0, None))(self._streams(draw), self.sets)

    def number(self, draw: int) -> Array:
        """One number between 0 and 1."""
        return self.stream.fork(draw).uniform()

    def key(self, draw: int) -> Array:
        """A key for `jax.random`."""
        return jax.random.wrap_key_data(jnp.stack(self.stream.fork(draw)), impl="threefry2x32")

    def _streams(self, draw: int) -> Stream:
        return jax.vmap(self.stream.fork(draw).fork)(jnp.arange(len(self.costs), dtype=jnp.int32))


def ranks_of(costs: Array) -> Array:
    """Each bird's place by cost. It compares all pairs, since `fused` code cannot sort."""
    birds = jnp.arange(len(costs), dtype=jnp.int32)
    is_tied = (costs[:, None] == costs[None]) & (birds[:, None] < birds[None])
    return ((costs[:, None] < costs[None]) | is_tied).sum(0, dtype=jnp.int32)
