"""Searches ever wider cores of a partition exhaustively, as far as the reduced costs leave room.

It suits answers of a few large sets, such as vehicle routes. Few such sets fit together, so the
linear program says little, and a local search seldom meets a partition.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jaxsbo.hybrid.runs import Run
from jaxsbo.hybrid.snapshot import Found, Snapshot
from jaxsbo.hybrid.subsolver import Subsolver, Turn
from jaxsbo.hybrid.subsolvers.packing.search import Ceiling, pack
from jaxsbo.model.task import NONE


@dataclass
class ExactCoverState:
    n_sets: int  # of the next core, or 0 once no further one is worth a search
    work: float


class ExactCover(Subsolver):
    name = "exact cover"

    def applies(self) -> bool:
        task = self.task
        is_simple = task.is_binary and not task.is_coupled and task.demand.max() == 1
        fits = task.n_elements * task.n_sets < self.params.packing.most_bits
        return self.context.is_general and self.context.is_mostly_exact and is_simple and fits

    def share(self, snapshot: Snapshot, run: Run) -> float:
        params = self.params.exact_cover
        is_shallow = snapshot.values is not None and snapshot.values.sum() <= params.most_chosen
        return params.share * (is_shallow and run.index == 0 and self._state(run).n_sets > 0)

    def step(self, turn: Turn) -> Iterator[Found]:
        assert turn.run
        task, params, snapshot = self.task, self.params.exact_cover, turn.snapshot
        state, extras = self._state(turn.run), np.maximum(snapshot.duals.reduced, 0)
        core = np.argsort(extras, kind="stable")[: state.n_sets]
        ceiling = Ceiling(extras, snapshot.score - snapshot.duals.bound)
        sets, left = pack(task, core, NONE, state.work, turn.gives_up, ceiling)
        work, is_finished = state.work - left, left >= 0
        if is_finished:
            is_last = len(core) == task.n_sets or extras[core[-1]] >= ceiling.room
            state.n_sets = 0 if is_last else int(params.growth * state.n_sets) + 1
        elif state.work >= params.most_work:
            state.n_sets = 0
        state.work = float(np.clip(params.more_work * work, params.least_work, params.most_work))
        yield Found(sets if task.is_answer(sets) else None, work=work)

    def _state(self, run: Run) -> ExactCoverState:
        params = self.params.exact_cover
        first = params.first_width * self.task.n_elements
        return run.state(ExactCoverState, lambda: ExactCoverState(first, params.least_work))
