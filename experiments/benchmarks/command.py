"""The arguments that the benchmarks share."""

import os
import re
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any

import click

from .cases import Case, matching
from .checkouts import ROOT
from .runner import Runner

CORES = 2


@dataclass
class Session:
    """What the user asked of a benchmark.

    Attributes:
        runner: Gives the outcomes of jobs.
        ours: The solver's name for the jaxsbo that is measured.
        cases: The cases that were picked.
        seconds: The time limit, or None where each case keeps its own.
        seeds: The seeds to run.
    """

    runner: Runner
    ours: str
    cases: list[Case]
    seconds: float | None
    seeds: range


def benchmark(
    cases: str, seconds: float | None, seeds: int = 1
) -> Callable[[Callable[..., None]], click.Command]:
    """Make a command, with these defaults, of a function that takes a `Session`."""

    def make(function: Callable[..., None]) -> click.Command:
        @click.command(context_settings={"show_default": True})
        @click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
        @click.option("--cases", default=cases, help="A regular expression, for FAMILY/NAME.")
        @click.option("--tuned", is_flag=True, help="Leave out the cases that are held out.")
        @click.option("--seconds", type=click.FloatRange(0), default=seconds, help="The limit.")
        @click.option("--seeds", type=click.IntRange(1), default=seeds, help="How many seeds.")
        @click.option("--new", default=str(ROOT), help="The folder or commit to measure.")
        @click.option("--out", type=click.Path(path_type=Path), default="results/benchmarks")
        @click.option("--fresh", is_flag=True, help="Run again what is stored in --out.")
        @wraps(function)
        def command(
            data: Path,
            cases: str,
            tuned: bool,
            seconds: float | None,
            seeds: int,
            new: str,
            out: Path,
            fresh: bool,
            **own: Any,
        ) -> None:
            picked = _pick(cases, tuned, data)
            os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])  # Workers inherit it.
            with closing(Runner(data, out, fresh)) as runner:
                function(Session(runner, runner.jaxsbo(new), picked, seconds, range(seeds)), **own)

        return command

    return make


def _pick(pattern: str, only_tuned: bool, data: Path) -> list[Case]:
    try:
        cases = [case for case in matching(pattern) if not (only_tuned and case.is_held_out)]
    except re.error as error:
        raise click.UsageError(f"--cases is not a regular expression: {error}.") from None
    if not cases:
        raise click.UsageError(f"No case matches {pattern!r}. The command `cases` lists them.")
    for case in cases:
        if case.file and not (data / case.file).is_file():
            raise click.UsageError(f"{case.name} needs {data / case.file}, which is not there.")
    return cases
