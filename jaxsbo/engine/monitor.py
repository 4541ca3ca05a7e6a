"""Where a search posts what it has found, so that an answer is ready at any moment."""

import threading
import time
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from jaxsbo.engine.events import Event
from jaxsbo.engine.overhead import Overhead
from jaxsbo.model.goal import Goal
from jaxsbo.model.problem import Problem
from jaxsbo.model.task import NONE, Task

MOST_COVERS = 100


class Checkpoint(Protocol):
    interval: float

    def load(self) -> dict[str, np.ndarray] | None: ...
    def save(self, arrays: dict[str, np.ndarray]) -> None: ...


@dataclass
class Run:
    cover: np.ndarray
    cost: float
    pieces: list[np.ndarray] = field(default_factory=list)

    @property
    def trace(self) -> np.ndarray:
        """A row of best cost and diversity for the start and for each iteration."""
        return np.concatenate([np.zeros((0, 2)), *self.pieces])


@dataclass
class Monitor:
    """The best answers and bound, in the columns of the user's problem, and the reasons to stop.

    Read it only while holding `lock`. Less is always better here: under `budget` or `max_sets`,
    `cost`, `bound` and `target` are the weight covered, negated.

    Attributes:
        deadline: On time.perf_counter's clock. It is infinite without a time limit.
        goal: None stands for a plain cover.
        listeners: Each hears every event. If it returns a true value, the solve stops.
        covers: The distinct best answers, of which the first is the cheapest.
        has_more_covers: One more found no room.
        conflict: If it is proved that there is no answer, rows of the task that rule one out.
        abandoned: The caller has left with the answer as it stood.
        devices: Of each stage that left the host.
        evaluation_steps: Of a population's start, and of an iteration.
        statistics: For each subsolver, the fields of its `SubsolverStatistics`.
    """

    problem: Problem
    deadline: float
    target: float
    checkpoint: Checkpoint | None = None
    progress: Callable[[float, float], None] | None = None
    goal: Goal | None = None
    begun: float = field(default_factory=time.perf_counter)
    listeners: list[Callable[[Event], Any]] = field(default_factory=list)
    most_covers: int = MOST_COVERS
    has_more_covers: bool = False
    has_all_covers: bool = False
    runs: dict[int, Run] = field(default_factory=dict)
    cost: float = np.inf
    covers: dict[bytes, np.ndarray] = field(default_factory=dict)
    bound: float | None = None
    bound_by: str | None = None
    proved_by: str | None = None
    conflict: np.ndarray = field(default_factory=NONE.copy)
    stop_reason: str | None = None
    is_asked_to_stop: bool = False
    listener_error: BaseException | None = None
    interrupted: bool = False
    abandoned: bool = False
    devices: dict[str, str] = field(default_factory=dict)
    evaluation_steps: tuple[int, int] | None = None
    statistics: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    overhead: Overhead = field(default_factory=Overhead)
    lock: threading.RLock = field(default_factory=threading.RLock)

    @property
    def best(self) -> np.ndarray | None:
        return next(iter(self.covers.values()), None)

    @property
    def maximises(self) -> bool:
        return self.goal is not None and self.goal.maximises

    def score(self, cover: np.ndarray) -> float:
        """Return an answer's cost or negated weight, which is exact or correctly rounded."""
        if self.goal is None or self.goal.is_plain:
            return self.problem.cost_of(cover)
        if not self.goal.task.is_answer(cover):
            raise RuntimeError("jaxsbo found sets that miss the goal. Please report this bug.")
        return self.value(self.goal.value(cover))

    def value(self, score: float) -> float:
        """Turn a score into the user's terms, or back."""
        return -score + 0 if self.maximises else score

    def offer(self, cover: np.ndarray, by: str | None = None) -> float:
        """Keep an answer if none is better, and return its score. `by` names its subsolver."""
        cost, key = self.score(cover), cover.astype(np.int64).tobytes()
        with self.lock:
            if cost > self.cost or key in self.covers or (by and self.is_asked_to_stop):
                return cost
            best = self.best
            order = -1 if cost < self.cost or best is None else self._task.compare(cover, best)
            is_tie = order == 0 or (cost == self.cost and self._covers_as_much(cover))
            if order < 0:
                kept = list(self.covers.items()) if is_tie else []
                self.has_more_covers = len(kept) >= self.most_covers
                self.cost, self.covers = cost, dict([(key, cover), *kept][: self.most_covers])
                self._announce("answer", by)
            elif is_tie:
                self.has_more_covers = len(self.covers) >= self.most_covers
                self.covers |= {} if self.has_more_covers else {key: cover}
        return cost

    def post(self, index: int, cover: np.ndarray, trace: np.ndarray) -> None:
        """Record a run's best cover and the new rows of its trace."""
        with self.lock:
            run = self.runs.get(index)
            if run is None or not np.array_equal(run.cover, cover):
                run = Run(cover, self.offer(cover), run.pieces if run else [])
            run.pieces.append(trace)
            self.runs[index] = run

    def raise_bound(self, bound: float, source: str, by: str) -> None:
        """Keep a bound in the user's terms, if it is the best. Its `source` is a kind of proof."""
        with self.lock:
            if self.bound is None or self.value(bound) > self.bound:
                self.bound, self.bound_by = min(self.value(bound), self.cost), source
                self._announce("bound", by)

    def prove(self, proof: str, by: str | None = None) -> None:
        """Note that no answer is better than the best, or that there is none."""
        with self.lock:
            if not self.is_asked_to_stop:
                self.proved_by, self.stop_reason = proof, "proof"
                if self.covers:
                    self.raise_bound(self.value(self.cost), proof, by or proof)

    def count(self, subsolver: str, **amounts: float) -> None:
        with self.lock:
            self.statistics[subsolver].update(amounts)

    def show(self, share_done: float) -> None:
        if self.progress:
            self.progress(min(share_done, 1.0), self.value(self.cost))

    @property
    def reason_to_stop(self) -> str | None:
        """What has been reached of all that the user would stop for, time and Ctrl-C aside."""
        if self.proved_by or self.is_asked_to_stop:
            return "proof" if self.proved_by else "callback"
        if self.cost <= self.target:
            return "target"
        gap = self.goal.options.gap if self.goal else None
        if gap is None or self.bound is None or not self.covers:
            return None
        return "gap" if self.cost - self.bound <= gap * max(self.cost, -self.bound) else None

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.perf_counter()

    def is_abandoned(self) -> bool:
        return self.abandoned

    @property
    def is_over(self) -> bool:
        """Nobody waits for this search any more."""
        return self.abandoned or self.interrupted or self.is_asked_to_stop or self.seconds_left <= 0

    @cached_property
    def _task(self) -> Task:
        return self.goal.task if self.goal else Task.cover(self.problem.matrix, self.problem.costs)

    def _covers_as_much(self, cover: np.ndarray) -> bool:
        best, task = self.best, self._task
        return (
            best is not None
            and task.maximises
            and task.exact_score(cover) == task.exact_score(best)
        )

    def _announce(self, kind: str, by: str | None) -> None:
        by = by or (self.goal.options.method_name if self.goal else "")
        self.count(by, **{f"better_{kind}s": 1})
        if self.abandoned or self.is_asked_to_stop or not self.listeners:
            return
        best, labels = self.best, self.problem.set_labels
        bound = None if self.bound is None else self.value(self.bound)
        event = Event(
            kind=kind,
            subsolver=by,
            seconds=time.perf_counter() - self.begun,
            cost=None if best is None else self.problem.cost_of(best),
            lower_bound=None if self.maximises else bound,
            covered=self.value(self.cost) if self.maximises and best is not None else None,
            upper_bound=bound if self.maximises else None,
            _labels=lambda: [
                labels[column] for column in (NONE if best is None else best).tolist()
            ],
        )
        try:
            replies = [listener(event) for listener in self.listeners]
            self.is_asked_to_stop = any(replies)
        except BaseException as error:  # The caller's thread raises it.
            self.is_asked_to_stop, self.listener_error = True, error
