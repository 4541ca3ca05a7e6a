"""Turns a run of the hybrid and its plan into the arrays of one iteration."""

from typing import Any

import numpy as np

from jaxsbo.engine.hybrid_runs import HybridRun
from jaxsbo.engine.standing import Standing
from jaxsbo.engine.tactics import Plan
from jaxsbo.errors import InputError
from jaxsbo.kernels.cores import core_sizes, heaviest_weight, lay_out_core
from jaxsbo.kernels.shapes import pad
from jaxsbo.kernels.walk import INDEX_BITS, NO_CEILING, Gait
from jaxsbo.swarm.hybrid import Outing
from jaxsbo.swarm.view import Flock

MOST_INDICES = 2**INDEX_BITS // 2  # The other half is for padding.


class Cores:
    """All cores of one search have the same padded sizes, and so share a program."""

    def __init__(self, standing: Standing, birds: int, kernels: str) -> None:
        self._part = part = standing.part
        if part.n_elements > MOST_INDICES:
            raise InputError(
                f"After presolve {part.n_elements:,} elements are left. "
                f"The hybrid can search at most {MOST_INDICES:,}."
            )
        self._costs, self.heaviest = _whole_costs(standing), heaviest_weight(int(part.sizes.max()))
        self.most_sets = min(part.n_sets, (16 + birds) * part.n_elements, MOST_INDICES)
        nonzeros = int(np.sort(part.sizes)[-self.most_sets :].sum())
        self._sizes = sizes = core_sizes(part.n_elements, self.most_sets, nonzeros, kernels)
        per_bird = 48 * sizes.sets + (16 * sizes.nonzeros if kernels == "gpu" else 0)
        self.bytes_per_run = 32 * sizes.nonzeros + birds * per_bird

    def choose(self, run: HybridRun, plan: Plan) -> np.ndarray:
        """The sets that the run holds, and as many of the plan's as there is room for."""
        held = run.held if plan.visit is None else np.union1d(run.held, plan.visit)
        core = np.concatenate([plan.promising, held])
        core = core[np.sort(np.unique(core, return_index=True)[1])]
        is_extra = ~np.isin(core, held)
        return core[~is_extra | (np.cumsum(is_extra) <= self.most_sets - len(held))]

    def outing(self, core: np.ndarray, run: HybridRun, plan: Plan, key: Any) -> Outing:
        sizes, order = self._sizes, np.argsort(core)
        room: Any = np.int64(plan.makes_room * np.median(self._costs[run.record]))

        def bits(sets: np.ndarray) -> Any:
            marks = np.zeros(sizes.sets, np.uint8)
            marks[order[np.searchsorted(core, sets, sorter=order)]] = 1
            return marks

        def cost(cover: np.ndarray) -> Any:
            return np.int64(self._costs[cover].sum() if len(cover) else NO_CEILING)

        def gait(weights: Any, rises: Any, work: float, glides: Any) -> Gait:
            budget: Any = np.int64(work)
            weights, rises = (
                pad(np.minimum(x, self.heaviest), sizes.elements) for x in (weights, rises)
            )
            return Gait(weights, rises, room, budget, glides)

        birds: Any = np.array([bits(bird) for bird in run.birds])
        costs: Any = np.array([cost(bird) for bird in run.birds])
        flights: Any = np.int32(plan.flights)
        blur: Any = np.float32(plan.blur)
        if plan.visit is None:
            scout, way = run.scout, (run.weights, np.ones_like(run.weights), plan.scout_work, False)
        else:
            scout, way = plan.visit, (plan.weights, plan.rises, plan.scout_work, plan.glides)
        return Outing(
            lay_out_core(self._part.matrix[:, core], self._costs[core], self.heaviest, sizes),
            Flock(key, birds, costs, bits(run.best), cost(run.best)),
            flights,
            gait(plan.weights, plan.rises, plan.walk_work, plan.glides),
            blur,
            bits(scout),
            gait(*way),
        )


def _whole_costs(standing: Standing) -> np.ndarray:
    """Costs whose sums fit in int64: exact where they can be, else rounded up on a fine grid."""
    part = standing.part
    most, costs = NO_CEILING // (2 * part.n_sets), np.minimum(part.costs, 2 * standing.cost)
    if part.units and 2 * standing.cost / part.units[1] < most:
        return np.rint(costs / part.units[1]).astype(np.int64)
    return np.maximum(np.ceil(costs / standing.cost * (most / 2)), 1).astype(np.int64)
