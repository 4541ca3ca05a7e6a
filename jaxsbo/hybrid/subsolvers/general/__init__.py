"""The local searches for amounts, uses and capacities.

*Flips* suit rows that may be exceeded, if there are too many for a table, and *ejections* suit
partitions. A run's search goes on from step to step on ever new cores, and moves to any better
answer that another has found. Flips find their best answers soon after they leave the linear
program's, so they often start again.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from jaxsbo.bounds.fixing import firsts
from jaxsbo.hybrid.cores import cheapest_sets, with_enough
from jaxsbo.hybrid.params import WeightingParams, draw
from jaxsbo.hybrid.runs import Run
from jaxsbo.hybrid.snapshot import Found, Snapshot
from jaxsbo.hybrid.subsolver import Context, Subsolver, Turn
from jaxsbo.hybrid.subsolvers.general.rows import whole_rows

if TYPE_CHECKING:
    from jaxsbo.hybrid.subsolvers.general.program import GeneralProgram


@dataclass
class WeightingState:
    uses: np.ndarray
    extras: np.ndarray
    score: float  # of the best answer that it has seen


def _load_flips(context: Context) -> "GeneralProgram":
    from jaxsbo.hybrid.subsolvers.general.flips import flip_one
    from jaxsbo.hybrid.subsolvers.general.program import GeneralProgram

    return GeneralProgram(flip_one, whole_rows(context.first.task, negates_capacities=True))


def _load_ejections(context: Context) -> "GeneralProgram":
    from jaxsbo.hybrid.subsolvers.general.ejection import eject_one
    from jaxsbo.hybrid.subsolvers.general.program import GeneralProgram

    return GeneralProgram(eject_one, whole_rows(context.first.task, negates_capacities=False))


class Weighting(Subsolver):
    for_partitions: ClassVar[bool]

    @property
    def own(self) -> WeightingParams:
        return self.params.ejection if self.for_partitions else self.params.flips

    def applies(self) -> bool:
        context = self.context
        is_left = context.is_general and not context.fits_table
        return is_left and context.is_mostly_exact == self.for_partitions

    def loader(self) -> Callable[[Context], Any]:
        return _load_ejections if self.for_partitions else _load_flips

    def share(self, snapshot: Snapshot, run: Run) -> float:
        return 1.0

    def step(self, turn: Turn) -> Iterator[Found]:
        assert turn.run
        task, params, snapshot, rng = self.task, self.own, turn.snapshot, turn.rng()
        program: GeneralProgram = self.context.program(self.loader())
        rows, prices = program.rows, program.rows.prices(snapshot.duals.prices)
        scale = float(abs(prices / rows.rises).mean())
        scale = scale or rows.model.objective.sum() / max(rows.matrix.nnz, 1) or 1.0

        def first() -> WeightingState:
            extras = params.first_extra * scale * rows.rises
            return WeightingState(rows.uses(snapshot), extras, snapshot.score)

        state = turn.run.state(WeightingState, first)
        restarts = rng.random() < params.restarts
        if snapshot.score < state.score or restarts:
            state.uses, state.score = rows.uses(snapshot), snapshot.score
        if restarts:
            state.extras = first().extras
            if snapshot.values is not None and rng.random() < 0.5:
                noise = rng.uniform(*params.rounding, task.n_sets)
                state.uses = rows.rounded(snapshot.values, noise)
        work = min(params.first_work * 2.0 ** min(turn.run.progress.steps, 60), params.most_work)
        rules = {
            "key": turn.seed.generate_state(2),
            "budget": work,
            "block": max(params.block, len(prices) // params.rows_per_step),
            "rise": draw(rng, params.rise),
            "decay": params.decay,
            "heaviest": params.heaviest * scale,
            "margin": params.margin * (state.score - max(snapshot.duals.bound, 0)),
            "least_gain": float(task.step) / 2 or params.least_gain * scale,
            "tabu": params.tabu,
            "candidates": np.ceil(params.judged_entries / task.sizes.mean()),
        }
        core, ceiling = self._core(snapshot, state.uses, rng), state.score - rules["least_gain"]
        if turn.gives_up():
            return
        state.uses, state.extras, record = program(
            core, prices, state.uses, state.extras, ceiling, rules
        )
        turn.run.birds = [np.flatnonzero(state.uses[: task.n_sets]), turn.run.record]
        if (answer := None if record is None else rows.answer(record)) is not None:
            state.score = task.score(answer)
        yield Found(answer, work=work)

    def _core(self, snapshot: Snapshot, uses: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return promising sets, and each row's smallest, without which a partition is rare."""
        task = self.task
        size = max(np.count_nonzero(task.demand), np.count_nonzero(uses[: task.n_sets]))
        sets = with_enough(snapshot, cheapest_sets(snapshot, int(draw(rng, self.own.width) * size)))
        others = np.arange(task.n_sets, len(uses)), np.flatnonzero(uses), self._smallest
        return rng.permutation(np.union1d(sets, np.concatenate(others)))

    @cached_property
    def _smallest(self) -> np.ndarray:
        order = np.lexsort((self.task.costs, self.task.sizes))
        return order[firsts(self.task, order, int(self.for_partitions))]


class Flips(Weighting):
    name, for_partitions = "flips", False


class Ejection(Weighting):
    name, for_partitions = "ejection", True
