"""Solves all tiny components of a part at once."""

from collections.abc import Iterator

import numpy as np

from jaxsbo.bounds.enumeration import solve_tiny
from jaxsbo.hybrid.snapshot import Found, Snapshot
from jaxsbo.hybrid.subsolver import Subsolver, Turn


class Enumeration(Subsolver):
    name = "enumeration"

    def applies(self) -> bool:
        components = self.context.first.components
        return len(components) > 1 and bool(components.is_tiny.any())

    def is_due(self, snapshot: Snapshot) -> bool:
        return not self.n_due_steps

    def step(self, turn: Turn) -> Iterator[Found]:
        components = turn.snapshot.components
        is_solved, answer = solve_tiny(components, turn.gives_up)
        work = float((2.0 ** components.n_sets[is_solved]).sum())
        yield Found(answer, bounds=np.where(is_solved, np.inf, 0), proof="exact search", work=work)
