"""Checks what a search found against the user's problem, and makes it a Result."""

from collections.abc import Hashable

import numpy as np

from jaxsbo.answers.result import PROOFS, Result, stated_constraints
from jaxsbo.engine.monitor import Monitor, Run
from jaxsbo.errors import InfeasibleError
from jaxsbo.model.goal import Goal


def answer(monitor: Monitor, goal: Goal, seconds: float) -> Result:
    problem, options, skipped = goal.problem, goal.options, goal.skipped
    if not monitor.covers:
        raise _no_partition(monitor, goal)
    checked: dict[bytes, list[Hashable]] = {}

    def labels(cover: np.ndarray) -> list[Hashable]:
        if cover.tobytes() not in checked:
            # With a goal, the monitor has checked each cover as it came.
            if not monitor.goal and not np.array_equal(problem.uncovered(cover), skipped):
                raise RuntimeError("jaxsbo found sets that are no cover. Please report this bug.")
            checked[cover.tobytes()] = [problem.set_labels[column] for column in cover.tolist()]
        return list(checked[cover.tobytes()])

    if monitor.bound is not None and monitor.bound >= monitor.cost and not monitor.proved_by:
        monitor.prove("bound")
    covers = list(monitor.covers.values())
    # Where no run has begun, the cover found on the host stands for one; if proved, for all.
    runs = [run for _, run in sorted(monitor.runs.items())]
    value = monitor.value(monitor.cost)
    stand_in = Run(covers[0], monitor.cost, [np.array([[float(value), 0.0]])])
    runs = runs or [stand_in] * ((options.runs or 1) if monitor.proved_by else 1)
    traces = [run.trace for run in runs]
    for run, trace in zip(runs, traces, strict=True):
        trace[trace[:, 0] == trace[-1, 0], 0] = monitor.value(run.cost)  # exact, unlike a device
    reason = "interrupt" if monitor.interrupted else monitor.stop_reason or "time limit"
    bound = value if monitor.proved_by else monitor.bound
    if monitor.goal and not monitor.proved_by:
        bound = goal.bound(int(monitor.bound or 0))
    uncovered = problem.uncovered(covers[0]) if monitor.goal else skipped
    return Result(
        problem=problem,
        method=options.method_name,
        cost=problem.cost_of(covers[0]) if monitor.goal else monitor.cost,
        selected=labels(covers[0]),
        status="optimal" if monitor.proved_by else "feasible",
        lower_bound=None if goal.maximises else bound,
        proved_by=monitor.proved_by,
        stop_reason=reason,
        covers=[labels(cover) for cover in covers],
        skipped=[problem.element_labels[row] for row in skipped.tolist()],
        run_costs=[problem.cost_of(run.cover) if monitor.goal else run.cost for run in runs],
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
    )


def _evaluations(monitor: Monitor, traces: list[np.ndarray]) -> np.ndarray | None:
    if monitor.evaluation_steps is None:
        return None
    first, each = monitor.evaluation_steps if monitor.runs else (0, 0)
    return first + each * np.arange(max(map(len, traces)))


def _no_partition(monitor: Monitor, goal: Goal) -> BaseException:
    """Every other goal has a greedy answer before its search begins."""
    if monitor.proved_by:
        which = " with these required and forbidden sets" * bool(
            goal.options.require or goal.options.forbid
        )
        proof = PROOFS.get(monitor.proved_by, monitor.proved_by)
        return InfeasibleError(f"No partition exists{which}, as proved by {proof}.")
    if monitor.interrupted:
        return KeyboardInterrupt()
    return TimeoutError("No partition was found in time. There may be one: allow more time.")
