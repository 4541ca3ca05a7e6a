"""Writes a result to a file of the kind that the file's name asks for."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from jaxsbo.answers.solutions import COUNTS_VERSION, GOAL_VERSION, PLAIN_VERSION, count_keys
from jaxsbo.errors import InputError
from jaxsbo.files import atomic_write, check_writable, spreadsheet_text, spreadsheet_writer
from jaxsbo.reading.costs import cost_text
from jaxsbo.reading.labels import as_json, as_text

if TYPE_CHECKING:
    from jaxsbo.answers.result import Result


def check_destination(path: str | os.PathLike[str]) -> None:
    """Raise InputError unless a result can be saved at `path`. Worth calling before a solve."""
    if Path(path).suffix.lower() not in WRITERS:
        raise InputError(f"Cannot save a result as {path}: the name must end in .json or .csv.")
    check_writable(path)


def save(result: "Result", path: str | os.PathLike[str]) -> None:
    """Write the result, and replace any file at `path` only once the new one is whole."""
    check_destination(path)
    with atomic_write(os.path.expanduser(path)) as file:
        WRITERS[Path(path).suffix.lower()](result, file)


def summary(result: "Result") -> dict[str, Any]:
    """Return the result as plain values that `json.dumps` accepts."""
    facts = {
        "format_version": _version(result),
        "cost": as_json(result.cost),
        "status": result.status,
        "lower_bound": None if result.lower_bound is None else as_json(result.lower_bound),
        "gap": None if result.gap is None else float(result.gap),
        "proved_by": result.proved_by,
        "stop_reason": result.stop_reason,
        "method": result.method,
        "seconds": float(result.seconds),
        "n_elements": result.problem.n_elements,
        "n_sets": result.problem.n_sets,
        "selected": [as_json(label) for label in result.selected],
        "counts": dict(zip(count_keys(result.selected), result.counts.values(), strict=True)),
        "skipped": [as_json(label) for label in result.skipped],
        "run_costs": [as_json(cost) for cost in result.run_costs],
        "devices": dict(result.devices),
        "covered": None if result.covered is None else as_json(result.covered),
        "uncovered": [as_json(label) for label in result.uncovered],
        "upper_bound": None if result.upper_bound is None else as_json(result.upper_bound),
    }
    if result.goal:
        facts["goal"] = dict(result.goal)
    if result.has_all_covers is not None:
        facts["has_all_covers"] = result.has_all_covers
        facts["covers"] = [[as_json(label) for label in cover] for cover in result.covers]
    if result.statistics:
        facts["statistics"] = {name: _plain(asdict(one)) for name, one in result.statistics.items()}
    return facts


def _version(result: "Result") -> int:
    """Return the oldest version of the format whose readers take this answer for what it is."""
    if any(count > 1 for count in result.counts.values()):
        return COUNTS_VERSION
    return GOAL_VERSION if result.goal else PLAIN_VERSION


def _write_json(result: "Result", file: IO[str]) -> None:
    fields = (f"  {_json(key)}: {_json(value)}" for key, value in summary(result).items())
    file.write("{\n" + ",\n".join(fields) + "\n}\n")


def _write_csv(result: "Result", file: IO[str]) -> None:
    problem, version = result.problem, _version(result)
    names = [spreadsheet_text(as_text(label)) for label in result.selected]
    costs = list(map(cost_text, problem.costs[problem.positions(result.selected)].tolist()))
    counts = list(result.counts.values())
    if result.goal and not names:  # Only a row can hold the goal, so one stands for no set.
        names, costs, counts, version = [""], ["0"], [0], COUNTS_VERSION
    columns: dict[str, list[Any]] = {"set": names, "cost": costs}
    columns["format_version"] = [version] * len(names)
    if result.goal:
        columns["goal"] = [_json(result.goal)] * len(names)
    if version == COUNTS_VERSION:
        columns["count"] = counts
    writer = spreadsheet_writer(file, names)
    writer.writerow(columns)
    writer.writerows(zip(*columns.values(), strict=True))


def _plain(numbers: dict[str, Any]) -> dict[str, Any]:
    return {name: as_json(number) for name, number in numbers.items()}


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


WRITERS = {".json": _write_json, ".csv": _write_csv}
