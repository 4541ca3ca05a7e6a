"""Rules for a matrix: its names, the lines that are no part of it, and which way it lies."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from jaxsbo.reading import words
from jaxsbo.reading.infer import cells, columns, totals
from jaxsbo.reading.marks import mark
from jaxsbo.reading.options import ROLES, WHICH_WAY, ReadOptions, flag
from jaxsbo.reading.rules import rule
from jaxsbo.reading.tables.columns import Block, Row, Rows
from jaxsbo.reading.tables.description import COLUMN, OTHER, ROW, Matrix
from jaxsbo.reading.tables.grid import Grid, cells_at, extent, filled, locate
from jaxsbo.reading.tables.numerals import is_amount, is_missing, is_money, is_word
from jaxsbo.wording import listed, shown


def describe(grid: Grid, header: Row, rest: Rows, options: ReadOptions) -> Matrix:
    """`header` is the first row below any titles, and `rest` a preview of those below it."""
    name_at, kind, header = matrix_names(grid, header, rest, options)
    block = Block(header, extent(header[1]), grid.body(header), grid.may_have_title)
    down = range(block.n_rows) if name_at is None else block.column(name_at).start(block.n_rows)
    d = Matrix(grid, options, "matrix", block, rows=kind, names=(down, block.header[1]))
    d.live = [list(range(len(down))), [at for at in range(len(d.header[1])) if at != name_at]]
    _take_given_lines(d)
    cost_line(d)
    totals.total_lines(d)
    remark_columns(d)
    if options.has_radius and not options.shape:
        coordinate_lines(d)
    elif options.cells == "mark":
        cells.marks(d)
    if d.live[ROW] and not filled(d.cells.cells.values) and grid.may_have_title and not d.roles:
        advice = f"Put commas or spaces between the cells, or pass {flag('delimiter')}."
        raise d.error(f"expected a matrix, found one column. {advice}")
    cells.decimal_mark(d, [*d.roles, options.cells])
    which_way(d)
    if name_at is not None and grid.unit != "record":
        grid.pin(f"{d.rows}_column", f"@{name_at + 1}")
    return d


def _is_cell(cell: Any, options: ReadOptions) -> bool:
    if options.cells == "mark":
        return mark(cell) is not None or cell in (options.yes or ())
    return is_amount(cell) or is_missing(cell, options.missing)


@rule
def matrix_names(grid: Grid, header: Row, rest: Rows, options: ReadOptions) -> tuple:
    """Find the names in the column headed set or element, or else the first, if they are no cells.

    Returns that column, what the rows are if anything says so, and the header, made up if need be.
    """
    kind, names = options.rows and options.rows[:-1], header[1]
    given = [role for role in OTHER if options.column(role) is not None]
    if given and kind not in (None, given[0]):
        raise grid.error(f"--{given[0]}-column does not go with --rows {kind}s.", header[0])
    kinds = [kind] if kind else OTHER
    titled = [at for at, name in enumerate(names) if words.kind(name) in kinds]
    titled = [at for at in titled if not all(_is_cell(x, options) for x in cells_at(rest, at))]
    first = min(len(row) - extent(row[::-1]) for _, row in (header, *rest))
    first = (*titled, first)[0]
    if given:
        kind, first = given[0], columns.seek(grid, header, given[0], options) or 0
    corner, below = names[first := min(first, len(names) - 1)], cells_at(rest, first)
    kind = kind or words.kind(corner)
    is_titled = bool(words.kind(corner) or words.is_name(corner))
    has_names = is_titled or bool(given) or not all(_is_cell(x, options) for x in below or [corner])
    if corner == "" and rest and not has_names:
        is_index = list(map(str, below)) == list(map(str, range(len(below))))
        has_names = is_index or not grid.may_have_title or options.cells != "mark"
    name_at, start = first if has_names else None, first + has_names
    is_said = options.header or is_titled or not grid.may_have_title
    if options.header != "none" and (is_said or _is_header(grid, header, start, name_at, options)):
        if not (options.rows or options.yes or options.shape):
            _check_cells(grid, header, rest, name_at, options)
        return name_at, kind, header
    width = max(len(row) for _, row in (header, *rest))
    if any(mark(cell) is False for _, row in (header, *rest) for cell in filled(row[start:])):
        width = extent(names)  # rows that spell out each no must be of one length
        for number, row in rest:
            if extent(row) != width and options.cells == "mark":
                message = f"expected {width} cells, as in the first row, found {extent(row)}."
                raise grid.error(message, number)
        width = max(extent(row) for _, row in (header, *rest))
    grid.say("There is no header, so the columns count from 0.")
    return name_at, kind, grid.without_header(header, [*[""] * start, *range(width - start)])


def _is_header(grid: Grid, row: Row, start: int, name_at: int | None, options: ReadOptions) -> bool:
    """Numbers are headings only if they count up, or stand beside a blank corner."""
    headings, has_names = filled(row[1][start:]), name_at is not None
    counts = ([str(at + base) for at in range(len(headings))] for base in (0, 1))
    if len(headings) > 2 - has_names and list(map(str, headings)) in counts:
        return True
    if has_names and (row[1][start - 1] == "" or not headings):
        return True
    is_distinct = len(set(headings)) == len(headings)
    if all(_is_cell(cell, options) for cell in headings):
        return has_names and is_distinct and {*headings} >= {"x", "y"}
    if all(map(is_amount, headings)) and not (is_distinct and has_names):
        advice = "If some are costs, add a header and names, and call their row or column 'cost'"
        found = f"expected names or marks, found {listed(headings)}"
        raise grid.error(f"{found}. {advice}. For amounts, pass {flag('amounts', True)}.", row[0])
    return True


def _check_cells(grid: Grid, header: Row, rest: Rows, name_at: Any, options: ReadOptions) -> None:
    """Refuse a long table with other column names or none, and rows of lists."""
    names = header[1]
    given = [*(options.ignore_column or ()), *filter(None, map(options.column, ROLES))]
    others = {name_at, *(at for one in given for at in locate(names, one))}
    others |= {at for at, name in enumerate(names) if name == "" or words.says(name, "cost")}
    lines = [cells_at(rest, at) for at in range(len(names)) if at not in others]
    fits = [[_is_cell(cell, options) for cell in line] for line in lines]
    marked = [line for line, one in zip(lines, fits, strict=True) if 2 * sum(one) >= len(one)]
    held = {cell for line in lines for cell in filled(line)}
    marked = [] if held and not any(_is_cell(cell, options) for cell in held) else marked
    is_numeric = len(lines) > 1 and all(mark(x) is not None or is_amount(x) for x in held)
    is_spelled = {mark(cell) for line in marked for cell in filled(line)} >= {True, False}
    is_matrix = is_numeric or is_spelled or 2 * len(marked) >= len(lines) > 0
    down = [] if name_at is None else filled(cells_at(rest, name_at))
    down = [name for name in down if not words.is_total(name)]
    repeats = len(set(down)) < len(down) and not all(map(all, fits))
    if is_matrix and not repeats and not (len(lines) == 1 and {"x", "y"} <= held):
        return
    names, below = filled(names), {cell for _, row in rest for cell in row}
    is_ragged = len({extent(row) for _, row in (header, *rest)}) > 2
    is_data = is_ragged or not below.isdisjoint(names) or any(map(is_amount, names))
    message = f"expected the columns 'set' and 'element', found {listed(names)}. Name yours with "
    message += f"--set-column and {flag('element_column')}; for a 0/1 matrix, pass --rows."
    if len(names) == 1 and grid.unit == "line":
        message = f"expected a problem's sizes or a table's header, found {shown(names[0])}. "
        message += "The file is in no known format."
    elif is_data and not any(map(words.kind, names)):
        message = f"expected a header, found {listed(names)}, which looks like data. Add a first "
        message += "row such as 'set', 'element', 'cost'."
    advice = " If each row is a name and its elements, pass --format lists; if it is only "
    advice += "elements, --format lines; if it is an edge, --format edges."
    raise grid.error(message + advice * grid.may_have_title, header[0])


def _take(d: Matrix, role: str, axis: int, at: int) -> None:
    """A column of costs says that the rows are sets, and one of weights that they are not."""
    kind = ROLES[role][0] if axis else OTHER[ROLES[role][0]]
    if d.rows not in (None, kind):
        must = "a set, with its name in the first column" if kind == "set" else "an element"
        message = f"{d.label(axis, at)} holds {role}s, so each row must be {must}."
        raise d.error(message, None if axis else at)
    d.rows, d.roles[role] = kind, at
    d.take_out(axis, at, f"{role}_column")


def _take_given_lines(d: Matrix) -> None:
    def lines(given: Any, axes: Sequence[int]) -> list[tuple[int, int]]:
        found = ((x, locate(d.names[x], given, partial(d.number, x))) for x in axes)
        return [(axis, at) for axis, some in found for at in some if at in d.live[axis]]

    for role, (kind, _) in ROLES.items():
        if (given := d.options.column(role)) is not None:
            axes = (ROW, COLUMN) if d.rows == OTHER[kind] else (COLUMN, ROW)
            found = lines(given, axes[:1]) or lines(given, axes[1:])
            if len(found) > 1:
                raise d.error(f"expected one {role} column, found several {shown(given)}.")
            if found:
                _take(d, role, *found[0])
            elif role == "radius":
                raise d.grid.missing_column(d.header, "radius_column", given)
    for given in d.options.ignore_column or ():
        for line in lines(given, (COLUMN,) if "@" in str(given) else (ROW, COLUMN)):
            d.take_out(*line)
    for given in d.options.ignore_row or ():
        if not (found := lines(given, [ROW]) or lines(f"@{given}", [ROW])):
            raise d.error(f"{flag('ignore_row')} is {shown(given)}, but there is no such row.")
        for line in found:
            d.take_out(*line)


@rule
def cost_line(d: Matrix) -> None:
    """Take for the costs a row or column that is headed like "cost" or "price", or has a currency.

    A heading that the other axis has too is a place. Where the user says that there are no costs,
    only a line that cannot be marks is left out.
    """
    options, is_marks = d.options, d.options.cells == "mark"
    if "cost" in d.roles or (options.cost_column is not None and not is_marks):
        return
    lines = [(x, at) for x in (COLUMN, ROW) for at in d.live[x] if x or d.rows != "set"]
    found = [line for line in lines if words.is_named(d.names[line[0]][line[1]], "cost", options)]
    is_usual = bool(found)
    for axis, at in () if is_usual or options.column("cost") else lines:
        start = d.table.codes.swapaxes(0, axis)[at, d.live[1 - axis][:2]]
        is_priced = len(start) > 1 and all(is_money(d.table.cells[code]) for code in start)
        if words.is_price(d.names[axis][at]):
            held = [x for x in d.line(axis, at).values if mark(x) is None or not is_marks]
            is_priced = any(map(is_amount, held))
        found += [(axis, at)] * (is_priced and d.rows != ("set", "element")[axis])
    places = [] if is_marks else [(x, at) for x, at in found if d.names[x][at] in d.names[1 - x]]
    found = [line for line in found if line not in places]
    for name in {d.names[x][at] for x, at in places if {*d.names[ROW]} - {*d.names[COLUMN]}}:
        advice = f"If it holds costs, pass {flag('cost_column', name)}."
        d.grid.say(f"Kept {shown(name)} as a place. {advice}", words.is_only_price(name))
    if len(found) > 1 and options.seeks_costs:
        advice = f"Choose with {flag('cost_column')}, and pass --ignore-column for the rest."
        names = listed([d.names[axis][at] for axis, at in found])
        raise d.error(f"{names} could each hold the costs. {advice}")
    for axis, at in found:
        could_be_cells = all(_is_cell(cell, options) for cell in d.line(axis, at).values)
        if options.seeks_costs and (could_be_cells or not is_usual):
            columns.doubt_costs(d.grid, d.label(axis, at))
        elif could_be_cells and not is_usual:
            d.grid.doubt(f"Left out {d.label(axis, at)} as costs. If not, pass --cost-column none.")
        _take(d, "cost", axis, at)


@rule
def remark_columns(d: Matrix) -> None:
    """Leave out a column that counts the rows, and those of words beside columns of yes and no.

    Where a blank means no, an unknown word could mean yes, so only a heading can tell.
    """
    has_words = d.has(lambda cell: is_word(cell) and not _is_cell(cell, d.options))
    held = {at: filled(d.line(COLUMN, at).values) for at in d.live[COLUMN] if has_words[at]}
    wordy = [at for at in held if all(map(is_word, held[at]))]
    rest = np.ix_(d.live[ROW], [at for at in d.live[COLUMN] if at not in wordy] if wordy else [])
    others = {*map(mark, filled(d.table.some(d.table.codes[rest].ravel()).values))}
    is_spelled = others >= {True, False} or (d.options.cells != "mark" and bool(others))
    is_spelled = is_spelled and d.options.yes is None and len(d.live[ROW]) > 1
    for at in list(d.live[COLUMN]):
        name = d.names[COLUMN][at]
        is_titled = words.is_remark(name) or (at in wordy and words.is_name(name))
        if at in held and (is_titled or (at in wordy and is_spelled)):
            advice = f" If some mean yes, name every such mark with {flag('yes')}."
            note = f"Ignored the words under {shown(name)}."
            d.grid.say(note if is_titled else note + advice, not is_titled)
            d.take_out(COLUMN, at)
        elif totals.is_counter(d, at) or (name == "" and not filled(d.line(COLUMN, at).values)):
            d.take_out(COLUMN, at)


@rule
def coordinate_lines(d: Matrix) -> None:
    """Leave out coordinates beside distances, and doubt any other line that may name no place."""
    names = [{d.names[axis][at]: at for at in d.live[axis]} for axis in (ROW, COLUMN)]
    for axis, own in enumerate(names):
        extra = [name for name in own if name not in names[1 - axis]]
        is_beside_square = len(own) - len(extra) == len(names[1 - axis]) > len(extra)
        axes = [name for name in extra if words.is_coordinate(name)]
        if axes and (len(axes) > 1 or is_beside_square):
            d.grid.doubt(f"Left out {listed(axes)} as coordinates. If not, pass --shape matrix.")
            for name in axes:
                d.take_out(axis, own.pop(name))
        _, x, y = words.axes(extra)  # as in "centroid_lat" and "centroid_lon"
        pair = [extra[at] for at in x + y]
        odd = [x for x in extra if is_beside_square or x in pair or words.is_fact(x)]
        odd = [name for name in odd if name in own and is_word(name)]
        d.grid.mention("Kept", odd, ". If they hold no distances, pass --ignore-column.", True)


@rule
def which_way(d: Matrix) -> None:
    """Go by a heading or by the costs, or take either way if both give the same problem."""
    names = [[d.names[axis][at] for at in d.live[axis]] for axis in (ROW, COLUMN)]
    if d.rows is None and names[ROW] == names[COLUMN]:
        values = cells.meanings(d).reshape(len(names[ROW]), len(names[ROW]))
        d.rows = "set" if np.array_equal(values, values.T) else None
    if d.rows is None:
        cells.meanings(d)  # a cell that cannot be read is the thing to report
        raise d.error(f"this is a {d.noun}, {WHICH_WAY}")
    d.grid.pin("rows", f"{d.rows}s")
    if d.options.shape is None and d.options.cells == "mark":
        _doubt_full_lines(d)


def _doubt_full_lines(d: Matrix) -> None:
    """Costs and demand that are all 1 look just like marks."""
    for kind, is_like in (("set", words.is_need), ("element", words.is_price)):
        axis = d.axis_of(kind)
        for at in (at for at in d.live[axis] if is_like(d.names[axis][at])):
            name, is_full = d.names[axis][at], all(map(d.marks.get, d.line(axis, at).values))
            if is_full and kind == "set":
                advice = "Pass --demand-column or --ignore-column; if it is a set, --shape matrix."
                raise d.error(f"{d.label(axis, at)} would be a set that covers all. {advice}")
            if is_full and "cost" not in d.roles:
                advice = f"If it holds costs, pass {flag('cost_column', name)}."
                d.grid.doubt(f"Took {shown(name)} for an element. {advice}")
