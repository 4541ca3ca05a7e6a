"""What a table means: all that `infer` decides, and all that `apply` goes by."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jaxsbo.errors import InputError
from jaxsbo.reading.labels import appearance
from jaxsbo.reading.options import AMOUNTS, ROLES, ReadOptions
from jaxsbo.reading.parts import OTHER
from jaxsbo.reading.rules import Log
from jaxsbo.reading.tables.columns import Block, Column, Row, Table, Unfit
from jaxsbo.reading.tables.grid import Grid, pinned
from jaxsbo.wording import shown

ROW, COLUMN = 0, 1  # the axes


class Field(NamedTuple):
    """The cells that have one role. Given a cell's position, `owner` says whose it is."""

    log: Log
    name: Any
    cells: Column
    number: Callable[[int], int]
    owner: Callable[[int], str]

    def error(self, code: int, message: str) -> InputError:
        """Blame the first cell that holds the distinct value `code`."""
        return self.log.error(message, self.number(self.cells.first_row(code)))


@dataclass
class Description:
    """A table with a row for each pair ("long"), each point, or each set or element ("beside").

    Attributes:
        table: The rows below the header that hold data.
        kinds: Whether the table speaks of the sets, the elements or both.
        roles: The column of each role, such as "set" or "cost".
        ignored: The columns that are no part of the problem.
        splits: What parts the names, for the kinds whose cells list several.
        decimals: The decimal mark of each role that holds numbers.
        is_geographic: Whether x and y are degrees; None where nothing says.
    """

    grid: Grid
    options: ReadOptions
    shape: str
    table: Table
    kinds: Sequence[str] = ("set", "element")
    roles: dict[str, int] = field(default_factory=dict)
    ignored: set[int] = field(default_factory=set)
    splits: dict[str, str] = field(default_factory=dict)
    decimals: dict[str, str] = field(default_factory=dict)
    is_geographic: bool | None = None

    @property
    def header(self) -> Row:
        return self.table.header

    @property
    def free(self) -> list[int]:
        """The columns that have no role yet, and are not ignored."""
        taken = {*self.roles.values(), *self.ignored}
        return [at for at in range(len(self.header[1])) if at not in taken]

    def error(self, message: str, row: Any = None) -> InputError:
        """Blame a row of the table, or else its header."""
        return self.grid.error(message, self.header[0] if row is None else self.table.number(row))

    def spelled(self, at: int) -> str:
        """Return the name by which an option finds this column and no other."""
        name = self.header[1][at]
        is_clear = isinstance(name, str) and name not in ("", "none") and name.isprintable()
        return name if is_clear and self.header[1].count(name) == 1 else pinned(name, at + 1)

    def take(self, role: str, at: int) -> None:
        self.roles[role] = at
        self.grid.pin(f"{role}_column", self.spelled(at))

    def ignore(self, at: int) -> None:
        self.ignored.add(at)
        self.grid.pin("ignore_column", self.spelled(at))

    @cached_property
    def owners(self) -> dict[str, Column]:
        """The set and the element of each row. Ask only once the rows are settled."""
        owners = {kind: self._names(kind) for kind in self.kinds}
        if self.options.fill_down and self.shape == "long":
            kind = "set" if len(owners["set"].blank_rows) else "element"
            rows = np.arange(self.table.n_rows)
            rows[owners[kind].blank_rows] = 0
            owners[kind] = owners[kind].take(np.maximum.accumulate(rows))
        return owners

    def _names(self, kind: str) -> Column:
        if (at := self.roles.get(kind, self.roles.get(OTHER[kind]))) is None:
            return Column.of(range(self.table.n_rows))
        column = self.table.column(at)
        if Unfit in column.types:
            code = [type(cell) for cell in column.values].index(Unfit)
            message = f"expected names and numbers, found {column.values[code][:70]}."
            message += AMOUNTS * (self.options.amounts is True)
            raise self.error(message, column.first_row(code))
        return merged(self.grid, column) if self.shape == "long" else column

    def field(self, role: str) -> Field:
        table, at, owners = self.table, self.roles[role], self.owners
        kinds = [kind for kind in owners if ROLES.get(role, ("",))[0] != OTHER[kind]]

        def owner(row: int) -> str:
            names = [f"{kind} {shown(owners[kind][row])}" for kind in kinds]
            return "this point" if self.shape == "points" else " and ".join(names)

        return Field(self.grid, table.name(at), table.column(at), table.number, owner)


@dataclass
class Matrix(Description):
    """A table whose rows and columns are the sets and the elements.

    Attributes:
        rows: What each row is, "set" or "element", once anything says so.
        names: Of all rows, and of all columns.
        live: The rows, and the columns, that are sets or elements.
        roles: The row or the column of each role, such as "cost". `rows` says which it is.
        marks: Whether each distinct mark means yes.
    """

    table: Block
    rows: str | None = None
    names: tuple[Sequence[Any], ...] = ()
    live: list[list[int]] = field(default_factory=list)
    marks: dict[Any, bool] = field(default_factory=dict)

    @property
    def noun(self) -> str:
        return "0/1 matrix" if self.options.cells == "mark" else f"matrix of {self.options.cells}s"

    def number(self, axis: int, at: int) -> int:
        """Return the number by which an option names a row or a column."""
        return at + 1 if axis else self.table.number(at)

    def label(self, axis: int, at: int) -> str:
        return f"the {('row', 'column')[axis]} {shown(self.names[axis][at])}"

    def line(self, axis: int, at: int) -> Column:
        return self.table.some(self.table.codes.swapaxes(0, axis)[at, self.live[1 - axis]])

    def has(self, test: Callable[[Any], bool]) -> Any:
        """Say for each column whether it holds a cell that passes the test."""
        passes = np.array([*map(test, self.table.cells)], dtype=bool)
        return passes[self.table.codes[self.live[ROW]]].any(axis=0)

    def take_out(self, axis: int, at: int, option: str = "") -> None:
        """Make a row or a column no set or element. By default it is ignored."""
        self.live[axis].remove(at)
        option = option or ("ignore_row", "ignore_column")[axis]
        self.grid.pin(option, pinned(self.names[axis][at], self.number(axis, at)))

    def axis_of(self, kind: str) -> int:
        return ROW if self.rows == kind else COLUMN

    def place(self, role: str) -> tuple[int, int]:
        """Return the axis and the position of a role's line, which runs across its owners."""
        return 1 - self.axis_of(ROLES[role][0]), self.roles[role]

    @cached_property
    def owners(self) -> dict[str, Column]:
        names = [[self.names[axis][at] for at in self.live[axis]] for axis in (ROW, COLUMN)]
        return {kind: Column.of(names[self.axis_of(kind)]) for kind in OTHER}

    @cached_property
    def cells(self) -> Field:
        """The cells of the sets and elements, row by row. Ask only once those are settled."""
        (rows, columns), width = self.live, len(self.live[COLUMN])

        def owner(cell: int) -> str:
            ends = self.names[ROW][rows[cell // width]], self.names[COLUMN][columns[cell % width]]
            return " to ".join(map(shown, ends))

        cells = self.table.some(self.table.codes[np.ix_(rows, columns)].ravel())
        return Field(self.grid, "", cells, lambda at: self.table.number(rows[at // width]), owner)

    def field(self, role: str) -> Field:
        if role not in self.roles:
            return self.cells
        (axis, at), kind = self.place(role), ROLES[role][0]
        return Field(
            *(self.grid, self.names[axis][at], self.line(axis, at)),
            lambda cell: self.table.number(self.live[ROW][cell] if axis else at),
            lambda cell: f"{kind} {shown(self.owners[kind][cell])}",
        )


def merged(grid: Grid, column: Column) -> Column:
    """Take names that look the same, but for a no-break space, say, as one."""
    if column.text.isascii() or appearance(column.text) == column.text:
        return column
    first: dict[str, str] = {}
    names = [first.setdefault(appearance(x), x) if isinstance(x, str) else x for x in column.values]
    pairs = [pair for pair in zip(names, column.values, strict=True) if pair[0] != pair[1]]
    for one, two in pairs[:3]:
        grid.say(f"Took {one!a} and {two!a}, which look the same, as one.")
    return column.renamed(names)
