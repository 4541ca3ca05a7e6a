"""Branch and bound, in which limits are tested in exact integers and no bound can be too high.

There is one search, and two ways to expand a node. Any task can use `LinearNodes`. A tiny plain
cover uses `BitNodes`, which are a hundred times as quick and tell apart costs of any size.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, Protocol

import numpy as np

from jaxsbo.bounds.bit_nodes import BitNodes, suits_bits
from jaxsbo.bounds.linear_nodes import LinearNodes
from jaxsbo.bounds.reports import Report
from jaxsbo.model.task import Task


class Nodes(Protocol):
    work: float  # so far, in nonzeros multiplied or their equivalent

    def root(self) -> Any: ...

    def expand(self, node: Any, task: Task) -> tuple[list[np.ndarray], list[Any]]:
        """Return the answers found at a node, and its children with the most promising last.

        `task` holds the present limit on the score.
        """


class Branching:
    """A depth-first search for the answers of a presolved task that score under `to_beat`.

    With `keeps_ties` it also finds those that score as much, or as much as the best so far.
    """

    def __init__(
        self, task: Task, to_beat: Fraction | None, most_work: float, keeps_ties: bool = False
    ) -> None:
        self._task, self._most_work, self._keeps_ties = task, most_work, keeps_ties
        self._nodes: Nodes = BitNodes(task) if suits_bits(task) else LinearNodes(task)
        self._stack = [self._nodes.root()]
        if to_beat is not None:
            self._limit_to(to_beat)

    @property
    def work(self) -> float:
        return self._nodes.work

    @property
    def is_done(self) -> bool:
        return self._is_exhausted or self.work >= self._most_work

    def reports(self, gives_up: Callable[[], bool]) -> Iterator[Report]:
        """Report answers, none worse than the last. Among them are all that have no spare set."""
        while not self.is_done and not gives_up():
            found, children = self._nodes.expand(self._stack.pop(), self._task)
            self._stack += children
            for answer in found:
                if self._task.is_answer(answer):
                    self._limit_to(self._task.exact_score(answer))
                    yield Report(answer, 0.0)
        if self._is_exhausted:
            yield Report(None, math.inf)

    def close(self) -> None:
        self._most_work = 0

    @property
    def _is_exhausted(self) -> bool:
        return not self._stack or self._task.is_impossible

    def _limit_to(self, score: Fraction) -> None:
        self._task = self._task.within(score, is_strict=not self._keeps_ties)
