"""The flock's compiled step, and the arrays that it reads. All cores of a part share a program."""

from typing import Any

import numpy as np

from jaxsbo.engine.shapes import pad
from jaxsbo.errors import InputError
from jaxsbo.hybrid import kernels
from jaxsbo.hybrid.cores import joined
from jaxsbo.hybrid.subsolvers.flock.layout import core_sizes, heaviest_weight, lay_out_core
from jaxsbo.hybrid.subsolvers.flock.rules import INDEX_BITS, NO_CEILING, SPARE_WORK, WalkParams
from jaxsbo.hybrid.subsolvers.flock.state import FlockState, Landed, Plan
from jaxsbo.hybrid.subsolvers.flock.step import StepInputs, step_one
from jaxsbo.model.task import NONE, Task
from jaxsbo.options import HYBRID_BIRDS, Options
from jaxsbo.swarm.view import Flock

MOST_INDICES = 2**INDEX_BITS // 2  # The other half is for padding.
CORE_ROOM = 16  # sets for each element, beside the birds' own


class FlockProgram:
    def __init__(self, task: Task, score: float, options: Options) -> None:
        if task.n_elements > MOST_INDICES:
            raise InputError(
                f"After presolve {task.n_elements:,} elements are left. "
                f"The hybrid can search at most {MOST_INDICES:,}."
            )
        birds, m = options.population or HYBRID_BIRDS, task.n_elements
        self._task, self._static = task, (options.transfer, options.rule)
        self.most_sets = min(task.n_sets, (CORE_ROOM + birds) * m, MOST_INDICES)
        self._sizes = core_sizes(
            m, self.most_sets, int(np.sort(task.sizes)[-self.most_sets :].sum())
        )
        self._costs = kernels.whole_costs(task, score)
        self.heaviest, even = heaviest_weight(int(task.sizes.max())), np.ones(m)
        blank = FlockState(NONE, [NONE] * birds, NONE, even, score)
        plan, first = Plan(NONE, 0, even, even, 0, False, NONE), np.zeros(1, np.intp)
        inputs = self._inputs(first, blank, first, plan, np.zeros(2, np.uint32))
        kernels.call(step_one, self._static, (), inputs._replace(generations=np.int32(0)), 0)

    def __call__(
        self, flock: FlockState, record: np.ndarray, plan: Plan, key: np.ndarray
    ) -> Landed:
        core = self._core(np.union1d(flock.held(record), plan.start), plan.promising)
        inputs = self._inputs(core, flock, record, plan, key)
        work = plan.walk_work * max(plan.generations * len(flock.birds), 1)
        landed, info = kernels.call(
            step_one, self._static, (), inputs, work + SPARE_WORK * len(flock.birds)
        )

        def sets(bits: Any) -> np.ndarray:
            return np.sort(core[np.flatnonzero(bits)])

        weights = np.asarray(info.weights[: self._task.n_elements])
        return Landed(sets(landed.best), [*map(sets, landed.birds)], sets(info.last), weights)

    def _core(self, held: np.ndarray, promising: np.ndarray) -> np.ndarray:
        """Return the sets that are held, and as many promising ones as there is room for."""
        core = joined(promising, held)
        is_extra = ~np.isin(core, held)
        return core[~is_extra | (np.cumsum(is_extra) <= self.most_sets - len(held))]

    def _inputs(
        self, core: np.ndarray, flock: FlockState, record: np.ndarray, plan: Plan, key: Any
    ) -> Any:
        sizes, order = self._sizes, np.argsort(core)

        def bits(sets: np.ndarray) -> Any:
            marks = np.zeros(sizes.sets, np.uint8)
            marks[order[np.searchsorted(core, sets, sorter=order)]] = 1
            return marks

        def cost(cover: np.ndarray) -> Any:
            return np.int64(self._costs[cover].sum() if len(cover) else NO_CEILING)

        walk: dict[str, Any] = {
            "weights": pad(np.minimum(plan.weights, self.heaviest), sizes.elements),
            "rises": pad(np.minimum(plan.rises, self.heaviest), sizes.elements),
            "room": np.int64(plan.makes_room * np.median(self._costs[record])),
            "budget": np.int64(plan.walk_work),
            "scans_all": np.bool_(plan.scans_all),
        }
        birds: Any = np.array([*map(bits, flock.birds)]), np.array([*map(cost, flock.birds)])
        step: dict[str, Any] = {
            "core": lay_out_core(
                self._task.matrix[:, core], self._costs[core], self.heaviest, sizes
            ),
            "flock": Flock(key, birds[0], birds[1], bits(flock.best), cost(flock.best)),
            "generations": np.int32(plan.generations or 1),
            "params": WalkParams(**walk),
            "noise": np.float32(plan.noise),
            "continues": np.bool_(not plan.generations),
            "current": bits(plan.start),
        }
        return StepInputs(**step)
