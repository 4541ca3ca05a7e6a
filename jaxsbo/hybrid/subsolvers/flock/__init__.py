"""The searches of a plain cover in which SBOA's birds, or one of them, walk on a core.

- A *dive* is many generations with short walks that start from the dual prices. It suits problems
  whose bound is tight, such as those of railways and airlines.
- In a *tabu* search the walks are long and the weights all but level. It suits dense problems,
  where the prices say little.
- A *single walk* goes on unbroken from step to step. It suits large, sparse problems.

They share a run's flock, so each step is an episode of its own.
"""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxsbo.hybrid.cores import promising_sets
from jaxsbo.hybrid.params import draw
from jaxsbo.hybrid.runs import Run
from jaxsbo.hybrid.snapshot import LARGE_COVER, Found, Snapshot
from jaxsbo.hybrid.subsolver import Context, Subsolver, Turn
from jaxsbo.hybrid.subsolvers.flock.state import FlockState, Plan
from jaxsbo.model.task import NONE
from jaxsbo.presolve.greedy import prune

if TYPE_CHECKING:
    from jaxsbo.hybrid.subsolvers.flock.program import FlockProgram

FIRST_SHARE = 1 / 16  # of the most work, at most, for a run's first step


def _load(context: Context) -> "FlockProgram":
    from jaxsbo.hybrid.subsolvers.flock.program import FlockProgram

    return FlockProgram(context.first.task, context.first.score, context.options)


class FlockSearch(Subsolver):
    """What the subsolvers that move the flock have in common."""

    def applies(self) -> bool:
        return self.task.is_plain

    def loader(self) -> Callable[[Context], Any]:
        return _load

    def share(self, snapshot: Snapshot, run: Run) -> float:
        """Where swaps apply, the flock is better with costs than without, and with small covers."""
        share, params = self.own_share(snapshot, run), self.params.flock
        if not self.context.is_large_and_sparse:
            return share
        share *= params.sparse_share if np.ptp(self.task.costs) else params.sparse_unicost_share
        return share * min(1, params.sparse_sets / len(run.record))

    def own_share(self, snapshot: Snapshot, run: Run) -> float:
        raise NotImplementedError

    def flock(self, run: Run) -> FlockState:
        def first() -> FlockState:
            best = run.record if self.context.has_start else NONE
            birds = [best] * self.context.n_birds
            weights = np.ones(self.task.n_elements, np.int32)
            return FlockState(best, birds, best, weights, run.progress.score)

        return run.state(FlockState, first)

    def ready(self, turn: Turn) -> FlockState:
        """Return the run's flock, begun anew if it is stale or another search has overtaken it."""
        assert turn.run
        run, flock = turn.run, self.flock(turn.run)
        is_too_large = len(flock.held(run.record)) > self.context.program(_load).most_sets
        if self.context.is_large_and_sparse:
            if is_too_large or not len(flock.best) or run.progress.score < flock.record_score:
                flock.start_at(run.record, run.progress.work)
        elif is_too_large or self._is_stale(flock, run, turn.snapshot):
            flock.start_at(NONE, run.progress.work)
        return flock

    def step_work(self, run: Run) -> float:
        """Return little work at first, and then enough to pay for laying out a new core."""
        params = self.params.flock
        usual = min(params.usual_work, params.work_per_nonzero * self.task.matrix.nnz)
        most = max(usual, min(params.work_per_element * self.task.n_elements, params.longest_work))
        return min(
            most, min(params.first_work, FIRST_SHARE * most) * 2.0 ** min(run.progress.steps, 60)
        )

    def dive_plan(self, turn: Turn, rng: np.random.Generator) -> Plan:
        task, params, plan = self.task, self.params.flock, self.even_plan(turn, rng)
        prices = turn.snapshot.duals.prices / max(turn.snapshot.duals.prices.mean(), 1e-300)
        one_pass = task.n_elements * task.matrix.nnz / task.n_sets
        return self._in_generations(plan, one_pass * draw(rng, params.dive_passes))._replace(
            weights=np.floor(params.base_weight * prices) + 1,
            rises=np.floor(params.price_rise * prices) + 1,
            noise=draw(rng, params.dive_noise),
        )

    def tabu_plan(self, turn: Turn, rng: np.random.Generator) -> Plan:
        params = self.params.flock
        plan = self._in_generations(
            self.even_plan(turn, rng, params.tabu_core_factor), params.tabu_work
        )
        return plan._replace(
            weights=params.base_weight * plan.weights, makes_room=True, scans_all=True
        )

    def even_plan(self, turn: Turn, rng: np.random.Generator, wider: int = 1) -> Plan:
        """Return the plan of one walk with even weights, which takes a whole step's work."""
        assert turn.run
        sets = promising_sets(turn.snapshot, turn.run.progress.score, self.params.flock, rng, wider)
        even = np.ones(self.task.n_elements)
        return Plan(sets, 0, even, even, self.step_work(turn.run), rng.random() < 0.5, NONE)

    def walk_from(
        self, cover: np.ndarray, share: float, turn: Turn, rng: np.random.Generator
    ) -> Iterator[Found]:
        """Walk from a new cover as a bird would, for a share of a step's work."""
        assert turn.run
        is_wide = turn.snapshot.gap(turn.run.progress.score) >= self.params.flock.wide_gap
        plan = (self.tabu_plan if is_wide else self.dive_plan)(turn, rng)
        work = share * self.step_work(turn.run)
        return self.fly(turn, plan._replace(generations=0, walk_work=work, start=cover))

    def fly(self, turn: Turn, plan: Plan, continues: bool = False) -> Iterator[Found]:
        """Take the step. If the single walk `continues`, it is left where this one ends."""
        assert turn.run
        task, run, flock, program = (
            self.task,
            turn.run,
            self.flock(turn.run),
            self.context.program(_load),
        )
        if turn.gives_up():
            return
        landed, work = (
            program(flock, run.record, plan, turn.seed.generate_state(2)),
            self.step_work(run),
        )
        best = prune(task, landed.best) if len(landed.best) else run.record
        has_gained = not len(flock.best) or task.cost_of(best) < task.cost_of(flock.best)
        flock.best, flock.birds, run.birds = best, landed.birds, landed.birds
        if has_gained:
            flock.work_at_gain = run.progress.work + work
        if continues:
            flock.current, flock.weights = landed.last, landed.weights
        elif has_gained:
            flock.current = best
        if flock.weights.max() > program.heaviest // 2:
            flock.weights = flock.weights // 2 + 1
        yield Found(best, work=work)
        flock.record_score = run.progress.score
        if run.progress.steps + 1 == self.params.rounding.trial_steps:
            is_near = (
                self.context.first_rounding <= self.params.rounding.nearly * run.progress.score
            )
            is_large = len(run.record) >= LARGE_COVER and not self.context.is_large_and_sparse
            flock.rounding_leads = is_near and is_large

    def mix_share(self, snapshot: Snapshot, run: Run, kind: str) -> float:
        """A generation would undo too much of a cover so large that rounding leads."""
        if self.flock(run).rounding_leads:
            return float(kind == "single")
        gap = snapshot.gap(run.progress.score)
        return getattr(next(mix for mix in self.params.flock.mixes if gap < mix.gap), kind)

    def _in_generations(self, plan: Plan, walk_work: float) -> Plan:
        """Divide a plan's work among the birds, in walks of about this much."""
        work = plan.walk_work / self.context.n_birds
        generations = max(1, round(work / walk_work))
        return plan._replace(generations=generations, walk_work=work / generations)

    def _is_stale(self, flock: FlockState, run: Run, snapshot: Snapshot) -> bool:
        """Tell whether a new flock is more likely to gain than this one."""
        params = self.params.flock
        least = params.stale_work[snapshot.gap(run.progress.score) >= params.tight_gap]
        if flock.rounding_leads:
            least = max(least, params.stale_roundings * self.step_work(run))
        earned = params.stale_earned * (flock.work_at_gain - flock.work_at_start)
        patience = max(least, earned, params.stale_growth * flock.work_at_start)
        return run.progress.work - flock.work_at_gain > patience


class Dive(FlockSearch):
    name = "dive"

    def own_share(self, snapshot: Snapshot, run: Run) -> float:
        return self.mix_share(snapshot, run, "dive")

    def step(self, turn: Turn) -> Iterator[Found]:
        self.ready(turn)
        return self.fly(turn, self.dive_plan(turn, turn.rng()))


class Tabu(FlockSearch):
    name = "tabu"

    def own_share(self, snapshot: Snapshot, run: Run) -> float:
        return self.mix_share(snapshot, run, "tabu")

    def step(self, turn: Turn) -> Iterator[Found]:
        self.ready(turn)
        return self.fly(turn, self.tabu_plan(turn, turn.rng()))


class SingleWalk(FlockSearch):
    name = "single walk"

    def own_share(self, snapshot: Snapshot, run: Run) -> float:
        return self.mix_share(snapshot, run, "single")

    def step(self, turn: Turn) -> Iterator[Found]:
        flock, plan = self.ready(turn), self.even_plan(turn, turn.rng())
        return self.fly(turn, plan._replace(start=flock.current, weights=flock.weights), True)
