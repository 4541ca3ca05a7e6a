"""Shrinks a task while keeping at least one of its best answers."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from jaxsbo.model.rows import fitting_uses, useful_uses
from jaxsbo.model.task import Task, repeated
from jaxsbo.presolve.dominance import inclusions, repeats
from jaxsbo.presolve.queue import reduce_from

# Passes go on while each removes this share of the nonzeros. The queue does the rest, but only for
# a plain cover, and it reaches few sets where many compete for each element.
LEAST_SHARE, LEAST_SHARE_WITH_QUEUE, MANY_SETS_PER_ELEMENT = 0.05, 0.1, 10


def reduce(task: Task, gives_up: Callable[[], bool] = bool, keeps_ties: bool = False) -> Task:
    """Apply the rules until they gain little. With `keeps_ties`, keep every best answer that has
    no spare set.

    Afterwards the task is impossible, or no set or row is empty and every demand is in reach.
    Without `keeps_ties`, no set of a plain cover is free.
    """
    task = _without_free_sets(tightened(task), keeps_ties)
    while True:
        before = task
        for rule in RULES:
            if not task.n_elements or task.is_impossible or gives_up():
                return task
            is_allowed = rule.is_valid(task) and (rule.keeps_ties or not keeps_ties)
            if is_allowed and (smaller := rule.apply(task)) is not task:
                task = _without_free_sets(tightened(smaller), keeps_ties)
        has_queue = task.is_plain and task.most_cost is None and not keeps_ties
        reaches_all = has_queue and task.n_sets <= MANY_SETS_PER_ELEMENT * task.n_elements
        least = LEAST_SHARE_WITH_QUEUE if reaches_all else LEAST_SHARE
        if task.matrix.nnz >= (1 - least) * before.matrix.nnz:
            return reduce_from(task, _changed(before, task), gives_up) if has_queue else task


def tightened(task: Task) -> Task:
    """Cut uses and amounts down to what can matter, and drop the rows that leave no choice."""
    if task.is_impossible:
        return task
    if task.is_plain and task.most_cost is None:
        if not (task.matrix @ np.ones(task.n_sets, bool)).all():
            return replace(task, most_loss=-1)
        return task.narrowed(task.sizes > 0)
    entries = task.entries
    uses = np.minimum(task.max_uses, useful_uses(entries, task.demand)).astype(np.int64)
    if task.has_capacity:
        uses = np.minimum(uses, fitting_uses(entries, task.capacity)).astype(np.int64)
    if task.most_sets is not None:
        uses = np.minimum(uses, task.most_sets)
    if task.most_cost is not None:
        uses = uses * (task.exact_costs.whole <= task.most_cost)
    reach = entries @ uses.astype(float)
    is_lost = np.minimum(reach, task.capacity) < task.demand
    lost, demand = int(task.weights.whole[is_lost].sum()), np.where(is_lost, 0, task.demand)
    task = replace(
        task,
        demand=demand,
        capacity=np.where(reach > task.capacity, task.capacity, np.inf),
        max_uses=uses,
        most_loss=task.most_loss - lost,
        lost=task.lost + lost,
    )
    task = _with_least_amounts(task).narrowed()
    return task.narrowed(task.sizes > 0)


def _with_least_amounts(task: Task) -> Task:
    """An amount above its row's demand counts as that demand, unless the row has a capacity.
    A row whose amounts are then all equal is counted in those."""
    if (amounts := task.amounts) is None:
        return task
    rows, m = amounts.indices, task.n_elements
    ceilings = np.where(np.isfinite(task.capacity), np.inf, np.maximum(task.demand, 1))
    values, common = np.minimum(amounts.data, ceilings[rows]), np.zeros(m, np.int64)
    np.gcd.at(common, rows, values.astype(np.int64))
    common = np.maximum(common, 1)
    values /= common[rows]
    least = csc_array((values, rows, amounts.indptr), amounts.shape) if (values > 1).any() else None
    demand, capacity = np.ceil(task.demand / common), np.floor(task.capacity / common)
    return replace(task, amounts=least, demand=demand, capacity=capacity)


def _without_free_sets(task: Task, keeps_ties: bool) -> Task:
    """Some cheapest plain cover has all the sets that cost nothing."""
    if keeps_ties or task.costs.all() or not task.is_plain or task.is_impossible:
        return task
    task = task.narrowed(take=np.flatnonzero(task.costs == 0))
    return task.narrowed(task.sizes > 0)


def _changed(before: Task, task: Task) -> np.ndarray:
    """Mark the sets that have lost an element, or share one with a set that is gone."""
    places = np.searchsorted(before.sets, task.sets)
    is_gone = np.ones(before.n_sets, bool)
    is_gone[places] = False
    is_near = before.matrix.T @ (before.matrix @ is_gone)
    return is_near[places] | (before.sizes[places] != task.sizes)


def take_forced(task: Task) -> Task:
    """Take the uses of a set without which a needed demand would be out of reach."""
    if task.is_binary:
        has_no_choice = (np.diff(task.by_element.indptr) == task.demand) & ~task.is_optional
        return task.narrowed(take=np.flatnonzero(task.matrix.T @ has_no_choice))
    spare = task.entries @ task.max_uses.astype(float) - task.demand
    unneeded = fitting_uses(task.entries, np.where(task.is_optional, np.inf, spare))
    return task.narrowed(take=repeated(np.maximum(task.max_uses - unneeded, 0)))


def drop_overpriced(task: Task) -> Task:
    """Drop each set that costs more than its elements' cheapest sets together."""
    replacement = task.matrix.T @ task.cheapest
    return task.narrowed(task.costs <= replacement * (1 + 1e-7))


def drop_dominated_sets(task: Task) -> Task:
    """Drop each set that can be swapped for one that is no dearer and has all its rows.

    None of those rows may need both sets, and a larger set must take up no capacity.
    """
    keep, sets = np.ones(task.n_sets, bool), task.matrix.T
    keep[repeats(sets, task.costs)] = False
    is_capped = sets @ np.isfinite(task.capacity)
    if not is_capped.all():
        inner, outer = inclusions(sets, task.by_element, task.costs)
        keep[inner[~is_capped[outer]]] = False
    if not task.is_plain:
        has_amounts = task.entries @ np.ones(task.n_sets) > np.diff(task.by_element.indptr)
        keep |= sets @ ((task.demand > 1) | has_amounts)
    return task.narrowed(keep)


def drop_implied_elements(task: Task) -> Task:
    """Drop each element that is in all the sets of another, and so is covered along with it."""
    keep, alike = np.ones(task.n_elements, bool), np.zeros(task.n_elements)
    keep[repeats(task.by_element, alike)] = False
    keep[inclusions(task.by_element, task.matrix.T, alike)[1]] = False
    return task.narrowed(elements=keep)


class Rule(NamedTuple):
    """A reduction, the tasks for which it is valid, and whether it keeps all best answers."""

    apply: Callable[[Task], Task]
    is_valid: Callable[[Task], bool]
    keeps_ties: bool


RULES = (
    Rule(drop_overpriced, is_valid=lambda task: task.is_plain, keeps_ties=True),
    Rule(take_forced, is_valid=lambda task: True, keeps_ties=True),
    Rule(drop_dominated_sets, is_valid=lambda task: True, keeps_ties=False),
    Rule(drop_implied_elements, is_valid=lambda task: task.is_plain, keeps_ties=False),
)
