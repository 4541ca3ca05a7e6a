"""The process in which a solver runs. It takes jobs from a connection until that is closed.

It imports the jaxsbo that is being measured, which may be an earlier release. For each job it
sends None when the solver starts, and then the outcome.
"""

import math
import os
import resource
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from functools import cache, partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

import jaxsbo

from .cases import CASES, Case
from .model import TOLERANCE, model_of
from .peers import PEERS, program
from .results import Job, Outcome

MOST_SETTLING = 30  # seconds that a solve's threads may go on after it
IDLE = 0.1  # the share of a core under which a process counts as idle


def serve(connection: Connection, data: Path, records: Path, born: float) -> None:
    with suppress(EOFError, ConnectionError):
        while True:
            job, outcome = Job(**connection.recv()), Outcome(is_unread=True)
            case, programs = CASES[job.case], _cached_programs()
            start = partial(connection.send, None)
            try:
                problem = case.load(data)
                outcome.is_unread = False
                if job.is_ours:
                    result = _run_ours(job, case, problem, outcome, start, born)
                    _keep_record(case, result, outcome, records)
                else:
                    _run_peer(job, case, problem, outcome, start)
            except (Exception, KeyboardInterrupt) as error:
                outcome.error = f"{type(error).__name__}: {error}"
            outcome.megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
            is_idle = not job.has_cache or job.interrupt_after is not None or _settle()
            outcome.has_compiled = not _cached_programs() <= programs
            connection.send((asdict(outcome), is_idle))


def _run_ours(
    job: Job,
    case: Case,
    problem: jaxsbo.Problem,
    outcome: Outcome,
    start: Callable[[], None],
    born: float,
) -> jaxsbo.Result:
    if job.process == "running":
        _load_jax()
    start()
    begun = born if job.process in ("warm", "cold") else time.monotonic()
    limit = None if job.seconds is None else max(0, job.seconds - (time.monotonic() - begun))
    try:
        result = _solve(problem, **case.goal, **job.options, seed=job.seed, time_limit=limit)
    finally:
        outcome.seconds = time.monotonic() - begun
    uses, counts = np.zeros(problem.n_sets), getattr(result, "counts", {})
    uses[problem.positions(result.selected)] = [counts.get(name, 1) for name in result.selected]
    value = case.sign * model_of(problem, case.goal).value_of(uses)
    claim = result.cost if case.sign > 0 else result.covered or 0
    bound = result.lower_bound if case.sign > 0 else result.upper_bound
    if not math.isclose(value, claim, rel_tol=TOLERANCE):
        raise ValueError(f"an answer of {value} was said to be one of {claim}")
    for reached in (value, case.reference):
        if bound and reached and case.sign * (bound - reached) > 1e-6 * reached:
            raise ValueError(f"the bound {bound} is on the wrong side of {reached}")
    outcome.value, outcome.bound, outcome.proved_by = value, bound, result.proved_by
    outcome.statistics = {name: asdict(s) for name, s in getattr(result, "statistics", {}).items()}
    return result


def _solve(problem: jaxsbo.Problem, leave_out: str = "", **options: Any) -> jaxsbo.Result:
    if not leave_out:
        return jaxsbo.solve(problem, **options)
    # Only the ablation reaches past the public API, so that all else runs on earlier releases.
    from jaxsbo.hybrid.params import Params
    from jaxsbo.options import Options
    from jaxsbo.solver import solve_with

    return solve_with(problem, Options(**options), params=Params(leave_out=(leave_out,)))


def _run_peer(
    job: Job, case: Case, problem: jaxsbo.Problem, outcome: Outcome, start: Callable[[], None]
) -> None:
    model = model_of(problem, case.goal)
    prepare = PEERS[job.solver].prepare if job.solver in PEERS else partial(program, job.solver)
    search = prepare(model, job.seconds or 0.0, job.seed)
    start()
    begun = time.monotonic()
    found = search()
    outcome.seconds = time.monotonic() - begun
    if found.bound is not None and math.isfinite(found.bound):
        is_whole = not np.any(model.objective % 1)  # Then jaxsbo rounds its bound too.
        outcome.bound = case.sign * (math.ceil(found.bound - 1e-6) if is_whole else found.bound)
    if found.values is not None:
        uses = np.round(np.asarray(found.values, float)[: model.n_sets])
        outcome.value = case.sign * model.value_of(uses)
        outcome.proved_by = job.solver if found.is_proved else None


def _keep_record(case: Case, result: jaxsbo.Result, outcome: Outcome, folder: Path) -> None:
    """Save an answer that beats the best published one."""
    if case.reference and outcome.value and case.sign * (1 - outcome.value / case.reference) > 1e-8:
        folder.mkdir(exist_ok=True)
        result.save(folder / f"{case.name.replace('/', '-')}-{outcome.value:.12g}.json")


@cache
def _load_jax() -> None:
    """Run one small search, so that the first case does not pay for the imports."""
    jaxsbo.solve(jaxsbo.load("cyc6"), iterations=1, prove=False)


def _cached_programs() -> set[Path]:
    return set(Path(os.environ["JAX_COMPILATION_CACHE_DIR"]).rglob("*"))


def _settle() -> bool:
    """Wait for work that outlives a solve, such as compiling. Returns whether it has ended."""
    for _ in range(10 * MOST_SETTLING):
        used = time.process_time()
        time.sleep(0.1)
        if time.process_time() - used < 0.1 * IDLE:
            return True
    return False


if __name__ == "__main__":
    # A shell's background jobs ignore Ctrl-C, and would pass that on.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    handle, data, records, born = sys.argv[1:]
    serve(Connection(int(handle)), Path(data), Path(records), float(born))
