"""A line for each set, of its name and its elements: `ana: sql go`, `S1 = {1, 2}`, `ana,sql,go`."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from jaxsbo.reading import named_sets, words
from jaxsbo.reading.formats import delimited, workbook
from jaxsbo.reading.infer import keys, lines
from jaxsbo.reading.infer.cells import read_column
from jaxsbo.reading.infer.lines import COMMENT, Entry, name_and_rest
from jaxsbo.reading.infer.outline import DELIMITERS
from jaxsbo.reading.options import ReadOptions
from jaxsbo.reading.parts import Parts
from jaxsbo.reading.source import Source
from jaxsbo.reading.tables.columns import Column, Row
from jaxsbo.reading.tables.grid import filled
from jaxsbo.reading.tables.numerals import is_amount
from jaxsbo.reading.tables.packed import items, separator_of
from jaxsbo.wording import shown

OPTIONS = ("delimiter", "header", "split", "decimal", "sheet", "totals", *named_sets.OPTIONS)
_COST = r"(?:(?:cost|price|weight|c|w)\s*[:=]?\s*)"
_COST_BY_NAME = re.compile(rf"(?i)(.+?)\s*[(\[]\s*{_COST}?([^()\[\]]+)[)\]]")  # S1 (5): 1 2
_COST_OF = re.compile(r"(?i)(?:cost|price|weight|c|w)\s*[(\[_]\s*(.+?)\s*[)\]]?")  # c(S1) = 5
_COST_LAST = re.compile(r"(?i)(.*?)[\s,;]*\(?\b(?:cost|price)\s*[:= ]\s*(\d[^()]*)\)?")
_BRACKETS = re.compile(rf"(?i)[\[{{(](.*)[\]}})]\s*[,;.]?\s*(?:{_COST}?(\S.*?))?[,;.]?")


def read(source: Source, format: str, options: ReadOptions) -> Parts:
    what = "an element and its sets" if options.rows == "elements" else "a set and its elements"
    source.say(f"Read each line of {source.name} as {what}.")
    is_named = not source.binary and options.delimiter is None and lines.named_lines(source)
    entries = list((_named_lines if is_named else _ragged_rows)(source, options))
    lists: dict[Any, list[Any]] = {}
    priced: dict[Any, tuple[int, Any]] = {}
    for number, name, cost, elements in lines.list_total(source, entries, options):
        if name == "":
            raise source.error("expected a name, found a blank cell.", number)
        lists.setdefault(name, []).extend(elements)
        if cost != "" and priced.setdefault(name, (number, cost))[1] != cost:
            raise source.error(f"{shown(name)} has two costs; expected one.", number)
    if not lists:
        raise source.error("expected a name and its elements on each line, found none.")
    source.mention("Nothing is listed beside", [name for name in lists if not lists[name]])
    costs = {}
    if priced:  # No key is sought for the costs then.
        numbers, cells = zip(*priced.values(), strict=True)
        values = read_column(source, Column.of(cells), numbers.__getitem__, "cost", options)
        costs["costs"] = dict(zip(priced, values.tolist(), strict=True))
        options = replace(options, cost_column=None, costs=())
    sets, others = keys.reserved_keys(lists, source, options)
    parts = named_sets.read(sets, others | costs, source, options)
    source.flags[:] = [one for one in source.flags if not (priced and one[0] == "cost_column")]
    return parts


def _statements(source: Source) -> Iterable[tuple[int, str]]:
    """Join to a line those that go on with it: inside its brackets, indented, or as bullets."""
    start, texts = 0, {0: ""}
    for number, line in enumerate(source.data.decode().split("\n"), 1):
        if not line.strip() or COMMENT.match(line):
            continue
        line = re.sub(r"\s+(?:#|//) .*", "", line.rstrip())
        bullet = re.fullmatch(r"\s*[-*•] +(.*)", line)
        is_open = sum(map(texts[start].count, "[{")) > sum(map(texts[start].count, "]}"))
        if start and (is_open or ((bullet or line[0].isspace()) and not name_and_rest(line))):
            texts[start] += f" {bullet[1]}," if bullet else f" {line.strip()}"
        else:
            start, texts[number] = number, bullet[1] if bullet else line
    return [*texts.items()][1:]


def _named_lines(source: Source, options: ReadOptions) -> Iterator[Entry]:
    found: list[tuple[int, str, str, str]] = []
    bare, names = [], set[str]()
    for number, text in _statements(source):
        if (named := name_and_rest(text)) is None and not found:
            source.doubt(f"Skipped line {number}, {shown(text)}, as a title.")
            continue
        if named is None or re.search("[<>]=", text):
            message = f"expected a name and its elements, as in 'ana: sql go', found {shown(text)}."
            raise source.error(message, number)
        name, rest, cost = named[1].strip("\"'"), (named[2] or "").strip(), ""
        if (priced := _COST_OF.fullmatch(name)) and priced[1] in names and is_amount(rest):
            found.append((number, priced[1], rest, ""))
            continue
        if (priced := _COST_BY_NAME.fullmatch(name)) and is_amount(priced[2].strip()):
            name, cost = priced[1], priced[2].strip()
        if rest[:1] in ("[", "{", "(") and (inner := _BRACKETS.fullmatch(rest)):
            rest, cost = inner[1], inner[2] or cost
        elif rest in ("set()", "∅"):
            rest = ""
        else:
            bare.append((number, name, rest))
            may_be_priced = not cost and not (options.shape and options.cost_column == "none")
            if may_be_priced and (priced := _COST_LAST.fullmatch(rest)):
                rest, cost = priced[1], priced[2]
        unquoted = re.sub(r"""(?<!\w)("[^"]*"|'[^']*')""", "", rest)
        if odd := re.search(r"[\[\]{}]|\d\s*\.\.|\.\.\.|…|^\(|\([\d.,]+\)|:\s|\s=", unquoted):
            message = f"expected a plain list of elements, found {odd[0]!r} in {shown(rest)}."
            raise source.error(message, number)
        found.append((number, name, cost, rest.rstrip(";")))
        names.add(name)
    are_letters = any(len(name) == 1 and name.islower() for name in names - {"n", "m", "k"})
    for number, name, rest in () if options.shape else bare:  # "n = 3" is no set
        is_odd = 2 * len(bare) < len(found) or (len(bare) < len(found) and is_amount(rest))
        is_size = keys.is_size_name(name) and not (are_letters or name.isupper())
        if (is_odd or (is_size and rest.isdecimal())) and not keys.is_reserved(name):
            advice = "If it is no set, start the line with #; a cost is written 'cost(S1) = 5'."
            raise source.error(f"expected the set {shown(name)} in brackets. {advice}", number)
    is_price = (lambda name: name == options.cost_column) if options.shape else words.is_only_price
    of_costs = {at for at, name, _, rest in found if is_price(name) and re.match(r"\W*\d", rest)}
    texts = [rest for at, *_, rest in found if at not in of_costs]
    separator = options.split or lines.list_separator(source, texts, is_sure=True)
    for number, name, cost, rest in found:
        parted = separator_of([rest]) if number in of_costs else separator
        yield number, name, cost, filled([rest]) if parted == "none" else items(rest, parted)


def name_rows(source: Source, options: ReadOptions) -> Iterator[Row]:
    """Yield rows of names, parted by the table's delimiter or else by spaces."""
    if source.binary:
        yield from workbook.grid(source, options).rows
        return
    data = re.sub(rb"(?m)^[ \t]*(?:#|%|//|---\s*?$).*", b"", source.data)
    sample = re.sub(r'"[^"]*"|\{.*\}', "", data[:65536].decode(errors="ignore"))
    best = max(DELIMITERS, key=lambda mark: sum(mark in line for line in sample.split("\n")))
    source.pin("delimiter", delimiter := options.delimiter or (best if best in sample else " "))
    if delimiter != " ":
        yield from delimited.rows(Source(source.name, data), delimiter)
        return
    for number, line in enumerate(data.decode().split("\n"), 1):
        if line.strip():
            yield number, items(line, " ") if '"' in line else line.split()


def _ragged_rows(source: Source, options: ReadOptions) -> Iterator[Entry]:
    rows = list(name_rows(source, options))
    indent = min((cells.index(next(filter(None, cells), "")) for _, cells in rows), default=0)
    rows = [(number, cells[indent:]) for number, cells in rows]
    rows, cost_at = lines.list_header(source, rows, options)
    lists = [filled([x for at, x in enumerate(row) if at not in (0, cost_at)]) for _, row in rows]
    # Where no row has two cells of elements, as in "ana;sql,go", the lists may be in the cells.
    texts = [] if any(cells[1:] for cells in lists) else [cells[0] for cells in lists if cells]
    split = options.split or lines.list_separator(source, texts, is_sure=False)
    for (number, cells), elements in zip(rows, lists, strict=True):
        cost = cells[cost_at] if cost_at is not None and cost_at < len(cells) else ""
        if split != "none":
            elements = [name for cell in elements for name in items(cell, split)]
        yield number, cells[0], cost, elements
