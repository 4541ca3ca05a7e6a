"""Guesses the time that a study has left."""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping
from statistics import median_low

from jaxsbo.study.cells import PlannedCell, Times

Kind = tuple[Hashable, Hashable]  # a cell's instance, and its method
ROUNDS = 8  # of fitting the factors to each other


class Forecast:
    """Cells differ in time by a factor of thousands, so the time left is not a count of cells.

    Each cell has a rough guess of its search. It is scaled by a factor for the instance and one
    for the method, both fitted to the finished cells' searches. Compiling is no part of that: it
    would make one slow start count for every cell.
    """

    def __init__(self, guesses: Mapping[PlannedCell, float]) -> None:
        self._guesses = guesses
        self._left: dict[Kind, float] = defaultdict(float)
        self._guessed: dict[Kind, float] = defaultdict(float)
        self._taken: dict[Kind, float] = defaultdict(float)
        self._overheads: list[float] = []
        for cell, guess in guesses.items():
            self._left[_kind(cell)] += guess
        self._scales: dict[Kind, float] | None = None

    def record(self, cell: PlannedCell, times: Times) -> None:
        self._left[_kind(cell)] -= self._guesses[cell]
        self._guessed[_kind(cell)] += self._guesses[cell]
        self._taken[_kind(cell)] += max(times.net, 1e-6)
        self._overheads.append(times.seconds - times.net)
        self._scales = None

    def seconds_left(self, current: PlannedCell | None = None, share_done: float = 0.0) -> float:
        scales = self._scales = self._scales or self._fit()
        searching = sum(guess * scales[kind] for kind, guess in self._left.items())
        if current is not None:
            searching -= share_done * self._guesses[current] * scales[_kind(current)]
        # Only what most cells spend besides, as in a grid whose every cell compiles.
        usual = median_low([0.0, *self._overheads])
        return max(0.0, searching) + usual * (len(self._guesses) - len(self._overheads))

    def _fit(self) -> dict[Kind, float]:
        """Iterative proportional fitting. What has not run yet is taken to be like the rest."""
        overall = sum(self._taken.values()) / sum(self._guessed.values()) if self._taken else 1.0
        factors: list[dict[Hashable, float]] = [{}, {}]

        def scale(kind: Kind) -> float:
            return overall * factors[0].get(kind[0], 1.0) * factors[1].get(kind[1], 1.0)

        for side in (1, 0) * ROUNDS:
            taken: dict[Hashable, float] = defaultdict(float)
            fitted: dict[Hashable, float] = defaultdict(float)
            for kind, guess in self._guessed.items():
                taken[kind[side]] += self._taken[kind]
                fitted[kind[side]] += guess * scale(kind)
            for key, seconds in taken.items():
                factors[side][key] = factors[side].get(key, 1.0) * seconds / fitted[key]
        return {kind: scale(kind) for kind in self._left}


def guess_seconds(cell: PlannedCell, nonzeros: int) -> float:
    """Only the ratios between cells matter, once the first has finished."""
    settings = cell.settings
    limits = [x for name in ("time_limit", "search_time") if (x := settings.get(name)) is not None]
    limit = max(min(limits), 1.0) if limits else math.inf
    has_count = settings["iterations"] or settings.get("evaluations")
    if limits and (cell.method == "hybrid" or not has_count):
        return limit
    phases = 3 if cell.method in ("sboa", "hybrid") else 1
    birds, iterations = settings["population"] or 10, settings["iterations"] or 600
    evaluations = settings.get("evaluations") or phases * birds * iterations
    return min(0.02 + 1e-7 * settings["runs"] * evaluations * nonzeros**0.5, limit)


def _kind(cell: PlannedCell) -> Kind:
    return (cell.instance, cell.unicost), (cell.method, cell.settings["rule"])
