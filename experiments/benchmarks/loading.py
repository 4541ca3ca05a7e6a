"""The time and memory of `jaxsbo.load` on large files, against a bare parser."""

import resource
import sys
import tempfile
import timeit
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import pairwise
from multiprocessing import get_context
from pathlib import Path

import click
import numpy as np

import jaxsbo

from .tables import markdown_table

DECIMALS = "rail, decimal costs"
TABLES = ("csv, names", "csv, numbers", "csv, names, shuffled", "csv, numbers, shuffled")
FILES = ("orlib", "rail", "balas-carrera", "line-per-set", DECIMALS, *TABLES)
PER_SET = 9.9  # a little under the mean size of a railway set


def write(path: Path, kind: str, nonzeros: int) -> None:
    sets = round(nonzeros / PER_SET)
    problem = jaxsbo.load(f"railway-{min(5000, sets // 2)}x{sets}")
    if kind == DECIMALS:
        problem = replace(problem, costs=problem.costs + 0.25)
    if kind in TABLES:
        return write_table(path, kind, problem)
    with path.open("w") as file:
        costs = [f"{cost:g}" for cost in problem.costs.tolist()]
        if kind == "orlib":
            rows = problem.matrix.tocsr()
            print(f"{problem.n_elements} {problem.n_sets}", " ".join(costs), sep="\n", file=file)
            for row in np.split(rows.indices + 1, rows.indptr[1:-1]):
                print(len(row), " ".join(map(str, row.tolist())), file=file)
            return
        members = list(map(str, (problem.matrix.indices + (kind != "line-per-set")).tolist()))
        if kind == "balas-carrera":
            print(problem.n_sets, problem.n_elements, file=file)
            print(" ".join(costs), file=file)
        else:
            print(problem.n_elements, problem.n_sets, file=file)
        for cost, (start, end) in zip(costs, pairwise(problem.matrix.indptr.tolist()), strict=True):
            count = str(end - start)
            lead = {"balas-carrera": [count], "line-per-set": [cost]}.get(kind, [cost, count])
            file.write(" ".join(lead + members[start:end]) + "\n")


def write_table(path: Path, kind: str, problem: jaxsbo.Problem) -> None:
    pairs = problem.matrix.tocoo()
    rows = np.column_stack([pairs.col, pairs.row, problem.costs[pairs.col].astype(int)])
    if "shuffled" in kind:
        rows = rows[np.random.default_rng(0).permutation(len(rows))]
    line = "duty%d,trip%d,%d\n" if "names" in kind else "%d,%d,%d\n"
    with path.open("w") as file:
        file.write("set,element,cost\n")
        for batch in np.array_split(rows, 100):
            file.write(line * len(batch) % tuple(batch.ravel().tolist()))


def parser(path: Path, kind: str) -> Callable[[], object]:
    if kind in TABLES:
        import pandas as pd

        return partial(pd.read_csv, path)
    dtype = float if kind == DECIMALS else np.int64
    return partial(np.fromstring, path.read_bytes(), dtype, sep=" ")


def measure(path: Path, kind: str, repeats: int) -> list[str]:
    nonzeros = jaxsbo.load(path).matrix.nnz
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    load, split = (
        min(timeit.repeat(step, number=1, repeat=repeats))
        for step in (lambda: jaxsbo.load(path), parser(path, kind))
    )
    times = f"{load:.2f}", f"{split:.2f}", f"{load / split:.1f}"
    return [kind, f"{nonzeros:,}", *times, f"{megabytes:.0f}"]


@click.command()
@click.option("--nonzeros", type=click.IntRange(1000), default=10_000_000, show_default=True)
@click.option("--repeats", type=click.IntRange(1), default=3, show_default=True)
@click.option("--file", "kinds", type=click.Choice(FILES), multiple=True, help="By default all.")
def loading(nonzeros: int, repeats: int, kinds: tuple[str, ...]) -> None:
    """Time `jaxsbo.load` against a bare parser on large files, and measure its peak memory.

    Each file holds a railway-like problem, whose many short sets are the hard case. Each is loaded
    in a fresh process, with no format given. For files of numbers the parser is
    `numpy.fromstring`, on bytes that are already in memory. For long CSV tables it is
    `pandas.read_csv`. Times are the best of the repeats.
    """
    rows = []
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh,
    ):
        path = Path(folder, "problem")
        for kind in kinds or FILES:
            fresh.submit(write, path, kind, nonzeros).result()
            rows.append(fresh.submit(measure, path, kind, repeats).result())
    head = "File", "Nonzeros", "load (s)", "Parser (s)", "Ratio", "Peak memory (MB)"
    click.echo(markdown_table(head, rows))
