"""Under `budget` or `max_sets`, looks for a cheaper answer that covers as much as the best."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace

import numpy as np
from scipy.sparse import diags_array

from jaxsbo.bounds.branching import Branching
from jaxsbo.bounds.highs import HighsSearch
from jaxsbo.bounds.reports import ExactSearch
from jaxsbo.bounds.workers import WorkerError
from jaxsbo.hybrid.snapshot import Found, Snapshot
from jaxsbo.hybrid.subsolver import Subsolver, Turn
from jaxsbo.model.amounts import relative
from jaxsbo.model.task import NONE, Task
from jaxsbo.presolve.greedy import prune
from jaxsbo.presolve.reductions import reduce


class CheaperTies(Subsolver):
    """Swaps single sets of each new best answer, and has a short exact try once that is proved."""

    name, follows_proof, may_fail = "cheaper ties", True, (WorkerError,)
    _tried: tuple[float, bool] | None = None

    def applies(self) -> bool:
        task = self.task
        return task.maximises and bool(task.costs.any())

    def is_due(self, snapshot: Snapshot) -> bool:
        is_worth_it = snapshot.is_proved or (self.task.is_binary and np.ptp(self.task.costs) > 0)
        return is_worth_it and self._tried != (snapshot.score, snapshot.is_proved)

    def step(self, turn: Turn) -> Iterator[Found]:
        task, answer = self.task, turn.snapshot.selection
        self._tried = turn.snapshot.score, turn.snapshot.is_proved
        while (
            task.is_binary
            and not turn.gives_up()
            and (swapped := _swapped(task, answer)) is not None
        ):
            yield Found(answer := swapped, work=task.matrix.nnz)
        if turn.snapshot.is_proved and task.cost_of(answer):
            yield from self._exactly(answer, turn)

    def _exactly(self, answer: np.ndarray, turn: Turn) -> Iterator[Found]:
        """Make the cost least, among the answers that lose no more weight."""
        params, own = self.params.proofs, self.task.as_original()
        if own.matrix.nnz > params.highs_nonzeros:
            return
        tied = replace(own.within(own.exact_score(answer)), maximises=False)
        left = reduce(tied.within(own.exact_cost(answer), is_strict=True))
        to_beat = own.exact_cost(answer) - tied.offset(left)
        if left.is_impossible or not left.n_elements:
            yield Found(None if left.is_impossible else prune(own, left.whole(NONE)))
            return
        search: ExactSearch
        if left.n_sets <= params.exact_sets:
            search = Branching(left, to_beat, params.exact_work)
        elif self.context.may_use_others and not self.context.options.iterations:
            search = HighsSearch(left, to_beat, params.highs_work)
        else:
            return
        with closing(search):
            for report in search.reports(turn.gives_up):
                if report.answer is not None:
                    yield Found(prune(own, left.whole(report.answer)))
        yield Found(work=search.work)


def _swapped(task: Task, answer: np.ndarray) -> np.ndarray | None:
    """Return the answer with the swap that saves most and loses no weight, if there is one."""
    if not len(answer):
        return None
    spare = task.totals(answer) - task.demand
    weights = relative(task.weights.whole, int(task.weights.whole.max()))
    at_risk = diags_array(weights * (spare == 0)) @ task.entries[:, answer]
    gains = task.entries.T @ (weights * (spare == -1))
    # A set that shares nothing at risk with the one that it replaces must make up for it alone.
    shared = (task.entries.T @ at_risk).tocoo()
    losses, order = at_risk.sum(axis=0), np.argsort(-gains, kind="stable")
    reaching = np.searchsorted(-gains[order], -losses * (1 - 1e-9), side="right")
    costs = np.where(task.uses(answer) > 0, np.inf, task.costs)
    cheapest = _running_argmin(costs[order])[np.maximum(reaching - 1, 0)]
    new = np.concatenate([shared.row, order[cheapest]])
    places = np.concatenate([shared.col, np.arange(len(answer))])
    kept = np.concatenate([shared.data, np.zeros(len(answer))])
    savings = (task.costs[answer[places]] - costs[new]).clip(0)
    savings *= gains[new] + kept >= losses[places] * (1 - 1e-9)
    for move in np.argsort(-savings)[: min(np.count_nonzero(savings), len(answer))].tolist():
        swapped = np.sort(np.append(np.delete(answer, places[move]), new[move]))
        if task.is_answer(swapped) and task.compare(swapped, answer) < 0:
            return prune(task, swapped)
    return None


def _running_argmin(values: np.ndarray) -> np.ndarray:
    is_least = values <= np.minimum.accumulate(values)
    return np.maximum.accumulate(np.arange(len(values)) * is_least)
