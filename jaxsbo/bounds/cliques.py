"""Clique cuts, for the elements of a plain cover that have only two sets.

Such an element is an edge between its sets. A cover leaves out at most one set of a clique, so the
clique is a row whose demand is its size less 1. The linear program would take half of each.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack

from jaxsbo.model.task import Task


def with_cliques(task: Task, most_work: float, gives_up: Callable[[], bool]) -> Task | None:
    """Return the task with a maximal clique for each edge in place of the edges that those imply.

    Return None if no edge is in a triangle.
    """
    rows = task.by_element
    pairs = np.flatnonzero(np.diff(rows.indptr) == 2)
    edges = rows[pairs].indices.reshape(-1, 2).tolist()
    neighbours: defaultdict[int, set[int]] = defaultdict(set)
    for first, second in edges:
        neighbours[first].add(second)
        neighbours[second].add(first)
    cliques: dict[tuple[int, ...], None] = {}
    is_kept, work = np.ones(task.n_elements, bool), 0
    for row, clique in zip(pairs.tolist(), edges, strict=True):
        if work > most_work or (row % 1000 == 0 and gives_up()):
            break
        common = neighbours[clique[0]] & neighbours[clique[1]]
        work += 1 + min(len(neighbours[x]) for x in clique)
        while common:
            work += len(common) ** 2
            best = max(common, key=lambda x: (len(neighbours[x] & common), -x))
            clique.append(best)
            common &= neighbours[best]
        if len(clique) > 2:
            cliques[tuple(sorted(clique))], is_kept[row] = None, False
    if not cliques:
        return None
    sizes, sets = np.array([*map(len, cliques)]), np.concatenate([*cliques])
    lists = np.ones(len(sets), bool), sets, np.concatenate([[0], np.cumsum(sizes)])
    cuts = csr_array(lists, (len(sizes), task.n_sets))
    cut = Task.cover(vstack([rows[np.flatnonzero(is_kept)], cuts], format="csc"), task.costs)
    return replace(cut, demand=np.concatenate([np.ones(is_kept.sum()), sizes - 1]))
