"""From Python's matrices and collections to the checked parts of a `Problem`."""

from array import array
from collections.abc import Iterable, Mapping, Sequence, Sized
from numbers import Real
from typing import Any

import numpy as np
from scipy.sparse import csc_array, issparse

from jaxsbo.errors import InputError
from jaxsbo.reading.costs import as_decimals, checked_amounts, checked_costs, each_of
from jaxsbo.reading.labels import Labels, checked_labels, in_fixed_order, plain
from jaxsbo.reading.limits import check_size
from jaxsbo.reading.options import ROLES, flag
from jaxsbo.reading.parts import OTHER, USUAL, Codes, Parts, from_lists, from_pairs, with_universe
from jaxsbo.reading.rules import Log
from jaxsbo.wording import counted, shown

SETS_FORM = 'such as {"A": [1, 2], "B": [2, 3]} or [[1, 2], [2, 3]]'
_AMOUNTS = flag("amounts", True)


def labelled(A: Any, sets: Any, elements: Any, cells: str) -> tuple[Any, Labels, Labels]:
    """Return a matrix as numbers, and the labels of its columns and rows. A frame has its own."""
    if is_frame(A):
        sets = A.columns if sets is None else sets
        elements = A.index if elements is None else elements
        A = A.sparse.to_coo() if hasattr(A, "sparse") and A.size else A.to_numpy()
    expected = (
        f"Expected a matrix of {cells}, with a row for each element and a column for each set"
    )
    try:
        A = A if issparse(A) else np.asarray(A)
        A = A.astype(np.float64) if A.dtype in (object, np.float16) else A
    except (TypeError, ValueError):
        raise InputError(f"{expected}. For lists of elements, use Problem.from_sets.") from None
    if A.ndim != 2 or A.dtype.kind not in "iuf" + "b" * (cells != "distances"):
        raise InputError(f"{expected}, not an array of {A.dtype} with the shape {A.shape}.")
    check_size(*A.shape)
    sets = _axis_labels(sets, A.shape[1], "set", "column")
    return A, sets, _axis_labels(elements, A.shape[0], "element", "row")


def is_frame(table: Any) -> bool:
    return hasattr(table, "iloc") and hasattr(table, "columns")


def matrix_parts(A: Any, costs: Any, sets: Any, elements: Any, amounts: bool = False) -> Parts:
    A, sets, elements = labelled(A, sets, elements, "0 and 1")
    if not amounts and issparse(A) and A.format == "coo" and np.all(A.data == 1):
        A = from_pairs(A.row, A.col, A.shape)  # a pair given twice is not a 2
    values = csc_array(A, copy=True)
    values.eliminate_zeros()
    is_good = (values.data > 0) & (values.data < np.inf) if amounts else values.data == 1
    if (wrong := np.flatnonzero(~is_good)).size:
        expected = "zero or more" if amounts else f"0 or 1. For amounts, pass {_AMOUNTS}"
        row, column = values.indices[wrong[0]], values.indptr.searchsorted(wrong[0], "right") - 1
        pair = f"element {shown(elements[row])} and set {shown(sets[column])}"
        raise InputError(f"The matrix holds {values[row, column]} for {pair}; expected {expected}.")
    if hasattr(costs, "__len__") and np.shape(costs)[:1] == (len(elements),) != (len(sets),):
        found = f"There are {counted(len(costs), 'cost')} for {counted(len(sets), 'set')}."
        raise InputError(f"{found} The matrix must have a column for each set: is it transposed?")
    given = as_decimals(values.data) if amounts else None
    matrix = from_lists(values.indices, np.diff(values.indptr), values.shape, amounts=given)
    return Parts(matrix, checked_costs(costs, sets), sets, elements)


def _axis_labels(labels: Any, count: int, kind: str, axis: str) -> Labels:
    names = range(count) if labels is None else checked_labels(labels, kind)
    if len(names) != count:
        found = f"{counted(count, axis)}, but {counted(len(names), f'{kind} label')}"
        raise InputError(f"The matrix has {found}.")
    return names


def records_as_rows(records: Iterable[Mapping[Any, Any]]) -> list[list[Any]]:
    """Return a header of all the keys, and then a row for each record."""
    names = list(dict.fromkeys(key for record in records for key in record))
    return [names, *([*map(record.get, names)] for record in records)]


def are_marks(rows: Sequence[Any]) -> bool:
    """Say whether lists are rows of 0 and 1. As elements, they would name one of the two twice."""
    if not all(isinstance(row, list | tuple | np.ndarray) and np.iterable(row) for row in rows):
        return False
    is_marks = all(isinstance(x, Real | np.bool_) and x in (0, 1) for row in rows for x in row)
    if not is_marks or len({*map(len, rows)}) != 1 or not len(rows[0]):
        return False
    return any(len({*row}) < len(row) or type(plain(row[0])) in (bool, float) for row in rows)


def _rows_of_marks(labels: Labels, rows: list[Any], costs: Any, universe: Any) -> Parts:
    names = None if universe is None else list(in_fixed_order(universe))
    matrix = np.array(rows, dtype=bool).T
    is_listed = isinstance(costs, Sized) and not hasattr(costs, "items")
    if is_listed and len(costs) == len(matrix) != len(rows):
        found = f"There are {counted(len(costs), 'cost')} for {counted(len(rows), 'row')}"
        raise InputError(f"{found} of 0 and 1. If the rows are elements, use Problem.from_matrix.")
    if names is not None and len(names) != len(matrix):
        if not set(names) <= set(range(len(matrix))):
            found = f"The sets are rows of {len(matrix):,} times 0 or 1"
            raise InputError(f"{found}, but the universe has {counted(len(names), 'element')}.")
        matrix = matrix[names]
    return matrix_parts(matrix, costs, labels, names)


def elements_parts(elements: Any, costs: Any, amounts: bool = False) -> Parts:
    """Read `{element: sets}`. Costs in a list are for sets that are numbered from 0."""
    turned = sets_parts(elements, None, None, amounts, said="element")
    labels, matrix = turned.element_labels, turned.matrix.T.tocsc()
    if costs is not None and not hasattr(costs, "items") and not isinstance(labels, range):
        if not set(labels) <= set(range(len(costs) if isinstance(costs, Sized) else 0)):
            raise InputError("The sets are in no order here: give the costs by name, as a dict.")
        costs = dict(enumerate(costs))
    return Parts(matrix, checked_costs(costs, labels), labels, turned.set_labels, turned.notes)


def sets_parts(
    sets: Any, costs: Any, universe: Any, amounts: bool = False, said: str = ""
) -> Parts:
    """Read `{set: elements}`. `said` is "set" or "element" if it is known what the keys are."""
    owner, doubts, log = said or "set", said != "set", Log("the sets")
    (labels, contents), member = _named_sets(sets, owner), OTHER[owner]
    values = None
    if amounts:
        values = [x for pair in zip(labels, contents, strict=True) for x in _amounts(*pair, owner)]
        contents = [list(content.keys()) for content in contents]
    elif are_marks(contents):
        if doubts:
            log.doubt(f"Took each list of 0 and 1 for a row of a matrix, with {member}s at the 1s.")
        return log.added_to(_rows_of_marks(labels, contents, costs, universe))
    rows, form = Codes(), f"with the {owner}s given {SETS_FORM}"
    members, sizes = members_of(labels, contents, rows, owner, form)
    elements = tuple(map(plain, rows))
    matrix = from_lists(members, sizes, (len(rows), len(labels)), amounts=values)
    matrix.eliminate_zeros()
    parts = Parts(matrix, checked_costs(costs, labels), labels, elements)
    parts = with_universe(parts, universe, rows.get)  # Here 1 and "1" are two names.
    names = {*elements, *parts.element_labels}
    for missing in (x for x in names if x is None or (isinstance(x, float) and x != x)):
        raise InputError(f"{missing} is a missing value; it cannot be a name.")
    are_pairs = doubts and not amounts and {*elements} == {0, 1} and {*sizes} == {2}
    if are_pairs and isinstance(contents[0], list | tuple | np.ndarray):
        log.doubt(f"Took 0 and 1 for two {member}s. For a matrix, use Problem.from_matrix.")
    for odd in [name for name in ("universe", "costs") if doubts and name in labels][:1]:
        log.doubt(f"Took {shown(odd)} for the name of a set, not for {odd}=.")
    return log.added_to(parts)


def _amounts(label: Any, content: Any, owner: str) -> list[float]:
    """Return the checked values of `{element: amount}`."""
    if not hasattr(content, "items"):
        expected = f'must be a dict of amounts such as {{"moss": 12}}, not {shown(content)}'
        raise InputError(f"With amounts=True, {owner} {shown(label)} {expected}.")
    given, kind = [amount for _, amount in content.items()], f"{owner} {shown(label)} for"
    return checked_amounts(given, list(content.keys()), "amount", kind).tolist()


def _named_sets(sets: Any, owner: str) -> tuple[Labels, list[Any]]:
    if hasattr(sets, "columns"):
        raise InputError("For a data frame, use Problem.from_table.")
    if hasattr(sets, "items"):
        pairs = list(sets.items())
        return checked_labels([name for name, _ in pairs], owner), [items for _, items in pairs]
    if isinstance(sets, str | bytes) or not isinstance(sets, Iterable) or issparse(sets):
        raise InputError(f"Expected {owner}s {SETS_FORM}, not {shown(sets)}.")
    contents = list(in_fixed_order(sets))
    if isinstance(sets, set | frozenset):  # they have no positions, so each is its own name
        return tuple(contents), contents
    return range(len(contents)), contents


def members_of(labels: Any, lists: Any, rows: Codes, owner: str, form: str) -> tuple[Any, Any]:
    """Return the row of each member, and the size of each list. New members are added to `rows`."""
    members, sizes, kind = array("i"), array("i"), OTHER.get(owner, "element")
    for label, given in zip(labels, lists, strict=True):
        if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
            form += f". For amounts, pass {_AMOUNTS}" * isinstance(given, Mapping)
            found = f"{owner.title()} {shown(label)} is {shown(given)}"
            raise InputError(f"{found}; expected a list of {kind}s, {form}.")
        if hasattr(given, "tolist") and getattr(given, "ndim", 0) == 1:
            given = given.tolist()
        try:
            numbers = [*map(rows.__getitem__, in_fixed_order(given))]
        except TypeError as error:
            expected = f"must hold {kind}s that are text, numbers or tuples ({error})."
            raise InputError(f"{owner.title()} {shown(label)} {expected}") from None
        members.extend(numbers)
        sizes.append(len(numbers))
    return np.asarray(members), np.asarray(sizes)


def with_roles(parts: Parts, given: Mapping[str, Any]) -> Parts:
    """Add each role's numbers: in order, by label or, but for the costs, as one number for all."""
    fields = {}
    for role, values in given.items():
        (kind, name), check = ROLES[role], checked_amounts if role == "cost" else each_of
        if values is not None:
            fields[name] = check(values, parts.labels(kind), role, kind, USUAL.get(role))
    return parts.with_fields(**fields)


def in_order_of_numbers(parts: Parts, *amounts: Any) -> Parts:
    """Where nothing gives the elements an order, a list of amounts needs them numbered."""
    for given in amounts:
        if np.ndim(given if hasattr(given, "shape") else 0) or isinstance(given, list | tuple):
            if hasattr(given, "items") and type(given.index).__name__ != "RangeIndex":
                continue
            ways = range(len(given)), range(1, len(given) + 1)
            fits = [numbers for numbers in ways if {*parts.element_labels} <= {*numbers}]
            if len(fits) != 1:
                found = f"A list of {len(given):,} weights or demands does not say whose each is."
                raise InputError(f"{found} Give them by name, or give a universe in their order.")
            return with_universe(parts, fits[0])
    return parts
