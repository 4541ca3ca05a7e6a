"""The searches for amounts, uses and capacities, each by itself, against exact answers."""

import math
from itertools import product

import numpy as np
import pytest
from small_problems import all_but, solve_tuned, steps

from jaxsbo import Problem, solve
from jaxsbo.bounds.highs import solve_linear
from jaxsbo.bounds.relaxation import relax
from jaxsbo.options import Options
from jaxsbo.presolve.constraints import constrain

# The warning would come from a loop that copies its arrays.
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::RuntimeWarning")]


def roster(seed, **terms):
    rng = np.random.default_rng(seed)
    matrix = (np.arange(30)[:, None] - rng.integers(0, 30, 60)) % 30 < rng.integers(5, 12, 60)
    costs = matrix.sum(0) * 10 + rng.integers(0, 30, 60)
    return Problem.from_matrix(matrix, costs, demand=rng.integers(1, 5, 30), **terms)


def reserve(seed):
    rng = np.random.default_rng(seed)
    habitat = rng.integers(1, 30, (12, 70)) * (rng.random((12, 70)) < 0.3)
    demand = np.ceil(0.3 * habitat.sum(1))
    return Problem.from_matrix(habitat, rng.integers(50, 150, 70), demand=demand, amounts=True)


def routes(seed):
    """The routes of 25 whole plans for 24 stops."""
    rng = np.random.default_rng(seed)
    sets = [set(x.tolist()) for _ in range(25) for x in rng.permutation(24).reshape(-1, 3)]
    return Problem.from_sets(sets, rng.integers(50, 100, len(sets)))


TRIOS = {group: range(3 * group, 3 * group + 3) for group in range(20)}
CASES = {
    "uses": (roster(0, max_uses=math.inf), {}),
    "groups": (roster(1, groups=TRIOS, group_limits=1), {}),
    "amounts": (reserve(0), {}),
    "budget": (roster(3, max_uses=3), {"budget": 500}),
    "share": (roster(2, max_uses=3), {"coverage": 0.8}),
    "partition": (routes(0), {"partition": True}),
}


def value(result):
    return result.cost if result.upper_bound is None else result.covered


@pytest.mark.parametrize(
    ("case", "name"),
    [
        *product(sorted(CASES.keys() - {"partition"}), ["table anneal", "flips"]),
        *product(["partition"], ["ejection", "exact cover"]),
    ],
)
def test_a_search_goes_from_the_greedy_answer_to_the_best(case, name):
    (problem, goal), only = CASES[case], all_but("primal-dual", name)
    best = solve(problem, **goal, prove=True, iterations=1)
    table = {"most_demands": 0 if name == "flips" else 100}
    found = solve_tuned(problem, only, **goal, iterations=8, target=value(best), table=table)
    assert best.status == "optimal" and value(found) == value(best)
    assert found.statistics[name].better_answers


@pytest.mark.parametrize("name", ["highs cores", "highs regions", "highs agreement"])
@pytest.mark.parametrize("case", ["amounts", "uses"])
def test_highs_improves_the_greedy_answer_in_a_neighbourhood(case, name):
    problem, narrow = CASES[case][0], {"first_width": 0.5}
    only = all_but("primal-dual", name)
    found = solve_tuned(problem, only, neighbourhoods=narrow, iterations=8)
    assert found.statistics[name].better_answers and found.proved_by in (None, "bound")


def test_highs_finds_the_prices_that_a_few_steps_do_not():
    problem, few = CASES["uses"][0], {"rounds": (1, 1)}
    alone = solve_tuned(problem, all_but("primal-dual"), prices=few)
    helped = solve_tuned(problem, all_but("primal-dual", "highs prices"), prices=few)
    linear = sum(helped.prices[row] * demand for row, demand in enumerate(problem.demand))
    assert steps(helped, "highs prices") == 1
    assert alone.lower_bound < helped.lower_bound == math.ceil(linear - 1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_the_linear_optimum_keeps_within_its_range_despite_highs_rounding(seed):
    rng = np.random.default_rng(seed)
    matrix = (np.arange(120)[:, None] - rng.integers(0, 120, 600)) % 120 < rng.integers(9, 40, 600)
    matrix &= rng.random(matrix.shape) < 0.9
    problem = Problem.from_matrix(matrix, matrix.sum(0), demand=rng.integers(1, 4, 120), max_uses=2)
    model = relax(constrain(problem, Options())[0])
    values = solve_linear(model).values
    assert values.min() == 0 and (values <= model.most).all()
