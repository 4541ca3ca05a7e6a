from functools import cache
from itertools import count, islice

import numpy as np
import plain_walk
import pytest
from scipy.optimize import linprog
from small_problems import (
    COSTS,
    EXACT,
    FLOCK,
    all_but,
    is_minimal_cover,
    optimum,
    presolved,
    random_problem,
    solve_tuned,
    steps,
)

import jaxsbo
from jaxsbo import Problem
from jaxsbo.engine import programs
from jaxsbo.hybrid import kernels
from jaxsbo.hybrid.subsolvers.flock import step

HARD = random_problem(0, "unicost", 110, 160, 0.05)


def assert_right(problem, result):
    best = optimum(problem)
    assert result.cost == best
    assert result.lower_bound <= best
    assert all(is_minimal_cover(problem, cover) for cover in result.covers)
    assert {problem.cost_of(cover) for cover in result.covers} == {best}


@pytest.mark.parametrize("kind", COSTS)
def test_small_problems_get_an_exact_solvers_cost_and_a_proof(kind):
    for seed in range(40):
        problem = random_problem(seed, kind, 5 + seed // 2, 8 + seed, 0.2)
        result = jaxsbo.solve(problem)
        assert_right(problem, result)
        assert (result.status, result.gap) == ("optimal", 0)


def has_a_gap(problem):
    """Whether the linear program is too weak for a proof, so that the search must run."""
    task = presolved(problem)
    if not task.n_elements:
        return False
    unit, best = task.costs.max(), optimum(problem) - problem.cost_of(task.taken)
    relaxed = linprog(task.costs / unit, -task.matrix.astype(float), -np.ones(task.n_elements))
    return relaxed.fun * unit < 0.999 * (best - task.step)


@pytest.mark.slow
@pytest.mark.parametrize("kind", COSTS)
def test_so_does_the_flock_by_itself(kind):
    problems = (random_problem(seed, kind, 60, 50, 0.15) for seed in count())
    for problem in islice(filter(has_a_gap, problems), 15):
        result = solve_tuned(problem, all_but("ascent", *FLOCK), iterations=4)
        assert_right(problem, result)
        assert steps(result, *FLOCK) >= 4


def test_an_exact_search_that_runs_out_claims_nothing():
    result = solve_tuned(jaxsbo.load("steiner27"), iterations=1, proofs={"exact_work": 10})
    assert steps(result, *EXACT)
    assert (result.cost, result.status, result.lower_bound) == (18, "feasible", 9)


def test_costs_of_every_size_together():
    rng = np.random.default_rng(0)
    problem = Problem.from_matrix(HARD.matrix, 10.0 ** rng.integers(-200, 200, HARD.n_sets))
    result = jaxsbo.solve(problem, iterations=2)
    assert is_minimal_cover(problem, result.selected) and result.lower_bound <= result.cost


@pytest.mark.slow
def test_it_stops_by_itself_and_a_seed_gives_one_answer():
    problem = jaxsbo.load("steiner45")
    first, again, other = (jaxsbo.solve(problem, seed=s, prove=False) for s in (0, 0, 1))
    assert (first.cost, first.stop_reason, first.status) == (30, "no gain", "feasible")
    assert first.covers == again.covers != other.covers
    assert len({tuple(cover) for cover in first.covers}) == len(first.covers) > 1


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "rule"), [("unicost", "elitist"), ("wide", "standard")])
def test_the_kernel_walks_like_one_that_counts_afresh(kind, rule, monkeypatch):
    problem = random_problem(0, kind, 150, 300, 0.05)
    options = {"iterations": 8, "rule": rule, "flock": {"usual_work": 2e5, "longest_work": 2e5}}
    fast = solve_tuned(problem, all_but("ascent", *FLOCK), **options)
    monkeypatch.setattr(step, "walk", plain_walk.walk)
    monkeypatch.setattr(kernels, "fused", lambda function: function())
    monkeypatch.setattr(programs, "cache_folder", lambda: None)
    monkeypatch.setattr(programs, "_program", cache(programs._program.__wrapped__))
    monkeypatch.setattr(programs, "check_speed", lambda *_: None)
    plain = solve_tuned(problem, all_but("ascent", *FLOCK), **options)
    assert programs._program.cache_info().misses and fast.histories[0][-1] < fast.histories[0][0]
    assert (fast.run_covers, fast.covers) == (plain.run_covers, plain.covers)
    np.testing.assert_array_equal(fast.diversities, plain.diversities)


@pytest.mark.slow
def test_a_run_does_not_depend_on_the_number_of_runs():
    few, many = (jaxsbo.solve(HARD, runs=runs, iterations=2) for runs in (2, 3))
    assert few.run_covers == many.run_covers[:2]


@pytest.mark.parametrize("method", ["hybrid", "sboa"])
@pytest.mark.slow
def test_highs_proves_what_the_bound_cannot(method):
    problem = random_problem(3, "wide", 150, 500, 0.06)
    assert jaxsbo.solve(problem, method, runs=2, iterations=1).status == "feasible"
    result = jaxsbo.solve(problem, method, runs=2, iterations=1, prove=True)
    assert (result.proved_by, result.stop_reason) == ("highs", "proof")
    assert result.cost == result.lower_bound == optimum(problem)


@pytest.mark.slow
def test_a_proof_that_runs_out_of_time_leaves_the_cover_feasible():
    result = jaxsbo.solve(jaxsbo.load("steiner243"), prove=True, time_limit=2)
    assert (result.status, result.stop_reason) == ("feasible", "time limit")


def test_no_time_at_all_still_gives_a_cover():
    assert is_minimal_cover(HARD, jaxsbo.solve(HARD, time_limit=0).selected)


@pytest.mark.slow
def test_one_set_and_one_element_far_larger_than_the_rest():
    rng = np.random.default_rng(0)
    sets = [{0, *rng.integers(1, 3000, 4).tolist()} for _ in range(9000)] + [set(range(0, 3000, 2))]
    problem = Problem.from_sets(sets, [1] * 9000 + [20])
    result = jaxsbo.solve(problem, iterations=2)
    assert 9000 in result.selected and is_minimal_cover(problem, result.selected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "best"), [("scp41", 429), ("scpnrg1", 176), ("scpnrh3", 59), ("rail516", 182)]
)
def test_shuffled_instances_reach_their_best_known_costs(real_data, name, best):
    problem, rng = jaxsbo.load(name), np.random.default_rng(0)
    rows, columns = (rng.permutation(count) for count in problem.matrix.shape)
    shuffled = Problem.from_matrix(problem.matrix[rows][:, columns], problem.costs[columns])
    result = jaxsbo.solve(shuffled, target=best, iterations=60)
    assert result.cost == best
    assert name != "scp41" or result.status == "optimal"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "best"),
    [("data.27", 18), ("data.81", 61), ("data.243", 198), ("aa04.txt", 34573), ("bus1.txt", 27947)],
)
def test_files_of_other_families_reach_their_optima(real_data, file, best):
    problem = jaxsbo.load(real_data / "formats" / file)
    assert jaxsbo.solve(problem, target=best, iterations=60).cost == best
