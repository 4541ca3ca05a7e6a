"""Tables of points: a row for each, with its latitude and longitude, or its x and y."""

import re
from collections.abc import Hashable, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np

from jaxsbo.errors import InputError
from jaxsbo.reading import words
from jaxsbo.reading.options import ReadOptions, flag
from jaxsbo.reading.parts import Doubt
from jaxsbo.reading.points import Points
from jaxsbo.reading.tables.amounts import are_amounts, by_row, is_amount
from jaxsbo.reading.tables.columns import Table
from jaxsbo.reading.tables.grid import (
    PREVIEW,
    Grid,
    Row,
    extent,
    filled,
    find_column,
    is_ignored,
    seek_column,
)
from jaxsbo.reading.tables.marks import mark
from jaxsbo.reading.tables.spare import taken_for_costs
from jaxsbo.wording import listed, shown

_AXES = (  # whether they are degrees, and the names of x and of y
    (
        True,
        r"\b(lon|lng|long|longitude|longitud|langengrad)\b|^intptlon|^经度|^経度",
        r"\b(lat|latitude|latitud|breitengrad)\b|^intptlat|^纬度|^緯度",
    ),
    (False, r"\beasting\b", r"\bnorthing\b"),
    (None, r"\bx\b|^xcoord", r"\by\b|^ycoord"),
)
_NAMES = ("site", "place", "location", "city", "town", "station", "store", "facility", "geoid")


def _axes(cells: Sequence[Any]) -> tuple[bool | None, list[int], list[int]] | None:
    names = list(map(words.phrase, cells))
    for is_geographic, *patterns in _AXES:
        x, y = ([at for at, name in enumerate(names) if re.search(one, name)] for one in patterns)
        if x and y and x != y:
            return is_geographic, x, y
    return None


def header_among(rows: Sequence[Row], options: ReadOptions) -> int | None:
    """Return which of the rows heads a table of points. Elements may be called x and y too."""
    if options.rows:
        return None
    for at, (_, cells) in enumerate(rows[:10]):
        if (found := _axes(cells)) is None:
            continue
        below = [
            row[column]
            for _, row in rows[at + 1 :]
            for column in found[1][:1] + found[2][:1]
            if column < len(row)
        ]
        if options.radius is not None and len(filled(cells)) > 1:
            return at
        if (
            below
            and are_amounts(below)
            and 2 * sum(mark(cell) is None for cell in below) > len(below)
        ):
            return at
    return 0 if options.coordinates or options.sites else None


def read(grid: Grid, roles: Sequence[str], options: ReadOptions) -> Points:
    """`roles` says whether the points are the places ("element"), the sites ("set") or both."""
    preview = list(islice(grid.rows, PREVIEW))
    if not preview:
        raise InputError(f"{grid.name}: expected a table of points, found no rows.")
    at = header_among(preview if grid.may_have_title else preview[:1], options) or 0
    header = preview[at]
    if grid.may_have_title and len(filled(header[1])) == 2 and all(map(is_amount, header[1])):
        header, at, grid.by_columns = (header[0], ["first", "second"]), -1, None
    grid.rows = chain(preview[at + 1 :], grid.rows)
    table = grid.table(header)
    is_geographic, *axes = _coordinates(grid, table, options)
    blank = table.column(axes[0]).blank_rows
    for column in range(extent(header[1])):
        blank = blank[table.only(blank).column(column).blank_rows] if len(blank) else blank
    table = table.without(blank)
    used = list(axes)
    labels = _labels(grid, table, roles, used, options)

    def numbers(column: int | None, noun: str) -> Any:
        if column is None:
            return None
        used.append(column)
        values = by_row(
            grid, table, column, noun, lambda row: f"point {shown(labels[row])}", options.decimal
        )
        if np.isnan(values).any():
            number = table.number(int(np.isnan(values).argmax()))
            raise grid.error(
                number, f"expected a number under {shown(table.name(column))}, found none."
            )
        return values

    xy = np.column_stack([numbers(axis, "coordinate") for axis in axes])
    costs = numbers(_cost_column(grid, table, options), "cost") if "set" in roles else None
    weights, demand = (
        numbers(find_column(grid, header, role, options), role) if "element" in roles else None
        for role in ("weight", "demand")
    )
    _note_unused(grid, table, used, options)
    return Points(xy, labels, is_geographic, tuple(grid.notes), costs, weights, demand)


def _coordinates(grid: Grid, table: Table, options: ReadOptions) -> tuple[bool | None, int, int]:
    """Headings go first; `coordinates` says what x and y, or two columns of any name, hold."""
    number, cells = table.header
    given, found = options.coordinates, _axes(cells)
    if found is None:
        if len(filled(cells)) != 2 or (given is None and cells[0] not in ("first", 0)):
            raise grid.error(
                number,
                f"expected the columns 'lat' and 'lon', or 'x' and 'y', found "
                f"{listed(filled(cells))}.",
            )
        found = None, [0], [1]
    is_geographic, *axes = found
    x, y = ([at for at in axis if not is_ignored(cells[at], options)] for axis in axes)
    if len(x) != 1 or len(y) != 1:
        raise grid.error(
            number,
            f"expected one pair of coordinates, found {listed([cells[at] for at in x + y])}. Leave "
            f"the others out with {flag('ignore_column')}.",
        )
    if is_geographic is not None and given is not None and is_geographic == (given == "xy"):
        names = listed([cells[x[0]], cells[y[0]]])
        raise grid.error(number, f"{flag('coordinates', given)} does not go with {names}.")
    if is_geographic is None and given is not None:
        return (True, y[0], x[0]) if given == "latlon" else (given != "xy", x[0], y[0])
    return is_geographic, x[0], y[0]


def _labels(
    grid: Grid, table: Table, roles: Sequence[str], used: list[int], options: ReadOptions
) -> Sequence[Hashable]:
    """Take the column that an option names, or one that is headed as names and holds no repeats."""
    names = table.header[1]
    given = [role for role in roles if options.column(role) is not None]
    columns: Any = [find_column(grid, table.header, role, options) for role in given] or [
        at
        for at, name in enumerate(names[: extent(names)])
        if at not in used and not is_ignored(name, options) and _heads_names(name, at)
    ]
    for at in sorted(columns, key=lambda at: names[at] == ""):  # a frame's index comes last
        column = table.column(at)
        if len(column.values) == table.n_rows and not len(column.blank_rows):
            used.append(at)
            grid.notes.append(f"Named the points of {grid.name} by the column {shown(names[at])}.")
            return tuple(column.values)
        if given:
            repeats = np.flatnonzero(column.codes != np.arange(table.n_rows))
            row = int(column.blank_rows[0] if len(column.blank_rows) else repeats[0])
            message = f"expected a name of its own for each point, found {shown(column[row])}."
            raise grid.error(table.number(row), message)
    grid.notes.append(f"The points of {grid.name} count from 0.")
    return range(table.n_rows)


def _heads_names(name: Any, at: int) -> bool:
    last = words.tokens(name)[-1:]
    return (name == "" and not at) or any(
        words.is_name(word) or word in (*_NAMES, "set", "element") for word in last
    )


def _cost_column(grid: Grid, table: Table, options: ReadOptions) -> int | None:
    if options.column("cost") is not None:
        return find_column(grid, table.header, "cost", options)
    found = seek_column(grid, table.header, "cost", options)
    if found is not None or not options.seeks_costs:
        return found
    taken = [options.column(role) for role in ("weight", "demand")]
    priced = [
        at
        for at, name in enumerate(table.header[1])
        if words.is_price(name) and name not in taken and not is_ignored(name, options)
    ]
    priced = [at for at in priced if are_amounts(table.column(at).values)]
    if len(priced) > 1:
        names = listed([table.name(at) for at in priced])
        message = f"{names} could each hold the costs. Choose with {flag('cost_column')}."
        raise grid.error(table.header[0], message)
    if priced:
        grid.notes.append(taken_for_costs(f"the column {shown(table.name(priced[0]))}"))
    return priced[0] if priced else None


def _note_unused(grid: Grid, table: Table, used: list[int], options: ReadOptions) -> None:
    some = table.only(np.arange(min(table.n_rows, 200)))
    unused = [at for at, name in enumerate(table.header[1]) if at not in used and name != ""]
    numeric = [table.name(at) for at in unused if are_amounts(some.column(at).values)]
    if amounts := [
        name for name in numeric if not (words.is_code(name) or is_ignored(name, options))
    ]:
        grid.notes.append(
            Doubt(
                f"Ignored the numbers under {listed(amounts)}. If they matter, name them with "
                f"--cost-column, --demand-column or {flag('weight_column')}."
            )
        )
