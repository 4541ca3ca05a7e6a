"""Asks a core-guided MaxSAT solver for the fewest sets that cover all, and for bounds on the way.

It works in whole numbers, so its bounds rest on no tolerance.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from jaxsbo.bounds.reports import Report
from jaxsbo.bounds.workers import Request
from jaxsbo.model.task import ROUNDING, Task


class MaxSatSearch:
    """The search of a plain cover whose sets all cost the same. It counts no work."""

    work = 0.0

    def __init__(self, task: Task) -> None:
        rows, self._task = task.by_element, task
        elements = [sets.tolist() for sets in np.split(rows.indices, rows.indptr[1:-1])]
        self._request = Request("maxsat", {"elements": elements, "n_sets": task.n_sets})

    @property
    def is_done(self) -> bool:
        return self._request.is_done

    def reports(self, gives_up: Callable[[], bool]) -> Iterator[Report]:
        for reply in self._request.replies(gives_up):
            answer = None if reply["sets"] is None else np.array(sorted(reply["sets"]), np.intp)
            if (
                answer is not None
                and len(answer) == reply["bound"]
                and self._task.is_answer(answer)
            ):
                yield Report(answer, math.inf)
            else:
                yield Report(None, reply["bound"] * self._task.costs[0] * (1 - ROUNDING))

    def close(self) -> None:
        self._request.close()
