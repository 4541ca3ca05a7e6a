"""A part's integer program in whole numbers, as each local search wants its rows."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, vstack

from jaxsbo.bounds.relaxation import Relaxation, relax
from jaxsbo.hybrid.snapshot import Snapshot
from jaxsbo.model.task import Task, repeated
from jaxsbo.presolve.greedy import prune

FINEST, UNLIMITED = 2**45, 2**62  # the largest amount, so that no total overflows; no upper side


class Rows(NamedTuple):
    """Its columns are the task's sets, and then one for leaving each optional row unmet.

    Attributes:
        origins, factors: A row's price is that of this row of the task's relaxation, times this.
        rises: What an extra of the mean size is in each row: 1 over its mean amount.
    """

    model: Relaxation
    matrix: csc_array
    lower: np.ndarray
    upper: np.ndarray
    origins: np.ndarray
    factors: np.ndarray
    rises: np.ndarray

    def prices(self, duals: np.ndarray) -> np.ndarray:
        """Return the rows' prices. Only a row whose total is fixed can have one below 0."""
        prices = duals[self.origins] * self.factors
        return np.where(self.lower == self.upper, prices, prices.clip(0))

    def uses(self, snapshot: Snapshot) -> np.ndarray:
        """Return the best selection as the columns' uses. It keeps every capacity."""
        task = self.model.task
        is_unmet = self._is_unmet(task.totals(snapshot.selection)) * (snapshot.answer is not None)
        return np.concatenate([task.uses(snapshot.selection), is_unmet])

    def rounded(self, values: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """Return the columns' uses once the sets' fractions, with this added, are rounded down."""
        task = self.model.task
        uses = np.clip(np.floor(values + noise), 0, task.max_uses).astype(np.int64)
        return np.concatenate([uses, self._is_unmet(task.entries @ uses)])

    def answer(self, uses: np.ndarray) -> np.ndarray | None:
        """Return the answer with no spare set that these uses give, if they give one."""
        task = self.model.task
        selection = repeated(uses[: task.n_sets])
        return prune(task, selection) if task.is_answer(selection) else None

    def _is_unmet(self, totals: np.ndarray) -> np.ndarray:
        return (totals < self.model.task.demand)[self.model.optional]


def whole_rows(task: Task, negates_capacities: bool) -> Rows:
    """Return the program. If asked, each capacity is a row of its own with negative amounts."""
    model, scaled = relax(task, FINEST), relax(task)
    rows, has_lower = model.rows.tocsr().astype(np.int64), np.isfinite(model.lower)
    sizes, scaled_sizes = rows.sum(axis=1), scaled.rows.astype(float).sum(axis=1)
    factors = scaled_sizes / np.maximum(sizes, 1)
    rises = np.maximum(np.diff(rows.indptr), 1) / np.maximum(sizes, 1)
    if not negates_capacities:
        lower, upper = np.maximum(model.lower, 0), np.minimum(model.upper, UNLIMITED)
        every = np.arange(len(lower))
        return Rows(model, rows.tocsc(), lower, upper, every, factors * has_lower, rises)
    demands, capacities = np.flatnonzero(has_lower), np.flatnonzero(np.isfinite(model.upper))
    origins = np.concatenate([demands, capacities])
    return Rows(
        model=model,
        matrix=vstack([rows[demands], -rows[capacities]], format="csc"),
        lower=np.concatenate([model.lower[demands], -model.upper[capacities]]),
        upper=np.full(len(origins), UNLIMITED),
        origins=origins,
        factors=np.concatenate([factors[demands], -factors[capacities]]),
        rises=rises[origins],
    )
