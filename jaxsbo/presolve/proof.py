"""Proofs that a cover is optimal, from the sets that the bound leaves open."""

import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxsbo.presolve.covers import complete, prune
from jaxsbo.presolve.exact import Outcome, is_tiny, search_exactly
from jaxsbo.presolve.part import Part
from jaxsbo.presolve.reductions import NONE, reduce

FINEST_SHARE = 1e-9  # of the cost: HiGHS is not trusted to tell apart covers closer than this


def what_is_open(part: Part, open_sets: np.ndarray) -> Part | None:
    """The presolved part in which any cheaper cover lies; None if there can be none."""
    if not (part.matrix @ open_sets).all():
        return None
    return reduce(part.narrowed(open_sets, np.ones(part.n_elements, bool), NONE))


def settle(part: Part, cover: np.ndarray | None = None) -> Outcome | None:
    """Solve a presolved part on the host, if it is empty or tiny."""
    if not part.n_elements:
        return Outcome(NONE, "presolve")
    if not is_tiny(part):
        return None
    return search_exactly(part, prune(part, complete(part, NONE)) if cover is None else cover)


def ask_highs(part: Part, seconds: float, is_over: Callable[[], bool]) -> Outcome | None:
    """HiGHS's best cover. It cannot be interrupted, so it is left behind once `is_over`."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    known = part.cost_of(prune(part, complete(part, NONE)))
    finest = part.units[1] if part.units else part.costs.min()
    # Its tolerances are absolute. Whole costs let it round its bounds up.
    is_coarse = finest >= FINEST_SHARE * known
    scaled = part.units[0] if part.units and is_coarse else part.costs / known / FINEST_SHARE
    options: dict[str, Any] = {"mip_rel_gap": 0}
    if math.isfinite(seconds):
        options["time_limit"] = max(seconds, 0.01)
    answers: list[Any] = []

    def work() -> None:
        rows = LinearConstraint(part.matrix.astype(float), lb=1)
        capped = np.minimum(scaled, 2 / FINEST_SHARE)
        answers.append(
            milp(capped, constraints=rows, integrality=1, bounds=Bounds(0, 1), options=options)
        )

    thread = threading.Thread(target=work, name="jaxsbo-highs", daemon=True)
    thread.start()
    while thread.is_alive() and not is_over():
        thread.join(0.05)
    if not answers or answers[0].x is None:
        return None
    cover = np.flatnonzero(answers[0].x > 0.5)
    if not part.coverage(cover).all():
        return None
    return Outcome(cover, "highs" if answers[0].status == 0 and is_coarse else None)
