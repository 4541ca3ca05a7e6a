"""Runs HiGHS in a worker.

A request holds a model, HiGHS's options, and how often HiGHS may look at its limits, or None for a
linear program.
"""

import math
from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

NOTABLE_RISE = 1e-4  # A bound is reported once it has risen by this share.


def solve(request: dict[str, Any], send: Callable[[dict[str, Any]], None]) -> None:
    highs, looks, bound = highspy.Highs(), 0, -math.inf
    for name, value in request["options"].items():
        highs.setOptionValue(name, value)
    highs.passModel(_model(request))

    def report(values: Any = None, **more: Any) -> None:
        values = None if values is None else np.array(values)
        send(
            {"values": values, "bound": bound, "looks": looks, "is_done": False, "is_last": False}
            | more
        )

    def look(event: Any) -> None:
        nonlocal looks, bound
        looks += 1
        event.interrupt(looks > request["looks"])
        reached = event.data_out.mip_dual_bound
        if math.isfinite(reached) and reached - NOTABLE_RISE * abs(reached) > bound:
            bound = reached
            report()

    if request["looks"] is not None:
        highs.cbMipInterrupt.subscribe(look)
        highs.cbMipImprovingSolution.subscribe(lambda event: report(event.data_out.mip_solution))
    highs.run()
    statuses, solution = highspy.HighsModelStatus, highs.getSolution()
    ends = {
        statuses.kOptimal: highs.getInfo().objective_function_value,
        statuses.kInfeasible: math.inf,
    }
    bound = ends.get(highs.getModelStatus(), bound)
    report(
        solution.col_value if solution.value_valid else None,
        prices=np.array(solution.row_dual) if solution.dual_valid else None,
        is_done=highs.getModelStatus() in ends,
        is_last=True,
    )


def _model(request: dict[str, Any]) -> Any:
    model, m, n = highspy.HighsLp(), len(request["lower"]), len(request["objective"])
    matrix = model.a_matrix_
    model.num_row_, model.num_col_ = matrix.num_row_, matrix.num_col_ = m, n
    model.col_cost_, model.col_upper_ = request["objective"], request["most"]
    model.col_lower_ = [0.0] * n
    model.row_lower_, model.row_upper_ = request["lower"], request["upper"]
    if request["looks"] is not None:
        model.integrality_ = [highspy.HighsVarType.kInteger] * n
    matrix.start_, matrix.index_ = request["starts"], request["rows"]
    matrix.value_ = request["entries"]
    return model
