"""Merges two selections so that each region where they differ keeps its better side.

Beside what both have, their sets fall into regions that share no row which is still in question.
So independent components, and far-apart places of one, each keep their best. This is the partition
crossover of Whitley, Hains and Howe (2009).
"""

import numpy as np

from jaxsbo.model.task import ROUNDING, Task, repeated
from jaxsbo.presolve.components import linked


def merged(task: Task, old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Return `old`, with the sets of `new` wherever those meet the rows and cost no more.

    Where only one side meets the rows, it is kept. No limit may couple the task's sets.
    """
    old_uses, new_uses = task.uses(old), task.uses(new)
    if not len(differing := np.flatnonzero(old_uses != new_uses)):
        return old
    common = task.totals(repeated(np.minimum(old_uses, new_uses)))
    rows = np.flatnonzero((common < task.demand) | np.isfinite(task.capacity))
    block = (task.matrix if task.amounts is None else task.amounts)[:, differing][rows]
    row_regions, regions = linked(block)
    more, count = new_uses[differing] - old_uses[differing], len(rows) + len(differing)

    def is_broken(extra: np.ndarray) -> np.ndarray:
        totals = common[rows] + block @ np.maximum(extra, 0)
        is_unmet = (totals < task.demand[rows]) | (totals > task.capacity[rows])
        return np.bincount(row_regions[is_unmet], minlength=count) > 0

    is_no_dearer = _is_no_dearer(task, differing, more, regions, count)
    takes_new = (~is_broken(more) & (is_no_dearer | is_broken(-more)))[regions]
    old_uses[differing[takes_new]] += more[takes_new]
    return repeated(old_uses)


def _is_no_dearer(
    task: Task, columns: np.ndarray, more: np.ndarray, regions: np.ndarray, count: int
) -> np.ndarray:
    """Mark the regions in which these changes of the uses add nothing to the exact cost."""
    costs = (task.short_costs.whole if task.short_costs else task.costs)[columns].astype(float)
    changes, sizes = (np.bincount(regions, costs * x, count) for x in (more, abs(more)))
    is_rounded = sizes >= 2**53 if task.short_costs else sizes > 0
    for region in np.flatnonzero(is_rounded & (abs(changes) <= ROUNDING * sizes)).tolist():
        sets, uses = columns[regions == region], more[regions == region]
        added, dropped = (task.exact_cost(np.repeat(sets, np.maximum(x, 0))) for x in (uses, -uses))
        changes[region] = added > dropped
    return changes <= 0
