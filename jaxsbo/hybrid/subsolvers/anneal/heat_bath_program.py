"""The compiled heat bath of one task, and the arrays that it reads."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csc_array, hstack

from jaxsbo.engine.shapes import pad, padded_sizes
from jaxsbo.hybrid import kernels
from jaxsbo.hybrid.subsolvers.anneal import heat_bath
from jaxsbo.hybrid.subsolvers.anneal.heat_bath import (
    GROUP,
    MOST_SETS,
    MOST_SLOTS,
    Lists,
    Schedule,
    Slots,
)
from jaxsbo.hybrid.subsolvers.anneal.plans import Anneal, Annealed, Grid
from jaxsbo.model.task import NONE, Task

HEAVIEST_SET = 2**28  # in the table's units


class HeatBathProgram:
    """Takes an `Anneal` whose heats are shares of steps that go uphill."""

    def __init__(self, task: Task, grid: Grid) -> None:
        self._task, self._grid = task, grid
        room = task.matrix.nnz + GROUP * task.n_elements
        self._sizes = padded_sizes("slots", (task.n_elements + 2, 8192, 1), (room, 2**19, 1))
        weights = self._grid.weights.astype(float)
        self._unit = max((task.matrix.T @ weights).max(), 1) / HEAVIEST_SET
        noise = np.random.default_rng(0).gumbel(4, size=heat_bath.NOISE + MOST_SETS)
        self._noise: Any = noise.astype(np.float32)
        self(Anneal(NONE, NONE, NONE, np.zeros(0)), 0, np.zeros(2, np.uint32))

    def __call__(self, anneal: Anneal, work: int, key: np.ndarray) -> Annealed:
        shares = anneal.heat_at(anneal.done), anneal.heat_at(anneal.done + work)
        plan: Any = key, np.int64(work), *map(np.float64, shares), self._task.maximises
        scale = self._grid.weights.astype(float).mean() / self._unit  # of a mean weight
        sets = pad(np.r_[0, np.searchsorted(anneal.core, anneal.current) + 1], MOST_SLOTS + 1)
        start: Any = sets, np.float64(anneal.heat * scale), np.float64(anneal.penalty * scale)
        start += np.int64(anneal.ceiling), np.int64(anneal.most_loss)
        inputs = self._lists(anneal), Schedule(*plan), Slots(*start)
        now, record = kernels.call(heat_bath.cool_one, (), (), inputs, work)

        def columns(sets: np.ndarray) -> np.ndarray:
            return np.unique(anneal.core[sets[sets > 0] - 1])

        anneal = replace(
            anneal,
            current=columns(now.sets),
            heat=float(now.heat) / scale,
            penalty=float(now.penalty) / scale,
            ceiling=int(now.ceiling),
            most_loss=int(now.most_loss),
            done=anneal.done + work,
        )
        return anneal, columns(record) if record[0] >= 0 else None

    def _lists(self, anneal: Anneal) -> Lists:
        (m, room), grid, n = self._sizes, self._grid, len(anneal.core) + 1
        matrix = self._task.matrix[:, anneal.core][anneal.rows]
        matrix = hstack([csc_array((len(anneal.rows), 1), dtype=bool), matrix], format="csc")
        rows, losses = matrix.tocsr(), grid.weights[anneal.rows]
        counts = np.diff(rows.indptr)
        starts = np.r_[0, np.cumsum(-(-counts // GROUP) * GROUP)]
        sets: Any = np.full(room, n, np.int32)
        sets[np.arange(rows.nnz) + np.repeat(starts[:-1] - rows.indptr[:-1], counts)] = rows.indices
        worths, costs = np.ceil(losses / self._unit), np.r_[0, grid.costs[anneal.core]]
        slots = min(grid.most_slots, int(1.25 * len(anneal.current)) + 5, MOST_SLOTS)
        sizes: Any = np.array([n, slots], np.int32)
        return Lists(
            n_sets=sizes[0],
            n_slots=sizes[1],
            costs=pad(costs, MOST_SETS, 0, np.int64),
            rough_costs=pad(costs, MOST_SETS, 0, np.float32),
            losses=pad(losses, m, 0, np.int64),
            worths=pad(worths, m),
            set_starts=pad(matrix.indptr, MOST_SETS, matrix.nnz),
            set_elements=pad(matrix.indices, room),
            element_starts=pad(starts, m, starts[-1]),
            element_sets=sets,
            first_row=pad(matrix.T @ worths, MOST_SETS),
            noise=self._noise,
        )
