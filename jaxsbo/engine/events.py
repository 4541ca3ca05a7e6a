"""What a solve says about each better answer or bound."""

import sys
from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property

from jaxsbo.wording import printable


@dataclass(frozen=True)
class Event:
    """A better answer or a better bound, as `callback` gets it.

    Attributes:
        kind: "answer" or "bound".
        subsolver: The name of the subsolver or method that found it.
        seconds: Since the solve was called.
        cost: Of the best answer, or None while there is none.
        lower_bound: No answer costs less. None if there is no such bound.
        covered, upper_bound: Under `budget` or `max_sets`, the weight that the best answer covers
            and that none exceeds. Otherwise None.
    """

    kind: str
    subsolver: str
    seconds: float
    cost: int | float | None
    lower_bound: int | float | None
    covered: int | float | None
    upper_bound: int | float | None
    _labels: Callable[[], list[Hashable]] = field(repr=False)

    @cached_property
    def counts(self) -> dict[Hashable, int]:
        """For each set of the best answer, how many times it is used."""
        return dict(Counter(self._labels()))

    @property
    def selected(self) -> list[Hashable]:
        """The labels of the best answer's sets, each once."""
        return list(self.counts)

    @property
    def gap(self) -> float | None:
        """As in `Result.gap`. None until there is both an answer and a bound."""
        if self.covered is not None and self.upper_bound is not None:
            return (self.upper_bound - self.covered) / (self.upper_bound or 1)
        if self.cost is None or self.lower_bound is None:
            return None
        return (self.cost - self.lower_bound) / (self.cost or 1)

    def __str__(self) -> str:
        shown = {"cost": self.cost, "covered": self.covered, "bound": self.lower_bound}
        shown |= {} if self.upper_bound is None else {"bound": self.upper_bound}
        facts = [f"{name} {value:<12.12g}" for name, value in shown.items() if value is not None]
        facts += [] if self.gap is None else [f"gap {self.gap:<8.2%}"]
        return f"{self.seconds:8.2f} s  {' '.join(facts)} {self.kind} by {self.subsolver}"


def log(event: Event) -> None:
    """Write an event to the standard error, above any progress bar."""
    from tqdm import tqdm

    tqdm.write(printable(str(event)), file=sys.stderr)
