"""Gives HiGHS small parts of a problem with amounts, uses or capacities, to find better answers."""

import math
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from jaxsbo.bounds.fixing import below
from jaxsbo.bounds.highs import FINDING_OPTIONS, PROVING_OPTIONS, HighsSearch
from jaxsbo.bounds.workers import WorkerError
from jaxsbo.hybrid.cores import cheapest_sets, with_enough
from jaxsbo.hybrid.runs import Run
from jaxsbo.hybrid.snapshot import Found, Snapshot
from jaxsbo.hybrid.subsolver import WORK_PER_SECOND, Subsolver, Turn
from jaxsbo.model.task import NONE, Task, repeated
from jaxsbo.presolve.greedy import prune
from jaxsbo.presolve.reductions import reduce

LOOK_WORK = 100  # HiGHS takes about as long over a unit of its work as a kernel over so many.


class Neighbourhood(Subsolver):
    may_fail = (WorkerError,)
    options: ClassVar[dict[str, Any]]

    def applies(self) -> bool:
        return self.context.is_general and self.context.may_use_others

    def search(self, narrowed: Task, turn: Turn, work: float, seconds: float) -> Iterator[Found]:
        """Yield the better answers of a narrowed task. The last find `goes_on` if none is left."""
        task, snapshot, begun = self.task, turn.snapshot, time.perf_counter()
        own = task.as_original()
        best = None if snapshot.answer is None else task.exact_score(snapshot.answer)
        left = reduce(
            narrowed
            if best is None or not task.is_coupled
            else narrowed.within(best - own.offset(narrowed), True)
        )
        is_exhausted, spent = True, 0.0
        if not left.is_impossible and not left.n_elements:
            yield Found(prune(task, left.whole(NONE)))
        elif not left.is_impossible:
            end = begun + (seconds if self.context.is_timed else math.inf)
            to_beat = None if best is None else best - own.offset(left)
            with closing(HighsSearch(left, to_beat, work, self.options)) as search:
                for report in search.reports(lambda: turn.gives_up() or time.perf_counter() > end):
                    is_exhausted = report.bound == math.inf
                    if report.answer is not None:
                        yield Found(prune(task, left.whole(report.answer)))
                is_exhausted, spent = is_exhausted and search.is_done, LOOK_WORK * search.work
        if self.context.is_timed:
            spent = (time.perf_counter() - begun) * WORK_PER_SECOND
        yield Found(work=spent + task.matrix.nnz, goes_on=is_exhausted)


@dataclass
class CoreLadder:
    rung: int = 0


class HighsCores(Neighbourhood):
    """Solves ever wider cores of least reduced cost, with the best answer's sets."""

    name, options = "highs cores", FINDING_OPTIONS

    def share(self, snapshot: Snapshot, run: Run) -> float:
        is_narrow = self._count(run) * self.params.neighbourhoods.growth < self.task.n_sets
        return self.params.neighbourhoods.core_share * (run.index == 0 and is_narrow)

    def step(self, turn: Turn) -> Iterator[Found]:
        assert turn.run
        params, snapshot = self.params.neighbourhoods, turn.snapshot
        sets = np.union1d(cheapest_sets(snapshot, self._count(turn.run)), snapshot.selection)
        is_kept = np.isin(np.arange(self.task.n_sets), with_enough(snapshot, sets))
        turn.run.state(CoreLadder).rung += 1
        core, seconds = (
            self.task.as_original().narrowed(is_kept),
            params.core_time_share * turn.seconds_left,
        )
        for found in self.search(core, turn, params.core_work, seconds):
            yield found._replace(goes_on=False)

    def _count(self, run: Run) -> int:
        params, demands = self.params.neighbourhoods, np.count_nonzero(self.task.demand)
        return int(params.first_width * params.growth ** run.state(CoreLadder).rung * demands)


@dataclass
class Region:
    share: float


class HighsRegions(Neighbourhood):
    """Frees the best answer's sets in one region, and keeps its others."""

    name, options = "highs regions", PROVING_OPTIONS

    def share(self, snapshot: Snapshot, run: Run) -> float:
        return self.params.neighbourhoods.region_share * (snapshot.answer is not None)

    def step(self, turn: Turn) -> Iterator[Found]:
        assert turn.run
        task, params, snapshot, rng = (
            self.task,
            self.params.neighbourhoods,
            turn.snapshot,
            turn.rng(),
        )
        region, uses = (
            turn.run.state(Region, lambda: Region(params.first_region)),
            task.uses(snapshot.selection),
        )
        uses[_region(snapshot, region.share, rng)] = 0
        own = task.as_original()
        room = below(task, snapshot.score) - snapshot.duals.bound
        is_open = snapshot.duals.reduced[: task.n_sets] <= room
        near = replace(own, max_uses=np.where(is_open, own.max_uses, uses)).narrowed(
            take=repeated(uses)
        )
        for found in self.search(near, turn, params.region_work, params.region_seconds):
            yield found._replace(goes_on=False)
        region.share = min(region.share * params.adaptation ** (1 if found.goes_on else -1), 1.0)


def _region(snapshot: Snapshot, share: float, rng: np.random.Generator) -> np.ndarray:
    """Return a share of the answer's sets, which promising sets link to one of them."""
    task, chosen = snapshot.task, np.unique(snapshot.selection)
    links = task.matrix[:, cheapest_sets(snapshot, 5 * len(chosen) + task.n_elements)].astype(float)
    held = task.matrix[:, chosen].astype(float)
    is_freed = np.zeros(len(chosen), bool)
    wanted = min(max(round(share * len(chosen)), 2), len(chosen))
    while is_freed.sum() < wanted:
        nearness = held.T @ (links @ (links.T @ (held @ is_freed))) / task.sizes[chosen]
        scores = np.where(is_freed, -1, (nearness + 1e-9) * rng.random(len(chosen)))
        count = min(1 + is_freed.sum() // 2, wanted - is_freed.sum())
        is_freed[np.argsort(-scores)[:count]] = True
    return chosen[is_freed]
