"""Clique cuts and the MaxSAT solver, each seen to act, against an exact solver."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csc_array
from small_problems import all_but, optimum, side_by_side, solve_tuned, steps, task_of

import jaxsbo
from jaxsbo import Problem
from jaxsbo.bounds.cliques import with_cliques


def vertex_cover(seed, vertices=40, most_cost=1):
    """Its graph is a union of small cliques, and a few more elements have three sets."""
    rng = np.random.default_rng(seed)
    cliques = [rng.choice(vertices, rng.integers(2, 6), False) for _ in range(vertices)]
    rows = [pair for clique in cliques for pair in combinations(clique, 2)]
    rows += [rng.choice(vertices, 3, False) for _ in range(5)]
    owners = np.repeat(np.arange(len(rows)), [*map(len, rows)])
    matrix = csc_array((np.ones(len(owners), bool), (owners, np.concatenate(rows))))
    return Problem.from_matrix(matrix, rng.integers(1, most_cost + 1, matrix.shape[1]))


@pytest.mark.parametrize("seed", range(10))
def test_the_cuts_keep_every_cover_and_admit_no_other(seed):
    task = task_of(vertex_cover(seed, 11))
    cut = with_cliques(task, 1e6, bool)
    choices = np.arange(2**task.n_sets) >> np.arange(task.n_sets)[:, None] & 1
    before, after = ((x.entries @ choices >= x.demand[:, None]).all(0) for x in (task, cut))
    assert cut.demand.max() > 1 and before.any() and (before == after).all()


@pytest.mark.slow
@pytest.mark.parametrize("most_cost", [1, 9])
def test_the_cuts_lift_the_bound_above_the_linear_programs_in_each_component(most_cost):
    for seed in range(5):
        problem = side_by_side([vertex_cover(seed + k, 30 + 20 * k, most_cost) for k in range(3)])
        result = solve_tuned(problem, all_but("ascent", "clique cuts", "single walk"), iterations=1)
        linear = linprog(problem.costs, -problem.matrix.astype(float), -np.ones(problem.n_elements))
        assert result.statistics["clique cuts"].better_bounds
        assert 1.05 * linear.fun < result.lower_bound <= optimum(problem)


@pytest.mark.slow
def test_the_maxsat_solvers_bounds_and_proofs_are_right():
    for seed in range(8):
        parts, events = [vertex_cover(seed + k, 50 + 10 * k) for k in range(2)], []
        problem, best = side_by_side(parts), sum(map(optimum, parts))
        options = {"prove": True, "time_limit": 60, "callback": events.append}
        result = solve_tuned(problem, all_but("maxsat"), proofs={"head_start": 0}, **options)
        assert (result.cost, result.proved_by, result.bound_by) == (best, "maxsat", "maxsat")
        assert steps(result, "maxsat") and all((x.lower_bound or 0) <= best for x in events)


@pytest.mark.slow
def test_the_bound_of_an_unfinished_search_counts_and_names_highs():
    problem, short = (
        jaxsbo.load("steiner45"),
        {"highs_work": 4e5, "wide_gap": 1},
    )
    alone = solve_tuned(problem, all_but("ascent"))
    helped = solve_tuned(problem, all_but("ascent", "highs"), proofs=short)
    assert alone.lower_bound < helped.lower_bound < helped.cost
    assert (alone.bound_by, helped.bound_by) == ("bound", "highs")
