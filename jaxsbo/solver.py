"""The one entry point."""

import math
import time
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxsbo.answers.result import Result
from jaxsbo.engine.answer import answer
from jaxsbo.engine.events import Event, log
from jaxsbo.engine.machine import check_not_forked, limited_cores
from jaxsbo.engine.monitor import Checkpoint, Monitor
from jaxsbo.engine.overhead import not_searching
from jaxsbo.engine.placement import only_cpu
from jaxsbo.engine.watch import watch
from jaxsbo.errors import InputError
from jaxsbo.model.goal import Goal
from jaxsbo.model.problem import Problem
from jaxsbo.model.task import Task
from jaxsbo.options import LIMITS, MAX_COVERS, Options
from jaxsbo.presolve.constraints import constrain, with_required
from jaxsbo.presolve.greedy import first_answer

if TYPE_CHECKING:
    from jaxsbo.hybrid.params import Params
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
    start: Iterable[Hashable] | Result = (),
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
    gap: float | None = None,
    threads: int | None = None,
    callback: Callable[[Event], Any] | None = None,
    verbose: bool = False,
    progress: bool | None = None,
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
        prove: True has exact solvers finish the proof, within the time limit. False keeps HiGHS
            and the MaxSAT solver out. By default they get a small share of the work, and none if
            `iterations` is given.
        require: Sets that must be chosen.
        forbid: Sets that must not be.
        start: An earlier result, or sets or their counts, to start from. The answer is never
            worse than a full one. Sets that are forbidden or gone are dropped, with a warning.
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
        gap: Stop once `Result.gap` is at most this, such as 0.01.
        threads: The most cores to use. By default all that the process may use.
        callback: A function that gets an `Event` at each better answer or bound, in the thread
            that found it. If it returns a true value, the solve stops with that answer, or with
            a better one that another run of a population method already has.
        verbose: Write each event to the standard error.
        progress: Whether to show a bar. By default one appears in a terminal or a notebook if
            the wait is long.

    Raises:
        InputError: An argument is wrong.
        InfeasibleError: No sets meet the goal, as when an element is in none.
        TimeoutError: No answer was found within the time limit. Only capacities, groups and
            partitions can cause that.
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
    params: "Params | None" = None,
) -> Result:
    """`solve` for the command line and for studies. The time limit counts from `begun`."""
    begun = time.perf_counter() if begun is None else begun
    if not isinstance(problem, Problem):
        raise InputError(
            f"solve needs a Problem, not {type(problem).__name__}. Make one with jaxsbo.load, "
            "Problem.from_sets, Problem.from_matrix or Problem.from_table."
        )
    options = with_required(problem, options)
    if options.method == "hybrid" and options.search_time is not None:
        limit = math.inf if options.time_limit is None else options.time_limit
        options = replace(options, time_limit=min(limit, options.search_time))
    Goal(problem, options).check_method()
    _ask_for_device(options)
    task, start, goal = constrain(problem, options)
    monitor = _monitor(goal, begun, checkpoint, progress)
    with only_cpu(options.device == "cpu"), limited_cores(options.threads):
        _search_in_time(task, start, monitor, params)
    if monitor.listener_error:
        raise monitor.listener_error
    with monitor.lock:
        return answer(monitor, goal, time.perf_counter() - begun, _pricing(goal))


def _monitor(
    goal: Goal,
    begun: float,
    checkpoint: Checkpoint | None,
    progress: Callable[[float, float], None] | None,
) -> Monitor:
    options = goal.options
    deadline = begun + (math.inf if options.time_limit is None else options.time_limit)
    monitor = Monitor(goal.problem, deadline, -math.inf, checkpoint, progress, goal, begun)
    monitor.listeners = [*[log] * options.verbose, *filter(None, [options.callback])]
    if options.target is not None:
        monitor.target = monitor.value(options.target)
    if options.all_covers:
        monitor.most_covers = options.max_covers or MAX_COVERS
    return monitor


def _search_in_time(
    task: Task, start: np.ndarray, monitor: Monitor, params: "Params | None"
) -> None:
    """Have a greedy answer ready, and search until the search ends or must be left."""
    assert monitor.goal
    options = monitor.goal.options
    # The population methods get no help, so theirs is only for a search that never begins.
    is_helped = options.method == "hybrid" or len(start) > 0 or not task.n_elements
    first = first_answer(task, start) if is_helped or options.time_limit else None
    if is_helped and first is not None:
        monitor.offer(task.whole(first), "greedy")
    if not monitor.is_asked_to_stop:
        watch(lambda: _search(task, start, monitor, params), monitor, options.progress)
    with monitor.lock:
        if not is_helped and not monitor.covers:
            first = first_answer(task, start) if first is None else first
            assert first is not None
            monitor.offer(task.whole(first), "greedy")


def _search(task: Task, start: np.ndarray, monitor: Monitor, params: "Params | None") -> None:
    assert monitor.goal
    goal, options = monitor.goal, monitor.goal.options
    monitor.overhead.follow_this_thread()
    if options.method == "hybrid":
        return _hybrid(params)(goal, task, start, monitor)
    monitor.evaluation_steps = 0, 0  # until its runs begin
    if not task.n_elements:
        return monitor.prove("presolve")
    check_not_forked()
    with not_searching():
        from jaxsbo.swarm.search import search

    search(task, start, options, monitor)
    if options.prove and not (monitor.is_over or monitor.reason_to_stop):
        _hybrid(params)(goal, task, start, monitor, only_proves=True)


def _hybrid(params: "Params | None") -> Callable[..., None]:
    """Import the hybrid's search, whose many modules would slow a population method's start."""
    with not_searching():
        from jaxsbo.hybrid.params import Params
        from jaxsbo.hybrid.search import search_hybrid

    return partial(search_hybrid, params=params or Params())


def _pricing(goal: Goal) -> Callable[[], np.ndarray]:
    """Return what works out the prices. It holds only what they depend on, so it can be pickled."""
    names = *LIMITS, "require", "forbid", "skip_uncoverable", "prove"
    options = Options(**{name: getattr(goal.options, name) for name in names})
    return partial(_prices, goal.problem, options)


def _prices(problem: Problem, options: Options) -> np.ndarray:
    from jaxsbo.bounds.prices import element_prices

    return element_prices(problem, options)


def _ask_for_device(options: Options) -> None:
    """A GPU that is not there is refused even if the search would not come to need it."""
    if options.device == "gpu":
        check_not_forked()
        from jaxsbo.engine import devices

        devices.prepare()
        devices.places(options)
