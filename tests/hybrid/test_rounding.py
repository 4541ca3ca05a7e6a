from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, milp
from small_problems import (
    COSTS,
    FLOCK,
    all_but,
    is_minimal_cover,
    random_problem,
    snapshot_of,
    solve_tuned,
    steps,
    task_of,
)

import jaxsbo
from jaxsbo.bounds.ascent import ascent
from jaxsbo.bounds.relaxation import even_prices
from jaxsbo.hybrid.rounding import QUICK, least_wasteful, round_prices
from jaxsbo.hybrid.subsolvers import host_walk
from jaxsbo.model.task import NONE
from jaxsbo.presolve.greedy import complete, prune

EXTREMES = {
    "far apart": lambda rng, n: 10.0 ** rng.integers(-200, 200, n),
    "tiny": lambda rng, n: rng.integers(1, 9, n) * 1e-200,
}


def priced(task, prices):
    snapshot = snapshot_of(task)
    return replace(snapshot, duals=snapshot.model.duals(prices))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [*COSTS, *EXTREMES])
def test_any_prices_round_to_a_minimal_cover(kind):
    for seed in range(6):
        rng, problem = np.random.default_rng(seed), random_problem(seed, "ties", 3 + 15 * seed, 90)
        task = task_of(problem, (COSTS | EXTREMES)[kind](rng, problem.n_sets))
        prices = even_prices(task) * rng.uniform(0.5, 1, task.n_elements)
        cover = round_prices(priced(task, prices), NONE, QUICK, rng)
        assert is_minimal_cover(problem, task.whole(cover))


def test_a_kept_set_stays_though_no_price_favours_it():
    problem = jaxsbo.Problem.from_sets([{0, 1}, {0, 1}, {2}], [1, 50, 1])
    task, rng = task_of(problem), np.random.default_rng(0)
    free, kept = (
        round_prices(snapshot_of(task), sets, QUICK, rng) for sets in (NONE, np.array([1]))
    )
    assert (free.tolist(), kept.tolist()) == ([0, 2], [1, 2])


def test_the_least_wasteful_sets_leave_out_the_overpriced_one():
    sets = [{element} for element in range(20)] + [{0}]
    task = task_of(jaxsbo.Problem.from_sets(sets, [1] * 20 + [9]))
    duals, rng = snapshot_of(task).duals, np.random.default_rng(0)
    kept = least_wasteful(task, duals, np.arange(1, 21), 0.95, rng)
    assert sorted(kept) == list(range(1, 20))


def test_it_gives_up_when_told():
    task, rng = task_of(random_problem(0)), np.random.default_rng(0)
    assert round_prices(snapshot_of(task), NONE, QUICK, rng, lambda: True) is None


def test_it_is_a_tenth_cheaper_than_greedy_on_a_railway_problem():
    task = task_of(jaxsbo.load("railway-400x20000"))
    *_, duals = ascent(task)
    cover = round_prices(priced(task, duals.prices), NONE, QUICK, np.random.default_rng(0))
    greedy = prune(task, complete(task, NONE))
    assert task.cost_of(cover) < 0.9 * task.cost_of(greedy)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("elements", "nearly", "leads"), [(1600, 2, True), (1600, 0.5, False), (300, 2, False)]
)
def test_rounding_leads_if_it_is_near_a_large_record_and_a_seed_gives_one_answer(
    elements, nearly, leads
):
    problem = random_problem(0, "unicost", elements, elements, 4 / elements)
    options = {
        "iterations": 8,
        "runs": 1,
        "rounding": {"nearly": nearly},
        "swaps": {"most_unicost_sets_per_element": 0},
        "flock": {"usual_work": 2e6, "longest_work": 2e6},
    }
    states = []
    options["checkpoint"] = SimpleNamespace(interval=0, load=lambda: None, save=states.append)
    others = all_but("ascent", "rounding", *FLOCK)
    first, again = (solve_tuned(problem, others, **options) for _ in range(2))
    assert first.run_covers == again.run_covers and is_minimal_cover(problem, first.selected)
    assert states[-1]["0/0/states/FlockState/rounding_leads"] == leads
    assert not leads or steps(first, "rounding") > 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", [*COSTS, *EXTREMES])
def test_the_hosts_walk_returns_a_cover_that_is_no_dearer(kind):
    for seed in range(6):
        rng, problem = np.random.default_rng(seed), random_problem(seed, "ties", 3 + 15 * seed, 90)
        task = task_of(problem, (COSTS | EXTREMES)[kind](rng, problem.n_sets))
        start = prune(task, complete(task, NONE))
        cover = host_walk.walk(task, np.arange(task.n_sets), start, 200, rng)
        assert task.totals(cover).all() and len(set(cover)) == len(cover)
        assert task.cost_of(cover) <= task.cost_of(start) * (1 + 1e-12)


def test_the_hosts_walk_finds_the_optimum_of_small_problems():
    for seed in range(5):
        task = task_of(random_problem(seed, "ties", 40, 90))
        every = np.arange(task.n_sets)
        cover = host_walk.walk(task, every, every, 2000, np.random.default_rng(0))
        exact = milp(task.costs, constraints=LinearConstraint(task.matrix, 1), integrality=1)
        assert task.cost_of(cover) == pytest.approx(exact.fun)


@pytest.mark.slow
def test_many_sets_that_overlap_a_lot_are_not_left_to_greedy(real_data):
    task = task_of(jaxsbo.load(real_data / "pace" / "private_heuristic_005.gr.tar.xz"))
    *_, duals = ascent(task)
    cover = round_prices(priced(task, duals.prices), NONE, QUICK, np.random.default_rng(0))
    assert len(cover) < 0.96 * len(prune(task, complete(task, NONE)))
