"""The columns that hold one value for each set or element: costs, demand, groups, coordinates."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from jaxsbo.reading.labels import Finder
from jaxsbo.reading.marks import mark, spelling
from jaxsbo.reading.options import ROLES, flag
from jaxsbo.reading.parts import Parts
from jaxsbo.reading.points import Points
from jaxsbo.reading.tables.columns import Column
from jaxsbo.reading.tables.description import Description, Field
from jaxsbo.reading.tables.numerals import numbers
from jaxsbo.wording import listed, shown

_BLANK = {"capacity": np.inf, "max_uses": 1}  # what a blank means, where it means anything
_STATUS = {"existing": True, "exists": True, "new": False, "candidate": False, "proposed": False}


def read_fields(
    d: Description, roles: Iterable[str], owners: dict[str, Column], rows: Any = slice(None)
) -> dict[str, Any]:
    """Return each role's values under its name in `Parts`. Row `rows[i]` is that of `owners[i]`."""
    found: dict[str, Any] = {}
    for role in (role for role in roles if ROLES.get(role, ("",))[0] in owners):
        (kind, name), field = ROLES[role], d.field(role)
        own, codes = owners[kind], field.cells.codes[rows]
        if role == "group":
            found[name] = {}
            for group, at in dict.fromkeys(zip(codes.tolist(), own.codes.tolist(), strict=True)):
                if "" not in (label := field.cells.values[group], own.values[at]):
                    found[name].setdefault(label, []).append(own.values[at])
        elif role == "required":
            chosen = np.unique(own.codes[_exists(field, d.options.yes)[codes]])
            found[name] = [own.values[at] for at in chosen.tolist() if own.values[at] != ""]
        else:
            found[name] = _one_for_each(field, role, numbers(d, role), own, rows)
    return found


def _exists(field: Field, yes: Any) -> np.ndarray:
    cells = field.cells.values
    if yes is not None:
        return np.array([spelling(cell) in map(spelling, yes) for cell in cells], dtype=bool)
    found = [_STATUS.get(spelling(cell), mark(cell)) for cell in cells]
    if None in found:
        what = f"yes or no under {shown(field.name)}, found {shown(cells[found.index(None)])}"
        raise field.error(found.index(None), f"expected {what}. Name a yes with {flag('yes')}.")
    return np.array(found, dtype=bool)


def _one_for_each(field: Field, role: str, amounts: Any, owners: Column, rows: Any) -> np.ndarray:
    """A set's cost, or an element's weight, may be on any of its rows, but they must agree."""
    kind, cells, grid = ROLES[role][0], field.cells, field.log
    # Equal amounts, such as 2.5 and 2.50, get one code, since codes compare faster.
    values, codes = np.unique(np.append(amounts, np.nan), return_inverse=True)
    blank = len(values) - 1
    codes = codes.astype(np.min_scalar_type(blank))[cells.codes[rows]]
    codes[owners.blank_rows] = blank
    least = np.full(len(owners.values), blank, dtype=codes.dtype)
    np.minimum.at(least, owners.codes, codes)
    values[blank] = _BLANK.get(role, np.nan)
    found, given, where = values[least], codes != blank, f"the column {shown(field.name)}"
    if np.any(differs := given & (least[owners.codes] != codes)):
        own = np.flatnonzero(given & (owners.codes == owners.codes[differs.argmax()]))
        clash = own[[0, int(np.argmax(codes[own] != codes[own[0]]))]]
        first, row = np.arange(len(cells.codes))[rows][clash]
        has = f"{kind} {shown(owners[own[0]])} {'costs' if role == 'cost' else f'has the {role}'}"
        has += f" {cells[row]} here but {cells[first]} on {grid.unit} {field.number(first)}"
        advice = f"If {where} differs by pair, pass --distance-column or {flag('amount_column')}."
        raise grid.error(f"{has}; expected one {role}. {advice}", field.number(row))
    for code in np.flatnonzero(np.isnan(found)).tolist():
        if owners.values[code] != "":
            row = np.arange(len(cells.codes))[rows][owners.first_row(code)]
            message = f"{kind} {shown(owners.values[code])} has no {role} in {where}"
            raise grid.error(f"{message}; expected a number.", field.number(row))
    return np.delete(found, owners.codes[owners.blank_rows[:1]])


def with_table_beside(parts: Parts, d: Description) -> Parts:
    """Add the fields of a table whose rows are named as the sets, or the elements, of `parts`."""
    kind = d.kinds[0]
    names, labels = d.owners[kind], parts.labels(kind)
    found = list(map(Finder(labels, kind).find, names.values))
    codes = np.array([-1 if at is None else at for at in found])[names.codes]
    rows = np.flatnonzero(codes >= 0)
    for role in d.roles.keys() - {kind, "group", "required", *_BLANK}:
        given = np.delete(codes, d.field(role).cells.blank_rows)
        if missing := [labels[at] for at in np.setdiff1d(np.arange(len(labels)), given)]:
            raise d.grid.error(f"there is no {role} for the {kind} {listed(missing)}.")
    spare = [name for name, at in zip(names.values, found, strict=True) if at is None]
    d.grid.mention("Ignored the rows of", spare, f", since there is no such {kind}.")
    owners = {kind: Column(codes[rows], list(labels))}
    return parts.with_fields(**read_fields(d, d.roles, owners, rows))


def read_points(d: Description) -> Points:
    names, grid = d.owners[d.kinds[0]], d.grid
    for row in [*names.blank_rows, *np.flatnonzero(names.codes != np.arange(d.table.n_rows))][:1]:
        message = f"expected a name of its own for each point, found {shown(names[row])}."
        raise d.error(message, row)
    xy = np.column_stack([numbers(d, axis)[d.field(axis).cells.codes] for axis in "xy"])
    for row, axis in np.argwhere(np.isnan(xy))[:1]:
        message = f"expected a number under {shown(d.field('xy'[axis]).name)}, found none."
        raise d.error(message, row)
    fields = read_fields(d, d.roles, d.owners)
    named = [shown(d.field(kind).name) for kind in d.kinds if kind in d.roles]
    how = f"are named by the column {named[0]}" if named else "count from 0"
    notes = (f"The points of {grid.name} {how}.", *grid.notes)
    labels = tuple(names.values) if named else range(len(xy))
    return Points(xy, labels, d.is_geographic, notes, fields, tuple(grid.flags))
