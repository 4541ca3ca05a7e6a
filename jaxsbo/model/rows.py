"""A problem's elements and groups as the rows of a task, in whole numbers."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, vstack

from jaxsbo.errors import InputError
from jaxsbo.model.amounts import MOST_DECIMALS
from jaxsbo.model.problem import Problem

LARGEST = 2.0**44  # of a row's demand or capacity, so that float64 holds its totals exactly
# A row whose amounts have too many digits is rounded, and may be missed by this share.
TOLERANCE = 1e-10
MOST_USES = 10**7  # A selection lists each use.


class Rows(NamedTuple):
    """The elements come first, and then the groups. The fields are those of `Task`."""

    matrix: csc_array
    amounts: csc_array | None
    demand: np.ndarray
    capacity: np.ndarray
    max_uses: np.ndarray


def rows_of(problem: Problem, is_partition: bool) -> Rows:
    """Write a problem as rows. A set without a limit may be used `MOST_USES` times."""
    matrix, m = problem.matrix, problem.n_elements
    demand = np.ones(m) if problem.demand is None else problem.demand.astype(float)
    capacity = np.full(m, np.inf) if problem.capacity is None else problem.capacity
    capacity = np.minimum(capacity, demand) if is_partition else capacity
    values = np.ones(matrix.nnz)
    if problem.amounts is not None:
        values, demand, capacity = _in_whole_numbers(matrix, problem.amounts, demand, capacity)
    amounts = csc_array((values, matrix.indices, matrix.indptr), matrix.shape)
    max_uses = np.ones(problem.n_sets)
    if problem.max_uses is not None:
        max_uses = np.minimum(problem.max_uses, MOST_USES)
        _check_size(problem, amounts, demand)
    if problem.groups is not None:
        amounts = vstack([amounts, problem.groups.matrix.astype(float)], format="csc")
        amounts.sort_indices()
        matrix = amounts.astype(bool)
        demand = np.concatenate([demand, np.zeros(len(problem.groups.limits))])
        capacity = np.concatenate([capacity, problem.groups.limits])
    given = None if problem.amounts is None else amounts
    return Rows(matrix, given, demand, np.floor(capacity), max_uses.astype(np.int64))


def useful_uses(amounts: csc_array, demand: np.ndarray) -> np.ndarray:
    """Return for each set the uses after which it alone has met the demand of all its rows."""
    return by_set(np.maximum, amounts, np.ceil(demand[amounts.indices] / amounts.data), 0)


def fitting_uses(amounts: csc_array, room: np.ndarray) -> np.ndarray:
    """Return for each set the most uses that add no more than `room` to any of its rows."""
    return by_set(np.minimum, amounts, np.floor(room[amounts.indices] / amounts.data), np.inf)


def by_set(operation: np.ufunc, matrix: csc_array, values: np.ndarray, empty: float) -> np.ndarray:
    """Reduce one value for each nonzero to one for each set. A set with none gets `empty`."""
    reduced = operation.reduceat(np.append(values, values.dtype.type(empty)), matrix.indptr[:-1])
    return np.where(np.diff(matrix.indptr) > 0, reduced, values.dtype.type(empty))


def _in_whole_numbers(
    matrix: csc_array, amounts: np.ndarray, demand: np.ndarray, capacity: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Scale each row by the least power of ten that makes it whole, or else round it."""
    rows, m = matrix.indices, matrix.shape[0]
    reach = np.maximum(demand, np.where(np.isfinite(capacity), capacity, 0))
    # An amount far above its row's limits acts like any other above them.
    amounts = np.minimum(amounts, 2 * reach[rows] + (reach[rows] == 0))
    scales = np.zeros(m)
    for scale in (10.0**decimals for decimals in range(MOST_DECIMALS + 1)):
        misfits = np.bincount(rows, np.rint(amounts * scale) / scale != amounts, m) > 0
        scales[(scales == 0) & ~misfits & (reach * scale <= LARGEST)] = scale
        if scales.all():
            break
    is_rounded = scales == 0
    scales[is_rounded] = LARGEST / reach[is_rounded]
    slack = TOLERANCE * is_rounded
    least, most = np.rint(demand * scales * (1 - slack)), np.rint(capacity * scales * (1 + slack))
    least += ~is_rounded & (least / scales < demand)
    most -= ~is_rounded & (most / scales > capacity)
    whole = np.maximum(np.rint(amounts * scales[rows]), 1)
    common = np.zeros(m, np.int64)
    np.gcd.at(common, rows, whole.astype(np.int64))
    common = np.maximum(common, 1)
    return whole / common[rows], np.ceil(least / common), np.floor(most / common)


def _check_size(problem: Problem, amounts: csc_array, demand: np.ndarray) -> None:
    largest = np.zeros(len(demand))
    np.maximum.at(largest, amounts.indices, amounts.data)
    needs = np.where(largest > 0, demand / np.maximum(largest, 1), 0)
    if needs.max(initial=0) > MOST_USES:
        raise InputError(
            f"The demand of {problem.element_labels[int(needs.argmax())]!r} needs more than "
            f"{MOST_USES:,} uses of sets. Count sets and demands in larger units."
        )
