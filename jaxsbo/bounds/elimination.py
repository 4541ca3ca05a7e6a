"""Solves a narrow plain cover exactly, by dynamic programming: Dechter's bucket elimination.

Two sets are neighbours if they share an element. Sets are eliminated one by one. Each leaves a
table of the least cost so far for every choice among its remaining neighbours, which then become
neighbours of each other. The *width* is the most sets in any table. Road networks are narrow.

Costs are whole numbers that the tables hold exactly, so a proof rests on no tolerance.
"""

import heapq
import math
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

import numpy as np

from jaxsbo.bounds.reports import Report
from jaxsbo.model.task import Task

WIDEST, MOST_CELLS = 25, 2**28  # A table takes 130 MB at most, and all of them a few seconds.
# Another order is seldom more than a few sets narrower, so it is tried only if that would do.
ORDERS, NEARLY = 4, 3
DEGREE_WEIGHT = 0.3  # beside the new neighbours that a set's elimination makes
NEIGHBOUR_WORK = 1000  # of rating a set, beside 1 for each cell of a table


class Table(NamedTuple):
    """It has an axis of length 2 for each of these places in the order, which rise."""

    places: tuple[int, ...]
    values: np.ndarray


def has_exact_costs(task: Task) -> bool:
    return task.short_costs is not None and task.short_costs.whole.sum(dtype=float) < 2**53


class Elimination:
    """The search of a presolved plain cover. If that is too wide, it ends with no report."""

    def __init__(self, task: Task) -> None:
        self._task, self.work, self.is_done = task, 0.0, False
        self._steps = self._search()

    def reports(self, gives_up: Callable[[], bool]) -> Iterator[Report]:
        try:
            while not (self.is_done or gives_up()):
                next(self._steps)
        except StopIteration as end:
            self.is_done = True
            if end.value is not None and self._task.is_answer(end.value):
                yield Report(end.value, math.inf)

    def close(self) -> None:
        self._steps.close()

    def _search(self) -> Generator[None, None, np.ndarray | None]:
        for seed in range(ORDERS):
            order, widths = yield from self._ordered(np.random.default_rng(seed))
            if len(order) < self._task.n_sets:
                break
            if max(widths) <= WIDEST and sum(2**width for width in widths) <= MOST_CELLS:
                return (yield from self._cheapest(np.array(order)))
        return None

    def _ordered(self, rng: np.random.Generator) -> Generator[None, None, tuple[list, list]]:
        """Eliminate next the set that makes the fewest new neighbours, until all are too wide.

        Return the sets in that order, and the width of each one's table.
        """
        task, noise = self._task, rng.random(self._task.n_sets).tolist()
        links = (task.matrix.T @ task.matrix).tocsr()
        lists = np.split(links.indices, links.indptr[1:-1])
        near = [set(others.tolist()) - {own} for own, others in enumerate(lists)]

        def rating(column: int) -> float:
            others, count = near[column], len(near[column])
            if count >= WIDEST + NEARLY:
                return math.inf
            self.work += NEIGHBOUR_WORK
            linked = sum(len(near[other] & others) for other in others)
            return (count * (count - 1) - linked) / 2 + DEGREE_WEIGHT * count + noise[column]

        ratings, order, widths = list[float](), list[int](), list[int]()
        for column in range(task.n_sets):
            ratings.append(rating(column))
            yield
        queue = sorted(zip(ratings, range(task.n_sets), strict=True))
        while queue and queue[0][0] < math.inf:
            rated, column = heapq.heappop(queue)
            if rated != ratings[column]:
                continue
            others, ratings[column] = near[column], math.nan
            order.append(column)
            widths.append(len(others) + 1)
            for other in others:
                near[other] |= others
                near[other] -= {other, column}
            for other in others:
                ratings[other] = rating(other)
                heapq.heappush(queue, (ratings[other], other))
            yield
        return order, widths

    def _cheapest(self, order: np.ndarray) -> Generator[None, None, np.ndarray]:
        """Eliminate the sets in this order, and then choose them from the last to the first."""
        assert self._task.short_costs
        costs, rows = self._task.short_costs.whole[order], self._task.matrix[:, order].tocsr()
        kind = np.float32 if costs.sum() < 2**24 else np.float64
        buckets = [[Table((at,), np.array([0, cost], kind))] for at, cost in enumerate(costs)]
        elements: list[list[list[int]]] = [[] for _ in order]
        for sets in np.split(rows.indices, rows.indptr[1:-1]):
            elements[sets.min()].append(sets.tolist())
        choices = []
        for at in range(len(order)):
            (places, values), buckets[at] = _joined(buckets[at], elements[at]), []
            choices.append((places[1:], np.packbits(values[1] < values[0], axis=None)))
            if len(places) > 1:
                buckets[places[1]].append(Table(places[1:], np.minimum(values[0], values[1])))
            self.work += 4 * values.size + 20 * NEIGHBOUR_WORK
            yield
        is_chosen = [0] * len(order)
        for at, (later, bits) in reversed(list(enumerate(choices))):
            cell = sum(is_chosen[place] << bit for bit, place in enumerate(reversed(later)))
            is_chosen[at] = int(bits[cell >> 3]) >> 7 - cell % 8 & 1
        return np.sort(order[np.flatnonzero(is_chosen)])


def _joined(tables: list[Table], elements: list[list[int]]) -> Table:
    """Add the tables up, and rule out each choice that leaves one of these elements uncovered."""
    places = sorted(set[int]().union(*(table.places for table in tables), *elements))

    def spread(table: Table) -> np.ndarray:
        return table.values.reshape([2 if place in table.places else 1 for place in places])

    *smaller, largest = map(spread, sorted(tables, key=lambda table: len(table.places)))
    values = np.add(sum(smaller), largest, out=np.empty([2] * len(places), largest.dtype))
    for sets in elements:
        values[tuple(0 if place in sets else slice(None) for place in places)] = np.inf
    return Table(tuple(places), values)
