"""Checks what a search found against the user's problem, and makes it a Result."""

from collections.abc import Callable, Hashable
from fractions import Fraction

import numpy as np

from jaxsbo.answers.result import PROOFS, Result, SubsolverStatistics, stated_constraints
from jaxsbo.engine.monitor import Monitor, Run
from jaxsbo.errors import InfeasibleError
from jaxsbo.model.goal import Goal
from jaxsbo.wording import listed


def answer(
    monitor: Monitor, goal: Goal, seconds: float, prices: Callable[[], np.ndarray] | None = None
) -> Result:
    """Return the result of a search that has ended or been left. `prices` works those out."""
    problem, options, skipped = goal.problem, goal.options, goal.skipped
    if monitor.best is None:
        raise _no_answer(monitor, goal)
    checked: dict[bytes, list[Hashable]] = {}

    def labels(cover: np.ndarray) -> list[Hashable]:
        if cover.tobytes() not in checked:
            # The monitor has checked the answers of any other goal as they came.
            if goal.is_plain and not np.array_equal(problem.uncovered(cover), skipped):
                raise RuntimeError("jaxsbo found sets that are no cover. Please report this bug.")
            checked[cover.tobytes()] = [problem.set_labels[column] for column in cover.tolist()]
        return list(checked[cover.tobytes()])

    best, value = monitor.best, monitor.value(monitor.cost)
    # Where no run has begun, the cover found on the host stands for one; if proved, for all.
    runs = [run for _, run in sorted(monitor.runs.items())]
    stand_in = Run(best, monitor.cost, [np.array([[float(value), 0.0]])])
    runs = runs or [stand_in] * ((options.runs or 1) if monitor.proved_by else 1)
    traces = [run.trace for run in runs]
    for run, trace in zip(runs, traces, strict=True):
        trace[trace[:, 0] == trace[-1, 0], 0] = monitor.value(run.cost)  # exact, unlike a device
    reason = (
        "callback" if monitor.is_asked_to_stop and not monitor.proved_by else monitor.stop_reason
    )
    bound = None if monitor.bound is None else monitor.value(monitor.bound)
    if bound is None and not goal.is_plain:
        bound = goal.bound(Fraction(0))
    uncovered = skipped if goal.is_plain else goal.unmet(best)
    is_hybrid = options.method == "hybrid"
    statistics = monitor.statistics.items() if is_hybrid or options.prove else ()
    return Result(
        problem=problem,
        method=options.method_name,
        cost=problem.cost_of(best),
        selected=labels(best),
        status="optimal" if monitor.proved_by else "feasible",
        lower_bound=None if goal.maximises else bound,
        proved_by=monitor.proved_by,
        bound_by=monitor.proved_by or monitor.bound_by,
        stop_reason="interrupt" if monitor.interrupted else reason or "time limit",
        covers=[labels(cover) for cover in monitor.covers.values()],
        skipped=[problem.element_labels[row] for row in skipped.tolist()],
        run_costs=[problem.cost_of(run.cover) if goal.maximises else run.cost for run in runs],
        run_covers=[labels(run.cover) for run in runs],
        histories=[trace[:, 0] for trace in traces],
        diversities=[trace[:, 1] for trace in traces],
        seconds=seconds,
        search_seconds=max(seconds - monitor.overhead.seconds, 0.0),
        devices=dict.fromkeys(["search"] + ["bound"] * (monitor.bound is not None), "cpu")
        | monitor.devices,
        goal=goal.stated,
        constraints=stated_constraints(problem, options),
        covered=goal.covered(uncovered),
        uncovered=[problem.element_labels[row] for row in uncovered.tolist()],
        upper_bound=bound if goal.maximises else None,
        evaluation_history=_evaluations(monitor, traces),
        has_all_covers=monitor.has_all_covers if options.all_covers else None,
        statistics={name: SubsolverStatistics(**counts) for name, counts in statistics},
        _work_out_prices=prices,
    )


def _evaluations(monitor: Monitor, traces: list[np.ndarray]) -> np.ndarray | None:
    if monitor.evaluation_steps is None:
        return None
    first, each = monitor.evaluation_steps if monitor.runs else (0, 0)
    return first + each * np.arange(max(map(len, traces)))


def _no_answer(monitor: Monitor, goal: Goal) -> BaseException:
    """Only capacities can keep the greedy from an answer before the search begins."""
    what = "partition" if goal.is_partition else "answer"
    if monitor.proved_by:
        is_constrained = goal.options.require or goal.options.forbid
        which = " with these required and forbidden sets" * bool(is_constrained)
        message = (
            f"No {what} exists{which}, as proved by {PROOFS.get(monitor.proved_by, 'presolve')}."
        )
        labels = goal.labels_of(monitor.conflict)
        rows = f" The demands and limits of {listed(labels)} cannot all be kept." * bool(labels)
        return InfeasibleError(message + rows, labels)
    if monitor.interrupted:
        return KeyboardInterrupt()
    if monitor.is_asked_to_stop:
        return TimeoutError(f"No {what} had been found when the callback stopped the solve.")
    return TimeoutError(f"No {what} was found in time. There may be one: allow more time.")
