"""jaxsbo alone, against the best published values."""

import click

from .command import Session, benchmark
from .results import Job
from .scores import behind, cell, credit, middle, title
from .tables import markdown_table, number, percent


@benchmark(cases="/core|ex1010|private_heuristic_010|t1722|eilC76", seconds=60, seeds=3)
def targets(session: Session) -> None:
    """Compare the median of several seeds with the best published value, on hard cases."""
    _against_references(session)


@benchmark(cases="/core|ex1010|t1722|^cyc/|^unicost/scpnr[gh]", seconds=360)
def records(session: Session) -> None:
    """Spend an hour on the open records. An answer that beats one is saved in OUT/records/."""
    _against_references(session)


def _against_references(session: Session) -> None:
    rows, limit = [], session.seconds
    for case in session.cases:
        jobs = [Job(case.name, session.ours, limit, seed) for seed in session.seeds]
        outcomes = [session.runner.run(job)[0] for job in jobs]
        median = middle(case, outcomes)
        share = behind(case, median.value, case.reference) if case.reference else None
        values = ", ".join(cell(outcome, limit) for outcome in outcomes), cell(median)
        known = title(case), number(case.reference, "")
        work = credit(median, "better_answers"), median.proved_by or ""
        rows.append([*known, *values, percent(share), number(median.bound, ""), *work])
    head = ["Case", "Reference", "Each seed", "Median", "Worse by", "Bound"]
    click.echo(markdown_table([*head, "Answers from", "Proof"], rows))
