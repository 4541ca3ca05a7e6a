"""What every exact search offers: reports as it goes, and a pause between any two."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

import numpy as np


class Report(NamedTuple):
    """What an exact search has reached.

    Attributes:
        answer: A new best answer, which has been checked in exact integers.
        bound: No answer scores less. It is infinite once no answer is better than both the score
            to beat and the answers reported.
    """

    answer: np.ndarray | None
    bound: float


class ExactSearch(Protocol):
    @property
    def work(self) -> float:
        """The work so far, in nonzeros multiplied or their equivalent."""

    @property
    def is_done(self) -> bool:
        """Whether it has ended, with a proof or at its limit of work."""

    def reports(self, gives_up: Callable[[], bool]) -> Iterator[Report]:
        """Search until it is done or gives up. The next call goes on from there."""

    def close(self) -> None:
        """End the search for good."""
