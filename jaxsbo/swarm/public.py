"""A method as a pure `init` and `step`, and a problem as a sparse matrix, for users' own loops."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxsbo.errors import InputError
from jaxsbo.model.problem import Problem
from jaxsbo.options import PAPER_BIRDS, PAPER_ITERATIONS, Options
from jaxsbo.presolve.constraints import check_coverable
from jaxsbo.swarm.iteration import advance, blank
from jaxsbo.swarm.method import Method
from jaxsbo.swarm.probing import recipe_for
from jaxsbo.swarm.recipe import Recipe, Settings
from jaxsbo.swarm.repair.greedy import Tables
from jaxsbo.swarm.repair.layouts import lay_out, nonzeros_of
from jaxsbo.swarm.timetable import START, Timetable, value_at
from jaxsbo.swarm.view import Clock, Flock, Moment

if TYPE_CHECKING:
    from jax.experimental.sparse import BCOO


def incidence(problem: Problem) -> "BCOO":
    """Return the problem's `[element, set]` matrix of int32 ones, which is a pytree."""
    if not isinstance(problem, Problem):
        raise InputError(f"incidence needs a Problem, not {type(problem).__name__}.")
    return nonzeros_of(problem.matrix).incidence(problem.n_sets)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Swarm:
    """A problem and a method as one pytree. Make it with `build`; pass it through `jit` as an
    argument. Costs add up in float32 unless JAX's 64-bit types are on."""

    _tables: Tables
    _settings: Settings
    _iterations: int
    _numbers: dict[str, float]  # the parameters that are traced
    _schedules: tuple[tuple[str, Any], ...] = field(metadata={"static": True})
    _recipe: Recipe = field(metadata={"static": True})
    _population: int = field(metadata={"static": True})

    @classmethod
    def build(
        cls,
        problem: Problem,
        method: str | Method | Callable[..., Array] = "sboa",
        *,
        population: int = PAPER_BIRDS,
        iterations: int = PAPER_ITERATIONS,
        transfer: str | Callable[..., Array] = "V3",
        rule: str | Callable[..., Array] = "elitist",
        repair: str | Callable[..., Array] = "greedy",
        chaos: str | None = None,
        params: Mapping[str, Any] | None = None,
    ) -> "Swarm":
        """The arguments are those of `solve`. The method may be any but the hybrid."""
        if Options(method).method == "hybrid":
            raise InputError("The hybrid changes its core between steps, so it runs only in solve.")
        landing: dict[str, Any] = {"repair": repair, "chaos": chaos, "params": params}
        options = Options(method, None, population, iterations, transfer, rule, **landing)
        if not problem.n_elements:
            raise InputError("The problem has no elements, so there is nothing to search for.")
        check_coverable(problem)
        recipe = recipe_for(options, problem.matrix)
        timetable = Timetable(recipe.method, options)
        timetable.span(0, 0)  # It refuses values that make no sense.
        numbers = {name: x for name, x in timetable.params.items() if isinstance(x, float)}
        schedules = tuple(pair for pair in timetable.params.items() if pair[0] not in numbers)
        tables = lay_out(problem.matrix, problem.costs, problem.costs, "gpu", 1, options.repair)
        arrays = jax.device_put(tables), recipe.settings(options)
        return cls(*arrays, iterations, numbers, schedules, recipe, population)

    @jax.jit
    def init(self, key: Array) -> Flock:
        """Start a run from a JAX key, or from `run_key(seed, run)` to repeat one of `solve`."""
        if jnp.issubdtype(key.dtype, jax.dtypes.prng_key):
            key = jax.random.key_data(key)
        nothing = jnp.zeros(len(self._tables.costs), jnp.uint8)
        return self.step(blank(self._recipe, self._population, key, nothing), START)

    @partial(jax.jit, inline=True)
    def step(self, flock: Flock, iteration: Any) -> Flock:
        """Do iteration number `iteration`, from 0 to `iterations` − 1."""
        iteration = jnp.asarray(iteration).astype(jnp.int32)
        count = jnp.maximum(iteration, 0)
        clock = Clock.at(count, self._iterations)
        params = self._numbers | {k: value_at(x, count, clock.progress) for k, x in self._schedules}
        reals = {name: jnp.asarray(value).astype(jnp.float32) for name, value in params.items()}
        moment = Moment(iteration, clock, reals)
        return advance(self._recipe, self._tables, self._settings, flock, moment)[0]
