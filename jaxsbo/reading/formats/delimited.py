"""CSV, TSV and their kin: text with a comma, semicolon, tab or bar between the cells."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice

import numpy as np

from jaxsbo.files import from_spreadsheet_text
from jaxsbo.reading.infer import outline
from jaxsbo.reading.options import ReadOptions
from jaxsbo.reading.source import Source
from jaxsbo.reading.tables.columns import Row, Table
from jaxsbo.reading.tables.grid import PREVIEW, Grid, extent, filled
from jaxsbo.reading.tables.numerals import is_amount
from jaxsbo.reading.words import is_price

LARGE = 2**20  # bytes from which Arrow's parser repays its import
_DECLARED = re.compile(rb'(?i)"?sep=([,;\t|:])"?\r?\n')  # Excel's own first line
_BITS = re.compile(rb"\s*+(?:[01]{2,}+[ \t\r]*+(?:\n\s*+|\Z))++")
_RULE = re.compile(r"[-:]{6,}")  # under the header of a Markdown table


def grid(source: Source, options: ReadOptions) -> Grid:
    if not options.has_radius and _BITS.fullmatch(source.data):
        lines = enumerate(source.data.decode().split("\n"), 1)  # rows of bits, with no delimiter
        return Grid(source.name, ((at, [*x.strip()]) for at, x in lines if x.strip()))
    declared = _DECLARED.match(source.data)
    delimiter = options.delimiter or (declared and declared[1].decode())
    delimiter = delimiter or outline.delimiter(partial(rows, source), source, options)
    is_large = len(source.data) >= LARGE and delimiter.isascii() and delimiter != " "
    by_columns = partial(_by_columns, source, delimiter) if is_large else None
    return Grid(source.name, rows(source, delimiter), delimiter=delimiter, by_columns=by_columns)


def _by_columns(source: Source, delimiter: str, header: Row) -> Table | None:
    """Let Arrow parse the rows below the header, unless they need the care that `rows` takes."""
    from jaxsbo.reading.tables import arrow

    data, width = source.data, extent(header[1])
    preview = [row for row in islice(rows(source, delimiter), 2 * PREVIEW) if row[0] > header[0]]
    lines = data[: 2**20].splitlines(keepends=True)
    if not preview or preview[0][0] > len(lines) or (delimiter == "|" and header[1][0] == ""):
        return None
    start, has_quotes = sum(map(len, lines[: preview[0][0] - 1])), b'"' in data
    spaced_quote = rb'%s +"' % re.escape(delimiter.encode())
    if has_quotes and (data.count(b'"', start) % 2 or re.search(spaced_quote, data)):
        return None
    body = memoryview(data)[start:]
    parsed = arrow.parse_csv(body, len(preview[0][1]), delimiter, has_quotes)
    if parsed is None or parsed.num_columns < width:
        return None

    def number(row: int) -> int:
        text = io.TextIOWrapper(io.BytesIO(body), encoding="utf-8", newline="")
        reader, line = csv.reader(text, delimiter=delimiter), 0
        with suppress(csv.Error):
            for cells in reader:
                if (row := row - bool(cells)) < 0:
                    break
                line = reader.line_num
        return preview[0][0] + line

    table = arrow.as_table(parsed, header, number, is_text=True)
    if any(filled(table.fetch(at, None).values) for at in range(width, parsed.num_columns)):
        return None
    return None if _may_end_in_another(table, preview[0][1]) else table


def _may_end_in_another(table: Table, first: Sequence[str]) -> bool:
    """A second table has numbers where the first has names, or a heading among its numbers."""
    last = table.only(np.array([table.n_rows - 1]))
    columns = range(min(2, len(table.header[1])))
    numeric = [at for at in columns if is_amount(last.column(at)[0])]
    if any(first[at] and not is_amount(first[at]) for at in numeric):
        return True
    if numeric:  # the third is likely to be the costs, and a core is free for it
        table.prefetch(range(min(3, len(table.header[1]))))
    texts = (table.column(at).text.encode() for at in numeric)
    words = (text.translate(None, b"0123456789").split(b"\0") for text in texts)
    return any(is_price(word.decode()) for found in words for word in set(found))


def rows(source: Source, delimiter: str) -> Iterator[Row]:
    """Yield the rows that are not blank, each with the line on which it starts."""
    text = io.TextIOWrapper(io.BytesIO(source.data), encoding="utf-8", newline="")
    lines = chain(text, iter(text.close, None))  # Asking for a line past the last closes the text.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    if _DECLARED.match(source.data):
        next(reader)
    line = reader.line_num + 1
    try:
        for row in reader:
            if text.closed:  # the reader ran out of lines inside a cell
                raise source.error("a quote opens here and never closes.", line)
            cells = [*map(str.strip, row)]
            if any(cells) and not (delimiter == "|" and _RULE.fullmatch("".join(cells))):
                escaped = "'" in "".join(cells)
                yield line, [from_spreadsheet_text(cell) for cell in cells] if escaped else cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise source.error(f"expected a row of a table ({error}).", line) from None
