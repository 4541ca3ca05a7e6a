"""JSON and JSON Lines: sets, tables and matrices, GeoJSON, and the reports of coverage.py."""

import json
import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from jaxsbo.errors import InputError
from jaxsbo.reading import module, named_sets
from jaxsbo.reading.distances import array_parts
from jaxsbo.reading.in_memory import sets_parts
from jaxsbo.reading.infer import documents, keys
from jaxsbo.reading.limits import MOST_DEPTH
from jaxsbo.reading.options import ReadOptions
from jaxsbo.reading.parts import Parts, with_universe
from jaxsbo.reading.source import Source
from jaxsbo.wording import counted, shown

_STEPS = bytes(((byte in b"[{") - (byte in b"]}")) % 256 for byte in range(256))  # 1 in, -1 out


def parse(source: Source) -> Any:
    """Parse a JSON file, refusing a key that repeats, where Python would keep only the last.

    Several documents, as in JSON Lines, give a list of them.
    """

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(members := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise source.error(f"the key {shown(key)} appears twice.", _line_of(source, key, True))
        return members

    _check_depth(source)
    text, decoder = source.data.decode(), json.JSONDecoder(object_pairs_hook=unique)
    found: list[Any] = []
    gap, end = re.compile(r"[ \t\r\n\x1e]*"), 0
    try:
        while (start := gap.match(text, end).end()) < len(text):  # type: ignore[union-attr]
            if found and text[start] not in "[{":
                raise json.JSONDecodeError("Extra data", text, start)
            document, end = decoder.raw_decode(text, start)
            found.append(document)
        if re.search(rb"\\u[dD]", source.data):  # half of a surrogate pair could not be saved
            json.dumps(found, ensure_ascii=False).encode()
        return found[0] if len(found) == 1 else found
    except InputError:
        raise
    except UnicodeEncodeError as error:
        letter = error.object[error.start]
        raise source.error(f"a name holds {letter!a}, which is not valid Unicode.") from None
    except json.JSONDecodeError as error:
        problem = f"{error.msg.removesuffix(' at')} at column {error.colno}"
        raise source.error(f"this is not valid JSON: {problem}.", error.lineno) from None
    except (ValueError, RecursionError):
        raise source.error("the JSON is nested too deeply, or a number is too long.") from None


def _check_depth(source: Source) -> None:
    bare = re.sub(rb'"(?:[^"\\]++|\\.)*+(?:"|\\?\Z)', b"", source.data, flags=re.DOTALL)
    steps = np.frombuffer(bare.translate(_STEPS).translate(None, b"\0"), np.int8)
    if steps.cumsum(dtype=np.int32).max(initial=0) > MOST_DEPTH:
        raise source.error(f"the JSON is nested too deeply: more than {MOST_DEPTH} levels.")


def read(source: Source, format: str, options: ReadOptions) -> Parts:
    match document := parse(source):
        case {"meta": dict(), "files": dict(files), **rest} if rest.keys() <= {"totals"}:
            options.refuse_table_options(source.name)
            return _from_coverage(source, files)
    if b'"type"' in source.data and (grid := module("formats.geojson").grid(document, source.name)):
        return module("tabular").read_grid(grid, options)
    try:
        return _read(source, document, options)
    except InputError as error:
        named = re.search(r"'([^']+)'", message := str(error))
        key = "costs" if re.search(r"\bcost (of|for)", message) else named and named[1]
        raise source.blame(error, _line_of(source, key) if key else None) from None


def _read(source: Source, document: Any, options: ReadOptions) -> Parts:
    body, others, is_sets = documents.main_key(document, options)
    if is_sets and options.amounts is True and isinstance(body, dict):
        options = replace(options, rows=options.rows or "sets")
    if (rows := documents.json_table(body, options)) is not None:
        return _from_table(source, rows, others or {}, options)
    if not isinstance(body, dict | list):
        raise source.error(f"expected JSON such as {named_sets.FORM}.", 1)
    if not is_sets and (way := documents.json_matrix(body, others or {}, source, options)):
        return _from_matrix(source, body, others or {}, way, options)
    options.refuse_table_options(source.name, but=named_sets.OPTIONS)
    if others is None and isinstance(body, dict):
        body, others = keys.reserved_keys(body, source, options)
    parts = named_sets.read(body, others or {}, source, options)
    documents.doubt_pairs(body, source, options)
    return parts


def _from_table(source: Source, rows: Any, others: dict[str, Any], options: ReadOptions) -> Parts:
    others = {key: value for key, value in others.items() if key != "schema"}
    beside: Any = {f"{x}_column": key for x in keys.ROLES if (key := options.column(x)) in others}
    grid = replace(module("tables.frames").as_grid(rows, options, source.name), unit="record")
    ignored = [name for name in options.ignore_column or () if name not in others]
    own = replace(options, ignore_column=ignored, universe_column=None, **dict.fromkeys(beside))
    parts = module("tabular").read_grid(grid, own)
    rest = ReadOptions(ignore_column=options.ignore_column, **beside)
    parts = with_universe(parts, universe := named_sets.universe_of(others, source, options))
    return named_sets.with_keys(parts, others, source, rest, universe is not None)


def _from_matrix(source: Source, rows: Any, others: Any, way: str, options: ReadOptions) -> Parts:
    matrix = list(zip(*rows, strict=True)) if way == "sets" else rows
    sets, elements = others.pop("sets", None), others.pop("universe", others.pop("elements", None))
    parts = array_parts(matrix, options, sets, elements)
    source.say(f"Read a matrix whose rows are {way}.")
    return named_sets.with_keys(parts, others, source, options, is_ordered=True)


def _from_coverage(source: Source, files: dict[str, Any]) -> Parts:
    """Each test covers the lines that it runs. pytest-cov names a test's phase after a bar."""
    tests: dict[str, list[str]] = {}
    outside = 0
    try:
        for path, report in files.items():
            for line, contexts in report.get("contexts", {}).items():
                outside += not any(contexts)
                for context in filter(None, contexts):
                    test = re.sub(r"\|(setup|run|teardown)$", "", context)
                    tests.setdefault(test, []).append(f"{path}:{line}")
    except (AttributeError, TypeError):
        raise source.error("expected the tests of each line, as coverage.py lists them.") from None
    if not tests:
        advice = "Run `pytest --cov --cov-context=test` and `coverage json --show-contexts`."
        raise source.error(f"this report of coverage.py names no tests. {advice}")
    source.say(f"Read {source.name} as coverage.py's report: tests are sets, and lines elements.")
    if outside:
        source.say(f"Left out {counted(outside, 'line')} that ran only outside the tests.")
    return sets_parts(tests, None, None, said="set")


def _line_of(source: Source, key: object, last: bool = False) -> int | None:
    find = source.data.rfind if last else source.data.find
    offset = find(json.dumps(str(key), ensure_ascii=False).encode(errors="replace"))
    return source.line_at(offset) if offset >= 0 else None
