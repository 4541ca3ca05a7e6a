"""From Python's matrices and collections to the checked parts of a `Problem`."""

from array import array
from collections.abc import Hashable, Iterable, Mapping, Sequence, Sized
from numbers import Real
from typing import Any

import numpy as np
from scipy.sparse import csc_array, issparse

from jaxsbo.errors import InputError
from jaxsbo.reading.costs import as_decimals, checked_amounts, checked_costs
from jaxsbo.reading.labels import checked_labels, in_fixed_order, plain
from jaxsbo.reading.limits import check_size
from jaxsbo.reading.options import flag
from jaxsbo.reading.parts import Doubt, Parts, from_lists, from_pairs
from jaxsbo.wording import counted, listed, shown

SETS_FORM = 'such as {"A": [1, 2], "B": [2, 3]} or [[1, 2], [2, 3]]'


def matrix_parts(
    A: Any, costs: Any, set_labels: Any, element_labels: Any, amounts: bool = False
) -> Parts:
    if hasattr(A, "iloc") and hasattr(A, "columns"):
        set_labels = A.columns if set_labels is None else set_labels
        element_labels = A.index if element_labels is None else element_labels
        A = A.sparse.to_coo() if hasattr(A, "sparse") and A.size else A.to_numpy()
    values = _sparse_copy(A, amounts)
    sets = _axis_labels(set_labels, values.shape[1], "set", "column")
    elements = _axis_labels(element_labels, values.shape[0], "element", "row")
    is_good = (values.data > 0) & (values.data < np.inf) if amounts else values.data == 1
    if (wrong := np.flatnonzero(~is_good)).size:
        expected = (
            "zero or more" if amounts else f"0 or 1. For amounts, pass {flag('amounts', True)}"
        )
        row, column = values.indices[wrong[0]], values.indptr.searchsorted(wrong[0], "right") - 1
        raise InputError(
            f"The matrix holds {values.data[wrong[0]]} for element {shown(elements[row])} and "
            f"set {shown(sets[column])}; expected {expected}."
        )
    if hasattr(costs, "__len__") and np.shape(costs)[:1] == (len(elements),) != (len(sets),):
        raise InputError(
            f"There are {counted(len(costs), 'cost')} for {counted(len(sets), 'set')}. The matrix "
            "must have a row for each element and a column for each set: is it transposed?"
        )
    if amounts:
        pairs = values.tocoo()
        matrix = from_pairs(pairs.row, pairs.col, values.shape, as_decimals(pairs.data))
    else:
        matrix = from_lists(values.indices, np.diff(values.indptr), values.shape)
    return Parts(matrix, checked_costs(costs, sets), sets, elements)


def _sparse_copy(A: Any, amounts: bool) -> csc_array:
    expected = "Expected a matrix of 0 and 1, with a row for each element and a column for each set"
    if not issparse(A):
        try:
            A = np.asarray(A)
            if A.dtype.kind == "O" or A.dtype == np.float16:
                A = A.astype(np.float64)
        except (TypeError, ValueError):
            raise InputError(f"{expected}. For lists of elements, use Problem.from_sets.") from None
    if A.ndim != 2 or A.dtype.kind not in "biuf":
        raise InputError(f"{expected}, not an array of {A.dtype} with the shape {A.shape}.")
    check_size(*A.shape)
    if not amounts and issparse(A) and A.format == "coo" and np.all(A.data == 1):
        return from_pairs(A.row, A.col, A.shape)  # a pair given twice is not a 2
    values = csc_array(A, copy=True)
    values.eliminate_zeros()
    return values


def _axis_labels(labels: Any, count: int, kind: str, axis: str) -> Sequence[Hashable]:
    names = range(count) if labels is None else checked_labels(labels, kind)
    if len(names) != count:
        raise InputError(
            f"The matrix has {counted(count, axis)}, but {counted(len(names), f'{kind} label')}."
        )
    return names


def are_marks(rows: Sequence[Any]) -> bool:
    """Say whether lists are rows of 0 and 1. As elements, they would name one of the two twice."""
    if not all(
        isinstance(row, list | tuple | np.ndarray) and np.ndim(row[:1]) == 1 for row in rows[:2]
    ):
        return False
    if not rows or not all(
        hasattr(row, "__getitem__") and len(row) == len(rows[0]) for row in rows
    ):
        return False
    if not all(
        isinstance(cell, Real | np.bool_) and cell in (0, 1) for row in rows for cell in row
    ):
        return False
    return any(
        len(set(row)) < len(row) or isinstance(plain(row[0]), bool | float)
        for row in rows
        if len(row)
    )


def _rows_of_marks(labels: Sequence[Hashable], rows: list[Any], costs: Any, universe: Any) -> Parts:
    names = None if universe is None else list(in_fixed_order(universe))
    matrix = np.array(rows, dtype=bool).T
    if (
        hasattr(costs, "__len__")
        and not hasattr(costs, "items")
        and len(costs) == len(matrix) != len(rows)
    ):
        raise InputError(
            f"There are {counted(len(costs), 'cost')} for {counted(len(rows), 'row')} of 0 and 1. "
            "If the rows are elements, use Problem.from_matrix."
        )
    if names is not None and len(names) != len(matrix):
        if not set(names) <= set(range(len(matrix))):
            raise InputError(
                f"The sets are rows of {len(matrix):,} times 0 or 1, but the universe has "
                f"{counted(len(names), 'element')}."
            )
        matrix = matrix[names]
    return matrix_parts(matrix, costs, labels, names)


def elements_parts(elements: Any, costs: Any, amounts: bool = False) -> Parts:
    """Read `{element: sets}`. Costs in a list are for sets that are numbered from 0."""
    turned = sets_parts(elements, None, None, owner="element", amounts=amounts)
    labels, matrix = turned.element_labels, turned.matrix.T.tocsc()
    if costs is not None and not hasattr(costs, "items") and not isinstance(labels, range):
        count = len(costs) if hasattr(costs, "__len__") else -1
        if not set(labels) <= set(range(count)):
            raise InputError("The sets are in no order here: give the costs by name, as a dict.")
        costs = dict(enumerate(costs))
    return Parts(matrix, checked_costs(costs, labels), labels, turned.set_labels, turned.notes)


def sets_parts(
    sets: Any,
    costs: Any,
    universe: Any,
    doubt_marks: bool = True,
    owner: str = "set",
    amounts: bool = False,
) -> Parts:
    """With the `owner` "element", messages speak of `{element: sets}`."""
    labels, contents = _named_sets(sets, owner)
    if (
        universe is not None
        and not isinstance(universe, Sized | str)
        and isinstance(universe, Iterable)
    ):
        universe = list(universe)
    values: list[float] | None = None
    if amounts:
        contents, values = _with_amounts(labels, contents, owner)
    elif are_marks(contents):
        note = Doubt(
            f"Took each list of 0 and 1 for a row of a matrix: the {owner} has the positions at "
            "which it holds 1."
        )
        parts = _rows_of_marks(labels, contents, costs, universe)
        return parts._replace(notes=(note,) * doubt_marks)
    rows: dict[Hashable, int] = {}
    if universe is not None:
        numbers_of(universe, rows, "The universe", "such as [1, 2, 3]")
    needed, member = len(rows), "element" if owner == "set" else "set"
    form = f"with the {owner}s given {SETS_FORM}"
    members, sizes = array("i"), array("i")
    for label, content in zip(labels, contents, strict=True):
        numbers = numbers_of(content, rows, f"{owner.title()} {shown(label)}", form, member)
        members.extend(numbers)
        sizes.append(len(numbers))
    elements = tuple(map(plain, rows))
    for element in elements:
        if element is None or (isinstance(element, float) and element != element):
            raise InputError(f"{element} is a missing value; it cannot be a name.")
    shape = len(elements), len(labels)
    if values is None:
        matrix = from_lists(members, sizes, shape)
    else:
        matrix = from_pairs(members, np.repeat(np.arange(len(labels)), sizes), shape, values)
    notes: tuple[str, ...] = ()
    if universe is not None and (others := elements[needed:]):
        notes = (
            f"Ignored {counted(len(others), 'element')} not in the universe: {listed(others)}.",
        )
        matrix, elements = matrix[:needed], elements[:needed]
    if (
        doubt_marks
        and not amounts
        and {*elements} == {0, 1}
        and set(sizes) == {2}
        and isinstance(contents[0], list | tuple | np.ndarray)
    ):
        notes += (Doubt(f"Took 0 and 1 for two {member}s. For a matrix, use Problem.from_matrix."),)
    if doubt_marks and (odd := [name for name in ("universe", "costs") if name in labels]):
        notes += (Doubt(f"Took {shown(odd[0])} for the name of a set, not for {odd[0]}=."),)
    return Parts(matrix, checked_costs(costs, labels), labels, elements, notes)


def _with_amounts(
    labels: Sequence[Hashable], contents: list[Any], owner: str
) -> tuple[list[Any], list[float]]:
    """Part each `{element: amount}` into its elements, and all amounts end to end."""
    names, values = [], []
    for label, content in zip(labels, contents, strict=True):
        if not hasattr(content, "items"):
            raise InputError(
                f"With amounts=True, {owner} {shown(label)} must be a dict of amounts such as "
                f'{{"moss": 12}}, not {shown(content)}.'
            )
        names.append(list(content.keys()))
        given, kind = [amount for _, amount in content.items()], f"{owner} {shown(label)} for"
        values += checked_amounts(given, names[-1], "amount", kind).tolist()
    return names, values


def _named_sets(sets: Any, owner: str) -> tuple[Sequence[Hashable], list[Any]]:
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


def numbers_of(
    elements: Any, rows: dict[Hashable, int], owner: str, form: str, member: str = "element"
) -> list[int]:
    """Return the row of each element, adding to `rows` those that are new."""
    if isinstance(elements, str | bytes | Mapping) or not isinstance(elements, Iterable):
        hint = f" For amounts, pass {flag('amounts', True)}." * isinstance(elements, Mapping)
        raise InputError(
            f"{owner} is {shown(elements)}; expected a list of {member}s, {form}.{hint}"
        )
    if hasattr(elements, "tolist") and getattr(elements, "ndim", 0) == 1:
        elements = elements.tolist()
    try:
        return [rows.setdefault(element, len(rows)) for element in in_fixed_order(elements)]
    except TypeError as error:
        raise InputError(
            f"{owner} must hold {member}s that are text, numbers or tuples ({error})."
        ) from None
