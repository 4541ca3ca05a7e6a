"""Tables of points."""

import numpy as np

from jaxsbo.reading.apply.fields import read_fields
from jaxsbo.reading.points import Points
from jaxsbo.reading.tables.description import Description
from jaxsbo.reading.tables.numerals import numbers
from jaxsbo.wording import shown


def read(d: Description) -> Points:
    names, grid = d.owners[d.kinds[0]], d.grid
    for row in [*names.blank_rows, *np.flatnonzero(names.codes != np.arange(d.table.n_rows))][:1]:
        message = f"expected a name of its own for each point, found {shown(names[row])}."
        raise grid.error(d.table.number(row), message)
    xy = np.column_stack([numbers(d, axis)[d.field(axis).cells.codes] for axis in "xy"])
    for row, axis in np.argwhere(np.isnan(xy))[:1]:
        message = f"expected a number under {shown(d.field('xy'[axis]).name)}, found none."
        raise grid.error(d.table.number(row), message)
    fields = read_fields(d, d.roles, d.owners)
    named = [shown(d.field(kind).name) for kind in d.kinds if kind in d.roles]
    how = f"are named by the column {named[0]}" if named else "count from 0"
    notes = (f"The points of {grid.name} {how}.", *grid.notes)
    labels = tuple(names.values) if named else range(len(xy))
    return Points(xy, labels, d.is_geographic, notes, fields, tuple(grid.flags))
