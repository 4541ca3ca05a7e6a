"""The interface of every search and bound of the hybrid.

A subsolver belongs to one part. It gets steps in one of three ways:

- When it says that one `is_due`, it takes it at once, outside any run.
- If it claims a `share` of a run's work, the schedule gives it steps of that run.
- If it `works_beside` the runs, on a GPU, it takes its due steps in a thread of its own.
"""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from jaxsbo.engine import machine
from jaxsbo.engine.overhead import not_searching
from jaxsbo.hybrid.params import Params
from jaxsbo.hybrid.runs import Run
from jaxsbo.hybrid.snapshot import LARGE_COVER, Found, Snapshot
from jaxsbo.options import HYBRID_BIRDS, Options

Program = TypeVar("Program")
WORK_PER_SECOND = 2.5e8  # on a core, roughly


@dataclass(eq=False)
class Context:
    """What the subsolvers of one part have in common.

    Attributes:
        first: What was known after presolve.
        is_timed: The solve runs against the clock, so what a step does may depend on it.
        searches_on_host: Searches that only spare the wait for a compiled program are welcome.
        first_rounding: The score of the first rounding of the prices, once there is one.
        has_prices: One subsolver has finished the duals, so no other need work on them.
    """

    first: Snapshot
    options: Options
    params: Params
    n_runs: int
    has_start: bool
    is_timed: bool
    searches_on_host: bool
    first_rounding: float = np.inf
    has_prices: bool = False
    _programs: dict[Any, Future[Any]] = field(default_factory=dict)
    _lock: threading.Lock = field(default_factory=threading.Lock)

    @property
    def may_use_others(self) -> bool:
        """Whether HiGHS and the MaxSAT solver may take part."""
        return self.options.prove is not False

    @property
    def has_begun_compiling(self) -> bool:
        return bool(self._programs)

    @property
    def is_compiling(self) -> bool:
        """Whether the runs wait for their first program, and a core is free for the host."""
        is_waiting = bool(self._programs) and not any(x.done() for x in self._programs.values())
        return is_waiting and self.is_timed and machine.cores() > 1

    @property
    def n_birds(self) -> int:
        return self.options.population or HYBRID_BIRDS

    @cached_property
    def is_annealed(self) -> bool:
        """Whether the part is not plain, but has neither amounts, uses nor capacities."""
        task = self.first.task
        return not task.is_plain and task.is_binary and not task.has_capacity

    @property
    def is_general(self) -> bool:
        """Whether the part has amounts, uses or capacities."""
        return not (self.first.task.is_plain or self.is_annealed)

    @cached_property
    def is_mostly_exact(self) -> bool:
        """Whether most of its demands must be met exactly, as in a partition."""
        task = self.first.task
        return bool((task.capacity == task.demand)[task.demand > 0].mean() > 0.5)

    @cached_property
    def fits_table(self) -> bool:
        """Whether it is general, its rows may be exceeded, and a dense core has room for them."""
        has_few = int(np.count_nonzero(self.first.task.demand)) <= self.params.table.most_demands
        return self.is_general and has_few and not self.is_mostly_exact

    @cached_property
    def is_large_and_sparse(self) -> bool:
        """Whether the cover is large, few sets could be left out of a core, and swaps are cheap."""
        task, params = self.first.task, self.params.swaps
        least, most = params.fewest_unicost_sets, params.most_unicost_sets_per_element
        if np.ptp(task.costs):
            least, most = LARGE_COVER, params.most_sets_per_element
        is_cheap = (
            np.square(task.sizes, dtype=float).sum() <= params.most_swap_work * task.n_elements
        )
        return bool(
            task.is_plain
            and len(self.first.selection) >= least
            and task.n_sets <= most * task.n_elements
            and (is_cheap or self.few_bind)
        )

    @cached_property
    def few_bind(self) -> bool:
        """Whether the sets are large, and the first cover has few elements in only one of them."""
        task, params = self.first.task, self.params.swaps
        is_large = task.sizes.mean() >= params.least_sifted_size
        return bool(
            is_large and np.mean(task.totals(self.first.selection) == 1) < params.most_binding
        )

    def begin(self, load: Callable[["Context"], Program]) -> Future[Program]:
        """Start compiling a program, unless that has been done."""
        with self._lock:
            if load not in self._programs:
                machine.check_not_forked()
                self._programs[load] = machine.in_thread("compile", lambda: load(self))
            return self._programs[load]

    def program(self, load: Callable[["Context"], Program]) -> Program:
        """Return a compiled program, and wait for it if need be."""
        if (future := self.begin(load)).done():
            return future.result()
        with not_searching():
            return future.result()


class Turn(NamedTuple):
    """What a step is given.

    Attributes:
        run: Whose step it is, or None for a step that was due.
        seed: It depends on the solve's seed, the run and the step's number alone.
        gives_up: Tells when the rest of the step is no longer wanted.
        seconds_left: Of the time limit, or infinite.
    """

    snapshot: Snapshot
    run: Run | None
    seed: np.random.SeedSequence
    gives_up: Callable[[], bool]
    seconds_left: float

    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    def within(self, seconds: float) -> Callable[[], bool]:
        """Return a `gives_up` that also does so after this time."""
        end = time.perf_counter() + seconds
        return lambda: self.gives_up() or time.perf_counter() > end


class Subsolver:
    """A search or a bound. Runs step at the same time, so each keeps its state in its `Run`."""

    name: ClassVar[str]
    proves: ClassVar[bool] = False  # It goes on once the searches of a run have stalled.
    follows_proof: ClassVar[bool] = False  # It may be due though the part's score is proved.
    works_beside: ClassVar[bool] = False
    spares_compiling: ClassVar[bool] = False  # Its due steps often end a solve, so those go first.
    # After one of these errors the solve warns, and goes on without this subsolver.
    may_fail: ClassVar[tuple[type[Exception], ...]] = ()

    def __init__(self, context: Context) -> None:
        self.context, self.task, self.params = context, context.first.task, context.params
        self.n_due_steps = 0

    def applies(self) -> bool:
        """Tell whether this subsolver is of any use for the part."""
        raise NotImplementedError

    def is_due(self, snapshot: Snapshot) -> bool:
        return False

    def share(self, snapshot: Snapshot, run: Run) -> float:
        """Return its claim on the run's work. Those of all searches together come to about 1."""
        return 0.0

    def loader(self) -> Callable[[Context], Any] | None:
        """Return the function that compiles what its first step in a run needs, if any does."""
        return None

    def step(self, turn: Turn) -> Iterator[Found]:
        """Work for a short while, and yield what is found."""
        raise NotImplementedError

    def close(self) -> None:
        """Free what it holds outside this process."""
