"""Applies what the user requires, forbids and excuses, and names what makes a goal impossible."""

import warnings
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxsbo.errors import InfeasibleError, InputError, InputWarning
from jaxsbo.model.goal import Goal
from jaxsbo.model.problem import Problem
from jaxsbo.model.task import Task
from jaxsbo.options import Options
from jaxsbo.wording import counted, listed


class Constrained(NamedTuple):
    task: Task  # what is left to choose
    start: np.ndarray  # a selection of that task
    goal: Goal  # with the elements that it excuses


def constrain(problem: Problem, options: Options) -> Constrained:
    """Return the task of a problem under these options."""
    goal = Goal(problem, options)
    required, forbidden = (problem.positions(getattr(options, x), x) for x in ("require", "forbid"))
    if both := [problem.set_labels[at] for at in np.intersect1d(required, forbidden)]:
        if marked := [label for label in both if label in problem.required]:
            raise InputError(f"forbid names {listed(marked)}, which the problem marks as required.")
        raise InputError(f"require and forbid both name {listed(both)}.")
    allowed = np.ones(problem.n_sets, bool)
    allowed[forbidden] = False
    short = problem.out_of_reach(allowed)
    if options.skip_uncoverable:
        goal = replace(goal, skipped=short)
    elif goal.is_plain or (options.coverage is None and not goal.maximises):
        _refuse_short(problem, short, allowed)
    if not goal.is_plain:
        _check_limits(goal, required, allowed, short)
    task = goal.task.narrowed(allowed, take=required)
    return Constrained(task, task.own(_start(problem, options, allowed)), goal)


def with_required(problem: Problem, options: Options) -> Options:
    """Return the options with the sets that the problem marks as required among their own."""
    if not problem.required:
        return options
    return replace(options, require=(*problem.required, *options.require))


def check_coverable(problem: Problem) -> None:
    """Refuse a problem that has no plain cover, or that asks for more than one."""
    if problem.demand is not None or problem.is_partition or problem.extensions:
        has = f"has {next(iter(problem.extensions), 'a demand')}"
        kind = "is a partition" if problem.is_partition else has
        raise InputError(f"This problem {kind}, and this method only covers each element once.")
    allowed = np.ones(problem.n_sets, bool)
    _refuse_short(problem, problem.out_of_reach(allowed), allowed)


def _start(problem: Problem, options: Options, allowed: np.ndarray) -> np.ndarray:
    """The start as a selection, less the sets that are forbidden or gone, with a warning."""
    columns: list[int] = []
    gone: dict[Hashable, InputError] = {}
    for label in options.start:
        try:
            columns += problem.positions([label], "start").tolist()
        except InputError as error:
            gone[label] = error
    selection = np.array(columns, np.intp)
    refused = [problem.set_labels[at] for at in np.unique(selection[~allowed[selection]])]
    for labels, why in ((list(gone), "not in this problem"), (refused, "forbidden")):
        if labels:
            message = f"The start loses {counted(len(labels), 'set')}, {why}: {listed(labels)}."
            warnings.warn(message, InputWarning, stacklevel=5)
    return selection[allowed[selection]]


def _check_limits(goal: Goal, required: np.ndarray, allowed: np.ndarray, short: np.ndarray) -> None:
    task = goal.task
    over = np.flatnonzero(task.totals(required) > task.capacity)
    if goal.is_partition and (labels := goal.labels_of(over[over < goal.problem.n_elements])):
        raise InfeasibleError(
            f"No partition exists: the required sets cover {listed(labels)} too often.", labels
        )
    if faults := Goal(goal.problem, replace(goal.options, coverage=None)).faults(required):
        raise InfeasibleError(f"The required sets {faults[0]}.", goal.labels_of(over))
    if goal.options.coverage is None:
        return
    if (
        task.loss_of(reach := task.entries @ (task.max_uses * allowed).astype(float))
        > task.most_loss
    ):
        labels = goal.labels_of(short)
        sets = "All sets together" if allowed.all() else "All sets that are not forbidden"
        message = f"{sets} {goal.shortfall(reach)}. Out of reach: {listed(labels)}."
        raise InfeasibleError(message, labels)


def _refuse_short(problem: Problem, rows: np.ndarray, allowed: np.ndarray) -> None:
    if not (labels := [problem.element_labels[row] for row in rows.tolist()]):
        return
    elements = f"element{'s' * (len(labels) > 1)} {listed(labels)}"
    cause = f"No set {'' if allowed.all() else 'that is not forbidden '}covers {elements}."
    if problem.demand is not None:
        has = problem.matrix[rows[:1]][:, allowed].nnz
        only = ", which cannot add up to that" if problem.extensions and has else ""
        cause = (
            f"Too few {'' if allowed.all() else 'allowed '}sets cover {elements}: "
            f"{listed(labels[:1])} has a demand of {problem.demand[rows[0]]:,} and is in "
            f"{has:,}{only}. If a set may be used several times, pass max_uses= or --max-uses. "
            "To ask only for what the sets allow, pass cap_demand=True or --cap-demand."
        )
    raise InfeasibleError(
        f"{cause} To cover the rest, use skip_uncoverable=True or --skip-uncoverable.", labels
    )
