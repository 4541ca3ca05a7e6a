"""The hybrid from start to end: presolve, the portfolio, and what follows a proof."""

import numpy as np

from jaxsbo.bounds.conflict import conflict
from jaxsbo.engine.monitor import Monitor
from jaxsbo.hybrid.incumbent import Incumbent
from jaxsbo.hybrid.listing import list_all
from jaxsbo.hybrid.params import Params
from jaxsbo.hybrid.portfolio import Portfolio
from jaxsbo.model.goal import Goal
from jaxsbo.model.task import Task


def search_hybrid(
    goal: Goal,
    task: Task,
    start: np.ndarray,
    monitor: Monitor,
    params: Params,
    only_proves: bool = False,
) -> None:
    """Search what the user's constraints leave of the goal's task, and tell the monitor."""
    monitor.stop_reason = None
    incumbent = Incumbent(goal, task, start, monitor)
    if incumbent.snapshots and not monitor.abandoned:
        Portfolio(incumbent, params, len(start) > 0, only_proves).run()
    if not monitor.proved_by or monitor.is_over:
        return
    if monitor.best is None:
        monitor.conflict = conflict(goal, task, lambda: monitor.is_over)
    elif goal.options.all_covers:
        monitor.stop_reason = None
        list_all(task, monitor)
        monitor.stop_reason = "proof" if monitor.has_all_covers or monitor.has_more_covers else None
