"""Gives HiGHS small parts of a problem with amounts, uses or capacities, to find better answers."""

import math
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from jaxsbo.bounds.fixing import is_open
from jaxsbo.bounds.highs import FINDING_OPTIONS, PROVING_OPTIONS, HighsSearch
from jaxsbo.bounds.workers import WorkerError
from jaxsbo.hybrid.cores import LEAST_USE, cheapest_sets, with_enough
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
        own, gives_up = (
            task.as_original(),
            turn.within(seconds if self.context.is_timed else math.inf),
        )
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
            to_beat = None if best is None else best - own.offset(left)
            with closing(HighsSearch(left, to_beat, work, self.options)) as search:
                for report in search.reports(gives_up):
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
class Sizes:
    """The share of the best answer's sets that each kind of neighbourhood frees."""

    region: float
    agreement: float


class NearBest(Neighbourhood):
    """Keeps a part of the best answer. It frees more after HiGHS has finished, and else less."""

    size: ClassVar[str]
    largest: ClassVar[float]

    def near(self, turn: Turn, share: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the uses that are kept, and a mark for each set that may be used more."""
        raise NotImplementedError

    def step(self, turn: Turn) -> Iterator[Found]:
        assert turn.run
        params, own = self.params.neighbourhoods, self.task.as_original()
        sizes = turn.run.state(Sizes, lambda: Sizes(params.first_region, params.first_region))
        kept, is_free = self.near(turn, share := getattr(sizes, self.size))
        near = replace(own, max_uses=np.where(is_free, own.max_uses, kept)).narrowed(
            take=repeated(kept)
        )
        for found in self.search(near, turn, params.region_work, params.region_seconds):
            yield found._replace(goes_on=False)
        share *= params.adaptation ** (1 if found.goes_on else -1)
        setattr(sizes, self.size, min(share, self.largest))


class HighsRegions(NearBest):
    """Frees the best answer's sets in one region."""

    name, options, size = "highs regions", PROVING_OPTIONS, "region"
    largest = 1.0

    def share(self, snapshot: Snapshot, run: Run) -> float:
        return self.params.neighbourhoods.region_share * (snapshot.answer is not None)

    def near(self, turn: Turn, share: float) -> tuple[np.ndarray, np.ndarray]:
        snapshot, uses = turn.snapshot, self.task.uses(turn.snapshot.selection)
        uses[_region(snapshot, share, turn.rng())] = 0
        return uses, is_open(self.task, snapshot.duals, snapshot.score)


class HighsAgreement(NearBest):
    """Keeps most uses on which the best answer and the linear program agree, as RINS does."""

    name, options, size = "highs agreement", FINDING_OPTIONS, "agreement"
    largest = 1000.0  # Past 1 all sets are freed, and ever more join them.

    def share(self, snapshot: Snapshot, run: Run) -> float:
        has_both = snapshot.answer is not None and snapshot.values is not None
        return self.params.neighbourhoods.agreement_share * has_both

    def near(self, turn: Turn, share: float) -> tuple[np.ndarray, np.ndarray]:
        snapshot, rng, uses = turn.snapshot, turn.rng(), self.task.uses(turn.snapshot.selection)
        assert snapshot.values is not None
        # A small share keeps some uses of the answer alone, and a large one frees agreed ones.
        doubts = (
            1 - np.minimum(snapshot.values / np.maximum(uses, 1), 1) + rng.random(len(uses)) / 2
        )
        chosen = np.flatnonzero(uses)
        freed = chosen[np.argsort(-doubts[chosen])[: max(round(share * len(chosen)), 2)]]
        is_free = (uses > 0) | (snapshot.values > LEAST_USE)
        count = int(self.params.neighbourhoods.agreement_width * share * len(chosen))
        is_free[rng.permutation(cheapest_sets(snapshot, is_free.sum() + 2 * count))[:count]] = True
        uses[freed] = np.minimum(uses[freed] - 1, np.floor(snapshot.values[freed]))
        return uses, is_free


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
