"""Rules for tables beside the main one: above or below it, or in another sheet or file."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, zip_longest
from typing import Any, NamedTuple

from jaxsbo.errors import InputError
from jaxsbo.reading import words
from jaxsbo.reading.infer.cells import decimal_mark
from jaxsbo.reading.infer.columns import doubt_costs
from jaxsbo.reading.labels import Finder, Labels
from jaxsbo.reading.marks import mark
from jaxsbo.reading.options import ROLES, ReadOptions, flag
from jaxsbo.reading.parts import Parts
from jaxsbo.reading.rules import rule
from jaxsbo.reading.tables.columns import Row, Rows, Table
from jaxsbo.reading.tables.description import OTHER, Description
from jaxsbo.reading.tables.grid import Grid, Other, cells_at, filled, locate
from jaxsbo.reading.tables.numerals import are_amounts, is_amount, is_money
from jaxsbo.wording import listed, shown

_USUAL = ("set", "name", "cost", "costs", "price")


def table_end(
    grid: Grid, header: Row, rows: Iterator[Row], shape: str, options: ReadOptions
) -> Iterator[Row]:
    """Yield the rows down to the next table, and put the rest among `grid.others`."""
    names, last = filled(header[1]), options.last_row
    if last == "end" or (last is None and (shape == "points" or not grid.may_have_title)):
        yield from rows
        return
    grid.by_columns = None if last else grid.by_columns
    triggers = {*names, *_USUAL, *map(str.title, _USUAL)}
    ahead: deque[Row] = deque()
    previous, below = header[0], None
    while row := ahead.popleft() if ahead else next(rows, None):
        number, cells = row
        after_gap, previous = number > previous + 1, number
        if last and below is None:
            starts = number > last
        elif starts := (after_gap or not triggers.isdisjoint(cells)) and filled(cells) != names:
            ahead.extend(islice(rows, 2 - len(ahead)))
            is_first = below is None or len(below.rows) > 1
            starts = is_first and second_table(cells, list(ahead), names, after_gap, options)
        if starts:
            title = str(filled(cells)[0]) if len(filled(cells)) == 1 else ""
            below = Other(f"{grid.name}, {grid.unit} {number}", [], "below", title)
            grid.others.append(below)
        if below is None:
            yield row
        else:
            below.rows.append(row)


@rule
def second_table(cells: Any, ahead: Rows, names: Any, gap: bool, options: ReadOptions) -> bool:
    """End a table at a header, or a title, that has costs or other numbers under it."""
    texts = filled(cells)
    if not ahead or any(is_amount(cell) or mark(cell) is not None for cell in texts):
        return False
    titled = [at for at, cell in enumerate(cells) if _heads_numbers(cell, options)]
    if len(texts) == 1 and cells[0] != "":
        last = filled(ahead[-1][1])
        return gap and bool(titled) and len(last) > 1 and is_amount(last[1])
    keyed = [at for at, x in enumerate(cells) if words.kind(x) or words.is_name(x) or x in names]
    numbers = {at for at, cell in enumerate(ahead[0][1][: len(cells)]) if is_amount(cell)}
    has_title = not numbers.isdisjoint(titled)
    has_key = bool(keyed) and any(cells[at] != "" for at in numbers - {keyed[0]})
    return (has_title and has_key) or (gap and (has_title or has_key or {*texts} == {*names}))


def _heads_numbers(cell: Any, options: ReadOptions) -> bool:
    is_given = any(words.is_named(cell, role, options) for role in ROLES)
    return is_given or words.is_price(cell) or words.is_need(cell)


def holds_only_numbers(rows: Rows, title: str, options: ReadOptions) -> bool:
    """Say whether a sheet is a narrow table of names and costs, and so not the problem itself."""
    named = any(_heads_numbers(cell, options) for _, cells in rows[:3] for cell in (title, *cells))
    last = filled(rows[-1][1])
    return named and len(last) < 4 and not any(mark(cell) is False for cell in last[2:])


class _Column(NamedTuple):
    """A column beside names that the main table has. `d` describes its table."""

    other: Other
    d: Description
    at: int
    name: Any
    values: list[Any]

    @property
    def label(self) -> str:
        return f"{shown(self.name) if self.name != '' else 'the numbers'} in {self.other.name}"


@rule
def other_tables(
    grid: Grid, header: Row, parts: Parts, roles: Sequence[str], options: ReadOptions
) -> list[Description]:
    """Find the roles that the main table lacks in a table that names most sets or elements."""
    sides = [(other, kind, parts.labels(kind)) for kind in OTHER for other in grid.others]
    found = [column for side in sides for column in _keyed(grid, *side, options)]
    numeric, used = [column for column in found if are_amounts(column.values)], []
    for role in sorted(roles, key=lambda role: role == "cost"):  # Only the costs may be guessed.
        own = [one for one in found if one.d.kinds[0] == ROLES[role][0] and one.at in one.d.free]
        if chosen := _chosen(grid, header, own, role, options):
            used.append(chosen.other)
            chosen.d.roles[role] = chosen.at
            decimal_mark(chosen.d, [role])
            grid.pin(f"{role}_column", f"{chosen.name}@beside")
    for other in (other for other in grid.others if not any(other is one for one in used)):
        unused = [column.label for column in numeric if column.other is other]
        _leave_out(grid, header, other, unused, options)
    return list({id(column.d): column.d for column in found if len(column.d.roles) > 1}.values())


def _keyed(grid: Grid, other: Other, kind: str, labels: Labels, options: ReadOptions) -> list:
    """Find the column, or else the row, that names each of most of the labels once."""
    finder, rows = Finder(labels, kind), other.rows
    across = zip_longest(*(cells for _, cells in rows[:20]), fillvalue="")
    for table in (rows, [(rows[0][0], cells) for cells in across]):
        width = max(len(cells) for _, cells in table)
        for key in range(min(10, width)):
            has_number = (any(map(is_amount, [*x[:key], *x[key + 1 :]])) for _, x in table)
            top = next((row for row, found in enumerate(has_number) if found), 1)
            names, body = [*(table[top - 1][1] if top else ()), *[""] * width][:width], table[top:]
            hits = [at for x in filled(cells_at(body, key)) if (at := finder.find(x)) is not None]
            is_most = 2 * len(hits) >= min(len(labels), len(body)) and len(hits) > (len(labels) > 1)
            is_costs = words.is_price(names[key]) and len(filled(names)) > 1  # that equal the names
            is_other = {*map(words.kind, names)} >= {*OTHER} or words.says(names[key], OTHER[kind])
            if not is_most or 2 * len({*hits}) <= len(hits) or is_costs or is_other:
                continue
            there = grid.name if other.place in ("above", "below") else other.name
            padded = ((number, [*cells, *[""] * width][:width]) for number, cells in body)
            own = Table.of((body[0][0], names), width, padded)
            d = Description(replace(grid, name=there, flags=[]), options, "beside", own, [kind])
            d.roles[kind] = key
            d.ignored = {at for given in options.ignore_column or () for at in locate(names, given)}
            return [_Column(other, d, at, names[at], own.column(at).values) for at in d.free]
    return []


def _chosen(grid: Grid, header: Row, own: list[_Column], role: str, options: ReadOptions) -> Any:
    numeric = [column for column in own if are_amounts(column.values)]
    found = [column for column in own if words.is_named(column.name, role, options)]
    if (given := options.column(role)) is not None:
        found = found or [x for x in numeric if words.is_named(x.other.title, role, options)]
        found = found or [x for x in numeric if f"{x.name}@beside" == given]
        if not found:
            raise grid.missing_column(header, f"{role}_column", given)
    elif role != "cost" or not options.seeks_costs:
        return None
    elif not found:
        is_only = len(numeric) == 1 and numeric[0].other.place == "file"
        found = [column for column in numeric if is_only or _holds_prices(column)]
        if len(found) == 1 and found[0].other.place != "file":
            doubt_costs(grid, found[0].label)
            return found[0]
        for x in numeric if not found and len(numeric) < 3 else ():
            is_measure = words.is_measure(x.name) or words.is_measure(x.other.title)
            if x.name == "" or x.other.place == "below" or is_measure:
                cure = f"pass {flag('cost_column', x.name)}" if x.name != "" else "head them 'cost'"
                advice = f"If these are the costs, {cure}; if not, pass --cost-column none."
                raise InputError(f"{x.other.name}: there is a number for each set. {advice}")
    if len(found) > 1:
        labels, option = " and ".join(column.label for column in found[:4]), flag(f"{role}_column")
        advice = f"Choose with {option}, and give each a name of its own."
        raise grid.error(f"{labels} could each hold the {role}s. {advice}")
    if found:
        grid.say(f"Took the {role}s from {found[0].label}.")
        return found[0]
    return None


def _holds_prices(column: _Column) -> bool:
    name, title = column.name, column.other.title
    is_titled = words.is_price(title) and not (words.is_code(name) or words.is_need(name))
    return is_titled or words.is_price(name) or is_money(column.values[0])


def _leave_out(grid: Grid, header: Row, other: Other, unused: Any, options: ReadOptions) -> None:
    tops = [cells for _, cells in other.rows[:2]]
    first, widest = filled(tops[0]), max(len(filled(cells)) for _, cells in other.rows)
    is_ignored = any(locate(row, x) for x in options.ignore_column or () for row in tops)
    if other.place == "file":
        advice = f"Choose among several with {flag('cost_column')}."
        raise InputError(f"{other.name}: expected the sets' names beside their costs. {advice}")
    if unused:
        advice = f"name them with --cost-column, --weight-column or {flag('demand_column')}"
        is_said = options.cost_column == "none" or options.costs is not None
        grid.say(f"Ignored {unused[0]}. If they matter, {advice}.", not is_said)
    elif other.place == "below" and not is_ignored and options.last_row is None:
        found = f"a second table starts at {listed(first)}, with no numbers for the first one"
        raise InputError(f"{other.name}: {found}. If they are one table, pass --last-row end.")
    elif other.place == "above" and options.header is None and widest >= len(filled(header[1])):
        grid.doubt(f"The rows above the header, from {listed(first)}, could be data. See --header.")
    elif other.place == "sheet" and options.sheet is None and len(other.rows) > 1:
        grid.say(f"Ignored the sheet {shown(other.title)}.", len(filled(other.rows[-1][1])) > 1)
