"""Covers, bounds and proofs beside two exact solvers."""

from typing import NamedTuple

import click

from .cases import Case
from .command import Session, benchmark
from .races import installed
from .results import Job, Outcome
from .scores import LATE, behind, cell, tally, title
from .tables import markdown_table, number


class Row(NamedTuple):
    """What the three solvers gave on a case, with one seed."""

    case: Case
    ours: Outcome
    highs: Outcome
    rc2: Outcome


@benchmark(cases="^exact/", seconds=20)
def proofs(session: Session) -> None:
    """Race HiGHS and RC2 for proofs, with prove=True. The two peers run side by side."""
    peers, run, limit = installed("highs", "rc2").values(), session.runner.run, session.seconds
    rows = []
    for case in session.cases:
        for seed in session.seeds:
            ours = run(Job(case.name, session.ours, limit, seed, options={"prove": True}))
            rows.append(Row(case, *ours, *run(*(Job(case.name, p, limit, seed) for p in peers))))
    click.echo(report(rows, limit or 0))


def report(rows: list[Row], limit: float) -> str:
    """Return the table and its summary. A proof that comes well after the limit does not count."""

    def proof(outcome: Outcome) -> str:
        is_in_time = outcome.proved_by and (outcome.seconds or 0) <= limit + LATE
        return f"{outcome.proved_by}, {outcome.seconds:.1f} s" if is_in_time else ""

    def cells(outcome: Outcome) -> list[str]:
        return [cell(outcome, limit), number(outcome.bound, ""), proof(outcome)]

    head = ["Case", "jaxsbo", "Its bound", "Its proof", "HiGHS", "Its bound", "Its proof", "RC2"]
    lines = [
        [title(case), *cells(ours), *cells(highs), cell(rc2, limit), proof(rc2)]
        for case, ours, highs, rc2 in rows
    ]
    covers = [behind(case, ours.value, highs.value) for case, ours, highs, _ in rows]
    bounds = [-behind(c, ours.bound or 0, highs.bound or 0) for c, ours, highs, _ in rows]
    ours, highs, rc2 = (
        {at for at, row in enumerate(rows) if proof(getattr(row, solver))}
        for solver in ("ours", "highs", "rc2")
    )
    summary = [
        "Covers against HiGHS's: {} better, {} equal, {} worse.".format(*tally(covers)),
        "Bounds against HiGHS's: {} better, {} equal, {} worse,".format(*tally(bounds)),
        f"by at most {max(0, *bounds):.2%}.",
        f"Of {len(rows)}, jaxsbo proved {len(ours)}, HiGHS {len(highs)} and RC2 {len(rc2)}.",
        f"Proved by jaxsbo alone: {len(ours - highs - rc2)}.",
        f"Proved by a peer and not by jaxsbo: {len((highs | rc2) - ours)}.",
    ]
    return markdown_table([*head, "Its proof"], lines) + "\n\n" + "\n".join(summary)
