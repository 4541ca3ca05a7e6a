"""One exact search of what the duals leave open of one component."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from jaxsbo.bounds.fixing import Remainder, below, remainder
from jaxsbo.bounds.relaxation import Duals
from jaxsbo.bounds.reports import ExactSearch, Report
from jaxsbo.hybrid.snapshot import Snapshot
from jaxsbo.model.task import NONE
from jaxsbo.presolve.greedy import prune


class Attempt:
    """Its reports are in the part's columns and scores."""

    def __init__(self, snapshot: Snapshot, index: int) -> None:
        self.index = index
        self.search: ExactSearch | None = None
        self._one = one = snapshot.components.one(index)
        self._score, selection = float(snapshot.scores[index]), snapshot.selection
        is_whole = len(snapshot.components) == 1
        own = selection if is_whole else selection[snapshot.components.of_set[selection] == index]
        self._answer = np.searchsorted(one.sets, own) if self._score < math.inf else None
        # Exact searches may have raised the component's bound, but the reduced costs go with this.
        bound = snapshot.dual_bounds[index]
        self._duals = Duals(NONE, snapshot.duals.reduced[one.sets], float(bound))

    @property
    def gap(self) -> float:
        return 1 - max(self._duals.bound, 0) / self._score

    @property
    def n_chosen(self) -> int:
        return 0 if self._answer is None else len(self._answer)

    def open_nonzeros(self) -> int:
        """Return the nonzeros of the sets that the duals neither take nor rule out."""
        room = below(self._one, self._score) - self._duals.bound
        is_open = (abs(self._duals.reduced) <= room) | (self._one.max_uses > 1)
        return int(self._one.sizes[is_open].sum())

    def forget_answer(self) -> None:
        """Search as if no answer were known."""
        self._answer, self._score = None, math.inf

    def presolve(self) -> Remainder:
        self._left = remainder(self._one.as_original(), self._duals, self._answer)
        return self._left

    def reports(self, gives_up: Callable[[], bool]) -> Iterator[Report]:
        """Go on with the search. If presolve has left nothing to search, report that."""
        one, (left, offset, _) = self._one, self._left
        reports = [Report(None if left.is_impossible else NONE, math.inf)]
        for answer, bound in self.search.reports(gives_up) if self.search else reports:
            whole = None if answer is None else one.sets[prune(one, left.whole(answer))]
            yield Report(
                whole, min(bound + float(offset), self._score if bound < math.inf else bound)
            )
