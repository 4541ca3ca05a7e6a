"""Works out the dual price of each of the user's elements, on the problem as it was given."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from jaxsbo.bounds.ascent import ascent
from jaxsbo.bounds.highs import solve_linear
from jaxsbo.bounds.primal_dual import converge, first_point
from jaxsbo.bounds.relaxation import Relaxation, relax
from jaxsbo.bounds.workers import WorkerError
from jaxsbo.model.goal import Goal
from jaxsbo.model.problem import Problem
from jaxsbo.model.task import Task
from jaxsbo.options import Options
from jaxsbo.presolve.constraints import constrain

MOST_HIGHS_NONZEROS = 60_000  # Up to here its exact prices take about a second at most.
WORK, FEWEST_ROUNDS, MOST_ROUNDS, TOLERANCE = 4e7, 10, 500, 1e-3  # work: nonzeros times rounds


def element_prices(problem: Problem, options: Options) -> np.ndarray:
    """Return what one more unit of each element's demand would add to the linear program's score.

    An element that required sets cover, or that is skipped, has the price 0. In a plain cover no
    set costs less than its elements' prices together.
    """
    task, _, goal = constrain(problem, options)
    original = goal.task
    if problem.amounts is not None:
        original = _in_the_users_units(goal)
        is_allowed = np.isin(np.arange(problem.n_sets), task.sets)
        task = original.narrowed(is_allowed, take=task.taken)
    rows = np.flatnonzero(
        (original.totals(task.taken) < original.demand) | np.isfinite(original.capacity)
    )
    if task.is_plain:  # A free set covers its elements for nothing.
        is_priced = ~(task.matrix @ (task.costs == 0))
        task, rows = task.narrowed(elements=is_priced), rows[is_priced]
    task, prices = task.narrowed(task.sizes > 0), np.zeros(original.n_elements)
    if task.n_sets:
        model = relax(task)
        found = _best_prices(model, may_ask_highs=goal.options.prove is not False)
        prices[rows] = (
            _within_costs(task, found) if task.is_plain else found[: len(rows)] * model.scales
        )
    return prices[: problem.n_elements]


def _in_the_users_units(goal: Goal) -> Task:
    """Undo the rounding of the rows to whole numbers, which holds only for the present sets."""
    problem, task, m = goal.problem, goal.task, goal.problem.n_elements
    amounts, demand, capacity = task.entries.copy(), task.demand.copy(), task.capacity.copy()
    amounts.data[amounts.indices < m] = problem.amounts
    least = np.ones(m) if problem.demand is None else problem.demand
    demand[:m] = np.where(demand[:m] > 0, least, 0)
    capacity[:m] = np.inf if problem.capacity is None else problem.capacity
    if goal.is_partition:
        capacity[:m] = np.minimum(capacity[:m], least)
    return replace(task, amounts=amounts, demand=demand, capacity=capacity)


def _best_prices(model: Relaxation, may_ask_highs: bool) -> np.ndarray:
    task, start = model.task, first_point(model)
    if may_ask_highs and model.rows.nnz <= MOST_HIGHS_NONZEROS:
        free = replace(model, most=model.most * np.inf) if task.is_plain else model
        with suppress(WorkerError):
            if solved := solve_linear(free):
                return solved.prices
    best = model.first_duals()
    if task.is_plain:
        best = max(ascent(task), key=lambda duals: duals.bound)
        start = start._replace(prices=best.prices)
    rounds = int(np.clip(WORK / model.rows.nnz, FEWEST_ROUNDS, MOST_ROUNDS))
    for _, duals in converge(model, rounds, TOLERANCE, start):
        best = max(best, duals, key=lambda duals: duals.bound)
    return best.prices


def _within_costs(task: Task, prices: np.ndarray) -> np.ndarray:
    """Lower prices until no set's exceed its cost. Their sum is then at least their old bound."""
    prices = np.maximum(prices, 0)
    for column in np.flatnonzero(task.matrix.T @ prices > task.costs).tolist():
        elements = task.elements_of(column)
        prices[elements] /= max(prices[elements].sum() / task.costs[column], 1)
    return prices
