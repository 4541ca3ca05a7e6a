"""Seeded random problems, and plain solvers to hold ours against."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from jaxsbo import Problem

COSTS = {
    "unicost": lambda rng, n: np.ones(n),
    "ties": lambda rng, n: rng.integers(1, 5, n),
    "wide": lambda rng, n: rng.integers(1, 1000, n),
    "decimal": lambda rng, n: rng.integers(1, 40, n) / 10,
    "zeros": lambda rng, n: rng.integers(0, 9, n) * (rng.random(n) < 0.95),
    "huge": lambda rng, n: 2**40 + rng.integers(0, 4, n),
    "real": lambda rng, n: rng.random(n) + 0.01,
}


def slow_but_first(values):
    first, *others = values
    return [first, *(pytest.param(value, marks=pytest.mark.slow) for value in others)]


def random_problem(seed, kind="ties", elements=40, sets=80, density=0.1):
    """It has an empty set and a repeated one."""
    rng = np.random.default_rng(seed)
    matrix = rng.random((elements, sets)) < density
    matrix[np.arange(elements), rng.integers(2, sets, elements)] = True
    matrix[:, 0], matrix[:, 1] = False, matrix[:, 2]
    return Problem.from_matrix(matrix, COSTS[kind](rng, sets))


def plain_greedy(problem, bits):
    matrix, bits = problem.matrix.toarray(), np.array(bits, bool)
    while (uncovered := ~matrix[:, bits].any(1)).any():
        gains = matrix[uncovered].sum(0)
        with np.errstate(all="ignore"):
            bits[np.argmax(np.where(gains > 0, gains / problem.costs, 0))] = True
    return bits


def optimum(problem):
    costs = problem.costs
    if costs.min() >= 2**40:  # Fewer sets always win; say so in numbers that HiGHS can tell apart.
        costs = costs - 2**40 + 1000
    rows = LinearConstraint(problem.matrix.astype(float), lb=1)
    exactly = {"mip_rel_gap": 0}
    found = milp(costs * 100, constraints=rows, integrality=1, bounds=Bounds(0, 1), options=exactly)
    return problem.cost_of(found.x > 0.5)


def is_minimal_cover(problem, labels):
    chosen = problem.matrix[:, problem.positions(labels)].toarray()
    holders = chosen.sum(1)
    return holders.min(initial=1) > 0 and chosen[holders == 1].any(0).all()


def course(result):
    """Each run's cover and history, to compare two solves by."""
    return result.run_covers, [history.tolist() for history in result.histories]
