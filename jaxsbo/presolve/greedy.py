"""Completes a selection greedily, and prunes one, for any task and with no compiling.

Both work in rounds of whole-array operations. A round ranks some sets, and acts at once on all
those whose gain or loss no better-ranked one could change.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array

from jaxsbo.model.amounts import relative
from jaxsbo.model.rows import by_set, fitting_uses, useful_uses
from jaxsbo.model.task import Task, repeated

# Among so many sets, merits within this factor count as equal and rank at random. In a strict
# order, a chain of ever better sets would take a round for each.
MANY_SETS, ALIKE = 1000, 1.03
# A pass over all sets picks candidates with at most this many nonzeros: in all, for each row that
# is still open, or as a share of the task's, whichever is most.
FEWEST_NONZEROS, NONZEROS_PER_ROW, NONZERO_SHARE = 4000, 8, 0.02
NEARLY = 0.9  # A candidate stays one down to this share of the last one's merit.
# Work is counted in nonzeros. Past its limit, each open row takes its best sets at once, so that no
# shape of problem makes the first answer slow.
ROUND_WORK, LEAST_WORK, WORK_PER_NONZERO = 3000, 3_000_000, 6


def first_answer(task: Task, start: np.ndarray) -> np.ndarray | None:
    """Complete as much of `start` as the limits allow. Return None if capacities get in the way."""
    if task.is_answer(start) and not task.maximises:
        return prune(task, start)
    if len(start) and not task.is_plain and task.narrowed(take=start).is_impossible:
        start = complete(task, start[:0], task.uses(start) > 0)
    selection = complete(task, start)
    return prune(task, selection) if task.is_answer(selection) else None


def complete(task: Task, start: np.ndarray, favour: np.ndarray | float = 1.0) -> np.ndarray:
    """Add to `start` the sets with the most new weight for their cost, times `favour`.

    It ends once the loss is small enough, or when no set that helps fits the limits.
    """
    greedy = _Greedy(task, start, favour)
    while not greedy.is_done and len(candidates := greedy.candidates()):
        greedy.add_from(candidates)
    return repeated(greedy.uses)


class _Greedy:
    def __init__(self, task: Task, start: np.ndarray, favour: np.ndarray | float) -> None:
        self.task, self.rng, self.work = task, np.random.default_rng(0), 0.0
        self.uses, self.totals = task.uses(start), task.totals(start).astype(float)
        self.spent = 0 if task.most_cost is None else int(task.exact_costs.whole[start].sum())
        self.factors = favour / np.maximum(_burdens(task), 1e-300)
        weights = task.weights.whole
        self.worths = np.maximum(relative(weights, int(weights.max(initial=1))), 1e-20)
        self.matrix = task.matrix if task.amounts is None else task.amounts

    @property
    def is_done(self) -> bool:
        task = self.task
        is_full = task.most_sets is not None and self.uses.sum() >= task.most_sets
        return is_full or task.loss_of(self.totals) <= (0 if task.maximises else task.most_loss)

    @property
    def is_hurried(self) -> bool:
        return self.work > LEAST_WORK + WORK_PER_NONZERO * self.matrix.nnz

    def candidates(self) -> np.ndarray:
        """Return the sets of most merit."""
        task, nonzeros = self.task, self.matrix.nnz
        merits = self._merits(self.matrix, slice(None))
        sets, n_open = np.flatnonzero(merits), int((self.totals < task.demand).sum())
        room = max(FEWEST_NONZEROS, NONZEROS_PER_ROW * n_open, NONZERO_SHARE * nonzeros)
        count = 1 + int(room * task.n_sets / max(nonzeros, 1))
        self.work += 0.1 * (nonzeros + task.n_elements + task.n_sets)
        if len(sets) <= count or self.is_hurried:
            return sets
        return sets[np.argpartition(-merits[sets], count)[:count]]

    def add_from(self, sets: np.ndarray) -> None:
        """Add candidates in rounds, until those that are left have lost too much of their merit."""
        block = self.matrix[:, sets]
        merits = self._merits(block, sets)
        floor = NEARLY * merits.min()
        while not self.is_done and len(places := np.flatnonzero((merits >= floor) & (merits > 0))):
            self.work += ROUND_WORK + block.nnz + 0.1 * self.task.n_elements
            order = places[_ranking(merits[places], self.task.costs[sets[places]], self.rng)]
            sets, block = sets[order], block[:, order]
            self._add_round(sets, block, merits[order])
            merits = self._merits(block, sets)

    def _merits(self, block: csc_array, sets: np.ndarray | slice) -> np.ndarray:
        """The weight that one use of each set gains for its cost; 0 if it does not fit."""
        task, lack = self.task, np.maximum(self.task.demand - self.totals, 0)
        if task.is_coupled:  # An element counts only once it is finished.
            values = self.worths * (lack > 0) / np.maximum(lack, 1)
        else:
            values = (lack > 0) / (1 if task.amounts is None else np.maximum(task.demand, 1))
        if task.amounts is None:
            gains = block.T @ values
        else:
            useful = np.minimum(block.data, lack[block.indices])
            gains = by_set(np.add, block, useful * values[block.indices], 0)
        fits = self.uses[sets] < task.max_uses[sets]
        if task.has_capacity:
            fits &= fitting_uses(block, task.capacity - self.totals) >= 1
        if task.most_cost is not None:
            fits &= task.exact_costs.whole[sets] <= task.most_cost - self.spent
        return gains * self.factors[sets] * fits

    def _add_round(self, sets: np.ndarray, block: csc_array, merits: np.ndarray) -> None:
        task, lack, room = (
            self.task,
            self.task.demand - self.totals,
            self.task.capacity - self.totals,
        )
        times = self._times(sets, block, lack, room)
        turns = _turns(block, times)
        is_open, is_late = lack[turns.rows] > 0, turns.before >= lack[turns.rows]
        wins = turns.tally(is_open & is_late) == 0
        if self.is_hurried:
            wins = turns.tally(is_open & ~is_late) > 0
        elif task.is_coupled:  # What a set spends is missed by better ones elsewhere.
            wins &= merits * ALIKE >= merits[0]
        if task.has_capacity:
            wins &= turns.tally(turns.after > room[turns.rows]) == 0
        times = times * wins
        if task.most_sets is not None:
            times *= np.cumsum(times) <= task.most_sets - int(self.uses.sum())
        if task.most_cost is not None:
            costs = task.exact_costs.whole[sets]
            times *= np.cumsum(times * costs) <= task.most_cost - self.spent
            self.spent += int((times * costs).sum())
        self.uses[sets] += times
        self.totals += block @ times.astype(float)

    def _times(
        self, sets: np.ndarray, block: csc_array, lack: np.ndarray, room: np.ndarray
    ) -> np.ndarray:
        """How often a round adds each set: up to half of what its fullest open row still takes."""
        task = self.task
        if task.is_binary:
            return np.ones(len(sets), np.int64)
        fits = np.minimum(fitting_uses(block, room), (task.max_uses - self.uses)[sets])
        halves = fitting_uses(block, np.where(lack > 0, lack / 2, np.inf))
        times = np.minimum(np.minimum(fits, halves), useful_uses(block, lack))
        if task.most_sets is not None:
            times = np.minimum(times, task.most_sets - int(self.uses.sum()))
        if task.most_cost is not None:
            costs = np.maximum(task.exact_costs.whole[sets], 1).astype(object)
            times = np.minimum(times, (task.most_cost - self.spent) // costs)
        return np.maximum(times, 1).astype(np.int64)


def prune(task: Task, answer: np.ndarray) -> np.ndarray:
    """Drop the sets that an answer meets its goal as well without, the dearest first."""
    sets, uses = np.unique(answer, return_counts=True)
    block = (task.matrix if task.amounts is None else task.amounts)[:, sets]
    totals, rng = block @ uses.astype(float), np.random.default_rng(0)
    places, weights = np.arange(len(sets)), task.weights.whole
    while True:
        surplus = np.where(
            (totals >= task.demand) & (task.demand > 0), totals - task.demand, np.inf
        )
        room = 0 if task.maximises else max(task.most_loss - task.loss_of(totals), 0)
        if task.amounts is None and not room:  # the common case, in one product
            is_spare = ~(block.T @ (surplus < 1))
        else:
            losses = weights[block.indices] * (surplus[block.indices] < block.data)
            is_spare = by_set(np.add, block, losses, 0) <= room
        if not len(spare := np.flatnonzero(is_spare & (uses[places] > 0))):
            return np.repeat(sets, uses)
        costs = task.costs[sets[places[spare]]]
        order = spare[_ranking(costs, costs, rng)]
        places, block = places[order], block[:, order]
        times = np.clip(fitting_uses(block, surplus), 1, uses[places]).astype(np.int64)
        turns, losses = _turns(block, times), np.zeros(len(places), weights.dtype)
        breaks = turns.after > surplus[turns.rows]
        np.add.at(losses, turns.places[breaks], weights[turns.rows[breaks]])
        times *= (losses == 0) | (np.cumsum(losses) <= room)
        uses[places] -= times
        totals -= block @ times.astype(float)


class _Turns(NamedTuple):
    """For each nonzero of ranked sets: its row, its set's place in the ranking, and what the sets
    before it, and those with it, add up to in that row."""

    rows: np.ndarray
    places: np.ndarray
    before: np.ndarray
    after: np.ndarray
    n_sets: int

    def tally(self, marks: np.ndarray) -> np.ndarray:
        return np.bincount(self.places[marks], minlength=self.n_sets)


def _turns(block: csc_array, times: np.ndarray) -> _Turns:
    by_row = block.tocsr()
    lengths = np.diff(by_row.indptr)
    amounts = by_row.data.astype(np.int64) * times[by_row.indices]
    sums = np.concatenate([[0], np.cumsum(amounts)])
    after = sums[1:] - np.repeat(sums[by_row.indptr[:-1]], lengths)
    rows = np.repeat(np.arange(len(lengths)), lengths)
    return _Turns(rows, by_row.indices, after - amounts, after, len(times))


def _ranking(merits: np.ndarray, costs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Order by falling merit, and the cheaper of equals first."""
    if len(merits) <= MANY_SETS:
        return np.lexsort((rng.random(len(merits)), costs, -merits))
    classes = np.floor(np.log(merits + 1e-320) / np.log(ALIKE))
    return np.argsort(rng.random(len(merits)) - classes)


def _burdens(task: Task) -> np.ndarray:
    """How much of what is scarce each set uses."""
    costs = task.costs / max(task.costs.max(initial=0), 1e-300)
    if not task.maximises or task.most_sets is None:
        return costs
    if task.most_cost is None:
        return np.ones(task.n_sets)
    budget = max(task.most_cost, 1)
    whole = task.exact_costs.whole
    share = relative(np.minimum(whole, budget) if budget < whole.sum() else whole, budget)
    return share + 1 / max(task.most_sets, 1)
