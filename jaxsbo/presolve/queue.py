"""Reduces a plain cover on a queue of what has changed, so that a long chain costs no more passes.

Besides forced sets and dominance it folds. Let a set v have just two elements, one of which has
only one other set, a, of the same cost; and let R be the other sets of the second, some no dearer.
Then some cheapest cover has exactly one of v and a, and it is a just if a set of R is chosen. So v
and a go, and the sets R cover a's elements in its place. In a graph that is the folding of a
vertex of degree two (Chen, Kanj and Jia, 2001).
"""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from itertools import chain

import numpy as np
from scipy.sparse import csc_array, csr_array

from jaxsbo.model.task import Fold, Task
from jaxsbo.presolve.components import Components

SHORT = 24  # A list is compared with those that hold its rarest entry, if they are this few.
MOST_GROWTH = 4  # nonzeros that a fold may add
MANY_SETS = 2000  # So many in tiny components are left to enumeration, which is quicker.


class _Lists(dict[int, set[int]]):
    """A matrix's rows as Python sets, each made when it is first needed."""

    def __init__(self, rows: csr_array) -> None:
        self.rows, self.is_kept = rows, [True] * rows.shape[0]
        self.queue: deque[int] = deque()
        self.is_queued = [False] * rows.shape[0]

    def __missing__(self, row: int) -> set[int]:
        starts = self.rows.indptr
        self[row] = entries = set(self.rows.indices[starts[row] : starts[row + 1]].tolist())
        return entries

    def push(self, row: int) -> None:
        if not self.is_queued[row]:
            self.is_queued[row] = True
            self.queue.append(row)

    def pop_next(self) -> int:
        row = self.queue.popleft()
        self.is_queued[row] = False
        return row

    def remove(self, row: int, holders: "_Lists") -> None:
        self.is_kept[row] = False
        for entry in self[row]:
            holders[entry].discard(row)
            holders.push(entry)
        self[row] = set()

    def supersets(self, row: int, holders: "_Lists") -> list[int]:
        entries = self[row]
        rarest = min([holders[entry] for entry in entries], key=len)
        if len(rarest) > SHORT:
            return []
        return [other for other in rarest if other != row and entries <= self[other]]


def reduce_from(task: Task, changed: np.ndarray, gives_up: Callable[[], bool]) -> Task:
    """Reduce until nothing changes, starting at the marked sets and at those that can fold."""
    lengths = np.diff(task.by_element.indptr)
    rarest = np.minimum.reduceat(lengths[task.matrix.indices], task.matrix.indptr[:-1])
    changed = changed & (rarest <= SHORT)
    is_first = changed | (task.sizes == 2) & (rarest == 2)
    if is_first.sum() > MANY_SETS:
        components = Components(task)
        if (is_first & (is_tiny := components.is_tiny[components.of_set])).sum() > MANY_SETS:
            is_first &= ~is_tiny
    changed, first_sets = changed & is_first, np.flatnonzero(is_first)
    if not len(first_sets):
        return task
    reducer = _Reducer(task)
    for column in first_sets.tolist():
        reducer.sets.push(column)
    for row in np.flatnonzero((task.matrix @ changed) & (lengths <= SHORT)).tolist():
        reducer.elements.push(row)
    reducer.run(gives_up)
    return reducer.result()


class _Reducer:
    def __init__(self, task: Task) -> None:
        self.task, self.costs = task, task.costs.tolist()
        self.names = task.sets.tolist()
        self.sets, self.elements = _Lists(task.matrix.T), _Lists(task.by_element)
        self.taken: list[int] = []
        self.folds: list[Fold] = []

    def run(self, gives_up: Callable[[], bool]) -> None:
        sets, elements = self.sets, self.elements
        while (elements.queue or sets.queue) and not gives_up():
            if elements.queue:
                self._check_element(elements.pop_next())
            else:
                self._check_set(sets.pop_next())

    def _check_element(self, element: int) -> None:
        elements, holders = self.elements, self.elements[element]
        if len(holders) == 1:
            self.taken.append(only := next(iter(holders)))
            for covered in list(self.sets[only]):
                elements.remove(covered, self.sets)
        elif 0 < len(holders) <= SHORT:
            for implied in elements.supersets(element, self.sets):
                elements.remove(implied, self.sets)
            for column in holders if len(holders) == 2 else ():
                self.sets.push(column)

    def _check_set(self, column: int) -> None:
        sets, costs = self.sets, self.costs
        if not 0 < len(sets[column]) <= SHORT:
            return
        if any(costs[other] <= costs[column] for other in sets.supersets(column, self.elements)):
            sets.remove(column, self.elements)
        elif len(sets[column]) == 2:
            first, second = sets[column]
            if not self._fold(column, first, second):
                self._fold(column, second, first)

    def _fold(self, column: int, pair: int, second: int) -> bool:
        sets, elements, cost = self.sets, self.elements, self.costs[column]
        if len(elements[pair]) != 2:
            return False
        (partner,), others = elements[pair] - {column}, elements[second] - {column}
        growth = (len(others) - 1) * (len(sets[partner]) - 1) - len(others) - 3
        if self.costs[partner] != cost or partner in others or growth > MOST_GROWTH:
            return False
        if not any(self.costs[other] <= cost for other in others):
            return False
        elements.remove(pair, sets)
        elements.remove(second, sets)
        for element in sets[partner]:
            elements[element] |= others
            for other in elements[element]:
                sets[other].add(element)
                sets.push(other)
        for other in others:
            for element in sets[other] if len(sets[other]) <= SHORT else ():
                elements.push(element)
        sets.remove(partner, elements)
        self.taken.append(column)
        names = self.names
        self.folds.append(Fold(names[column], names[partner], [names[other] for other in others]))
        return True

    def result(self) -> Task:
        task, sets = self.task, self.sets
        columns = np.fromiter(sets, np.int32)
        is_untouched = np.ones(task.n_sets, bool)
        is_untouched[columns] = False
        old = task.matrix.tocoo()
        kept = is_untouched[old.col]
        rows = np.concatenate([old.row[kept], np.fromiter(chain(*sets.values()), np.int32)])
        columns = np.concatenate([old.col[kept], columns.repeat(list(map(len, sets.values())))])
        matrix = csc_array((np.ones(len(rows), bool), (rows, columns)), task.matrix.shape)
        taken = np.concatenate([task.taken, task.sets[self.taken]])
        whole = replace(task, matrix=matrix, taken=taken, folds=(*task.folds, *self.folds))
        return whole.narrowed(whole.sizes > 0, np.array(self.elements.is_kept))
