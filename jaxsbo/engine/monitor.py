"""Where a search posts what it has found, so that an answer is ready at any moment."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from jaxsbo.engine.overhead import Overhead
from jaxsbo.model.goal import Goal
from jaxsbo.model.problem import Problem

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
    """Covers here are columns of the user's problem. Read it only while holding `lock`.

    With a `goal`, costs, the target and the bound are scores of its task, in whole units.
    """

    problem: Problem
    deadline: float  # on time.perf_counter's clock; infinite without a time limit
    target: float
    checkpoint: Checkpoint | None = None
    progress: Callable[[float, float], None] | None = None
    goal: Goal | None = None
    most_covers: int = MOST_COVERS
    has_more_covers: bool = False  # One of that cost found no room.
    has_all_covers: bool = False
    runs: dict[int, Run] = field(default_factory=dict)
    cost: float = np.inf
    covers: dict[bytes, np.ndarray] = field(default_factory=dict)
    bound: float | None = None
    proved_by: str | None = None
    stop_reason: str | None = None
    interrupted: bool = False
    abandoned: bool = False  # The caller has left with the answer as it stood.
    arrival: Future[None] = field(default_factory=Future)  # Once done, the caller leaves at once.
    devices: dict[str, str] = field(default_factory=dict)  # of each stage that left the host
    evaluation_steps: tuple[int, int] | None = None  # of a population's start, and an iteration
    overhead: Overhead = field(default_factory=Overhead)
    lock: threading.RLock = field(default_factory=threading.RLock)

    def score(self, cover: np.ndarray) -> float:
        if self.goal is None:
            return self.problem.cost_of(cover)
        if (score := self.goal.task.score(cover)) is None:
            raise RuntimeError("jaxsbo found sets that miss the goal. Please report this bug.")
        return score

    def value(self, score: float) -> float:
        """A score in the user's terms."""
        return score if self.goal is None or score == np.inf else self.goal.value(int(score))

    def offer(self, cover: np.ndarray) -> float:
        """Keep a cover if none is cheaper, and return its exact cost."""
        cost, key = self.score(cover), cover.astype(np.int64).tobytes()
        with self.lock:
            if cost < self.cost:
                self.cost, self.covers, self.has_more_covers = cost, {}, False
            if cost == self.cost and key not in self.covers:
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

    def prove(self, by: str) -> None:
        with self.lock:
            self.proved_by, self.stop_reason = by, "proof"

    def show(self, share_done: float) -> None:
        if self.progress:
            self.progress(min(share_done, 1.0), self.value(self.cost))

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.perf_counter()

    def is_abandoned(self) -> bool:
        return self.abandoned

    @property
    def is_over(self) -> bool:
        """Nobody waits for this search any more."""
        return self.abandoned or self.interrupted or self.seconds_left <= 0
