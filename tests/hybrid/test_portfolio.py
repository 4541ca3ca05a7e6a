"""Every subsolver takes part where it should, none is needed, and no part hinders another."""

import threading
from itertools import combinations, product

import numpy as np
import pytest
from scipy.sparse import block_diag
from small_problems import (
    ANNEALS,
    LITTLE_WORK,
    NAMES,
    all_but,
    course,
    random_problem,
    side_by_side,
    solve_tuned,
    steps,
    with_demand,
)

import jaxsbo
from jaxsbo import Problem, solve
from jaxsbo.hybrid.params import Patience

PLAIN = random_problem(0, "ties", 150, 300, 0.05)
USES = with_demand(random_problem(0, "wide", 60, 400), 3, max_uses=2)
TRIANGLE = Problem.from_sets([{1, 2}, {2, 3}, {1, 3}], [2, 3, 4])
TWICE = Problem.from_matrix([[1, 1, 1]], [1, 2, 4], demand=2)  # Its best answer costs 3.
RUNS = {"iterations": 12, "runs": 1, **LITTLE_WORK}
ON_GPU = {"kernels": "gpu", "time_limit": 60}
PARTITIONS = ["ejection", "exact cover"]
UNPROVED = {"exact_nonzeros": -1, "highs_nonzeros": -1, "unasked_work": 0, "unasked_exact_work": 0}


def routes():
    rows = np.concatenate([np.random.default_rng(seed).permutation(40) for seed in range(50)])
    return Problem.from_sets(rows.reshape(-1, 4).tolist(), np.arange(500) % 37 + 100)


def graph():
    edges = np.argwhere(np.triu(np.random.default_rng(0).random((40, 40)) < 0.25, 1))
    return Problem.from_elements(edges.tolist())


# Each: a problem, the options, and the subsolvers that must take steps in its solve.
SCENES = {
    "triangles": (lambda: side_by_side([TRIANGLE] * 3), {}, ["enumeration"]),
    "tiny": (lambda: jaxsbo.load("steiner15"), {}, ["tiny search"]),
    "small": (
        lambda: random_problem(3, "wide", 150, 500, 0.06),
        {},
        ["ascent", "exact search", "highs"],
    ),
    "on the host": (
        lambda: PLAIN,
        {"prove": False, "schedule": {"plain_patience": Patience(0, 1, 1, 0)}},
        ["host walk"],
    ),
    "plain": (lambda: PLAIN, RUNS, ["rounding", "dive", "tabu", "single walk"]),
    "routes": (routes, RUNS | {"proofs": UNPROVED}, ["packing"]),
    "sparse": (lambda: jaxsbo.load("cyc7"), RUNS, ["swaps", "swaps from rounding"]),
    "budget": (
        lambda: PLAIN,
        RUNS | {"budget": 20},
        ["primal-dual", "greedy rounding", "fresh anneal", "polish", "blend", "cheaper ties"],
    ),
    "uses": (
        lambda: USES,
        {"iterations": 6, "runs": 1, "proofs": UNPROVED},
        ["table anneal", "highs cores", "highs regions", "highs agreement"],
    ),
    "many rows": (
        lambda: USES,
        {"iterations": 2, "prove": False, "proofs": UNPROVED, "table": {"most_demands": 0}},
        ["flips"],
    ),
    "rough prices": (
        lambda: USES,
        {"leave_out": all_but("primal-dual", "highs prices"), "prices": {"rounds": (1, 1)}},
        ["highs prices"],
    ),
    "partition": (
        routes,
        {"partition": True, "iterations": 6, "leave_out": all_but("primal-dual", *PARTITIONS)},
        PARTITIONS,
    ),
    "graph": (
        graph,
        {"iterations": 1, "leave_out": all_but("ascent", "clique cuts", "single walk")},
        ["clique cuts"],
    ),
    "narrow graph": (graph, {"leave_out": all_but("dynamic program")}, ["dynamic program"]),
    "timed graph": (
        graph,
        {"time_limit": 60, "leave_out": all_but("maxsat"), "proofs": {"head_start": 0}},
        ["maxsat"],
    ),
    "gpu prices": (
        lambda: PLAIN,
        ON_GPU | {"leave_out": all_but("gpu prices"), "gpu": {"price_nonzeros": (0, 1e8)}},
        ["gpu prices"],
    ),
    "gpu walks": (
        lambda: jaxsbo.load("cyc6"),
        ON_GPU | {"leave_out": all_but("gpu walks"), "target": 60},
        ["gpu walks"],
    ),
}


def test_every_subsolver_has_a_scene_and_a_name_of_its_own():
    assert sorted(name for *_, names in SCENES.values() for name in names) == sorted(NAMES)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("scene", SCENES)
def test_each_subsolver_takes_steps_and_the_solve_does_without_it(scene):
    make, options, names = SCENES[scene]
    problem = make()
    whole = solve_tuned(problem, **options)
    assert [name for name in names if not steps(whole, name)] == []
    for name in names:
        result = solve_tuned(
            problem, **options | {"leave_out": [name, *options.get("leave_out", ())]}
        )
        assert not steps(result, name)
        for one, other in ((result, whole), (whole, result)):
            if "budget" in options:
                assert 0.95 * other.covered <= one.covered <= other.upper_bound
            else:
                assert not one.uncovered and other.lower_bound <= one.cost <= 1.25 * other.cost


def test_without_any_subsolver_the_first_answer_is_returned():
    result = solve_tuned(PLAIN, NAMES)
    assert not result.uncovered and (result.status, result.stop_reason) == ("feasible", "no gain")


def test_tiny_parts_keep_their_plain_result_beside_an_element_of_demand_two():
    parts = [random_problem(seed, "wide", 10, 12, 0.3) for seed in range(50)] * 40
    plain, both = (solve(side_by_side(parts + more)) for more in ([], [TWICE]))
    assert (plain.status, both.status, both.cost) == ("optimal", "optimal", plain.cost + 3)
    assert not steps(both, *ANNEALS, "highs")


@pytest.mark.slow
def test_a_hard_cover_keeps_its_plain_search_beside_an_element_of_demand_two():
    cube = jaxsbo.load("cyc9")
    matrix = block_diag([cube.matrix, TWICE.matrix], "csc")
    demand = np.r_[np.ones(cube.n_elements, int), 2]
    joined = Problem.from_matrix(matrix, np.r_[cube.costs, TWICE.costs], demand=demand)
    plain, both = (solve(problem, iterations=4) for problem in (cube, joined))
    assert steps(both, "swaps") and not steps(both, *ANNEALS)
    assert np.array_equal(np.array(plain.histories) + 3, both.histories)
    assert (both.cost, both.lower_bound) == (plain.cost + 3, plain.lower_bound + 3)


def test_all_covers_goes_part_by_part():
    result = solve(side_by_side([TRIANGLE] * 30), all_covers=True, time_limit=10)
    assert (result.cost, len(result.covers), result.has_all_covers) == (150, 1, True)


@pytest.mark.parametrize(("most", "is_all"), [(None, True), (54, True), (53, False), (2, False)])
def test_all_covers_are_the_combinations_of_the_parts(most, is_all):
    level = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
    matrix = block_diag([level, level, [[1, 1, 1]], [[1, 1]], TRIANGLE.matrix], "csc")
    problem = Problem.from_matrix(matrix, [1] * 11 + [2, 3, 4], demand=[1] * 6 + [2] + [1] * 4)
    pairs = (combinations(range(first, first + 3), 2) for first in (0, 3, 6))
    every = {sum(pieces, ()) for pieces in product(*pairs, [(9,), (10,)], [(11, 12)])}
    result = solve(problem, all_covers=True, max_covers=most)
    found = set(map(tuple, result.covers))
    assert found <= every and len(found) == len(result.covers) == min(len(every), most or 1000)
    assert result.has_all_covers == is_all


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (PLAIN, {}),
        (with_demand(PLAIN, 2), {}),
        (PLAIN, {"budget": 20}),
        (
            USES,
            {"iterations": 3, "proofs": UNPROVED},
        ),
    ],
    ids=["plain", "demand", "budget", "uses"],
)
def test_a_seed_gives_one_answer_on_any_number_of_threads(problem, options):
    options = LITTLE_WORK | {"iterations": 8, "runs": 3} | options
    one, two = (solve_tuned(problem, threads=threads, **options) for threads in (1, 2))
    assert len(one.histories[0]) > 1 and course(one) == course(two)
    assert (one.covers, one.lower_bound, one.upper_bound) == (
        two.covers,
        two.lower_bound,
        two.upper_bound,
    )
    works = ({name: each.work for name, each in x.statistics.items()} for x in (one, two))
    assert next(works) == next(works)


@pytest.mark.slow
def test_one_thread_means_one_run_at_a_time():
    counts = []

    def count(_):
        counts.append(sum(thread.name == "jaxsbo-run" for thread in threading.enumerate()))

    solve_tuned(PLAIN, all_but("dive"), threads=1, runs=3, iterations=3, callback=count)
    assert max(counts) == 1
