"""From a plan's names, globs and paths to problems, which are loaded only when needed."""

import glob
import hashlib
import os
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np

from jaxsbo.datasets import builtin_names, catalog
from jaxsbo.errors import InputError
from jaxsbo.loading import check_source, load
from jaxsbo.model.problem import Problem
from jaxsbo.reading.options import TERMS
from jaxsbo.study.plan import Entry, Group, Plan, in_group, within

# The options of `load` that change what is asked for. The others say how to read a file.
OF_THE_MODEL = {"partition", *TERMS} - {"costs", "weights"}
OTHER_FILES = ("cost_file", "sites")


@dataclass(frozen=True)
class Instance:
    """`source` is a name, a file or a problem; `written` tells it from others of the same name."""

    name: str
    written: str
    source: str | Path | Problem
    reading: dict[str, Any] = field(default_factory=dict, hash=False)
    unicost: bool = False

    def load(self) -> Problem:
        if not isinstance(self.source, Problem):
            return load(self.source, unicost=self.unicost, **self.reading)
        ones = np.ones(self.source.n_sets)
        return replace(self.source, costs=ones) if self.unicost else self.source

    def catalog_name(self) -> str | None:
        """A file counts as a published instance by its checksum, whatever it is called.

        Options that make another problem of it leave it none, and so no published cost.
        """
        if not isinstance(self.source, Path):
            is_listed = isinstance(self.source, str) and self.source in catalog()
            return str(self.source) if is_listed else None
        with self.source.open("rb") as file:
            checksum = hashlib.file_digest(file, "sha256").hexdigest()
        entry = next((entry for entry in catalog().values() if entry.sha256 == checksum), None)
        given = {k: v for k, v in self.reading.items() if v is not None and v is not False}
        if entry is None or given.keys() - {"encoding", "format"}:
            return None
        return entry.name if given.get("format", entry.format).lower() == entry.format else None


def problem_hash(problem: Problem) -> str:
    """The same for the same problem on every machine, whatever file it came from."""
    return problem.fingerprint


def find_instances(plan: Plan) -> list[list[Instance]]:
    """Each group's instances. Nothing is read or downloaded yet."""
    groups = []
    for group in plan.groups:
        with within(in_group(group.name)):
            _check_terms_are_used(group)
            groups.append([i for entry in group.instances for i in _expand(entry, group, plan)])
    uses = Counter(name for name, _ in {(i.name, i.source) for found in groups for i in found})
    groups = [
        [replace(i, name=i.written) if uses[i.name] > 1 else i for i in found] for found in groups
    ]
    named: dict[str, Instance] = {}
    for instance in (i for found in groups for i in found):
        first = named.setdefault(instance.name, instance)
        if (first.source, first.reading) != (instance.source, instance.reading):
            raise InputError(
                f"Two instances would be called {instance.name!r}. "
                'Name them in a table, as in instances = { mine = "a.txt", yours = "b.txt" }.'
            )
    return [
        [
            replace(named[name], unicost=unicost)
            for unicost in group.unicost
            for name in dict.fromkeys(instance.name for instance in found)
        ]
        for group, found in zip(plan.groups, groups, strict=True)
    ]


def _terms(group: Group) -> dict[str, Any]:
    """The options of `load` that also apply to an instance without a file. Text names a column."""
    return {
        key: value
        for key, value in group.reading.items()
        if key in OF_THE_MODEL and not (value is None or value is False or isinstance(value, str))
    }


def _check_terms_are_used(group: Group) -> None:
    if (terms := _terms(group)) and all(isinstance(x, Problem) for _, x in group.instances):
        raise InputError(
            f"The plan's {next(iter(terms))} would change nothing, since a Problem is taken as it "
            "is. Give it to the problem's constructor."
        )


def _expand(entry: Entry, group: Group, plan: Plan) -> list[Instance]:
    name, source = entry
    if isinstance(source, Problem):
        if name is None:
            raise InputError('A Problem needs a name, as in "instances": {"mine": problem}.')
        return [Instance(name, name, source)]
    if not isinstance(source, str | os.PathLike) or not str(source).strip():
        raise InputError(f"An instance is a name, a glob or a path in quotes, not {source!r}.")
    reading = {
        key: _beside(plan, value) if key in OTHER_FILES else value
        for key, value in group.reading.items()
    }
    found = [
        replace(i, reading=reading if isinstance(i.source, Path) else _terms(group))
        for i in _matches(os.fsdecode(source), plan)
    ]
    if name is None:
        return found
    if len(found) > 1:
        raise InputError(f"{source!r} matches {len(found)} instances; {name!r} can name only one.")
    return [replace(found[0], name=name, written=name)]


def _beside(plan: Plan, path: Any) -> Any:
    """The file of this name beside the plan. Without one, `load` looks in the working folder."""
    if isinstance(path, str | os.PathLike) and os.path.isfile(file := plan.folder / path):
        return file
    return path


def _matches(text: str, plan: Plan) -> list[Instance]:
    path = os.path.expanduser(text)
    folders = (plan.folder, Path.cwd())
    for folder in folders:
        if os.path.isfile(folder / path):
            return [_file(text, folder / path)]
    if not re.search(r"[*?[]", text):
        # A mistyped path should be compared with the files beside the plan.
        check_source(plan.folder / path if os.path.dirname(path) else text)
        return [_named(text.lower().removesuffix(".txt"))]
    if names := [n for n in (*catalog(), *builtin_names()) if fnmatchcase(n, text.lower())]:
        return [_named(name) for name in sorted(names, key=_natural_order)]
    for folder in folders:
        paths = sorted(glob.glob(path, root_dir=folder, recursive=True), key=_natural_order)
        if files := [p for p in paths if (folder / p).is_file() and folder / p != plan.file]:
            return [_file(file, folder / file) for file in files]
    raise InputError(
        f"{text!r} matches no instance's name and no file in {plan.folder}. "
        "`jaxsbo instances` lists the names."
    )


def _named(name: str) -> Instance:
    return Instance(name, name, name)


def _file(written: str, path: Path) -> Instance:
    # A suffix of digits, as in data.27, is part of the name.
    suffixes = r"(?<=.)(\.([a-z]{2,4}|jsonl|parquet))?(\.tar)?(\.(t?gz|bz2|xz|zip))?$"
    name = re.sub(suffixes, "", path.name, flags=re.IGNORECASE)
    return Instance(name, written, path.resolve())


def _natural_order(text: str) -> list[Any]:
    """scp42 before scp410."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", text))]
