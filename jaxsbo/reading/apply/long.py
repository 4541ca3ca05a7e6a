"""Long tables: a row for each set and element that it covers."""

from collections.abc import Hashable
from concurrent.futures import ThreadPoolExecutor
from itertools import compress
from typing import Any

import numpy as np

from jaxsbo.reading.apply.fields import read_fields
from jaxsbo.reading.distances import within
from jaxsbo.reading.options import flag
from jaxsbo.reading.parts import Parts, from_pairs
from jaxsbo.reading.tables.columns import Column, Listed
from jaxsbo.reading.tables.description import Description, merged
from jaxsbo.reading.tables.numerals import numbers
from jaxsbo.reading.tables.packed import lists_of
from jaxsbo.wording import counted, listed, shown

_PLACEHOLDERS = ("-", "–", "—", "n/a", "N/A", "#N/A", "none", "None", "null", "NULL", "nan")
_FILL = f"If a name stands only on its first row, pass {flag('fill_down', True)}."


def read(d: Description) -> Parts:
    """A row with no element declares an empty set; one with no set, an element to be covered."""
    rows, sets, elements = _unpacked(d)
    elements = _setless_last(d, rows, sets, elements)
    owners = {"set": sets, "element": elements}
    (down, element_labels), (across, set_labels) = _numbered(elements), _numbered(sets)
    pairs: Any = slice(None)
    if len(sets.blank_rows) or len(elements.blank_rows) or "distance" in d.roles:
        pairs = np.ones(len(down), dtype=bool)
        pairs[sets.blank_rows] = pairs[elements.blank_rows] = False
    if "distance" in d.roles:
        given = read_fields(d, {"radius"} & d.roles.keys(), owners, rows)
        far = _by_pair(d, "distance", rows, pairs, "out of reach")
        radius, ends = given.get("radius", d.options.radius), (down[pairs], across[pairs])
        pairs[pairs.copy()] = within(d.grid, far, ends, radius, set_labels, element_labels)
    amounts = None
    if "amount" in d.roles:
        amounts = np.nan_to_num(_by_pair(d, "amount", rows, pairs, "0"))
    shape = len(element_labels), len(set_labels)
    with ThreadPoolExecutor(1) as pool:  # SciPy sorts the pairs while the costs are read
        matrix = pool.submit(from_pairs, down[pairs], across[pairs], shape, amounts)
        fields = read_fields(d, (x for x in d.roles if x not in ("radius", "amount")), owners, rows)
    parts = Parts(matrix.result(), np.ones(shape[1]), set_labels, element_labels)._replace(**fields)
    if amounts is not None and parts.matrix.nnz < np.count_nonzero(amounts):
        d.grid.doubt("Added up the amounts of the pairs that have several rows.")
    _note_blanks(d, parts, elements)
    names = {role: shown(d.table.name(at)) for role, at in d.roles.items()}
    more = "".join(f", {role}s from {names[role]}" for role in names if role not in owners)
    note = f"sets from the column {names['set']}, elements from {names['element']}{more}"
    d.grid.notes.insert(0, f"Read {d.grid.name} as a long table: {note}.")
    return parts


def _unpacked(d: Description) -> tuple[Any, Column, Column]:
    """Give each name in a cell's list a row of its own, and say which row each came from."""
    rows: Any = slice(None)
    owners = dict(d.owners)
    for kind, other in (("element", "set"), ("set", "element")):
        column, cells, split = owners[kind], owners[kind].values, d.splits[kind]
        if split == "none" and Listed not in column.types:
            continue
        some, names = column.expanded([one or [""] for one in lists_of(cells, split)])
        rows = np.arange(d.table.n_rows)[rows][some]
        for cut in (row for dots in ("...", "…") for row in rows[names.rows_of(dots)]):
            message = f"the list {shown(d.owners[kind][cut])} is cut short; write it out."
            raise d.error(message, cut)
        if kind == "set" and "cost" in d.roles and len(some) > len(column.codes):
            cause = f"this row has several sets, and one cell under {shown(d.field('cost').name)}."
            advice = "Put the costs in a table of their own, or pass --ignore-column."
            raise d.error(f"{cause} {advice}", rows[np.argmin(np.diff(some))])
        owners[kind] = merged(d.grid, names)
        owners[other] = Column(owners[other].codes[some], owners[other].values)
    return rows, owners["set"], owners["element"]


def _setless_last(d: Description, rows: Any, sets: Column, elements: Column) -> Column:
    """Check the rows that name no set, and number their elements after all others."""
    if not len(blanks := sets.blank_rows):
        return elements
    is_covered = np.bincount(np.delete(elements.codes, blanks), minlength=len(elements.values)) > 0
    is_covered[elements.codes[elements.blank_rows]] = True
    wrong, own = is_covered[elements.codes[blanks]], np.arange(d.table.n_rows)[rows][blanks]
    if "cost" in d.roles:
        wrong |= ~np.isin(own, d.field("cost").cells.blank_rows)
    if wrong.any():  # more likely a merged or forgotten cell than a declaration
        message = f"expected a set's name, found a blank cell. {_FILL}"
        raise d.error(message, own[wrong.argmax()])
    order = np.argsort(~is_covered, kind="stable")
    names = [elements.values[code] for code in order.tolist()]
    declared = listed(names[np.count_nonzero(is_covered) :])
    d.grid.doubt(f"Rows that name no set add {declared} to the elements. {_FILL}")
    return Column(np.argsort(order).astype(np.int32)[elements.codes], names)


def _numbered(column: Column) -> tuple[np.ndarray, tuple[Hashable, ...]]:
    """Return each row's number for its name, and the names, leaving the blank out."""
    if not len(column.blank_rows):
        return column.codes, tuple(column.values)
    blank = column.values.index("")
    names = (*column.values[:blank], *column.values[blank + 1 :])
    return column.codes - (column.codes > blank), names


def _by_pair(d: Description, role: str, rows: Any, pairs: Any, meaning: str) -> np.ndarray:
    cells = d.field(role).cells
    if len(cells.blank_rows) and "" not in (d.options.missing or ()):
        blanks = np.intersect1d(cells.blank_rows, np.arange(d.table.n_rows)[rows][pairs])
        for row in blanks[:1]:
            pair = f"{shown(d.owners['element'][row])} from {shown(d.owners['set'][row])}"
            count = counted(len(blanks), f"blank {role}")
            d.grid.doubt(f"Took {count} as {meaning}, first that of {pair}.")
    return numbers(d, role)[cells.codes[rows][pairs]]


def _note_blanks(d: Description, parts: Parts, elements: Column) -> None:
    if n_blanks := len(elements.blank_rows):
        empty = list(compress(parts.set_labels, np.diff(parts.matrix.indptr) == 0))
        if "distance" not in d.roles:
            d.grid.mention(f"Found {counted(len(empty), 'set')} with no elements:", empty)
        if d.roles["element"] < d.roles["set"] or n_blanks > len(empty):
            d.grid.doubt(f"Found {counted(n_blanks, 'row')} with no element. {_FILL}")
    words = sorted(word for word in _PLACEHOLDERS if f"\0{word}\0" in elements.text)
    advice = "If it means none, clear the cell."
    d.grid.mention("Took", words, f" for the name of an element. {advice}", is_doubt=True)
