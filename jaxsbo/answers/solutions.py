"""Reads the chosen sets from a saved answer, or from anyone's list or table."""

import json
import os
import re
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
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
# A program that takes the lines of a file as its arguments reads these as a flag or another file.
_ARGUMENT = re.compile(r"'*[-@]")
_FRONTIER_HEADER = re.compile(rb"\W*(max_sets|budget|coverage)\W+n_sets\W")
_IS_FRONTIER = "this is a frontier. Expected one answer, such as a solve for one value saves."


@dataclass(frozen=True)
class Claims:
    """What a saved answer says beside its sets. Any other list of sets claims nothing.

    Attributes:
        goal: The options of the goal that it answers.
        constraints: Those of `require`, `forbid` and `skip_uncoverable` that it was found under.
        reading: The options with which its problem was read.
    """

    version: int | None = None
    goal: dict[str, Any] = field(default_factory=dict)
    constraints: dict[str, Any] = field(default_factory=dict)
    cost: int | float | None = None
    covered: int | float | None = None
    problem_hash: str | None = None
    reading: dict[str, Any] | None = None


def problem_hash(problem: Problem) -> str:
    """Return the hash that answers hold. Whether it is a partition is a part of their goal."""
    return (replace(problem, is_partition=False) if problem.is_partition else problem).fingerprint


def count_keys(labels: Sequence[Hashable]) -> list[str]:
    """Spell labels as the keys of a JSON object. If two look alike, as 1 and "1" do, quote all."""
    texts = [as_text(label) for label in labels]
    return texts if len(set(texts)) == len(texts) else [json.dumps(as_json(x)) for x in labels]


def line_text(name: str) -> str:
    """Put an apostrophe before a name that `pytest @file` would not take for a name."""
    return f"'{name}" if _ARGUMENT.match(name) else name


def read_solution(path: str | os.PathLike[str], problem: Problem | None = None) -> list[Hashable]:
    """Return the labels in a saved answer, a table with a `set` column, or a plain list.

    A plain list has a name on each line, or names parted by commas; numbers may be parted by
    spaces too. Given the `problem`, so may names, and a name that holds a comma stays whole.
    A set that is used several times stands that often.
    """
    if _is_empty_list(path):
        return []
    source = read_source(path)
    if problem is not None and source.notes:  # the code page is a guess: the names can settle it
        for page in (None, *CODE_PAGES):
            with suppress(InputError):
                labels = _labels(read_source(path, page), problem)
                if all(problem._sets.find(label) is not None for label in labels):
                    return labels
    return _labels(source, problem)


def read_claims(path: str | os.PathLike[str]) -> Claims:
    """Return what a saved answer says of its goal, its worth and its problem."""
    if _is_empty_list(path) or (source := read_source(path)).binary:
        return Claims()
    saved: Any = None
    if not _is_json(source):
        saved = _claims_of_table(source)
    else:
        with suppress(InputError):  # It may be a list whose first name only looks like JSON.
            saved = _parse(source)
    if isinstance(saved, dict) and "features" in saved:
        saved = saved.get("answer")
    if not isinstance(saved, dict) or "format_version" not in saved:
        return Claims()

    def member(owner: dict[str, Any], name: str, *kinds: type) -> Any:
        if (value := owner.get(name)) is not None and type(value) not in kinds:
            raise source.error(f"its {name} cannot be {shown(value)}.")
        return value

    version, goal = _version(source, saved["format_version"]), saved.get("goal")
    if goal is not None and not (isinstance(goal, dict) and set(goal) <= set(LIMITS)):
        raise source.error(f'expected a goal such as {{"budget": 10}}, found {shown(goal)}.')
    given = member(saved, "constraints", dict) or {}
    constraints: dict[str, Any] = {
        name: [_label(source, value) for value in member(given, name, list) or ()]
        for name in ("require", "forbid")
    }
    constraints["skip_uncoverable"] = member(given, "skip_uncoverable", bool)
    return Claims(
        version=version,
        goal=goal or {},
        constraints={name: value for name, value in constraints.items() if value},
        cost=member(saved, "cost", int, float),
        covered=member(saved, "covered", int, float),
        problem_hash=member(saved, "problem_hash", str),
        reading=member(member(saved, "reading", dict) or {}, "options", dict),
    )


def _claims_of_table(source: Source) -> dict[str, Any] | None:
    """Gather from a table's cells what the JSON of the same answer would hold."""
    rows = [row for _, row in _records(source) or ()]
    if not rows or not rows[0].get("format version"):
        return None
    _version(source, rows[0]["format version"])

    def parsed(text: str) -> Any:
        with suppress(ValueError, RecursionError):
            return json.loads(text)
        return text

    first = next((row for row in rows if row.get("record")), {})  # The rows may have been sorted.
    pieces = [cell for name, cell in first.items() if re.fullmatch(r"record( \d+)?", name)]
    if not isinstance(record := parsed("".join(pieces) or "{}"), dict):
        raise source.error(f"expected JSON in the column 'record', found {shown(record)}.")
    goal = parsed(rows[0].get("goal") or "null")
    return record | {"format_version": rows[0]["format version"], "goal": goal}


def _is_empty_list(path: str | os.PathLike[str]) -> bool:
    name = os.path.expanduser(path)
    return name.lower().endswith(".txt") and os.path.isfile(name) and not os.path.getsize(name)


def _is_json(source: Source) -> bool:
    return bool(re.match(rb'\s*(\{\s*["}]|\[\s*[\]\["\d-])', source.data))


def _parse(source: Source) -> Any:
    from jaxsbo.reading.formats.json_sets import parse

    return parse(source)


def _labels(source: Source, problem: Problem | None) -> list[Hashable]:
    if source.binary:
        raise source.error(f"expected a solution as JSON, CSV or text, found {source.binary}.")
    if problem is not None and source.name.lower().endswith(".txt"):
        lines = [_name_in(line) for line in source.data.decode().splitlines() if line.strip()]
        if all(problem._sets.find(line) is not None for line in lines):
            return list(lines)  # even if the names look like JSON, or like a table's header
    if _is_json(source):
        return _from_json(source)
    if _FRONTIER_HEADER.match(source.data):
        raise source.error(_IS_FRONTIER)
    if (records := _records(source)) is None:
        return _from_list(source, problem)
    may_repeat = problem is None or problem.max_uses is not None
    uses = [(row.get("set"), _uses(source, line, row, may_repeat)) for line, row in records]
    return _repeated(source, uses)


def _from_json(source: Source) -> list[Hashable]:
    saved: Any = _parse(source)
    counts = None
    if isinstance(saved, dict):
        if "frontier" in saved:
            raise source.error(_IS_FRONTIER)
        if isinstance(saved.get("features"), list):
            return _repeated(source, [_feature(source, one) for one in saved["features"]])
        _version(source, saved.get("format_version", PLAIN_VERSION))
        saved, counts = saved.get("selected"), saved.get("counts")
    if not isinstance(saved, list):
        raise source.error('expected a list of sets, or an object that has one under "selected".')
    labels = [_label(source, value) for value in saved]
    if counts is None:
        return labels
    if not isinstance(counts, dict):
        raise source.error(f'expected counts such as {{"early": 2}}, found {shown(counts)}.')
    labels = list(dict.fromkeys(labels))
    uses = [_count(source, counts.get(key, 1)) for key in count_keys(labels)]
    return _repeated(source, list(zip(labels, uses, strict=True)))


def _feature(source: Source, feature: Any) -> tuple[Hashable, int]:
    properties = feature.get("properties") if isinstance(feature, dict) else None
    if not isinstance(properties, dict) or "set" not in properties:
        raise source.error('expected the property "set" in each feature, with a site\'s name.')
    count = properties.get("count")
    return _label(source, properties["set"]), 1 if count is None else _count(source, count)


def _label(source: Source, value: Any) -> Hashable:
    if isinstance(value, dict) or value is None:
        raise source.error(f"expected a set's name, found {shown(value)}.")
    return tuple(_label(source, part) for part in value) if isinstance(value, list) else value


def _count(source: Source, value: Any, line: int | None = None) -> int:
    if not (whole := re.fullmatch(r"([0-9]{1,18})([.,]0{1,2})?", str(value))):
        raise source.error(f"expected a whole number as a count, found {shown(value)}.", line)
    return int(whole[1])


def _repeated(source: Source, uses: Sequence[tuple[Hashable, int]]) -> list[Hashable]:
    if sum(count for _, count in uses) > MOST_USES:
        raise source.error(f"the counts add up to more than {MOST_USES:,}.")
    return [label for label, count in uses for _ in range(count)]


def _records(source: Source) -> Iterator[tuple[int, dict[str, str]]] | None:
    """Return the lines and rows of a table that has a column of sets."""
    from jaxsbo.reading.formats.delimited import rows
    from jaxsbo.reading.infer.outline import DELIMITERS
    from jaxsbo.reading.words import heading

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


def _uses(source: Source, line: int, record: dict[str, str], may_repeat: bool) -> int:
    """Every row is a set used once, unless a column of counts or of yes and no says otherwise.

    In someone else's table for a problem without `max_uses`, "count" means something else.
    """
    from jaxsbo.reading.marks import mark

    version = _version(source, record.get("format version") or PLAIN_VERSION)
    has_count = record.get("count") and (may_repeat or version == COUNTS_VERSION)
    count = _count(source, record["count"], line) if has_count else 1
    if count and not record.get("set"):
        raise source.error("expected a set's name, found a blank cell.", line)
    cell = record.get("selected", record.get("chosen", "1"))
    if (chosen := mark(cell)) is None:
        raise source.error(f"expected 0 or 1 for whether it is chosen, found {shown(cell)}.", line)
    return count if chosen else 0


def _name_in(line: str) -> str:
    """Undo `line_text`."""
    return line[1:] if line.startswith("'") and _ARGUMENT.match(line) else line


def _from_list(source: Source, problem: Problem | None) -> list[Hashable]:
    def known(text: str) -> bool:
        return text.isdigit() if problem is None else problem._sets.find(text) is not None

    labels: list[Hashable] = []
    for line in map(str.strip, source.data.decode().split("\n")):
        if known(line):
            labels.append(line)
        elif not line.startswith("# "):
            for quoted, bare in re.findall(r'"([^"]*)"|([^,;\t"\s][^,;\t]*)', _name_in(line)):
                name = quoted or bare.strip()
                several = not known(name) and all(map(known, name.split()))
                labels += name.split() if several else [name]
    return labels


def _version(source: Source, version: Any) -> int:
    if (text := str(version).removesuffix(".0")) not in map(str, VERSIONS):
        raise source.error(
            f"it has format version {shown(version)}, and this jaxsbo reads "
            f"{VERSIONS[0]} to {VERSIONS[-1]}. Upgrade jaxsbo."
        )
    return int(text)
