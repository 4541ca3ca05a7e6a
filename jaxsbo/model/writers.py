"""Writing a problem as OR-Library, JSON or CSV."""

import json
from collections.abc import Sequence
from typing import IO, Any

import numpy as np

from jaxsbo.errors import InputError
from jaxsbo.files import spreadsheet_text, spreadsheet_writer
from jaxsbo.model.problem import Problem
from jaxsbo.reading.costs import cost_text
from jaxsbo.reading.labels import as_json, as_texts

PER_LINE = 12


def check_holds(problem: Problem, format: str) -> None:
    """Refuse a format that would give another problem when it is read back."""
    has = {"weights": problem.weights is not None, "demand": problem.demand is not None}
    has["a partition"] = problem.is_partition
    has |= dict.fromkeys(problem.extensions, True) | {"the required sets": bool(problem.required)}
    if format != "json" and (lost := [what for what in has if has[what]]):
        raise InputError(f"The {format} format would lose {' and '.join(lost)}. Write JSON.")


def write_orlib(problem: Problem, file: IO[str]) -> None:
    """Write the problem with its sets and elements numbered in order; names are lost."""
    check_holds(problem, "orlib")
    file.write(f"{problem.n_elements} {problem.n_sets}\n")
    _write_wrapped([cost_text(cost) for cost in problem.costs.tolist()], file)
    rows = problem.matrix.tocsr()
    for start, end in zip(rows.indptr[:-1], rows.indptr[1:], strict=True):
        file.write(f"{end - start}\n")
        _write_wrapped(list(map(str, (rows.indices[start:end] + 1).tolist())), file)


def _write_wrapped(words: Sequence[str], file: IO[str]) -> None:
    for start in range(0, len(words), PER_LINE):
        file.write(" ".join(words[start : start + PER_LINE]) + "\n")


def write_json(problem: Problem, file: IO[str]) -> None:
    """Write one set a line. JSON's keys are text, so numbered sets get names such as "12"."""
    names = [json.dumps(name, ensure_ascii=False) for name in as_texts(problem.set_labels, "set")]
    spellings = (json.dumps(as_json(label), ensure_ascii=False) for label in problem.element_labels)
    elements = np.fromiter(spellings, dtype=object)
    starts, members = problem.matrix.indptr, problem.matrix.indices
    file.write('{\n  "sets": {')
    for column, name in enumerate(names):
        content = ", ".join(elements[members[starts[column] : starts[column + 1]]])
        file.write(f"{',' * bool(column)}\n    {name}: [{content}]")
    pairs = zip(names, map(cost_text, problem.costs.tolist()), strict=True)
    costs = ", ".join(f"{name}: {cost}" for name, cost in pairs)
    file.write(f'\n  }},\n  "costs": {{{costs}}},\n  "universe": [{", ".join(elements)}]')
    for key, amounts in (("weights", problem.weights), ("demand", problem.demand)):
        if amounts is not None:  # in the order of the universe
            file.write(f',\n  "{key}": [{", ".join(map(cost_text, amounts.tolist()))}]')
    for key, value in _extensions(problem).items():
        file.write(f',\n  "{key}": {json.dumps(value, ensure_ascii=False)}')
    file.write(',\n  "partition": true' * problem.is_partition + "\n}\n")


def _extensions(problem: Problem) -> dict[str, Any]:
    """Return the keys that only some problems have. JSON has no infinity, so null is no limit."""
    sets, starts = as_texts(problem.set_labels, "set"), problem.matrix.indptr
    keys: dict[str, Any] = {}
    if problem.amounts is not None:  # in the order of each set's elements
        keys["amounts"] = dict(
            zip(sets, map(_numbers, np.split(problem.amounts, starts[1:-1])), strict=False)
        )
    for key in ("capacity", "max_uses"):
        if getattr(problem, key) is not None:
            keys[key] = _numbers(getattr(problem, key))
    if problem.groups is not None:
        members, limits, labels = problem.groups
        rows = zip(as_texts(labels, "group"), members.tolil().rows, limits, strict=True)
        limited = [row for row in rows if row[2] < np.inf]
        keys["groups"] = {name: [sets[at] for at in columns] for name, columns, _ in limited}
        keys["group_limits"] = {name: int(limit) for name, _, limit in limited}
    if problem.required:
        keys["required"] = [sets[at] for at in problem.positions(problem.required)]
    return keys


def _numbers(values: np.ndarray) -> list[float | None]:
    return [None if x == np.inf else int(x) if x.is_integer() else x for x in values.tolist()]


def write_csv(problem: Problem, file: IO[str]) -> None:
    """Write a long table. An empty set, or an element in no set, gets a row with a blank."""
    check_holds(problem, "csv")
    sets, elements = (
        [spreadsheet_text(name) for name in as_texts(labels, kind, trim=True)]
        for labels, kind in ((problem.set_labels, "set"), (problem.element_labels, "element"))
    )
    writer = spreadsheet_writer(file, sets + elements)
    writer.writerow(["set", "element", "cost"])
    starts, members = problem.matrix.indptr, problem.matrix.indices
    for column, (name, cost) in enumerate(zip(sets, problem.costs.tolist(), strict=True)):
        covered = [elements[row] for row in members[starts[column] : starts[column + 1]].tolist()]
        text = cost_text(cost)
        writer.writerows((name, element, text) for element in covered or [""])
    writer.writerows(("", elements[row], "") for row in problem.uncovered(range(problem.n_sets)))
