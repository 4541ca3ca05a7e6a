"""The reasons for an answer, as columns: what each chosen set does, and what covers each element.

The columns are plain lists, so that saving an answer need not import Arrow.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array

from jaxsbo.model.amounts import exact_units
from jaxsbo.model.geometry import Geometry
from jaxsbo.model.problem import Problem
from jaxsbo.reading.labels import as_text
from jaxsbo.reading.points import EARTH_RADIUS, on_sphere

if TYPE_CHECKING:
    import pyarrow

    from jaxsbo.answers.result import Result

Columns = dict[str, list[Any]]


class Supply(NamedTuple):
    """What the chosen sets give the elements, in whole units so that it compares exactly.

    Attributes:
        rows: For each pair of a chosen set and one of its elements, the element's row.
        owners: For each pair, the set's place among the chosen ones.
        given: For each pair, what all uses of the set give the element.
        totals: For each element, what it gets from all sets.
        demand: For each element, what it needs.
        number: Turns whole units into the user's number.
    """

    rows: np.ndarray
    owners: np.ndarray
    given: np.ndarray
    totals: np.ndarray
    demand: np.ndarray
    number: Callable[[int], int | float]


def set_columns(result: "Result") -> Columns:
    """Return the columns that `Result.sets_table` describes."""
    problem, required = result.problem, set(result.constraints.get("require", ()))
    chosen, counts = problem.positions(result.selected), list(result.counts.values())
    rows, owners, given, totals, demand, _ = supply_of(problem, chosen, counts)
    is_met, is_met_without = totals[rows] >= demand[rows], totals[rows] - given >= demand[rows]

    def weight_by_set(counted: np.ndarray) -> list[int | float]:
        weights, number = _in_whole_units(_weights(problem))
        sums = np.zeros(len(chosen), weights.dtype)
        np.add.at(sums, owners[counted], weights[rows[counted]])
        return list(map(number, sums.tolist()))

    columns: Columns = {
        "set": list(result.selected),
        "cost": _numbers(problem.costs[chosen]),
        "count": counts,
        "weight_covered": weight_by_set(is_met),
        "weight_alone": weight_by_set(is_met & ~is_met_without),
        "required": [label in required for label in result.selected],
    }
    if problem.groups is not None:
        columns["groups"] = _lists(problem.groups.matrix[:, chosen], problem.groups.labels)
    if problem.geometry is not None:
        columns |= _positions(problem.geometry, problem.geometry.sites[chosen])
    return columns


def element_columns(result: "Result") -> Columns:
    """Return the columns that `Result.elements_table` describes."""
    problem, selected = result.problem, result.selected
    chosen = problem.positions(selected)
    supply = supply_of(problem, chosen, list(result.counts.values()))
    columns: Columns = {
        "element": list(problem.element_labels),
        "weight": _numbers(_weights(problem)),
        "demand": _numbers(_demand(problem)),
        "total": list(map(supply.number, supply.totals.tolist())),
        "covered": (supply.totals >= supply.demand).tolist(),
        "covered_by": _lists(problem.matrix[:, chosen].tocsr(), selected),
    }
    if problem.capacity is not None:
        columns["capacity"] = problem.capacity.tolist()
    if (geometry := problem.geometry) is not None:
        columns |= _positions(geometry, geometry.places)
        columns["nearest_site"] = columns["distance"] = [None] * problem.n_elements
        if selected:
            distances, nearest = _nearest(geometry, chosen)
            columns["nearest_site"] = [selected[at] for at in nearest.tolist()]
            columns["distance"] = distances.tolist()
    return columns


def sets_table(result: "Result") -> "pyarrow.Table":
    """Return the columns of the chosen sets as an Arrow table."""
    problem = result.problem
    labels = {"set": problem.set_labels, "groups": problem.groups.labels if problem.groups else ()}
    return as_arrow(set_columns(result), labels, lists=["groups"])


def elements_table(result: "Result") -> "pyarrow.Table":
    """Return the columns of the elements as an Arrow table."""
    sets, elements = result.problem.set_labels, result.problem.element_labels
    labels = {"element": elements, "covered_by": sets, "nearest_site": sets}
    return as_arrow(element_columns(result), labels, lists=["covered_by"])


def as_arrow(
    columns: Columns, labels: dict[str, Sequence[Hashable]], lists: Sequence[str] = ()
) -> "pyarrow.Table":
    """Make an Arrow table. `labels` gives, for each column of names, all that it could hold.

    Such a column holds integers if all of those names are, and otherwise their text. The cells of
    the columns in `lists` are lists of names.
    """
    import pyarrow as pa

    arrays = {}
    for name, cells in columns.items():
        if name in labels:
            are_numbers = all(type(x) is int and abs(x) < 2**63 for x in labels[name])
            kind, spell = (pa.int64(), int) if are_numbers else (pa.string(), as_text)
            if name in lists:
                kind, cells = pa.list_(kind), [list(map(spell, cell)) for cell in cells]
            else:
                cells = [None if cell is None else spell(cell) for cell in cells]
            arrays[name] = pa.array(cells, kind)
        elif any(type(cell) is int and abs(cell) > 2**53 for cell in cells):
            arrays[name] = pa.array([cell and float(cell) for cell in cells], pa.float64())
        else:
            arrays[name] = pa.array(cells)
    return pa.table(arrays)


def supply_of(problem: Problem, chosen: np.ndarray, counts: Sequence[int]) -> Supply:
    """Add up what the sets in these columns give, each used as often as `counts` says."""
    matrix, demand = problem.matrix, _demand(problem)
    amounts = np.ones(matrix.nnz, np.int8) if problem.amounts is None else problem.amounts
    part = csc_array((amounts, matrix.indices, matrix.indptr), matrix.shape)[:, chosen]
    rows, owners = part.indices, np.repeat(np.arange(len(chosen)), np.diff(part.indptr))
    given = np.array(counts, np.int64)[owners]
    number: Callable[[int], int | float] = int
    if problem.amounts is not None:
        whole, number = _in_whole_units(np.concatenate([demand, part.data]))
        whole = whole.astype(object)  # A large count times an amount need not fit 64 bits.
        demand, given = whole[: len(demand)], whole[len(demand) :] * given.astype(object)
    totals = np.zeros(problem.n_elements, given.dtype)
    np.add.at(totals, rows, given)
    return Supply(rows, owners, given, totals, demand, number)


def _in_whole_units(values: np.ndarray) -> tuple[np.ndarray, Callable[[int], int | float]]:
    """Return the values as whole numbers, and a function that turns a sum of those back."""
    whole, unit = exact_units(values)
    kind = int if unit.denominator == 1 else float
    return whole, cache(lambda total: kind(total * unit))


def _lists(matrix: csc_array | csr_array, labels: Sequence[Hashable]) -> list[list[Hashable]]:
    """Return the labels of the nonzeros in each column of a CSC matrix, or row of a CSR one."""
    named = [labels[at] for at in matrix.indices.tolist()]
    return [named[start:end] for start, end in pairwise(matrix.indptr.tolist())]


def _nearest(geometry: Geometry, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each place's distance to the nearest chosen site, and which of them that is."""
    from scipy.spatial import KDTree

    if not geometry.is_geographic:
        return KDTree(geometry.sites[chosen]).query(geometry.places)
    chords, nearest = KDTree(on_sphere(geometry.sites[chosen])).query(on_sphere(geometry.places))
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chords / 2, 1)), nearest


def _positions(geometry: Geometry, points: np.ndarray) -> Columns:
    names = ("lon", "lat") if geometry.is_geographic else ("x", "y")
    return dict(zip(names, points.T.tolist(), strict=True))


def _weights(problem: Problem) -> np.ndarray:
    return np.ones(problem.n_elements) if problem.weights is None else problem.weights


def _demand(problem: Problem) -> np.ndarray:
    return np.ones(problem.n_elements, np.int64) if problem.demand is None else problem.demand


def _numbers(values: np.ndarray) -> list[int | float]:
    """Return whole numbers as integers, as the user wrote them."""
    are_whole = np.array_equal(values, np.floor(values)) and values.max(initial=0) <= 2**53
    return (values.astype(np.int64) if are_whole else values).tolist()
