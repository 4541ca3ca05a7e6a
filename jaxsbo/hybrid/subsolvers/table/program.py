"""The compiled anneal of an integer program, and the table that it reads. All tasks share it."""

from typing import Any

import numpy as np

from jaxsbo.engine.shapes import pad
from jaxsbo.hybrid import kernels
from jaxsbo.hybrid.subsolvers.general.rows import Rows
from jaxsbo.hybrid.subsolvers.table.kernel import (
    MOST_CELLS,
    MOST_ENTRIES,
    MOST_ROWS,
    MOST_SETS,
    NOISE,
    WINDOW,
    Position,
    Schedule,
    Table,
    anneal_one,
)
from jaxsbo.hybrid.subsolvers.table.state import TableState
from jaxsbo.model.task import NONE


class TableProgram:
    """The kernel counts in units of the mean cost. What goes in and out here is in the task's."""

    def __init__(self, rows: Rows) -> None:
        self.rows, self._unit = rows, rows.model.mean_objective
        noise = -np.random.default_rng(0).gumbel(size=NOISE + MOST_SETS)
        self._noise: Any = noise.astype(np.float32)
        m, n = rows.matrix.shape
        blank = TableState(NONE, np.zeros(n, np.int64), np.zeros(m), 1.0, 0.0)
        self(blank, np.zeros(m), np.zeros(2, np.uint32), 0, np.ones((2, 3)), 0)

    def fitting(self, ranking: np.ndarray) -> np.ndarray:
        """Return as many of these columns, from the first on, as a table has room for."""
        matrix = self.rows.matrix[:, ranking[: MOST_SETS - 1]]
        firsts = np.unique(matrix.indices, return_index=True)[1]
        n_rows = np.searchsorted(np.sort(firsts), matrix.indptr[1:])
        widths = (np.arange(matrix.shape[1]) + 1 + WINDOW) // WINDOW * WINDOW
        fits = (n_rows <= MOST_ROWS) & (n_rows * widths <= MOST_CELLS)
        return ranking[: np.count_nonzero(fits & (matrix.indptr[1:] <= MOST_ENTRIES))]

    def __call__(
        self,
        state: TableState,
        prices: np.ndarray,
        key: np.ndarray,
        work: float,
        aims: np.ndarray,
        least_gain: float,
    ) -> np.ndarray | None:
        """Advance the state, and return the uses of a record if it has found one.

        `aims` holds those of a `Schedule`: a row for the start, and one for the end.
        """
        core, unit, outside = state.core, self._unit, state.uses.copy()
        outside[core] = 0
        fixed_cost = float(self.rows.model.objective @ outside)
        table, rows = self._table(core, outside, prices)
        plan: Any = key, np.int64(work), *aims, np.float64(least_gain / unit)
        ceiling = np.float64((state.ceiling - fixed_cost) / unit)
        start: Any = (
            pad(np.r_[1, state.uses[core]], MOST_SETS),
            pad(state.extras[rows] / unit, MOST_ROWS, 0, np.float32),
            np.float32(state.heat / unit),
            ceiling,
        )
        inputs = table, Schedule(*plan), Position(*start)
        now, record = kernels.call(anneal_one, (), (), inputs, work)
        state.uses[core], outside[core] = (x[1 : len(core) + 1] for x in (now.uses, record))
        state.extras[rows], state.heat = now.extras[: len(rows)] * unit, float(now.heat) * unit
        if now.ceiling == ceiling:
            return None
        state.ceiling = float(now.ceiling) * unit + fixed_cost
        return outside

    def _table(
        self, core: np.ndarray, outside: np.ndarray, prices: np.ndarray
    ) -> tuple[Table, np.ndarray]:
        """Return the table of a core beside these other uses, and those rows that it can break."""
        given, most = self.rows, self.rows.model.most[core]
        lower, matrix = given.lower - given.matrix @ outside, given.matrix[:, core]
        is_touched = np.bincount(matrix.indices, minlength=len(lower)) > 0
        rows = np.flatnonzero(is_touched & (matrix.minimum(0) @ most < lower))
        matrix, width = matrix[rows], (len(core) + WINDOW) // WINDOW * WINDOW
        cells = np.zeros((len(rows), width), np.float32)
        cells[:, 1 : len(core) + 1] = matrix.toarray()
        arrays: dict[str, Any] = {
            "n_sets": np.int32(len(core) + 1),
            "n_rows": np.int32(len(rows)),
            "costs": pad(np.r_[0, given.model.objective[core] / self._unit], MOST_SETS, 0, float),
            "most": pad(np.r_[2, most], MOST_SETS),
            "lower": pad(lower[rows], MOST_ROWS, 0, np.int64),
            "prices": pad(prices[rows] / self._unit, MOST_ROWS, 0, np.float32),
            "rises": pad(given.rises[rows], MOST_ROWS, 1, np.float32),
            "smallest": pad(cells.min(axis=1), MOST_ROWS, 0, np.float32),
            "largest": pad(cells.max(axis=1), MOST_ROWS, 0, np.float32),
            "set_starts": pad(np.r_[0, matrix.indptr], MOST_SETS + 1, matrix.nnz),
            "set_rows": pad(matrix.indices, MOST_ENTRIES),
            "amounts": pad(matrix.data, MOST_ENTRIES, 0, np.int64),
            "cells": pad(cells.ravel(), MOST_CELLS, 0, np.float32),
            "noise": self._noise,
        }
        return Table(**arrays), rows
