"""Writes a result to a file of the kind that the file's name asks for."""

import json
import os
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import asdict
from typing import IO, TYPE_CHECKING, Any

from jaxsbo.answers.solutions import (
    COUNTS_VERSION,
    GOAL_VERSION,
    PLAIN_VERSION,
    count_keys,
    line_text,
    problem_hash,
)
from jaxsbo.answers.tables import Columns, set_columns
from jaxsbo.errors import InputError, InputWarning
from jaxsbo.files import atomic_write, check_destination, spreadsheet_text, spreadsheet_writer
from jaxsbo.model.problem import Problem
from jaxsbo.reading.costs import cost_text
from jaxsbo.reading.labels import as_json, as_text
from jaxsbo.wording import shown

if TYPE_CHECKING:
    from jaxsbo.answers.result import Result

SUFFIXES = (".json", ".csv", ".geojson", ".txt")
MOST_IN_A_CELL = 32_000  # Excel cuts a cell at 32,767 characters.


def check_output(
    path: str | os.PathLike[str],
    problem: Problem | None = None,
    suffixes: Sequence[str] = SUFFIXES,
) -> str:
    """Return the kind of file, or raise InputError if an answer cannot be saved at `path`."""
    suffix = check_destination(path, suffixes)
    if suffix == ".geojson" and problem is not None and problem.geometry is None:
        raise InputError(
            f"Cannot write {path}: only a problem built from points has positions. Write .csv."
        )
    return suffix


def save(result: "Result", path: str | os.PathLike[str]) -> None:
    """Write the result, and replace any file at `path` only once the new one is whole."""
    suffix = check_output(path, result.problem)
    with atomic_write(os.path.expanduser(path)) as file:
        if suffix == ".json":
            write_json(summary(result), file)
        elif suffix == ".csv":
            write_csv(_answer_columns(result), file)
        elif suffix == ".geojson":
            write_geojson(set_columns(result), {"answer": summary(result)}, file)
        else:
            file.writelines(_line(label, path) * count for label, count in result.counts.items())


def summary(result: "Result") -> dict[str, Any]:
    """Return the result as plain values that `json.dumps` accepts."""
    facts = {
        "format_version": _version(result),
        "cost": as_json(result.cost),
        "status": result.status,
        "lower_bound": None if result.lower_bound is None else as_json(result.lower_bound),
        "gap": None if result.gap is None else float(result.gap),
        "proved_by": result.proved_by,
        "bound_by": result.bound_by,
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
    if result.evaluations is not None:
        facts["evaluations"] = result.evaluations
    if result.statistics:
        facts["statistics"] = {
            name: {key: as_json(number) for key, number in asdict(statistics).items()}
            for name, statistics in result.statistics.items()
        }
    return facts | _record(result)


def write_json(members: dict[str, Any], file: IO[str]) -> None:
    """Write an object with each of its members on one line."""
    lines = (f"  {_json(key)}: {_json(value)}" for key, value in members.items())
    file.write("{\n" + ",\n".join(lines) + "\n}\n")


def write_csv(columns: Columns, file: IO[str]) -> None:
    """Write a table in which no text is a formula. A list is written as JSON."""
    cells = [[_cell(value) for value in column] for column in columns.values()]
    writer = spreadsheet_writer(file, (cell for column in cells for cell in column))
    writer.writerow(columns)
    writer.writerows(zip(*cells, strict=True))


def write_geojson(columns: Columns, members: dict[str, Any], file: IO[str]) -> None:
    """Write a point for each row, with its other columns as properties, beside these members."""
    columns = columns | {"set": [_property(label) for label in columns["set"]]}
    if "groups" in columns:
        columns["groups"] = [list(map(as_text, labels)) for labels in columns["groups"]]
    if "lon" in columns:
        east = [lon if abs(lon) <= 180 else (lon + 180) % 360 - 180 for lon in columns.pop("lon")]
        north = columns.pop("lat")
    else:
        east, north = columns.pop("x"), columns.pop("y")
        warnings.warn(
            "GeoJSON is read as longitude and latitude, and these points lie on a plane. They are "
            "written as they were given, so tell your map program their coordinate system.",
            InputWarning,
            stacklevel=4,
        )
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [x, y]},
            "properties": dict(zip(columns, row, strict=True)),
        }
        for x, y, *row in zip(east, north, *columns.values(), strict=True)
    ]
    write_json({"type": "FeatureCollection", **members, "features": features}, file)


def _version(result: "Result") -> int:
    """Return the oldest version of the format whose readers take this answer for what it is."""
    if any(count > 1 for count in result.counts.values()):
        return COUNTS_VERSION
    return GOAL_VERSION if result.goal else PLAIN_VERSION


def _record(result: "Result") -> dict[str, Any]:
    """Return what `check` needs to tell whether it is given the problem that was solved."""
    constraints = {
        name: list(map(as_json, value)) if isinstance(value, list) else value
        for name, value in result.constraints.items()
    }
    return {
        "constraints": constraints,
        "problem_hash": problem_hash(result.problem),
        # A file's name need not be valid Unicode, and that must not cost the user the answer.
        "reading": json.loads(_json(result.problem.origin).encode(errors="replace")),
    }


def _answer_columns(result: "Result") -> Columns:
    """Return the table of sets, with the format's version, the goal and the record."""
    sets, version = set_columns(result), _version(result)
    sets["set"] = list(map(as_text, sets["set"]))
    if result.goal and not result.selected:  # Only a row can hold the goal: one stands for no set.
        sets = {name: [0 if name in ("cost", "count") else ""] for name in sets}
        version = COUNTS_VERSION
    rows = len(sets["set"])
    columns = {"set": sets.pop("set"), "cost": sets.pop("cost"), "format_version": [version] * rows}
    if result.goal:
        columns["goal"] = [_json(result.goal)] * rows
    claims = {"cost": result.cost, "covered": result.covered}
    record = {name: as_json(value) for name, value in claims.items() if value is not None}
    # With no space in it, the record may be cut anywhere, whatever trims the cells.
    text = json.dumps(record | _record(result), separators=(",", ":")).replace(" ", r"\u0020")
    for number, start in enumerate(range(0, len(text), MOST_IN_A_CELL), 1):
        piece = text[start : start + MOST_IN_A_CELL]
        sets["record" if number == 1 else f"record_{number}"] = ([piece] + [""] * rows)[:rows]
    return columns | sets


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return spreadsheet_text(value)
    if isinstance(value, float):
        return cost_text(value)
    return "" if value is None else _json(as_json(tuple(value)) if type(value) is list else value)


def _property(label: Hashable) -> str | int:
    """Return a name as a map program can hold it, which a list or a very long number is not."""
    return label if type(label) is int and abs(label) <= 2**53 else as_text(label)


def _line(label: Hashable, path: str | os.PathLike[str]) -> str:
    if (text := as_text(label)).splitlines() != [text] or text.isspace():
        raise InputError(
            f"Cannot write {path}: the name {shown(text)} is not one line of text. Write .json."
        )
    return f"{line_text(text)}\n"


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)
