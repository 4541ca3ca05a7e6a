"""Reads the chosen sets from a saved answer, or from anyone's list or table."""

import json
import os
import re
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from jaxsbo.errors import InputError
from jaxsbo.model.problem import Problem
from jaxsbo.options import LIMITS
from jaxsbo.reading.labels import as_json, as_text
from jaxsbo.reading.source import CODE_PAGES, Source, read_source
from jaxsbo.wording import shown

# Each version marks answers that a reader of the one before would take for something else: those
# to another goal, which need be no cover, and those that say how often each set is used.
VERSIONS = PLAIN_VERSION, GOAL_VERSION, COUNTS_VERSION = 1, 2, 3
MOST_USES = 10**8  # A set stands once for each use, and as many sets as this fit in a problem.


def count_keys(labels: Sequence[Hashable]) -> list[str]:
    """Spell labels as the keys of a JSON object. If two look alike, as 1 and "1" do, quote all."""
    texts = [as_text(label) for label in labels]
    return texts if len(set(texts)) == len(texts) else [json.dumps(as_json(x)) for x in labels]


def read_solution(path: str | os.PathLike[str], problem: Problem | None = None) -> list[Hashable]:
    """Return the labels in a saved result, a table with a `set` column, or a plain list.

    A plain list has a name on each line, or names parted by commas; numbers may be parted by
    spaces too. Given the `problem`, so may names, and a name that holds a comma stays whole.
    A set that is used several times stands that often.
    """
    source = read_source(path)
    if problem is not None and source.notes:  # the code page is a guess: the names can settle it
        for page in (None, *CODE_PAGES):
            with suppress(InputError):
                labels = _labels(read_source(path, page), problem)
                if all(problem._sets.find(label) is not None for label in labels):
                    return labels
    return _labels(source, problem)


def read_goal(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the options of the goal that a saved result answers; none for any other list."""
    from jaxsbo.reading.formats.json_sets import parse

    source, goal = read_source(path), None
    if source.binary:
        return {}
    if _is_json(source):
        saved = parse(source)
        if isinstance(saved, dict) and "format_version" in saved:
            _check_version(source, saved["format_version"])
            goal = saved.get("goal")
    elif (record := next(_records(source) or iter(()), (0, {}))[1]).get("format version"):
        _check_version(source, record["format version"])
        goal = record.get("goal") or None
        with suppress(ValueError, RecursionError):
            goal = goal and json.loads(goal)
    if goal is not None and not (isinstance(goal, dict) and set(goal) <= set(LIMITS)):
        raise source.error(f'expected a goal such as {{"budget": 10}}, found {shown(goal)}.')
    return goal or {}


def _is_json(source: Source) -> bool:
    return bool(re.match(rb'\s*(\{\s*["}]|\[\s*[\]\["\d-])', source.data))


def _labels(source: Source, problem: Problem | None) -> list[Hashable]:
    if source.binary:
        raise source.error(f"expected a solution as JSON, CSV or text, found {source.binary}.")
    if _is_json(source):
        return _from_json(source)
    if (records := _records(source)) is None:
        return _from_list(source, problem)
    return _repeated(source, [(row.get("set"), _uses(source, line, row)) for line, row in records])


def _repeated(source: Source, uses: list[tuple[Hashable, int]]) -> list[Hashable]:
    if sum(count for _, count in uses) > MOST_USES:
        raise source.error(f"the counts add up to more than {MOST_USES:,}.")
    return [label for label, count in uses for _ in range(count)]


def _count(source: Source, value: Any, line: int | None = None) -> int:
    if not (whole := re.fullmatch(r"([0-9]{1,18})([.,]0{1,2})?", str(value))):
        raise source.error(f"expected a whole number as a count, found {shown(value)}.", line)
    return int(whole[1])


def _from_json(source: Source) -> list[Hashable]:
    from jaxsbo.reading.formats.json_sets import parse

    labels: Any = parse(source)
    counts: Any = {}
    if isinstance(labels, dict):
        _check_version(source, labels.get("format_version", PLAIN_VERSION))
        labels, counts = labels.get("selected"), labels.get("counts", {})
    if not isinstance(counts, dict):
        raise source.error(f'expected counts such as {{"early": 2}}, found {shown(counts)}.')
    if not isinstance(labels, list):
        raise source.error('expected a list of sets, or an object that has one under "selected".')

    def label(value: Any) -> Hashable:
        if isinstance(value, dict) or value is None:
            raise source.error(f"expected a set's name, found {shown(value)}.")
        return tuple(map(label, value)) if isinstance(value, list) else value

    labels = [label(value) for value in labels]
    if not counts:
        return labels
    labels = list(dict.fromkeys(labels))
    uses = [_count(source, counts.get(key, 1)) for key in count_keys(labels)]
    return _repeated(source, list(zip(labels, uses, strict=True)))


def _records(source: Source) -> Iterator[tuple[int, dict[str, str]]] | None:
    """The lines and rows of a table that has a column of sets."""
    from jaxsbo.reading.formats.delimited import DELIMITERS, rows
    from jaxsbo.reading.tables.grid import heading

    if not re.search(rb"(?i)set", source.data[:4096]):
        return None
    for delimiter in DELIMITERS:
        table = rows(source, delimiter)
        for at, (_, cells) in zip(range(10), table, strict=False):
            names = [heading(cell) for cell in cells]
            if "set" not in names or (at and len(names) == 1):
                continue
            return ((line, dict(zip(names, cells, strict=False))) for line, cells in table)
    return None


def _uses(source: Source, line: int, record: dict[str, str]) -> int:
    """Every row is a set used once, unless a column of counts or of yes and no says otherwise."""
    from jaxsbo.reading.tables.grid import mark

    _check_version(source, record.get("format version") or PLAIN_VERSION)
    count = _count(source, record.get("count") or 1, line)
    if count and not record.get("set"):
        raise source.error("expected a set's name, found a blank cell.", line)
    cell = record.get("selected", record.get("chosen", "1"))
    if (chosen := mark(cell)) is None:
        raise source.error(f"expected 0 or 1 for whether it is chosen, found {shown(cell)}.", line)
    return count if chosen else 0


def _from_list(source: Source, problem: Problem | None) -> list[Hashable]:
    def known(text: str) -> bool:
        return text.isdigit() if problem is None else problem._sets.find(text) is not None

    labels: list[Hashable] = []
    for line in map(str.strip, source.data.decode().split("\n")):
        if known(line):
            labels.append(line)
        elif not line.startswith("# "):
            for quoted, bare in re.findall(r'"([^"]*)"|([^,;\t"\s][^,;\t]*)', line):
                name = quoted or bare.strip()
                several = not known(name) and all(map(known, name.split()))
                labels += name.split() if several else [name]
    return labels


def _check_version(source: Source, version: Any) -> None:
    if str(version).removesuffix(".0") not in map(str, VERSIONS):
        raise source.error(
            f"it has format version {shown(version)}, and this jaxsbo reads "
            f"{VERSIONS[0]} to {VERSIONS[-1]}. Upgrade jaxsbo."
        )
