"""Matrices of marks, amounts or distances."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from jaxsbo.errors import InputError
from jaxsbo.reading import words
from jaxsbo.reading.apply.fields import read_fields
from jaxsbo.reading.distances import within
from jaxsbo.reading.options import flag
from jaxsbo.reading.parts import Parts, from_lists
from jaxsbo.reading.tables.columns import Listed, Unfit
from jaxsbo.reading.tables.description import COLUMN, OTHER, ROW, Matrix
from jaxsbo.reading.tables.numerals import is_amount, numbers
from jaxsbo.wording import counted, shown


def read(d: Matrix) -> Parts:
    cells, role, kind = d.cells.cells, d.options.cells, d.rows or "set"
    if role == "mark" and (unknown := [x not in d.marks for x in cells.values]).count(True):
        raise _not_a_mark(d, np.array(unknown))
    values = np.array([d.marks[x] for x in cells.values]) if role == "mark" else numbers(d, role)
    values = values[cells.codes].reshape(len(d.live[ROW]), len(d.live[COLUMN]))
    values = values.swapaxes(0, d.axis_of("element"))
    sets, elements = (_labels(d, d.axis_of(one)) for one in OTHER)
    fields = read_fields(d, d.roles, d.owners)
    if role == "distance":
        values = _in_reach(d, values, fields.pop("radius", d.options.radius), sets, elements)
    covers = values.T > 0
    amounts = values.T[covers] if role == "amount" else None
    matrix = from_lists(covers.nonzero()[1], covers.sum(axis=1), values.shape, amounts=amounts)
    more = "".join(f", {role}s from {d.label(*d.place(role))}" for role in d.roles)
    sizes = f"rows are {kind}s ({len(d.live[ROW]):,}), "
    sizes += f"columns are {OTHER[kind]}s ({len(d.live[COLUMN]):,})"
    d.grid.notes.insert(0, f"Read {d.grid.name} as a {d.noun}: {sizes}{more}.")
    return Parts(matrix, np.ones(len(sets)), sets, elements).with_fields(**fields)


def _in_reach(d: Matrix, far: np.ndarray, radius: Any, sets: Any, elements: Any) -> np.ndarray:
    near = within(d.grid, far, np.indices(far.shape, sparse=True), radius, sets, elements)
    has_blanks = "" in d.cells.cells.values and "" not in (d.options.missing or ())
    if has_blanks and np.isnan(far[~near]).any():
        d.grid.doubt("Took the blank cells as out of reach.")
    if sets == elements and len(sets) > 2 and np.tril(far, -1).any() != np.triu(far, 1).any():
        d.grid.doubt("Half of the distances are 0. If they hold both ways, fill in that half.")
    return near


def _labels(d: Matrix, axis: int) -> Sequence[Hashable]:
    if isinstance(d.names[axis], range):
        d.grid.say(f"The {counted(len(d.live[ROW]), 'row')} count from 0.")
        return range(len(d.live[ROW]))
    seen: dict[Hashable, int] = {}
    for at in d.live[axis]:
        name, number = d.names[axis][at], d.header[0] if axis else d.table.number(at)
        if name == "" and axis:
            raise d.error(f"column {at + 1} holds marks but has no name.")
        if name == "" or isinstance(name, Listed | Unfit):
            found = "a blank cell" if name == "" else shown(name)
            raise d.grid.error(f"expected the row's name, found {found}.", number)
        if name in seen:
            where = "twice" if axis else f"on {d.grid.unit} {seen[name]} too"
            advice = "A matrix needs distinct names in its header and in its first column."
            raise d.grid.error(f"the name {shown(name)} is {where}. {advice}", number)
        seen[name] = number
    return tuple(seen)


def _not_a_mark(d: Matrix, is_unknown: np.ndarray) -> InputError:
    """Name the first cell that is no mark, and the flag that is likeliest to account for it."""
    odd = is_unknown[d.cells.cells.codes].reshape(len(d.live[ROW]), -1)
    row, column = np.unravel_index(odd.argmax(), odd.shape)
    cell, lines = d.cells.cells[odd.argmax()], (d.live[ROW][row], d.live[COLUMN][column])
    axis = ROW if odd[row].sum() > 1 else COLUMN
    label, name = d.label(axis, lines[axis]), d.names[axis][lines[axis]]
    if totals := [d.label(x, at) for x, at in enumerate(lines) if words.is_total(d.names[x][at])]:
        advice = f"If {totals[0]} holds totals that do not add up, pass {flag('totals', 'drop')}."
    elif not is_amount(cell):
        advice = f"Name the marks for yes with {flag('yes')}, or pass --ignore-column."
    elif axis == ROW and odd[:, column].sum() > 1:
        advice = f"If the cells hold distances, pass {flag('radius')}; if they hold amounts, pass "
        advice += "--amounts; if they hold levels, name each that is enough with --yes."
    elif d.axis_of("set") == axis:
        advice = f"If {label} holds weights or demand, pass --demand-column or "
        advice += f"{flag('weight_column', name)}; or else --ignore-column or --amounts."
    else:
        advice = f"If {label} holds costs, pass {flag('cost_column', name)}; or else "
        advice += "--ignore-column or --amounts."
    found = f"expected 0 or 1 in {d.label(COLUMN, lines[COLUMN])}, found {shown(cell)}."
    return d.error(f"{found} {advice}", lines[ROW])
