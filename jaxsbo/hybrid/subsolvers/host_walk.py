"""The walk in NumPy, on a small dense core, for the time before anything is compiled.

It follows the rules of a walk that looks at all sets, at about a tenth of a kernel's speed. Its
products avoid BLAS's matrix routines, whose threads would take the core that compiles.
"""

from collections.abc import Callable, Iterator

import numpy as np

from jaxsbo.hybrid.cores import promising_sets
from jaxsbo.hybrid.snapshot import Found, Snapshot
from jaxsbo.hybrid.subsolver import Subsolver, Turn
from jaxsbo.model.task import Task
from jaxsbo.presolve.greedy import prune

TABU = 1e-6  # times the gain of a set that was just dropped
STEP_WORK = 10_000  # Python takes as long over a step as a kernel over this much work.


class HostWalk(Subsolver):
    """Takes a few walks at first, and more while the runs wait for their program."""

    name, spares_compiling = "host walk", True

    def applies(self) -> bool:
        is_small = self.task.n_elements <= self.params.host_walk.most_elements
        return self.task.is_plain and is_small and self.context.searches_on_host

    def is_due(self, snapshot: Snapshot) -> bool:
        return self.n_due_steps < self.params.host_walk.first_walks or self.context.is_compiling

    def step(self, turn: Turn) -> Iterator[Found]:
        snapshot, params, rng = turn.snapshot, self.params.host_walk, turn.rng()
        core = promising_sets(snapshot, snapshot.score, self.params.flock, rng)[: params.most_sets]

        def gives_up() -> bool:
            return turn.gives_up() or not self.is_due(snapshot)

        cover = walk(self.task, core, snapshot.selection, params.steps, rng, gives_up)
        yield Found(prune(self.task, cover), work=STEP_WORK * params.steps)


def walk(
    task: Task,
    core: np.ndarray,
    cover: np.ndarray,
    steps: int,
    rng: np.random.Generator,
    gives_up: Callable[[], bool] = bool,
) -> np.ndarray:
    """Return the cheapest cover met on the way from `cover`, among its sets and `core`."""
    sets = rng.permutation(np.union1d(core, cover))  # Ties go to the first.
    by_set, costs = task.matrix[:, sets].T.astype(np.float32).toarray(), task.costs[sets]
    worth = np.maximum(costs.min() / costs, 1e-20).astype(np.float32)
    by_element = np.ascontiguousarray(by_set.T) * worth
    chosen = np.flatnonzero(np.isin(sets, cover)).tolist()
    held = np.empty_like(by_set)  # the rows of the chosen sets, each times its worth
    held[: len(chosen)] = by_set[chosen] * worth[chosen, None]
    coverage, weights = by_set[chosen].sum(0), np.ones(task.n_elements, np.float32)
    cost = ceiling = costs[chosen].sum()
    dropped: list[int] = []
    for step, tabu in enumerate(rng.integers(1, 4, steps).tolist()):
        if step % 256 == 0 and gives_up():
            break
        if len(uncovered := (coverage == 0).nonzero()[0]):
            weights[uncovered] += 1
            gains = np.einsum("e,es->s", weights[uncovered], by_element[uncovered])
            for recent in dropped[-tabu:]:
                gains[recent] *= TABU
            best = int(gains.argmax())
            held[len(chosen)] = by_set[best] * worth[best]
            chosen.append(best)
            coverage += by_set[best]
            cost += costs[best]
        if cost < ceiling and coverage.all():
            cover, ceiling = np.sort(sets[chosen]), cost
        newest = chosen[-1] if chosen else None
        while cost >= ceiling and chosen:
            losses = np.vecdot(held[: len(chosen)], weights * (coverage == 1))
            if newest in chosen:
                losses[chosen.index(newest)] = np.inf
            slot = int(losses.argmin())
            dropped.append(chosen[slot])
            coverage -= by_set[chosen[slot]]
            cost -= costs[chosen[slot]]
            chosen[slot], held[slot] = chosen[-1], held[len(chosen) - 1]
            chosen.pop()
    return cover
