"""Every mix of counts, amounts, capacities, groups and goals, against an integer program."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp
from small_problems import ANNEALS, EXACT, solve_tuned

from jaxsbo import InfeasibleError, Problem

GOALS = ["cover", "partition", "coverage", "budget", "max_sets", "both"]
TERMS = ["demand", "max_uses", "amounts", "capacity", "groups"]
MANY = 50  # uses, which is more than any demand here can need


class Case(NamedTuple):
    """A problem in whole numbers. The solver gets its amounts divided by `scale`."""

    amounts: np.ndarray
    costs: np.ndarray
    weights: np.ndarray
    demand: np.ndarray
    capacity: np.ndarray
    max_uses: np.ndarray
    groups: dict  # name: (sets, limit)
    scale: int
    options: dict

    @property
    def maximises(self):
        return "budget" in self.options or "max_sets" in self.options

    def problem(self):
        has_amounts = self.amounts.max() > 1 or self.scale > 1
        terms = {"amounts": True} if has_amounts else {}
        if self.groups:
            terms["groups"] = {name: sets for name, (sets, _) in self.groups.items()}
            terms["group_limits"] = {name: limit for name, (_, limit) in self.groups.items()}
        return Problem.from_matrix(
            self.amounts / self.scale,
            self.costs,
            weights=self.weights,
            demand=self.demand / self.scale,
            capacity=self.capacity / self.scale,
            max_uses=np.where(self.max_uses == MANY, np.inf, self.max_uses),
            **terms,
        )


def random_case(goal, seed, elements=(3, 9), sets=(5, 13)):
    """The bits of the seed say which terms it has. Most have an answer, which is planted."""
    rng = np.random.default_rng([GOALS.index(goal), seed])
    has = {term for bit, term in enumerate(TERMS) if seed >> bit & 1}
    m, n = int(rng.integers(*elements)), int(rng.integers(*sets))
    amounts = (rng.random((m, n)) < rng.uniform(1.5, 3.5) / m).astype(int)
    amounts[np.arange(m), rng.integers(0, n, m)] = 1
    amounts *= rng.integers(1, 8, (m, n)) if "amounts" in has else 1
    max_uses = rng.choice([1, 2, 3, MANY], n) if "max_uses" in has else np.ones(n, int)
    planted = rng.integers(0, np.minimum(max_uses, 2) + 1)
    totals, is_off = amounts @ planted, rng.random() < 0.3
    demand = np.ones(m, int)
    if has & {"demand", "amounts"}:
        demand = totals - (goal != "partition") * rng.integers(0, 3, m)
        demand = np.clip(demand + is_off * rng.integers(0, 2, m), 0, MANY)
    capacity = np.full(m, np.inf)
    if "capacity" in has:
        room = np.maximum(demand, totals - is_off) + rng.integers(0, 2, m)
        capacity = np.where(rng.random(m) < 0.6, room, np.inf)
    groups = {}
    for name in ["g", "h", "i"] if "groups" in has else []:
        members = rng.choice(n, rng.integers(2, 5), replace=False).tolist()
        groups[name] = members, max(int(planted[members].sum()) - is_off, 1)
    costs = rng.integers(rng.integers(0, 2), rng.choice([3, 20, 1000]), n)
    options = {"require": [n - 1] * (seed % 5 == 0), "forbid": [1] * (seed % 3 == 0)}
    options |= {"start": [0, 2, 2, 4] * (seed % 7 == 0), "partition": goal == "partition"}
    if goal == "coverage":
        options["coverage"] = int(rng.integers(4, 11)) / 10
    if goal in ("budget", "both"):
        options["budget"] = int(costs[rng.choice(n, 1 + n // 4)].sum())
    if goal in ("max_sets", "both"):
        options["max_sets"] = int(rng.integers(1, 3 + n // 3))
    scale = int(rng.choice([1, 10])) if "amounts" in has else 1
    weights = rng.integers(1, 9, m)
    return Case(amounts, costs, weights, demand, capacity, max_uses, groups, scale, options)


def program(case, rows=None):
    """The objective, bounds and constraints. Only the named `rows` count, if any are named."""
    (m, n), options = case.amounts.shape, case.options
    is_kept = np.array([rows is None or row in rows for row in range(m)])
    capacity = np.minimum(case.capacity, case.demand) if options["partition"] else case.capacity
    no_sets, no_elements, every = np.zeros(n), np.zeros(m), np.arange(n)
    # A variable for each set's uses, and one for each element that says whether its demand is met.
    limits = [
        LinearConstraint(np.c_[case.amounts, -np.diag(case.demand * is_kept)], 0),
        LinearConstraint(
            np.c_[case.amounts, np.zeros((m, m))], ub=np.where(is_kept, capacity, np.inf)
        ),
        LinearConstraint(np.r_[case.costs, no_elements], ub=options.get("budget", np.inf)),
        LinearConstraint(np.r_[no_sets + 1, no_elements], ub=options.get("max_sets", np.inf)),
    ]
    for name, (sets, limit) in case.groups.items():
        if rows is None or name in rows:
            limits.append(LinearConstraint(np.r_[np.isin(every, sets), no_elements], ub=limit))
    if not case.maximises:
        tenths = round(10 * options.get("coverage", 1))
        limits.append(
            LinearConstraint(np.r_[no_sets, 10 * case.weights], tenths * case.weights.sum())
        )
    low, high = (
        np.isin(every, options["require"]),
        case.max_uses * ~np.isin(every, options["forbid"]),
    )
    objective = np.r_[no_sets, -case.weights] if case.maximises else np.r_[case.costs, no_elements]
    return objective, Bounds(np.r_[low, no_elements], np.r_[high, no_elements + 1]), *limits


def best_value(case, rows=None):
    """The least cost or the most weight, or None if there is no answer."""
    objective, bounds, *limits = program(case, rows)
    found = milp(
        objective, constraints=limits, integrality=1, bounds=bounds, options={"mip_rel_gap": 0}
    )
    assert found.status in (0, 2)
    return abs(round(found.fun)) if found.success else None


def check(case, **more):
    """Hold a solve to the truth, and say how it ended."""
    best, events = best_value(case), []
    try:
        result = solve_tuned(case.problem(), **case.options, **more, callback=events.append)
    except InfeasibleError as error:
        assert best is None
        assert not error.elements or best_value(case, rows=error.elements) is None
        return "conflict" if error.elements else "no answer"
    uses = np.array([result.counts.get(column, 0) for column in range(len(case.costs))])
    assert result.cost == case.costs @ uses
    point, (objective, *limits) = np.r_[uses, case.amounts @ uses >= case.demand], program(case)
    assert all((np.concatenate(limit.residual(point)) >= 0).all() for limit in limits)
    assert abs(objective @ point) == best == (result.covered if case.maximises else result.cost)
    for told in (result, *events):
        assert told.lower_bound is None or told.lower_bound <= best
        assert told.upper_bound is None or told.upper_bound >= best
    assert result.status == "optimal"
    return result.proved_by


def endings(goal, seeds, sizes=(), **more):
    counts = Counter()
    for seed in seeds:
        try:
            counts[check(random_case(goal, seed, *sizes), **more)] += 1
        except Exception as error:
            error.add_note(f"The seed was {seed}.")
            raise
    return counts


@pytest.mark.parametrize("goal", GOALS)
def test_every_mix_gets_the_best_answer_or_a_true_conflict(goal):
    counts = endings(goal, range(32))
    assert counts["exact search"] and (counts["conflict"] or goal in GOALS[2:])


@pytest.mark.slow
@pytest.mark.parametrize("goal", GOALS)
def test_so_it_does_without_highs(goal):
    counts = endings(goal, range(32, 64), [(5, 11), (8, 15)], prove=False)
    assert counts["exact search"] and not counts["highs"]


@pytest.mark.slow
@pytest.mark.parametrize("goal", GOALS)
def test_so_it_does_without_our_exact_searches(goal):
    counts = endings(
        goal, range(96, 128), [(8, 16), (15, 45)], leave_out=EXACT + ANNEALS, prove=True
    )
    assert counts["highs"] and not counts["exact search"]
