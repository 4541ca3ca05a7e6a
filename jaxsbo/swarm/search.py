"""Drives a population method: batches of runs, a chunk of iterations at a time."""

import time
import warnings
from contextlib import suppress
from functools import partial

import numpy as np

from jaxsbo.engine import devices
from jaxsbo.engine.control import Arrays, Control
from jaxsbo.engine.monitor import Monitor
from jaxsbo.engine.overhead import not_searching
from jaxsbo.model.task import Task
from jaxsbo.options import Options
from jaxsbo.swarm import failures
from jaxsbo.swarm.batch import Batch, Report, runs_of
from jaxsbo.swarm.runner import Runner
from jaxsbo.swarm.timetable import START, TimeSpent
from jaxsbo.swarm.trial import Trial

CHUNK_SECONDS = 0.3
TARGET_CHUNK = 4  # Chunks that followed the clock would stop the other runs at varying points.
WARM_UP = 10  # The first iterations shed the random start's sets, and take far longer.
MILLIONTHS = 10**6  # Processes agree on whole numbers.


def search(part: Task, start: np.ndarray, options: Options, monitor: Monitor) -> None:
    with not_searching():
        devices.prepare()
        devices.places(options)  # The first call starts the backend.
    with devices.settings():
        PopulationSearch(part, start, options, monitor).run()


class PopulationSearch:
    """A run depends only on its key. So one whose state is lost, or that joins a wider batch,
    can be done again from its start, and posts only what is new."""

    def __init__(self, part: Task, start: np.ndarray, options: Options, monitor: Monitor) -> None:
        self.part, self.options, self.monitor = part, options, monitor
        self.control, self._begun = Control(monitor), self._clock()
        self._runner_for = partial(Runner, part, start, options)
        first, *others = devices.places(options)
        self.runner = self._runner_for(first)
        gpu = partial(self._runner_for, *others, recipe=self.runner.recipe)
        self.trial = Trial(gpu, monitor) if others else None
        self.runs, self.timetable = self.runner.runs, self.runner.timetable
        self.target_chunk = 1 if self.runner.run_seconds > 0.02 else TARGET_CHUNK
        self._saved: Arrays | None = None  # of the runs that are not to begin at their start
        self._batch: Batch | None = None
        self._last_reason, self._has_warned = self.timetable.last_reason, False
        monitor.evaluation_steps = self.timetable.evaluation_steps

    def run(self) -> None:
        self._saved = saved = self.control.resume()
        first: int | None = int(saved["batch"][0]) if saved else 0
        self._begun -= float(saved.get("searched", 0)) if saved else 0
        while first is not None and first < self.runs:
            try:
                self._batch = None  # This frees the last batch's memory.
                self._batch = self._batch_from(first)
                first = self._run_batch(self._batch)
            except Exception as error:
                if self.runner.kernels != "gpu" or not failures.can_go_on_after(error):
                    raise
                self._recover(error)
        if first is not None:
            self.monitor.stop_reason = self._last_reason

    def _batch_from(self, first: int) -> Batch:
        saved, end = self._saved, min(first + self.runner.room, self.runs)
        if saved and first < saved["batch"][1]:
            runs = range(first, min(end, int(saved["batch"][1])))
            return Batch(self.runner, runs, runs_of(saved, np.array(runs) - saved["batch"][0]))
        if self.options.search_time is not None:  # A run that follows the clock cannot be repeated.
            with self.monitor.lock:
                self.monitor.runs = {k: run for k, run in self.monitor.runs.items() if k < first}
        return Batch(self.runner, range(first, end))

    def _recover(self, error: Exception) -> None:
        """Halve the batch if the GPU is out of memory, and otherwise go back to the cores."""
        if self._batch:
            with suppress(Exception):  # The device may be lost, and the state with it.
                self._saved = self._state(self._batch)
        if failures.is_out_of_memory(error) and self.runner.halve_room():
            failures.warn(error, f"goes on with {self.runner.room:,} runs at a time")
        else:
            failures.warn(error, "goes on with the cores")
            self.runner = self._runner_for(devices.Place("cpu", devices.cpus()), self.runner.recipe)

    def _run_batch(self, batch: Batch) -> int | None:
        """Returns the first run of the next batch, or None if the search is over."""
        runs, end, last = batch.runs, self.timetable.iterations, None
        posted = [len(self.monitor.runs[k].trace) if k in self.monitor.runs else 0 for k in runs]
        count = 1 if batch.iteration == START else self._next_count(batch, 1, CHUNK_SECONDS)
        while batch.iteration < end:
            count = 1 if batch.is_sliced else min(count, end - batch.iteration)
            iteration, begun, rival = batch.iteration, self._clock(), None
            if self.trial and self.trial.is_ready:
                (report, rival), self.trial = self.trial.run(batch, count, self._ends), None
            else:
                report = batch.advance(count, self._ends)
            if report is None:
                return None
            self._post(batch, report, last, [rows - (iteration - START) for rows in posted])
            count, last, seconds = report.traces.shape[1], report, self._clock() - begun
            self._spend_time(batch, count, seconds)
            progress = max(batch.iteration / max(end, 1), batch.time.before)
            share = (runs.start + len(runs) * progress) / self.runs
            if not self.control.goes_on(share, partial(self._state, batch)):
                return None
            if batch.time.before >= 1:
                self._last_reason = "search time"
                break
            if rival and batch.iteration < end:
                is_widened = min(rival.room, self.runs - runs.start) > len(runs)
                begins_again = is_widened and self.options.search_time is None
                self.runner, self._saved = rival, None if begins_again else self._state(batch)
                return runs.start
            self.runner = rival or self.runner
            if self.trial:
                left = seconds / count * (1 - share) * end * self.runs / len(runs)
                left /= max(1, WARM_UP / max(batch.iteration, 1))
                self.trial.note(seconds, min(left, self._seconds_left(self.runs)))
            count = self._next_count(batch, count, seconds)
        return runs.stop

    def _post(self, batch: Batch, report: Report, last: Report | None, known: list[int]) -> None:
        self.monitor.devices["search"] = devices.describe(batch.runner.mesh)
        post(self.part, self.monitor, batch.runs, report, last, known)
        if report.has_nan and not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"{self.options.method_name} gave NaN for some sets, in a move or its transfer "
                "function. The built-in rules turn NaN into a bit of 0. Look for 0/0, 0 times "
                "infinity, or the root or logarithm of a negative number.",
                RuntimeWarning,
                stacklevel=1,
            )

    def _state(self, batch: Batch) -> Arrays:
        return batch.state() | {"searched": np.array(self._clock() - self._begun)}

    def _clock(self) -> float:
        return time.perf_counter() - self.monitor.overhead.seconds

    def _ends(self) -> bool:
        return bool(devices.agree(self.monitor.is_over)[0])

    def _search_seconds_left(self, runs: int) -> float:
        """For the first so many runs. Batches share `search_time` by their number of runs."""
        if self.options.search_time is None:
            return np.inf
        return self.options.search_time * runs / self.runs - (self._clock() - self._begun)

    def _seconds_left(self, runs: int) -> float:
        return min(self.monitor.seconds_left, self._search_seconds_left(runs))

    def _spend_time(self, batch: Batch, count: int, seconds: float) -> None:
        """After `count` iterations that took `seconds`, move the batch on through `search_time`."""
        if self.options.search_time is not None:
            left = max(self._search_seconds_left(batch.runs.stop), 0.0)
            rest = (1 - batch.time.before) * left / (left + seconds)
            after, spent = 1 - rest, 1 - rest - batch.time.before
            shares = devices.agree(int(after * MILLIONTHS), int(spent * MILLIONTHS))
            batch.time = TimeSpent(shares[0] / MILLIONTHS, shares[1] / MILLIONTHS / count)

    def _next_count(self, batch: Batch, count: int, seconds: float) -> int:
        most = self.runner.most_iterations(self.runner.room)
        if self.options.target is not None:
            return min(most, self.target_chunk - batch.iteration % self.target_chunk)
        wanted = paced(count, seconds, self._seconds_left(batch.runs.stop))
        return devices.agree(min(most, wanted))[0]


def paced(count: int, seconds: float, seconds_left: float) -> int:
    """The iterations of a chunk, after one in which `count` took `seconds`."""
    wanted = min(CHUNK_SECONDS, seconds_left / 2) * count / max(seconds, 1e-6)
    return int(max(1, min(wanted, 8 * count)))


def post(
    part: Task,
    monitor: Monitor,
    runs: range,
    report: Report,
    last: Report | None,
    known: list[int] | None = None,
) -> None:
    """`known` says for each run how many of the report's rows the monitor has already."""
    unit, taken = float(part.step) or 1.0, monitor.problem.cost_of(part.taken)
    traces = report.traces * (unit, 1) + (float(taken), 0)
    for place, run in enumerate(runs):
        if not len(rows := traces[place, max(known[place], 0) if known else 0 :]):
            continue
        # A run's best cover changes only for a cheaper one.
        if last and last.traces[place, -1, 0] == report.traces[place, -1, 0]:
            cover = monitor.runs[run].cover
        else:
            cover = part.whole(np.flatnonzero(report.bests[place]))
        monitor.post(run, cover, rows)
