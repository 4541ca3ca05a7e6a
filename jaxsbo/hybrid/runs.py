"""A run's state in one part: its best answer, its accounts of work, and what subsolvers keep."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

State = TypeVar("State")


@dataclass
class Account:
    """What a run has given to one subsolver.

    Attributes:
        spent: The work of its steps, each divided by the subsolver's weight at that time.
        success: A moving average of whether its episodes gained. It starts high, so that each
            subsolver is tried while the others still gain.
        episode_work: The work of its last episode, or 0 before the first.
    """

    spent: float = 0.0
    success: float = 1.0
    episode_work: float = 0.0


@dataclass
class Progress:
    """How far a run has come.

    Attributes:
        record: The run's best selection.
        score: The record's score, which is infinite if it is no answer.
        steps, work: Of all its searches.
        work_at_gain, score_at_gain: When the record last gained enough to renew the run's patience.
        clock: What each subsolver's `spent` would be if all had had exactly their share.
        step_work: The work of the last step.
        episode: The subsolver whose episode goes on, or "".
        episode_work, has_gained: Of that episode so far.
    """

    record: np.ndarray
    score: float
    steps: int = 0
    work: float = 0.0
    work_at_gain: float = 0.0
    score_at_gain: float = np.inf
    clock: float = 0.0
    step_work: float = 1.0
    episode: str = ""
    episode_work: float = 0.0
    has_gained: bool = False


@dataclass
class Run:
    """One of the independent runs. Only its own steps read and change it.

    Attributes:
        birds: The selections at which its last step's search stood, for `Result.diversities`.
        states: Subsolvers' dataclasses, by their class's name. Their fields are numbers, text,
            arrays or lists of arrays, so that a checkpoint can hold them.
    """

    index: int
    progress: Progress
    accounts: dict[str, Account] = field(default_factory=dict)
    birds: list[np.ndarray] = field(default_factory=list)
    states: dict[str, Any] = field(default_factory=dict)

    @property
    def record(self) -> np.ndarray:
        return self.progress.record

    def state(self, kind: type[State], first: Callable[[], State] | None = None) -> State:
        """Return the run's state of this class, which `first` or else the class makes at first."""
        state = self.states.get(kind.__name__)
        if not isinstance(state, kind):
            # A checkpoint gives the fields alone.
            state = (first or kind)() if state is None else kind(**state)
            self.states[kind.__name__] = state
        return state
