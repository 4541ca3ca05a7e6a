"""What the subsolvers that can prove an answer have in common."""

import math
import time
from collections.abc import Callable, Iterator
from typing import ClassVar

import numpy as np

from jaxsbo.bounds.fixing import Remainder
from jaxsbo.bounds.reports import ExactSearch, Report
from jaxsbo.hybrid.runs import Run
from jaxsbo.hybrid.snapshot import Found, Snapshot
from jaxsbo.hybrid.subsolver import WORK_PER_SECOND, Context, Subsolver, Turn
from jaxsbo.hybrid.subsolvers.provers.attempt import Attempt

SHRINKS = 4  # Presolve seldom leaves less than one part in so many of the open nonzeros.
BATCH = 64  # components whose short tries are merged at once


class Prover(Subsolver):
    """Searches the open components exactly, one at a time.

    A step that is due is a *short try*. It takes the largest component first, and stops at the
    first that it cannot close, since the part is proved only if all are. In a run it is *patient*.
    It then takes the smallest first, and under a time limit goes on from step to step.
    """

    proves = True
    proof: ClassVar[str]

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._attempt: Attempt | None = None
        self._is_given_up = np.zeros(len(context.first.components), bool)
        self._has_had_time = self._is_given_up.copy()
        self._is_late: Callable[[], bool] = bool

    @property
    def is_sparse(self) -> bool:
        task = self.task
        return task.is_plain and task.matrix.nnz <= self.params.proofs.sparse_sets * task.n_elements

    @property
    def is_sparse_unicost(self) -> bool:
        return self.is_sparse and not np.ptp(self.task.costs)

    def short_try(self, attempt: Attempt) -> bool:
        """Begin a short search, and tell whether the component is small enough for one."""
        return False

    def patient_try(self, attempt: Attempt, snapshot: Snapshot) -> bool:
        """Begin a long search, and tell whether the component is worth one."""
        raise NotImplementedError

    def patient_share(self, snapshot: Snapshot, run: Run) -> float:
        """Return its share. Only one run may be given any, since there is one search."""
        raise NotImplementedError

    def must_finish(self, snapshot: Snapshot) -> bool:
        """Tell whether a proof is asked for, or no answer is known."""
        return self.context.options.wants_proof or snapshot.answer is None

    def share(self, snapshot: Snapshot, run: Run) -> float:
        has_work = not (snapshot.is_closed | self._is_given_up).all()
        return self.patient_share(snapshot, run) if has_work else 0.0

    def step(self, turn: Turn) -> Iterator[Found]:
        return self._short_step(turn) if turn.run is None else self._patient_step(turn)

    def close(self) -> None:
        if (attempt := self._attempt) and attempt.search:
            attempt.search.close()
        self._attempt = None

    def begin(
        self, attempt: Attempt, nonzeros: float, make: Callable[[Remainder], ExactSearch | None]
    ) -> bool:
        """Presolve a component unless too much is open, and `make` its search if any is left."""
        if attempt.open_nonzeros() > nonzeros:
            return False
        left = attempt.presolve()
        if left.task.is_impossible or not left.task.n_elements:
            return True
        attempt.search = make(left)
        return attempt.search is not None

    def _short_step(self, turn: Turn) -> Iterator[Found]:
        snapshot, reports = turn.snapshot, list[tuple[Attempt, Report]]()
        gives_up = turn.within(self.params.proofs.short_time_share * turn.seconds_left)
        for index in self._open_components(snapshot)[::-1]:
            if gives_up() or not self.short_try(attempt := Attempt(snapshot, index)):
                break
            self._attempt, answer, bound = attempt, None, 0.0
            for report in attempt.reports(gives_up):
                answer, bound = answer if report.answer is None else report.answer, report.bound
            self.close()
            reports.append((attempt, Report(answer, bound)))
            if bound < math.inf:
                break
            if len(reports) == BATCH:
                yield self._found(snapshot, reports)
                reports = []
        yield self._found(snapshot, reports)

    def _patient_step(self, turn: Turn) -> Iterator[Found]:
        snapshot, begun = turn.snapshot, time.perf_counter()
        gives_up = turn.within(
            self.params.proofs.slice_seconds if self.context.is_timed else math.inf
        )
        if self._attempt and self._is_outdated(self._attempt, snapshot):
            self.close()
        if not (attempt := self._attempt or self._next_attempt(turn)):
            return
        before = attempt.search.work if attempt.search else 0.0
        for report in attempt.reports(gives_up):
            yield self._found(snapshot, [(attempt, report)])._replace(work=0.0)
        work = attempt.search.work - before if attempt.search else 0.0
        if not attempt.search or attempt.search.is_done:
            self._is_given_up[attempt.index] = True
            self.close()
        # Another solver's count of its work says little of its time.
        yield Found(
            work=(time.perf_counter() - begun) * WORK_PER_SECOND if self.context.is_timed else work
        )

    def _is_outdated(self, attempt: Attempt, snapshot: Snapshot) -> bool:
        if snapshot.is_closed[attempt.index] or self._is_late():
            return True
        now = Attempt(snapshot, attempt.index).open_nonzeros()
        return now < self.params.proofs.notable_fixing * attempt.open_nonzeros()

    def _next_attempt(self, turn: Turn) -> Attempt | None:
        """Begin on the smallest open component, with its share by size of the time that is left."""
        snapshot = turn.snapshot
        left = [x for x in self._open_components(snapshot) if not self._is_given_up[x]]
        if self._has_had_time[left].all():
            self._has_had_time[:] = False
        if not (left := [x for x in left if not self._has_had_time[x]]):
            return None
        attempt, sizes = Attempt(snapshot, left[0]), snapshot.components.nonzeros[left]
        seconds = turn.seconds_left * sizes[0] / sizes.sum() if self.context.is_timed else math.inf
        self._is_late = turn.within(max(seconds, self.params.proofs.slice_seconds))
        self._has_had_time[attempt.index] = True
        if self.patient_try(attempt, snapshot):
            self._attempt = attempt
        else:
            self._is_given_up[attempt.index] = True
        return self._attempt

    def _open_components(self, snapshot: Snapshot) -> list[int]:
        """Return them by rising size."""
        left = np.flatnonzero(~snapshot.is_closed)
        return left[np.argsort(snapshot.components.nonzeros[left], kind="stable")].tolist()

    def _found(self, snapshot: Snapshot, reports: list[tuple[Attempt, Report]]) -> Found:
        bounds = np.zeros(len(snapshot.components))
        bounds[[attempt.index for attempt, _ in reports]] = [report.bound for _, report in reports]
        answers = [report.answer for _, report in reports if report.answer is not None]
        searches = [attempt.search for attempt, _ in reports if attempt.search]
        return Found(
            answer=np.sort(np.concatenate(answers)) if answers else None,
            bounds=bounds,
            proof=self.proof if searches else "bound",
            work=sum(search.work for search in searches),
        )
