"""Rules for a table's outline: its delimiter, its header and its shape."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from jaxsbo.errors import InputError
from jaxsbo.reading import words
from jaxsbo.reading.infer import beside, columns, matrix, points
from jaxsbo.reading.marks import KINDS, mark
from jaxsbo.reading.options import ReadOptions, flag
from jaxsbo.reading.rules import rule
from jaxsbo.reading.source import Source
from jaxsbo.reading.tables.columns import Listed, Row, Rows
from jaxsbo.reading.tables.description import OTHER, Description
from jaxsbo.reading.tables.grid import PREVIEW, Grid, Other, cells_at, extent, filled
from jaxsbo.reading.tables.numerals import are_amounts, is_amount
from jaxsbo.wording import counted, listed, shown

DELIMITERS = ",;\t|"
_LISTS = {  # other headings for a column of what a set covers, or an element is covered by
    "element": ("covers", "items", "item", "item id", "members", "contents"),
    "set": ("covered by",),
}


def describe(grid: Grid, options: ReadOptions, kinds: Sequence[str] = (*OTHER,)) -> Description:
    """Run the rules in their order. `kinds` says whether points are sites, places or both."""
    stated = {name: value for name, value in grid.states.items() if getattr(options, name) is None}
    options = replace(options, **stated) if options.has_radius and stated else options
    shape = options.shape or stated.get("shape") or ("matrix" if options.rows else "")
    shape = shape or "points" * bool(options.coordinates or options.sites or options.x_column)
    if shape == "sets" or options.universe_column is not None:
        advice = "--shape sets and --universe-column are for JSON and for --format lists."
        raise InputError(f"{grid.name} is a table. {advice}")
    has_lines, preview = grid.may_have_title, list(islice(grid.rows, options.top + PREVIEW))
    if not preview:
        raise grid.error("expected a table, found no rows.")
    at, shape = header_row(grid, preview, shape, options)
    header, rest = preview[at], preview[at + 1 :]
    grid.rows = beside.table_end(grid, header, chain(rest, grid.rows), shape, options)
    rest = list(islice(grid.rows, len(rest)))
    grid.rows = chain(rest, grid.rows)
    if at:
        title = shown(filled(preview[0][1])[0])
        grid.say(f"Skipped {counted(at, grid.unit)} above the header, from {title}.")
        name = f"{grid.name}, above {grid.unit} {header[0]}"
        grid.others.append(Other(name, preview[:at], "above"))
    ends = {}
    if shape in ("", "long"):
        header = columns_by_number(grid, header, rest, options)
        ends = long_or_matrix(grid, header, rest, shape, options)
    grid.pin("shape", shape := "long" if ends else shape or "matrix")
    if shape == "points":
        described = points.describe(grid, header, replace(options, shape=shape), kinds)
    elif shape == "matrix":
        described = matrix.describe(grid, header, rest, options)
    else:
        described = columns.describe(Description(grid, options, shape, grid.table(header)), ends)
    if has_lines and shape != "points":
        below = [other.rows[0][0] - 1 for other in grid.others if other.place == "below"]
        grid.pin("last_row", below[0] if below else "end")
    if not described.table.n_rows and (grid.may_have_title or shape == "points"):
        raise grid.error("expected rows of data after the header, found none.", header[0])
    return described


@rule
def delimiter(rows: Callable[[str], Iterator[Row]], source: Source, options: ReadOptions) -> str:
    """Take the delimiter that reveals a long table's header, or else the most cells of a matrix.

    csv.Sniffer goes by regularity alone, which titles and decimal commas upset.
    """

    def evidence(delimiter: str) -> tuple[bool, int, int]:
        preview: Rows = []
        with suppress(InputError):
            preview.extend(islice(rows(delimiter), PREVIEW))
        marks = sum(cell in KINDS for _, cells in preview for cell in cells[1:])
        split = sum(len(cells) > 1 for _, cells in preview)
        return long_header(preview, options) is not None, split, marks

    found = {mark: evidence(mark) for mark in DELIMITERS if mark.encode() in source.data}
    best = max(found, key=found.__getitem__, default=",")
    if best not in found or not found[best][1]:
        is_long, split, marks = evidence(" ")
        is_asked = options.rows or options.has_radius or options.set_column or options.shape
        best = " " if is_long or is_asked or marks > split else ","
    source.pin("delimiter", best)
    return best


@rule
def header_row(grid: Grid, rows: Rows, shape: str, options: ReadOptions) -> tuple[int, str]:
    """Take the first row that heads a long table or points, or else the first below titles."""
    at, count = 0, len(rows) if grid.may_have_title else 1
    if isinstance(options.header, int):
        if options.header not in (numbers := [number for number, _ in rows]):
            raise grid.error(f"{flag('header')} names this row, which is blank.", options.header)
        at, count = numbers.index(options.header), 1
    if options.header == "none":
        return _below_titles(rows[:count]), shape
    if shape in ("", "long") and (found := long_header(rows[at : at + count], options)) is not None:
        at, shape = at + found, "long"
    elif shape in ("", "points") and (top := points.header(rows[at:], count, options)) >= 0:
        at, shape = at + top, "points"
    else:
        at += _below_titles(rows[at : at + count])
    if grid.may_have_title:
        grid.pin("header", rows[at][0])
    return at, shape


def long_header(rows: Sequence[Row], options: ReadOptions) -> int | None:
    """Return which row names both a set column and an element column. Numbers below data do not."""
    for at, (_, cells) in enumerate(() if options.rows else rows):
        distinct = dict.fromkeys(cells)  # A row of a wide matrix has few.
        names = [[x for x in distinct if words.is_named(x, kind, options)] for kind in OTHER]
        if all(names):
            is_below_data = any(len(filled(above)) > 1 for _, above in rows[:at])
            return None if is_below_data and all(is_amount(one[0]) for one in names) else at
    return None


def _below_titles(rows: Sequence[Row]) -> int:
    """Pass over the rows of a few cells that are narrower than the rows below them."""
    extents = [extent(cells) for _, cells in rows]
    for at, (_, cells) in enumerate(rows[:-1]):
        count, wider = len(filled(cells)), [end > extents[at] for end in extents[at + 1 :]]
        is_marks = len(cells) > 1 and all(mark(cell) is not None for cell in cells)
        is_title = any(wider) if count == 1 else count <= 4 and 2 * sum(wider) > len(wider)
        if is_marks or not is_title:
            return at
    return 0


@rule
def columns_by_number(grid: Grid, first: Row, rest: Rows, options: ReadOptions) -> Row:
    """Where columns are given by number, a first row that is like the others is no header."""
    given = [str(options.column(kind)) for kind in OTHER]
    cells, is_said = first[1], options.header is not None or not grid.may_have_title
    if not is_said and all(name.lstrip("@").isdecimal() for name in given):
        words_at = [at for at, cell in enumerate(cells) if not is_amount(cell)]
        is_like = [not all(map(is_amount, cells_at(rest, at))) for at in words_at]
        recurs = any({*filled(cells)} & {*row} for _, row in rest)
        if {*given} <= {*cells}:
            grid.doubt(f"Took {listed(cells)} for a header. If it is none, pass --header none.")
        elif recurs or (all(is_like) and long_header([first], ReadOptions()) is None):
            advice = f"If {listed(cells)} is one, pass {flag('header', first[0])}."
            grid.say(f"Read the table with no header. {advice}", not any(map(is_amount, cells)))
            return grid.without_header(first, range(1, len(cells) + 1))
    elif options.header == "none" and options.set_column and options.element_column:
        return grid.without_header(first, range(1, len(cells) + 1))
    return first


@rule
def long_or_matrix(grid: Grid, header: Row, rest: Rows, shape: str, options: ReadOptions) -> dict:
    """Return the columns of the sets and of the elements of a long table, or none for a matrix."""
    ends = {kind: columns.seek(grid, header, kind, options, bool(shape)) for kind in OTHER}
    has_distances = options.has_radius and _lists_distances(header, rest, options)
    if None in ends.values() and has_distances:
        for kind in OTHER:
            titled = [at for at, cell in enumerate(header[1]) if words.role_on_a_map(cell) == kind]
            ends[kind] = titled[0] if ends[kind] is None and len(titled) == 1 else ends[kind]
    else:
        _name_beside_list(grid, header[1], rest, ends)
    if None not in ends.values():
        return ends
    if shape or has_distances:
        found = f"expected the columns 'set' and 'element', found {listed(filled(header[1]))}."
        advice = f"Name the sets or sites with --set-column, and pass {flag('element_column')}."
        raise grid.error(f"{found} {advice} For a matrix, pass --rows.", header[0])
    return {}


def _lists_distances(header: Row, rest: Sequence[Row], options: ReadOptions) -> bool:
    """Tell a row for each pair from a matrix, whose cells are numbers and whose names differ."""
    cells = [cells_at(rest, at) for at, name in enumerate(header[1]) if name != ""]
    texts = [one for one in cells if filled(one) and not are_amounts(one)]
    if options.distance_column is not None or (len(texts) > 1 and len({*texts[0]}) < len(rest)):
        return True
    repeats = any(3 * len(set(one)) <= 2 * len(one) for one in cells[:2])
    return words.heads_pairs(header[1]) and (repeats or len(texts) > 1)


def _name_beside_list(grid: Grid, names: Sequence[Any], rest: Rows, ends: Any) -> None:
    """Know "name, elements", "set, covers" and "id, set", where no column holds marks."""
    cells = [filled(cells_at(rest, at)) for at in range(len(names))]
    texts = [at for at, one in enumerate(cells) if any(mark(cell) is None for cell in one)]
    lists = [at for at in texts if any(isinstance(cell, Listed) for cell in cells[at])]
    keys = [at for at, name in enumerate(names) if words.is_name(name)]
    others = [at for at, one in enumerate(cells) if one and at not in (*texts, *keys)]
    if not lists and not all(words.is_price(names[at]) for at in others):
        return
    for kind in ("element", "set"):
        titled = [at for at in texts if words.phrase(names[at]) in _LISTS[kind]]
        free = [at for at in titled or lists if at not in ends.values()]
        if ends[kind] is None and len(free) == 1 and (ends[OTHER[kind]] is not None or keys):
            ends[kind] = free[0]
    for kind, other in OTHER.items():
        free = [at for at in keys if at != ends[other]]
        if ends[kind] is None and ends[other] is not None and free:
            ends[kind] = free[0]
            # "set, name" could also be a list of the sets, with a name for each.
            is_pairs = len(names) == 2 and min(len({*one}) for one in cells) < len(rest)
            if not (lists or is_pairs or words.heading(names[ends[other]])[-1] in "sy"):
                grid.doubt(f"Took the column {shown(names[free[0]])} for the {kind}s.")
