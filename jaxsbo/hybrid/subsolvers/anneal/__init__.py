"""Annealing, for demands, shares and budgets where each set is used once and rows have no capacity.

- A *fresh anneal* takes the sets of least reduced cost, and starts hot.
- A *polish* takes a wide core, and warms the best answer or a recent one a little.
- A *blend* takes only the sets of the latest anneals, and so combines their good regions.

All start from the best answer of any run.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from jaxsbo.hybrid.params import Cooling
from jaxsbo.hybrid.runs import Run
from jaxsbo.hybrid.snapshot import Found, Snapshot
from jaxsbo.hybrid.subsolver import Context, Subsolver, Turn
from jaxsbo.hybrid.subsolvers.anneal.plans import Anneal, Grid, grid_for, plan, suits_bath
from jaxsbo.model.task import NONE
from jaxsbo.presolve.greedy import prune


@dataclass
class AnnealPool:
    ends: list[np.ndarray] = field(default_factory=list)  # of the run's latest anneals


def _load_metropolis(context: Context) -> Any:
    from jaxsbo.hybrid.subsolvers.anneal.metropolis_program import MetropolisProgram

    return MetropolisProgram(context.first.task, grid_for(context.first.task))


def _load_heat_bath(context: Context) -> Any:
    from jaxsbo.hybrid.subsolvers.anneal.heat_bath_program import HeatBathProgram

    return HeatBathProgram(context.first.task, grid_for(context.first.task))


class Annealing(Subsolver):
    @property
    def kind(self) -> Cooling:
        raise NotImplementedError

    def applies(self) -> bool:
        return self.context.is_annealed

    def loader(self) -> Callable[[Context], Any]:
        in_bath = suits_bath(self.task, self.context.first.selection, self.params.anneal)
        return _load_heat_bath if in_bath else _load_metropolis

    def share(self, snapshot: Snapshot, run: Run) -> float:
        return self.kind.share

    def start(
        self, best: np.ndarray, ends: list[np.ndarray], rng: np.random.Generator
    ) -> np.ndarray:
        return best

    def step(self, turn: Turn) -> Iterator[Found]:
        assert turn.run
        run, params, pool = turn.run, self.params.anneal, turn.run.state(AnnealPool)
        work = int(
            min(params.first_work * params.growth ** min(run.progress.steps, 99), params.most_work)
        )
        is_new = run.progress.episode != self.name
        anneal = self._plan(run, turn, work) if is_new else run.state(Anneal)
        program = self.context.program(_load_heat_bath if anneal.in_bath else _load_metropolis)
        if turn.gives_up():
            return
        anneal, record = program(anneal, work, turn.seed.generate_state(2))
        run.states[Anneal.__name__], run.birds = anneal, [anneal.current, run.record]
        if not (goes_on := anneal.done < anneal.length):
            others = [end for end in pool.ends if not np.array_equal(end, anneal.current)]
            pool.ends = [*others, anneal.current][-params.pool :]
        is_answer = record is not None and self.task.is_answer(record)
        yield Found(prune(self.task, record) if is_answer else None, work=work, goes_on=goes_on)

    @cached_property
    def _grid(self) -> Grid:
        return grid_for(self.task)

    def _plan(self, run: Run, turn: Turn, work: int) -> Anneal:
        params, ends, rng = self.params.anneal, run.state(AnnealPool).ends, turn.rng()
        start, sets = self.start(turn.snapshot.selection, ends, rng), np.concatenate([NONE, *ends])
        anneal = plan(turn.snapshot, self._grid, self.kind, sets, start, params, rng)
        steps = min(1 + int(run.progress.work // (params.steps_per_length * work)), params.longest)
        return replace(anneal, length=work * (steps if self.kind.is_long else 1))


class FreshAnneal(Annealing):
    name = "fresh anneal"

    @property
    def kind(self) -> Cooling:
        return self.params.anneal.fresh


class Polish(Annealing):
    name = "polish"

    @property
    def kind(self) -> Cooling:
        return self.params.anneal.polish

    def start(
        self, best: np.ndarray, ends: list[np.ndarray], rng: np.random.Generator
    ) -> np.ndarray:
        recent = ends[-self.params.anneal.recent :]
        return recent[rng.integers(len(recent))] if recent and rng.random() < 0.5 else best


class Blend(Annealing):
    name = "blend"

    @property
    def kind(self) -> Cooling:
        return self.params.anneal.blend
