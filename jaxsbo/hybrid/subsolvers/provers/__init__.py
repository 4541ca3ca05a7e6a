"""The exact searches: our own branch and bound and dynamic program, HiGHS, and a MaxSAT solver."""

import math
from collections.abc import Iterator

import numpy as np

from jaxsbo.bounds.bit_nodes import suits_bits
from jaxsbo.bounds.branching import Branching
from jaxsbo.bounds.elimination import WIDEST, Elimination, has_exact_costs
from jaxsbo.bounds.fixing import Remainder
from jaxsbo.bounds.highs import BOUNDING_OPTIONS, FINDING_OPTIONS, PROVING_OPTIONS, HighsSearch
from jaxsbo.bounds.maxsat import MaxSatSearch
from jaxsbo.bounds.workers import WorkerError, start_early
from jaxsbo.engine import machine
from jaxsbo.hybrid.runs import Run
from jaxsbo.hybrid.snapshot import Found, Snapshot
from jaxsbo.hybrid.subsolver import Context, Turn
from jaxsbo.hybrid.subsolvers.provers.attempt import Attempt
from jaxsbo.hybrid.subsolvers.provers.prover import SHRINKS, Prover

LAST_RESORT = 1e-9  # a share that gets work only when no other has any


class ExactProver(Prover):
    """Has a short try after each gain. It is patient only where HiGHS cannot be."""

    name = proof = "exact search"
    _tried: tuple[float, float] | None = None

    def applies(self) -> bool:
        return True

    def is_due(self, snapshot: Snapshot) -> bool:
        return self._tried != (snapshot.score, snapshot.duals.bound)

    def short_try(self, attempt: Attempt) -> bool:
        params = self.params.proofs

        def make(left: Remainder) -> Branching | None:
            is_small = (
                suits_bits(left.task)
                if self.task.is_plain
                else left.task.n_sets <= params.exact_sets
            )
            return Branching(left.task, left.to_beat, params.exact_work) if is_small else None

        return self.begin(attempt, params.exact_nonzeros, make)

    def step(self, turn: Turn) -> Iterator[Found]:
        if turn.run is None:
            self._tried = turn.snapshot.score, turn.snapshot.duals.bound
        return super().step(turn)

    def patient_share(self, snapshot: Snapshot, run: Run) -> float:
        is_wanted = self.must_finish(snapshot) or (
            self.context.is_general and not self.context.options.iterations
        )
        return LAST_RESORT * (is_wanted and run.index == self.context.n_runs - 1)

    def patient_try(self, attempt: Attempt, snapshot: Snapshot) -> bool:
        params, must_finish = self.params.proofs, self.must_finish(snapshot)

        def make(left: Remainder) -> Branching | None:
            if must_finish:
                return Branching(left.task, left.to_beat, math.inf)
            is_wanted = (
                left.task.n_sets <= params.unasked_exact_sets or not self.context.may_use_others
            )
            return (
                Branching(left.task, left.to_beat, params.unasked_exact_work) if is_wanted else None
            )

        return self.begin(attempt, math.inf, make)


class TinyProver(ExactProver):
    """Tries a tiny plain cover at once, which is quicker than pricing it."""

    name = "tiny search"

    def applies(self) -> bool:
        return suits_bits(self.task)

    def is_due(self, snapshot: Snapshot) -> bool:
        return not self.n_due_steps

    def patient_share(self, snapshot: Snapshot, run: Run) -> float:
        return 0.0


class DynamicProver(Prover):
    """Has one short try. If a proof is asked for, it tries larger components in the first run."""

    name, proof = "dynamic program", "exact search"

    def applies(self) -> bool:
        return self.is_sparse and has_exact_costs(self.task)

    def is_due(self, snapshot: Snapshot) -> bool:
        return not self.n_due_steps and not self.context.options.iterations

    def short_try(self, attempt: Attempt) -> bool:
        return self.begin(attempt, self.params.proofs.dynamic_nonzeros, _elimination)

    def patient_share(self, snapshot: Snapshot, run: Run) -> float:
        return self.params.proofs.asked_share * (self.must_finish(snapshot) and not run.index)

    def patient_try(self, attempt: Attempt, snapshot: Snapshot) -> bool:
        return self.begin(attempt, self.params.proofs.most_nonzeros, _elimination)


def _elimination(left: Remainder) -> Elimination | None:
    is_short = np.diff(left.task.by_element.indptr).max() <= WIDEST
    is_suited = left.task.is_plain and is_short and has_exact_costs(left.task)
    return Elimination(left.task) if is_suited else None


class HighsProver(Prover):
    """Has one short try before the runs begin, and then works for the last of them."""

    name = proof = "highs"
    may_fail = (WorkerError,)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        params, task = self.params.proofs, self.task
        is_likely = (
            params.exact_sets < task.n_sets and task.matrix.nnz <= SHRINKS * params.highs_nonzeros
        )
        is_allowed = self.applies() and not context.options.iterations and machine.cores() > 1
        if is_likely and is_allowed and not suits_bits(task):
            start_early("highs")  # while the prices are worked out

    def applies(self) -> bool:
        return self.context.may_use_others

    def is_due(self, snapshot: Snapshot) -> bool:
        return not self.n_due_steps and not self.context.options.iterations

    def short_try(self, attempt: Attempt) -> bool:
        params, is_plain = self.params.proofs, self.task.is_plain

        def make(left: Remainder) -> HighsSearch | None:
            has_many = is_plain and left.task.n_elements > params.highs_elements
            if has_many or left.task.matrix.nnz > params.highs_nonzeros:
                return None
            return HighsSearch(left.task, left.to_beat, params.highs_work)

        is_wide = (
            attempt.gap > params.wide_gap and attempt.gap * attempt.n_chosen > params.wide_sets
        )
        return not (is_plain and is_wide) and self.begin(
            attempt, SHRINKS * params.highs_nonzeros, make
        )

    def patient_share(self, snapshot: Snapshot, run: Run) -> float:
        context, params = self.context, self.params.proofs
        if run.index != context.n_runs - 1:
            return 0.0
        if not context.is_timed:
            return float(
                self.must_finish(snapshot)
                or (context.is_general and not context.options.iterations)
            )
        if context.is_general:
            return params.general_share
        if run.progress.work < params.head_start:
            return 0.0
        return params.asked_share if context.options.wants_proof else params.share

    def patient_try(self, attempt: Attempt, snapshot: Snapshot) -> bool:
        params, context, must_finish = self.params.proofs, self.context, self.must_finish(snapshot)
        is_wide = (
            attempt.open_nonzeros()
            > params.notable_fixing * snapshot.components.nonzeros[attempt.index]
        )
        if context.is_general and context.is_timed and is_wide:
            attempt.forget_answer()
        work = math.inf if must_finish or context.is_timed else params.unasked_work
        nonzeros = math.inf if must_finish or context.is_general else params.most_nonzeros
        options = BOUNDING_OPTIONS if self.is_sparse_unicost else PROVING_OPTIONS
        options = FINDING_OPTIONS if context.is_general else options
        return self.begin(
            attempt, nonzeros, lambda left: HighsSearch(left.task, left.to_beat, work, options)
        )


class MaxSatProver(Prover):
    """Works for the first run. Only the clock can stop it, so it needs a time limit."""

    name = proof = "maxsat"
    may_fail = (WorkerError,)

    def applies(self) -> bool:
        return self.context.may_use_others and self.context.is_timed and self.is_sparse_unicost

    def patient_share(self, snapshot: Snapshot, run: Run) -> float:
        params = self.params.proofs
        if run.index or run.progress.work < params.head_start:
            return 0.0
        return (
            params.asked_maxsat_share if self.context.options.wants_proof else params.maxsat_share
        )

    def patient_try(self, attempt: Attempt, snapshot: Snapshot) -> bool:
        nonzeros = math.inf if self.must_finish(snapshot) else self.params.proofs.most_nonzeros
        return self.begin(attempt, nonzeros, lambda left: MaxSatSearch(left.task))
