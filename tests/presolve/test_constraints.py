import pytest
from small_problems import is_minimal_cover, random_problem

import jaxsbo
from jaxsbo import InfeasibleError, InputError, InputWarning, Problem, solve

T = Problem.from_sets({"A": {1, 2, 3}, "B": {4, 5, 6}, "C": {1, 2, 4, 5}, "D": {3}, "E": {6}})
ISLE = Problem.from_sets({"P": {"north"}, "Q": {"south"}}, universe=["north", "south", "isle"])
QUICK = {"runs": 4, "iterations": 9}


def test_require_and_forbid():
    assert solve(T).selected == ["A", "B"]
    required, forbidden = solve(T, require=["C"]), solve(T, forbid=["A"])
    assert (required.cost, required.status) == (3, "optimal") and "C" in required.selected
    assert forbidden.cost == 3 and "A" not in forbidden.selected
    with pytest.raises(InfeasibleError, match="not forbidden covers element 3") as caught:
        solve(T, forbid=["A", "D"])
    assert caught.value.elements == [3]


def test_the_papers_methods_obey_them_too():
    result = solve(T, "sboa", require=["E"], forbid=["A"], **QUICK)
    assert all("E" in cover and "A" not in cover for cover in result.run_covers)
    assert solve(T, "sboa", require=["A", "B", "D"]).selected == ["A", "B", "D"]


@pytest.mark.parametrize(
    ("sets", "costs", "selected"),
    [
        ({"A": {1, 2}, "B": {3, 4}, "C": {1, 2, 3, 4}}, [2, 6, 7], ["C"]),
        ({"A": {1, 2}, "B": {1, 3}, "C": {2, 4}}, [1, 2, 2], ["B", "C"]),
        ({"A": {1}, "B": {1, 2}}, [0, 1], ["B"]),
    ],
)
def test_where_the_greedy_pays_too_much(sets, costs, selected):
    assert solve(Problem.from_sets(sets, costs)).selected == selected


def test_the_edges_of_a_pentagon_with_its_diagonals_are_proved_by_their_bound():
    result = solve(Problem.from_sets([{a, b} for a in range(5) for b in range(a)]), prove=False)
    assert (result.cost, result.status, result.proved_by) == (3, "optimal", "bound")


def test_an_uncoverable_element_is_named_or_skipped():
    with pytest.raises(InfeasibleError, match="'isle'"):
        solve(ISLE)
    result = solve(ISLE, skip_uncoverable=True)
    assert (result.selected, result.skipped) == (["P", "Q"], ["isle"])
    assert (result.covering("north"), result.covering("isle")) == (["P"], [])


@pytest.mark.parametrize("method", ["hybrid", "sboa"])
def test_an_empty_universe_costs_nothing(method):
    for problem in (Problem.from_sets({}), Problem.from_sets({"A": {1}}, universe=[])):
        result = solve(problem, method)
        assert (result.cost, result.selected, result.status) == (0, [], "optimal")


@pytest.mark.parametrize("method", ["hybrid", "sboa"])
def test_the_answer_is_never_worse_than_a_full_start(method):
    problem = random_problem(1, "ties", 60, 110)
    best = solve(problem)
    assert solve(problem, method, start=best.selected, time_limit=0).cost == best.cost
    assert solve(problem, method, start=best.selected, **QUICK).run_costs[0] == best.cost
    assert is_minimal_cover(problem, solve(problem, start=best.selected[:3]).selected)


@pytest.mark.filterwarnings("error")
def test_a_result_or_counts_can_be_the_start():
    plain = random_problem(1, "wide", 30, 50)
    problem = Problem.from_matrix(plain.matrix, plain.costs, demand=3, max_uses=3)
    best, hurried = solve(problem), solve(problem, time_limit=0)
    assert max(best.counts.values()) > 1 and hurried.cost > best.cost
    for start in (best, best.counts, best.counts | {0: 0}):
        assert solve(problem, start=start, time_limit=0).counts == best.counts
    with pytest.raises(InputError, match="A count in start"):
        solve(problem, start={2: 1.5})


@pytest.mark.parametrize("method", ["hybrid", "sboa"])
def test_a_start_loses_its_forbidden_and_vanished_sets_with_a_warning(method):
    earlier = solve(T)
    with pytest.warns(InputWarning, match="loses 1 set, forbidden: 'A'") as caught:
        result = solve(T, method, start=earlier, forbid=["A"], time_limit=0)
    assert result.selected == ["B", "C", "D"] and caught[0].filename == __file__
    later = Problem.from_sets({"B": {4, 5, 6}, "F": {1, 2, 3}})
    with pytest.warns(InputWarning, match="loses 1 set, not in this problem: 'A'"):
        assert solve(later, method, start=earlier, time_limit=0).selected == ["B", "F"]


def test_the_six_consultants_cost_eleven():
    assert solve(jaxsbo.load("consultants")).cost == 11


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "sbao"}, "Did you mean 'sboa'"),
        ({"time_limt": 1}, "Did you mean 'time_limit'"),
        ({"transfer": "V9"}, "Unknown transfer function"),
        ({"runs": 0}, "runs must be a whole number"),
        ({"time_limit": float("nan")}, "finite number"),
        ({"method": "gwo", "population": 2}, "from 3"),
        ({"require": "A"}, "must be a list"),
        ({"require": ["Z"]}, "'Z'"),
        ({"require": ["A"], "forbid": ["A"]}, "require and forbid both name 'A'"),
    ],
)
def test_wrong_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        solve(T, **options)


def test_a_name_in_place_of_a_problem_shows_the_way():
    with pytest.raises(InputError, match=r"jaxsbo\.load"):
        solve("scp41")


def test_the_papers_methods_refuse_a_demand():
    with pytest.raises(InputError, match="demand"):
        solve(Problem.from_matrix([[1, 1]], demand=2), "sboa")


def test_forbidding_a_set_that_the_data_requires_says_so():
    table = {"set": ["a", "b"], "element": ["p", "p"], "exists": ["yes", "no"]}
    with pytest.raises(InputError, match="'a', which the problem marks as required"):
        solve(Problem.from_table(table, required_column="exists"), forbid=["a"])
