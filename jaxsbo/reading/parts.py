"""What every reader yields: plain arrays, labels and notes."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csc_array, csr_array

from jaxsbo.errors import InputError
from jaxsbo.reading.labels import Finder, first_alike, in_fixed_order, plain
from jaxsbo.reading.limits import check_size
from jaxsbo.wording import counted, listed, shown

OTHER = {"set": "element", "element": "set"}
USUAL = {"demand": 1, "capacity": np.inf, "max_uses": 1}  # for those that are given none


class Doubt(str):
    """A note on a choice that could change the answer. Python users get it as a warning."""


class Codes(dict[Any, int]):
    """Numbers the cells that it is asked for, in order."""

    def __missing__(self, cell: Hashable) -> int:
        self[cell] = code = len(self)
        return code

    def of(self, cells: Iterable[Hashable]) -> np.ndarray:
        return np.fromiter(map(self.__getitem__, cells), dtype=np.int32)


class Parts(NamedTuple):
    """A problem as a source holds it. The matrix is boolean, or else its values are amounts.

    `groups`, `group_limits` and `required` are as a caller of `Problem.from_sets` gives them.
    """

    matrix: csc_array
    costs: np.ndarray
    set_labels: Sequence[Hashable]
    element_labels: Sequence[Hashable]
    notes: tuple[str, ...] = ()
    weights: np.ndarray | None = None
    demand: np.ndarray | None = None
    is_partition: bool = False
    geometry: tuple[np.ndarray, np.ndarray, Any, bool] | None = None
    capacity: np.ndarray | None = None
    max_uses: np.ndarray | None = None
    groups: Any = None
    group_limits: Any = None
    required: Any = ()
    format: str | None = None
    flags: tuple[tuple[str, Any, str], ...] = ()  # as `Log` holds them

    def labels(self, kind: str) -> Sequence[Hashable]:
        return self.set_labels if kind == "set" else self.element_labels

    def with_fields(self, amounts: np.ndarray | None = None, **fields: Any) -> "Parts":
        """Replace some fields. `amounts` holds what each set gives to all that it covers."""
        if amounts is not None:
            fields["matrix"] = self.matrix.multiply(amounts).tocsc()
            fields["matrix"].eliminate_zeros()
        return self._replace(**fields)


def from_lists(
    members: Any, sizes: Any, shape: tuple[int, int], by_set: bool = True, amounts: Any = None
) -> csc_array:
    """Build the incidence matrix from the members of each set (or element), laid end to end.

    Members must be in range, and may repeat. An int32 array of them is taken over, not copied.
    """
    check_size(*shape, len(members))
    starts = np.zeros(len(sizes) + 1, dtype=np.int32)
    np.cumsum(sizes, out=starts[1:])
    values = np.ones(len(members), dtype=bool) if amounts is None else np.asarray(amounts, float)
    lists = values, np.asarray(members, dtype=np.int32), starts
    matrix = csc_array(lists, shape=shape) if by_set else csr_array(lists, shape=shape).tocsc()
    matrix.sum_duplicates()
    return matrix


def from_pairs(elements: Any, sets: Any, shape: tuple[int, int], amounts: Any = None) -> csc_array:
    """Build the matrix from (element, set) pairs. The amounts of a pair that repeats add up."""
    check_size(*shape, len(sets))
    pairs = np.asarray(elements, dtype=np.int32), np.asarray(sets, dtype=np.int32)
    values = np.ones(len(sets), dtype=bool) if amounts is None else np.asarray(amounts, float)
    matrix = coo_array((values, pairs), shape=shape).tocsc()
    if amounts is not None:
        matrix.eliminate_zeros()
    return matrix


def numbered(matrix: csc_array, costs: np.ndarray | None = None, base: int = 1) -> Parts:
    """Wrap a finished matrix and checked costs with labels that count up from `base`."""
    elements, sets = (range(base, base + count) for count in matrix.shape)
    return Parts(matrix, np.ones(len(sets)) if costs is None else costs, sets, elements)


def with_doubts_of_names(parts: Parts) -> Parts:
    """Two names that are nearly the same are often a slip."""
    for kind in OTHER:
        if pair := first_alike(parts.labels(kind)):
            doubt = Doubt(f"Kept {shown(pair[0])} and {shown(pair[1])} as two different {kind}s.")
            parts = parts._replace(notes=(*parts.notes, doubt))
    return parts


def with_universe(parts: Parts, universe: Any, find: Any = None) -> Parts:
    """Keep just these elements, in this order. One that no set covers gets an empty row."""
    if universe is None:
        return parts
    if isinstance(universe, str | bytes) or not isinstance(universe, Iterable):
        raise InputError(f"The universe is {shown(universe)}; expected a list of elements.")
    try:
        labels = tuple(dict.fromkeys(map(plain, in_fixed_order(universe))))
    except TypeError as error:
        raise InputError(f"The universe must hold text, numbers or tuples ({error}).") from None
    find, count = find or Finder(parts.element_labels, "element").find, len(parts.element_labels)
    rows = np.array([count if at is None else at for at in map(find, labels)], dtype=np.intp)
    if (parts.weights is not None or parts.geometry) and np.any(rows == count):
        lacks = "position" if parts.geometry else "weight"
        raise InputError(f"{shown(labels[rows.argmax()])} is in the universe, but has no {lacks}.")
    by_row = parts.matrix.tocsr()
    by_row.resize((count + 1, by_row.shape[1]))
    others = [parts.element_labels[at] for at in np.setdiff1d(np.arange(count), rows).tolist()]
    note = f"Ignored {counted(len(others), 'element')} not in the universe: {listed(others)}."
    given = [name for name in ("weights", "demand", "capacity") if getattr(parts, name) is not None]
    kept: Any = {name: np.append(getattr(parts, name), USUAL.get(name, 1))[rows] for name in given}
    return parts._replace(
        matrix=by_row[rows].tocsc(),
        element_labels=labels,
        notes=parts.notes + (note,) * bool(others),
        geometry=parts.geometry and (parts.geometry[0][rows], *parts.geometry[1:]),
        **kept,
    )
