"""The dynamic program, against an exact solver."""

import math

import numpy as np
import pytest
from small_problems import all_but, optimum, side_by_side, solve_tuned, steps, task_of

import jaxsbo
from jaxsbo import Problem
from jaxsbo.bounds.elimination import Elimination


def strip(seed, length=40, costs=(1, 1), unit=1.0):
    """The dominating sets of a strip of a grid, three wide, that lacks some of its edges."""
    rng, grid = np.random.default_rng(seed), np.arange(3 * length).reshape(-1, 3)
    ends = np.r_[grid[:-1].ravel(), grid[:, :-1].ravel()]
    others = np.r_[grid[1:].ravel(), grid[:, 1:].ravel()]
    matrix = np.eye(grid.size, dtype=bool)
    matrix[ends, others] = rng.random(len(ends)) < 0.9
    costs = rng.integers(costs[0], costs[1] + 1, grid.size) * unit
    return Problem.from_matrix((matrix | matrix.T)[:, rng.permutation(grid.size)], costs)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("costs", "unit"), [((1, 1), 1), ((1, 30), 0.25), ((2**24, 2**24 + 9), 1)])
def test_it_finds_the_cheapest_cover_of_a_narrow_problem(seed, costs, unit):
    problem = strip(seed, 12, costs, unit)
    task = task_of(problem)
    [(answer, bound)] = Elimination(task).reports(bool)
    assert task.is_answer(answer) and bound == math.inf
    assert task.cost_of(answer) == pytest.approx(optimum(problem), abs=0.01)


def test_it_goes_on_after_each_pause():
    task, turns = task_of(strip(0)), iter(range(10**6))
    search, reports, calls = Elimination(task), [], 0
    while not search.is_done:
        reports, calls = [*reports, *search.reports(lambda: next(turns) % 20 == 0)], calls + 1
    [whole], [paused] = Elimination(task).reports(bool), reports
    assert calls > 10 and np.array_equal(paused.answer, whole.answer)


def test_it_claims_nothing_of_a_wide_problem():
    search = Elimination(task_of(jaxsbo.load("steiner45")))
    assert not list(search.reports(bool)) and search.is_done


def test_it_proves_each_narrow_component_and_no_other_solver_is_needed():
    parts = [strip(seed, 60, (5, 7)) for seed in range(3)]
    result = solve_tuned(side_by_side(parts), all_but("ascent", "dynamic program"))
    assert result.statistics["dynamic program"].better_bounds and not steps(result, "highs")
    assert (result.cost, result.proved_by) == (sum(map(optimum, parts)), "exact search")
