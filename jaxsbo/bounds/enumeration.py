"""Solves many tiny components together, by trying every choice of their sets."""

from collections.abc import Callable

import numpy as np

from jaxsbo.model.task import NONE, ROUNDING, Task
from jaxsbo.presolve.components import TINY_ELEMENTS, Components

CHOICES_AT_ONCE = 2**17
MANY_ELEMENTS = 20_000


def without_tiny_components(task: Task, gives_up: Callable[[], bool]) -> Task:
    """Solve the tiny components of a large plain cover, which is quicker than presolving them."""
    if task.n_elements < MANY_ELEMENTS or not task.is_plain:
        return task
    if np.median(task.sizes) > TINY_ELEMENTS / 4:
        return task
    components = Components(filled := task.narrowed(task.sizes > 0))
    if components.n_elements[components.is_tiny].sum() < task.n_elements / 10:
        return task
    is_solved, answer = solve_tiny(components, gives_up)
    return filled.narrowed(~is_solved[components.of_set], take=answer)


def solve_tiny(
    components: Components, gives_up: Callable[[], bool]
) -> tuple[np.ndarray, np.ndarray]:
    """Mark the components that were solved, and return their best answers as one selection."""
    task, (order, starts) = components.task, components.set_order
    is_tiny = components.is_tiny & (np.bincount(components.of_set, task.max_uses > 1) == 0)
    is_solved, answers = np.zeros(len(components), bool), [NONE]
    costs = task.short_costs.whole if task.short_costs else task.costs
    are_answers = _by_bits(components) if task.is_plain else _by_totals(components)
    for size in np.unique(components.n_sets[is_tiny]).tolist():
        alike = np.flatnonzero(is_tiny & (components.n_sets == size))
        for batch in np.array_split(alike, 1 + (len(alike) << size) // CHOICES_AT_ONCE):
            if gives_up() or not len(batch):
                break
            columns = order[starts[batch, None] + np.arange(size)]
            choices, is_sure = _cheapest(are_answers(batch, columns), costs[columns])
            is_solved[batch[is_sure]] = True
            answers.append(columns[(choices[:, None] >> np.arange(size) & is_sure[:, None]) > 0])
    return is_solved, np.sort(np.concatenate(answers))


def _of_every_choice(operation: np.ufunc, values: np.ndarray) -> np.ndarray:
    """Combine values [component, set, ...] for every choice of sets, whose bits are its index."""
    count, size, *rest = values.shape
    combined = np.zeros((count, 1 << size, *rest), values.dtype)
    for column in range(size):
        half = 1 << column
        operation(combined[:, :half], values[:, column, None], out=combined[:, half : 2 * half])
    return combined


def _by_bits(components: Components) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """Return a test of which choices are plain covers, with a bit for each element."""
    matrix = components.task.matrix
    bits = np.uint64(1) << (components.place_of_element % TINY_ELEMENTS).astype(np.uint64)
    masks = np.bitwise_or.reduceat(bits[matrix.indices], matrix.indptr[:-1])

    def are_answers(_batch: np.ndarray, columns: np.ndarray) -> np.ndarray:
        covered = _of_every_choice(np.bitwise_or, masks[columns])
        return covered == covered[:, -1:]

    return are_answers


def _by_totals(components: Components) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """Return a test of which choices keep all demands and capacities."""
    task, (order, starts) = components.task, components.element_order

    def are_answers(batch: np.ndarray, columns: np.ndarray) -> np.ndarray:
        counts, block = components.n_elements[batch], task.entries[:, columns.ravel()].tocoo()
        amounts = np.zeros((columns.size, counts.max()), np.int8 if task.is_binary else float)
        amounts[block.col, components.place_of_element[block.row]] = block.data
        # A component with fewer rows than the widest repeats its last one.
        places = np.minimum(np.arange(counts.max()), counts[:, None] - 1)
        amounts = np.take_along_axis(amounts.reshape(*columns.shape, -1), places[:, None], 2)
        rows, totals = (
            order[starts[batch, None] + places][:, None],
            _of_every_choice(np.add, amounts),
        )
        return ((totals >= task.demand[rows]) & (totals <= task.capacity[rows])).all(2)

    return are_answers


def _cheapest(are_answers: np.ndarray, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each component's cheapest answer, and whether that is sure in spite of rounding."""
    totals = _of_every_choice(np.add, costs)
    totals = np.where(are_answers, totals, 2 * totals[:, -1:] + 1)
    is_sure = np.asarray(are_answers.any(1))
    if costs.dtype != np.int64:
        is_sure &= (totals <= totals.min(1)[:, None] * (1 + ROUNDING)).sum(1) == 1
    return totals.argmin(1), is_sure
