"""The same counted work under several installations of JAX."""

import json
import os
import subprocess
import tempfile

import click

from .tables import markdown_table

TURNS = 2
JOBS = """import json, warnings, jax, jaxsbo
warnings.simplefilter("error", RuntimeWarning)
dense = jaxsbo.load("random-1000x10000")
jobs = {
    "Hybrid": (dense, {"iterations": 8}),
    "Hybrid, by swaps": (jaxsbo.load("steiner243"), {"iterations": 10}),
    "SBOA": (dense, {"method": "sboa", "runs": 31, "iterations": 60}),
}
def seconds(problem, options):
    return min(jaxsbo.solve(problem, **options).search_seconds for _ in range(2))
print(json.dumps([jax.__version__, {name: seconds(*job) for name, job in jobs.items()}]))"""


@click.command()
@click.argument("pythons", nargs=-1, required=True)
def versions(pythons: tuple[str, ...]) -> None:
    """Give the same counted work to several installations of JAX, warm.

    Each of PYTHONS must import jaxsbo. They take turns, and each job counts at its best. The table
    gives times as multiples of the fastest.
    """
    times: dict[str, dict[str, float]] = {}
    with tempfile.TemporaryDirectory() as folder:
        for python in map(os.path.abspath, pythons * TURNS):
            output = subprocess.check_output([python, "-c", JOBS], cwd=folder)
            version, jobs = json.loads(output)
            times[version] = {job: min(jobs[job], times.get(version, jobs)[job]) for job in jobs}
    best = {job: min(each[job] for each in times.values()) for job in jobs}
    ratios = {version: [each[job] / best[job] for job in best] for version, each in times.items()}
    rows = [[version, *(f"{ratio:.2f}" for ratio in each)] for version, each in ratios.items()]
    print(markdown_table(["JAX", *best], rows))
