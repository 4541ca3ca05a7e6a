"""Rows of cells, wherever they came from, and finding a column by its name."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from jaxsbo.errors import InputError, suggest
from jaxsbo.reading.options import flag
from jaxsbo.reading.rules import Log
from jaxsbo.reading.tables.columns import Row, Table
from jaxsbo.reading.words import heading
from jaxsbo.wording import listed, shown

PREVIEW = 60  # rows in which the header is sought


@dataclass
class Grid(Log):
    """A table's rows that are not blank.

    Attributes:
        may_have_title: False if the first row is known to be the header.
        by_columns: A faster way to the rows below a header. It may decline, with None.
        others: Tables that stand beside this one, on other sheets or above or below it.
        states: Options that the file's format settles.
    """

    rows: Iterator[Row]
    may_have_title: bool = True
    by_columns: Callable[[Row], Table | None] | None = None
    others: list["Other"] = field(default_factory=list)
    states: dict[str, Any] = field(default_factory=dict)

    def table(self, header: Row) -> Table:
        is_whole = not any(other.place == "below" for other in self.others)
        fast = self.by_columns(header) if self.by_columns and is_whole else None
        width = extent(header[1])
        return fast or Table.of((header[0], header[1][:width]), width, self.body(header))

    def body(self, header: Row) -> Iterator[Row]:
        """Yield the remaining rows, each exactly as wide as the header."""
        width = extent(header[1])
        for number, cells in self.rows:
            if len(cells) > width and (extra := filled(cells[width:])):
                message = f"expected {width} cells, as in the header, found also {listed(extra)}."
                quotes = " Put quotes round a name or number that holds a comma."
                lists = " If each row is a name and its elements, pass --format lists."
                hints = quotes * (self.delimiter == ",") + lists * (self.unit == "line")
                raise self.error(message + hints, number)
            yield number, cells if len(cells) == width else [*cells, *[""] * width][:width]

    def without_header(self, first: Row, names: Iterable[Any]) -> Row:
        """Put the first row back among the data, and return a header of these names."""
        self.rows, self.may_have_title, self.by_columns = chain([first], self.rows), False, None
        self.pin("header", "none")
        return first[0], list(names)

    def missing_column(self, header: Row, option: str, given: Any) -> InputError:
        found = f"the columns are {listed(filled(header[1]))}.{suggest(given, header[1])}"
        return self.error(f"{flag(option)} is {shown(given)}, but {found}", header[0])


@dataclass
class Other:
    """Rows outside the main table. `place` is "above", "below", "sheet" or "file"."""

    name: str
    rows: list[Row]
    place: str
    title: str = ""


def pinned(name: Any, number: int) -> str:
    """Spell a row or a column so that `locate` finds no other, and a terminal can show it."""
    return f"{name if str(name).isprintable() else ''}@{number}"


def locate(names: Sequence[Any], given: Any, number: Any = lambda at: at + 1) -> list[int]:
    """Return the positions that "name", "@3" or "name@3" stand for. Columns count from 1.

    The number after a name only tells apart the columns, or the rows, that share the name.
    """
    found = [at for at, name in enumerate(names) if name == given]
    found = found or [at for at, name in enumerate(names) if heading(name) == heading(given)]
    if found or not (parts := re.fullmatch(r"(?s)(.*)@(\d{1,18})", str(given))):
        return found
    found = locate(names, parts[1]) if parts[1] else list(range(len(names)))
    exact = [at for at in found if number(at) == int(parts[2])]
    return exact or (found if parts[1] else [])


def filled(cells: Sequence[Any]) -> list[Any]:
    return [cell for cell in cells if cell != ""]


def extent(cells: Sequence[Any]) -> int:
    """Return the number of cells up to the last that is filled."""
    return next((end for end in range(len(cells), 0, -1) if cells[end - 1] != ""), 0)


def cells_at(rows: Sequence[Row], at: int) -> list[Any]:
    return [cells[at] if at < len(cells) else "" for _, cells in rows]
