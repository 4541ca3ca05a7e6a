"""What subsolvers read and what they hand back. Neither is changed once it is made."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from jaxsbo.bounds.fixing import below
from jaxsbo.bounds.relaxation import Duals, Relaxation, relax
from jaxsbo.model.task import ROUNDING, Task
from jaxsbo.presolve.components import Components
from jaxsbo.presolve.crossover import merged
from jaxsbo.presolve.greedy import prune

LARGE_COVER = 250  # Two answers with so many sets often differ in places that lie far apart.


class Found(NamedTuple):
    """What a step has found and spent since it last said so.

    Attributes:
        answer: A selection with no spare set, which is an answer in some components at least.
        duals: Prices for the whole part.
        values: The fractional selection that goes with them.
        bounds: For each component, a score that no answer beats. It is infinite if none beats the
            best that is known, this `answer` included.
        proof: What `proved_by` says if those bounds are needed for a proof.
        work: Counted work, of which a core does about 2.5e8 in a second.
        goes_on: The run's episode is not over, so its next step is this subsolver's too.
        device: The GPUs that did the work, if any did.
    """

    answer: np.ndarray | None = None
    duals: Duals | None = None
    values: np.ndarray | None = None
    bounds: np.ndarray | None = None
    proof: str = "bound"
    work: float = 0.0
    goes_on: bool = False
    device: str | None = None


@dataclass(frozen=True, eq=False)
class Snapshot:
    """What is known of one presolved part.

    Attributes:
        model: The part as a linear program.
        selection: In each component the best answer, if one is known there.
        scores: Its score in each component, which is infinite where it is no answer.
        duals: The prices with the best bound.
        values: A fractional selection that is about the linear program's best.
        bounds: For each component, a score that no answer beats. It is infinite in a *closed* one,
            in which none beats `selection`.
    """

    task: Task
    components: Components
    model: Relaxation
    selection: np.ndarray
    scores: np.ndarray
    duals: Duals
    values: np.ndarray | None
    bounds: np.ndarray

    @classmethod
    def first(cls, task: Task, selection: np.ndarray) -> "Snapshot":
        components, model = Components(task), relax(task)
        duals, scores = model.first_duals(), _scores(components, selection)
        bounds = np.maximum(model.bounds(duals, components), 0)
        return cls(task, components, model, selection, scores, duals, None, bounds)._closed()

    @cached_property
    def score(self) -> float:
        return float(self.scores.sum())

    @property
    def answer(self) -> np.ndarray | None:
        return self.selection if self.score < math.inf else None

    @cached_property
    def is_closed(self) -> np.ndarray:
        return np.isinf(self.bounds)

    @cached_property
    def is_impossible(self) -> bool:
        return bool((self.is_closed & np.isinf(self.scores)).any())

    @cached_property
    def is_proved(self) -> bool:
        return bool(self.is_closed.all()) or self.is_impossible

    @cached_property
    def bound(self) -> Fraction:
        """A score that no answer beats, with each component's share rounded up to its step."""
        bounds, step = np.minimum(self.bounds, self.scores * (1 - ROUNDING)), self.task.step
        bounds = bounds[np.isfinite(bounds)]
        if not step:
            return Fraction(math.fsum(bounds.tolist()) * (1 - 2.0**-50))
        return step * sum(map(int, np.ceil(bounds / float(step) * (1 - 2.0**-50)).tolist()))

    @cached_property
    def dual_bounds(self) -> np.ndarray:
        """Each component's share of the duals' bound."""
        return self.model.bounds(self.duals, self.components)

    def gap(self, score: float) -> float:
        """Return the share of a score that lies above the bound of the duals."""
        return 1 - max(self.duals.bound, 0) / score

    def better_of(self, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        """Return the better of two selections, or in each region the better; of equals, the new."""
        task = self.task
        if len(self.components) > 1:
            return prune(task, merged(task, old, new))
        if not task.is_plain and not (task.is_answer(old) and task.is_answer(new)):
            return new if task.is_answer(new) else old
        if len(old) >= LARGE_COVER and not task.is_coupled:
            return prune(task, merged(task, old, new))
        return new if task.compare(new, old) <= 0 else old

    def score_of(self, selection: np.ndarray) -> float:
        """Return a selection's score, which is infinite unless it is an answer."""
        return float(_scores(self.components, selection).sum())

    def with_found(self, found: Found) -> "Snapshot":
        """Return what is known once this has been found too."""
        known, bounds = self, self.bounds
        if found.answer is not None:
            selection = self.better_of(self.selection, found.answer)
            if selection is not self.selection:
                known = replace(
                    known, selection=selection, scores=_scores(self.components, selection)
                )
        if found.duals is not None:
            duals = max(found.duals, self.duals, key=lambda duals: duals.bound)
            values = self.values if found.values is None else found.values
            known = replace(known, duals=duals, values=values)
            bounds = np.maximum(bounds, self.model.bounds(found.duals, self.components))
        if found.bounds is not None:
            bounds = np.maximum(bounds, found.bounds)
        if known is self and bounds is self.bounds:
            return self
        return replace(known, bounds=bounds)._closed()

    def _closed(self) -> "Snapshot":
        """Close the components whose bound leaves no room for a better answer."""
        most = below(self.task, self.scores)
        if self.score == math.inf:  # No answer scores more than the use of everything does.
            model = self.model
            most = np.minimum(most, float(model.objective @ model.most) * (1 + 1e-9))
        is_closed = (self.bounds > most) | (self.scores == 0)
        return replace(self, bounds=np.where(is_closed, np.inf, self.bounds))


def _scores(components: Components, selection: np.ndarray) -> np.ndarray:
    return np.where(components.are_met(selection), components.scores(selection), np.inf)
