"""A case as an integer program. The peers solve it, and every solver's answer is checked on it."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array, hstack, vstack

from jaxsbo import Problem

TOLERANCE = 1e-9  # relative, for sums of decimals


class Model(NamedTuple):
    """The least `objective @ v` with `lower <= rows @ v <= upper`, for whole v from 0 to `most`.

    The first `n_sets` variables count the uses of each set. Where elements may stay uncovered,
    each has one more variable, which can be 1 only if its demand is met. A weight to be maximised
    has its sign changed.
    """

    objective: np.ndarray
    most: np.ndarray
    rows: csr_array
    lower: np.ndarray
    upper: np.ndarray
    n_sets: int

    def value_of(self, uses: np.ndarray) -> float:
        """Return the objective for these uses of the sets. Raises ValueError if they break it."""
        values = np.r_[uses, np.ones(len(self.objective) - self.n_sets)]
        if len(values) > self.n_sets:  # An element counts as covered if its row allows it.
            values[self.n_sets :] = (self.rows @ values)[: len(values) - self.n_sets] >= -TOLERANCE
        if np.any((values < 0) | (values > self.most) | (values % 1 != 0)):
            raise ValueError("a set is used more often than it may be, or not a whole time")
        totals = self.rows @ values
        slack = TOLERANCE * np.maximum(1, abs(totals))
        if broken := np.sum((totals < self.lower - slack) | (totals > self.upper + slack)):
            raise ValueError(f"the answer breaks {broken} of the rows")
        return math.fsum((self.objective * values)[values > 0])


def model_of(problem: Problem, goal: dict[str, Any]) -> Model:
    """State a problem and a goal as an integer program."""

    def term(name: str, default: np.ndarray) -> np.ndarray:
        given = getattr(problem, name, None)  # An earlier release has fewer of them.
        return default if given is None else given.astype(float)

    marks, (m, n) = problem.matrix, problem.matrix.shape
    matrix = csc_array((term("amounts", np.ones(marks.nnz)), marks.indices, marks.indptr), (m, n))
    demand, capacity = term("demand", np.ones(m)), term("capacity", np.full(m, np.inf))
    if problem.is_partition or goal.get("partition"):
        capacity = np.minimum(capacity, demand)
    objective, most = problem.costs, term("max_uses", np.ones(n))
    blocks: list[tuple[Any, Any, Any]] = [(matrix, demand, capacity)]
    if goal.keys() & {"coverage", "budget", "max_sets"}:
        weights = np.r_[np.zeros(n), term("weights", np.ones(m))]
        blocks = [(hstack([matrix, diags_array(-demand)]), 0, np.inf)]
        if np.isfinite(capacity).any():
            blocks.append((matrix, 0, capacity))
        if "coverage" in goal:
            least = round(goal["coverage"] * weights.sum(), 6)
            blocks.append((weights[None], least, np.inf))
        for name, row in (("budget", problem.costs), ("max_sets", np.ones(n))):
            if name in goal:
                blocks.append((row[None], -np.inf, goal[name]))
        objective = np.r_[objective, np.zeros(m)] if "coverage" in goal else -weights
        most = np.r_[most, np.ones(m)]
    if groups := getattr(problem, "groups", None):
        blocks.append((groups.matrix, -np.inf, groups.limits))
    rows, lower, upper = [], [], []
    for block, least, greatest in blocks:
        rows.append(csr_array(block, dtype=float))
        rows[-1].resize(block.shape[0], len(objective))
        lower.append(np.broadcast_to(least, block.shape[0]))
        upper.append(np.broadcast_to(greatest, block.shape[0]))
    sides = np.concatenate(lower, dtype=float), np.concatenate(upper, dtype=float)
    return Model(objective, most, vstack(rows, "csr"), *sides, n)
