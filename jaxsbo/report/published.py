"""The paper's own figures, and which cells may be set beside them."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

from jaxsbo.options import PAPER_BIRDS, PAPER_ITERATIONS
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


def published(cell: Cell) -> Published | None:
    """The paper's figures, if it ran this instance and method with this cell's settings."""
    facts, settings, name = _facts(), cell.settings, cell.catalog_name or ""
    # CLR and CYC have no other costs than 1, whether or not the plan says so.
    unicost = cell.unicost or name.startswith(("scpclr", "scpcyc"))
    entry = facts["unicost" if unicost else "weighted"].get(name)
    if (
        entry is None
        or cell.method not in facts["methods"]
        or cell.method_hash is not None
        or any(settings.get(option) != value for option, value in SETTINGS.items())
        or any(settings.get(option) is not None for option in ("time_limit", "target"))
        or any(settings.get(option) for option in ("require", "forbid", "start", "prove"))
    ):
        return None
    column = facts["methods"].index(cell.method)
    best, worst = entry["range"][column]
    pairs = entry.get("significant")
    return Published(
        unicost,
        best,
        worst,
        entry["mean"][column],
        entry["deviation"][column],
        entry["seconds"][column] if "seconds" in entry else None,
        None if pairs is None else tuple(worse for better, worse in pairs if better == cell.method),
    )


@cache
def _facts() -> dict[str, Any]:
    return tomllib.loads(files("jaxsbo.report").joinpath("published.toml").read_text("utf-8"))
