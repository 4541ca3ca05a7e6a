import numpy as np
import pytest
from scipy.sparse import csc_array
from small_problems import is_minimal_cover, optimum

import jaxsbo
from jaxsbo import Problem
from jaxsbo.model.task import NONE, Task
from jaxsbo.presolve.components import Components
from jaxsbo.presolve.crossover import merged
from jaxsbo.presolve.greedy import complete, prune
from jaxsbo.presolve.reductions import reduce


def task_of(problem):
    return Task.cover(problem.matrix, problem.costs)


def sparse_problem(seed, costs):
    """Its elements have two or three sets, which are near one another."""
    rng = np.random.default_rng(seed)
    rows = np.arange(70).repeat(rng.integers(2, 4, 70))
    columns = (rows * 5 // 7 + rng.integers(0, 9, len(rows))) % 50
    matrix = csc_array((np.ones(len(rows), bool), (rows, columns)), (70, 50))
    return Problem.from_matrix(matrix, rng.choice(costs, 50))


@pytest.mark.parametrize("costs", [[1], [2, 2, 2, 1, 3], [0.1, 0.1, 0.3]])
def test_folding_keeps_an_optimum_and_unfolds_any_cover(costs):
    folds = 0
    for seed in range(60):
        problem = sparse_problem(seed, costs)
        task = reduce(task_of(problem))
        folds += len(task.folds)
        rest = optimum(Problem.from_matrix(task.matrix, task.costs)) if task.n_elements else 0
        assert rest + problem.cost_of(task.taken) == pytest.approx(optimum(problem))
        cover = prune(task, complete(task, NONE))
        assert is_minimal_cover(problem, task.whole(cover))
        total = task.cost_of(cover) + problem.cost_of(task.taken)
        assert problem.cost_of(task.whole(cover)) == pytest.approx(total)
    assert folds > 20


@pytest.mark.parametrize(("is_closed", "best"), [(False, 1500), (True, 1501)])
def test_a_long_path_or_cycle_is_reduced_to_the_end(is_closed, best):
    edges = [(at, (at + 1) % 3001) for at in range(3000 + is_closed)]
    matrix = csc_array(
        (np.ones(2 * len(edges)), (np.arange(len(edges)).repeat(2), np.ravel(edges)))
    )
    result = jaxsbo.solve(Problem.from_matrix(matrix))
    assert (result.cost, result.proved_by) == (best, "presolve")


def test_merging_keeps_the_cheaper_side_of_each_region():
    sets = [{0, 1}, {0}, {1}, {2, 3}, {2}, {3}, {1, 2}]  # The last joins them, but is in neither.
    task = task_of(Problem.from_sets(sets))
    assert len(Components(task)) == 1
    assert merged(task, np.array([0, 4, 5]), np.array([1, 2, 3])).tolist() == [0, 3]


def test_merging_takes_nothing_from_a_region_that_the_new_sets_leave_uncovered():
    task = task_of(Problem.from_sets([{0, 1}, {0}, {1}, {2}, {3}, {2}]))
    assert merged(task, np.array([1, 2, 3, 4]), np.array([0, 5])).tolist() == [0, 4, 5]
    task = task_of(Problem.from_sets([{0, 1}, {0}], [5, 1]))
    assert merged(task, np.array([0]), np.array([1])).tolist() == [0]
