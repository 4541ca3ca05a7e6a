"""Works out afresh whether some sets meet a goal, and where a saved answer says otherwise."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxsbo.answers.solutions import COUNTS_VERSION, Claims, problem_hash
from jaxsbo.answers.tables import supply_of
from jaxsbo.model.goal import Goal
from jaxsbo.model.problem import Problem
from jaxsbo.options import Options
from jaxsbo.wording import names, shown


@dataclass(frozen=True)
class Verdict:
    """What `jaxsbo check` reports.

    Attributes:
        goal: The limits that were checked, as in `Result.goal`.
        faults: For each limit or constraint that is broken, a phrase that follows "The sets".
        elements: The labels of the "uncovered", the "skipped" and any "overcovered" elements.
        shortfalls: For a problem with demands, what each uncovered element gets and needs.
        differences: A sentence for each claim of the saved answer that does not hold here.
    """

    goal: dict[str, Any]
    is_met: bool
    n_selected: int
    n_uses: int
    cost: int | float
    covered: int | float
    faults: list[str]
    elements: dict[str, list[Hashable]]
    shortfalls: list[tuple[int | float, int | float]]
    differences: list[str]


def check(
    problem: Problem, labels: Sequence[Hashable], asked: Options, claims: Claims, name: str
) -> Verdict:
    """Check the sets of the file `name`, in which a set stands once for each of its uses."""
    columns = {label: problem._sets.position(label, f" in {name}") for label in labels}
    listed = np.array([columns[label] for label in labels], np.intp)
    uses = problem.uses(listed)
    chosen = np.repeat(np.arange(problem.n_sets), uses)
    is_allowed = np.ones(problem.n_sets, bool)
    is_allowed[problem.positions(asked.forbid, "forbid")] = False
    excused = problem.out_of_reach(is_allowed) if asked.skip_uncoverable else chosen[:0]
    goal, short = Goal(problem, asked, excused), problem.uncovered(chosen)

    required = problem.positions([*problem.required, *asked.require])
    broken = {
        "leave out the required": required[uses[required] == 0],
        "hold the forbidden": np.flatnonzero(~is_allowed & (uses > 0)),
    }
    # In a plain list a repeat may be a slip, and counts once. In a saved answer it is meant.
    if problem.max_uses is None and claims.version == COUNTS_VERSION:
        broken["need max_uses, since they repeat"] = np.flatnonzero(np.bincount(listed) > 1)
    faults = goal.faults(chosen) + [
        f"{phrase} {names([problem.set_labels[column] for column in at.tolist()])}"
        for phrase, at in broken.items()
        if len(at)
    ]
    rows = {"uncovered": np.setdiff1d(short, excused), "skipped": excused}
    if goal.is_partition or problem.capacity is not None:
        rows["overcovered"] = replace(problem, is_partition=goal.is_partition).overcovered(chosen)
    needs_all = not goal.stated.keys() - {"partition"}
    is_short = needs_all and len(rows["uncovered"]) > 0
    cost, covered = problem.cost_of(chosen), goal.covered(short)
    return Verdict(
        goal=goal.stated,
        is_met=not (faults or is_short or len(rows.get("overcovered", ()))),
        n_selected=int(np.count_nonzero(uses)),
        n_uses=len(chosen),
        cost=cost,
        covered=covered,
        faults=faults,
        elements={key: [problem.element_labels[row] for row in rows[key].tolist()] for key in rows},
        shortfalls=_shortfalls(problem, uses, rows["uncovered"]),
        differences=_differences(problem, claims, cost, covered),
    )


def _shortfalls(
    problem: Problem, uses: np.ndarray, rows: np.ndarray
) -> list[tuple[int | float, int | float]]:
    if problem.demand is None or not len(rows):
        return []
    supply = supply_of(problem, np.flatnonzero(uses), uses[uses > 0].tolist())
    pairs = zip(supply.totals[rows].tolist(), supply.demand[rows].tolist(), strict=True)
    return [(supply.number(total), supply.number(demand)) for total, demand in pairs]


def _differences(problem: Problem, claims: Claims, cost: float, covered: float) -> list[str]:
    differences = []
    if claims.problem_hash not in (None, problem_hash(problem)):
        cause = _other_reading(problem, claims) or "Its data, or their order, have changed."
        differences.append(f"This is not the problem that the answer was saved for. {cause}")
    if claims.cost not in (None, cost):
        differences.append(f"The answer claims a cost of {claims.cost}, and its sets cost {cost}.")
    if claims.covered not in (None, covered):
        differences.append(
            f"The answer claims to cover a weight of {claims.covered}, and covers {covered}."
        )
    return differences


def _other_reading(problem: Problem, claims: Claims) -> str:
    """Name the options in which the two readings differ, if there are any."""
    if claims.reading is None:
        return "That one was built in Python."
    then, now = claims.reading, (problem.origin or {}).get("options", {})
    changed = [name for name in then | now if then.get(name) != now.get(name)]
    changed = [name for name in changed if name != "partition"]

    def spelled(options: dict[str, Any]) -> str:
        return ", ".join(f"{x}={shown(options[x])}" if x in options else f"no {x}" for x in changed)

    if not changed:
        return ""
    return f"That one was read with {spelled(then)}, and this one with {spelled(now)}."
