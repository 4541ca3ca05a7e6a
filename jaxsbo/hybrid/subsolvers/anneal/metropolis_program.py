"""The compiled Metropolis annealer of one task, and the arrays that it reads."""

from dataclasses import replace
from typing import Any

import numpy as np

from jaxsbo.engine.shapes import pad, padded_sizes
from jaxsbo.hybrid import kernels
from jaxsbo.hybrid.subsolvers.anneal.metropolis import Core, Position, Schedule, anneal_one
from jaxsbo.hybrid.subsolvers.anneal.plans import Anneal, Annealed, Grid
from jaxsbo.model.task import NONE, Task


class MetropolisProgram:
    """All cores of a task have the same padded sizes, and so share a program."""

    def __init__(self, task: Task, grid: Grid) -> None:
        self._task, self._grid = task, grid
        needs = (task.n_elements + 2, 8192), (task.n_sets + 2, 16384), (task.matrix.nnz + 2, 2**19)
        self._sizes = padded_sizes("goal", *((need, step, 1.0) for need, step in needs))
        demand = int(task.demand.max())
        self._depth = demand if demand <= 2 else 4
        self(Anneal(NONE, NONE, NONE, np.zeros(0)), 0, np.zeros(2, np.uint32))

    def __call__(self, anneal: Anneal, work: int, key: np.ndarray) -> Annealed:
        inputs = self._core(anneal), self._schedule(anneal, work, key), self._start(anneal)
        now, record = kernels.call(anneal_one, (self._depth,), (), inputs, work)

        def sets(found: Any) -> np.ndarray:
            return np.sort(anneal.core[found.chosen[: found.n_chosen]])

        anneal = replace(
            anneal,
            current=sets(now),
            weights=now.weights[: len(anneal.rows)],
            penalty=float(now.penalty),
            ceiling=int(now.ceiling),
            most_loss=int(now.most_loss),
            done=anneal.done + work,
        )
        return anneal, sets(record) if record.n_chosen >= 0 else None

    def _core(self, anneal: Anneal) -> Core:
        (m, n, room), task, columns = self._sizes, self._task, anneal.core
        matrix = task.matrix[:, columns][anneal.rows]
        rows = matrix.tocsr()
        counts: Any = np.array(matrix.shape, np.int32)
        return Core(
            n_sets=counts[1],
            n_elements=counts[0],
            costs=pad(self._grid.costs[columns], n, 0, np.int64),
            losses=pad(self._grid.weights[anneal.rows], m, 0, np.int64),
            demand=pad(task.demand[anneal.rows], m),
            set_starts=pad(matrix.indptr, n, matrix.nnz),
            set_elements=pad(matrix.indices, room, m - 1),
            element_starts=pad(rows.indptr, m, matrix.nnz),
            element_sets=pad(rows.indices, room, n - 1),
        )

    def _schedule(self, anneal: Anneal, work: int, key: np.ndarray) -> Schedule:
        heats = anneal.heat_at(anneal.done), anneal.heat_at(anneal.done + work)
        reals = map(np.float64, (*heats, anneal.focus, anneal.rise))
        most_sets = np.int32(min(self._grid.most_sets, self._task.n_sets))
        fields: Any = (
            key,
            np.int64(work),
            *reals,
            np.array([0, 1, anneal.partial]),
            most_sets,
            np.bool_(self._task.maximises),
        )
        return Schedule(*fields)

    def _start(self, anneal: Anneal) -> Position:
        m, n, _ = self._sizes
        chosen = pad(np.searchsorted(anneal.core, anneal.current), n), np.int32(len(anneal.current))
        limits = np.int64(anneal.ceiling), np.int64(anneal.most_loss)
        fields: Any = *chosen, pad(anneal.weights, m, 0, float), np.float64(anneal.penalty), *limits
        return Position(*fields)
