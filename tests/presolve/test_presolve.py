import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csc_array
from small_problems import COSTS, optimum, presolved, random_problem

from jaxsbo import Problem, load
from jaxsbo.bounds.ascent import ascent, is_tall
from jaxsbo.bounds.fixing import is_open
from jaxsbo.model.task import Task

TRIANGLE = [{1, 2}, {2, 3}, {1, 3}]  # At equal costs it would fold away.


@pytest.mark.parametrize(
    ("more", "costs", "taken"),
    [
        ([set()], [1], []),  # empty
        ([{1, 2}], [3], []),  # repeated
        ([{1}], [2], []),  # dominated
        ([{1, 2, 3}], [7], []),  # dearer than its elements' cheapest sets
        ([{4}], [5], [3]),  # forced
        ([{4}, {4, 5}, {5}], [0, 9, 0], [3, 5]),  # free
    ],
)
def test_each_rule_leaves_the_triangle(more, costs, taken):
    task = presolved(Problem.from_sets(TRIANGLE + more, [2, 2.25, 2.5, *costs]))
    assert (task.sets.tolist(), sorted(task.taken), task.n_elements) == ([0, 1, 2], taken, 3)


def test_implied_and_repeated_elements_go():
    sets = [{1, 2, "all", "as 1"}, {2, 3, "all"}, {1, 3, "all", "as 1"}]
    problem = Problem.from_sets(sets, [2, 2.25, 2.5])
    assert presolved(problem).matrix.shape == (3, 3)


@pytest.mark.parametrize("kind", COSTS)
def test_presolve_keeps_an_optimum(kind):
    for seed in range(10):
        problem = random_problem(seed, kind, 25, 40, 0.02 * (seed + 1))
        task = presolved(problem)
        rest = optimum(Problem.from_matrix(task.matrix, task.costs)) if task.n_elements else 0
        assert rest + problem.cost_of(task.taken) == pytest.approx(optimum(problem), rel=1e-14)


@pytest.mark.parametrize("kind", ["unicost", "wide", "real"])
def test_the_bound_nears_the_linear_programs_from_below(kind):
    task = presolved(random_problem(0, kind, 150, 900, 0.04))
    relaxed = linprog(task.costs, -task.matrix.astype(float), -np.ones(task.n_elements))
    duals = max(ascent(task), key=lambda duals: duals.bound)
    assert 0.99 * relaxed.fun <= duals.bound <= relaxed.fun
    still = is_open(task, duals, 1.02 * relaxed.fun + (kind != "real"))
    assert still[relaxed.x > 0.5].all() and not still.all()


@pytest.mark.parametrize("most_cost", [1, 9])
def test_a_sample_of_a_tall_cover_finds_the_few_elements_that_bind(most_cost):
    rng, pairs = np.random.default_rng(0), np.eye(20, dtype=bool).repeat(2, axis=1)
    matrix = rng.permutation(np.r_[pairs, rng.random((5000, 40)).argsort(1) < 14])
    task = Task.cover(csc_array(matrix), rng.integers(1, most_cost + 1, 40).astype(float))
    relaxed = linprog(task.costs, -task.matrix.astype(float), -np.ones(task.n_elements))
    duals = max(ascent(task), key=lambda duals: duals.bound)
    assert is_tall(task) and np.count_nonzero(duals.prices) < 1000
    assert 0.97 * relaxed.fun <= duals.bound <= relaxed.fun


def test_passes_go_on_among_a_railways_many_sets(real_data):
    assert presolved(load("rail507")).n_sets < 54_000
