"""Excel workbooks (.xlsx), read by openpyxl. Cells become the text that a CSV export would hold."""

import datetime
import io
import re
import warnings
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from typing import Any

from jaxsbo.errors import suggest
from jaxsbo.reading.archives import blaming
from jaxsbo.reading.infer.beside import holds_only_numbers
from jaxsbo.reading.infer.outline import long_header
from jaxsbo.reading.marks import mark
from jaxsbo.reading.options import ReadOptions, flag
from jaxsbo.reading.source import Source
from jaxsbo.reading.tables.columns import Number, Row
from jaxsbo.reading.tables.grid import PREVIEW, Grid, Other
from jaxsbo.wording import listed


@dataclass
class _Sheet(Other):
    """`flaw` is the first cell that has no value. It matters only if the sheet is read."""

    is_visible: bool = True
    flaw: str | None = None


def grid(source: Source, options: ReadOptions) -> Grid:
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise source.error("reading workbooks needs the extra jaxsbo[xlsx].") from None
    with blaming(source, "workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not needed
        values = load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
        formulas = load_workbook(io.BytesIO(source.data), read_only=True)
        sheets = [_read(source, sheet, formulas[sheet.title]) for sheet in values.worksheets]
    main = _choose(source, sheets, options)
    source.pin("sheet", main.title)
    if main.flaw:
        advice = "Open the workbook in a spreadsheet program, mend it if need be, and save it."
        raise source.error(f"{main.flaw}. {advice}")
    others: list[Other] = [sheet for sheet in sheets if sheet is not main and sheet.rows]
    return Grid(main.name, iter(main.rows), unit="row", others=others)


def _choose(source: Source, sheets: list[_Sheet], options: ReadOptions) -> _Sheet:
    """Take the only sheet with a table, with a long table, or with more than a list of costs."""
    if options.sheet is not None:
        titles, wanted = [sheet.title for sheet in sheets], str(options.sheet).strip().casefold()
        if named := [sheet for sheet in sheets if sheet.title.strip().casefold() == wanted]:
            return named[0]
        hint = suggest(options.sheet, titles)
        raise source.error(f"there is no sheet {options.sheet!r}, only {listed(titles)}.{hint}")
    shown = [one for one in sheets if one.is_visible and one.rows]
    tables = [one for one in shown if any(any(row[1:]) for _, row in one.rows)] or shown
    long = [one for one in tables if long_header(one.rows[:PREVIEW], options) is not None]
    wide = [one for one in tables if not holds_only_numbers(one.rows, one.title, options)]
    for found in (tables, long, wide):
        if len(found) == 1:
            return found[0]
    if not tables:
        raise source.error("expected a sheet with a table, found none.")
    names = listed([sheet.title for sheet in tables])
    raise source.error(f"it has the sheets {names}; choose one with {flag('sheet')}.")


def _read(source: Source, sheet: Any, with_formulas: Any) -> _Sheet:
    for one in (sheet, with_formulas):
        one.reset_dimensions()  # some programs write a wrong size, which would cut the table
    found = _Sheet(f"{source.name}, sheet {sheet.title!r}", [], "sheet", sheet.title)
    found.is_visible = sheet.sheet_state == "visible"
    pairs = zip(sheet.iter_rows(), with_formulas.iter_rows(), strict=True)
    for number, (row, written) in enumerate(pairs, 1):
        cells = [_text(cell) for cell in row]
        for at, (cell, typed) in enumerate(zip(row, written, strict=True)):
            unsaved = cell.value is None and typed.data_type == "f" and cell.data_type != "str"
            if unsaved or cell.data_type == "e":
                what = "a formula with no saved value" if unsaved else f"the error {cell.value}"
                flaw = f"cell {typed.coordinate} of sheet {sheet.title!r} holds {what}"
                found.flaw = found.flaw or flaw
                cells[at] = what
        if any(cells):
            found.rows.append((number, cells))
    _fill_merged(sheet, found.rows)
    return found


def _fill_merged(sheet: Any, rows: list[Row]) -> None:
    """A merged cell counts for each of its rows. Only a mark counts for each column too."""
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as file:  # a sheet that is read as a stream offers no other way
        merged = re.findall(rb"<(?:\w+:)?mergeCell\s+ref=.([A-Z]+\d+:[A-Z]+\d+)", file.read())
    numbers, width = [number for number, _ in rows], max((len(row) for _, row in rows), default=0)
    for area in merged:
        left, top, right, bottom = range_boundaries(area.decode())
        inside: Any = rows[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
        if inside and inside[0][0] == top and any(inside[0][1][left - 1 : left]):
            value = inside[0][1][left - 1]
            right = min(right, width) if mark(value) else left
            for _, cells in inside:
                cells += [""] * (right - len(cells))
                cells[left - 1 : right] = [value] * (right - left + 1)


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    if value % 1 == 0 and abs(value) < 1e16:  # the format "000" shows 7 as 007
        zeros = re.fullmatch("0+", cell.number_format or "")
        return str(int(value)).zfill(len(zeros[0]) if zeros else 0)
    return Number(repr(value))
