"""Expands the nodes of a branch and bound for any task, by its linear program."""

import math
from itertools import islice
from typing import NamedTuple

import numpy as np

from jaxsbo.bounds.primal_dual import STEPS, Point, ascend, first_point, is_converged
from jaxsbo.bounds.relaxation import relax
from jaxsbo.model.rows import fitting_uses, useful_uses
from jaxsbo.model.task import Task, repeated

ROOT_ROUNDS, NODE_ROUNDS, TOLERANCE = 25, 3, 1e-3
STEP_WORK = 20_000  # what a step of the ascent costs besides its nonzeros
PROPAGATION_STEPS = 10  # as many as take the same time
ALL_BUT_WHOLE = 0.95


class Node(NamedTuple):
    low: np.ndarray  # the least uses of each set
    high: np.ndarray
    point: Point
    rounds: int = NODE_ROUNDS


class LinearNodes:
    """A node has two children: one uses some set at least so often, and the other less often."""

    def __init__(self, task: Task) -> None:
        self.work, self._model, self._entries = 0.0, relax(task), task.entries

    def root(self) -> Node:
        high = self._model.task.max_uses.copy()
        return Node(0 * high, high, first_point(self._model), ROOT_ROUNDS)

    def expand(self, node: Node, task: Task) -> tuple[list[np.ndarray], list[Node]]:
        model, n = self._model, task.n_sets
        self.work += PROPAGATION_STEPS * (STEP_WORK + task.matrix.nnz)
        if (box := self._propagated(task, node.low, node.high)) is None:
            return [], []
        low, high = box
        totals, reach = self._entries @ low.astype(float), self._entries @ high.astype(float)
        is_enough = task.loss_of(totals) <= task.most_loss
        found = [repeated(low)] if is_enough else []
        if (low == high).all() or (is_enough and not task.maximises):
            return found, []
        is_lost, may_lose = reach < task.demand, task.most_loss - task.loss_of(reach)
        may_be_lost = is_lost | (totals < task.demand) & (task.weights.whole <= may_lose)
        ends = (
            np.r_[x, z[model.optional]].astype(float)
            for x, z in ((low, is_lost), (high, may_be_lost))
        )
        most = _most_score(task)
        for point, duals in islice(ascend(model, node.point, *ends), node.rounds):
            self.work += STEPS * (STEP_WORK + task.matrix.nnz)
            if duals.bound > most:
                return found, []
            if is_converged(model, point, duals, TOLERANCE):
                break
        values, reduced = point.values[:n], duals.reduced[:n]
        found.append(repeated(np.rint(values)))
        with np.errstate(all="ignore"):
            steps = np.fmin((most - duals.bound) / abs(reduced), high - low).astype(np.int64)
        low, high = (
            np.where(reduced < 0, high - steps, low),
            np.where(reduced < 0, high, low + steps),
        )
        return found, _children(Node(low, high, point), values)

    def _propagated(
        self, task: Task, low: np.ndarray, high: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Narrow the uses to what the limits allow and force. Return None if nothing is left."""
        entries, weights = self._entries, task.weights.whole
        while True:
            totals = entries @ low.astype(float)
            more = np.minimum(high - low, useful_uses(entries, np.maximum(task.demand - totals, 0)))
            if task.has_capacity:
                more = np.minimum(more, fitting_uses(entries, task.capacity - totals))
            if task.most_sets is not None:
                more = np.minimum(more, task.most_sets - int(low.sum()))
            if task.most_cost is not None:
                costs = task.exact_costs.whole
                if (room := task.most_cost - int((costs * low).sum())) < 0:
                    return None
                more = more * (costs <= room)
            if (more < 0).any():
                return None
            high = low + more.astype(np.int64)
            spare = entries @ high.astype(float) - task.demand
            if (may_lose := task.most_loss - int(weights[spare < 0].sum())) < 0:
                return None
            is_needed = (spare >= 0) & (weights > may_lose)
            least = np.maximum(
                low, high - fitting_uses(entries, np.where(is_needed, spare, np.inf))
            )
            if (least == low).all():
                break
            low = least.astype(np.int64)
        surplus = np.where(task.demand > 0, totals - task.demand, np.inf)
        has_spare_set = ((low > 0) & (fitting_uses(entries, surplus) >= 1)).any()
        return None if has_spare_set else (low, high)


def _most_score(task: Task) -> float:
    """The limit on the score in the user's units, with room for rounding."""
    if task.maximises:
        return float(task.most_loss * task.weights.unit) * (1 + 2.0**-48)
    if task.most_cost is None:
        return float((task.costs * task.max_uses).sum()) * 2 or math.inf
    return float(task.most_cost * task.exact_costs.unit) * (1 + 2.0**-48)


def _children(node: Node, values: np.ndarray) -> list[Node]:
    """Branch on the set that is nearest to one more use, which dives to an answer."""
    low, high = node.low, node.high
    if (low == high).all():
        return [node]
    wanted = np.clip(np.ceil(values - (1 - ALL_BUT_WHOLE)), low + 1, high)
    nearness = values - wanted + 1
    nearness = np.where(nearness < ALL_BUT_WHOLE, nearness, 1 - ALL_BUT_WHOLE)
    column = np.argmax(np.where(high > low, nearness, -np.inf))
    fewer, more = high.copy(), low.copy()
    fewer[column], more[column] = wanted[column] - 1, wanted[column]
    return [node._replace(high=fewer), node._replace(low=more)]
