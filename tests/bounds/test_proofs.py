import pytest
from small_problems import COSTS, EXACT, optimum, random_problem, side_by_side, solve_tuned, steps

import jaxsbo
from jaxsbo import Problem


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("kind", COSTS)
def test_independent_parts_of_every_size_end_at_the_sum_of_their_optima(
    kind, is_large, monkeypatch
):
    if is_large:
        monkeypatch.setattr("jaxsbo.bounds.enumeration.MANY_ELEMENTS", 0)
        monkeypatch.setattr("jaxsbo.presolve.queue.MANY_SETS", 0)
    parts = [random_problem(seed, kind, 15, 12, 0.35) for seed in range(25)]
    parts += [random_problem(seed, kind, 40, 50, 0.12) for seed in range(3)]
    result = jaxsbo.solve(side_by_side(parts))
    assert result.cost == pytest.approx(sum(map(optimum, parts)), rel=1e-14)
    assert result.status == "optimal"


def test_each_parts_bound_is_rounded_up_by_itself():
    hard = jaxsbo.load("steiner45")
    triangles = [Problem.from_sets([{1, 2}, {2, 3}, {1, 3}], [2, 3, 4])] * 30
    result = jaxsbo.solve(side_by_side([hard, *triangles]), iterations=1)
    assert (result.status, result.lower_bound) == ("feasible", 15 + 30 * 5)


@pytest.mark.parametrize("kind", ["unicost", "wide", "decimal", "real", "zeros"])
@pytest.mark.slow
def test_highs_gets_a_try_by_default_and_its_proofs_are_right(kind):
    proofs = set()
    for seed in range(12):
        problem = random_problem(seed, kind, 140 if kind == "zeros" else 60, 90, 0.12)
        result = solve_tuned(problem, EXACT)
        assert (result.cost, result.status) == (optimum(problem), "optimal")
        proofs.add(result.proved_by)
    assert "highs" in proofs


@pytest.mark.parametrize(
    "options", [{"prove": False, "target": 0, "time_limit": 1}, {"iterations": 1}]
)
def test_highs_can_be_kept_out(options):
    problem = random_problem(3, "wide", 150, 500, 0.06)
    assert jaxsbo.solve(problem).proved_by == "highs"
    result = jaxsbo.solve(problem, **options)
    assert result.proved_by != "highs" and not steps(result, "highs")
