"""Estimates a T4's time for cells in turn and in shared calls, even if a study would not share."""

import time
from collections.abc import Sequence
from functools import partial
from typing import Any

import click
import jax
import numpy as np
from benchmarks.tables import markdown_table

from gpu_model import cards, cores, paper
from gpu_model.estimate import Compiled
from gpu_model.turns import counted
from jaxsbo.engine import devices
from jaxsbo.engine.monitor import Monitor
from jaxsbo.options import METHODS, PAPER_RUNS, RULES, Options
from jaxsbo.presolve.constraints import constrain
from jaxsbo.swarm.chunks import iterate, iterate_cells
from jaxsbo.swarm.runner import Runner
from jaxsbo.swarm.sharing import Member, SharedSearch, same_shapes


class Program:
    """For the card, and for counting its turns on the CPU."""

    def __init__(self, function: Any, shapes: tuple) -> None:
        self.compiled = Compiled(function, shapes, cards.T4)
        self.counting = jax.jit(counted(function))


class Cells(paper.Job):
    """`width` cells in one program, of which `runner` is the slowest."""

    def __init__(self, member: Member, runner: Runner, lanes: int, width: int) -> None:
        self.problem, self.part, self.runner = member.monitor.problem, member.part, runner
        self.start, self.options = member.start, member.options
        self.lanes, self.width = width * lanes, width

    def modelled(self, program: Program, samples: dict[int, Any], layout: float) -> paper.Modelled:
        self._compiled, self.layout_seconds = {self.lanes: program.compiled}, layout
        return self.model({at: np.asarray(program.counting(*x)[1]) for at, x in samples.items()})

    def _report_seconds(self) -> float:
        return self.width * super()._report_seconds()


def member_for(name: str, options: Options) -> Member:
    part, start, _ = constrain(problem := cores.load(name), options)
    return Member(part, start, options, Monitor(problem, np.inf, -np.inf))


def compare(members: Sequence[Member]) -> tuple[list[paper.Modelled], paper.Modelled]:
    """Each cell alone, in the shapes that it has together; and all together."""
    place, begun = devices.Place("gpu", [cards.device(cards.T4)]), time.thread_time()
    runners = same_shapes(dict(enumerate(members)), place)
    layout = time.thread_time() - begun
    if len(runners) < len(members):
        raise click.UsageError("These cells cannot be padded to the same shapes.")
    shared = SharedSearch(members, runners)
    lanes, static, alone, samples = shared.lanes, shared.first.static, [], []
    program = Program(partial(iterate, *static), shared.first.arguments(lanes))
    for member, runner in zip(members, runners.values(), strict=True):
        begun = time.thread_time()
        member.runner(place)
        own_layout = time.thread_time() - begun
        cell = Cells(member, runner, lanes, 1)
        samples.append(dict(cell.samples(paper.SPANS)))
        alone.append(cell.modelled(program, samples[-1], own_layout))
    program = Program(partial(iterate_cells, *static), shared.arguments())
    joined = {at: tuple(zip(*(own[at] for own in samples), strict=True)) for at in samples[0]}
    together = Cells(members[0], shared.slowest, lanes, shared.width)
    return alone, together.modelled(program, joined, layout)


@click.command(help=__doc__)
@click.argument("instances", nargs=-1, required=True)
@click.option("--method", type=click.Choice(sorted({*METHODS} - {"hybrid"})), default="sboa")
@click.option("--rule", type=click.Choice(RULES), default="elitist")
@click.option("--transfers", default="V3", help="With commas between them.")
def main(instances: tuple[str, ...], method: str, rule: str, transfers: str) -> None:
    grid = [Options(method, PAPER_RUNS, transfer=x, rule=rule) for x in transfers.split(",")]
    devices.prepare()
    with devices.settings():
        alone, together = compare([member_for(name, x) for name in instances for x in grid])
    rows = []
    for name, jobs in {"In turn": alone, "Together": [together]}.items():
        units = {"launches": 1e3, "waits": 1e3, "bytes": 1e9}
        counts = [sum(getattr(job.total, x) for job in jobs) / unit for x, unit in units.items()]
        counts.append(max(job.memory for job in jobs) / 1e6)
        times = max(job.longest_call for job in jobs), sum(job.total.seconds for job in jobs)
        rows.append([name, *(f"{x:,.0f}" for x in counts), *(f"{x:.2f}" for x in times)])
    head = [f"{len(alone)} cells", "Launches (1000s)", "Waits (1000s)", "GB moved", "MB held"]
    print(markdown_table([*head, "Longest call (s)", "Model (s)"], rows))


if __name__ == "__main__":
    main()
