"""The folder of a study. docs/studies.md describes the format; every release must read format 1."""

import csv
import io
import json
import os
import re
from collections.abc import Mapping, Sequence, Set
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxsbo.errors import InputError
from jaxsbo.files import atomic_write, spreadsheet_text
from jaxsbo.study.cells import DAMAGE, Cell, PlannedCell, Times, damaged, read_json

if TYPE_CHECKING:
    from jaxsbo.answers.result import Result

FORMAT = 1
MANIFEST, RUNS, CELLS = "study.json", "runs.csv", "cells"


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A study's folder as it was when read.

    Attributes:
        plan: The plan as it was given.
        planned: Every cell of the plan, in the plan's order.
        cells: Those that are finished, in the same order.
    """

    folder: Path
    plan: dict[str, Any]
    planned: list[PlannedCell]
    cells: list[Cell]

    @property
    def complete(self) -> bool:
        return len(self.cells) == len(self.planned)

    @property
    def environments(self) -> list[dict[str, Any]]:
        """The distinct versions and hardware that the finished cells ran on."""
        distinct = {json.dumps(cell.environment): cell.environment for cell in self.cells}
        return list(distinct.values())

    def __repr__(self) -> str:
        runs = sum(len(cell.costs) for cell in self.cells)
        done = f"{len(self.cells)} of {len(self.planned)} cells finished"
        return f"Study in {self.folder}: {done}, {runs:,} run{'s' * (runs != 1)}"


def read_study(folder: str | os.PathLike[str]) -> Study:
    """Read a study's folder, whether the study is finished, stopped or still running."""
    folder = Path(folder).expanduser()
    plan, planned = read_manifest(folder)
    finished = (read_cell(folder, cell) for cell in planned)
    return Study(folder, plan, planned, [cell for cell in finished if cell is not None])


def read_manifest(folder: Path) -> tuple[dict[str, Any], list[PlannedCell]]:
    path = folder / MANIFEST
    if not path.is_file():
        cause = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is not a study's folder: {cause}.")
    try:
        manifest = read_json(path)
        if manifest["format"] <= FORMAT:
            planned = [PlannedCell(**_planned_fields(cell)) for cell in manifest["cells"]]
            if not all(re.fullmatch(r"[\w-]+", cell.id) for cell in planned):
                raise ValueError("a cell's id is not a plain file name")
            return manifest["plan"], planned
    except DAMAGE as error:
        raise InputError(f"{path} is damaged, or was not written by jaxsbo.") from error
    raise InputError(
        f"{folder} has format {manifest['format']}, and this jaxsbo reads formats up to {FORMAT}. "
        "Upgrade jaxsbo."
    )


def read_cell(folder: Path, planned: PlannedCell) -> Cell | None:
    """The cell's results, or None if it is not finished."""
    path = folder / CELLS / f"{planned.id}.json"
    names = ("costs", "seconds", "status", "lower_bound", "stop_reason", "environment")
    try:
        stored = read_json(path)
        found = {name: stored[name] for name in names}
        found["search_seconds"] = stored.get("search_seconds")
        found["shared_time"] = stored.get("shared_time", False)
        found["evaluations"] = stored.get("evaluations")
    except FileNotFoundError:
        return None
    except DAMAGE as error:
        raise damaged(path) from error
    return Cell(**_planned_fields(vars(planned)), **found, path=path)


def write_manifest(
    folder: Path,
    plan: Mapping[str, Any],
    planned: Sequence[PlannedCell],
    environment: Mapping[str, Any] | None = None,
) -> None:
    manifest = {
        "format": FORMAT,
        "plan": as_json(plan),
        "environment": environment,
        "cells": [asdict(cell) for cell in planned],
    }
    folder.mkdir(parents=True, exist_ok=True)
    write_file(folder / MANIFEST, json.dumps(manifest, indent=1).encode())


def write_cell(
    folder: Path,
    planned: PlannedCell,
    result: "Result",
    times: Times,
    environment: Mapping[str, Any],
    shared_time: bool = False,
) -> None:
    """Store a finished cell. The JSON file comes last: once it exists, the cell is whole."""
    curves: dict[str, Any] = {}
    kinds = {"histories": result.histories, "diversities": result.diversities}
    if result.evaluation_history is not None:
        kinds["evaluations"] = [result.evaluation_history]
    for name, runs in kinds.items():
        curves[name] = np.concatenate(runs) if runs else np.zeros(0)
        curves[f"{name}_lengths"] = np.array([len(run) for run in runs], np.int64)
    packed = io.BytesIO()
    np.savez_compressed(packed, **curves)
    stored = {
        "costs": result.run_costs,
        **times._asdict(),
        "shared_time": shared_time,
        "evaluations": result.evaluations,
        "status": result.status,
        "lower_bound": result.lower_bound,
        "stop_reason": result.stop_reason,
        "environment": environment,
        "covers": result.run_covers,
    }
    (folder / CELLS).mkdir(exist_ok=True)
    write_file(folder / CELLS / f"{planned.id}.npz", packed.getvalue())
    write_file(folder / CELLS / f"{planned.id}.json", json.dumps(stored, default=plain).encode())


def write_runs(folder: Path, cells: Sequence[Cell]) -> None:
    """Write runs.csv, which holds nothing that the cells' own files do not."""
    options = list(dict.fromkeys(name for cell in cells for name in cell.flat_settings))
    head = ["instance", "unicost", "method", "run", "cost", "seconds", "group", *options]
    lines = [_line([*head, "search_seconds", "evaluations_made", "cell"])]
    for cell in cells:
        seconds, searching = (
            "" if total is None else f"{total / len(cell.costs):.6g}"
            for total in (cell.seconds, cell.search_seconds)
        )
        settings = [cell.flat_settings.get(name) for name in options]
        names = _line([cell.instance, cell.unicost, cell.method])
        rest = _line([seconds, cell.group, *settings, searching, cell.evaluations, cell.id])
        lines += [f"{names},{run},{cost},{rest}" for run, cost in enumerate(cell.costs)]
    write_file(folder / RUNS, "\n".join([*lines, ""]).encode(errors="backslashreplace"))


def write_file(path: Path, content: bytes) -> None:
    with atomic_write(path, "wb") as file:
        file.write(content)


def plain(value: Any) -> Any:
    """What JSON stores for a value that it does not know."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Set):  # Its own order differs from one process to the next.
        return sorted(value, key=repr)
    if isinstance(value, range):
        return list(value)
    if hasattr(value, "phases"):  # a `swarm.Method`, whose class needs JAX
        return value.name
    return getattr(value, "__name__", type(value).__name__) if callable(value) else str(value)


def as_json(value: Any) -> Any:
    """The value as it will be read back."""
    return json.loads(json.dumps(value, default=plain))


def _planned_fields(values: Mapping[str, Any]) -> dict[str, Any]:
    # Keys that a later release adds to the same format are passed over.
    return {field.name: values[field.name] for field in fields(PlannedCell)}


def _line(values: Sequence[Any]) -> str:
    """Fields of a CSV row. The writer quotes only those line ends that it would write itself."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\r\n").writerow(map(_field, values))
    return text.getvalue().removesuffix("\r\n")


def _field(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False) if value else ""
    if isinstance(value, str):
        return spreadsheet_text(value)
    return int(value) if isinstance(value, bool) else value
