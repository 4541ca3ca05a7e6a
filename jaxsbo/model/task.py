"""The one description of what is to be solved, which presolve, bounds and every search read.

A *selection* is an array of columns, in which a set that is used k times stands k times. It gives
each row a *total*. It has a *cost*, and a *loss*: the weight of the rows whose total is below
their demand. An *answer* is a selection that keeps every capacity and every limit. Its *score* is
to be made least.

| Goal | Score | Limits |
|---|---|---|
| plain cover, demand, partition | cost | no loss |
| coverage | cost | loss |
| budget, max_sets | loss | cost, sets |

A partition's capacities equal its demands. A group is a row with a capacity and no demand.
"""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from jaxsbo.model.amounts import Units, exact_units, short_units

NONE = np.zeros(0, np.intp)
ROUNDING = 1e-12  # Two float sums that differ by less than this share are compared exactly.


class Fold(NamedTuple):
    """A cover has the set `partner` in place of `taken` if it has any of `others`."""

    taken: int
    partner: int
    others: list[int]


@dataclass(frozen=True, eq=False)
class Task:
    """Some sets and rows, and what is asked of them. It has no names.

    Attributes:
        matrix: Rows by sets, True where the set counts towards the row.
        costs: In the user's units.
        sets: For each column here, the column of the task that this one was narrowed from, rising.
        demand, capacity: Each row's least and most total, as whole numbers in float64.
        weights: What each row's demand is worth.
        max_uses: How often each set may be used.
        amounts: Like `matrix`, with what one use adds to the total. None if that is always 1.
        given_costs: The costs in the units of `most_cost`. A plain cover has no need of them.
        most_cost, most_loss: In whole units of `exact_costs` and of `weights`.
        maximises: The score is the loss, not the cost.
        taken: Columns of the original task that every answer gets on top of a selection here.
        folds: Swaps among those, to be made from last to first. They leave the cost as it is.
        lost: The weight of rows that were given up, which is already taken off `most_loss`.
    """

    matrix: csc_array
    costs: np.ndarray
    sets: np.ndarray
    demand: np.ndarray
    capacity: np.ndarray
    weights: Units
    max_uses: np.ndarray
    amounts: csc_array | None = None
    given_costs: Units | None = None
    most_cost: int | None = None
    most_loss: int = 0
    most_sets: int | None = None
    maximises: bool = False
    taken: np.ndarray = field(default_factory=NONE.copy)
    folds: tuple[Fold, ...] = ()
    lost: int = 0

    @classmethod
    def cover(cls, matrix: csc_array, costs: np.ndarray, sets: np.ndarray | None = None) -> "Task":
        """Make the task of covering each element at least once, at the least cost."""
        m, n = matrix.shape
        return cls(
            matrix=matrix,
            costs=costs,
            sets=np.arange(n) if sets is None else sets,
            demand=np.broadcast_to(1.0, m),
            capacity=np.broadcast_to(np.inf, m),
            weights=Units(np.broadcast_to(np.int64(1), m), Fraction(1)),
            max_uses=np.broadcast_to(np.int64(1), n),
        )

    @property
    def n_elements(self) -> int:
        return self.matrix.shape[0]

    @property
    def n_sets(self) -> int:
        return self.matrix.shape[1]

    @cached_property
    def by_element(self) -> csr_array:
        return self.matrix.tocsr()

    @cached_property
    def sizes(self) -> np.ndarray:
        return np.diff(self.matrix.indptr)

    @cached_property
    def entries(self) -> csc_array:
        """The amounts, with 1 where the task has none."""
        matrix = self.matrix
        if self.amounts is not None:
            return self.amounts
        return csc_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)

    @cached_property
    def cheapest(self) -> np.ndarray:
        """For each element, the cost of its cheapest set."""
        return self.least_by_element(self.costs)

    @cached_property
    def short_costs(self) -> Units | None:
        """The costs in their largest common unit, if they have few digits."""
        return short_units(self.costs)

    @cached_property
    def exact_costs(self) -> Units:
        """The costs in whole units, which is slow to work out for many costs with many digits."""
        return self.given_costs or exact_units(self.costs, self.max_uses)

    @cached_property
    def step(self) -> Fraction:
        """Every score is a multiple of this. It is 0 where the costs have too many digits."""
        if self.maximises:
            return int(np.gcd.reduce(self.weights.whole, initial=0)) * self.weights.unit
        return self.short_costs.unit if self.short_costs else Fraction(0)

    @cached_property
    def is_optional(self) -> np.ndarray:
        """Marks the rows whose demand weighs little enough to be left unmet."""
        return (self.demand > 0) & (self.weights.whole <= self.most_loss)

    @cached_property
    def has_capacity(self) -> bool:
        return bool(np.isfinite(self.capacity).any())

    @cached_property
    def is_binary(self) -> bool:
        """Whether each set is used at most once, and then adds 1 to each of its rows."""
        return self.amounts is None and self.max_uses.max(initial=1) == 1

    @cached_property
    def is_coupled(self) -> bool:
        """Whether a limit ties together even sets that share no row."""
        return self.maximises or self.most_sets is not None or bool(self.is_optional.any())

    @cached_property
    def is_plain(self) -> bool:
        """Whether it comes to covering each element at least once, at the least cost."""
        is_unlimited = not (self.is_coupled or self.has_capacity)
        return is_unlimited and self.is_binary and bool((self.demand == 1).all())

    @property
    def is_impossible(self) -> bool:
        """Whether narrowing has used up more than a limit or a capacity allows."""
        limits = self.most_cost or 0, self.most_loss, self.most_sets or 0
        return min(limits) < 0 or self.capacity.min(initial=0) < 0

    def elements_of(self, column: int) -> np.ndarray:
        return self.matrix.indices[self.matrix.indptr[column] : self.matrix.indptr[column + 1]]

    def sets_of(self, row: int) -> np.ndarray:
        rows = self.by_element
        return rows.indices[rows.indptr[row] : rows.indptr[row + 1]]

    def least_by_element(self, values: np.ndarray) -> np.ndarray:
        """Return for each element the least of its sets' values."""
        rows = self.by_element
        return np.minimum.reduceat(values[rows.indices], rows.indptr[:-1])

    def uses(self, selection: np.ndarray) -> np.ndarray:
        """Return how often the selection uses each set."""
        return np.bincount(selection, minlength=self.n_sets)

    def totals(self, selection: np.ndarray) -> np.ndarray:
        """Return what the selection adds up to in each row."""
        if not self.is_binary:
            return self.entries @ self.uses(selection).astype(float)
        return np.bincount(self.matrix[:, selection].indices, minlength=self.n_elements)

    def cost_of(self, selection: np.ndarray) -> float:
        return float(self.costs[selection].sum())

    def loss_of(self, totals: np.ndarray) -> int:
        return int(self.weights.whole[totals < self.demand].sum())

    def is_answer(self, selection: np.ndarray) -> bool:
        """Tell, exactly, whether the selection keeps every capacity and limit."""
        totals = self.totals(selection)
        if self.most_cost is not None and self.exact_costs.whole[selection].sum() > self.most_cost:
            return False
        if self.most_sets is not None and len(selection) > self.most_sets:
            return False
        is_within = (totals <= self.capacity).all() and (
            self.uses(selection) <= self.max_uses
        ).all()
        return bool(is_within) and self.loss_of(totals) <= self.most_loss

    def score(self, answer: np.ndarray) -> float:
        """Return an answer's score in the user's units, rounded."""
        return float(self.exact_score(answer)) if self.maximises else self.cost_of(answer)

    def exact_score(self, answer: np.ndarray) -> Fraction:
        if self.maximises:
            return self.loss_of(self.totals(answer)) * self.weights.unit
        return self.exact_cost(answer)

    def exact_cost(self, selection: np.ndarray) -> Fraction:
        if self.given_costs:
            return self.given_costs.total(selection)
        return exact_units(self.costs[selection]).total()

    def compare(self, new: np.ndarray, old: np.ndarray) -> int:
        """Return -1, 0 or 1 as the answer `new` is exactly better than `old`, level or worse.

        Of two answers with the same loss, the cheaper is the better.
        """
        if self.maximises and (change := self.exact_score(new) - self.exact_score(old)):
            return 1 if change > 0 else -1
        costs: Any = self.cost_of(new), self.cost_of(old)
        if math.isclose(*costs, rel_tol=ROUNDING):
            more = self.uses(new) - self.uses(old)
            costs = [self.exact_cost(repeated(np.maximum(side, 0))) for side in (more, -more)]
        return (costs[0] > costs[1]) - (costs[0] < costs[1])

    def within(self, score: Fraction, is_strict: bool = False) -> "Task":
        """Allow only the answers that score at most this or, if `is_strict`, less."""
        unit = (self.weights if self.maximises else self.exact_costs).unit
        most = math.ceil(score / unit) - 1 if is_strict else math.floor(score / unit)
        if self.maximises:
            return replace(self, most_loss=min(most, self.most_loss))
        most = most if self.most_cost is None else min(most, self.most_cost)
        return replace(self, given_costs=self.exact_costs, most_cost=most)

    def narrowed(
        self,
        sets: np.ndarray | None = None,
        elements: np.ndarray | None = None,
        take: np.ndarray = NONE,
    ) -> "Task":
        """Keep the marked sets and rows, after choosing the selection `take`.

        Sets with no use left go, and so do rows that have no more demand and no capacity.
        """
        task = self._after(take) if len(take) else self
        is_usable, is_open = task.max_uses > 0, (task.demand > 0) | np.isfinite(task.capacity)
        sets = is_usable if sets is None else sets & is_usable
        elements = is_open if elements is None else elements & is_open
        if sets.all() and elements.all():
            return task
        columns, rows = (slice(None) if x.all() else np.flatnonzero(x) for x in (sets, elements))

        def cut(matrix: csc_array) -> csc_array:
            matrix = matrix if sets.all() else matrix[:, columns]
            matrix = matrix if elements.all() else matrix[rows]
            matrix.sort_indices()
            return matrix

        amounts = None if task.amounts is None else cut(task.amounts)
        return task.on(columns, rows, cut(task.matrix), amounts)

    def on(self, columns: Any, rows: Any, matrix: csc_array, amounts: csc_array | None) -> "Task":
        """Return the task of these columns and rows, whose matrices have been cut out already."""
        return replace(
            self,
            matrix=matrix,
            amounts=None if amounts is None or (amounts.data == 1).all() else amounts,
            costs=self.costs[columns],
            given_costs=self.given_costs and self.given_costs.at(columns),
            sets=self.sets[columns],
            max_uses=self.max_uses[columns],
            demand=self.demand[rows],
            capacity=self.capacity[rows],
            weights=self.weights.at(rows),
        )

    def _after(self, take: np.ndarray) -> "Task":
        totals, most_cost = self.totals(take), self.most_cost
        if most_cost is not None:
            most_cost -= int(self.exact_costs.whole[take].sum())
        return replace(
            self,
            demand=np.maximum(self.demand - totals, 0),
            capacity=self.capacity - totals,
            max_uses=self.max_uses - self.uses(take),
            most_cost=most_cost,
            most_sets=None if self.most_sets is None else self.most_sets - len(take),
            taken=np.concatenate([self.taken, self.sets[take]]),
        )

    def as_original(self) -> "Task":
        """Return the same task as one that was not narrowed, so that `whole` leads back to it."""
        return replace(self, sets=np.arange(self.n_sets), taken=NONE, folds=(), lost=0)

    def offset(self, narrowed: "Task") -> Fraction:
        """Return how much more an answer scores here than in a task that was narrowed from this."""
        if self.maximises:
            return narrowed.lost * self.weights.unit
        return self.exact_cost(narrowed.taken)

    def whole(self, selection: np.ndarray) -> np.ndarray:
        """Return a selection here as one of the original task."""
        chosen = np.concatenate([self.taken, self.sets[selection]])
        if not self.folds:
            return np.sort(chosen)
        unfolded = set(chosen.tolist())
        for taken, partner, others in reversed(self.folds):
            if not unfolded.isdisjoint(others):
                unfolded.remove(taken)
                unfolded.add(partner)
        return np.sort(np.fromiter(unfolded, np.intp))

    def own(self, selection: np.ndarray) -> np.ndarray:
        """Return what a selection of the original task has here, beyond what is taken."""
        size = int(self.sets.max(initial=-1)) + 1
        uses, taken = (np.bincount(x, minlength=size)[self.sets] for x in (selection, self.taken))
        return repeated(np.clip(uses - taken, 0, self.max_uses))


def repeated(uses: np.ndarray) -> np.ndarray:
    """Return the selection that uses each set so many times."""
    columns = np.flatnonzero(uses)
    return np.repeat(columns, uses[columns].astype(np.intp))
