"""Finds a few rows that cannot all be kept, in a task that is proved to have no answer."""

import math
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np

from jaxsbo.bounds.branching import Branching
from jaxsbo.bounds.highs import HighsSearch
from jaxsbo.bounds.reports import ExactSearch
from jaxsbo.bounds.workers import WorkerError
from jaxsbo.model.goal import Goal
from jaxsbo.model.task import NONE, Task
from jaxsbo.presolve.reductions import reduce

MOST_TRIES, MOST_NONZEROS = 60, 3e6  # The nonzeros are those of all tries together.
FEW_SETS, EXACT_WORK, HIGHS_WORK = 30, 2e7, 1e5  # for one try


def conflict(goal: Goal, given: Task, gives_up: Callable[[], bool]) -> np.ndarray:
    """Return rows of the goal's task that rule an answer out, or none if it cannot narrow them.

    It leaves out ever smaller runs of rows for as long as there is still provably no answer.
    """
    original = goal.task
    is_allowed = np.isin(np.arange(original.n_sets), np.union1d(given.sets, given.taken))
    rows = np.flatnonzero((original.demand > 0) | np.isfinite(original.capacity))
    tries, size = int(min(MOST_TRIES, MOST_NONZEROS / (original.matrix.nnz + 1))), len(rows) // 2
    every, first = len(rows), 0
    while size and tries and not gives_up():
        rest, tries = np.delete(rows, slice(first, first + size)), tries - 1
        task = original.narrowed(
            is_allowed, np.isin(np.arange(original.n_elements), rest), given.taken
        )
        if _has_no_answer(task, goal.options.prove is not False, gives_up):
            rows = rest
        else:
            first += size
        if first >= len(rows):
            size, first = min(size, len(rows)) // 2, 0
    return rows if len(rows) < every or not size else NONE


def _has_no_answer(task: Task, may_ask_highs: bool, gives_up: Callable[[], bool]) -> bool:
    """Tell whether a short search proves it."""
    ones = np.ones(task.n_sets)
    task = reduce(replace(task, costs=ones, given_costs=None, most_cost=None))
    if task.is_impossible or not task.n_elements or not task.has_capacity:
        return task.is_impossible
    with suppress(WorkerError):
        search: ExactSearch = Branching(task, None, EXACT_WORK)
        if may_ask_highs and task.n_sets > FEW_SETS:
            search = HighsSearch(task, None, HIGHS_WORK)
        with closing(search):
            # Leaving at the first answer would end HiGHS's process, and the next try start one.
            reports = list(search.reports(gives_up))
        is_exhausted = any(report.bound == math.inf for report in reports)
        return is_exhausted and all(report.answer is None for report in reports)
    return False
