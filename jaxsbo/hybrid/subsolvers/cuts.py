"""Raises the bound of a plain cover above the linear program's, by pricing cuts like any row."""

from collections.abc import Iterator

import numpy as np

from jaxsbo.bounds import primal_dual
from jaxsbo.bounds.cliques import with_cliques
from jaxsbo.bounds.relaxation import relax
from jaxsbo.hybrid.snapshot import Found, Snapshot
from jaxsbo.hybrid.subsolver import Subsolver, Turn
from jaxsbo.presolve.components import Components


class CliqueCuts(Subsolver):
    """Takes its one step while the runs' program compiles."""

    name = "clique cuts"

    def applies(self) -> bool:
        params, pairs = self.params.cuts, np.diff(self.task.by_element.indptr) == 2
        is_small = self.task.matrix.nnz * params.fewest_rounds <= params.price_work
        return self.task.is_plain and is_small and pairs.mean() >= params.least_pairs

    def is_due(self, snapshot: Snapshot) -> bool:
        return not self.n_due_steps and self.context.has_begun_compiling

    def step(self, turn: Turn) -> Iterator[Found]:
        params, components = self.params.cuts, turn.snapshot.components
        gives_up = turn.within(params.time_share * turn.seconds_left)
        if not (task := with_cliques(self.task, params.clique_work, gives_up)):
            return
        model, own = relax(task), Components(task)
        # Cuts join no components, but those may be numbered in another order.
        order = own.of_set[components.set_order[0][components.set_order[1][:-1]]]
        rounds = int(min(params.price_work / task.matrix.nnz, self.params.prices.rounds[1]))
        for _, duals in primal_dual.converge(model, rounds, self.params.prices.tolerance):
            work = primal_dual.STEPS * 2 * task.matrix.nnz
            yield Found(bounds=model.bounds(duals, own)[order], work=work)
            if gives_up():
                return
