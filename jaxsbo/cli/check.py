"""`jaxsbo check`: verify a cover, or the answer to another goal."""

import json
from typing import TYPE_CHECKING, Any

import click

from jaxsbo.cli import NO_COVER
from jaxsbo.cli.sections import SectionedCommand
from jaxsbo.cli.source import load_source, option_flags, source_options
from jaxsbo.options import LIMITS, Options
from jaxsbo.wording import counted, names

if TYPE_CHECKING:
    from jaxsbo.answers.checking import Verdict

MOST_LISTED = 100
CONSTRAINTS = ("require", "forbid", "skip_uncoverable")


@click.command("check", cls=SectionedCommand, short_help="Verify an answer against its problem.")
@source_options
@click.argument("solution")
@option_flags(*LIMITS, *CONSTRAINTS)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, with full lists.")
def command(solution: str, as_json: bool, **flags: Any) -> int:
    """Verify that the sets in SOLUTION cover the problem SOURCE, or meet another goal.

    SOLUTION is a file that `solve --output` wrote, or a plain list of sets. The goal and the
    constraints are those of the flags, or else those saved in SOLUTION. Cost and weight are worked
    out afresh from SOURCE, with a warning if they or the problem differ from what SOLUTION says.
    Exits with 0 if the goal is met, and with 3 if it is not.
    """
    from jaxsbo.answers.checking import check
    from jaxsbo.answers.solutions import read_claims, read_solution

    goal = {name: value for name in LIMITS if (value := flags.pop(name)) is not None}
    constraints = {name: value for name in CONSTRAINTS if (value := flags.pop(name))}
    claims = read_claims(solution)
    goal = goal or claims.goal
    problem = load_source(flags | {"partition": Options(**goal).partition})
    saved = dict(claims.constraints)
    for name in saved.keys() & {"require", "forbid"}:  # Sets may have left the problem since.
        saved[name] = [label for label in saved[name] if problem._sets.find(label) is not None]
    asked = Options(**goal, **(saved | constraints))
    verdict = check(problem, read_solution(solution, problem), asked, claims, solution)
    for difference in verdict.differences:
        click.echo(f"Warning: {difference}", err=True)
    click.echo(json.dumps(_as_dict(verdict)) if as_json else _as_text(verdict, problem.n_elements))
    return 0 if verdict.is_met else NO_COVER


def _as_dict(verdict: "Verdict") -> dict[str, Any]:
    from jaxsbo.reading.labels import as_json

    report: dict[str, Any] = {"covers": not verdict.elements["uncovered"], "cost": verdict.cost}
    report["n_selected"] = verdict.n_selected
    report |= {key: as_json(tuple(labels)) for key, labels in verdict.elements.items()}
    if verdict.goal or verdict.faults or "overcovered" in report:
        report |= {"goal": verdict.goal, "meets_goal": verdict.is_met, "covered": verdict.covered}
    if verdict.n_uses != verdict.n_selected:
        report["n_uses"] = verdict.n_uses
    shortfalls = [{"total": total, "demand": demand} for total, demand in verdict.shortfalls]
    more = {"shortfalls": shortfalls, "faults": verdict.faults, "differences": verdict.differences}
    return report | {key: entries for key, entries in more.items() if entries}


def _as_text(verdict: "Verdict", n_elements: int) -> str:
    uses = f" used {verdict.n_uses:,} times" * (verdict.n_uses != verdict.n_selected)
    facts = f"{counted(verdict.n_selected, 'set')}{uses}, cost {verdict.cost}"
    if verdict.goal.keys() - {"partition"}:
        limits = ", ".join(f"{name}={value}" for name, value in verdict.goal.items())
        verb = "Meets" if verdict.is_met else "Misses"
        lines = [f"{verb} {limits}: {facts}, covered {verdict.covered}."]
    else:
        noun = "partition" if verdict.goal else "cover"
        is_only_barred = not verdict.is_met and not verdict.elements["uncovered"] and verdict.faults
        article = "A" if verdict.is_met else "Not an allowed" if is_only_barred else "Not a"
        lines = [f"{article} {noun}: {facts}."]
    lines += [f"The sets {fault}." for fault in verdict.faults]
    for word, elements in verdict.elements.items():
        if word == "uncovered" and verdict.shortfalls:
            pairs = zip(elements, verdict.shortfalls, strict=True)
            elements = [f"{names([x])} (has {total} of {demand})" for x, (total, demand) in pairs]
        if elements:
            share = f"{len(elements):,} of {counted(n_elements, 'element')}"
            lines.append(f"{word.capitalize()}, {share}: {names(elements, MOST_LISTED)}")
    return "\n".join(lines)
