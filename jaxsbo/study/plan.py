"""Reads a plan and checks all that can be checked without opening an instance."""

import codecs
import itertools
import math
import os
import re
import tomllib
from collections.abc import Iterator, Mapping, Set
from contextlib import contextmanager
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from jaxsbo.errors import InfeasibleError, InputError, suggest
from jaxsbo.options import GOALS, Options, check_option
from jaxsbo.reading.formats import check_format
from jaxsbo.reading.limits import MOST_DEPTH
from jaxsbo.reading.options import ReadOptions

OF_ONE_SOLVE = ("callback", "verbose", "progress")  # A study shows its own progress.
OPTIONS = [f.name for f in fields(Options) if f.name not in ("method", *GOALS, *OF_ONE_SOLVE)]
CODE_OPTIONS = ("transfer", "rule", "repair")  # take a name, or a function
LABEL_OPTIONS = ("require", "forbid", "start")
READING = [field.name for field in fields(ReadOptions)]
MOST_CELLS = 100_000
KEYS = ["instances", "methods", "unicost", *OPTIONS, "format", *READING]

# An instance, a method or a function as the plan gives it, after the plan's name for it, if any.
Entry = tuple[str | None, Any]


@dataclass(frozen=True)
class Group:
    """One part of a plan, with what it inherits from the top filled in.

    `choices` holds the values of each option that is set; several values make a grid. A function
    of the user's stands there as an `Entry`, and each value of `params` is a whole table.
    `reading` holds the options of `load` for the group's files.
    """

    name: str
    instances: list[Entry]
    methods: list[Entry]
    unicost: list[bool]
    reading: dict[str, Any]
    choices: dict[str, list[Any]]

    def combinations(self) -> Iterator[dict[str, Any]]:
        for values in itertools.product(*self.choices.values()):
            yield dict(zip(self.choices, values, strict=True))


@dataclass(frozen=True)
class Plan:
    """`folder` is where relative paths start: the plan's own, or the working one for a dict."""

    given: Mapping[str, Any]
    file: Path | None
    folder: Path
    groups: list[Group]

    @property
    def is_for_cpu(self) -> bool:
        return all(group.choices.get("device") == ["cpu"] for group in self.groups)


def read_plan(plan: str | os.PathLike[str] | Mapping[str, Any]) -> Plan:
    if isinstance(plan, Mapping):
        return Plan(plan, None, Path.cwd(), _groups(plan))
    if not isinstance(plan, str | os.PathLike):
        raise InputError(f"A plan is a TOML file's path or a dict, not {type(plan).__name__}.")
    file = Path(plan).expanduser()
    given = _read_toml(file)
    return Plan(given, file.absolute(), file.absolute().parent, _groups(given))


@contextmanager
def within(place: str) -> Iterator[None]:
    """Say where in the plan an error lies."""
    try:
        yield
    except (InputError, InfeasibleError) as error:
        if place:
            error.args = (f"{place}: {error}",)
        raise


def in_group(name: str) -> str:
    return f"In group {name!r}" if name else ""


def _read_toml(file: Path) -> dict[str, Any]:
    try:
        content = file.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the plan {file}: {error.strerror}.") from error
    # TOML is UTF-8, but Notepad adds a byte-order mark and PowerShell writes UTF-16.
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        plan = tomllib.loads(text)
    except RecursionError:
        plan = None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"Line {line} of {file} is not UTF-8. Save the plan as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{file} is not valid TOML: {error}.{_hint(text, error)}") from error
    if plan is None or not _is_within(plan, MOST_DEPTH):
        raise InputError(f"{file} is nested too deeply: more than {MOST_DEPTH} levels.")
    return plan


def _is_within(value: Any, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return True
    inner = value.values() if isinstance(value, dict) else value
    return levels > 0 and all(_is_within(one, levels - 1) for one in inner)


def _hint(text: str, error: tomllib.TOMLDecodeError) -> str:
    """The line at fault, and its cure if it was pasted from a page or holds a Windows path."""
    if not (place := re.search(r"at line (\d+)", str(error))):
        return ""
    line = text.split("\n")[int(place[1]) - 1]
    cures = {
        "\\": " Write Windows paths with / or in 'single quotes'.",
        "\xa0": " Replace its no-break space with a plain one.",
        "“": ' Replace its curly quotes with straight ones, as in "sboa".',
    }
    cure = next((cure for sign, cure in cures.items() if sign in line), "")
    return f" The line is {line[:100]!r}.{cure}"


def _groups(plan: Mapping[str, Any]) -> list[Group]:
    _check_keys(plan, [*KEYS, "group"])
    shared = {key: value for key, value in plan.items() if key != "group"}
    if "group" not in plan:
        return [_group("", shared)]
    tables = plan["group"]
    if not (_is_list(tables) and len(tables) and all(isinstance(t, Mapping) for t in tables)):
        raise InputError("group must be a list of tables: start each with [[group]].")
    groups: dict[str, Group] = {}
    for number, table in enumerate(tables, 1):
        name = table.get("name", f"group {number}")
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"The name of group {number} must be some text, not {name!r}.")
        if name in groups:
            raise InputError(f"Two groups are named {name!r}.")
        with within(in_group(name)):
            _check_keys(table, [*KEYS, "name"])
            groups[name] = _group(name, {**shared, **table})
    return list(groups.values())


def _check_keys(table: Mapping[str, Any], known: list[str]) -> None:
    for key in table:
        if key not in known:
            hint = suggest(key, known) or f" The keys are {', '.join(known)}."
            if key in GOALS:
                hint = " A study compares the costs of whole covers. Use solve for this goal."
            if key == "name":
                hint = " Only a [[group]] has a name."
            raise InputError(f"Unknown key {key!r} in the plan.{hint}")


def _group(name: str, table: Mapping[str, Any]) -> Group:
    if "instances" not in table:
        raise InputError('The plan names no instances. Add, say, instances = ["scp41", "scp42"].')
    unicost = _values("unicost", table.get("unicost", False))
    for value in unicost:
        if not isinstance(value, bool):
            raise InputError(f"unicost must be true or false, not {value!r}.")
    reading = {key: value for key, value in table.items() if key in READING}
    ReadOptions.from_mapping(reading)
    choices = {key: _choices(key, value) for key, value in table.items() if key in OPTIONS}
    return Group(
        name,
        _entries("instances", table["instances"]),
        _entries("methods", table.get("methods", Options.method)),
        list(dict.fromkeys(unicost)),
        {**reading, "format": check_format(table.get("format"))},
        choices,
    )


def _choices(option: str, value: Any) -> list[Any]:
    """The option's distinct values, checked and in their usual spelling."""
    if option == "params":
        return _parameter_tables(value)
    if option in CODE_OPTIONS:
        entries = _entries(option, value)
        named = [check_option(option, x) if _is_built_in(n, x) else (n, x) for n, x in entries]
        return [one for place, one in enumerate(named) if one not in named[:place]]
    if option in LABEL_OPTIONS:
        value = sorted(value, key=repr) if isinstance(value, Set) else value
        # One value is itself a list, or a table of counts, so a grid is a list of those.
        kinds = list | Mapping if option == "start" else list
        is_grid = _is_list(value) and len(value) and all(isinstance(v, kinds) for v in value)
        values = list(value) if is_grid else [value]
    else:
        values = _values(option, value)
    default = getattr(Options, option)
    checked = [each if each is default else check_option(option, each) for each in values]
    try:
        return list(dict.fromkeys(checked))
    except TypeError as error:
        raise InputError(f"{option} must be a list of sets' names, not {value!r}.") from error


def _is_built_in(name: str | None, source: Any) -> bool:
    """Whether an entry is no function, nor the place of one, such as "rules.py:steep"."""
    return name is None and not (callable(source) or (isinstance(source, str) and ":" in source))


def _parameter_tables(value: Any) -> list[dict[str, Any]]:
    """Every combination of each table's lists. Several tables give points that are no grid."""
    points = []
    for table in _values("params", value):
        if not isinstance(table, Mapping):
            raise InputError(f"params must be a table, such as {{ beta = [1, 1.5] }}: {table!r}.")
        lists = [_values(f"params.{name}", values) for name, values in table.items()]
        if math.prod(map(len, lists)) > MOST_CELLS:
            raise InputError(f"The grid of params has over {MOST_CELLS:,} points.")
        points += [dict(zip(table, values, strict=True)) for values in itertools.product(*lists)]
    return points


def _entries(key: str, value: Any) -> list[Entry]:
    entries: list[Entry] = []
    for item in _values(key, value):
        if not isinstance(item, Mapping):
            entries.append((None, item))
            continue
        if not item or not all(isinstance(name, str) and name.strip() for name in item):
            raise InputError(f'A table in {key} gives names, as in {{ mine = "..." }}: {item!r}.')
        entries.extend(item.items())
    return entries


def _values(key: str, value: Any) -> list[Any]:
    values = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    values = list(values) if _is_list(values) else [values]
    if not values:
        raise InputError(f"{key} is an empty list. Give it at least one value.")
    return values


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range)
