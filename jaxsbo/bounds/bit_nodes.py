"""Expands the nodes of a branch and bound for a tiny plain cover, in Python's integers."""

from typing import NamedTuple

import numpy as np

from jaxsbo.model.task import Task

MOST_ELEMENTS, MOST_NONZEROS = 100, 3000
FINE_BITS = 10  # Prices are whole multiples of 2**-10 of a unit of cost.
ENTRY_WORK = 600  # Python takes as long over one entry as a sparse product over so many.


class Node(NamedTuple):
    chosen: list[int]
    cost: int
    uncovered: int  # a bit for each element
    allowed: set[int]
    bound: int  # of its parent, with the last set chosen; in fine units


def suits_bits(task: Task) -> bool:
    return task.is_plain and task.n_elements <= MOST_ELEMENTS and task.matrix.nnz <= MOST_NONZEROS


class BitNodes:
    """A node has a child for each set of the uncovered element that has the fewest."""

    def __init__(self, task: Task) -> None:
        self.work, self._costs = 0.0, task.exact_costs.whole.tolist()
        self._masks = [
            sum(1 << e for e in task.elements_of(j).tolist()) for j in range(task.n_sets)
        ]
        self._holders = [task.sets_of(element).tolist() for element in range(task.n_elements)]

    def root(self) -> Node:
        return Node([], 0, (1 << len(self._holders)) - 1, set(range(len(self._costs))), 0)

    def expand(self, node: Node, task: Task) -> tuple[list[np.ndarray], list[Node]]:
        chosen, cost, uncovered, allowed, bound = node
        most = (sum(self._costs) if task.most_cost is None else task.most_cost) << FINE_BITS
        if bound > most:
            return [], []
        if not uncovered:
            return [np.sort(np.array(chosen, np.intp))], []
        needs = (sets for element, sets in enumerate(self._holders) if uncovered >> element & 1)
        lists = sorted(([j for j in sets if j in allowed] for sets in needs), key=len)
        self.work += ENTRY_WORK * (len(allowed) + sum(map(len, lists)))
        if not lists[0]:
            return [], []
        bound, slack = self._bound(lists, allowed, uncovered)
        bound += cost << FINE_BITS
        allowed, children = {j for j in allowed if bound + slack[j] <= most}, []
        for j in sorted(allowed.intersection(lists[0]), key=lambda j: (slack[j], j)):
            allowed.remove(j)
            left = uncovered & ~self._masks[j]
            others = {k for k in allowed if self._masks[k] & left}
            children.append(
                Node([*chosen, j], cost + self._costs[j], left, others, bound + slack[j])
            )
        return [], children[::-1]

    def _bound(
        self, lists: list[list[int]], allowed: set[int], uncovered: int
    ) -> tuple[int, dict[int, int]]:
        """Raise prices that no set's cost is below: first to even shares, then as far as each goes.

        Return their sum and what is left of each cost, both in fine units.
        """
        slack = {j: self._costs[j] << FINE_BITS for j in allowed}
        shares = {j: cost // (self._masks[j] & uncovered).bit_count() for j, cost in slack.items()}
        bound = 0
        for limits in (shares, slack):
            for sets in lists:
                if price := min(map(limits.__getitem__, sets)):
                    bound += price
                    for j in sets:
                        slack[j] -= price
        return bound, slack
