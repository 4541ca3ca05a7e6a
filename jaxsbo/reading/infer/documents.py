"""Rules for JSON: whether it holds sets, a table or a matrix."""

import re
from collections.abc import Iterable
from typing import Any

from jaxsbo.errors import InputError
from jaxsbo.reading import words
from jaxsbo.reading.in_memory import are_marks, records_as_rows
from jaxsbo.reading.infer.keys import KEYS, is_element_list
from jaxsbo.reading.marks import mark
from jaxsbo.reading.options import WHICH_WAY, ReadOptions, flag
from jaxsbo.reading.rules import Log, rule
from jaxsbo.wording import listed

Rows = list[list[Any]]  # the first is the header
_SETS = ("sets", "subsets", "family", "collection")
_MATRICES = ("matrix", "a", "incidence", "incidence matrix", "coverage", "distances", "data")


def _all(values: Any, kind: type) -> bool:
    is_filled = isinstance(values, list) and bool(values)
    return is_filled and all(isinstance(one, kind) for one in values)


@rule
def main_key(document: Any, options: ReadOptions) -> tuple[Any, dict[str, Any] | None, bool]:
    """Find the key that holds the sets, the records or the matrix.

    Returns what it holds, the keys beside it, and whether its name says that it holds sets.
    """
    document = _joined(document)
    is_table = isinstance(document, dict) and options.shape not in (None, "sets")
    if not isinstance(document, dict) or (is_table and _all([*document.values()], dict)):
        return document, None, False
    if any(re.fullmatch("element( ?(id|name))?", words.phrase(key)) for key in document):
        return document, None, False  # a table by columns
    is_full = document.get("sets") == [] and any(key in document for key in KEYS[1:])
    is_full = is_full or not is_element_list(document.get("sets", []))
    for key, value in [("sets", document["sets"])] if is_full else document.items():
        is_sets = words.phrase(key) in _SETS and (_all(value, list) or isinstance(value, dict))
        is_matrix = _all(value, list) and words.phrase(key) in _MATRICES
        if is_full or ("columns" not in document and (is_sets or is_matrix or _all(value, dict))):
            others = {name: document[name] for name in document if name != key}
            return value, others, words.phrase(key) in _SETS
    return document, None, False


def _joined(document: Any) -> Any:
    """Lines such as `{"A": [1, 2]}`, or pairs such as `["A", [1, 2]]`, add up to one object."""
    is_by_line = _all(document, dict) and all(len(one) == 1 for one in document)
    pairs = [[*pair] for one in document for pair in one.items()] if is_by_line else document
    are_pairs = _all(pairs, list) and all([*map(type, one)] == [str, list] for one in pairs)
    return dict(pairs) if are_pairs and len(dict(pairs)) == len(pairs) > 1 else document


@rule
def json_table(body: Any, options: ReadOptions) -> Rows | None:
    """Return the table that records, rows under a header, or columns make up; or None for sets."""
    if options.shape == "sets":
        return None
    if _all(body, dict):
        return _from_records(body, options)
    if _all(body, list):
        return body if _is_header(body[0], body[1:], options) else None
    if not isinstance(body, dict) or not body:
        return None
    if _all(body.get("data"), list) and isinstance(body.get("columns"), list):  # as pandas has it
        names, rows, index = body["columns"], body["data"], body.get("index")
        is_indexed = _all(index, str) and len(body["index"]) == len(rows)
        return _with_names("", body["index"], names, rows) if is_indexed else [names, *rows]
    if _all(values := list(body.values()), dict):
        return _from_nested(body, options)
    if _all(values, list):
        return _from_columns(body, options) if len({*map(len, values)}) == 1 else None
    lists = [key for key, value in body.items() if isinstance(value, list)]
    is_record = any(_heads_names(key, options) and key not in lists for key in body)
    is_record = is_record and bool(lists) and all(map(_heads_list, lists)) and "sets" not in body
    return _from_records([body], options) if is_record else None


def _with_names(corner: str, down: Iterable[Any], across: Iterable[Any], rows: Rows) -> Rows:
    return [[corner, *across], *([name, *row] for name, row in zip(down, rows, strict=True))]


def _has(names: Iterable[Any], role: str, options: ReadOptions) -> bool:
    return any(words.is_named(name, role, options) for name in names)


def _heads_list(key: Any) -> bool:
    return words.phrase(key) in ("element", "elements", "covers", "items", "members")


def _heads_names(key: Any, options: ReadOptions) -> bool:
    return words.is_name(key) or words.says(key, "set") or words.is_named(key, "set", options)


def _is_header(names: list[Any], rows: Rows, options: ReadOptions) -> bool:
    if not rows or not all(len(row) == len(names) > 0 for row in rows):
        return False
    has = [_has(names, role, options) or words.says(names[0], role) for role in ("set", "element")]
    is_matrix = len(names) > 2 and all(mark(row[-1]) is not None for row in rows)
    return all(has) or (any(has) and is_matrix and isinstance(names[0], str))


def _from_records(records: list[dict[Any, Any]], options: ReadOptions) -> Rows:
    names, *rows = records_as_rows(records)
    has_names = any(_heads_names(key, options) for key in names) or str in map(type, rows[0])
    if has_names or options.rows or not any(map(_heads_list, names)):
        return [names, *rows]
    return _with_names("set", range(len(rows)), names, rows)


def _from_nested(document: dict[str, dict[str, Any]], options: ReadOptions) -> Rows | None:
    """Read `{name: record}`, or `{column: {row: cell}}`."""
    inner, *rows = records_as_rows(document.values())
    has_role = _has(document, "set", options) or _has(document, "element", options)
    if has_role and all(map(str.isdecimal, inner)) and not options.rows:
        return [list(document), *map(list, zip(*rows, strict=True))]
    has_lists = any(isinstance(cell, list) for cell in rows[0]) and any(map(_heads_list, inner))
    if (has_role or _has(document, "cost", options)) and not (has_lists or options.rows):
        return _with_names("name", inner, document, [*map(list, zip(*rows, strict=True))])
    has_names = any(_heads_names(key, options) for key in inner) and not options.rows
    if has_names and all(map(str.isdecimal, document)):
        return [inner, *rows]
    corner = "name" if not has_names else "" if _has(inner, "set", options) else "set"
    return _with_names(corner, document, inner, rows)


def _from_columns(document: dict[str, list[Any]], options: ReadOptions) -> Rows | None:
    """Lists of one length are columns if their names or their cells say so, and else sets."""
    names, columns = list(document), list(document.values())
    table = [names, *map(list, zip(*columns, strict=True))]
    has_set, has_element = (_has(names, role, options) for role in ("set", "element"))
    nested = [name for name in names if any(isinstance(x, list | dict) for x in document[name])]
    if any(words.says(name, "set") for name in nested):  # the full form, or each element's sets
        return table if _has(set(names) - {"elements"}, "element", options) else None
    if options.shape or options.set_column or options.element_column or (has_set and has_element):
        return table
    if nested:
        return table if len(names) > 1 else None
    if options.rows and not any(map(words.is_name, names)) and {"set", "element"}.isdisjoint(names):
        return None
    plain = [one for one in columns if any(isinstance(x, str) or mark(x) is None for x in one)]
    is_titled = (has_set or has_element or words.is_name(names[0])) and "elements" not in names
    is_matrix = 0 < len(plain) < len(columns) and plain[0] is columns[0] and len(table) > 2
    if options.has_radius or (is_titled and is_matrix):
        return table
    repeats = len(names) > 1 and any(len(set(column)) < len(column) for column in plain)
    is_apart = len(names) > 1 and len(table) > 2 and {*columns[0]}.isdisjoint(columns[1])
    n_prices = sum(map(words.is_only_price, names))  # as sets, the others would each have one price
    is_titled = words.is_name(names[0]) or names[0] in ("set", "element")
    is_titled = is_titled or (n_prices > 0 and len(columns[0]) != len(names) - n_prices > 1)
    if (repeats and len(names) < 4) or (is_apart and (repeats or is_titled)):
        advice = "Pass --set-column and --element-column or, if each is a set, --shape sets."
        raise InputError(f"the lists {listed(names)} look like the columns of a table. {advice}")
    return None


@rule
def json_matrix(body: Any, others: dict[str, Any], log: Log, options: ReadOptions) -> str | None:
    """Return what the rows of a matrix are, going by the number of costs or names beside it."""
    if options.shape == "sets" or not _all(body, list):
        return None
    is_even = len({*map(len, body)}) == 1
    is_asked = options.rows and is_even and all(cell in (0, 1) for row in body for cell in row)
    if not (is_asked or options.shape or options.cells != "mark" or are_marks(body)):
        return None
    if not is_even:
        raise InputError("expected rows of one length.")
    sizes = {len(body): "sets", len(body[0]): "elements"}
    beside = [one for key, one in others.items() if key == "sets" or words.is_price(key)]
    ways = {sizes[len(one)] for one in beside if isinstance(one, list) and len(one) in sizes}
    if (way := options.rows or (ways.pop() if len(ways) == 1 < len(sizes) else None)) is None:
        raise InputError(f"this is a matrix, {WHICH_WAY}")
    log.pin("shape", "matrix")
    log.pin("rows", way)
    return way


def doubt_pairs(sets: Any, log: Log, options: ReadOptions) -> None:
    """`[["ana", "sql"], ["ana", "go"]]` is more likely a table with no header than two sets."""
    if options.rows or options.shape or not _all(sets, list) or {*map(len, sets)} not in ({2}, {3}):
        return
    first, second = ({row[at] for row in sets} for at in (0, 1))
    advice = 'If each is a set and an element, add a first row ["set", "element"]; if each is a set'
    advice += f", pass {flag('shape', 'sets')}."
    if len(first) < len(sets) and first.isdisjoint(second):
        if all(isinstance(name, str) for name in first):
            raise InputError(f"the lists look like rows of a table. {advice}")
        log.doubt(f"Took each list for a set. {advice}")
