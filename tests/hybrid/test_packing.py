import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import csc_array
from small_problems import EXACT, solve_tuned, steps

import jaxsbo
from jaxsbo.hybrid.subsolvers.packing import search as packing
from jaxsbo.model.task import NONE, Task


def pool(seed, elements=24, solutions=12, size=4):
    """The routes of some whole solutions."""
    rng = np.random.default_rng(seed)
    rows = np.concatenate([rng.permutation(elements) for _ in range(solutions)])
    matrix = csc_array((np.ones(len(rows), bool), (rows, np.arange(len(rows)) // size)))
    costs = rng.integers(50, 100, matrix.shape[1]).astype(float)
    return Task.cover(matrix, costs)


@pytest.mark.parametrize("seed", range(4))
def test_with_enough_work_it_finds_the_cheapest_partition(seed):
    task = pool(seed, solutions=12 + 8 * seed, elements=16)
    sets, _ = packing.pack(task, task.sets, NONE, 1e10, bool)
    exact = milp(task.costs, constraints=LinearConstraint(task.matrix, 1, 1), integrality=1)
    assert (task.totals(sets) == 1).all() and task.cost_of(sets) == pytest.approx(exact.fun)


@pytest.mark.parametrize("seed", range(3))
def test_a_ceiling_spares_work_and_shuts_out_only_dearer_partitions(seed):
    task = pool(seed, solutions=40, elements=16)
    extras = task.costs - 50  # Every partition has four sets.
    order = np.argsort(extras)
    cheapest, left = packing.pack(task, order, NONE, 1e10, bool)
    least = extras[cheapest].sum()
    sets, more = packing.pack(task, order, NONE, 1e10, bool, packing.Ceiling(extras, least + 1))
    assert (task.totals(sets) == 1).all() and extras[sets].sum() == least and more > left
    sets, _ = packing.pack(task, order, NONE, 1e10, bool, packing.Ceiling(extras, least))
    assert not task.totals(sets).all()


def test_with_little_work_its_sets_are_still_disjoint_and_the_kept_stay():
    task = pool(0, elements=200, solutions=40)
    sets, left = packing.pack(task, task.sets[::-1], np.array([7]), 3e5, bool)
    assert left < 0 and 7 in sets and len(sets) > 1 and task.totals(sets).max() == 1


def test_packing_anew_makes_a_partition_cheaper():
    task, first = pool(1, elements=16, solutions=200, size=2), np.arange(8)
    cover = packing.repack(task, task.sets, first, 1e7, np.random.default_rng(0), bool)
    assert (task.totals(cover) == 1).all() and task.cost_of(cover) < task.cost_of(first)


@pytest.mark.slow
def test_the_hybrid_packs_a_pool_of_routes():
    task = pool(2, elements=80, solutions=90, size=8)
    problem = jaxsbo.Problem.from_matrix(task.matrix, task.costs + 500)
    options = {"iterations": 8, "runs": 1, "packing": {"first_step": 2, "most_overlap": 2}}
    options["flock"] = {"usual_work": 2e7, "longest_work": 2e7}
    packed, walked = (solve_tuned(problem, out, **options) for out in ([], ["packing"]))
    assert packed.statistics["packing"].better_answers and packed.cost < walked.cost
    assert len(packed.selected) == 10


@pytest.mark.slow
@pytest.mark.parametrize(("tight_gap", "least", "most"), [(1, 1, 4), (0, 12, 17)])
def test_packings_that_fail_become_rare(tight_gap, least, most):
    """No sets of four partition 42 elements."""
    task = pool(0, elements=42, solutions=60)
    is_full = task.sizes == 4
    problem = jaxsbo.Problem.from_matrix(task.matrix[:, is_full], task.costs[is_full])
    flock = {"tight_gap": tight_gap, "usual_work": 2e5, "longest_work": 2e5}
    result = solve_tuned(problem, EXACT, iterations=100, runs=1, flock=flock)
    assert result.stop_reason == "iterations" and least <= steps(result, "packing") <= most
