"""A table by columns. Each distinct cell is looked at once, and NumPy does the work of the rows."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from typing import Any

import numpy as np

from jaxsbo.reading.parts import Codes

SAMPLE = 20_000  # rows by which the columns of a larger table are judged
Row = tuple[int, Sequence[Any]]  # its number, and its cells: trimmed, and "" where blank
Rows = list[Row]


class Listed(tuple[Any, ...]):
    """A cell that held a list of names. A plain tuple is one name."""

    def __repr__(self) -> str:
        return repr(list(self))


class Unfit(str):
    """The text of a cell that can be no name, such as a dict."""


class Number(str):
    """The text of a workbook's number, whose decimal mark is in no doubt."""


@dataclass(frozen=True, eq=False)
class Column:
    """`values` holds the distinct cells in order of appearance, and `codes` each row's."""

    codes: np.ndarray
    values: list[Any]

    @classmethod
    def of(cls, cells: Iterable[Hashable]) -> "Column":
        known = Codes()
        return cls(known.of(cells), list(known))

    def start(self, count: int) -> list[Any]:
        return [self.values[code] for code in self.codes[:count].tolist()]

    def __getitem__(self, row: Any) -> Any:
        return self.values[self.codes[row]]

    def take(self, rows: np.ndarray) -> "Column":
        codes = self.codes[rows]
        first = np.full(len(self.values), len(codes))
        np.minimum.at(first, codes, np.arange(len(codes)))
        order = np.argsort(first, kind="stable")[: np.count_nonzero(first < len(codes))]
        renumbered = np.empty(len(self.values), dtype=np.int32)
        renumbered[order] = np.arange(len(order))
        return Column(renumbered[codes], [self.values[code] for code in order.tolist()])

    def renamed(self, values: Iterable[Hashable]) -> "Column":
        """Replace each distinct cell. Those that become equal are merged."""
        merged = Column.of(values)
        return Column(merged.codes[self.codes], merged.values)

    def expanded(self, lists: Sequence[Sequence[Hashable]]) -> tuple[np.ndarray, "Column"]:
        """Give each name in each cell's list a row. Also return the row that each came from."""
        names = Column.of(chain.from_iterable(lists))
        sizes = np.fromiter(map(len, lists), dtype=np.intp)
        counts = sizes[self.codes]
        shifts = np.cumsum(sizes)[self.codes] - np.cumsum(counts)
        rows = np.repeat(np.arange(len(counts)), counts)
        return rows, Column(names.codes[shifts[rows] + np.arange(len(rows))], names.values)

    def rows_of(self, cell: Hashable) -> np.ndarray:
        if cell not in self.values:
            return np.zeros(0, dtype=np.intp)
        return np.flatnonzero(self.codes == self.values.index(cell))

    def first_row(self, code: int) -> int:
        return int(np.argmax(self.codes == code))

    def is_one_for_each(self, owners: "Column") -> bool:
        """Say whether the filled cells agree among all the rows of each owner."""
        rows = np.delete(np.arange(len(self.codes)), np.append(self.blank_rows, owners.blank_rows))
        some = np.zeros(len(owners.values), dtype=np.int32)
        some[owners.codes[rows]] = self.codes[rows]
        return bool(np.all(some[owners.codes[rows]] == self.codes[rows]))

    @cached_property
    def blank_rows(self) -> np.ndarray:
        return self.rows_of("")

    @cached_property
    def types(self) -> set[type]:
        return set(map(type, self.values))

    @cached_property
    def text(self) -> str:
        """All cells that are text, each between NULs: one search then serves a million names."""
        texts = self.values
        if not self.types <= {str}:
            texts = [value for value in texts if isinstance(value, str)]
        return "\0" + "\0".join(texts) + "\0"


@dataclass(eq=False)
class Table:
    """The rows below a header. A column is fetched only when it is needed.

    Attributes:
        fetch: Given a column's position, and some rows or None for all, returns those cells.
        number: Given a row's position, returns the number that messages call it by. May be slow.
    """

    header: Row
    n_rows: int
    fetch: Callable[[int, np.ndarray | None], Column]
    number: Callable[[int], int]
    fetched: dict[int, Column] = field(default_factory=dict)

    @classmethod
    def of(cls, header: Row, width: int, rows: Iterable[Row]) -> "Table":
        known, rows = [Codes() for _ in range(width)], iter(rows)
        pieces = [[np.zeros(0, dtype=np.int32)] for _ in range(width + 1)]
        while batch := list(islice(rows, 512)):
            numbers, cells = zip(*batch, strict=True)
            pieces[width].append(np.array(numbers))
            for at, column in enumerate(zip(*cells, strict=True)):
                pieces[at].append(known[at].of(column))
        *codes, lines = map(np.concatenate, pieces)
        columns = [Column(one, list(values)) for one, values in zip(codes, known, strict=True)]

        def fetch(at: int, some: np.ndarray | None) -> Column:
            return columns[at] if some is None else columns[at].take(some)

        return cls(header, len(lines), fetch, lambda row: int(lines[row]))

    def name(self, at: int) -> Any:
        return self.header[1][at]

    def column(self, at: int) -> Column:
        if at not in self.fetched:
            self.fetched[at] = self.fetch(at, None)
        return self.fetched[at]

    def prefetch(self, columns: Iterable[int]) -> None:
        """Fetch large columns side by side. The libraries that do the work release the GIL."""
        if self.n_rows > 100_000:
            with ThreadPoolExecutor(2) as pool:
                list(pool.map(self.column, columns))

    def only(self, rows: np.ndarray) -> "Table":
        def fetch(at: int, some: np.ndarray | None) -> Column:
            chosen = rows if some is None else rows[some]
            return self.fetched[at].take(chosen) if at in self.fetched else self.fetch(at, chosen)

        return Table(self.header, len(rows), fetch, lambda row: self.number(rows[row]))

    @cached_property
    def sample(self) -> "Table":
        """The first rows, and others from all over a large table."""
        if self.n_rows <= SAMPLE:
            return self
        spread = np.linspace(SAMPLE // 2, self.n_rows - 1, SAMPLE // 2).astype(np.intp)
        return self.only(np.concatenate([np.arange(SAMPLE // 2), spread]))

    def without(self, rows: Any) -> "Table":
        return self.only(np.delete(np.arange(self.n_rows), rows)) if len(rows) else self


class Block(Table):
    """A wide table. `codes` has a row for each of its rows, of positions in `cells`."""

    def __init__(self, header: Row, width: int, rows: Iterable[Row], may_repeat: bool) -> None:
        """`may_repeat` says that a row like the header is one, as in exports that were joined."""
        known, lines, numbers, names = Codes(), [], [], list(header[1][:width])
        for number, cells in rows:
            if cells != names or not may_repeat:
                numbers.append(number)
                lines.append(known.of(cells))
        self.codes = np.array(lines, dtype=np.int32).reshape(len(lines), width)
        self.cells = list(known)
        fetch = lambda at, _: self.some(self.codes[:, at])  # noqa: E731
        super().__init__((header[0], names), len(lines), fetch, numbers.__getitem__)

    def some(self, codes: np.ndarray) -> Column:
        """Return these cells as a column."""
        if 50 * len(codes) < len(self.cells):  # Sorting a few is faster than marking among all.
            used, codes = np.unique(codes, return_inverse=True)
        else:
            is_used = np.zeros(len(self.cells), dtype=bool)
            is_used[codes] = True
            used, codes = np.flatnonzero(is_used), (np.cumsum(is_used, dtype=np.int32) - 1)[codes]
        return Column(codes, [self.cells[code] for code in used.tolist()])
