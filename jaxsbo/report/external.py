"""Results from other programs: a table with a row for each run, read as a study."""

import csv
import io
import math
import os
import re
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxsbo.datasets import catalog
from jaxsbo.errors import InputError, InputWarning, suggest
from jaxsbo.files import from_spreadsheet_text
from jaxsbo.reading.source import read_source
from jaxsbo.study import Cell, Study
from jaxsbo.wording import shown

NEEDED = ("instance", "method", "run", "cost")
# What a run spent. A study's runs.csv has both columns of a pair, and there the first is right.
SPENT = (("search_seconds", "seconds"), ("evaluations_made", "evaluations"))
OPTIONAL = ("unicost", "seed", *SPENT[0], *SPENT[1])
DELIMITERS = ",;\t|"
YES, NO = ("1", "true", "yes"), ("", "0", "false", "no")
Row = tuple[str, dict[str, Any]]  # where it stands, and its values by column


@dataclass(frozen=True, eq=False)
class ExternalCell(Cell):
    """Runs of which only the final costs are known. `seconds` is NaN if the table gives none."""

    def curves(self, name: str) -> list[np.ndarray]:
        return []


class Run(NamedTuple):
    cost: int | float
    seconds: float | None
    evaluations: float | None


def study_from_table(table: Any) -> Study:
    """Return a file, data frame, Arrow table, dict of columns or list of rows as a study."""
    is_file = isinstance(table, str | os.PathLike)
    found: dict[tuple[str, bool, str], dict[tuple[str, str], Run]] = {}
    for place, row in _file_rows(table) if is_file else _object_rows(table):
        instance, method, run = (_name(row, column, place) for column in NEEDED[:3])
        runs = found.setdefault((instance, _unicost(row, place), method), {})
        if (key := (_text(row, "seed"), run)) in runs:
            raise InputError(
                f"{place}: run {run} of {method!r} on {instance!r} appears twice. Give each "
                "setting of a method a name of its own, or add a column named seed."
            )
        if (cost := _number(row, "cost", place)) is None:
            raise InputError(f"{place}: the cost is empty. Leave out a run that found no cover.")
        runs[key] = Run(cost, *(_first_number(row, columns, place) for columns in SPENT))
    if not found:
        raise InputError("The table of results has no rows.")
    for names in ([instance for instance, _, _ in found], [method for _, _, method in found]):
        _warn_of_look_alikes(names)
    cells = [_cell(n, *key, list(runs.values())) for n, (key, runs) in enumerate(found.items())]
    folder = Path(Path(table).stem if is_file else "results")
    return Study(folder, {}, list(cells), list(cells))


def _warn_of_look_alikes(names: Iterable[str]) -> None:
    first: dict[str, str] = {}
    for name in dict.fromkeys(names):
        plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        if first.setdefault(plain, name) != name:
            message = f"The table has both {first[plain]!r} and {name!r}. They are kept apart."
            warnings.warn(message, InputWarning, stacklevel=1)


def _cell(number: int, instance: str, unicost: bool, method: str, runs: list[Run]) -> ExternalCell:
    costs, seconds, counts = map(list, zip(*runs, strict=True))
    total = math.nan if None in seconds else float(sum(seconds))
    entry = catalog().get(instance.lower())
    known = entry and (entry.unicost_best_known if unicost else entry.best_known)
    if known and min(costs) < known:
        warnings.warn(
            f"{method!r} has a cost of {min(costs)} on {instance}, below the best known, {known}. "
            "If every set cost 1, add a column named unicost that holds 1.",
            InputWarning,
            stacklevel=1,
        )
    return ExternalCell(
        id=str(number),
        group="",
        instance=instance,
        catalog_name=entry.name if entry else None,
        unicost=unicost,
        method=method,
        settings={},
        grid={},
        problem_hash="",
        method_hash=None,
        costs=costs,
        seconds=total,
        search_seconds=total,
        status="feasible",
        lower_bound=None,
        stop_reason="",
        environment={},
        path=Path(),
        evaluations=None if None in counts else round(max(counts)),
    )


def _file_rows(path: str | os.PathLike[str]) -> Iterator[Row]:
    source = read_source(path)
    if source.binary == "parquet":
        import pyarrow.parquet

        yield from _object_rows(pyarrow.parquet.read_table(io.BytesIO(source.data)))
        return
    if source.binary:
        raise source.error("a table of results must be a CSV or Parquet file.")
    text = source.data.decode()
    delimiter = max(DELIMITERS, key=lambda each: len(_header(text, each)[1].keys() & {*NEEDED}))
    start, columns = _header(text, delimiter)
    _check_columns(columns, f"{source.name} has")
    for line, fields in _records(text, delimiter):
        if line <= start or not any(field.strip() for field in fields):
            continue
        if any(field.strip() for field in fields[max(columns.values()) + 1 :]):
            raise source.error("this row has more values than the header has names.", line)
        values = {name: "".join(fields[at : at + 1]) for name, at in columns.items()}
        yield f"{source.name}, line {line}", values


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        for fields in reader:
            yield reader.line_num, fields
    except csv.Error as error:
        raise InputError(f"Line {reader.line_num} of the table is not CSV: {error}.") from error


def _header(text: str, delimiter: str) -> tuple[int, dict[str, int]]:
    """The first line that names the most of the needed columns, and each name's place in it."""
    best: tuple[int, dict[str, int]] = 0, {}
    for line, fields in _records(text, delimiter):
        columns = {_column(field): at for at, field in enumerate(fields)}
        if not best[1] or len(columns.keys() & {*NEEDED}) > len(best[1].keys() & {*NEEDED}):
            best = line, columns
        if columns.keys() >= {*NEEDED}:
            _check_columns([*map(_column, fields)], "The table has")
            break
    return best


def _object_rows(table: Any) -> Iterator[Row]:
    if hasattr(table, "to_pylist"):  # Arrow
        table = table.to_pylist()
    elif isinstance(table, Mapping) or hasattr(table, "columns"):
        table = _by_row({name: table[name] for name in getattr(table, "columns", table)})
    if not isinstance(table, list | tuple) or not all(isinstance(r, Mapping) for r in table):
        raise InputError(
            "A report needs a study's folder, or a table of results: a file, a data frame, a dict "
            f"of columns or a list of dicts. It cannot use {shown(table)}."
        )
    for number, row in enumerate(table, 1):
        _check_columns([*map(_column, row)], f"Row {number} of the table has")
        yield f"Row {number} of the table", {_column(name): value for name, value in row.items()}


def _by_row(columns: Mapping[Any, Any]) -> list[dict[Any, Any]]:
    if any(isinstance(column, str) for column in columns.values()):
        raise InputError("Each column of the table must be a list, with a value for each run.")
    try:
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    except (TypeError, ValueError) as error:
        raise InputError("The table's columns must be lists of one length.") from error


def _column(name: Any) -> str:
    return str(name).strip().lower()


def _check_columns(columns: Iterable[str], subject: str) -> None:
    names = list(columns)
    for name in (*NEEDED, *OPTIONAL):
        if names.count(name) > 1:
            raise InputError(f"{subject} two columns named {name}.")
        if name in NEEDED and name not in names:
            near = suggest(name, names).replace("Did you mean", "Is it")
            raise InputError(
                f"{subject} no column named {name}.{near} A table of results needs the columns "
                "instance, method, run and cost."
            )


def _text(row: Mapping[str, Any], column: str) -> str:
    """A value as text, which is empty for None and for the missing values of data frames."""
    value = row.get(column)
    return "" if not isinstance(value, str) and _is_missing(value) else str(value).strip()


def _is_missing(value: Any) -> bool:
    return value is None or str(value) in ("nan", "<NA>", "NaT")


def _name(row: Mapping[str, Any], column: str, place: str) -> str:
    if not (name := _text(row, column)):
        raise InputError(f"{place}: the {column} is empty.")
    return from_spreadsheet_text(name)


def _unicost(row: Mapping[str, Any], place: str) -> bool:
    text = _text(row, "unicost").lower().removesuffix(".0")
    if text not in YES + NO:
        raise InputError(f"{place}: unicost must be 0 or 1, not {text!r}.")
    return text in YES


def _first_number(row: Mapping[str, Any], columns: Iterable[str], place: str) -> float | None:
    return next((_number(row, name, place) for name in columns if _text(row, name)), None)


def _number(row: Mapping[str, Any], column: str, place: str) -> int | float | None:
    if not (text := _text(row, column)):
        return None
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text):
        raise InputError(
            f"{place}: the comma in the {column} {text!r} could mark decimals or thousands. Write "
            "numbers with a decimal point and no separator."
        )
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        raise InputError(f"{place}: {column} must be a number, zero or more, not {text!r}.")
    return int(number) if number.is_integer() else number
