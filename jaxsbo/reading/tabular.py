"""The second and third steps for a table: infer its description, and apply that."""

from dataclasses import replace

from jaxsbo.reading.apply import fields, long, matrix
from jaxsbo.reading.costs import checked_costs
from jaxsbo.reading.infer import beside, cells, outline
from jaxsbo.reading.options import ROLES, ReadOptions
from jaxsbo.reading.parts import Parts, with_doubts_of_names
from jaxsbo.reading.points import Points, parts_in_reach
from jaxsbo.reading.tables.columns import Column
from jaxsbo.reading.tables.description import Matrix
from jaxsbo.reading.tables.grid import Grid, Other, filled
from jaxsbo.reading.tables.numerals import is_amount


def read_grid(grid: Grid, options: ReadOptions) -> Parts:
    d = outline.describe(grid, options, ("element",) if options.sites else ("set", "element"))
    if d.shape == "points":
        return parts_in_reach(fields.read_points(d), options.sites, options.radius)
    parts = matrix.read(d) if isinstance(d, Matrix) else long.read(d)
    found = {*d.roles}
    wanted = [role for role in ROLES if role == "cost" or options.column(role) is not None]
    lacking = [role for role in wanted if role not in found]
    for other in beside.other_tables(grid, d.header, parts, lacking, options):
        parts, found = fields.with_table_beside(parts, other), found | other.roles.keys()
    if "cost" not in found:
        grid.pin("cost_column", "none")
        if options.costs is None and options.cost_file is None:
            grid.notes[0] = f"{grid.notes[0][:-1]}, and every set costs 1."
    return with_doubts_of_names(grid.added_to(parts))


def read_points(grid: Grid, kinds: tuple[str, ...], options: ReadOptions) -> Points:
    return fields.read_points(outline.describe(grid, replace(options, shape="points"), kinds))


def with_costs(parts: Parts, grid: Grid, options: ReadOptions) -> Parts:
    """Take the costs from a table of the sets' names and costs, or from numbers in their order."""
    rows = list(grid.rows)
    given = [(number, cell) for number, row in rows for cell in filled(row)]
    if len(rows) in (1, len(given)) and {is_amount(x) for _, x in given[1:] or given} == {True}:
        numbers, texts = zip(*given[not is_amount(given[0][1]) :], strict=True)
        costs = cells.read_column(grid, Column.of(texts), numbers.__getitem__, "cost", options)
        parts = parts._replace(costs=checked_costs(costs, parts.set_labels))
        is_named = not isinstance(parts.set_labels, range)
        grid.say(f"Took the costs in {grid.name} in the order in which the sets appear.", is_named)
    else:
        grid.others = [Other(grid.name, rows or [(1, [""])], "file")]
        for other in beside.other_tables(grid, grid.others[0].rows[0], parts, ["cost"], options):
            parts = fields.with_table_beside(parts, other)
    return parts._replace(notes=(*parts.notes, *grid.notes))
