"""Finds lists that lie inside others, within a budget that is linear in the nonzeros."""

import numpy as np
from scipy.sparse import csr_array

LEAST_BUDGET = 50_000


def fingerprints(lists: csr_array) -> np.ndarray:
    """Equal for equal rows, and otherwise almost never."""
    marks = np.random.default_rng(0).integers(2**64, size=lists.shape[1], dtype=np.uint64)
    return np.add.reduceat(marks[lists.indices], lists.indptr[:-1])


def repeats(lists: csr_array, costs: np.ndarray) -> np.ndarray:
    """The rows that equal a cheaper or, at the same cost, an earlier one. None may be empty."""
    prints = fingerprints(lists)
    order = np.argsort(prints)
    same = prints[order[1:]] == prints[order[:-1]]
    order = np.union1d(order[1:][same], order[:-1][same])
    order = order[np.lexsort((costs[order], prints[order]))]
    first, later = order[:-1], order[1:]
    same = prints[first] == prints[later]
    first, later = first[same], later[same]
    return later[np.diff((lists[first] != lists[later]).indptr) == 0]


def inclusions(
    lists: csr_array, holders: csr_array, costs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of rows, the first strictly inside the second and no cheaper. It may miss some.

    `holders` is the transpose of `lists`. A row can lie only inside those that hold its rarest
    entry; the rows with the fewest such candidates are tried first.
    """
    budget = min(lists.nnz, 2_000_000) + LEAST_BUDGET
    sizes, counts, width = np.diff(lists.indptr), np.diff(holders.indptr), lists.shape[1]
    rarity = counts.astype(np.int64) * width + np.arange(width)
    rarest = np.minimum.reduceat(rarity[lists.indices], lists.indptr[:-1]) % width
    inner = np.argsort(counts[rarest], kind="stable")
    inner = inner[np.cumsum(counts[rarest[inner]], dtype=np.int64) <= budget]
    candidates = holders[rarest[inner]]
    inner, outer = np.repeat(inner, np.diff(candidates.indptr)), candidates.indices

    bits = np.uint64(1) << (np.arange(width, dtype=np.uint64) % 64)
    outline = np.bitwise_or.reduceat(bits[lists.indices], lists.indptr[:-1])
    fits = (sizes[inner] < sizes[outer]) & (costs[inner] >= costs[outer])
    fits &= outline[inner] & ~outline[outer] == 0
    inner, outer = inner[fits], outer[fits]
    # Most wrong pairs fail at their first entry, which is cheaper to test than all of them.
    for end in (lists.indptr[:-1], lists.indptr[1:] - 1):
        if len(inner):
            fits = lists[outer, lists.indices[end[inner]]]
            inner, outer = inner[fits], outer[fits]
    fits = np.cumsum(sizes[outer], dtype=np.int64) <= 4 * budget
    inner, outer = inner[fits], outer[fits]
    fits = np.diff(lists[inner].multiply(lists[outer]).indptr) == sizes[inner]
    return inner[fits], outer[fits]
