"""Seeded random problems, and plain solvers to hold ours against."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import block_diag

from jaxsbo import Problem
from jaxsbo.hybrid.params import Params
from jaxsbo.hybrid.snapshot import Snapshot
from jaxsbo.hybrid.subsolvers import SUBSOLVERS
from jaxsbo.model.task import NONE, Task
from jaxsbo.options import Options
from jaxsbo.presolve.constraints import constrain
from jaxsbo.presolve.greedy import first_answer
from jaxsbo.presolve.reductions import reduce
from jaxsbo.solver import solve_with

NAMES = tuple(subsolver.name for subsolver in SUBSOLVERS)
EXACT = "enumeration", "tiny search", "exact search", "dynamic program"
FLOCK = "dive", "tabu", "single walk"
ANNEALS = "fresh anneal", "polish", "blend"
LITTLE_WORK = {  # in each step
    "flock": {"usual_work": 2e6, "longest_work": 2e6},
    "swaps": {"most_work": 2e6, "most_patience": 4e6},
    "anneal": {"first_work": 1e6, "most_work": 2e6},
}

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


def solve_tuned(problem, leave_out=(), checkpoint=None, **options):
    """Solve without some subsolvers. An option such as `flock={...}` changes those parameters."""
    assert set(leave_out) <= set(NAMES)
    usual = vars(Params())
    tuned = {name: replace(usual[name], **options.pop(name)) for name in usual.keys() & options}
    params = Params(tuple(leave_out), **tuned)
    return solve_with(problem, Options(**options), checkpoint=checkpoint, params=params)


def all_but(*names):
    assert set(names) <= set(NAMES)
    return tuple(name for name in NAMES if name not in names)


def steps(result, *names):
    """How many steps these subsolvers took together."""
    return sum(result.statistics[name].steps for name in names if name in result.statistics)


def task_of(problem, costs=None):
    """The plain cover without the empty and free sets, which presolve would have dealt with."""
    costs = np.asarray(problem.costs if costs is None else costs, float)
    sets = np.flatnonzero(np.diff(problem.matrix.indptr))
    return Task.cover(problem.matrix[:, sets], np.where(costs > 0, costs, 1)[sets], sets)


def presolved(problem):
    return reduce(constrain(problem, Options()).task)


def snapshot_of(task):
    """What the subsolvers know of a task before their first step."""
    return Snapshot.first(task, first_answer(task, NONE))


def side_by_side(problems):
    """One problem with these as its independent parts, shuffled."""
    matrix = block_diag([problem.matrix for problem in problems], "csc")
    rows, columns = map(np.random.default_rng(0).permutation, matrix.shape)
    costs = np.concatenate([problem.costs for problem in problems])
    demand = np.concatenate(
        [np.ones(x.n_elements, int) if x.demand is None else x.demand for x in problems]
    )
    return Problem.from_matrix(matrix[rows][:, columns], costs[columns], demand=demand[rows])


def random_problem(seed, kind="ties", elements=40, sets=80, density=0.1):
    """It has an empty set and a repeated one."""
    rng = np.random.default_rng(seed)
    matrix = rng.random((elements, sets)) < density
    matrix[np.arange(elements), rng.integers(2, sets, elements)] = True
    matrix[:, 0], matrix[:, 1] = False, matrix[:, 2]
    return Problem.from_matrix(matrix, COSTS[kind](rng, sets))


def with_demand(problem, demand, **terms):
    return Problem.from_matrix(
        problem.matrix, problem.costs, demand=demand, cap_demand=True, **terms
    )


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
