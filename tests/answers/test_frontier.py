"""Frontiers, in Python and as a command."""

import csv
import json
from dataclasses import replace

import pytest

from jaxsbo import Frontier, InfeasibleError, InputError, Problem, frontier, frontiers, solve
from jaxsbo.answers.solutions import read_solution
from jaxsbo.cli import run

# The best single set is in no best pair.
SETS = {"=mid": [2, 3, 4, 5], "left": [1, 2, 3], "<right>": [4, 5, 6]}
PROBLEM = Problem.from_sets(SETS)


@pytest.fixture
def solves(monkeypatch):
    """The options of each solve that a frontier makes."""
    seen, solve_with = [], frontiers.solve_with

    def record(problem, options, **more):
        seen.append(options)
        return solve_with(problem, options, **more)

    monkeypatch.setattr(frontiers, "solve_with", record)
    return seen


def test_results_keep_the_order_given_and_start_from_their_neighbour(solves):
    results = frontier(PROBLEM, max_sets=[2, 0, 1, 2], seed=3)
    assert [result.covered for result in results] == [6, 0, 4, 6]
    started = [(options.max_sets, list(options.start), options.seed) for options in solves]
    assert started == [(0, [], 3), (1, [], 3), (2, ["=mid"], 3)]
    row = results.table().to_pylist()[0]
    assert (row["max_sets"], row["gain"], row["share"], row["bound"]) == (2, 2, 1, 6)
    assert (row["added"], row["dropped"]) == (["left", "<right>"], ["=mid"])
    assert "left, <right>" in str(results) and "<right>" not in results._repr_html_()


@pytest.mark.parametrize(
    ("limits", "covered"),
    [
        ({"max_sets": range(1, 4)}, [4, 5, 6]),
        ({"budget": [1, 2, 3], "max_sets": 2}, [4, 5, 5]),
        ({"coverage": [0.6, 1]}, [4, 6]),
    ],
)
def test_nested_plans_hold_the_one_before(limits, covered):
    results = frontier(PROBLEM, nested=True, **limits)
    assert [result.covered for result in results] == covered
    assert not any(results.table()["dropped"].to_pylist())
    assert "among the plans that hold the one before" in str(results)


@pytest.mark.parametrize("nested", [False, True])
def test_a_share_out_of_reach_is_refused_first(solves, nested):
    with pytest.raises(InfeasibleError):
        frontier(PROBLEM, coverage=[0.5, 1], forbid=["left"], nested=nested)
    assert len(solves) == 1


def test_ctrl_c_keeps_the_values_that_were_reached(monkeypatch):
    solve_with = frontiers.solve_with

    def interrupted(problem, options, **more):
        result = solve_with(problem, options, **more)
        return replace(result, stop_reason="interrupt") if options.max_sets == 2 else result

    monkeypatch.setattr(frontiers, "solve_with", interrupted)
    assert frontier(PROBLEM, max_sets=[3, 2, 1]).values == (2, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_sets": 5}, "needs a list"),
        ({"max_sets": [1], "budget": [1]}, "exactly one"),
        ({"budget": []}, "one number or more"),
        ({"max_sets": [1, 2.5]}, "whole number"),
        ({"max_sets": [1], "sead": 1}, "Did you mean 'seed'"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(InputError, match=message):
        frontier(PROBLEM, **options)


def test_the_command_writes_a_frontier(saved, tmp_path, capsys):
    source, table = str(saved(json.dumps(SETS))), tmp_path / "f.csv"
    assert run(["solve", source, "--max-sets", "1,2", "--json", "-o", str(table)]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert [result["covered"] for result in printed["results"]] == [4, 6]
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [(row["gain"], json.loads(row["added"])) for row in rows] == [
        ("4", ["=mid"]),
        ("2", ["left", "<right>"]),
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--budget 20,000", "with no comma"),
        ("--max-sets 1,x", "'x' is not a valid integer"),
        ("--max-sets 1 --nested", "several values"),
        ("--max-sets 1,2 -o a.txt", "must end in .json, .csv or .geojson"),
        ("--plot a.gif", "must end in .png, .svg or .pdf"),
        ("-o a.geojson", "built from points"),
    ],
)
def test_bad_flags_are_refused_before_the_solve(flags, message, capsys):
    assert run(["solve", "consultants", *flags.split()]) == 2
    out, err = capsys.readouterr()
    assert not out and message in err


@pytest.mark.slow
def test_pictures(tmp_path):
    ax = frontier(PROBLEM, coverage=[1, 0.5]).plot()
    assert (ax.get_ylabel(), ax.lines[0].get_xydata().tolist()) == ("Cost", [[0.5, 1], [1, 2]])
    assert run(["solve", "consultants", "--plot", str(tmp_path / "a.svg")]) == 0
    assert "Best cost so far" in (tmp_path / "a.svg").read_text()


def test_a_set_counts_once_for_each_use():
    one = solve(Problem.from_sets({"a": [1], "b": [2]}))
    plans = (replace(one, selected=["a", "b", "b"]), replace(one, selected=[*"aaaa", "b"]))
    both = Frontier("budget", (3, 5), plans)
    row = both.table().to_pylist()[1]
    assert (row["n_sets"], row["added"], row["dropped"]) == (5, ["a", "a", "a"], ["b"])
    assert str(both).endswith("1  a (x3)")


def test_nested_shares_go_on_where_the_greedy_finds_no_answer():
    sets = {"all": [1, 2, 3], "left": [1, 2], "right": [3, 4], "far": [5]}
    groups = {"g": ["all", "right"], "h": ["all", "left"]}
    problem = Problem.from_sets(sets, [1, 5, 5, 1], groups=groups)
    events = []
    plans = frontier(
        problem, coverage=[0.2, 1], nested=True, require=["far"], callback=events.append
    )
    assert plans[1].selected == ["left", "right", "far"] and events[0].selected == ["far"]


@pytest.mark.parametrize("name", ["f.csv", "f.json"])
def test_a_saved_frontier_is_not_taken_for_one_answer(tmp_path, name):
    frontier(PROBLEM, budget=[0, 1]).save(tmp_path / name)
    with pytest.raises(InputError, match="this is a frontier"):
        read_solution(tmp_path / name, PROBLEM)
