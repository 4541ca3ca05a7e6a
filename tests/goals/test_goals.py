"""Goals as a user meets them: results, errors, limits, saved answers and the commands."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from small_problems import random_problem, solve_tuned

from jaxsbo import InfeasibleError, InputError, Problem, load, run_study, solve
from jaxsbo.cli import run

SETS = {"a": "uv", "b": "vwx", "c": "xy", "d": "z", "e": "w", "f": "yz"}
COSTS = {"a": 2, "b": 4, "c": 2, "d": 1, "e": 3, "f": 4}
WEIGHTS = {"u": 1, "v": 2, "w": 10, "x": 3, "y": 0.5, "z": 4}


def towns(**needs):
    sets = {name: list(elements) for name, elements in SETS.items()}
    return Problem.from_sets(sets, COSTS, **{"weights": WEIGHTS} | needs)


@pytest.fixture
def command(tmp_path, capsys, monkeypatch):
    """Runs a command on the same problem, and returns its exit code and all that it printed."""
    monkeypatch.chdir(tmp_path)
    rows = (f"{name},{e},{COSTS[name]},{WEIGHTS[e]}\n" for name in SETS for e in SETS[name])
    (tmp_path / "towns.csv").write_text("set,element,cost,people\n" + "".join(rows))

    def call(name, *flags):
        code = run([name, "towns.csv", "--weight-column", "people", *flags])
        return code, "".join(capsys.readouterr())

    return call


def test_a_budget():
    result = solve(towns(), budget=5)
    assert (result.selected, result.cost, result.covered) == (["b", "d"], 5, 19)
    assert (result.uncovered, result.upper_bound, result.lower_bound) == (["u", "y"], 19, None)
    assert (result.status, result.gap, result.goal) == ("optimal", 0, {"budget": 5})
    assert "Covered   19.0 of 20.5, 92.68% (optimal" in str(result)
    assert "2 elements: u, y" in result._repr_html_()


def test_a_share():
    result = solve(towns(), coverage=0.7)
    assert (result.selected, result.lower_bound, result.upper_bound) == (["b"], 4, None)
    six = Problem.from_matrix(np.eye(6))
    assert [solve(six, coverage=k / 6).cost for k in range(7)] == list(range(7))


def test_a_plain_result_says_what_it_covers():
    result = solve(towns(), forbid=["a"], skip_uncoverable=True)
    assert (result.covered, result.uncovered, result.upper_bound) == (19.5, ["u"], None)
    assert result.to_dict()["format_version"] == 1


def test_all_covers_says_whether_that_is_all():
    twins = Problem.from_matrix(np.tile(np.eye(3), 2))
    for most, count, is_all in ((None, 8, True), (8, 8, True), (7, 7, False)):
        result = solve(twins, all_covers=True, max_covers=most)
        assert (len(result.to_dict()["covers"]), result.has_all_covers) == (count, is_all)
        assert ("that is all" if is_all else "may be more") in str(result)
    assert solve(twins).has_all_covers is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": 5, "method": "sboa"}, "sboa only finds a cover .* for budget"),
        ({"all_covers": True, "method": "gwo"}, "for all_covers"),
        ({"budget": 5, "coverage": 0.5}, "cannot be combined"),
        ({"partition": True, "max_sets": 2}, "cannot have max_sets"),
        ({"coverage": 90}, "share from 0 to 1"),
        ({"budget": -1}, "zero or more"),
        ({"max_sets": 2.5}, "whole number"),
        ({"max_covers": 5}, "needs all_covers"),
        ({"budget": 5, "device": "gpu"}, "runs on the CPU"),
    ],
)
def test_what_is_not_solved_says_so(options, message):
    with pytest.raises(InputError, match=message):
        solve(towns(), **options)


def test_a_study_refuses_a_budget(tmp_path):
    with pytest.raises(InputError, match="Use solve for this goal"):
        run_study({"instances": ["cyc6"], "budget": 5}, tmp_path)


@pytest.mark.parametrize(
    ("needs", "options", "message", "elements"),
    [
        ({"demand": 2}, {}, "'u' has a demand of 2 and is in 1.", ["u"]),
        (
            {},
            {
                "coverage": 1,
                "forbid": ["a"],
            },
            "covers element 'u'",
            ["u"],
        ),
        ({}, {"coverage": 0.99, "forbid": ["a"]}, "weight of 19.5 out of 20.5", ["u"]),
        ({}, {"budget": 3, "require": ["b"]}, "cost 4, over the budget of 3", []),
        ({}, {"max_sets": 1, "require": ["a", "b"]}, "number 2, more than max_sets=1", []),
        ({}, {"partition": True, "require": ["a", "b"]}, "cover 'v' too often", ["v"]),
        ({}, {"partition": True, "forbid": ["e"]}, "No partition exists with these", list("uvw")),
    ],
)
def test_what_is_impossible_is_named(needs, options, message, elements):
    with pytest.raises(InfeasibleError, match=re.escape(message)) as caught:
        solve(towns(**needs), **options)
    assert caught.value.elements == elements


def test_an_impossible_demand_can_be_skipped():
    result = solve(towns(demand=2), skip_uncoverable=True)
    assert (result.skipped, result.selected) == (["u"], list(SETS))


def test_no_time_is_no_proof_and_a_start_is_kept():
    hard = random_problem(0, elements=120, sets=3000, density=0.05).matrix.toarray()
    problem = Problem.from_matrix(np.c_[np.arange(120)[:, None] % 20 == np.arange(20), hard])
    with pytest.raises(TimeoutError, match="There may be one"):
        solve(problem, partition=True, time_limit=0)
    assert solve(problem, partition=True, time_limit=0, start=range(20)).cost == 20


def test_highs_shows_that_there_is_no_partition_whatever_the_costs():
    """Pairs cannot partition an odd number of elements, though halves of them can."""
    pairs = [(a, (a + step) % 41) for a in range(41) for step in (1, 2)]
    problem = Problem.from_sets(pairs, np.random.default_rng(0).random(len(pairs)))
    with pytest.raises(InfeasibleError, match="No partition exists, as proved by HiGHS"):
        solve(problem, partition=True, time_limit=30)


def test_the_bound_is_never_above_the_best_sets_added_up():
    problem = random_problem(1, elements=200, sets=300)
    result = solve_tuned(problem, ["primal-dual"], max_sets=3, iterations=1)
    assert result.upper_bound == np.sort(problem.matrix.sum(0))[-3:].sum()


def test_a_target_is_a_weight_under_a_budget():
    result = solve(random_problem(1, elements=200, sets=300), budget=6, target=50)
    assert result.stop_reason == "target" and 50 <= result.covered < result.upper_bound


@pytest.mark.parametrize("suffix", ["json", "csv"])
@pytest.mark.parametrize(
    ("flags", "verdict"),
    [
        ("--budget 5", "Meets budget=5: 2 sets, cost 5, covered 19.0."),
        ("--max-sets 1", "Meets max_sets=1: 1 set, cost 4, covered 15.0."),
        ("--coverage 0.7", "Meets coverage=0.7: 1 set, cost 4"),
        ("--partition", "A partition: 4 sets, cost 8."),
    ],
)
def test_a_saved_answer_is_checked_against_its_goal(command, flags, verdict, suffix):
    assert command("solve", *flags.split(), "-o", f"a.{suffix}")[0] == 0
    for given in (flags.split(), []):
        code, text = command("check", f"a.{suffix}", *given)
        assert code == 0 and verdict in text
    assert command("solve", *flags.split(), "--start", f"a.{suffix}")[0] == 0


@pytest.mark.parametrize(
    ("flags", "fault"),
    [
        ("--budget 5", "cost 6, over the budget of 5"),
        ("--max-sets 1", "number 2, more than"),
        ("--coverage 0.9", "weight of 16.0 out of 20.5"),
        ("--partition", "Overcovered, 1 of 6 elements: v"),
        ("--demand 2", "Uncovered, 5 of 6"),
    ],
)
def test_check_names_the_fault(command, saved, flags, fault):
    code, text = command("check", str(saved("a b")), *flags.split())
    assert code == 3 and fault in text


def test_the_json_of_a_goal(command, saved):
    answer = json.loads(command("solve", "--budget", "5", "--json")[1].splitlines()[0])
    expected = {"format_version": 2, "goal": {"budget": 5}, "covered": 19, "uncovered": ["u", "y"]}
    assert expected.items() <= answer.items()
    code, text = command("check", str(saved(json.dumps(answer | {"goal": {"seed": 1}}))))
    assert code == 2 and "expected a goal" in text


@pytest.mark.slow
def test_a_seed_repeats_and_histories_rise():
    problem = random_problem(1, elements=200, sets=300, density=0.03)
    one, two = (solve(problem, budget=30, iterations=4, runs=3, seed=5) for _ in range(2))
    assert one.run_covers == two.run_covers and one.stop_reason == "iterations"
    assert all(len(run) == 5 and (np.diff(run) >= 0).all() for run in one.histories)
    assert max(run[-1] for run in one.histories) == one.covered > one.histories[0][0]
    assert one.plot().get_ylabel() == "Most weight covered so far"


@pytest.mark.slow
def test_the_map_shows_places_sites_and_reach():
    places = [(0, 179.999), (0, -179.999), (0.5, 179.9)]
    result = solve(Problem.from_points(places, radius=500, coordinates="latlon"), max_sets=1)
    reach, covered, uncovered, sites = result.plot().collections
    assert [len(layer.get_offsets()) for layer in (covered, uncovered, sites)] == [2, 1, 1]
    assert np.ptp(covered.get_offsets()[:, 0]) == pytest.approx(0.002)
    radii = np.hypot(*(reach.get_paths()[0].vertices - sites.get_offsets().data[0]).T)
    assert np.radians(radii) * 6_378_100 == pytest.approx(500, rel=1e-4)


@pytest.mark.slow
def test_the_worked_examples_run_as_commands_too(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/goals.md").read_text()
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"^```python\n(.*?)^```", page, re.S | re.M)), {})
    assert [run(shlex.split(line)) for line in re.findall(r"^jaxsbo (.*)", page, re.M)] == [0] * 2


def test_published_siting(real_data):
    columns = {"set_column": "name", "element_column": "DestinationName", "weight_column": "demand"}
    near, middle, far = (
        load(real_data / "goals/sf_distances.csv", radius=radius, **columns)
        for radius in (3000, 5000, 8000)
    )
    result = solve(middle, all_covers=True)
    assert (result.cost, len(result.covers), result.has_all_covers) == (8, 8, True)
    assert (solve(far).cost, solve(middle, max_sets=4).covered) == (3, 875247)
    assert len(solve(near, skip_uncoverable=True).skipped) == 36


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "reading", "goal", "cost"),
    [
        ("orlib/scp41.txt", {"demand": 2}, {}, 1148),
        ("orlib/scp41.txt", {}, {"coverage": 0.9}, 238),
        ("orlib/scp41.txt", {}, {"coverage": 0.95}, 299),
        ("formats/stein27.gz", {}, {"target": 18}, 18),
        ("goals/sppnw41.txt", {}, {"partition": True}, 11307),
        ("goals/sppnw42.txt", {}, {"partition": True}, 7656),
    ],
)
def test_published_costs(real_data, file, reading, goal, cost):
    assert solve(load(real_data / file, **reading), **goal).cost == cost
