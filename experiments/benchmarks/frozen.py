"""Two versions of jaxsbo on a fixed choice from every family."""

import math
from collections import defaultdict
from collections.abc import Iterator
from statistics import geometric_mean, mean
from typing import Literal, NamedTuple

import click

from .cases import Case, matching
from .command import Session, benchmark
from .results import Job, Outcome
from .scores import behind, cell, middle, tally, title
from .tables import markdown_table, number, percent


class Round(NamedTuple):
    """Cases that run in one way. Without a `group`, they are reported under their families."""

    cases: str
    seconds: float | None
    group: str = ""
    process: Literal["running", "cold"] = "running"


SHORT = "weighted/scpnr(g2|h2)|rail516|scpcyc(09|10)|manhattan-70"
ROUNDS = [
    Round("weighted/scp[a-z]|^clr/|^steiner/|^airline/|^generated/|bmcp_(585.*2000|985|1000)", 3),
    Round(r"^exact/.*(0[2-4]5\.gr|0[579]5\.hgr|003)|^(demand|coverage)/", 3),
    Round("^(unicost|general|roster|reserve)/", 4),
    Round("^(rail|cyc|miplib|partition)/|manhattan-(70|100)|san_francisco-70", 5),
    Round("^routes/|^pace/(?!heuristic_0(03|73))", 6),
    Round("^million/", 10),
    Round(SHORT, 0.5, "short waits"),
    Round(SHORT, 1.5, "short waits"),
    Round(
        "weighted/scp(41|61|a1)|coverage/scp41|aa04|bus1|sppnw|parts-2000$|sites-500$",
        None,
        "no limit",
    ),
    Round("weighted/scpnr(g2|h2)|rail516|scpcyc(09|10)|manhattan-70", 4, "cold", "cold"),
    Round("weighted/scp(41|61)|sites-500$", None, "cold, no limit", "cold"),
]

SUMMARY = ["Wins", "Ties", "Losses", "Worse by", "Bound worse by", "Proofs", "Ratio of times"]


class Pair(NamedTuple):
    """What both versions gave on a case."""

    case: Case
    limit: float | None
    old: Outcome
    new: Outcome


def plan(session: Session) -> Iterator[tuple[str, Case, Round]]:
    """Yield each picked case with its group, and the round that says how it runs."""
    picked = {case.name for case in session.cases}
    for each in ROUNDS:
        if each.seconds and session.seconds is not None:
            each = each._replace(seconds=session.seconds)
        for case in matching(each.cases):
            if case.name in picked:
                yield each.group or case.name.split("/")[0], case, each


@benchmark(cases="", seconds=None)
@click.option("--old", required=True, help="The folder or commit to compare with.")
@click.option("--only", type=click.Choice(["old", "new", "none"]), help="Run no other side.")
@click.option("--groups", default="", help="Only the groups that start with this, such as 'cold'.")
def frozen(session: Session, old: str, only: str | None, groups: str) -> None:
    """Compare two versions on every family, on short waits, cold starts and a million sets.

    Stored results are reused for code that has not changed. A side that --only leaves out is
    taken from the store, and cases that it lacks are left out of the tables.
    """
    runner, pairs = session.runner, defaultdict[str, list[Pair]](list)
    solvers = {"old": runner.jaxsbo(old), "new": session.ours}
    for turn, (group, case, how) in enumerate(plan(session)):
        if not group.startswith(groups):
            continue
        found: dict[str, list[Outcome]] = {side: [] for side in solvers}
        for seed in session.seeds:
            for side in sorted(solvers, reverse=(turn + seed) % 2 == 0):  # Each leads in turn.
                job = Job(case.name, solvers[side], how.seconds, seed, how.process)
                if only in (None, side) or runner.store.get(job):
                    found[side] += runner.run(job)
        if all(len(outcomes) == len(session.seeds) for outcomes in found.values()):
            sides = (middle(case, outcomes) for outcomes in found.values())
            pairs[group].append(Pair(case, how.seconds, *sides))
    if not pairs and not only:
        raise click.UsageError("None of the picked cases and groups is in the frozen benchmark.")
    click.echo(report(pairs))


def report(groups: dict[str, list[Pair]]) -> str:
    """Return the table of cases, and a summary each for the tuned and the held-out ones."""
    head = ["Group", "Case", "Limit", "Reference"]
    head += [f"{side}{what}" for side in ("Old", "New") for what in ("", " bound", " proof", " s")]
    rows = [[group, *_row(pair)] for group, pairs in groups.items() for pair in pairs]
    sections = [markdown_table([*head, "Worse by"], rows, labels=2)]
    for name, is_held_out in (("Tuned", False), ("Held out", True)):
        compared = {
            group: [p for p in pairs if p.case.is_held_out == is_held_out and not p.old.is_unread]
            for group, pairs in groups.items()
        }
        compared["All"] = [pair for pairs in compared.values() for pair in pairs]
        if rows := [[group, *summary(pairs)] for group, pairs in compared.items() if pairs]:
            sections.append(markdown_table([name, *SUMMARY], rows))
    return "\n\n".join([*sections, "A time with * includes compiling."])


def _row(pair: Pair) -> list[str]:
    row = [title(pair.case), number(pair.limit), number(pair.case.reference, "")]
    for outcome in (pair.old, pair.new):
        seconds = f"{outcome.seconds:.2f}" + "*" * outcome.has_compiled if outcome.seconds else ""
        row += [cell(outcome), number(outcome.bound, ""), outcome.proved_by or "", seconds]
    share = behind(pair.case, pair.new.value, pair.old.value)
    return [*row, "" if pair.old.is_unread else percent(share)]


def summary(pairs: list[Pair]) -> list[str]:
    """Return the cells under `SUMMARY`, which judge the new side by the old.

    A missing answer is a loss. A mean is over the cases where both sides have a figure.
    """
    values = [behind(case, new.value, old.value) for case, _, old, new in pairs]
    bounds = [-behind(c, new.bound, old.bound) for c, _, old, new in pairs if old.bound]
    finite = (list(filter(math.isfinite, shares)) for shares in (values, bounds))
    means = [percent(mean(shares) if shares else None) for shares in finite]
    proofs = sum(bool(p.old.proved_by) for p in pairs), sum(bool(p.new.proved_by) for p in pairs)
    times = [new.seconds / old.seconds for _, _, old, new in pairs if old.seconds and new.seconds]
    ratio = f"{geometric_mean(times):.2f}" if times else ""
    return [*tally(values), *means, "{} to {}".format(*proofs), ratio]
