"""Works out a part's duals, once, before any search that reads them."""

from collections.abc import Iterator

import numpy as np

from jaxsbo.bounds import ascent, primal_dual
from jaxsbo.bounds.highs import solve_linear
from jaxsbo.bounds.workers import WorkerError
from jaxsbo.hybrid.snapshot import Found, Snapshot
from jaxsbo.hybrid.subsolver import Context, Subsolver, Turn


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
            if turn.gives_up() or self.context.has_prices:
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
        work = params.general_work if _highs_can_price(self.context) else params.work
        rounds = int(np.clip(work / self.task.matrix.nnz, *params.rounds))
        gives_up = turn.within(params.time_share * turn.seconds_left)
        for point, duals in primal_dual.converge(model, rounds, params.tolerance):
            work = primal_dual.STEPS * 2 * model.rows.nnz
            yield Found(duals=duals, values=point.values[: self.task.n_sets], work=work)
            if gives_up():
                break
        self.context.has_prices = primal_dual.is_converged(model, point, duals, params.tolerance)


class HighsPrices(Subsolver):
    """Has HiGHS solve the linear program, if the primal-dual steps have not converged."""

    name, may_fail = "highs prices", (WorkerError,)

    def applies(self) -> bool:
        return _highs_can_price(self.context)

    def is_due(self, snapshot: Snapshot) -> bool:
        return not self.n_due_steps and not self.context.has_prices

    def step(self, turn: Turn) -> Iterator[Found]:
        model, gives_up = (
            turn.snapshot.model,
            turn.within(self.params.prices.time_share * turn.seconds_left),
        )
        if solved := solve_linear(model, gives_up):
            duals, values = model.duals(solved.prices), solved.values[: self.task.n_sets]
            yield Found(duals=duals, values=values, work=self.task.n_elements * model.rows.nnz)


def _highs_can_price(context: Context) -> bool:
    task, is_allowed = context.first.task, context.may_use_others and not context.options.iterations
    is_small = task.n_elements * task.matrix.nnz <= context.params.prices.most_highs_work
    return context.is_general and is_allowed and is_small
