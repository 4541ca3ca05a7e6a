"""Tables held in Python, as rows or as points. Names keep their types; pandas is never imported."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import chain
from typing import Any

import numpy as np

from jaxsbo.errors import InputError
from jaxsbo.reading.in_memory import is_frame, records_as_rows
from jaxsbo.reading.labels import checked_labels, in_fixed_order, plain
from jaxsbo.reading.options import ReadOptions
from jaxsbo.reading.points import Points
from jaxsbo.reading.tables.columns import Column, Listed, Table, Unfit
from jaxsbo.reading.tables.grid import Grid, Row, filled
from jaxsbo.reading.words import is_coordinate, is_named
from jaxsbo.wording import shown


def as_grid(table: Any, options: ReadOptions, name: str = "the table") -> Grid:
    """Rows are counted from 1 below the header, which is row 0."""
    if not hasattr(table, "itertuples"):
        return Grid(name, cleaned(_rows(table)), unit="row", may_have_title=False)
    frame, names = _with_index(table, options)

    def fetch(at: int, rows: np.ndarray | None) -> Column:
        series = frame.iloc[slice(None) if rows is None else rows, at]
        try:
            codes, values = series.factorize(use_na_sentinel=False)
        except (TypeError, NotImplementedError):  # it holds lists
            return Column.of(map(cell, series))
        distinct = values.to_numpy(series.dtype) if series.dtype == np.float32 else values.tolist()
        return Column(codes, list(distinct)).renamed(map(cell, distinct))

    def by_columns(header: Row) -> Table | None:
        is_whole = header[0] == 0 and header[1][-1] != ""
        return Table(header, len(frame), fetch, lambda row: row + 1) if is_whole else None

    rows = cleaned(chain([names], frame.itertuples(index=False, name=None)))
    return Grid(name, rows, unit="row", may_have_title=False, by_columns=by_columns)


def _rows(table: Any) -> Iterable[Any]:
    if hasattr(table, "iter_rows") and hasattr(table, "columns"):  # Polars
        return chain([table.columns], table.iter_rows())
    if hasattr(table, "to_pydict"):  # Arrow
        table = table.to_pydict()
    if isinstance(table, Mapping):
        columns = list(table.values())
        if not all(map(_is_row, columns)) or len({len(column) for column in columns}) > 1:
            advice = "For {name: elements}, use Problem.from_sets."
            raise InputError(f"Expected columns that are lists of one length. {advice}")
        return chain([list(table)], zip(*columns, strict=True))
    if getattr(getattr(table, "dtype", None), "names", None):  # a structured array
        return chain([table.dtype.names], table.tolist())
    rows: Any = list(table) if isinstance(table, Iterable) else [None]
    if rows and all(isinstance(row, Mapping) for row in rows):
        return records_as_rows(rows)
    if not all(map(_is_row, rows)):
        ways = "a data frame, a dict of columns, a list of rows or a path"
        raise InputError(f"Expected {ways}, not {shown(table)}.")
    return chain([rows[0]._fields], rows) if rows and hasattr(rows[0], "_fields") else rows


def _is_row(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | bytes | Mapping | set)


def _with_index(frame: Any, options: ReadOptions) -> tuple[Any, list[Any]]:
    """The index counts as a column if it holds names, or if no column does."""
    index, names = frame.index, list(frame.columns)
    named = [any(is_named(name, role, options) for name in names) for role in ("set", "element")]
    if all(named) and not options.rows:
        return frame, names
    if index.nlevels > 1 and any(index.names):
        return _with_index(frame.reset_index(allow_duplicates=True), options)
    if names and index.name is None and getattr(index.dtype, "kind", "O") in "iu":
        first = frame.iloc[:, 0]
        is_numbers = options.cells != "mark" and first.dtype.kind in "iuf"
        is_marks = first.dtype.kind != "O" or not any(isinstance(c, list) for c in first[:9])
        is_marks = is_marks and first.dropna().isin([0, 1]).all()
        if any(named) or not (is_named(names[0], "cost", options) or is_marks or is_numbers):
            return frame, names
    whole = frame.copy(deep=False)
    whole.columns = range(len(names))
    whole.insert(0, -1, index.to_flat_index())
    return whole, [index.name, *names]


def from_pairs_of_numbers(points: Any, name: str, coordinates: str | None) -> Points | None:
    """Read an array of pairs or `{name: pair}`. Return None for a table, which has headings."""
    labels = None
    if isinstance(points, Mapping):
        if sum(map(is_coordinate, points)) > 1:  # a table by columns
            return None
        labels, points = checked_labels(points, "point"), list(points.values())
    elif is_frame(points) and list(points.columns) == [0, 1]:
        labels = checked_labels(points.index, "point")
    elif hasattr(points, "columns") or getattr(getattr(points, "dtype", None), "names", None):
        return None
    elif isinstance(points, Iterable) and not hasattr(points, "shape"):
        points = list(points)
        first = points[0] if points else ()
        is_header = isinstance(first, list | tuple) and {*map(type, first)} == {str}
        if is_header or isinstance(first, Mapping) or hasattr(first, "_fields"):
            return None
    try:
        xy = np.array(points, dtype=np.float64)
    except (TypeError, ValueError):
        xy = np.zeros(1)
    xy = xy.reshape(0, 2) if xy.shape == (0,) else xy
    if xy.ndim != 2 or xy.shape[1] != 2:
        ways = "pairs of numbers, or as a table with the columns 'lat' and 'lon', or 'x' and 'y'"
        raise InputError(f"Expected {name} as {ways}; found {shown(points)}.")
    xy = xy[:, ::-1].copy() if coordinates == "latlon" else xy
    is_geographic = None if coordinates is None else coordinates != "xy"
    return Points(xy, range(len(xy)) if labels is None else labels, is_geographic)


def cleaned(rows: Iterable[Any]) -> Iterator[Row]:
    for number, row in enumerate(rows):
        cells = [cell(value) for value in row]
        if filled(cells):
            yield number, cells


def cell(value: Any) -> Any:
    """Return a value as the readers take it: hashable, trimmed, and "" if it is missing."""
    if isinstance(value, str):
        return str(value).strip()
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(value, np.float32 | np.float16) and value % 1:
        return float(str(value))  # 0.1 was meant, not 0.10000000149
    value = plain(value)
    if isinstance(value, float | Decimal):
        return "" if value != value else value
    if isinstance(value, list | set):
        value = Listed("" if name is None else plain(name) for name in in_fixed_order(value))
    elif value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    try:
        hash(value)
    except TypeError:
        return Unfit(shown(value))
    return value
