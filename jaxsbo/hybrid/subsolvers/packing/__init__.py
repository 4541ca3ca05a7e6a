"""Looks for plain covers with no overlap, and walks from them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from jaxsbo.hybrid.runs import Run
from jaxsbo.hybrid.snapshot import Found, Snapshot
from jaxsbo.hybrid.subsolver import Turn
from jaxsbo.hybrid.subsolvers.flock import FlockSearch
from jaxsbo.hybrid.subsolvers.packing.search import DEEPEST, pack, repack
from jaxsbo.model.task import NONE
from jaxsbo.presolve.crossover import merged
from jaxsbo.presolve.greedy import complete, prune


@dataclass
class PackingState:
    credit: int = 0  # It is set when a packing covers all and gains, and falls when one does not.


class Packing(FlockSearch):
    """Makes a new packing, or packs the run's record anew in places."""

    name = "packing"

    def applies(self) -> bool:
        params, (m, n) = self.params.packing, self.task.matrix.shape
        has_costs = self.task.is_plain and len(np.unique(self.task.costs)) >= params.fewest_costs
        return has_costs and params.fewest_sets_per_element * m < n < params.most_bits / m

    def own_share(self, snapshot: Snapshot, run: Run) -> float:
        params, record = self.params.packing, run.record
        if run.progress.steps < params.first_step or len(record) >= DEEPEST:
            return 0.0
        if self.task.sizes[record].sum() >= params.most_overlap * self.task.n_elements:
            return 0.0
        # With a tight gap the walks do well.
        is_tight = snapshot.gap(run.progress.score) < self.params.flock.tight_gap
        owed = (0 if is_tight else -params.credit) - run.state(PackingState).credit
        if owed < 0:
            return params.share
        return params.doubtful_share / params.doubt ** min(owed, params.most_doubts)

    def step(self, turn: Turn) -> Iterator[Found]:
        assert turn.run
        task, params, run, rng = self.task, self.params.packing, turn.run, turn.rng()
        self.ready(turn)
        reduced, noise = turn.snapshot.duals.reduced, rng.random(task.n_sets)
        ranks = reduced + reduced.std() * noise, reduced / task.sizes * (0.5 + noise)
        order, work = np.argsort(ranks[rng.integers(2)]), params.work * self.step_work(run)
        cover, has_overlap = (
            run.record,
            task.sizes[run.record].sum() > params.tight * task.n_elements,
        )
        if has_overlap or rng.random() < params.fresh:
            cover = pack(task, order, NONE, work, turn.gives_up)[0]
        if is_whole := task.totals(cover).all():
            cover = repack(task, order, cover, work, rng, turn.gives_up)
        cover = prune(task, complete(task, cover))
        both, state = prune(task, merged(task, run.record, cover)), run.state(PackingState)
        has_gained = task.cost_of(both) < run.progress.score
        state.credit = params.credit if is_whole and has_gained else state.credit - 1
        yield from self.walk_from(
            both if has_gained else cover, self.params.rounding.walk_work, turn, rng
        )
