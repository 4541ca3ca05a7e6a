"""The subsolvers and runs of one part, and how a single step is chosen, taken and entered."""

import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jaxsbo.hybrid import schedule
from jaxsbo.hybrid.incumbent import Incumbent
from jaxsbo.hybrid.runs import Progress, Run
from jaxsbo.hybrid.snapshot import Found, Snapshot
from jaxsbo.hybrid.subsolver import Context, Subsolver, Turn
from jaxsbo.hybrid.subsolvers import SUBSOLVERS

DUE = 2**32 - 1  # stands for the run in the seed of a step that was due


class Step(NamedTuple):
    """What is to be merged of a step that has been taken."""

    name: str
    proves: bool
    finds: list[Found]
    work: float
    seconds: float


class Team:
    def __init__(self, incumbent: Incumbent, part: int, context: Context) -> None:
        self._incumbent, self._part, self.context = incumbent, part, context
        made = (kind(context) for kind in SUBSOLVERS if kind.name not in context.params.leave_out)
        self.subsolvers = {each.name: each for each in made if each.applies()}
        self._schedule, self._all = context.params.schedule, list(self.subsolvers.values())
        is_plain = context.first.task.is_plain
        self._patience = self._schedule.plain_patience if is_plain else self._schedule.patience
        self.runs: list[Run] = []

    @property
    def snapshot(self) -> Snapshot:
        return self._incumbent.snapshots[self._part]

    def new_run(self, index: int, record: np.ndarray | None = None) -> Run:
        """Return a run that starts from this selection, or else from the best."""
        record = self.snapshot.selection if record is None else record
        score = self.snapshot.score_of(record)
        return Run(index, Progress(record, score, score_at_gain=score))

    def begin_compiling(self) -> Future[Any] | None:
        """Start on the program of the search that the runs will take first."""
        shares = self.shares(self.new_run(0), proves=False)
        for name in sorted(shares, key=shares.__getitem__, reverse=True):
            if load := self.subsolvers[name].loader():
                return self.context.begin(load)
        return None

    def due(self) -> Subsolver | None:
        """Return the first subsolver that has a step due on the cores."""
        snapshot = self.snapshot
        for each in list(self.subsolvers.values()):
            is_wanted = not each.works_beside and (each.follows_proof or not snapshot.is_proved)
            if is_wanted and each.is_due(snapshot):
                return each
        return None

    def shares(self, run: Run, proves: bool) -> dict[str, float]:
        """Return the claims on a run of the provers, or of the searches."""
        snapshot = self.snapshot
        kind = [each for each in list(self.subsolvers.values()) if each.proves == proves]
        claims = {} if snapshot.is_proved else {x.name: x.share(snapshot, run) for x in kind}
        return {name: share for name, share in claims.items() if share > 0}

    def patience_used(self, run: Run, factor: float) -> float:
        return schedule.patience_used(run, self.snapshot, self._patience, factor)

    def take_due(self, subsolver: Subsolver, gives_up: Callable[[], bool]) -> None:
        """Take a step outside the runs, and merge what it finds at once."""
        begun, work = time.perf_counter(), 0.0
        number = self._all.index(subsolver) + len(SUBSOLVERS) * subsolver.n_due_steps
        count = partial(self._incumbent.monitor.count, subsolver.name)
        count(steps=1)  # The solve may return in the middle of a step beside the runs.
        for found in self._finds(subsolver, None, (DUE, number), gives_up):
            work += found.work
            self._add(found, subsolver.name)
        subsolver.n_due_steps += 1
        count(work=work, seconds=time.perf_counter() - begun)

    def take(
        self, run: Run, shares: dict[str, float], gives_up: Callable[[], bool], merges: bool
    ) -> Step:
        """Take a run's next step. Unless it `merges` at once, no other run learns of its finds."""
        name, before = schedule.choose(run, shares, self._schedule), self.snapshot
        subsolver, begun = self.subsolvers[name], time.perf_counter()
        finds, work, goes_on = [], 0.0, False
        for found in self._finds(subsolver, run, (run.index, run.progress.steps), gives_up):
            work, goes_on = work + found.work, found.goes_on
            found = self._with_gains(run, found, before)
            if merges:
                self._add(found, name)
            else:
                finds.append(found)
        schedule.charge(run, name, shares, work, goes_on, self._schedule)
        if not subsolver.proves:
            schedule.note_search(run, before, work, self._patience)
        return Step(name, subsolver.proves, finds, work, time.perf_counter() - begun)

    def merge(self, step: Step) -> None:
        for found in step.finds:
            self._add(found, step.name)
        self._incumbent.monitor.count(step.name, steps=1, work=step.work, seconds=step.seconds)

    def close(self) -> None:
        for subsolver in self._all:
            subsolver.close()

    def _add(self, found: Found, name: str) -> None:
        self._incumbent.add(self._part, found, name)
        if found.device:
            self._incumbent.monitor.devices[name.removeprefix("gpu ")] = found.device

    def _finds(
        self,
        subsolver: Subsolver,
        run: Run | None,
        key: tuple[int, int],
        gives_up: Callable[[], bool],
    ) -> Iterator[Found]:
        seed = np.random.SeedSequence(self.context.options.seed, spawn_key=key)
        turn = Turn(self.snapshot, run, seed, gives_up, self._incumbent.monitor.seconds_left)
        try:
            yield from subsolver.step(turn)
        except subsolver.may_fail as error:
            if self.subsolvers.pop(subsolver.name, None) and not gives_up():
                cause = str(error).partition("\n")[0]
                message = f"The subsolver {subsolver.name!r} failed ({cause}), so the others go on."
                warnings.warn(message, RuntimeWarning, stacklevel=1)

    def _with_gains(self, run: Run, found: Found, before: Snapshot) -> Found:
        """Update the run's record and its episode's gains. A better record replaces the answer."""
        progress = run.progress
        if found.bounds is not None and before.answer is not None:
            rise = before.with_found(found._replace(answer=None)).bound - before.bound
            progress.has_gained |= rise > self._schedule.notable_rise * (
                before.score - before.bound
            )
        if found.answer is None:
            return found
        record, old_score = before.better_of(progress.record, found.answer), progress.score
        if record is not progress.record:
            progress.record, progress.score = record, before.score_of(record)
        progress.has_gained |= progress.score < old_score
        return found._replace(answer=record) if progress.score < old_score else found
