"""Every goal against trying every selection, in exact fractions."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest
from small_problems import solve_tuned

from jaxsbo import InfeasibleError, Problem, solve

AMOUNTS = [
    lambda rng, n: np.ones(n),
    lambda rng, n: rng.integers(0, 4, n),
    lambda rng, n: rng.integers(1, 1000, n),
    lambda rng, n: rng.integers(0, 40, n) / 10,
    lambda rng, n: 2**45 + rng.integers(0, 4, n),
    lambda rng, n: rng.random(n),
    lambda rng, n: rng.integers(1, 9, n) * 10.0 ** rng.choice([-9, 0, 20], n),
]
NO_SHORT_TRY = {"leave_out": ["enumeration", "tiny search"], "proofs": {"exact_nonzeros": -1}}
GOALS = ["plain", "demand", "coverage", "budget", "max_sets", "both", "partition"]


class Case(NamedTuple):
    problem: Problem
    options: dict
    value: Fraction | None  # the least cost, or the most weight
    covers: set  # the best selections with no spare set


def exact(amounts):
    are_whole = (amounts % 1 == 0).all()
    return [Fraction(x if are_whole else repr(x)) for x in amounts.tolist()]


def subset_sums(amounts):
    sums = [0]
    for amount in amounts:
        sums += [total + amount for total in sums]
    return sums


def random_case(goal, seed, kinds=AMOUNTS):
    rng = np.random.default_rng([GOALS.index(goal), seed])
    m, n = rng.integers(3, 12), rng.integers(6, 12)
    matrix = rng.random((m, n)) < rng.uniform(0.2, 0.5)
    demand = np.ones(m, int)
    if goal == "demand" or (goal != "plain" and seed % 4 == 0):
        demand = np.minimum(rng.integers(0, 4, m), matrix.sum(1) + (rng.random(m) < 0.02))
    if goal == "partition" and seed % 4:
        for first in (0, 3):
            matrix[:, first : first + 3] = rng.integers(0, 3, m)[:, None] == np.arange(3)
    costs, weights = (kinds[rng.integers(len(kinds))](rng, size) for size in (n, m))
    problem = Problem.from_matrix(matrix, costs, weights=weights, demand=demand)
    options = {"require": [int(n) - 1] * (seed % 5 == 0), "forbid": [1] * (seed % 3 == 0)}
    options["start"] = [0, 2, 4] * (seed % 7 == 0)
    if goal == "coverage":
        options["coverage"] = int(rng.integers(3, 11)) / 10
    if goal in ("budget", "both"):  # on the edge of what some sets cost
        options["budget"] = problem.cost_of(rng.choice(n, 3))
    if goal in ("max_sets", "both"):
        options["max_sets"] = int(rng.integers(0, 5))
    options["partition"] = goal == "partition"
    return Case(problem, options, *brute_force(problem, demand, options))


def brute_force(problem, demand, options):
    n, weights, costs = problem.n_sets, exact(problem.weights), subset_sums(exact(problem.costs))
    bits = np.arange(2**n)[:, None] >> np.arange(n) & 1
    counts = bits @ problem.matrix.toarray().T
    patterns, pattern = np.unique(counts >= demand, axis=0, return_inverse=True)
    sums = [sum(w for w, is_met in zip(weights, row, strict=True) if is_met) for row in patterns]
    covered, maximises = [sums[k] for k in pattern.ravel()], {"budget", "max_sets"} & set(options)
    fits = bits[:, options["require"]].all(1) & ~bits[:, options["forbid"]].any(1)
    fits &= bits.sum(1) <= options.get("max_sets", n)
    if "budget" in options:
        fits &= np.array(costs) <= Fraction(repr(options["budget"]))
    if "coverage" in options:
        fits &= np.array(covered) >= Fraction(repr(options["coverage"])) * sum(weights)
    elif not maximises:
        fits &= (counts == demand if options["partition"] else counts >= demand).all(1)
    values = {k: (covered if maximises else costs)[k] for k in np.flatnonzero(fits).tolist()}
    value = (max if maximises else min)(values.values(), default=None)
    best = {k for k in values if values[k] == value}
    least = (k for k in best if not any(k >> j & 1 and k ^ 1 << j in best for j in range(n)))
    return value, {tuple(np.flatnonzero(bits[k]).tolist()) for k in least}


def check(case, may_miss=False, **more):
    """The result, once its value, bound and status have been held to the truth."""
    if case.value is None:
        with pytest.raises(InfeasibleError):
            solve_tuned(case.problem, **case.options, **more)
        return None
    result = solve_tuned(case.problem, **case.options, **more)
    found = result.cost if result.upper_bound is None else result.covered
    best = int(case.value) if isinstance(found, int) else float(case.value)
    if result.upper_bound is None:
        assert result.lower_bound <= best <= found
    else:
        assert result.upper_bound >= best >= found
    if result.status == "optimal" or not may_miss:
        assert found == best and tuple(result.selected) in case.covers
    return result


@pytest.mark.parametrize("goal", GOALS[1:])
def test_the_answer_is_the_best_there_is(goal):
    for seed in range(150):
        result = check(random_case(goal, seed))
        assert result is None or result.status == "optimal"


@pytest.mark.parametrize("goal", ["budget", "max_sets", "both"])
def test_of_the_answers_that_cover_the_most_the_cheapest_is_returned(goal):
    had_a_choice = 0
    for seed in range(150, 200):
        case = random_case(goal, seed)
        if result := check(case):
            costs = exact(case.problem.costs)
            totals = {cover: sum(costs[column] for column in cover) for cover in case.covers}
            assert totals[tuple(result.selected)] == min(totals.values()), seed
            had_a_choice += len(set(totals.values())) > 1
    assert had_a_choice >= 5


def test_an_identical_set_at_a_lower_cost_is_preferred():
    for costs in ([900, 10], [10, 900]):
        assert solve(Problem.from_sets([{1, 2}, {1, 2}], costs), max_sets=1).cost == 10


@pytest.mark.parametrize("all_covers", [False, True])
def test_a_huge_cost_fits_a_budget_of_its_own_size(all_covers):
    sets, costs = {"a": [1], "b": [2, 3]}, {"a": 0.5, "b": 1e23}
    result = solve(Problem.from_sets(sets, costs), budget=1e23, all_covers=all_covers)
    assert (result.covers, result.covered, result.status) == ([["b"]], 2, "optimal")


@pytest.mark.parametrize("options", [{}, {"coverage": 0.99}, {"max_sets": 3}, {"all_covers": True}])
def test_a_tiny_cost_counts_beside_a_huge_one(options):
    sets = {"huge": [0], "one": [1], "other": [2], "both": [1, 2]}
    problem = Problem.from_sets(sets, [1e9, 1e-9, 1e-9, 3e-9])
    result = solve(problem, start=["huge", "both"], **options)
    assert (result.selected, result.status) == (["huge", "one", "other"], "optimal")
    assert "max_sets" in options or result.covers == [result.selected]


@pytest.mark.parametrize("goal", GOALS)
def test_all_covers_are_those_of_brute_force(goal):
    for seed in range(200, 250):
        case = random_case(goal, seed)
        if result := check(case, all_covers=True):
            assert result.has_all_covers
            assert sorted(map(tuple, result.covers)) == sorted(case.covers)


@pytest.mark.slow
@pytest.mark.parametrize("prove", [None, False], ids=["highs", "annealing"])
@pytest.mark.parametrize("goal", GOALS[1:])
def test_without_the_short_exact_search(goal, prove):
    options = {"prove": prove, "iterations": 3 if prove is False and goal != "partition" else None}
    for seed in range(300, 325):
        check(random_case(goal, seed, AMOUNTS[:4]), **options, **NO_SHORT_TRY)


@pytest.mark.slow
@pytest.mark.parametrize("goal", GOALS[1:])
def test_highs_proves_nothing_that_is_too_fine_for_it(goal):
    for seed in range(325, 345):
        check(
            random_case(goal, seed, AMOUNTS[3:]),
            may_miss=True,
            prove=True,
            iterations=1,
            **NO_SHORT_TRY,
        )
