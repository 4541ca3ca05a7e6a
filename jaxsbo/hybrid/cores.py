"""Chooses a *core*: the sets that the duals make most promising, to which a search keeps."""

import numpy as np

from jaxsbo.bounds.fixing import firsts, is_open
from jaxsbo.hybrid.params import FlockParams, draw
from jaxsbo.hybrid.snapshot import Snapshot

LEAST_USE = 0.01  # A set that the fractional selection uses less does not count as one of its own.
RANKED = 4  # times a core's sets are sorted
TIE_NOISE = 1e-3  # of a set's cost, so that equal sets take turns


def promising_sets(
    snapshot: Snapshot, cost: float, params: FlockParams, rng: np.random.Generator, wider: int = 1
) -> np.ndarray:
    """Return each element's sets of least reduced cost that could beat `cost`, the best first.

    The wider the gap, the less the prices say, and the more sets each element gets. A few others
    join at random, so only the bound shuts a set out for good.
    """
    task, reduced = snapshot.task, snapshot.duals.reduced
    width = params.core_sets + params.core_sets_per_gap * snapshot.gap(cost) ** 2
    each = round(wider * width * draw(rng, params.core_spread))
    sets, most = (
        np.flatnonzero(is_open(task, snapshot.duals, cost)),
        RANKED * each * task.n_elements,
    )
    nearest = sets[np.argpartition(reduced[sets], most)[:most]] if len(sets) > most else sets
    noise = rng.uniform(-TIE_NOISE, TIE_NOISE, len(nearest)) * task.costs[nearest]
    ranking = nearest[np.argsort(reduced[nearest] + noise)]
    core = ranking[firsts(task, ranking, each)]
    others = rng.choice(
        sets, min(len(sets), 1 + int(params.random_sets * len(core))), replace=False
    )
    return np.concatenate([core[: len(core) // 2], others, core[len(core) // 2 :]])


def cheapest_sets(snapshot: Snapshot, count: int) -> np.ndarray:
    """Return so many sets of least reduced cost, in no order."""
    reduced = snapshot.duals.reduced[: snapshot.task.n_sets]
    return np.argpartition(reduced, min(count, len(reduced)) - 1)[:count]


def with_enough(snapshot: Snapshot, sets: np.ndarray, spare: int = 1) -> np.ndarray:
    """Add the best sets of each needed element whose demand these could not meet and exceed."""
    task = snapshot.task
    is_needed = (task.demand > 0) & ~task.is_optional
    has = np.bincount(task.matrix[:, sets].indices, minlength=task.n_elements)
    wanted = (task.demand if task.is_binary else np.ones_like(has)) + spare
    thin = np.flatnonzero(is_needed & (has < wanted))
    rows = task.by_element[thin]
    owners = np.repeat(np.arange(len(thin)), np.diff(rows.indptr))
    order = np.lexsort((snapshot.duals.reduced[rows.indices], owners))
    is_among_best = np.arange(rows.nnz) - rows.indptr[owners] < wanted[thin][owners]
    return np.union1d(sets, rows.indices[order][is_among_best])


def joined(*lists: np.ndarray) -> np.ndarray:
    """Return the sets of all lists, each where it first stands."""
    sets = np.concatenate(lists)
    return sets[np.sort(np.unique(sets, return_index=True)[1])]
