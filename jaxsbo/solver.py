"""The one entry point."""

import math
import time
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxsbo.answers.result import Result
from jaxsbo.engine.answer import answer
from jaxsbo.engine.machine import check_not_forked
from jaxsbo.engine.monitor import Checkpoint, Monitor
from jaxsbo.engine.overhead import not_searching
from jaxsbo.engine.placement import only_cpu
from jaxsbo.engine.watch import watch
from jaxsbo.errors import InputError
from jaxsbo.hybrid import stages
from jaxsbo.hybrid.goals import stages as goal_stages
from jaxsbo.hybrid.incumbent import Incumbent
from jaxsbo.model.goal import Goal
from jaxsbo.model.problem import Problem
from jaxsbo.options import MAX_COVERS, Options
from jaxsbo.presolve.constraints import constrain, constrain_goal
from jaxsbo.presolve.covers import complete, prune
from jaxsbo.presolve.part import Part
from jaxsbo.presolve.selections import first_selection

if TYPE_CHECKING:
    from jaxsbo.swarm import Method


def solve(
    problem: Problem,
    method: "str | Method | Callable[..., Any]" = "hybrid",
    *,
    runs: int | None = None,
    population: int | None = None,
    iterations: int | None = None,
    transfer: str | Callable[..., Any] = "V3",
    rule: str | Callable[..., Any] = "elitist",
    seed: int = 0,
    time_limit: float | None = None,
    target: float | None = None,
    prove: bool | None = None,
    require: Iterable[Hashable] = (),
    forbid: Iterable[Hashable] = (),
    start: Iterable[Hashable] = (),
    skip_uncoverable: bool = False,
    kernels: str = "auto",
    device: Any = "auto",
    coverage: float | None = None,
    budget: float | None = None,
    max_sets: int | None = None,
    partition: bool = False,
    all_covers: bool = False,
    max_covers: int | None = None,
    params: Mapping[str, Any] | None = None,
    evaluations: int | None = None,
    search_time: float | None = None,
    repair: str | Callable[..., Any] = "greedy",
    chaos: str | None = None,
    **unknown: Any,
) -> Result:
    """Find cheap sets that cover every element, or meet another goal. Ctrl-C returns the best yet.

    Args:
        problem: From `jaxsbo.load` or one of `Problem`'s constructors.
        method: "hybrid" for the best covers and a bound; "sboa", "pso" or "gwo" for the paper's
            methods; "woa", "sca", "aoa", "psa", "hba", "tdo", "ga", "control" or "bandit"; a
            `swarm.Method`; or a move rule `move(key, birds, best, costs, progress)`.
        runs: Independent runs. By default 31; for the hybrid 2, or under a time limit one for
            each core and at least 2.
        population: Birds in a run. By default 4 for the hybrid and 10 for the others.
        iterations: By default the hybrid goes on while it gains, and the others do 600, or
            as many as `evaluations` or `search_time` allows.
        transfer: "S1" to "S4", the same with V, X or Z, or a function from reals to chances.
        rule: "standard", "complement", "elitist", "static", "roulette", or a function
            `rule(bird, chances)` that returns bits.
        seed: The same seed gives the same answer, unless a time limit ends the search.
        time_limit: Wall-clock seconds from this call, compiling included.
        target: Stop at a cover that costs this much or less; under `budget` or `max_sets`, at
            one that covers this much weight.
        prove: True hands what the bound cannot rule out to HiGHS, within the time limit. False
            keeps HiGHS out. By default the hybrid gives it a short try if little is left open,
            unless `iterations` is given.
        require: Sets that must be chosen.
        forbid: Sets that must not be.
        start: A cover, or part of one, to start from. The answer is never worse than a full one.
        skip_uncoverable: Leave out the elements that no set covers, and list them in `skipped`.
        kernels: "cpu" runs on the cores. "gpu" runs the GPU's kernels, on a CPU if there is none.
        device: "cpu" starts no GPU. "gpu" demands one. "auto" takes a GPU only if a short trial
            finds it faster. Or a JAX device, or a list of them. The hybrid always searches on
            the cores; under a time limit, a GPU can search beside them.
        coverage: Find the cheapest sets that cover this share of the weight, from 0 to 1.
        budget: Cover the most weight for this cost.
        max_sets: Cover the most weight with this many sets. It can be given with `budget`.
        partition: Cover each element exactly once, or exactly as often as its demand.
        all_covers: List in `covers` every optimal answer that has no spare set. Like a proof,
            this can take very long; `has_all_covers` says whether the list is whole.
        max_covers: The most that `all_covers` lists; by default 1,000.
        params: Values for a population method's parameters, by name. Each is a number, or a
            schedule: a function of the iteration's number, such as optax's.
        evaluations: The most covers that a run of a population method may repair, its start
            included. It does as many whole iterations as fit.
        search_time: Seconds of search for all runs together, without loading JAX and compiling.
            The hybrid searches while it compiles, so it takes this as a `time_limit`.
        repair: For a population method, "greedy", "prune", which then drops spare sets, or a
            function `repair(incidence, costs, birds)`, whose bits the greedy completes.
        chaos: A chaotic map, such as "logistic", whose orbit replaces the rule's uniform draws.

    Raises:
        InputError: An argument is wrong.
        InfeasibleError: No sets meet the goal, as when an element is in none.
        TimeoutError: No partition was found within the time limit.
    """
    given = {name: value for name, value in locals().items() if name not in ("problem", "unknown")}
    return solve_with(problem, Options.from_mapping(given | unknown))


def solve_with(
    problem: Problem,
    options: Options,
    *,
    checkpoint: Checkpoint | None = None,
    progress: Callable[[float, float], None] | None = None,
    begun: float | None = None,
) -> Result:
    """`solve` for the command line and for studies. The time limit counts from `begun`."""
    begun = time.perf_counter() if begun is None else begun
    if not isinstance(problem, Problem):
        raise InputError(
            f"solve needs a Problem, not {type(problem).__name__}. Make one with jaxsbo.load, "
            "Problem.from_sets, Problem.from_matrix or Problem.from_table."
        )
    _refuse_extensions(problem)
    if problem.required:
        options = replace(options, require=(*problem.required, *options.require))
    if options.method == "hybrid" and options.search_time is not None:
        limit = math.inf if options.time_limit is None else options.time_limit
        options = replace(options, time_limit=min(limit, options.search_time))
    goal = Goal(problem, options)
    goal.check_method()
    _ask_for_device(options)
    deadline = begun + (math.inf if options.time_limit is None else options.time_limit)
    monitor = Monitor(problem, deadline, -math.inf, checkpoint, progress)
    with only_cpu(options.device == "cpu"):
        goal = (_cover if goal.is_plain and not options.all_covers else _pursue)(goal, monitor)
    with monitor.lock:
        return answer(monitor, goal, time.perf_counter() - begun)


def _refuse_extensions(problem: Problem) -> None:
    if problem.extensions:
        raise InputError(f"solve does not take a problem with {problem.extensions[0]}.")


def _cover(goal: Goal, monitor: Monitor) -> Goal:
    """Search for a plain cover. Returns the goal with what it excuses."""
    options = goal.options
    monitor.target = -math.inf if options.target is None else options.target
    part, start, skipped = constrain(goal.problem, options)
    # The paper's methods get no help, so theirs is only for a search that ends before it begins.
    is_helped = options.method == "hybrid" or len(start) > 0 or not part.n_elements

    def greedy() -> np.ndarray:
        return part.whole(prune(part, complete(part, start)))

    first = greedy() if is_helped or options.time_limit else None
    if is_helped and first is not None:
        monitor.offer(first)
    watch(lambda: _search(part, start, options, monitor), monitor)
    with monitor.lock:
        if not monitor.covers:
            monitor.offer(greedy() if first is None else first)
    return replace(goal, skipped=skipped)


def _pursue(goal: Goal, monitor: Monitor) -> Goal:
    """The same for any other goal."""
    goal, task, start = constrain_goal(goal)
    options, monitor.goal = goal.options, goal
    if options.target is not None:
        monitor.target = goal.score_at(options.target)
    if options.all_covers:
        monitor.most_covers = options.max_covers or MAX_COVERS
    if goal.is_plain:
        start = _lead_with_plain_cover(goal, monitor)
    first = task.own(start) if task.is_partition else first_selection(task, task.own(start))
    if task.score(first) is not None:
        monitor.offer(task.whole(first))
    if not monitor.interrupted:
        watch(lambda: goal_stages.search(task, start, options, monitor), monitor)
    return goal


def _lead_with_plain_cover(goal: Goal, monitor: Monitor) -> np.ndarray:
    """Before all covers are listed, the plain search finds the least cost, in half of the time."""
    seconds = None if goal.options.time_limit is None else max(monitor.seconds_left / 2, 0)
    prove = goal.options.prove is not False
    options = replace(
        goal.options, all_covers=False, max_covers=None, time_limit=seconds, prove=prove
    )
    result = solve_with(goal.problem, options, progress=monitor.progress)
    cover = np.sort(goal.problem.positions(result.selected))
    monitor.interrupted = result.stop_reason == "interrupt"
    monitor.bound = goal.score_at(result.lower_bound or 0)
    if result.proved_by:
        monitor.prove(result.proved_by)
    return cover


def _ask_for_device(options: Options) -> None:
    """A GPU that is not there is refused even if the search would not come to need it."""
    if options.device == "gpu":
        check_not_forked()
        from jaxsbo.engine import devices

        devices.prepare()
        devices.places(options)


def _search(part: Part, start: np.ndarray, options: Options, monitor: Monitor) -> None:
    monitor.overhead.follow_this_thread()
    if options.method != "hybrid":
        monitor.evaluation_steps = 0, 0  # until its runs begin
    if not part.n_elements:
        return monitor.prove("presolve")
    if incumbent := Incumbent(part, monitor) if options.method == "hybrid" else None:
        stages.search(incumbent, len(start) > 0, options)
    else:
        check_not_forked()
        with not_searching():
            from jaxsbo.swarm.search import search

        search(part, start, options, monitor)
    if options.prove and monitor.stop_reason in (
        "iterations",
        "evaluations",
        "search time",
        "no gain",
    ):
        stages.prove(part, monitor, incumbent)
