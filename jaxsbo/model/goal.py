"""What the user asks of a problem: as a task, and the way back to their numbers and names."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from jaxsbo.errors import InputError
from jaxsbo.model.amounts import Units, are_whole, as_number, exact_limit, exact_units
from jaxsbo.model.problem import Problem
from jaxsbo.model.rows import rows_of
from jaxsbo.model.task import Task
from jaxsbo.options import Options
from jaxsbo.wording import listed


@dataclass(frozen=True, eq=False)
class Goal:
    """A problem with the options that say which selections are answers, and which is best.

    An answer's *value* is its cost or, under `budget` or `max_sets`, the weight that it covers.
    `skipped` holds the rows of the elements that are excused, and so weigh nothing.
    """

    problem: Problem
    options: Options
    skipped: np.ndarray = field(default_factory=lambda: np.zeros(0, np.intp))

    def __post_init__(self) -> None:
        if self.problem.is_partition:
            self.options.check_suits_partition()

    @property
    def is_partition(self) -> bool:
        return self.options.partition or self.problem.is_partition

    @property
    def maximises(self) -> bool:
        return self.options.budget is not None or self.options.max_sets is not None

    @cached_property
    def is_plain(self) -> bool:
        """Whether it comes to covering each element at least once, at the least cost."""
        problem, coverage = self.problem, self.options.coverage
        if problem.demand is not None or problem.extensions or self.is_partition or self.maximises:
            return False
        weighs_all = problem.weights is None or bool(problem.weights.all())
        return coverage is None or (coverage == 1 and weighs_all)

    @property
    def stated(self) -> dict[str, Any]:
        """The options that say which selections are answers."""
        limits = {name: getattr(self.options, name) for name in ("coverage", "budget", "max_sets")}
        given = {name: value for name, value in limits.items() if value is not None}
        return given | ({"partition": True} if self.is_partition else {})

    def check_method(self) -> None:
        """Refuse a method or a device that cannot pursue this goal."""
        options = self.options
        if self.is_plain and not options.all_covers:
            return
        asked = [*self.stated, *["all_covers"] * options.all_covers, *self.problem.extensions]
        what = next(iter(asked), "demand")
        if options.method != "hybrid":
            raise InputError(
                f"The method {options.method_name} only finds a cover of each element once. "
                f"Use the hybrid, which is the default, for {what}."
            )
        if options.platform == "gpu" or options.kernels == "gpu":
            raise InputError(
                f"The search for {what} runs on the CPU. Leave out device and kernels."
            )

    @cached_property
    def weights(self) -> Units:
        if self.problem.weights is None:
            return Units(np.ones(self.problem.n_elements, np.int64), Fraction(1))
        return exact_units(self.problem.weights)

    @cached_property
    def task(self) -> Task:
        """The task of the whole problem. Its rows are the elements, and then the groups."""
        problem, options = self.problem, self.options
        if self.is_plain and not len(self.skipped):
            return Task.cover(problem.matrix, problem.costs)
        rows = rows_of(problem, self.is_partition)
        is_weighed = self.maximises or options.coverage is not None
        weights = self.weights if is_weighed else Units(np.ones(1, np.int64), Fraction(1))
        whole = np.zeros(len(rows.demand), weights.whole.dtype)
        whole[: problem.n_elements] = weights.whole
        whole[self.skipped] = 0
        most_loss = int(whole.sum()) * is_weighed
        if options.coverage is not None:
            most_loss = math.floor(most_loss * (1 - _share(options.coverage)))
        costs = None if self.is_plain else exact_units(problem.costs, rows.max_uses)
        most_cost = None
        if costs and options.budget is not None:
            most_cost = math.floor(exact_limit(options.budget, problem.costs) / costs.unit)
        return Task(
            **rows._replace(demand=np.where(whole > 0, rows.demand, 0))._asdict(),
            costs=problem.costs,
            sets=np.arange(problem.n_sets),
            weights=Units(whole, weights.unit),
            given_costs=costs,
            most_cost=most_cost,
            most_loss=most_loss,
            most_sets=options.max_sets,
            maximises=self.maximises,
        )

    def unmet(self, answer: np.ndarray) -> np.ndarray:
        """Return the elements whose demand an answer does not meet, the excused ones included."""
        task, rows = self.task, self.problem.uncovered(answer)
        is_excused = task.weights.whole[rows] == 0
        return rows[is_excused | (task.totals(answer) < task.demand)[rows]]

    def covered(self, uncovered: np.ndarray) -> int | float:
        """Return the weight of all elements but those in these rows."""
        return self._weight(self.weights.total() - self.weights.total(uncovered))

    def value(self, answer: np.ndarray) -> int | float:
        if self.maximises:
            return self._weight(self.task.weights.total() - self.task.exact_score(answer))
        return self.problem.cost_of(answer)

    def bound(self, score: Fraction) -> int | float:
        """Turn a bound on the task's score into one on the value, rounded to its safe side."""
        if self.maximises:
            return self._weight(self.task.weights.total() - score, side=1)
        return as_number(score, self._has_whole_costs, side=-1)

    def faults(self, selection: np.ndarray) -> list[str]:
        """Return, for each limit that the selection breaks, words to follow "The sets"."""
        task, options, faults = self.task, self.options, []
        if task.most_cost is not None and task.exact_costs.whole[selection].sum() > task.most_cost:
            cost = self.problem.cost_of(selection)
            faults.append(f"cost {cost}, over the budget of {options.budget}")
        if task.most_sets is not None and len(selection) > task.most_sets:
            faults.append(f"number {len(selection):,}, more than max_sets={options.max_sets}")
        totals = task.totals(selection)
        if options.coverage is not None and task.loss_of(totals) > task.most_loss:
            faults.append(self.shortfall(totals))
        if overused := np.flatnonzero(task.uses(selection) > task.max_uses).tolist():
            labels = [self.problem.set_labels[column] for column in overused]
            faults.append(f"use {listed(labels)} more often than max_uses allows")
        over, m = np.flatnonzero(totals > task.capacity), self.problem.n_elements
        if not self.is_partition and (over < m).any():
            faults.append(f"exceed the capacity of {listed(self.labels_of(over[over < m]))}")
        if (over >= m).any():
            faults.append(f"exceed the limit of group {listed(self.labels_of(over[over >= m]))}")
        return faults

    def shortfall(self, totals: np.ndarray) -> str:
        """Say how far these totals are from the share that `coverage` asks for."""
        task = self.task
        has, wants, whole = (
            self._weight(task.weights.total() - loss * task.weights.unit)
            for loss in (task.loss_of(totals), task.most_loss, 0)
        )
        return (
            f"cover a weight of {has} out of {whole}, and coverage={self.options.coverage} "
            f"needs {wants}"
        )

    def labels_of(self, rows: np.ndarray) -> list[Any]:
        """Return the names of the elements and groups in these rows of the task."""
        problem, m = self.problem, self.problem.n_elements
        groups = problem.groups.labels if problem.groups else ()
        return [
            problem.element_labels[row] if row < m else groups[row - m] for row in rows.tolist()
        ]

    @cached_property
    def _has_whole_costs(self) -> bool:
        return are_whole(self.problem.costs)

    def _weight(self, exact: Fraction, side: int = 0) -> int | float:
        return as_number(exact, self.weights.unit.denominator == 1, side)


def _share(coverage: float) -> Fraction:
    """5/6 of six elements is five, though its float lies a little above."""
    simple = Fraction(coverage).limit_denominator(10**6)
    return simple if float(simple) == coverage else Fraction(repr(coverage))
