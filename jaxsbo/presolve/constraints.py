"""Applies what the user requires, forbids and excuses."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxsbo.errors import InfeasibleError, InputError
from jaxsbo.model.goal import Goal
from jaxsbo.model.problem import Problem
from jaxsbo.model.task import Task
from jaxsbo.options import Options
from jaxsbo.presolve.part import Part
from jaxsbo.wording import listed


class Constrained(NamedTuple):
    part: Part
    start: np.ndarray  # columns of the part
    skipped: np.ndarray  # rows of the problem


class Choices(NamedTuple):
    required: np.ndarray  # columns
    allowed: np.ndarray  # marks
    start: np.ndarray  # columns


def constrain(problem: Problem, options: Options) -> Constrained:
    """For a plain cover."""
    required, allowed, start = _choices(problem, options)
    skipped = problem.uncovered(allowed)
    if not options.skip_uncoverable:
        _refuse(problem, skipped, allowed)
    needed = np.ones(problem.n_elements, bool)
    needed[skipped] = False
    whole = Part(problem.matrix, problem.costs, np.arange(problem.n_sets), np.zeros(0, np.intp))
    part = whole.narrowed(allowed, needed, required)
    return Constrained(part, part.own(start), skipped)


def constrain_goal(goal: Goal) -> tuple[Goal, Task, np.ndarray]:
    """The goal with what it excuses, the task that is left, and the start as columns."""
    problem, options = goal.problem, goal.options
    required, allowed, start = _choices(problem, options)
    short = problem.uncovered(allowed)
    if options.skip_uncoverable:
        goal = replace(goal, skipped=short)
    elif options.coverage is None and not goal.maximises:
        _refuse(problem, short, allowed)
    if goal.maximises and (faults := goal.faults(required)):
        raise InfeasibleError(f"The required sets {faults[0]}.")
    if options.coverage is not None and (faults := goal.faults(np.flatnonzero(allowed))):
        labels = [problem.element_labels[row] for row in short.tolist()]
        sets = "All sets together" if allowed.all() else "All sets that are not forbidden"
        raise InfeasibleError(f"{sets} {faults[0]}. Out of reach: {listed(labels)}.", labels)
    if goal.is_partition and (over := goal.task.counts(required) > goal.task.demand).any():
        labels = [problem.element_labels[row] for row in np.flatnonzero(over).tolist()]
        raise InfeasibleError(
            f"No partition exists: the required sets cover {listed(labels)} too often.", labels
        )
    return goal, goal.task.narrowed(allowed, required), start


def check_coverable(problem: Problem) -> None:
    """Weights do not matter where every element must be covered."""
    if problem.demand is not None or problem.is_partition:
        kind = "is a partition" if problem.is_partition else "has a demand"
        raise InputError(f"This problem {kind}, and this method only covers each element once.")
    allowed = np.ones(problem.n_sets, bool)
    _refuse(problem, problem.uncovered(allowed), allowed)


def _choices(problem: Problem, options: Options) -> Choices:
    required, forbidden, start = (
        problem.positions(getattr(options, name), name) for name in ("require", "forbid", "start")
    )
    for name, columns in (("require", required), ("start", start)):
        if both := [problem.set_labels[at] for at in np.intersect1d(columns, forbidden)]:
            raise InputError(f"{name} and forbid both name {listed(both)}.")
    allowed = np.ones(problem.n_sets, bool)
    allowed[forbidden] = False
    return Choices(required, allowed, start)


def _refuse(problem: Problem, rows: np.ndarray, allowed: np.ndarray) -> None:
    if not (labels := [problem.element_labels[row] for row in rows.tolist()]):
        return
    elements = f"element{'s' * (len(labels) > 1)} {listed(labels)}"
    cause = f"No set {'' if allowed.all() else 'that is not forbidden '}covers {elements}."
    if problem.demand is not None:
        has = problem.matrix[rows[:1]][:, allowed].nnz
        cause = (
            f"Too few {'' if allowed.all() else 'allowed '}sets cover {elements}: "
            f"{listed(labels[:1])} has a demand of {problem.demand[rows[0]]:,} and is in {has:,}. "
            "If a set may be used several times, pass max_uses= or --max-uses. To ask only for "
            "what the sets allow, pass cap_demand=True or --cap-demand."
        )
    raise InfeasibleError(
        f"{cause} To cover the rest, use skip_uncoverable=True or --skip-uncoverable.", labels
    )
