"""The reasons for an answer, as columns: what each chosen set does, and what covers each element.

The columns are plain lists, so that saving an answer need not import Arrow.
"""

from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse import csc_array

from jaxsbo.model.amounts import exact_amounts
from jaxsbo.model.geometry import Geometry
from jaxsbo.model.problem import Problem
from jaxsbo.reading.labels import as_text
from jaxsbo.reading.points import EARTH_RADIUS, on_sphere

if TYPE_CHECKING:
    import pyarrow

    from jaxsbo.answers.result import Result

Columns = dict[str, list[Any]]


def set_columns(result: "Result") -> Columns:
    """Return the columns that `Result.sets_table` describes."""
    problem, required = result.problem, set(result.constraints.get("require", ()))
    chosen, counts = problem.positions(result.selected), list(result.counts.values())
    rows, owners, is_met, is_met_without = _coverage(problem, chosen, np.array(counts, np.int64))

    def weight_by_set(counted: np.ndarray) -> list[int | float]:
        weights = exact_amounts(_weights(problem))
        totals = np.zeros(len(chosen), weights.whole.dtype)
        np.add.at(totals, owners[counted], weights.whole[rows[counted]])
        numbers = {total: weights.number(total) for total in set(totals.tolist())}
        return [numbers[total] for total in totals.tolist()]

    columns: Columns = {
        "set": list(result.selected),
        "cost": _numbers(problem.costs[chosen]),
        "count": counts,
        "weight_covered": weight_by_set(is_met),
        "weight_alone": weight_by_set(is_met & ~is_met_without),
        "required": [label in required for label in result.selected],
    }
    if problem.geometry is not None:
        columns |= _positions(problem.geometry, problem.geometry.sites[chosen])
    return columns


def element_columns(result: "Result") -> Columns:
    """Return the columns that `Result.elements_table` describes."""
    problem, selected = result.problem, result.selected
    chosen = problem.positions(selected)
    is_covered = np.ones(problem.n_elements, bool)
    is_covered[problem.uncovered(np.repeat(chosen, list(result.counts.values()) or 0))] = False
    by_element = problem.matrix[:, chosen].tocsr()
    coverers = [selected[at] for at in by_element.indices.tolist()]
    columns: Columns = {
        "element": list(problem.element_labels),
        "weight": _numbers(_weights(problem)),
        "demand": _numbers(_demand(problem)),
        "covered": is_covered.tolist(),
        "covered_by": [coverers[start:end] for start, end in pairwise(by_element.indptr.tolist())],
    }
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
    return as_arrow(set_columns(result), {"set": result.problem.set_labels})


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


def _coverage(problem: Problem, chosen: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, ...]:
    """Describe each pair of a chosen set and one of its elements.

    Returns the element's row, the set's place in `chosen`, whether the element's demand is met, and
    whether it would still be met with no use of that set. Amounts are compared exactly.
    """
    matrix, demand = problem.matrix, _demand(problem)
    amounts = np.ones(matrix.nnz, np.int8) if problem.amounts is None else problem.amounts
    part = csc_array((amounts, matrix.indices, matrix.indptr), matrix.shape)[:, chosen]
    rows, owners = part.indices, np.repeat(np.arange(len(chosen)), np.diff(part.indptr))
    given = counts[owners]
    if problem.amounts is not None:
        whole = exact_amounts(np.concatenate([demand, part.data])).whole.astype(object)
        demand, given = whole[: len(demand)], whole[len(demand) :] * given.astype(object)
    totals = np.zeros(problem.n_elements, given.dtype)
    np.add.at(totals, rows, given)
    return rows, owners, totals[rows] >= demand[rows], totals[rows] - given >= demand[rows]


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
