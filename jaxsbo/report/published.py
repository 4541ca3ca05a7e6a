"""The paper's own figures, and which cells may be set beside them."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from math import sqrt
from typing import Any

from jaxsbo.options import PAPER_BIRDS, PAPER_ITERATIONS, Options
from jaxsbo.study import Cell

CREDIT = (
    "Crawford, Cisternas-Caneo, Soto and others, Binary Secretary Bird Optimization Algorithm for "
    "the Set Covering Problem, Mathematics 13(15), 2482, 2025, doi:10.3390/math13152482"
)
SETTINGS = {
    "population": PAPER_BIRDS,
    "iterations": PAPER_ITERATIONS,
    "transfer": "V3",
    "rule": "elitist",
}
# Options that say how to search. Any other, such as `forbid`, may change what is asked for.
OF_THE_SEARCH = {*SETTINGS, "runs", "seed", "kernels", "device", "skip_uncoverable"}
OF_THE_SEARCH |= {"time_limit", "target", "start", "prove", "threads", "gap"}
OF_THE_SEARCH |= {"params", "evaluations", "search_time", "repair", "chaos"}
# Any of these makes it another method than the paper's, or ends it at another point.
CHANGES = ("start", "prove", "params", "chaos")
ENDS = ("time_limit", "target", "evaluations", "search_time", "gap")
TUNING_RUNS = 7  # Table 4 does not say, but all its means are sevenths.


@dataclass(frozen=True)
class Published:
    """The paper's 31 runs of one method on one instance.

    Attributes:
        beats: The methods that the paper finds significantly worse; None if it has no test.
    """

    unicost: bool
    best: int
    worst: int
    mean: float
    deviation: float
    seconds: float | None
    beats: tuple[str, ...] | None

    @property
    def tolerance(self) -> float:
        """About 3.5 standard errors of the difference between two means of 31 runs."""
        return max(0.5, 0.9 * self.deviation)

    def agrees_with(self, mean: float) -> bool:
        return abs(mean - self.mean) <= self.tolerance + 1e-9


@dataclass(frozen=True)
class Tuned:
    """A row of the paper's Table 4."""

    iterations: int
    best: int
    worst: int
    mean: float
    seconds: float

    def tolerance(self, deviation: float, runs: int) -> float:
        """As that of `Published`, but the table gives no deviation: its range only bounds it."""
        deviation = max(deviation, (self.worst - self.best) / sqrt(2 * TUNING_RUNS))
        return max(0.5, 3.5 * deviation * sqrt(1 / runs + 1 / TUNING_RUNS))


def is_plain(cell: Cell) -> bool:
    """Whether the cell asks for the instance's cheapest cover, as published costs do."""
    return all(
        value in (None, [], getattr(Options, name, None))
        for name, value in cell.settings.items()
        if name not in OF_THE_SEARCH
    )


def is_papers(cell: Cell) -> bool:
    """Whether the cell runs one of the paper's methods, to its end, on the problem as it is."""
    settings = cell.settings
    return (
        cell.method in _facts()["methods"]
        and cell.method_hash is None
        and all(settings.get(option) is None for option in ENDS)
        and not any(settings.get(option) for option in CHANGES)
        and settings.get("repair", "greedy") == "greedy"
        and is_plain(cell)
    )


def tuning_choice(cell: Cell) -> Tuned | None:
    """Table 4's row for the cell's instance, whatever the cell's settings."""
    entry = _facts()["tuned"][_kind(cell)].get(cell.catalog_name)
    return Tuned(**entry) if entry and cell.method == "sboa" else None


def tuned(cell: Cell) -> Tuned | None:
    """That row, if the cell has its settings."""
    row = tuning_choice(cell)
    return row if row and _ran_with(cell, SETTINGS | {"iterations": row.iterations}) else None


def published(cell: Cell) -> Published | None:
    """The paper's figures, if it ran this instance and method with this cell's settings."""
    facts = _facts()
    entry = facts[_kind(cell)].get(cell.catalog_name)
    if entry is None or not _ran_with(cell, SETTINGS):
        return None
    column = facts["methods"].index(cell.method)
    best, worst = entry["range"][column]
    pairs = entry.get("significant")
    return Published(
        _kind(cell) == "unicost",
        best,
        worst,
        entry["mean"][column],
        entry["deviation"][column],
        entry["seconds"][column] if "seconds" in entry else None,
        None if pairs is None else tuple(worse for better, worse in pairs if better == cell.method),
    )


def _ran_with(cell: Cell, settings: dict[str, Any]) -> bool:
    return is_papers(cell) and all(cell.settings.get(name) == settings[name] for name in settings)


def _kind(cell: Cell) -> str:
    # CLR and CYC have no other costs than 1, whether or not the plan says so.
    unicost = cell.unicost or (cell.catalog_name or "").startswith(("scpclr", "scpcyc"))
    return "unicost" if unicost else "weighted"


@cache
def _facts() -> dict[str, Any]:
    return tomllib.loads(files("jaxsbo.report").joinpath("published.toml").read_text("utf-8"))
