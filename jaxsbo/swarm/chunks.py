"""The programs that a device runs for the population methods."""

from functools import partial
from operator import itemgetter

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsbo.engine.native import fused, loop, put
from jaxsbo.swarm import iteration, together
from jaxsbo.swarm.recipe import Recipe, Settings
from jaxsbo.swarm.repair.greedy import Tables
from jaxsbo.swarm.repair.products import Products
from jaxsbo.swarm.repair.rows import Rows, first_sums
from jaxsbo.swarm.repair.sparse import Nonzeros, coverage
from jaxsbo.swarm.timetable import MOST_ITERATIONS, Span
from jaxsbo.swarm.view import Flock, packed, unpacked


def blank_flocks(recipe: Recipe, population: int, start: Array, keys: Array) -> Flock:
    return jax.vmap(lambda key: iteration.blank(recipe, population, key, start))(keys)


def iterate(
    recipe: Recipe, block: int, shared: tuple[Tables, Settings, Span], runs: tuple[Flock, Array]
) -> tuple[Flock, Array]:
    """Advance each run through a span, and return it with its trace. Padding runs are not live.

    On a GPU birds move `block` sets at a time.
    """
    done = _iterate(recipe, block, *shared, *runs)
    recipe.check_unchanged()  # Or the cache would keep new code under the old code's name.
    return done


def _iterate(
    recipe: Recipe,
    block: int,
    tables: Tables,
    settings: Settings,
    span: Span,
    flocks: Flock,
    live: Array,
) -> tuple[Flock, Array]:
    names, trace_shape = tuple(recipe.method.params), (MOST_ITERATIONS, 2 + recipe.is_watched)

    def run(flock: Flock, count: Array) -> tuple[Flock, Array]:
        def one(index: Array, carry: tuple) -> tuple:
            (flock, trace, sums), moment = carry, span.moment(index, names)
            flock, has_nan, sums = iteration.advance(recipe, tables, settings, flock, moment, sums)
            row = iteration.trace_row(recipe, flock, tables.n_sets, has_nan)
            return flock, put(trace, index, row), sums

        # XLA aborts if `fused` code leaves an input unread, as a method may the span's values.
        zeros = jnp.full(trace_shape, jnp.minimum(span.values[0, 0], 0), tables.costs.dtype)
        sums = first_sums(tables.layout) if isinstance(tables.layout, Rows) else None
        return loop(0, count, one, (flock, zeros, sums))[:2]

    def all_runs(index: Array, carry: tuple[Flock, Array]) -> tuple[Flock, Array]:
        (flocks, traces), moment = carry, span.moment(index, names)
        flocks, has_nan = together.advance(recipe, tables, settings, flocks, live, moment, block)
        # XLA would multiply by the reciprocal of a lone number, and so round unlike the cores.
        n_sets = jnp.where(live > 0, tables.n_sets, 1)
        rows = jax.vmap(partial(iteration.trace_row, recipe))(flocks, n_sets, has_nan)
        return flocks, lax.dynamic_update_index_in_dim(traces, rows, index, 1)

    if isinstance(tables.layout, Products):
        traces = jnp.zeros((len(live), *trace_shape), tables.costs.dtype)
        flocks, traces = loop(0, span.count, all_runs, (packed(flocks), traces))
        return unpacked(flocks), traces
    if not isinstance(tables.layout, Rows):
        return jax.vmap(run, (0, None))(flocks, span.count)
    # A CPU core takes its runs in turn: under vmap each loop would wait for the slowest.
    each = (lambda lane: fused(run, *lane)) if recipe.can_be_fused else (lambda lane: run(*lane))
    flocks, traces = lax.map(each, (packed(flocks), live * span.count))
    return unpacked(flocks), traces


def are_covers(nonzeros: Nonzeros, bests: Array) -> Array:
    """Whether each run's best bits cover every element, by the plain sparse product."""
    counts = coverage(nonzeros.incidence(bests.shape[1]), bests)
    return ((counts > 0) | ~nonzeros.needed[None]).all(1)


def iterate_cells(
    recipe: Recipe,
    block: int,
    shared: tuple[tuple[Tables, Settings, Span], ...],
    runs: tuple[tuple[Flock, Array], ...],
) -> list[tuple[Flock, Array]]:
    """`iterate` for several cells of the same shapes, in the kernels that it takes for one.

    The span and all settings but the transfer function are the first cell's. Under vmap a switch
    on one of those would work out all its branches.
    """
    _, settings, span = shared[0]

    def one(tables: Tables, transfer: Array, runs: tuple[Flock, Array]) -> tuple[Flock, Array]:
        own = tables, settings._replace(transfer=transfer), span
        return iterate(recipe, block, own, runs)

    cells = [(own[0], own[1].transfer, lanes) for own, lanes in zip(shared, runs, strict=True)]
    done = jax.vmap(one)(*jax.tree.map(lambda *arrays: jnp.stack(arrays), *cells))
    return [jax.tree.map(itemgetter(cell), done) for cell in range(len(cells))]
