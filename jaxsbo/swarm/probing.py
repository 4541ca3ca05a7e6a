"""Traces a user's code before a search: to refuse it early, to identify it, and to see how it runs.

Code that treats each set by itself runs as the built-in methods do, on the few sets that matter
and in one machine-code function. Any other JAX code runs on whole arrays, with the same meaning.
"""

import hashlib
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, ShapeDtypeStruct

from jaxsbo.engine import devices
from jaxsbo.engine.streams import Stream
from jaxsbo.errors import InputError, brief
from jaxsbo.model.problem import Problem
from jaxsbo.options import PAPER_BIRDS, Options
from jaxsbo.swarm.recipe import Recipe, Settings
from jaxsbo.swarm.repair.sparse import Nonzeros, repaired_by
from jaxsbo.swarm.timetable import describe
from jaxsbo.swarm.view import Axes, Clock, Flock, FlockView, Moment, View

if TYPE_CHECKING:
    from jaxsbo.swarm.inspection import Trace

# Lengths that no other axis is likely to have: primes above the greatest population.
WIDTH, WIDER, STORED_WIDTH = 10_007, 10_009, 10_037


class Sizes(NamedTuple):
    birds: int
    elements: int
    sets: int
    nonzeros: int

    @classmethod
    def of(cls, matrix: Any, options: Options) -> "Sizes":
        elements, sets = matrix.shape
        return cls(options.population or PAPER_BIRDS, elements, sets, matrix.nnz)


def recipe_for(options: Options, matrix: Any) -> Recipe:
    """Return the code of these options, ready to compile for a problem of this matrix."""
    recipe, sizes = Recipe.as_written(options), Sizes.of(matrix, options)
    recipe.method.params_with(dict(options.params))
    if isinstance(options.method, str) and not _has_own_landing(options):
        # The tests probe the built-in methods, and the cache knows their source.
        return replace(recipe, memory_axes=_memory_axes(recipe, sizes))
    return probed(recipe, sizes)


def code_digest(options: Options, problem: Problem) -> str | None:
    """Return a hash of the user's code and defaults in the options, or None if there are none."""
    if options.method == "hybrid":
        return None
    if isinstance(options.method, str) and not _has_own_landing(options):
        Recipe.as_written(options).method.params_with(dict(options.params))
        return None
    devices.prepare()
    with devices.settings():
        recipe = recipe_for(options, problem.matrix)
    defaults = {name: describe(value) for name, value in recipe.method.params.items()}
    return hashlib.sha256(repr((recipe.identity, defaults)).encode()).hexdigest()


def _has_own_landing(options: Options) -> bool:
    return any(map(callable, (options.transfer, options.rule, options.repair)))


def probed(recipe: Recipe, sizes: Sizes) -> Recipe:
    """The recipe with all that tracing shows."""
    try:
        return _probed(recipe, sizes)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"The code of {recipe.method.name} fails when JAX traces it: {brief(error)}"
        ) from error


def _probed(recipe: Recipe, sizes: Sizes) -> Recipe:
    recipe = replace(recipe, memory_axes=_memory_axes(recipe, sizes), is_watched=True)
    memory_at = partial(_memory_trace, recipe, sizes.birds)
    memory = _if_set_by_set(memory_at)
    stored = STORED_WIDTH if memory else sizes.sets
    moves_at = partial(_moves_trace, recipe, sizes.birds, stored)
    moves = _if_set_by_set(moves_at)
    moves_by_set = bool(moves and moves.can_be_fused and not recipe.repair)

    def digests() -> list[str]:
        traces = [memory_at(WIDTH if memory else sizes.sets)]
        traces.append(moves_at(WIDTH if moves else sizes.sets))
        traces += [_repair_trace(recipe.repair, sizes)] if recipe.repair else []
        return [trace.digest() for trace in traces]

    method, first = recipe.method, digests()
    calls_python = any(digest.startswith("calls Python") for digest in first)
    is_steady = not calls_python and digests() == first
    if not (is_steady or calls_python):
        warnings.warn(
            f"The code of {method.name} gives another program each time that it is traced, as it "
            "does if it calls np.random or random. Such numbers are drawn only once, for all "
            "iterations, and ignore the seed. Draw from the bird, or from the key that is given.",
            RuntimeWarning,
            stacklevel=1,
        )

    def check_unchanged() -> None:
        # It is called inside `shard_map`, whose mesh the first traces did not have.
        with jax.sharding.use_abstract_mesh(jax.sharding.AbstractMesh((), ())):
            has_changed = is_steady and digests() != first
        if has_changed:
            raise InputError(f"The code of {method.name}, or a global that it reads, has changed.")

    landings = [[x if isinstance(x, str) else None for x in pair] for pair in method.landing]
    facts = first, [phase.keep for phase in method.phases], list(method.params), landings
    return replace(
        recipe,
        identity=hashlib.sha256(repr((facts, method.keeps_zeros)).encode()).hexdigest(),
        n_sets=0 if memory and moves_by_set else sizes.sets,
        moves_by_set=moves_by_set,
        remembers_by_set=bool(memory),
        can_be_fused=bool(moves_by_set and memory and memory.can_be_fused),
        check_unchanged=check_unchanged,
    )


def _if_set_by_set(trace_at: Callable[[int], "Trace"]) -> "Trace | None":
    with suppress(Exception):  # It may hold arrays of the problem's size. Real faults come again.
        if (trace := trace_at(WIDTH)).is_set_by_set(WIDTH, trace_at(WIDER)):
            return trace
    return None


def _shaped(dtype: Any, *shape: int) -> Any:
    return ShapeDtypeStruct(shape, jax.dtypes.canonicalize_dtype(dtype))


def _flock_view(recipe: Recipe, birds: int, width: int) -> FlockView:
    reals, whole = partial(_shaped, np.float32), partial(_shaped, np.int32)
    return FlockView(
        birds=reals(birds, width),
        best=reals(width),
        costs=_shaped(float, birds),
        best_cost=_shaped(float),
        ranks=whole(birds),
        iteration=whole(),
        progress=reals(),
        params=dict.fromkeys(recipe.method.params, reals()),
        memory=(),
        stream=Stream(_shaped(np.uint32), _shaped(np.uint32)),
        sets=whole(width),
    )


def memory_shapes(recipe: Recipe, birds: int, width: int) -> Any:
    """The shapes and types of the memory of one run."""
    view = _flock_view(recipe, birds, width)
    return jax.eval_shape(lambda view: recipe.first_memory(view), view)


def _memory_axes(recipe: Recipe, sizes: Sizes) -> tuple[Axes, ...]:
    """Odd sizes tell the axes apart even if a problem has as many sets as there are birds."""
    real = jax.tree.leaves(memory_shapes(recipe, sizes.birds, sizes.sets))
    odd = real
    with suppress(Exception):  # The memory may be made from arrays of the problem's size.
        odd = jax.tree.leaves(memory_shapes(recipe, WIDER, WIDTH))

    def axes(shape: tuple[int, ...], other: tuple[int, ...]) -> Axes:
        # An axis that has a fixed length is one of sets only if that length is their number.
        has_sets = other[-1:] == (WIDTH,) or shape[-1:] == other[-1:] == (sizes.sets,)
        has_birds = other[:1] == (WIDER,) or shape[:1] == other[:1] == (sizes.birds,)
        return Axes(has_sets and has_birds and len(shape) == 2, has_sets)

    return tuple(axes(a.shape, b.shape) for a, b in zip(real, odd, strict=True))


def _trace(function: Callable[..., Any], *arguments: Any) -> "Trace":
    from jaxsbo.swarm.inspection import Trace  # It is slow to import.

    return Trace(function, *arguments)


def _memory_trace(recipe: Recipe, birds: int, width: int) -> "Trace":
    def use(view: FlockView) -> Any:
        first = recipe.first_memory(view._replace(memory=()))
        return first, recipe.next_memory(view), recipe.chosen_landing(Settings(0, 0), view)

    view = _flock_view(recipe, birds, width)
    return _trace(use, view._replace(memory=memory_shapes(recipe, birds, width)))


def _moves_trace(recipe: Recipe, birds: int, stored: int, width: int) -> "Trace":
    """The user's moves, transfer functions and rules, at `width` sets."""

    def use(flock: Flock, moment: Moment, me: Array, sets: Array, ranks: Array, p: Array) -> Any:
        stream, (_, clock, params) = Stream(*flock.key), moment
        bird = View(flock, clock, stream, me, sets, params, me, ranks, recipe.memory_axes)
        given = [transfer(p) for transfer in recipe.transfers]
        given += [rule(bird, p) for rule in recipe.rules]
        for values in given:
            if jnp.shape(values) not in ((), p.shape):
                raise InputError(
                    "A transfer function or a rule must return one value for each that it is "
                    f"given, {p.shape}, not {jnp.shape(values)}."
                )
        return recipe.move(me, bird), given

    seen, number = _flock_view(recipe, birds, width), _shaped(np.int32)
    bits = _shaped(np.uint8, birds, STORED_WIDTH), _shaped(np.uint8, STORED_WIDTH)
    memory = memory_shapes(recipe, birds, stored)
    flock = Flock(_shaped(np.uint32, 2), bits[0], seen.costs, bits[1], seen.best_cost, memory)
    moment = Moment(number, Clock(seen.progress, number), seen.params)
    return _trace(use, flock, moment, number, seen.sets, seen.ranks, seen.best)


def _repair_trace(repair: Callable[..., Array], sizes: Sizes) -> "Trace":
    indices = _shaped(np.int32, sizes.nonzeros)
    nonzeros = Nonzeros(indices, indices, _shaped(bool, sizes.elements))
    costs, birds = _shaped(float, sizes.sets), _shaped(bool, sizes.birds, sizes.sets)
    return _trace(partial(repaired_by, repair), nonzeros, costs, birds)
