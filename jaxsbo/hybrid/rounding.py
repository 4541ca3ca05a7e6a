"""Rounds prices to a cover: take the sets that they favour most, and price what is left afresh.

Taking a little and pricing again is from Caprara, Fischetti and Toth (1999).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxsbo.bounds.ascent import climb
from jaxsbo.bounds.relaxation import Duals, even_prices
from jaxsbo.hybrid.params import Range, draw
from jaxsbo.hybrid.snapshot import Snapshot
from jaxsbo.hybrid.subsolver import Context, Turn
from jaxsbo.model.task import NONE, Task
from jaxsbo.presolve.greedy import complete, prune

# Sets for each uncovered element: in the pool, and of those in a round.
POOLED, SEEN, FEWEST = 30, 6, 3
NEW_POOL = 0.6  # All sets are looked at again when this share of the pool's elements is left.
# Where nearly all sets overlap, a round covers little of its share. Greedy takes over once such
# rounds have looked at so many nonzeros. With few sets for the elements, swaps soon make up for it.
LITTLE, LITTLE_IF_FEW_SETS, MOST_WASTE = 0.1, 0.4, 1_500_000


class Schedule(NamedTuple):
    share: float  # of the uncovered elements, to be covered in a round
    steps: int  # of ascent in a round
    softness: float  # at the end of a round; it starts at `SOFTER` times that
    noise: float  # on the sets' loads, as a share of the softness
    tail: float = 0.0  # So much of all elements always counts as uncovered, to spare small rounds.


SOFTER = 2.5
QUICK = Schedule(0.1, 30, 0.012, 0.1)
CAREFUL = Schedule(0.025, 40, 0.01, 0.2, tail=0.2)


# The wider the gap, the more sets share an element's price, and the softer the loads must be.
SOFTNESS, GAP_POWER, LEAST_GAP, SPREAD, NOISE = 0.08, 0.65, 1e-3, (0.7, 1.4), (0.05, 0.5)


def random_schedule(gap: float, efforts: Range, rng: np.random.Generator) -> Schedule:
    """Return a schedule with so many times the rounds and steps of the quick one."""
    effort, softness = draw(rng, efforts), _softness(gap)
    return Schedule(
        share=QUICK.share / effort,
        steps=round(QUICK.steps * effort),
        softness=softness * draw(rng, SPREAD),
        noise=draw(rng, NOISE),
    )


def careful_schedule(gap: float, efforts: Range, rng: np.random.Generator) -> Schedule:
    """Return a schedule with so many times the rounds of the careful one, and at least as soft."""
    effort, softness = draw(rng, efforts), max(_softness(gap), CAREFUL.softness)
    return CAREFUL._replace(share=CAREFUL.share / effort, softness=softness * draw(rng, SPREAD))


def _softness(gap: float) -> float:
    return SOFTNESS * max(gap, LEAST_GAP) ** GAP_POWER


class _Window(NamedTuple):
    """Some of a task's sets and elements."""

    task: Task
    rows: np.ndarray
    columns: np.ndarray


def round_prices(
    snapshot: Snapshot,
    kept: np.ndarray,
    schedule: Schedule,
    rng: np.random.Generator,
    gives_up: Callable[[], bool] = bool,
) -> np.ndarray | None:
    """Return a cover that builds on the sets `kept`, or None if it gave up."""
    task = snapshot.task
    prices, is_open, taken = snapshot.duals.prices.copy(), task.totals(kept) == 0, [kept]
    whole = _Window(task, np.arange(task.n_elements), np.arange(task.n_sets))
    tail = schedule.tail * task.n_elements
    waste, little = 0, LITTLE_IF_FEW_SETS if 4 * task.n_sets < task.n_elements else LITTLE
    while is_open.any() and waste < MOST_WASTE:
        pool = _tightest(whole, prices, is_open, POOLED, rng)
        while is_open.sum() > NEW_POOL * len(pool.rows) and waste < MOST_WASTE:
            if gives_up():
                return None
            seen, rows, columns = _tightest(pool, prices, is_open, SEEN, rng)
            prices[rows], loads = _climb(seen, prices[rows], task.cheapest[rows], schedule, rng)
            picks = _favourites(seen, loads, schedule.share * (len(rows) + tail))
            taken.append(columns[picks])
            if seen.sizes[picks].sum() < little * schedule.share * len(rows):
                waste += seen.matrix.nnz
            is_open[rows[seen.matrix[:, picks].indices]] = False
    cover = np.sort(np.concatenate(taken))
    return prune(task, complete(task, cover) if is_open.any() else cover)


def round_again(
    context: Context, turn: Turn, best: np.ndarray, leads: bool, rng: np.random.Generator
) -> np.ndarray | None:
    """Return a new cover for a run. Where rounding leads, it often keeps a part of `best`."""
    assert turn.run
    snapshot, params, kept = turn.snapshot, context.params.rounding, NONE
    is_good = 0 < snapshot.task.cost_of(best) <= context.first_rounding
    if leads and is_good and rng.random() < params.refines:
        kept = least_wasteful(snapshot.task, snapshot.duals, best, 1 - draw(rng, params.freed), rng)
    gap = snapshot.gap(turn.run.progress.score)
    schedule = (
        careful_schedule(gap, params.leading_effort, rng)
        if leads
        else random_schedule(gap, params.effort, rng)
    )
    return round_prices(snapshot, kept, schedule, rng, turn.gives_up)


def least_wasteful(
    task: Task, duals: Duals, cover: np.ndarray, share: float, rng: np.random.Generator
) -> np.ndarray:
    """Return a share of a cover's sets, mostly those that add least to its gap."""
    overlap = duals.prices * (1 - 1 / task.totals(cover))
    waste = np.maximum(duals.reduced[cover], 0) + task.matrix[:, cover].T @ overlap
    waste /= task.costs[cover]
    order = np.argsort(waste + 2 * waste.std() * rng.random(len(cover)))
    return cover[order[: int(share * len(cover))]]


def _tightest(
    window: _Window, prices: np.ndarray, is_open: np.ndarray, each: int, rng: np.random.Generator
) -> _Window:
    """Return the open elements and the sets whose prices come nearest their costs."""
    task, is_open = window.task, is_open[window.rows]
    rows = np.flatnonzero(is_open)
    if 3 * len(rows) < task.n_elements:
        paid = task.by_element[rows].T @ prices[window.rows[rows]]
    else:
        paid = task.matrix.T @ (prices[window.rows] * is_open)
    columns = np.flatnonzero(paid)
    if len(columns) > (most := each * len(rows)):
        loads = paid[columns] / task.costs[columns] + 1e-4 * rng.random(len(columns))
        columns = np.sort(columns[np.argpartition(loads, -most)[-most:]])
    matrix = task.matrix[:, columns]
    thin = rows[np.bincount(matrix.indices, minlength=task.n_elements)[rows] < FEWEST]
    if len(thin):
        more = _least_of_each(task, thin, task.costs - paid)
        columns = np.flatnonzero(np.bincount(np.concatenate([columns, more])))
        matrix = task.matrix[:, columns]
    seen = Task.cover(matrix[rows], task.costs[columns])
    return _Window(seen, window.rows[rows], window.columns[columns])


def _least_of_each(task: Task, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return, for each of these elements, its `FEWEST` sets of least value."""
    lists = task.by_element[rows]
    values, starts, found = values[lists.indices], lists.indptr[:-1], []
    for _ in range(FEWEST):
        least = np.repeat(np.minimum.reduceat(values, starts), np.diff(lists.indptr))
        places = np.flatnonzero(values == least)
        places = places[np.searchsorted(places, starts)]
        values[places] = np.inf
        found.append(lists.indices[places])
    return np.concatenate(found)


def _climb(
    task: Task, prices: np.ndarray, ceilings: np.ndarray, how: Schedule, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    scale = np.minimum(np.maximum(prices, even_prices(task)), ceilings)
    full = 1 + how.noise * how.softness * rng.standard_normal(task.n_sets, np.float32)
    softnesses = (how.softness * SOFTER ** (1 - k / how.steps) for k in range(1, how.steps + 1))
    prices, loads = climb(task, prices, scale, softnesses, full)
    return np.minimum(prices, ceilings), loads


def _favourites(task: Task, loads: np.ndarray, wanted: float) -> np.ndarray:
    """Return sets that lead on each of their elements, the best first, until they cover so many."""
    count = min(task.n_sets, 1 + int(4 * wanted / task.sizes.mean()))
    best = np.argpartition(-loads, count - 1)[:count]
    best = best[np.argsort(-loads[best], kind="stable")]
    rows = task.matrix[:, best].tocsr()
    leaders = rows.indices[rows.indptr[:-1][np.diff(rows.indptr) > 0]]
    best = best[np.bincount(leaders, minlength=count) == task.sizes[best]]
    return best[: 1 + np.searchsorted(np.cumsum(task.sizes[best]), wanted)]
