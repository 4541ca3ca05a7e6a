"""A study's cells as the report sees them: named, and gathered by the instance they ran on."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean, pstdev
from typing import Any, TypeVar

from jaxsbo.datasets import catalog
from jaxsbo.report.external import ExternalCell
from jaxsbo.report.pooling import pool_seeds
from jaxsbo.report.published import Published, is_plain, published
from jaxsbo.study import Cell, Study
from jaxsbo.study.cells import PARAMS

MOST_SHOWN = 8  # more curves than this cannot be told apart in one figure
Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Sample:
    """One cell's runs. `label` is its method, and what sets it apart from that method's others."""

    cell: Cell
    label: str

    @property
    def instance(self) -> str:
        return printable(self.cell.instance) + " (unicost)" * self.cell.unicost

    @cached_property
    def mean(self) -> float:
        return fmean(self.cell.costs)

    @property
    def deviation(self) -> float:
        """Divides by the number of runs, as the paper's does."""
        return pstdev(self.cell.costs)

    @property
    def seconds(self) -> float:
        """A run's share of the time spent searching."""
        return self.cell.times.net / len(self.cell.costs)

    @property
    def is_timed(self) -> bool:
        """Results from other programs may come without times."""
        return not math.isnan(self.cell.seconds)

    @property
    def has_curves(self) -> bool:
        return not isinstance(self.cell, ExternalCell)

    @property
    def names(self) -> dict[str, Any]:
        """What a table's row about this cell starts with."""
        return {"instance": self.instance, "method": self.label, "runs": len(self.cell.costs)}

    @cached_property
    def best_known(self) -> float | None:
        """None also where an option, such as `forbid`, makes it another problem."""
        cell = self.cell
        entry = catalog().get(cell.catalog_name or "")
        if entry is None or not is_plain(cell):
            return None
        return entry.unicost_best_known if cell.unicost else entry.best_known

    @cached_property
    def paper(self) -> Published | None:
        return published(self.cell)

    @property
    def grid(self) -> dict[str, str]:
        """The values that place the cell in its grid. `unicost` is part of the instance."""
        return {name: text(value) for name, value in self.cell.grid.items() if name != "unicost"}

    def gap(self, cost: float) -> float | None:
        """Percent above the best known cost."""
        return 100 * (cost - self.best_known) / self.best_known if self.best_known else None


def by_instance(study: Study) -> list[list[Sample]]:
    """The finished cells of each instance, in the plan's order."""
    instances = gather(pool_seeds(study.cells), lambda cell: (cell.instance, cell.unicost))
    return [_labelled(cells) for cells in instances.values()]


def shown(samples: Sequence[Sample]) -> list[Sample]:
    """Those that fit in one figure: each method's lowest mean first, then the next lowest."""
    ranked = sorted(samples, key=lambda sample: sample.mean)
    leaders = [own[0] for own in gather(ranked, lambda sample: sample.cell.method).values()]
    chosen = list(dict.fromkeys(leaders + ranked))[:MOST_SHOWN]
    return [sample for sample in samples if sample in chosen]


def gather(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups: dict[Key, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def text(value: Any) -> str:
    """A setting as a plan would spell it."""
    if isinstance(value, list):
        return f"[{', '.join(map(text, value))}]"
    return str(value).lower() if value is None or isinstance(value, bool) else printable(str(value))


def printable(name: str) -> str:
    """Control characters are not allowed in SVG, and would end a row in LaTeX."""
    return "".join(character if character.isprintable() else " " for character in name)


def _labelled(cells: Sequence[Cell]) -> list[Sample]:
    varied = {method: _varied(own) for method, own in gather(cells, lambda c: c.method).items()}
    labels = []
    for cell in cells:
        settings = cell.flat_settings
        details = [
            f"{text(name.removeprefix(PARAMS))}={text(settings.get(name))}"
            for name in varied[cell.method]
            if name in settings or not name.startswith(PARAMS)
        ]
        labels.append(" ".join([printable(cell.method), *details]))
    uses = Counter(labels)
    return [
        Sample(cell, label if uses[label] == 1 else f"{label} ({printable(cell.group) or cell.id})")
        for cell, label in zip(cells, labels, strict=True)
    ]


def _varied(cells: Sequence[Cell]) -> list[str]:
    """The settings in which these cells differ, or for which the first one's grid has several."""
    settings = [cell.flat_settings for cell in cells]
    return [
        name
        for name in dict.fromkeys(name for own in settings for name in own)
        if len({text(own.get(name)) for own in settings}) > 1 or name in cells[0].grid
    ]
