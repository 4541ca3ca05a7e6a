"""The two compiled searches, each by itself, against exact answers."""

import numpy as np
import pytest
from small_problems import ANNEALS, all_but, random_problem, solve_tuned, steps

from jaxsbo import Problem, solve

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")  # a loop that copies its arrays


@pytest.mark.parametrize(
    ("demand", "goal", "has_bath"),
    [
        (1, {"budget": 12}, True),
        (1, {"max_sets": 7}, True),
        (1, {"coverage": 0.9}, True),
        (1, {"budget": 12}, False),
        (1, {"coverage": 0.9}, False),
        (2, {}, False),
        (2, {"budget": 30}, False),
    ],
)
def test_a_search_goes_from_the_greedy_answer_to_the_best(demand, goal, has_bath):
    plain, weights = random_problem(6, elements=60, sets=90), np.arange(60) % 7 + 1
    problem = Problem.from_matrix(plain.matrix, plain.costs, weights=weights, demand=demand)
    best = solve(problem, **goal, prove=True, iterations=1)
    value = best.cost if best.upper_bound is None else best.covered
    anneal = {} if has_bath else {"bath_chosen": 0}
    found = solve_tuned(
        problem, all_but("primal-dual", *ANNEALS), **goal, anneal=anneal, iterations=8, target=value
    )
    assert best.status == "optimal" and steps(found, *ANNEALS) and found.histories[0][0] != value
    assert value in [history[-1] for history in found.histories]
