"""From a name or a path to a problem."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from jaxsbo.datasets.builtin import builtin, builtin_names
from jaxsbo.datasets.published import Entry, catalog, fetch
from jaxsbo.errors import InputError, suggest
from jaxsbo.model.origin import origin_of
from jaxsbo.model.problem import Problem
from jaxsbo.model.terms import with_options
from jaxsbo.reading.files import read_file
from jaxsbo.reading.formats import check_format
from jaxsbo.reading.options import ReadOptions
from jaxsbo.reading.parts import Parts
from jaxsbo.reading.source import File, is_file
from jaxsbo.wording import shown


def load(
    source: File,
    *,
    unicost: bool = False,
    format: str | None = None,
    **options: Any,
) -> Problem:
    """Read a problem from a file, or get a published or built-in instance by name.

    Args:
        source: A path, an open file, "-" for standard input, or a name that `jaxsbo instances`
            lists. A file of that name wins.
        unicost: Make every set cost 1.
        format: The file's format. It is needed for "lines", "lists" and "edges", and where the
            content fits two formats. `jaxsbo inspect` shows how a file is read.
        **options: Those of `Problem.from_table`. `encoding`, `universe`, `partition` and the
            keywords of `Problem.from_matrix` hold for a source of any kind.

    Raises:
        InputError: The source cannot be had, or is not a set covering problem.
    """
    parts = read_parts(source, unicost, format, options)
    return Problem._from_parts(parts, origin_of(source, options | {"unicost": unicost}))


def read_parts(source: File, unicost: bool, format: str | None, options: dict[str, Any]) -> Parts:
    """Return what `load` builds its problem from, with the notes and flags of the reading."""
    if unicost not in (True, False):
        raise InputError(f"unicost must be true or false, not {shown(unicost)}.")
    reading = ReadOptions.from_mapping(options)
    # No rule asks where the costs are, if it is told that there are others.
    own = replace(reading, costs=()) if unicost and reading.seeks_costs else reading
    build = _builder(source, check_format(format), own)
    try:
        parts = with_options(build(), reading)
    except MemoryError:
        raise InputError(f"{source}: the problem does not fit in memory.") from None
    return parts._replace(costs=np.ones(len(parts.costs))) if unicost else parts


def check_source(source: str | os.PathLike[str]) -> None:
    """Raise InputError unless `source` is a file or a known name. Reads and downloads nothing."""
    _builder(source, None, ReadOptions())


def _builder(source: Any, format: str | None, options: ReadOptions) -> Callable[[], Parts]:
    if not is_file(source):
        raise InputError(
            f"Expected a path, an open file or an instance's name, not a {type(source).__name__}. "
            "For data in Python, use Problem.from_sets, Problem.from_matrix or Problem.from_table."
        )
    if not isinstance(source, str | os.PathLike) or source == "-":
        return partial(read_file, source, format, options)
    name = os.fsdecode(source)
    path = os.path.expanduser(name)
    if os.path.exists(path) and not os.path.isdir(path):
        return partial(read_file, name, format, options)
    if entry := catalog().get(name.lower().removesuffix(".txt")):
        options.refuse_table_options(name)
        return partial(_published, entry, format)
    if build := builtin(name):
        options.refuse_table_options(name)
        return build
    if os.path.isdir(path):
        raise InputError(f"{name} is a folder; expected a file or an instance's name.")
    raise InputError(
        f"There is no file or instance named {name!r}.{suggest(name, _neighbours(name))} "
        "`jaxsbo instances` lists the names."
    )


def _published(entry: Entry, format: str | None) -> Parts:
    path = fetch(entry)
    parts = read_file(path, format or entry.format)
    # Copies differ in white space, so a local one is held to its size and not to the checksum.
    size = *parts.matrix.shape, parts.matrix.nnz
    if size != (entry.elements, entry.sets, entry.nonzeros):
        raise InputError(
            f"{path} is not {entry.name}, which has {entry.elements:,} elements, {entry.sets:,} "
            f"sets and {entry.nonzeros:,} nonzeros. Replace or remove the file."
        )
    return parts


def _neighbours(name: str) -> list[str]:
    """What a mistyped name could have meant: the files beside it, and the instances."""
    folder = os.path.dirname(name)
    try:
        files = [os.path.join(folder, file) for file in os.listdir(Path(folder).expanduser())]
    except (OSError, ValueError, RuntimeError):
        files = []
    return files[:5000] if folder else [*files[:5000], *catalog(), *builtin_names()]
