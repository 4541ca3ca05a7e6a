"""Runs RC2, the core-guided MaxSAT solver of PySAT, in a worker.

A request holds each element's sets. Each unsatisfiable core raises the bound by one set.
"""

from collections.abc import Callable
from typing import Any

from pysat.examples.rc2 import RC2
from pysat.formula import WCNF


def solve(request: dict[str, Any], send: Callable[[dict[str, Any]], None]) -> None:
    class Reporting(RC2):
        def process_core(self) -> None:
            super().process_core()
            send({"sets": None, "bound": self.cost, "is_last": False})

    formula = WCNF()
    for sets in request["elements"]:
        formula.append([column + 1 for column in sets])
    for column in range(request["n_sets"]):
        formula.append([-column - 1], weight=1)
    with Reporting(formula, adapt=True, exhaust=True, minz=True) as solver:
        # Letting go of the interpreter's lock lets the worker notice that its caller has gone.
        literals = solver.compute(expect_interrupt=True)
        send({"sets": [x - 1 for x in literals if x > 0], "bound": solver.cost, "is_last": True})
