"""Asks HiGHS for better answers to a task, for a bound, and for a proof."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxsbo.bounds.relaxation import Relaxation, relax
from jaxsbo.bounds.reports import Report
from jaxsbo.bounds.workers import Request
from jaxsbo.model.task import Task, repeated

FINEST_SHARE = 1e-9  # of the score: HiGHS is not trusted to tell apart answers closer than this
FINEST_ROW = 2**20  # the largest entry that it is given
LARGEST_LINEAR_COST = 2**14
BOUND_TOLERANCE = 1e-6  # Its bound may be too high by this share.
LOOK_WORK = 1000  # what a look at its limits counts for, besides the nonzeros
FINDING_OPTIONS = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": 0.0}
# If we bring a good answer, its heuristics have little to find.
BOUNDING_OPTIONS = FINDING_OPTIONS | {
    "mip_heuristic_effort": 0.0,
    **{
        f"mip_heuristic_run_{name}": False
        for name in ("rins", "rens", "root_reduced_cost", "feasibility_jump")
    },
}
# With no restarts, no strong branching and few cuts it proves small weighted covers about ten times
# as fast as by default.
PROVING_OPTIONS = BOUNDING_OPTIONS | {
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 1,
}


class HighsSearch:
    """HiGHS's search for the answers of a presolved task that score under `to_beat`.

    Its work is the nonzeros, once for each look at its limits, which is about once a node.
    """

    def __init__(
        self,
        task: Task,
        to_beat: Fraction | None,
        most_work: float,
        options: dict[str, Any] = PROVING_OPTIONS,
    ) -> None:
        self._model = model = relax(task, FINEST_ROW)
        self._unit, objective = _objective(model, to_beat)
        self._best, self._look_work, self.work = to_beat, model.rows.nnz + LOOK_WORK, 0.0
        if to_beat is not None:
            margin = 0.25 * (self._unit == float(task.step))
            options = options | {"objective_bound": float(to_beat) / self._unit - margin}
        limits = {"options": options, "looks": most_work / self._look_work}
        self._request = Request("highs", _request(model, objective) | limits)

    @property
    def is_done(self) -> bool:
        return self._request.is_done

    def reports(self, gives_up: Callable[[], bool]) -> Iterator[Report]:
        for reply in self._request.replies(gives_up):
            self.work = reply["looks"] * self._look_work
            yield Report(self._better_answer(reply["values"]), self._bound(reply))

    def close(self) -> None:
        self._request.close()

    def _better_answer(self, values: np.ndarray | None) -> np.ndarray | None:
        task = self._model.task
        if values is None or not task.is_answer(answer := repeated(np.rint(values[: task.n_sets]))):
            return None  # Its tolerances may have let it through.
        score = task.exact_score(answer)
        if self._best is not None and score >= self._best:
            return None
        self._best = score
        return answer

    def _bound(self, reply: dict[str, Any]) -> float:
        model, best, unit = self._model, self._best, self._unit
        is_trusted = reply["is_done"] and (best is None or _tells_apart(model, best, unit))
        if is_trusted and reply["bound"] >= (
            math.inf if best is None else float(best) / unit - 0.75
        ):
            return math.inf
        bound = min(reply["bound"] * unit, math.inf if best is None else float(best))
        return bound * (1 - BOUND_TOLERANCE) - BOUND_TOLERANCE * unit


class LinearOptimum(NamedTuple):
    values: np.ndarray
    prices: np.ndarray


def solve_linear(model: Relaxation, gives_up: Callable[[], bool] = bool) -> LinearOptimum | None:
    """Return the optimum of a linear program, or None if HiGHS found none before it gave up."""
    unit = float(model.objective.max(initial=0)) / LARGEST_LINEAR_COST or 1.0
    limits = {"options": FINDING_OPTIONS | {"presolve": "off"}, "looks": None}
    with closing(Request("highs", _request(model, model.objective / unit) | limits)) as request:
        for reply in request.replies(gives_up):
            if reply["prices"] is not None and reply["values"] is not None:
                # Rounding may give a row a price on a side that it does not have, and put a
                # value just outside its range.
                least, most = (
                    np.where(np.isfinite(x), np.inf, 0) for x in (model.upper, model.lower)
                )
                prices = np.clip(reply["prices"] * unit, -least, most)
                return LinearOptimum(np.clip(reply["values"], 0, model.most), prices)
    return None


def _objective(model: Relaxation, to_beat: Fraction | None) -> tuple[float, np.ndarray]:
    """Choose the unit of score that HiGHS counts in, since its tolerances are absolute.

    Whole steps are best, because it then rounds its bounds up.
    """
    step, largest = float(model.task.step), float(model.objective.max(initial=0))
    size = (largest if to_beat is None else float(to_beat)) or step or 1.0
    unit = max(step, FINEST_SHARE * size)
    objective = np.minimum(model.objective, 2 * size) / unit
    return unit, np.rint(objective) if unit == step else objective


def _tells_apart(model: Relaxation, score: Fraction, unit: float) -> bool:
    """Whether every difference of score that matters is large enough for HiGHS to see."""
    finest = float(model.task.step) or model.objective[model.objective > 0].min(initial=math.inf)
    return finest >= max(unit, FINEST_SHARE * float(score))


def _request(model: Relaxation, objective: np.ndarray) -> dict[str, Any]:
    rows = model.rows.tocsc()
    lists = {"starts": rows.indptr, "rows": rows.indices, "entries": rows.data.astype(float)}
    sides = {name: np.array(getattr(model, name)) for name in ("lower", "upper", "most")}
    return lists | sides | {"objective": objective}
