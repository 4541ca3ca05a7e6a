"""Runs jobs in processes of their own, unless their outcomes are stored already. Linux only."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from dataclasses import asdict, replace
from multiprocessing import Pipe
from pathlib import Path

import click

from .checkouts import ROOT, copy_code
from .results import OURS, Job, Outcome, Store
from .tables import number

PATIENCE = 90  # seconds for loading a case, and for a solve beyond its limit
WARM_UP = 10  # A job with a longer limit is warmed by a run of half this many seconds.
MOST_REPEATS = 2  # of a run that compiled programs


class Worker:
    """A process that runs worker.py, on the copy of jaxsbo in the folder `code`."""

    def __init__(self, code: Path, cache: Path, data: Path, out: Path) -> None:
        self._connection, theirs = Pipe()
        self.is_reusable = True
        paths = {"PYTHONPATH": f"{code}{os.pathsep}{ROOT}", "JAX_COMPILATION_CACHE_DIR": str(cache)}
        arguments = theirs.fileno(), data, out / "records", time.monotonic()
        with theirs, (out / "solvers.log").open("a") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "experiments.benchmarks.worker", *map(str, arguments)],
                env=os.environ | paths,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[theirs.fileno()],
            )

    def send(self, job: Job) -> None:
        self._connection.send(asdict(job))

    def outcome(self, job: Job) -> Outcome:
        """Wait for the job that was sent, and interrupt it if it asks for that."""
        self.is_reusable, interrupted = False, None
        try:
            if (reply := self._receive(PATIENCE)) is None:  # The solver has started.
                if job.interrupt_after is not None and not self._connection.poll(
                    job.interrupt_after
                ):
                    interrupted = time.monotonic()
                    self._process.send_signal(signal.SIGINT)
                reply = self._receive((job.seconds or 0) + PATIENCE)
            outcome, self.is_reusable = Outcome(**reply[0]), reply[1]
        except TimeoutError:
            outcome = Outcome(error="no answer long after the limit")
        except (EOFError, ConnectionError):
            outcome = Outcome(error=f"its process ended with code {self._process.wait()}")
        if interrupted:
            self._connection.close()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(PATIENCE if self.is_reusable else 0)
            outcome.exit_seconds, self.is_reusable = time.monotonic() - interrupted, False
        return outcome

    def _receive(self, seconds: float) -> tuple[dict, bool]:
        if not self._connection.poll(seconds):
            raise TimeoutError
        return self._connection.recv()

    def close(self) -> None:
        self._connection.close()
        self._process.kill()
        self._process.wait()


class Runner:
    """Gives the outcomes of jobs. All that it keeps goes to the folder `out`."""

    def __init__(self, data: Path, out: Path, is_fresh: bool = False) -> None:
        self._data, self._out = data.resolve(), out.resolve()
        self.store = Store(self._out / "runs.jsonl", is_fresh)
        self._running: dict[str, Worker] = {}

    def jaxsbo(self, source: str) -> str:
        """Return the solver's name for the jaxsbo of a folder or a commit."""
        return OURS + copy_code(source, self._out / "code")

    def run(self, *jobs: Job) -> list[Outcome]:
        """Return the outcomes of one job of jaxsbo's, or of jobs of peers that run side by side."""
        if not all(map(self.store.get, jobs)):
            outcomes = [self._run_ours(*jobs)] if jobs[0].is_ours else self._run_peers(*jobs)
            for job, outcome in zip(jobs, outcomes, strict=True):
                self.store.add(job, outcome)
                said = outcome.error[:200] or f"{number(outcome.value)}, {outcome.seconds:.1f} s"
                click.echo(f"{job.case}, {job.solver}, seed {job.seed}: {said}", err=True)
        return list(filter(None, map(self.store.get, jobs)))

    def close(self) -> None:
        while self._running:
            self._running.popitem()[1].close()

    def _run_ours(self, job: Job) -> Outcome:
        """Only a run shows which programs a case needs, so one that compiled any is repeated."""
        if not job.has_cache:
            with tempfile.TemporaryDirectory() as cache:
                return self._attempt(job, Path(cache))
        cache_folder = self._code(job) / "cache"
        if job.seconds and job.seconds > WARM_UP:
            self._attempt(replace(job, seconds=WARM_UP / 2), cache_folder)
            return self._attempt(job, cache_folder)
        for _ in range(1 + MOST_REPEATS):
            if not (outcome := self._attempt(job, cache_folder)).has_compiled:
                break
        return outcome

    def _attempt(self, job: Job, cache: Path) -> Outcome:
        is_kept = job.process == "running"
        worker = self._running.pop(job.solver, None) if is_kept else None
        worker = worker or Worker(self._code(job), cache, self._data, self._out)
        try:
            worker.send(job)
            return worker.outcome(job)
        finally:
            if is_kept and worker.is_reusable:
                self._running[job.solver] = worker
            else:
                worker.close()

    def _run_peers(self, *jobs: Job) -> list[Outcome]:
        with ExitStack() as stack:
            cache, workers = Path(stack.enter_context(tempfile.TemporaryDirectory())), []
            for job in jobs:
                workers.append(Worker(ROOT, cache, self._data, self._out))
                stack.callback(workers[-1].close)
                workers[-1].send(job)
            return list(map(Worker.outcome, workers, jobs))

    def _code(self, job: Job) -> Path:
        return self._out / "code" / job.solver.removeprefix(OURS)
