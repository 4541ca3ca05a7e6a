"""Local search by whole swaps, for large sparse plain covers: a move costs the same at any size.

An episode starts from the run's record or from a rounding of the prices, and lasts while it beats
its own best. What it finds is merged into the record, region by region.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxsbo.bounds.ascent import is_tall
from jaxsbo.hybrid.params import draw
from jaxsbo.hybrid.rounding import round_again
from jaxsbo.hybrid.runs import Run
from jaxsbo.hybrid.snapshot import LARGE_COVER, Found, Snapshot
from jaxsbo.hybrid.subsolver import Context, Subsolver, Turn
from jaxsbo.presolve.greedy import complete, prune

if TYPE_CHECKING:
    from jaxsbo.hybrid.subsolvers.swaps.program import SwapProgram

WORK_PER_ELEMENT = 2  # The kernel counts the elements that it looks at.


@dataclass
class SwapEpisode:
    best: np.ndarray
    current: np.ndarray  # It need not be a cover.
    weights: np.ndarray
    counts_elements: bool
    jumps: int
    work: float = 0.0
    work_at_gain: float = 0.0


def _load(context: Context) -> "SwapProgram":
    from jaxsbo.hybrid.subsolvers.swaps.program import SwapProgram

    return SwapProgram(context.first.task, context.first.score, context.few_bind)


class Swaps(Subsolver):
    name = "swaps"

    def applies(self) -> bool:
        return self.context.is_large_and_sparse

    def loader(self) -> Callable[[Context], Any]:
        return _load

    def share(self, snapshot: Snapshot, run: Run) -> float:
        return 1.0

    def start(self, run: Run, turn: Turn, rng: np.random.Generator) -> np.ndarray | None:
        """Return the cover at which an episode begins, or None if that was given up."""
        return run.record

    def step(self, turn: Turn) -> Iterator[Found]:
        assert turn.run
        run, params, nonzeros = turn.run, self.params.swaps, self.task.matrix.nnz
        if run.progress.episode != self.name and not self._begin(run, turn):
            return
        episode, doubled = (
            run.state(SwapEpisode),
            params.first_work * 2.0 ** min(run.progress.steps, 60),
        )
        work = min(doubled, params.most_work, params.work_per_nonzero * nonzeros)
        calls = max(
            1, int(work / max(params.call_work_per_nonzero * nonzeros, params.least_call_work))
        )
        patience = min(params.patience_per_nonzero * nonzeros, params.most_patience)
        for key in turn.seed.generate_state(2 * calls).reshape(-1, 2):
            if turn.gives_up():
                return
            cover = self._swap(episode, turn.snapshot, work / calls, key)
            run.birds = [cover, *run.birds[: self.context.n_birds - 1]]
            idle = episode.work - episode.work_at_gain
            goes_on = idle < max(patience, params.earned * episode.work_at_gain)
            yield Found(cover, work=work / calls, goes_on=goes_on)

    def _begin(self, run: Run, turn: Turn) -> bool:
        params, rng = self.params.swaps, np.random.default_rng(turn.seed.spawn(1)[0])
        if (cover := self.start(run, turn, rng)) is not None:
            weight = round(draw(rng, params.base_weights))
            run.states[SwapEpisode.__name__] = SwapEpisode(
                best=cover,
                current=cover,
                weights=np.full(self.task.n_elements, weight, np.int32),
                counts_elements=rng.random() < 0.5,
                jumps=int(rng.choice(params.jumps)),
            )
        return cover is not None

    def _swap(
        self, episode: SwapEpisode, known: Snapshot, work: float, key: np.ndarray
    ) -> np.ndarray:
        """Go on with an episode, and return the best cover that it has."""
        task, program = self.task, self.context.program(_load)

        def is_closed(sets: np.ndarray) -> np.ndarray:
            return known.is_closed[known.components.of_set[sets]]

        # Components that are proved stay as they are, so that the work goes to the others.
        fixed = known.selection[is_closed(known.selection)]
        chosen, best = (
            np.sort(np.r_[x[~is_closed(x)], fixed]) for x in (episode.current, episode.best)
        )
        rules = episode.counts_elements, episode.jumps
        found = program(key, chosen, fixed, episode.weights, best, work / WORK_PER_ELEMENT, *rules)
        episode.current, episode.weights = found.chosen, found.weights
        if episode.weights.max() > program.heaviest // 2:
            episode.weights = episode.weights // 2 + 1
        best = best if found.best is None else prune(task, found.best)
        # Where the search stands a few elements are uncovered, but it may have gained elsewhere.
        mended = known.better_of(best, prune(task, complete(task, episode.current)))
        if task.cost_of(mended) < task.cost_of(best):
            best = episode.current = mended
        episode.work += work
        if task.cost_of(best) < task.cost_of(episode.best):
            episode.work_at_gain = episode.work
        episode.best = best
        return mended


class SwapsFromRounding(Swaps):
    """Rounding is worth more while its first cover is still near the record."""

    name = "swaps from rounding"

    def applies(self) -> bool:
        return super().applies() and not is_tall(self.task)

    def share(self, snapshot: Snapshot, run: Run) -> float:
        params = self.params.swaps
        return params.near_rounding_share if self._leads(run) else params.rounding_share

    def start(self, run: Run, turn: Turn, rng: np.random.Generator) -> np.ndarray | None:
        return round_again(self.context, turn, run.record, self._leads(run), rng)

    def _leads(self, run: Run) -> bool:
        is_near = self.context.first_rounding <= self.params.rounding.nearly * run.progress.score
        return is_near and len(run.record) >= LARGE_COVER
