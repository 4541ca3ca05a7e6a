"""Looks for covers whose sets do not overlap, depth first, from the element with the fewest left.

In a pool of routes or duties that came from whole solutions, such covers are far cheaper than any
with overlap, and neither prices nor walks lead to them. This is Knuth's Algorithm X, on bits.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxsbo.model.task import NONE, Task

NODE_WORK = 10_000  # beside the words that it looks at
DEEPEST = 400  # sets; Python limits recursion
REGION_WORK, MOST_FREED = 6e6, 24


class _Pool(NamedTuple):
    """Sets, the most promising first, and for each element a bit for each that holds it."""

    sets: np.ndarray
    bits: np.ndarray
    first_extras: np.ndarray  # of each word but the first


class Ceiling(NamedTuple):
    """Only partitions whose sets' `extras` add up to less than `room` are wanted.

    No extra is negative, and the sets must be tried in the order of their extras.
    """

    extras: np.ndarray
    room: float


def pack(
    task: Task,
    order: np.ndarray,
    kept: np.ndarray,
    work: float,
    gives_up: Callable[[], bool],
    ceiling: Ceiling | None = None,
) -> tuple[np.ndarray, float]:
    """Add to `kept` those sets of `order` that cover most of the rest with no overlap, at the
    least cost that is found. Return them with the work that is left."""
    is_covered, taken = task.totals(kept) > 0, NONE.tolist()
    best, score = taken.copy(), (np.inf, 0.0)
    extras, room = ceiling or (np.zeros(task.n_sets), np.inf)
    room -= extras[kept].sum()

    def extend(
        pool: _Pool, is_left: np.ndarray, is_open: np.ndarray, cost: float, spent: float
    ) -> None:
        nonlocal work, best, score, room
        rows = is_open.nonzero()[0]
        if (len(rows), cost) < score:
            best, score = taken.copy(), (len(rows), cost)
            room = spent if ceiling and not len(rows) else room
        holders = pool.bits[rows, : len(is_left)] & is_left
        counts, work = np.bitwise_count(holders).sum(1), work - holders.size - NODE_WORK
        if not len(rows) or len(taken) == DEEPEST or not counts[rarest := counts.argmin()]:
            return
        candidates = _marked(pool, holders[rarest])
        if len(is_left) > 4 and np.bitwise_count(is_left).sum() < 8 * len(is_left):
            pool, is_left = _pooled(task, _marked(pool, is_left), extras)
            work -= 10 * NODE_WORK
        for column in candidates.tolist():
            if work < 0 or gives_up() or (left := room - spent - extras[column]) <= 0:
                return
            words = min(len(is_left), 1 + pool.first_extras.searchsorted(left))
            elements, still_open = task.elements_of(column), is_open.copy()
            still_open[elements] = False
            taken.append(column)
            still_left = is_left[:words] & ~np.bitwise_or.reduce(pool.bits[elements, :words])
            extend(pool, still_left, still_open, cost + task.costs[column], spent + extras[column])
            taken.pop()

    work -= task.matrix.nnz
    pool = _pooled(task, order[~(task.matrix.T @ is_covered)[order]], extras)
    extend(*pool, ~is_covered & (task.demand > 0), 0, 0)
    return np.union1d(kept, np.array(best, np.intp)), work


def repack(
    task: Task,
    order: np.ndarray,
    cover: np.ndarray,
    work: float,
    rng: np.random.Generator,
    gives_up: Callable[[], bool],
) -> np.ndarray:
    """Pack one region of a cover after another anew, and keep what is no dearer."""
    while work > 0 and not gives_up():
        found, left = pack(task, order, _outside_region(task, cover, rng), REGION_WORK, gives_up)
        work -= REGION_WORK - left
        if task.totals(found).all() and task.cost_of(found) <= task.cost_of(cover):
            cover = found
    return cover


def _outside_region(task: Task, cover: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a cover less a random region, which grows by the sets that another links to it."""
    chosen, owners = task.matrix[:, cover], np.zeros(task.n_elements, int)
    owners[chosen.indices] = np.repeat(np.arange(len(cover)), np.diff(chosen.indptr))
    is_freed, size = np.arange(len(cover)) == rng.integers(len(cover)), rng.integers(2, MOST_FREED)
    for _ in range(4 * size):
        if is_freed.sum() < min(size, len(cover) / 2):
            link = rng.choice(task.sets_of(rng.choice(np.flatnonzero(is_freed[owners]))))
            is_freed[owners[task.elements_of(link)]] = True
    return cover[~is_freed]


def _pooled(task: Task, sets: np.ndarray, extras: np.ndarray) -> tuple[_Pool, np.ndarray]:
    """Return the pool of these sets, and a row of bits that marks them all."""
    bits = np.zeros((task.n_elements, -(-len(sets) // 64)), np.uint64)
    rows, places = task.matrix[:, sets].indices, np.arange(len(sets)).repeat(task.sizes[sets])
    words = rows * np.intp(bits.shape[1]) + (places >> 6)
    np.add.at(bits.ravel(), words, 1 << (places & 63).astype(np.uint64))
    return _Pool(sets, bits, extras[sets[64::64]]), np.bitwise_or.reduce(bits)


def _marked(pool: _Pool, words: np.ndarray) -> np.ndarray:
    return pool.sets[np.unpackbits(words.view(np.uint8), bitorder="little").nonzero()[0]]
