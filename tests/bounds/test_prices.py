"""The prices that a result gives the user's elements, against the linear program."""

import pickle
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from small_problems import random_problem, with_demand

import jaxsbo
from jaxsbo import Problem, solve
from jaxsbo.bounds.prices import MOST_HIGHS_NONZEROS


def assert_near_the_linear_program(problem, **options):
    prices = np.array(list(solve(problem, time_limit=0, **options).prices.values()))
    matrix, costs = problem.matrix.astype(float), problem.costs
    demand = np.ones(problem.n_elements) if problem.demand is None else problem.demand
    best = linprog(costs, -matrix, -demand, bounds=(0, 1), method="highs-ipm").fun
    reduced = costs - matrix.T @ prices
    assert prices.min() >= 0
    assert 0.99 * best <= demand @ prices + np.minimum(reduced, 0).sum() <= best * (1 + 1e-6)
    assert problem.demand is not None or reduced.min() >= -1e-9 * costs.max()


@pytest.mark.parametrize("prove", [None, False])
@pytest.mark.parametrize("demand", [1, 3])
@pytest.mark.parametrize("kind", ["unicost", "wide", "real", "zeros"])
def test_the_bound_of_the_prices_is_within_a_hundredth(kind, demand, prove):
    for seed in range(4):  # Presolve would leave little or nothing of the first.
        problem = random_problem(seed, kind, 10 + 25 * seed, 12 + 60 * seed)
        assert_near_the_linear_program(with_demand(problem, demand), prove=prove)


@pytest.mark.slow
@pytest.mark.parametrize("demand", [1, 2])
@pytest.mark.parametrize("name", ["railway-300x12000", "random-300x5000-d5"])
def test_so_it_is_on_problems_too_large_for_highs(name, demand):
    problem = with_demand(jaxsbo.load(name), demand)
    assert problem.matrix.nnz > MOST_HIGHS_NONZEROS
    assert_near_the_linear_program(problem)


def test_prices_go_by_label_and_are_zero_where_nothing_is_left_to_pay():
    sets = {"a": ["p", "q"], "b": ["r"], "c": ["s"], "d": ["s"]}
    problem = Problem.from_sets(sets, [5, 3, 2, 7], ["s", "isle", "r", "q", "p"])
    result = solve(problem, require=["a"], forbid=["c"], skip_uncoverable=True)
    assert result.prices == pytest.approx({"s": 7, "isle": 0, "r": 3, "q": 0, "p": 0})


def test_with_amounts_a_price_is_for_one_unit_of_the_users():
    sets = {"sack": {"rice": 2.5}, "can": {"oil": 40}}
    problem = Problem.from_sets(
        sets, [10, 8], amounts=True, demand={"rice": 6, "oil": 100}, max_uses=9
    )
    assert solve(problem).prices == pytest.approx({"rice": 4, "oil": 0.2})


@pytest.mark.parametrize("prove", [None, False])
def test_prices_lead_column_generation_to_the_best_cutting_patterns(prove):
    widths, wanted = np.array([45, 36, 31, 14]), np.array([97, 610, 395, 211])
    every = np.array([x for x in product(range(8), repeat=4) if 0 < widths @ x <= 100])
    patterns = np.diag(100 // widths)
    for _ in every:
        problem = Problem.from_matrix(patterns.T, amounts=True, demand=wanted, max_uses=np.inf)
        prices = np.array(list(solve(problem, time_limit=0, prove=prove).prices.values()))
        if (every @ prices).max() <= 1.01:
            break
        patterns = np.r_[patterns, every[[(every @ prices).argmax()]]]
    best = linprog(np.ones(len(every)), -every.T, -wanted).fun
    assert len(patterns) < 10 and prices @ wanted == pytest.approx(best, rel=0.01)


def test_a_result_can_be_pickled_before_and_after_its_prices_are_worked_out():
    result = solve(random_problem(0), callback=lambda _: None)
    before, prices = pickle.loads(pickle.dumps(result)), result.prices
    for copy in (before, pickle.loads(pickle.dumps(result))):
        assert (copy.prices, copy.selected, copy.statistics) == (
            prices,
            result.selected,
            result.statistics,
        )
