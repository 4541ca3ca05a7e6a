"""Splits a task into components that share no row, each of which can be solved by itself."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csc_array

from jaxsbo.model.task import NONE, Task

FEW_HOPS, MANY_ELEMENTS = 8, 50_000
TINY_SETS, TINY_ELEMENTS = 14, 64  # Every choice of sets can be tried, with elements as bits.


class Components:
    """The connected components of a task in which no set is empty.

    A budget or a share ties all sets together, so such a task has one component.
    """

    def __init__(self, task: Task) -> None:
        self.task = task
        self.of_element, self.of_set = np.zeros(task.n_elements, int), np.zeros(task.n_sets, int)
        if not task.is_coupled and not _is_closely_knit(task.matrix):
            self.of_element, self.of_set = linked(task.matrix)
        self.n_elements = np.bincount(self.of_element)
        self.n_sets = np.bincount(self.of_set, minlength=len(self.n_elements))
        self.nonzeros = np.bincount(self.of_set, task.sizes, len(self))

    def __len__(self) -> int:
        return len(self.n_sets)

    @property
    def is_tiny(self) -> np.ndarray:
        return (self.n_sets <= TINY_SETS) & (self.n_elements <= TINY_ELEMENTS)

    def scores(self, answer: np.ndarray) -> np.ndarray:
        """Return each component's share of an answer's score."""
        if len(self) == 1:
            return np.array([self.task.score(answer)])
        return np.bincount(self.of_set[answer], self.task.costs[answer], len(self))

    def are_met(self, selection: np.ndarray) -> np.ndarray:
        """Mark the components in which the selection is an answer."""
        task = self.task
        if len(self) == 1:
            return np.array([task.is_answer(selection)])
        totals = task.totals(selection)
        is_broken = (totals < task.demand) | (totals > task.capacity)
        return np.bincount(self.of_element[is_broken], minlength=len(self)) == 0

    @cached_property
    def set_order(self) -> tuple[np.ndarray, np.ndarray]:
        return _grouped(self.of_set, self.n_sets)

    @cached_property
    def element_order(self) -> tuple[np.ndarray, np.ndarray]:
        return _grouped(self.of_element, self.n_elements)

    @cached_property
    def place_of_element(self) -> np.ndarray:
        """Each element's row in its own component."""
        order, starts = self.element_order
        places = np.empty(len(order), np.int32)
        places[order] = np.arange(len(order)) - starts[self.of_element[order]]
        return places

    @cached_property
    def original(self) -> Task:
        """The task, such that `whole` leads back to it from a component."""
        return self.task.as_original()

    def one(self, index: int) -> Task:
        """Return the task of one component."""
        task = self.original
        if len(self) == 1:
            return task
        columns, rows = (
            order[starts[index] : starts[index + 1]]
            for order, starts in (self.set_order, self.element_order)
        )

        def cut(matrix: csc_array) -> csc_array:
            block = matrix[:, columns]
            lists = block.data, self.place_of_element[block.indices], block.indptr
            return csc_array(lists, (len(rows), len(columns)))

        amounts = None if task.amounts is None else cut(task.amounts)
        return task.on(columns, rows, cut(task.matrix), amounts)


def plain_and_other(task: Task) -> list[Task]:
    """Split a task into its plain components, as one task, and the others, if it has both."""
    is_other = (task.demand != 1) | np.isfinite(task.capacity)
    if task.is_coupled or task.is_plain or is_other.all():
        return [task]
    components = Components(task)
    is_other = np.bincount(components.of_element, is_other) > 0
    if is_other.all():
        return [task]
    sets, elements = is_other[components.of_set], is_other[components.of_element]
    return [task.narrowed(~sets, ~elements), replace(task.narrowed(sets, elements), taken=NONE)]


def linked(matrix: csc_array) -> tuple[np.ndarray, np.ndarray]:
    """Return for each row and each set the number of its connected component."""
    from scipy.sparse.csgraph import connected_components

    m, n = matrix.shape
    starts = np.concatenate([np.zeros(m, matrix.indptr.dtype), matrix.indptr])
    graph = csc_array((np.ones(matrix.nnz), matrix.indices, starts), (m + n, m + n))
    labels = connected_components(graph.T, directed=False)[1]
    return labels[:m], labels[m:]


def _grouped(labels: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.argsort(labels, kind="stable"), np.concatenate([[0], np.cumsum(counts)])


def _is_closely_knit(matrix: csc_array) -> bool:
    """Most problems are, and need not wait for SciPy's graph algorithms to be imported."""
    reached = np.arange(matrix.shape[0]) == 0
    for _ in range(FEW_HOPS if matrix.shape[0] <= MANY_ELEMENTS else 0):
        if reached.all():
            break
        reached = matrix @ (matrix.T @ reached)
    return bool(reached.all())
