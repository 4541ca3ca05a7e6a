"""Makes answers out of the linear program's prices or its fractional selection."""

from collections.abc import Iterator

import numpy as np

from jaxsbo.bounds.ascent import is_tall
from jaxsbo.hybrid.rounding import QUICK, random_schedule, round_again, round_prices
from jaxsbo.hybrid.runs import Run
from jaxsbo.hybrid.snapshot import Found, Snapshot
from jaxsbo.hybrid.subsolver import Subsolver, Turn
from jaxsbo.hybrid.subsolvers.flock import FlockSearch
from jaxsbo.model.task import NONE, repeated
from jaxsbo.presolve.crossover import merged
from jaxsbo.presolve.greedy import complete, prune

WORK_PER_NONZERO = 100  # of one rounding on the host, roughly


class Rounding(FlockSearch):
    """Rounds the prices of a plain cover. In a run, one walk then starts from the new cover."""

    name = "rounding"
    _has_waited = False

    def applies(self) -> bool:
        """Where elements far outnumber sets, a rounding takes longer than a search."""
        return super().applies() and not is_tall(self.task)

    def is_due(self, snapshot: Snapshot) -> bool:
        """Round once at first, and again while the runs wait, in turns with any host walk."""
        if not self.n_due_steps or not self.context.is_compiling:
            return not self.n_due_steps
        if self.task.n_elements > self.params.host_walk.most_elements:
            return True
        self._has_waited = not self._has_waited
        return self._has_waited and snapshot.gap(snapshot.score) <= self.params.flock.tight_gap

    def own_share(self, snapshot: Snapshot, run: Run) -> float:
        if (
            self.context.is_large_and_sparse
            or run.progress.steps < self.params.rounding.trial_steps
        ):
            return 0.0
        params = self.params.rounding
        return params.leading_share if self.flock(run).rounding_leads else params.share

    def step(self, turn: Turn) -> Iterator[Found]:
        yield from self._due_step(turn) if turn.run is None else self._step_in_run(turn)

    def _due_step(self, turn: Turn) -> Iterator[Found]:
        snapshot, rng, schedule = turn.snapshot, turn.rng(), QUICK
        if self.n_due_steps:
            schedule = random_schedule(
                snapshot.gap(snapshot.score), self.params.rounding.effort, rng
            )
        cover = round_prices(snapshot, NONE, schedule, rng, turn.gives_up)
        if cover is not None and not self.n_due_steps:
            self.context.first_rounding = self.task.cost_of(cover)
        yield Found(cover, work=WORK_PER_NONZERO * self.task.matrix.nnz)

    def _step_in_run(self, turn: Turn) -> Iterator[Found]:
        params, rng, flock = self.params.rounding, turn.rng(), self.ready(turn)
        cover = round_again(self.context, turn, flock.best, flock.rounding_leads, rng)
        if cover is None:
            return
        if flock.rounding_leads and len(flock.best):
            cover = prune(self.task, merged(self.task, flock.best, cover))
        share = params.leading_walk_work if flock.rounding_leads else params.walk_work
        yield from self.walk_from(cover, share, turn, rng)


class GreedyRounding(Subsolver):
    """Keeps the whole uses of the fractional selection, and lets its fractions lead the greedy."""

    name = "greedy rounding"

    def applies(self) -> bool:
        return not self.task.is_plain

    def is_due(self, snapshot: Snapshot) -> bool:
        return not self.n_due_steps and snapshot.values is not None

    def step(self, turn: Turn) -> Iterator[Found]:
        task, values = self.task, turn.snapshot.values
        assert values is not None
        whole = np.zeros(task.n_sets) if task.is_binary else np.floor(values)
        if task.narrowed(take=repeated(whole)).is_impossible:
            whole[:] = 0
        selection = complete(
            task, repeated(whole), values - whole + self.params.prices.favour_floor
        )
        yield Found(prune(task, selection), work=WORK_PER_NONZERO * task.matrix.nnz)
