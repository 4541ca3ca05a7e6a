"""A run's flock between steps, when its core changes: on the host, as lists of sets."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


@dataclass
class FlockState:
    """An empty cover has not been found yet.

    Attributes:
        current, weights: Where the single walk stands, which need not be a cover, and its weights.
        record_score: Of the run's record after the flock's last step.
        work_at_gain, work_at_start: The run's work when this flock last gained, and when it began.
    """

    best: np.ndarray
    birds: list[np.ndarray]
    current: np.ndarray
    weights: np.ndarray
    record_score: float
    work_at_gain: float = 0.0
    work_at_start: float = 0.0
    rounding_leads: bool = False

    def start_at(self, cover: np.ndarray, work: float) -> None:
        """Begin again with a new flock, all at this cover or at none."""
        self.best, self.current, self.birds = cover, cover, [cover] * len(self.birds)
        self.weights = np.ones_like(self.weights)
        self.work_at_gain = self.work_at_start = work

    def held(self, record: np.ndarray) -> np.ndarray:
        """Return the sets that the next core must have."""
        return np.unique(np.concatenate([record, self.best, self.current, *self.birds]))


class Plan(NamedTuple):
    """What the flock does in one step.

    Attributes:
        promising: Sets for the core, the best first.
        generations: With none, only one walk is taken, from `start`.
        weights, rises: Each element's first weight, and what a move uncovered adds to it.
        walk_work: Of each walk.
        makes_room, scans_all, noise: As in `WalkParams` and `StepInputs`.
    """

    promising: np.ndarray
    generations: int
    weights: np.ndarray
    rises: np.ndarray
    walk_work: float
    makes_room: bool
    start: np.ndarray
    scans_all: bool = False
    noise: float = 0.0


class Landed(NamedTuple):
    """Where a step has left the flock, and where its first bird's walk ended."""

    best: np.ndarray
    birds: list[np.ndarray]
    last: np.ndarray
    weights: np.ndarray
