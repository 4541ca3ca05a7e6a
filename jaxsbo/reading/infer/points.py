"""Rules for a table of points: a row for each, with its latitude and longitude, or its x and y."""

from collections.abc import Sequence

from jaxsbo.reading import words
from jaxsbo.reading.infer import cells, columns, totals
from jaxsbo.reading.marks import mark
from jaxsbo.reading.options import ROLES, ReadOptions, flag
from jaxsbo.reading.rules import rule
from jaxsbo.reading.tables.columns import Row
from jaxsbo.reading.tables.description import Description
from jaxsbo.reading.tables.grid import Grid, cells_at, filled
from jaxsbo.reading.tables.numerals import are_amounts, is_amount
from jaxsbo.wording import listed

_NAMES = ("site", "place", "location", "city", "town", "station", "store", "facility", "geoid")


def describe(grid: Grid, first: Row, options: ReadOptions, kinds: Sequence[str]) -> Description:
    if not options.has_radius:
        advice = f"Say how far a site reaches with {flag('radius')}."
        raise grid.error(f"this is a table of points. {advice}")
    is_data = grid.may_have_title and not options.header and all(map(is_amount, filled(first[1])))
    if options.header == "none" or is_data:
        first = grid.without_header(first, range(1, len(first[1]) + 1))
    d = Description(grid, options, "points", grid.table(first), kinds)
    given = [role for role in (*kinds, "x", "y") if options.column(role) is not None]
    columns.usual_headings(d, [*given, *(role for role in ROLES if ROLES[role][0] in kinds)], {})
    coordinate_headings(d)
    totals.drop_given_rows(d)
    if "set" in kinds:
        columns.price_headings(d)
        grid.pin("cost_column", d.spelled(d.roles["cost"]) if "cost" in d.roles else "none")
    point_names(d)
    cells.decimal_mark(d, d.roles)
    return d


def header(rows: Sequence[Row], count: int, options: ReadOptions) -> int:
    """Return which row heads a table of points, or -1. Elements may be called x and y too."""
    for at, (_, names) in enumerate(rows[: min(count, 10)]):
        _, x, y = words.axes(names)
        below = [cell for column in x[:1] + y[:1] for cell in cells_at(rows[at + 1 :], column)]
        is_numeric = are_amounts(below) and 2 * sum(mark(x) is None for x in below) > len(below)
        is_matrix = len({*filled(names)} & {*cells_at(rows[at + 1 :], 0)}) > 1 and not options.shape
        if x and not is_matrix and (is_numeric or (options.has_radius and len(filled(names)) > 1)):
            return at
    return -1


@rule
def coordinate_headings(d: Description) -> None:
    """Take lat and lon for degrees, and x and y, or two bare columns, for what the user says."""
    names, given = d.header[1], d.options.coordinates
    own = [d.roles[axis] for axis in "xy" if axis in d.roles]
    usable = own if len(own) == 2 else [*d.free, *own]
    headings = [name if at in usable else "" for at, name in enumerate(names)]
    is_geographic, x, y = words.axes(headings)
    if not x and len(usable) == 2 and (given or own or not isinstance(names[0], str)):
        x, y = usable[:1], usable[1:]
    if len(x) != 1 or len(y) != 1:
        found = listed([names[at] for at in x + y] or filled(names))
        expected = "one pair of coordinates" if x else "the columns 'lat' and 'lon', or 'x' and 'y'"
        raise d.error(f"expected {expected}, found {found}. Pass --x-column and --y-column.")
    if is_geographic is not None and given is not None and is_geographic == (given == "xy"):
        found = listed([names[x[0]], names[y[0]]])
        raise d.error(f"{flag('coordinates', given)} does not go with {found}.")
    if is_geographic is None and given == "latlon" and not own:
        x, y = y, x
    d.is_geographic = is_geographic if given is None else given != "xy"
    d.take("x", x[0])
    d.take("y", y[0])


@rule
def point_names(d: Description) -> None:
    """Name the points by a column that is headed like names and has no repeats."""
    names = d.header[1]
    for at in sorted(d.free, key=lambda at: names[at] == ""):  # a frame's index comes last
        last = words.tokens(names[at])[-1:]
        is_headed = any(words.is_name(word) or word in (*_NAMES, "set", "element") for word in last)
        if d.roles.keys().isdisjoint(d.kinds) and (is_headed or (names[at] == "" and not at)):
            column = d.table.column(at)
            if len(column.values) == d.table.n_rows and not len(column.blank_rows):
                d.take(d.kinds[0], at)
    spare = [at for at in d.free if names[at] != ""]
    numeric = [names[at] for at in spare if are_amounts(d.table.sample.column(at).values)]
    amounts = [name for name in numeric if not words.is_code(name)]
    advice = f"name them with --cost-column, --demand-column or {flag('weight_column')}"
    d.grid.mention("Ignored the numbers under", amounts, f". If they matter, {advice}.", True)
    others = [names[at] for at in spare if names[at] not in amounts]
    d.grid.mention("Ignored", others, f" in {d.grid.name}.")
    for at in spare:
        d.ignore(at)
