"""Cells that differ only in their seed are runs of one method, so the report takes them as one."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxsbo.study import Cell


@dataclass(frozen=True, eq=False)
class PooledCell(Cell):
    """The runs of several cells, one after the other."""

    parts: tuple[Cell, ...] = ()

    def curves(self, name: str) -> list[np.ndarray]:
        return [curve for part in self.parts for curve in part.curves(name)]


def parts_of(cell: Cell) -> tuple[Cell, ...]:
    """Return the stored cells that a cell of the report stands for."""
    return cell.parts if isinstance(cell, PooledCell) else (cell,)


def pool_seeds(cells: Sequence[Cell]) -> list[Cell]:
    """Return the cells in their order, with one in place of each grid of seeds."""
    pools: dict[str, list[Cell]] = defaultdict(list)
    for cell in cells:
        others = {name: value for name, value in cell.grid.items() if name != "seed"}
        place = cell.group, cell.instance, cell.unicost, cell.method, others
        pools[repr(place) if "seed" in cell.grid else cell.id].append(cell)
    return [_pooled(own) if "seed" in own[0].grid else own[0] for own in pools.values()]


def _pooled(parts: Sequence[Cell]) -> PooledCell:
    first = parts[0]
    searched = [part.search_seconds for part in parts if part.search_seconds is not None]
    bounds = [part.lower_bound for part in parts if part.lower_bound is not None]
    counts = [part.evaluations for part in parts if part.evaluations is not None]
    pooled: dict[str, Any] = {
        "settings": first.settings | {"seed": "pooled"},
        "grid": {name: value for name, value in first.grid.items() if name != "seed"},
        "costs": [cost for part in parts for cost in part.costs],
        "seconds": sum(part.seconds for part in parts),
        "search_seconds": sum(searched) if len(searched) == len(parts) else None,
        "shared_time": any(part.shared_time for part in parts),
        "lower_bound": max(bounds, default=None),
        "evaluations": max(counts, default=None),
        "stop_reason": ", ".join(dict.fromkeys(part.stop_reason for part in parts)),
    }
    return PooledCell(**vars(first) | pooled, parts=tuple(parts))
