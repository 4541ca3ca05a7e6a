"""Drives the GPU's walks on one dense core."""

from collections.abc import Iterator

import numpy as np
from jax.sharding import Mesh

from jaxsbo.bounds.fixing import firsts
from jaxsbo.engine import devices, programs
from jaxsbo.engine.devices import RUNS, SHARED
from jaxsbo.hybrid.cores import joined
from jaxsbo.hybrid.snapshot import Snapshot
from jaxsbo.hybrid.subsolvers.gpu.kernel import DenseCore, Walks, some_steps, start
from jaxsbo.presolve.greedy import prune

WIDTHS = {"gpu": 256, "cpu": 8}  # walks on each device; a CPU only stands in for a GPU
RANKED, EACH, NOISE = 20, 3, 0.1  # times the core's sets; sets for each element; of a set's cost


def calls(
    snapshot: Snapshot, mesh: Mesh, width: int, most_sets: int, rng: np.random.Generator
) -> Iterator[np.ndarray | None]:
    """Yield after each compiled call, without end: a cheaper cover if the walks have found one."""
    task, least = snapshot.task, snapshot.score
    sets, *arrays = begin(snapshot, width, most_sets, rng)
    core, walks = devices.send(arrays[0], mesh, SHARED), devices.send(arrays[1], mesh, RUNS)
    program = programs.compiled(some_steps, (), mesh, core, walks)
    while True:
        walks, cover = program(core, walks), None
        if (costs := np.asarray(walks.best_cost)).min() < least:
            found = np.sort(sets[np.flatnonzero(np.asarray(walks.best)[costs.argmin()])])
            if not task.totals(found).all():
                raise RuntimeError("its sets are no cover")
            cover, least = prune(task, found), costs.min()
        yield cover


def begin(
    snapshot: Snapshot, width: int, most_sets: int, rng: np.random.Generator
) -> tuple[np.ndarray, DenseCore, Walks]:
    """Choose a core by the prices: the best cover, each element's best sets, then others."""
    task, cover = snapshot.task, snapshot.selection
    scores = snapshot.duals.reduced + task.costs * rng.uniform(0, NOISE, task.n_sets)
    most = min(task.n_sets, RANKED * most_sets)
    ranking = np.argpartition(scores, most - 1)[:most]
    ranking = ranking[np.argsort(scores[ranking])]
    sets = joined(cover, ranking[firsts(task, ranking, EACH)], ranking)[:most_sets]
    return sets, *start(task, sets, cover, width, rng)
