"""What duals say about the sets: which could be in a better answer, and which look promising."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from jaxsbo.bounds.relaxation import Duals
from jaxsbo.model.task import ROUNDING, Task, repeated
from jaxsbo.presolve.reductions import reduce


class Remainder(NamedTuple):
    """What is left of a task once only better answers count.

    An answer here is better if it scores under `to_beat`, and scores `offset` more in the task.
    """

    task: Task
    offset: Fraction
    to_beat: Fraction | None


def below(task: Task, score: Any) -> Any:
    """Return the most that a better answer than `score` can score, with room for rounding."""
    return score * (1 + (2.0**-47 if task.n_sets < 1000 else ROUNDING)) - float(task.step)


def is_open(task: Task, duals: Duals, score: float) -> np.ndarray:
    """Mark the sets that could be in an answer that is better than `score`."""
    most = below(task, score)
    fits = task.maximises | (task.costs <= most)
    return (duals.bound + np.maximum(duals.reduced[: task.n_sets], 0) <= most) & fits


def fixed(task: Task, duals: Duals, most: float) -> Task:
    """Narrow a task to the uses of each set with which it could score `most` or less."""
    if duals.bound > most:
        return replace(task, most_loss=-1)
    reduced = duals.reduced[: task.n_sets]
    with np.errstate(all="ignore"):
        steps = np.floor((most - duals.bound) / abs(reduced) * (1 + 2.0**-50))
    steps = np.fmin(steps, task.max_uses).astype(np.int64)
    least = np.where(reduced < 0, task.max_uses - steps, 0)
    fits = task.maximises | (task.costs <= most)
    return replace(task, max_uses=(least + steps) * fits).narrowed(take=repeated(least))


def remainder(task: Task, duals: Duals, answer: np.ndarray | None) -> Remainder:
    """Presolve what the duals leave open of a task that was not narrowed, to beat this answer."""
    to_beat = None if answer is None else task.exact_score(answer)
    if to_beat is not None and task.is_coupled:
        task = task.within(to_beat, is_strict=True)
    left = reduce(fixed(task, duals, math.inf if to_beat is None else below(task, float(to_beat))))
    offset = task.offset(left)
    return Remainder(left, offset, None if to_beat is None else to_beat - offset)


def firsts(task: Task, ranking: np.ndarray, each: int | np.ndarray) -> np.ndarray:
    """Mark, among the columns `ranking`, the first `each` that hold each element."""
    rows = task.matrix[:, ranking].tocsr()
    lengths = np.minimum(np.diff(rows.indptr), each)
    shifts = np.repeat(rows.indptr[:-1] - np.cumsum(lengths) + lengths, lengths)
    marks = np.zeros(len(ranking), bool)
    marks[rows.indices[shifts + np.arange(len(shifts))]] = True
    return marks
