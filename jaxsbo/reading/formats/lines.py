"""A line for each set: only its elements ("lines"), or a name and a description first ("gmt")."""

import re
from typing import Any

from jaxsbo.reading.formats.lists import name_rows
from jaxsbo.reading.in_memory import are_marks, elements_parts, sets_parts
from jaxsbo.reading.infer.lines import title_line
from jaxsbo.reading.labels import are_numerals
from jaxsbo.reading.options import ReadOptions, flag
from jaxsbo.reading.parts import Parts, with_doubts_of_names
from jaxsbo.reading.source import Source
from jaxsbo.reading.tables.grid import filled
from jaxsbo.wording import shown

OPTIONS = ("delimiter", "header", "rows", "sheet")


def read(source: Source, format: str, options: ReadOptions) -> Parts:
    sets = _gene_sets(source) if format == "gmt" else _bare_sets(source, options)
    if not sets:
        raise source.error("expected a line for each set, found none.")
    if options.rows == "elements":
        return with_doubts_of_names(elements_parts(sets, None))
    parts = with_doubts_of_names(sets_parts(sets, None, None, said="set"))
    return parts if format == "gmt" else parts._replace(set_labels=range(1, len(sets) + 1))


def _gene_sets(source: Source) -> dict[Any, Any]:
    sets = {}
    for number, line in enumerate(source.data.decode().split("\n"), 1):
        name, *cells = map(str.strip, line.split("\t"))
        if line.strip() and not (name and cells and name not in sets):
            expected = "a new name, a description and elements, parted by tabs, as GMT has them"
            raise source.error(f"expected {expected}, found {shown(line.strip())}.", number)
        if name:
            sets[name] = filled(cells[1:])
    source.say(f"Read {source.name} as GMT, in which each set's second field describes it.")
    return sets


def _bare_sets(source: Source, options: ReadOptions) -> dict[Any, Any]:
    if not source.binary and re.match(rb"\s*[\[{(]", source.data):  # as in "{1, 2}"
        lines = re.sub(rb"[\]})][ \t]*,?[ \t]*(?=[\[{(])", b"\n", source.data).replace(b"'", b'"')
        source.data = re.sub(rb"(?m)^[ \t\[{(]+|[ \t,\]})]+(?=\r?$)", b"", lines)
    rows: Any = [filled(cells) for at, cells in name_rows(source, options) if at > options.top]
    if options.header is None and rows[2:] and len(rows[0]) < 3 and str(len(rows) - 1) in rows[0]:
        advice = f"If it gives the sizes, name its line with {flag('header')}."
        source.doubt(f"Took {shown(' '.join(rows[0]))} for a set. {advice}")
    elif rows and not are_numerals(rows[0]):
        title_line(source, rows, "a set", options)
    source.pin("header", "none")
    if are_numerals({name for row in rows for cell in row for name in cell.split()}):
        rows = [[*map(int, " ".join(row).split())] for row in rows]
    elif all(re.match(r"\S+:(\s|$)", " ".join(row)) for row in rows):
        source.doubt("Each line starts like a name. If it is one, pass --format lists.")
    if are_marks(rows):
        raise source.error("this is a 0/1 matrix. Pass --rows in place of --format lines.")
    source.say(f"The lines of {source.name} have no names, and count from 1.")
    return dict(enumerate(rows, 1))
