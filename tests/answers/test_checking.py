"""`jaxsbo check` holds a saved answer to its problem, its claims and its constraints."""

import json
import shlex

import pytest

from jaxsbo import Problem, solve
from jaxsbo.answers.solutions import read_claims
from jaxsbo.cli import run
from jaxsbo.model.writers import write_json

TOWNS = "name,lat,lon,people\nAsh,52,5,900\nBirch,52.01,5,400\nCedar,52.02,5,700\nDale,52,6,50\n"
KINDS = ["a.json", "a.csv", "a.geojson"]


@pytest.fixture
def jaxsbo(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "towns.csv").write_text(TOWNS)
    (tmp_path / "t.json").write_text('{"a": [1, 2], "b": [2, 3], "c": [1], "d": [3]}')
    return lambda line: (run(shlex.split(line)), *capsys.readouterr())


@pytest.mark.parametrize("name", KINDS)
def test_a_mistyped_radius_is_named(jaxsbo, name):
    jaxsbo(f"solve towns.csv --weight-column people --radius 1500 --max-sets 1 -o {name}")
    check = f"check towns.csv {name} --weight-column people --radius"
    assert "Warning" not in jaxsbo(f"{check} 1500")[2]
    code, out, err = jaxsbo(f"{check} 150 --json")
    assert "read with radius=1500.0, and this one with radius=150.0" in err
    assert "claims to cover a weight of 2000, and covers 400" in err
    assert code == 0 and len(json.loads(out)["differences"]) == 2


@pytest.mark.parametrize("name", KINDS)
def test_changed_data_and_costs_are_named(jaxsbo, tmp_path, name):
    jaxsbo(f"solve towns.csv --radius 1500 --cost-column people -o {name}")
    (tmp_path / "towns.csv").write_text(TOWNS.replace("400", "401"))
    err = jaxsbo(f"check towns.csv {name} --radius 1500 --cost-column people")[2]
    assert "Its data, or their order, have changed" in err
    assert "claims a cost of 450, and its sets cost 451" in err


def test_a_partition_asked_in_python_is_the_same_problem(jaxsbo):
    import jaxsbo as api

    solve(api.load("t.json"), partition=True).save("a.json")
    assert jaxsbo("check t.json a.json") == (0, "A partition: 2 sets, cost 2.\n", "")


@pytest.mark.parametrize("name", KINDS[:2])
def test_saved_constraints_hold_unless_flags_replace_them(jaxsbo, name):
    jaxsbo(f"solve t.json --forbid b --forbid d --require c --skip-uncoverable -o {name}")
    constraints = {"require": ["c"], "forbid": ["b", "d"], "skip_uncoverable": True}
    assert read_claims(name).constraints == constraints
    code, out, _ = jaxsbo(f"check t.json {name}")
    assert code == 0 and "Skipped, 1 of 3 elements: 3" in out
    code, out, _ = jaxsbo(f"check t.json {name} --require d --forbid a")
    assert code == 3 and "leave out the required d" in out and "hold the forbidden a" in out


def test_a_source_whose_name_is_not_unicode_does_not_stop_the_saving(jaxsbo, tmp_path):
    (tmp_path / "t.json").rename("caf\udce9.json")
    assert jaxsbo("solve caf\udce9.json -o a.json")[0] == 0
    assert json.loads((tmp_path / "a.json").read_text())["reading"]["source"] == "caf?.json"


def test_a_long_record_fits_a_spreadsheets_cells(tmp_path):
    spare = [f"= site {number}" for number in range(12_000)]
    problem = Problem.from_sets({name: [1] for name in ["a", *spare]})
    solve(problem, forbid=spare).save(tmp_path / "a.csv")
    assert read_claims(tmp_path / "a.csv").constraints == {"forbid": spare}


@pytest.mark.parametrize(
    ("counts", "flags", "code", "message"),
    [
        ({"a": 2, "b": 2}, "--demand 2 --max-uses 2", 0, "A cover: 2 sets used 4 times, cost 4."),
        (
            {"a": 2, "b": 1},
            "--demand 2 --max-uses 2",
            3,
            "Uncovered, 1 of 3 elements: 3 (has 1 of 2)",
        ),
        ({"a": 2, "b": 2}, "", 3, "The sets need max_uses, since they repeat a, b."),
    ],
)
def test_counts_are_checked(jaxsbo, saved, counts, flags, code, message):
    saved(json.dumps({"format_version": 3, "selected": ["a", "b"], "counts": counts}), "a.json")
    outcome = jaxsbo(f"check t.json a.json {flags}")
    assert outcome[0] == code and message in outcome[1]


@pytest.mark.parametrize("name", ["a.json", "a.csv", "a.txt"])
def test_a_roster_with_amounts_and_groups_is_saved_checked_and_started_from(jaxsbo, saved, name):
    sets = {"a": {"p": 0.1, "q": 0.1}, "b": {"p": 0.1}, "c": {"q": 0.2}}
    terms = {"max_uses": 5, "groups": {"g": ["a", "c"]}, "group_limits": 2}
    roster = Problem.from_sets(sets, [1, 2, 4], amounts=True, demand=0.3, **terms)
    with open("roster.json", "w") as file:
        write_json(roster, file)
    assert "3 of 3, used 4 times: a, b (x2), c" in jaxsbo(f"solve roster.json -o {name}")[1]
    assert jaxsbo(f"check roster.json {name}") == (0, "A cover: 3 sets used 4 times, cost 9.\n", "")
    again = jaxsbo(f"solve roster.json --start {name} --time-limit 0 --json")[1]
    assert json.loads(again)["counts"] == {"a": 1, "b": 2, "c": 1}

    saved("a\nc\nc\n", "short.txt")
    code, out, _ = jaxsbo("check roster.json short.txt")
    assert code == 3 and "limit of group 'g'" in out and "p (has 0.1 of 0.3)" in out
    report = json.loads(jaxsbo("check roster.json short.txt --json")[1])
    assert (report["uncovered"], report["shortfalls"]) == (["p"], [{"total": 0.1, "demand": 0.3}])


@pytest.mark.parametrize(
    "claim", [{"cost": "1"}, {"constraints": []}, {"constraints": {"forbid": "a"}}, {"reading": 1}]
)
def test_a_damaged_record_is_refused(jaxsbo, saved, claim):
    saved(json.dumps({"format_version": 1, "selected": ["a", "b"]} | claim), "a.json")
    code, _, err = jaxsbo("check t.json a.json")
    assert code == 2 and "a.json: its" in err
