"""jaxsbo beside other solvers, one solver at a time, each with both cores."""

from importlib.util import find_spec
from typing import Literal

import click

from .cases import Case
from .command import CORES, Session, benchmark
from .peers import PEERS
from .results import Job, Outcome
from .scores import behind, cell, credit, middle, score, tally, title
from .tables import markdown_table, number, percent


@benchmark(cases="^(general|roster|reserve)/|t1722|eilC76", seconds=30)
def general(session: Session) -> None:
    """Race HiGHS, CP-SAT and Local-MIP on counts, amounts, groups and partitions.

    With --cases it runs any other goal too.
    """
    _race(session, installed("highs", "cpsat", "localmip"), "running")


@benchmark(cases="^(pace|cyc)/|steiner729", seconds=30)
@click.option(
    "--peer",
    "peers",
    multiple=True,
    required=True,
    metavar="NAME[=COMMAND]",
    help=f"One of {', '.join(PEERS)}, or a program that speaks the formats of PACE 2025's hitting "
    "set track. In its command, {seed} and {seconds} are filled in.",
)
def race(session: Session, peers: tuple[str, ...]) -> None:
    """Race on plain covers. jaxsbo's clock includes starting Python and reading the file."""
    solvers: dict[str, str] = {}
    for peer in peers:
        name, _, command = peer.partition("=")
        solvers |= {name: command} if command else installed(name)
    _race(session, solvers, "warm")


def installed(*names: str) -> dict[str, str]:
    """Return these peers by their titles, or say which one is missing."""
    for name in names:
        if name not in PEERS:
            raise click.UsageError(f"{name} is not one of {', '.join(PEERS)}, nor NAME=COMMAND.")
        if not find_spec(PEERS[name].module):
            raise click.UsageError(f'{PEERS[name].title} is missing: pip install ".[peers]"')
    return {PEERS[name].title: name for name in names}


def _race(session: Session, peers: dict[str, str], process: Literal["running", "warm"]) -> None:
    rows, shares, limit = [], [], session.seconds
    has_own_process = process == "warm"
    for case in session.cases:
        jobs = [Job(case.name, session.ours, limit, seed, process) for seed in session.seeds]
        ours = middle(case, (session.runner.run(job)[0] for job in jobs))
        theirs = [
            middle(case, (_best_of_cores(session, case, peer, seed) for seed in session.seeds))
            for peer in peers.values()
        ]
        best = min(theirs, key=lambda outcome: score(case, outcome))
        shares.append(behind(case, ours.value, best.value))
        values = [cell(outcome, limit) for outcome in (ours, *theirs)]
        work = credit(ours, "better_answers"), credit(ours, "better_bounds"), ours.proved_by or ""
        known = title(case), number(case.reference, "")
        rows.append([*known, *values, percent(shares[-1]), number(ours.bound, ""), *work])
        rows[-1] += [str(ours.megabytes)] * has_own_process
    head = ["Case", "Reference", "jaxsbo", *peers, "Behind the best peer", "Our bound"]
    head += ["Answers from", "Bounds from", "Proof"] + ["Our peak MB"] * has_own_process
    click.echo(markdown_table(head, rows))
    click.echo("\nAgainst the best peer: {} won, {} tied, {} lost.".format(*tally(shares)))


def _best_of_cores(session: Session, case: Case, peer: str, seed: int) -> Outcome:
    """A peer that has one core runs on each core, with different seeds."""
    copies = CORES // (PEERS[peer].cores if peer in PEERS else 1)
    jobs = [Job(case.name, peer, session.seconds, CORES * seed + copy) for copy in range(copies)]
    return min(session.runner.run(*jobs), key=lambda outcome: score(case, outcome))
