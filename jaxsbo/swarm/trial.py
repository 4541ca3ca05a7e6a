"""`device="auto"` beside a GPU: the search starts on the cores, and moves if the GPU proves faster.

The GPU's program compiles in a thread meanwhile. Then both do the same few iterations.
"""

import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import ClassVar

import jax
import numpy as np

from jaxsbo.engine import devices, machine
from jaxsbo.engine.monitor import Monitor
from jaxsbo.swarm import failures
from jaxsbo.swarm.batch import Batch, Report, runs_of
from jaxsbo.swarm.runner import LONGEST_CALL, Runner

COMPILE_SECONDS = 20.0  # Compiling takes a core from the search for about so long.
FEWEST_SECONDS_LEFT = 1.0
MOST_ITERATIONS = 8


class Trial:
    # Of all searches of this process, since the cells of a study share programs.
    seconds_on_cores: ClassVar[float] = 0.0
    _latest: ClassVar["Future[Runner] | None"] = None

    def __init__(self, make_runner: Callable[[], Runner], monitor: Monitor) -> None:
        self._make_runner, self._monitor = make_runner, monitor
        self._runner: Future[Runner] | None = None

    def note(self, seconds: float, seconds_left: float) -> None:
        """After a chunk on the cores: begin to compile, if there is work enough to pay for it."""
        Trial.seconds_on_cores += seconds
        pays = seconds_left > max(FEWEST_SECONDS_LEFT, COMPILE_SECONDS - Trial.seconds_on_cores)
        is_free = Trial._latest is None or Trial._latest.done()
        if self._runner is None and devices.agree(pays and is_free)[0]:
            Trial._latest = self._runner = machine.in_thread("compile", self._compiled)
            if jax.process_count() > 1:  # Processes exchange figures, and so must keep in step.
                wait([self._runner])

    def _compiled(self) -> Runner:
        with devices.settings():
            runner = self._make_runner()
            if runner.run_seconds <= LONGEST_CALL:
                runner.program(runner.room)
            return runner

    @property
    def is_ready(self) -> bool:
        return self._runner is not None and self._runner.done()

    def run(
        self, batch: Batch, count: int, gives_up: Callable[[], bool]
    ) -> tuple[Report | None, Runner | None]:
        """Advance by at most `count` iterations. Also returns the GPU's runner, if it is faster.

        Each side works at its own width, and the seconds for each run decide. The GPU's further
        lanes hold copies of the batch's runs, since idle ones would cost it less than real ones.
        """
        assert self._runner is not None
        try:
            runner, first = self._runner.result(), batch.runs.start
            width = min(runner.room, runner.runs - first)
            copies = runs_of(batch.state(), np.arange(width) % len(batch.runs))
            rival = Batch(runner, range(first, first + width), copies)
            fits = LONGEST_CALL * runner.mesh.size / (runner.run_seconds * width)
            count = max(1, min(count, MOST_ITERATIONS, int(fits)))
            if not rival.is_sliced:
                rival.advance(0, gives_up)  # The first call loads the kernels.
            theirs, their_seconds = self._timed(rival, count, gives_up)
        except Exception as error:
            if not failures.can_go_on_after(error):
                raise
            failures.warn(error, "stays on the cores")
            return batch.advance(count, gives_up), None
        ours, our_seconds = self._timed(batch, count, gives_up)
        if ours is None or theirs is None:
            return ours, None
        if not _agree(ours, theirs):
            message = (
                "The GPU gave other covers than the cores in a trial, so the search stays on them."
            )
            warnings.warn(message, RuntimeWarning, 1)
            return ours, None
        is_slower = their_seconds / width >= our_seconds / len(batch.runs)
        return ours, None if devices.agree(is_slower)[0] else runner

    def _timed(
        self, batch: Batch, count: int, gives_up: Callable[[], bool]
    ) -> tuple[Report | None, float]:
        begun = time.perf_counter() - self._monitor.overhead.seconds
        report = batch.advance(count, gives_up)
        return report, time.perf_counter() - self._monitor.overhead.seconds - begun


def _agree(ours: Report, theirs: Report) -> bool:
    """Padding may differ. A diversity is a float32, which a GPU may round another way."""
    both = slice(min(len(ours.bests), len(theirs.bests)))
    same_bests = all(map(np.array_equal, ours.bests[both].nonzero(), theirs.bests[both].nonzero()))
    return same_bests and np.allclose(ours.traces[both], theirs.traces[both], rtol=1e-6, atol=0)
