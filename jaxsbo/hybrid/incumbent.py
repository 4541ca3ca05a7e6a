"""The best answer and bound of each part, and their way back to the user's problem."""

from fractions import Fraction

import numpy as np

from jaxsbo.bounds.enumeration import without_tiny_components
from jaxsbo.engine.monitor import Monitor
from jaxsbo.hybrid.snapshot import Found, Snapshot
from jaxsbo.model.goal import Goal
from jaxsbo.model.task import NONE, Task
from jaxsbo.presolve.components import plain_and_other
from jaxsbo.presolve.greedy import first_answer, prune
from jaxsbo.presolve.reductions import reduce, tightened

PROOFS = ("presolve", "bound", "exact search", "maxsat", "highs")  # The last one needed is named.
MOST_TIE_SETS = 2500  # Larger answers that only equal the best are not worth listing.


class Incumbent:
    """Presolves a task into parts, merges what is found in them, and tells the monitor.

    The components that ask for a plain cover form one part, and all others another.
    """

    def __init__(self, goal: Goal, given: Task, start: np.ndarray, monitor: Monitor) -> None:
        self.goal, self.given, self.monitor = goal, given, monitor
        self.snapshots: list[Snapshot] = []
        self._proofs, self._sources = {"presolve"}, {"bound"}
        tasks = self._presolved()
        if any(task.is_impossible for task in tasks):
            monitor.prove("presolve")
            return
        self._offset = sum(map(goal.task.offset, tasks), Fraction(0))
        self._solved = [task.whole(NONE) for task in tasks if not task.n_elements]
        known = given.whole(start) if monitor.best is None else monitor.best
        for task in tasks:
            if task.n_elements and not monitor.abandoned:
                first = first_answer(task, task.own(known))
                self.snapshots.append(Snapshot.first(task, NONE if first is None else first))
        if not monitor.abandoned:
            self._proofs |= {"bound"} if self.snapshots else set()
            self._offer("presolve")
            self._post_bound("presolve")

    def whole(self, selections: list[np.ndarray]) -> np.ndarray:
        """Return one answer for each part as the problem's columns."""
        pieces = [x.task.whole(each) for x, each in zip(self.snapshots, selections, strict=True)]
        given, columns = self.given, np.sort(np.concatenate([*self._solved, *pieces]))
        if given.costs.all():
            return columns
        return given.whole(prune(given, given.own(columns)))  # Presolve takes every free set.

    def add(self, part: int, found: Found, by: str) -> None:
        """Merge what a subsolver has found in one part."""
        with self.monitor.lock:
            old = self.snapshots[part]
            self.snapshots[part] = new = old.with_found(found)
            if found.bounds is not None and (is_risen := found.bounds > old.bounds).any():
                self._sources.add(found.proof)
                self._proofs |= {found.proof} if is_risen[new.is_closed].any() else set()
            if new.selection is not old.selection and not np.array_equal(
                new.selection, old.selection
            ):
                is_tie = new.score >= old.score and not new.task.maximises
                if not is_tie or len(new.selection) < MOST_TIE_SETS or not new.task.step:
                    self._offer(by)
            if new is not old:
                self._post_bound(by)

    def _presolved(self) -> list[Task]:
        """Presolve can leave components plain that were not, so they are sorted out twice."""
        gives_up, tasks = self.monitor.is_abandoned, []
        task = self.given if self.given.is_plain else tightened(self.given)
        for part in _split(task):
            left = without_tiny_components(part, gives_up)
            self._proofs |= set() if left is part else {"exact search"}
            pieces = _split(reduce(left, gives_up))
            tasks += [reduce(piece, gives_up) for piece in pieces] if pieces[1:] else pieces
        return tasks

    def _offer(self, by: str) -> None:
        if all(snapshot.answer is not None for snapshot in self.snapshots):
            self.monitor.offer(self.whole([x.selection for x in self.snapshots]), by)

    def _post_bound(self, by: str) -> None:
        snapshots, monitor = self.snapshots, self.monitor
        if all(x.is_proved for x in snapshots) or any(x.is_impossible for x in snapshots):
            self._offer(by)
            if not monitor.proved_by:
                monitor.prove(max(self._proofs, key=PROOFS.index), by)
        else:
            score = self._offset + sum(snapshot.bound for snapshot in snapshots)
            source = max(self._proofs | self._sources, key=PROOFS.index)
            monitor.raise_bound(self.goal.bound(score), source, by)


def _split(task: Task) -> list[Task]:
    return [task] if task.is_impossible or not task.n_elements else plain_and_other(task)
