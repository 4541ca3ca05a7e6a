"""Works out a part's duals, once, before any search that reads them."""

import time
from collections.abc import Iterator

import numpy as np

from jaxsbo.bounds import ascent, primal_dual
from jaxsbo.hybrid.snapshot import Found, Snapshot
from jaxsbo.hybrid.subsolver import Subsolver, Turn


class Ascent(Subsolver):
    """Prices a plain cover, whose steps can skip most sets."""

    name = "ascent"

    def applies(self) -> bool:
        return self.task.is_plain

    def is_due(self, snapshot: Snapshot) -> bool:
        return not self.n_due_steps

    def step(self, turn: Turn) -> Iterator[Found]:
        for duals in ascent.ascent(self.task):
            yield Found(duals=duals, work=ascent.STEPS * 2 * ascent.seen_nonzeros(self.task))
            if turn.gives_up() or self.context.has_gpu_prices:
                return


class PrimalDual(Subsolver):
    """Prices any other part, and finds a fractional selection for it."""

    name = "primal-dual"

    def applies(self) -> bool:
        return not self.task.is_plain

    def is_due(self, snapshot: Snapshot) -> bool:
        return not self.n_due_steps

    def step(self, turn: Turn) -> Iterator[Found]:
        model, params = turn.snapshot.model, self.params.prices
        rounds = int(np.clip(params.work / self.task.matrix.nnz, *params.rounds))
        end = time.perf_counter() + params.time_share * turn.seconds_left
        for point, duals in primal_dual.converge(model, rounds, params.tolerance):
            work = primal_dual.STEPS * 2 * model.rows.nnz
            yield Found(duals=duals, values=point.values[: self.task.n_sets], work=work)
            if turn.gives_up() or time.perf_counter() > end:
                return
