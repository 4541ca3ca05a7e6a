"""Whether a solve keeps its time limit, and whether Ctrl-C ends it."""

from dataclasses import replace

import click

from .command import Session, benchmark
from .results import Job, Outcome
from .tables import markdown_table, number


@benchmark(cases="^shapes/", seconds=2)
@click.option("--warm", is_flag=True, help="With JAX loaded and programs compiled.")
def limits(session: Session, warm: bool) -> None:
    """Time how long a solve outlasts its limit, and a process Ctrl-C, for every goal.

    Each case runs once with a limit of --seconds, and once without, to be interrupted then.
    """
    rows, overruns, exits, limit = [], [], [], session.seconds or 0
    for case in session.cases:
        for seed in session.seeds:
            job = Job(case.name, session.ours, limit, seed, "running" if warm else "first")
            [timed] = session.runner.run(job)
            [stopped] = session.runner.run(replace(job, seconds=None, interrupt_after=limit))
            overruns.append((float("inf") if timed.seconds is None else timed.seconds) - limit)
            exits.append(stopped.exit_seconds or 0)
            times = f"{overruns[-1]:+.2f}", f"{exits[-1]:.2f}" if exits[-1] else "ended before"
            bound = number(timed.bound, "")
            rows.append([case.name, *times, _answer(timed), bound, _answer(stopped)])
    head = ["Case", "Past the limit (s)", "Gone after Ctrl-C (s)", "Answer", "Bound"]
    click.echo(markdown_table([*head, "Answer at Ctrl-C"], rows))
    click.echo(f"\nAt most {max(overruns):+.2f} s past the limit, {max(exits):.2f} s after Ctrl-C.")


def _answer(outcome: Outcome) -> str:
    """Some of these cases have no answer, and then an error is the right end."""
    return outcome.error.split(":")[0] or number(outcome.value)
