"""Solves one problem for several values of a limit, each from its neighbour's answer."""

import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from jaxsbo.answers.frontier import Frontier
from jaxsbo.answers.result import Result
from jaxsbo.errors import InputError
from jaxsbo.model.problem import Problem
from jaxsbo.options import Options
from jaxsbo.solver import solve_with
from jaxsbo.wording import shown


def frontier(
    problem: Problem,
    *,
    max_sets: Iterable[int] | int | None = None,
    budget: Iterable[float] | float | None = None,
    coverage: Iterable[float] | None = None,
    nested: bool = False,
    **options: Any,
) -> Frontier:
    """Solve for several values of one limit, to see what more sets or more money would buy.

    Each solve starts from the answer for the neighbouring value, so a looser limit never gets a
    worse answer. After Ctrl-C the frontier holds the values that were reached.

    Args:
        problem: From `jaxsbo.load` or one of `Problem`'s constructors.
        max_sets: A list of numbers of sets. Or one number, which holds beside a list of budgets.
        budget: A list of budgets. Or one, which holds beside a list of numbers of sets.
        coverage: A list of shares of the weight, from 0 to 1.
        nested: Keep each plan inside the one for the next larger value, as when sites are built
            in stages. A result's bound and status then speak of the plans that hold the one before.
        **options: Those of `solve`. A `time_limit`, `gap` or `callback` ends one value's solve.

    Raises:
        InputError: An argument is wrong.
        InfeasibleError: No sets meet one of the values.
    """
    limits = {"max_sets": max_sets, "budget": budget, "coverage": coverage}
    return frontier_with(problem, plan_frontier(limits | options), nested)


def plan_frontier(given: dict[str, Any]) -> tuple[str, list[Options]]:
    """Return the limit that was given as a list, and checked options for each of its values."""
    lists = [
        name
        for name in ("max_sets", "budget", "coverage")
        if isinstance(given.get(name), Iterable) and not isinstance(given[name], str | bytes)
    ]
    if len(lists) != 1:
        raise InputError(
            "A frontier needs a list for exactly one of max_sets, budget and coverage, such as "
            "max_sets=[5, 10, 15]."
        )
    limit = lists[0]
    values = list(given[limit])
    if not values or any(value is None for value in values):
        raise InputError(f"{limit} must list one number or more, not {shown(values)}.")
    first = Options.from_mapping(given | {limit: values[0]})
    return limit, [replace(first, **{limit: value}) for value in values]


def frontier_with(
    problem: Problem, plan: tuple[str, list[Options]], nested: bool, begun: float | None = None
) -> Frontier:
    """Do the solves that `plan_frontier` returned. The first time limit counts from `begun`."""
    if nested not in (True, False):
        raise InputError(f"nested must be true or false, not {shown(nested)}.")
    if nested and problem.max_uses is not None:
        raise InputError("nested does not go with max_uses: a set cannot be required many times.")
    limit, steps = plan
    by_value = {getattr(options, limit): options for options in steps}
    # An answer to a tighter limit meets a looser one too, and the largest share is the tightest.
    order = sorted(by_value, reverse=limit == "coverage" and not nested)
    if limit == "coverage" and nested:  # Refuse a share that is out of reach before the long work.
        silent = replace(by_value[order[-1]], callback=None, verbose=False, progress=False)
        with suppress(TimeoutError):  # With groups or capacities, a glance may not settle it.
            solve_with(problem, replace(silent, time_limit=0, start=()))
    results: dict[float, Result] = {}
    before = None
    for value in order:
        options = by_value[value]
        if before is not None:
            options = replace(options, start=before.counts)
            options = replace(options, require=before.selected) if nested else options
        try:
            before = results[value] = solve_with(problem, options, begun=begun)
        except KeyboardInterrupt:
            if before is None:
                raise
            results[next(reversed(results))] = replace(before, stop_reason="interrupt")
            break
        if before.stop_reason == "interrupt":
            break
        begun = time.perf_counter()
    values = tuple(value for step in steps if (value := getattr(step, limit)) in results)
    return Frontier(limit, values, tuple(results[value] for value in values), bool(nested))
