"""Rules for files with a line for each set, or for each edge."""

import re
from collections.abc import Sequence
from itertools import permutations
from typing import Any

from jaxsbo.reading import words
from jaxsbo.reading.labels import are_numerals
from jaxsbo.reading.options import ReadOptions, flag
from jaxsbo.reading.rules import rule
from jaxsbo.reading.source import Source
from jaxsbo.reading.tables.columns import Row, Table
from jaxsbo.reading.tables.grid import filled
from jaxsbo.reading.tables.numerals import is_amount
from jaxsbo.reading.tables.packed import items, separator_of
from jaxsbo.wording import listed, shown

Entry = tuple[int, str, str, list[str]]  # a line's number, its name, its cost or "", its elements
COMMENT = re.compile(r"\s*(?:#|%|//|---\s*$)")
_NAMED = re.compile(
    r"""\s*+("[^"]*+"|'[^']*+'|[^:=→,;\t]+?)\s*(?::=|=>|->|→|=|::?(?=\s|$)|:(?![:/]))\s*+(.*)"""
)
_SPACED = re.compile(r"\s*+(\S.*?)(?::|\s=|\s->)(?:\s++(.*)|$)")  # the name may hold colons
_INNER_COLON = re.compile(r"[^:]*(?:::\S|(?<!\w)\d\d?:(?:00|15|30|45)(?!\d))")  # t.py::a, 8:30
_HEADINGS = ("person", "employee", "supplier", "vendor", "team", "test", "site", "candidate")
_IF_METIS = "If this is a METIS file, save it with an edge on each line"
_ENDS = re.compile(
    r"(source|src|from|start|head|tail|origin|parent)\w*( \w+){0,2} \| "
    r"(target|dst|dest|to|end|tail|head|child)\w*( \w+){0,2}"
    r"|(\w{2,}?) ?(1|a|u|from) \| \5 ?(2|b|v|to)|u \| v|i \| j"
)


def name_and_rest(line: str) -> re.Match[str] | None:
    return (_SPACED.fullmatch(line) if _INNER_COLON.match(line) else None) or _NAMED.fullmatch(line)


@rule
def named_lines(source: Source) -> bool:
    """Know lines such as `ana: sql go` and `S1 = {1, 2}`."""
    lines = source.data[:65536].decode(errors="ignore").splitlines()[:60]
    lines = [line for line in lines if line.strip() and not COMMENT.match(line)]
    if all(_INNER_COLON.match(line) and not _SPACED.fullmatch(line) for line in lines):
        return False
    named = [line for line in lines if name_and_rest(line)]
    others = [one for one in lines if one not in named and not re.match(r"[-*•] |\s|[\]}]", one)]
    # A title may stand above them. Another lone line among them is refused when they are read.
    is_titled = others == lines[:1] and len(named) > 1
    are_few = is_titled or len(others) < len([*filter(_SPACED.fullmatch, named)])
    return bool(named) and (not others or (are_few and not re.search("[,;\t|]", "".join(others))))


@rule
def list_separator(source: Source, texts: list[str], is_sure: bool) -> str:
    """Part lists at commas, or else at spaces. `is_sure` is False if a text may be one name."""
    separator = separator_of(texts)
    separator = "|" if is_sure and separator == " " and "|" in "".join(texts) else separator
    several = [x for x in texts if x[:1] not in "\"'" and len(items(x, separator)) > 1][:1000]
    ways = f"If it is several, pass {flag('split', separator)}; if it is one, pass --split none."
    is_wordy = separator == " " and bool(several) and all(map(words.is_wordy, several))
    for text in several if separator == " " else ():
        if words.has_place_name(text) if is_sure else not is_wordy:
            raise source.error(f"{shown(text)} could be several elements. {ways}")
    separator = separator if is_sure or (several and not is_wordy) else "none"
    if is_wordy or (several and not is_sure):
        taken = "one element" if separator == "none" else "several elements"
        source.doubt(f"Read {shown(several[0])} as {taken}. {ways}")
    source.pin("split", separator)
    return separator


@rule
def title_line(source: Source, rows: list[Any], noun: str, options: ReadOptions) -> None:
    """Warn of a first line whose words are in no other, if it has one, or only it lacks digits."""
    first, below = filled(next(iter(rows), ())), {cell for row in rows[1:1000] for cell in row}
    has_digit = re.compile(r"\d").search
    is_unlike = all(map(has_digit, filled([*below]))) and not any(map(has_digit, first))
    is_title = below.isdisjoint(first) and (len(first) == 1 or (below and is_unlike))
    if is_title and not options.header:
        advice = f"If it is a title, start it with #; if not, pass {flag('header', 'none')}."
        source.doubt(f"Took {shown(' '.join(first))} for {noun}. {advice}")


@rule
def list_header(source: Source, rows: list[Row], options: ReadOptions) -> tuple[list[Row], Any]:
    """Return the rows below a header such as "set, elements", and the column of their costs."""
    top = _top(source, rows[:-1], options)
    is_header = options.header or (rows[1:] and _is_header(rows[top][1], rows[top + 1 :], options))
    if options.header == "none" or not is_header:
        title_line(source, [cells for _, cells in rows[:1000]], "a set", options)
        source.pin("header", "none")
        _refuse_bare_numbers(source, rows, options)
        return rows, None
    (number, names), rows = rows[top], rows[top + 1 :]
    is_usual = options.header or _is_usual_header(filled(names))
    source.say(f"Took {listed(filled(names))} for a header.", not is_usual)
    source.pin("header", number)
    priced = [at for at, name in enumerate(names) if words.is_named(name, "cost", options)]
    priced += [at for at, name in enumerate(names) if words.is_price(name)]
    if not priced:
        _refuse_bare_numbers(source, rows, options)
    return rows, next(iter(priced), None)


def _top(source: Source, rows: list[Row], options: ReadOptions) -> int:
    """Return which row the user calls the header, or else the first below any titles."""
    if not isinstance(options.header, int):
        return next((at for at, (_, cells) in enumerate(rows[:4]) if len(filled(cells)) > 1), 0)
    if options.header not in (numbers := [number for number, _ in rows]):
        raise source.error(f"{flag('header')} is {options.header}, but no data stands below that.")
    return numbers.index(options.header)


def _is_usual_header(names: list[Any]) -> bool:
    return words.says(names[0], "set") and words.says(names[-1], "element")


def _is_header(cells: Sequence[Any], below: list[Row], options: ReadOptions) -> bool:
    """A header's cells are in no other row, and read like "set, elements" or "skill1, skill2"."""
    names, held = filled(cells[1:]), {cell for _, row in below[:1000] for cell in row}
    if not names or not held.isdisjoint(names):
        return _is_usual_header(filled(cells))
    stem, *others = {re.sub(r"\W*\d+$", "", x) for x in names if not words.is_price(x)} or {""}
    is_counted = len(names) > 1 and not others and len(stem) > 3
    is_counted = is_counted and len(cells) >= max(len(filled(row)) for _, row in below)
    is_titled = words.is_name(cells[0]) or words.phrase(cells[0]) in _HEADINGS
    has_role = any(words.says(x, "element") or words.is_named(x, "cost", options) for x in names)
    is_counted = is_counted and not any(cell.startswith(stem) for cell in held)
    return bool(is_titled or words.kind(cells[0]) or has_role or is_counted)


def _refuse_bare_numbers(source: Source, rows: list[Row], options: ReadOptions) -> None:
    """Numbers at the start of each row may be elements, and those among words may be costs."""
    if options.column("cost") is not None and not any(options.cost_column in x for _, x in rows):
        raise source.error(f"{flag('cost_column')} needs a header with that name in it.")
    lists = [filled(cells[1:]) for _, cells in rows[:1000]]
    longest, firsts = max(map(len, lists), default=0), [cells[0] for _, cells in rows]
    if options.shape is None and are_numerals([*firsts, *(x for one in lists for x in one)]):
        advice = f"If it is an element, pass {flag('format', 'lines')}; if not, --shape sets."
        if len({*firsts}) < len(firsts) and longest > 1:
            raise source.error(f"a line's first number names its set, but it repeats. {advice}")
        source.doubt(f"Took each line's first number for the name of its set. {advice}")
    for at, rest in ((0, slice(1, None)), (-1, slice(-1))):
        is_amounts = longest > 1 and all(cells and is_amount(cells[at]) for cells in lists)
        is_amounts = is_amounts and not any(is_amount(x) for one in lists for x in one[rest])
        if is_amounts and options.seeks_costs:
            found = f"{shown(lists[0][at])} could be the cost of {shown(firsts[0])}. If so, add"
            advice = "a header such as 'set', 'cost', 'elements'; if not, pass --cost-column none."
            raise source.error(f"{found} {advice}", rows[0][0])


@rule
def list_total(source: Source, entries: list[Entry], options: ReadOptions) -> list[Entry]:
    """Leave out a last line that is named like a total and counts the sets, elements or pairs."""
    is_named_so = options.totals != "keep" and len(entries) > 1 and words.is_total(entries[-1][1])
    if is_named_so:
        *rest, (_, name, _, cells) = entries
        above = [element for entry in rest for element in entry[3]]
        counts = {str(count) for count in (len(rest), len(above), len({*above}))}
        if options.totals or not cells or (cells[0] in counts and {*cells}.isdisjoint(above)):
            advice = f"If it is data, pass {flag('totals', 'keep')}."
            source.say(f"Left out {shown(name)} as a total. {advice}", not options.totals)
            source.pin("totals", "drop")
            return rest
        if {*cells} >= {*above} or {*cells}.isdisjoint(above):
            source.doubt(f"Kept {shown(name)}. If it is a total, pass {flag('totals', 'drop')}.")
    source.pin("totals", "keep")
    return entries


@rule
def edge_header(source: Source, rows: list[Row], options: ReadOptions) -> tuple[int, list[int]]:
    """Return how many rows stand above the edges, and the columns that a header names, if any."""
    top = _top(source, rows, options)
    if top and not options.header and is_amount(rows[top][1][0]) > is_amount(rows[top - 1][1][0]):
        top -= 1  # a title above numbers
    (number, names), below = rows[top], [filled(cells) for _, cells in rows[top + 1 :]]
    phrases = [*map(words.phrase, names[:12])]
    pairs = permutations(range(len(phrases)), 2)
    ends = [sorted((i, j)) for i, j in pairs if _ENDS.fullmatch(f"{phrases[i]} | {phrases[j]}")]
    own, held = filled(names), {cell for cells in below for cell in cells[:2]}
    is_words = not any(map(is_amount, own[:2])) and held.isdisjoint(own[:2])
    is_unlike = {is_amount(cell) for cells in below[:50] for cell in cells[:2]} == {True}
    is_unlike = is_unlike or not all(is_amount(x) or x[0] == "{" for x in own[2:3])
    if isinstance(options.header, int) or (not options.header and is_words and (ends or is_unlike)):
        source.say(f"Took {listed(own)} for a header.", not options.header)
        source.pin("header", number)
        lengths = [at for at, name in enumerate(names) if words.is_length(name)]
        return top + 1, [*ends[0], *[at for at in lengths if at not in ends[0]][:1]] if ends else []
    title_line(source, [cells for _, cells in rows], "a vertex", options)
    source.pin("header", "none")
    return 0, []


def graph_size(source: Source, table: Table) -> None:
    """Many edge lists start with the numbers of vertices and edges, which look like an edge."""
    sizes, line = filled([table.column(at)[0] for at in range(3)]), table.number(0)
    count, edges = sizes[0], str(table.n_rows - 1)
    # METIS has a line of neighbours for each vertex, so it names twice as many as there are edges.
    n_cells = sum(table.n_rows - len(table.column(at).blank_rows) for at in range(3)) - len(sizes)
    is_counted = sizes[1:2] in ([], [edges]) or sizes[1:] == [count, edges]
    if table.n_rows > 2 and (is_counted or sizes[1:] == [f"{n_cells / 2:.15g}"]):
        names = {name for at in (0, 1) for name in table.without([0]).column(at).values} - {""}
        is_size = count == str(len(names)) or count not in names
        if is_size and are_numerals([count, *names]) and int(count) >= len(names):
            found = f"{shown(' '.join(sizes))} could be the graph's size."
            cure = f"If so, pass --header {line}" if is_counted else _IF_METIS
            raise source.error(f"{found} {cure}; if not, --header none.", line)
