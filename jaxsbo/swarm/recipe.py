"""A method with its landing and repair: all the code that goes into a program."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsbo.engine.streams import Stream
from jaxsbo.errors import InputError
from jaxsbo.options import Options
from jaxsbo.swarm.landing import chaos, rules, transfers
from jaxsbo.swarm.landing.rules import RULES, Rule
from jaxsbo.swarm.landing.transfers import TRANSFERS, Transfer
from jaxsbo.swarm.method import Method
from jaxsbo.swarm.methods import method_of
from jaxsbo.swarm.view import Axes, Flock, FlockView, Moment, View, ranks_of, unpacked


class Settings(NamedTuple):
    """Traced, so that a sweep over them compiles nothing new."""

    transfer: Any  # an index of TRANSFERS followed by the recipe's own
    rule: Any
    start_given: Any = False  # the first bird starts from its own bits, not at random
    orbit: Any = None  # of a chaotic map


@dataclass(frozen=True)
class Recipe:
    """Two are equal if they compile to the same program, and their `repr` says so on disk too.

    Attributes:
        identity: A built-in method's name, with a hash of any code of the user's.
        transfers: Those that are functions, as are `rules`.
        n_sets: The problem's, if some code needs whole arrays without their padding; else 0.
        moves_by_set: A move can be worked out for a few sets at a time, in `fused` code.
        remembers_by_set: The memory may be padded.
        can_be_fused: So can a whole iteration.
        is_watched: It has code of the user's, whose moves are searched for NaN.
        check_unchanged: Raises if the user's code no longer is what `identity` says.
    """

    identity: str
    method: Method = field(compare=False, repr=False)
    transfers: tuple[Transfer, ...] = field(compare=False, repr=False)
    rules: tuple[Rule, ...] = field(compare=False, repr=False)
    repair: Callable[..., Array] | None = field(compare=False, repr=False)
    memory_axes: tuple[Axes, ...] = ()
    n_sets: int = 0
    moves_by_set: bool = True
    remembers_by_set: bool = True
    can_be_fused: bool = True
    is_watched: bool = False
    check_unchanged: Callable[[], None] = field(default=lambda: None, compare=False, repr=False)

    @classmethod
    def as_written(cls, options: Options) -> "Recipe":
        """The options' code, before any of it is traced."""
        method = method_of(options.method)
        curves, ways = zip(*(method.landing or [(options.transfer, options.rule)]), strict=True)
        functions: Any = [tuple(dict.fromkeys(filter(callable, x))) for x in (curves, ways)]
        repair = options.repair if callable(options.repair) else None
        return cls(method.name, method, functions[0], functions[1], repair)

    def settings(self, options: Options, start_given: bool = False) -> Settings:
        landing = (
            self.method.landing[0] if self.method.landing else (options.transfer, options.rule)
        )
        orbit = chaos.orbit(options.chaos) if options.chaos else None
        return Settings(*self._indices(*landing), start_given, orbit)

    def _indices(self, transfer: Any, rule: Any) -> tuple[int, int]:
        return [*TRANSFERS, *self.transfers].index(transfer), [*RULES, *self.rules].index(rule)

    def flock_view(self, flock: Flock, moment: Moment, first_set: Any = 0) -> FlockView:
        """`flock` may hold only some consecutive sets, from `first_set` on."""
        flock, (iteration, clock, params) = unpacked(flock), moment
        width = len(flock.best) if self.remembers_by_set else self.n_sets
        return FlockView(
            birds=flock.birds[:, :width].astype(jnp.float32),
            best=flock.best[:width].astype(jnp.float32),
            costs=flock.costs,
            best_cost=flock.best_cost,
            ranks=ranks_of(flock.costs),
            iteration=iteration,
            progress=clock.progress,
            params=params,
            memory=flock.memory,
            stream=Stream(flock.key[0], flock.key[1]).fork(iteration).fork(-1),
            sets=jnp.arange(width, dtype=jnp.int32) + first_set,
        )

    def first_memory(self, view: FlockView) -> Any:
        memory = self.method.memory
        return jax.tree.map(_as_array, memory(view) if callable(memory) else memory)

    def next_memory(self, view: FlockView) -> Any:
        """What `remember` gives, in the types that the first memory has."""
        if self.method.remember is None:
            return view.memory
        memory = jax.tree.map(jnp.asarray, self.method.remember(view))
        old, new = (jax.tree.map(jnp.shape, arrays) for arrays in (view.memory, memory))
        if old != new:
            raise InputError(f"remember must keep the memory's shapes, {old}, but gives {new}.")
        for before, after in zip(*map(jax.tree.leaves, (view.memory, memory)), strict=True):
            if jnp.issubdtype(after.dtype, jnp.floating) > jnp.issubdtype(
                before.dtype, jnp.floating
            ):
                raise InputError(
                    f"remember gives floats for a memory that began as {before.dtype}. "
                    "Begin it with floats, such as 0.0."
                )
        return jax.tree.map(lambda before, after: after.astype(before.dtype), view.memory, memory)

    def chosen_landing(self, settings: Settings, view: FlockView) -> Settings:
        """The settings with the transfer function and the rule of this iteration."""
        if self.method.choose is None:
            return settings
        pairs = jnp.array([self._indices(*pair) for pair in self.method.landing], jnp.int32)
        index = jnp.asarray(self.method.choose(view)).astype(jnp.int32).reshape(())
        transfer, rule = lax.dynamic_index_in_dim(pairs, index, keepdims=False)
        return settings._replace(transfer=transfer, rule=rule)

    def move(self, phase: Any, bird: View) -> Array:
        """The reals of the phase with this number."""

        def reals(move: Callable[[View], Array]) -> Array:
            return _one_for_each_set(move(bird), bird.sets, "A move").astype(jnp.float32)

        return lax.switch(phase, [partial(reals, each.move) for each in self.method.phases])

    def chances(self, settings: Settings, moved: Array) -> Array:
        return transfers.transfer(settings.transfer, moved, *self.transfers)

    def bits(self, settings: Settings, bird: View, p: Array, *others: Rule) -> Array:
        bird = bird._replace(orbit=settings.orbit)
        return rules.binarise(bird, p, settings.rule, *self.rules, *others)


def _as_array(value: Any) -> Array:
    """An array of a definite type, so that a loop's state keeps it."""
    array = jnp.asarray(value)
    return lax.convert_element_type(array, array.dtype)


def _one_for_each_set(values: Any, sets: Array, what: str) -> Array:
    shape = getattr(values, "shape", () if isinstance(values, int | float) else None)
    if shape not in ((), sets.shape):
        found = type(values).__name__ if shape is None else shape
        raise InputError(
            f"{what} must return an array shaped like bird.own, {sets.shape}, not {found}."
        )
    return jnp.broadcast_to(values, sets.shape)
