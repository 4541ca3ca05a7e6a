"""Times the model's jobs on this machine's cores, warm, and prints the seconds as JSON."""

import json
import math
import time
from collections import defaultdict
from statistics import median
from typing import Any

from benchmarks.timing import empty_cache, solve

import jaxsbo
from jaxsbo.bounds.ascent import ascent
from jaxsbo.datasets import catalog
from jaxsbo.engine import machine
from jaxsbo.engine.monitor import Monitor
from jaxsbo.hybrid.incumbent import Incumbent
from jaxsbo.hybrid.snapshot import Snapshot
from jaxsbo.model.problem import Problem
from jaxsbo.options import PAPER_RUNS, Options
from jaxsbo.presolve.constraints import constrain
from jaxsbo.presolve.greedy import complete, prune

LARGE_FILES, OTHER_FILES = ("scpnrg1", "scpnrh1"), ("scp41", "scpcyc08", "scpnrh1, unicost")
HYBRID_FILES = tuple(f"scpnr{family}{number}" for family in "gh" for number in range(1, 6))
HYBRID_SEEDS, HYBRID_LIMIT = range(3), 10
Seconds = dict[str, dict[str, float]]


def load(name: str) -> Problem:
    return jaxsbo.load(name.removesuffix(", unicost"), unicost=name.endswith(", unicost"))


def best_known(name: str) -> float:
    return catalog()[name].best_known


def presolved(problem: Problem) -> Snapshot:
    """What the hybrid has when a GPU's walks begin."""
    return incumbent(problem).snapshots[0]


def incumbent(problem: Problem) -> Incumbent:
    task, start, goal = constrain(problem, Options())
    monitor = Monitor(problem, math.inf, -math.inf, goal=goal)
    monitor.offer(task.whole(prune(task, complete(task, start))))
    return Incumbent(goal, task, start, monitor)


def measure() -> Seconds:
    """For `sboa`, "setup" is a solve of one iteration, and "runs" what 31 whole runs add to it.
    "compiling" is what an empty cache adds.

    "hybrid" is the median time to the best known cost, "presolve" a solve that ends where a GPU's
    walks would begin, and "prices" the ascent.
    """
    seconds: Seconds = defaultdict(dict)
    for name in (*LARGE_FILES, *OTHER_FILES):
        problem = load(name)
        setup, whole = (
            median(_seconds(problem, "sboa", iterations=n) for _ in range(3)) for n in (1, None)
        )
        seconds["setup"][name], seconds["runs"][name] = setup, whole - setup
        seconds["compiling"][name] = compile_seconds(name)
    for name in HYBRID_FILES:
        problem, limits = load(name), {"target": best_known(name), "time_limit": HYBRID_LIMIT}
        _seconds(problem, "hybrid", iterations=1)
        tries = [_seconds(problem, "hybrid", seed=seed, **limits) for seed in HYBRID_SEEDS]
        seconds["hybrid"][name] = median(tries)
        seconds["presolve"][name] = _seconds(problem, "hybrid", target=problem.costs.sum())
        task, begun = presolved(problem).task, time.perf_counter()
        list(ascent(task))
        seconds["prices"][name] = time.perf_counter() - begun
    return seconds


def compile_seconds(name: str) -> float:
    file, *flags = name.replace(", ", " --").split()
    command = file, *flags, "--method", "sboa", "--iterations", 1, "--device", "cpu"
    with empty_cache() as cache:
        cold, warm = (solve(*command, cache=cache).seconds for _ in range(2))
    return cold - warm


def paper_seconds(seconds: Seconds, name: str, runs: int) -> float:
    """A core takes its runs in turn, so more runs than were timed take that much longer."""
    turns, timed = (-(-count // machine.cores()) for count in (runs, PAPER_RUNS))
    return seconds["setup"][name] + seconds["runs"][name] * turns / timed


def _seconds(problem: Problem, method: str, **options: Any) -> float:
    begun = time.perf_counter()
    jaxsbo.solve(problem, method, device="cpu", **options)
    return time.perf_counter() - begun


if __name__ == "__main__":
    print(json.dumps(measure()))
