"""The two tables of reasons, and the files that hold them."""

import csv
import json
import math
import random
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from jaxsbo import InputError, InputWarning, Problem, solve
from jaxsbo.answers.solutions import read_claims, read_solution

NAMES = ["=1+1", "-b", "@c", "'-d", "007", "<b>$x^$", "Łódź", "set", "[1]"]
TOWNS = {name: (10 + at, 50) for at, name in enumerate(NAMES)}


def choosing(problem, uses):
    """A result of these sets, whatever a solve would have chosen."""
    return replace(solve(Problem.from_sets({"a": [1]})), problem=problem, selected=uses)


def test_each_set_says_what_it_alone_covers():
    sets = {"a": "pq", "b": "qr", "c": "pqr"}
    weights = {"p": 0.1, "q": 0.2, "r": 4}
    problem = Problem.from_sets({k: list(v) for k, v in sets.items()}, [1, 2, 9], weights=weights)
    result = solve(problem, require=["a"])
    assert result.sets_table().to_pydict() == {
        "set": ["a", "b"],
        "cost": [1, 2],
        "count": [1, 1],
        "weight_covered": [0.3, 4.2],
        "weight_alone": [0.1, 4],
        "required": [True, False],
    }
    assert result.elements_table()["covered_by"].to_pylist() == [["a"], ["a", "b"], ["b"]]


@pytest.mark.parametrize("seed", range(20))
def test_the_tables_agree_with_leaving_each_set_out(seed):
    rng, has_amounts = random.Random(seed), seed % 2 == 1
    values = [0, 0.1, 0.2, 0.7] if has_amounts else [0, 1]
    A = [[rng.choice(values) for _ in range(5)] for _ in range(8)]
    demand = [rng.choice([0, 0.3, 0.8, 0.9] if has_amounts else [0, 1, 2, 3]) for _ in A]
    weights, counts = [rng.randrange(9) for _ in A], [rng.randrange(3) for _ in range(5)]
    terms = {"amounts": True} if has_amounts else {}
    problem = Problem.from_matrix(A, demand=demand, weights=weights, max_uses=2, **terms)
    result = choosing(problem, np.repeat(range(5), counts).tolist())

    def totals(without=None):
        used = [j for j in range(5) if j != without]
        return [sum(Fraction(str(row[j])) * counts[j] for j in used) for row in A]

    def met(without=None):
        return {i for i, total in enumerate(totals(without)) if total >= Fraction(str(demand[i]))}

    for row in result.sets_table().to_pylist():
        j = row["set"]
        assert row["count"] == counts[j]
        assert row["weight_covered"] == sum(weights[i] for i in met() if A[i][j])
        assert row["weight_alone"] == sum(weights[i] for i in met() - met(without=j))
    elements = result.elements_table().to_pydict()
    assert elements["covered"] == [i in met() for i in range(8)]
    assert elements["total"] == [float(total) for total in totals()]


@pytest.mark.parametrize("name", ["a.csv", "a.geojson"])
def test_a_set_names_its_groups_and_an_element_its_capacity(tmp_path, name):
    terms = {"groups": {"=north": ["a", "b"], 7: ["a"]}, "capacity": {"a": 2}}
    places = {"a": (0, 0), "b": (1, 0), "c": (2, 0)}
    problem = Problem.from_points(places, radius=1, coordinates="lonlat", **terms)
    result = choosing(problem, ["a", "c"])
    assert result.sets_table()["groups"].to_pylist() == [["=north", "7"], []]
    assert result.elements_table()["capacity"].to_pylist() == [2, math.inf, math.inf]
    result.save(tmp_path / name)
    assert "=north" in (tmp_path / name).read_text()
    assert read_solution(tmp_path / name, problem) == ["a", "c"]


@pytest.mark.parametrize(
    ("coordinates", "distance"), [("xy", 2), ("lonlat", math.radians(2) * 6_378_100)]
)
def test_a_place_knows_its_nearest_chosen_site(coordinates, distance):
    places = {"a": (7, 0), "b": (7, 2), "c": (7, 9)}
    problem = Problem.from_points(places, radius=1, coordinates=coordinates)
    row = choosing(problem, ["a", "c"]).elements_table().to_pylist()[1]
    assert (row["covered"], row["covered_by"], row["nearest_site"]) == (False, [], "a")
    assert row["distance"] == pytest.approx(distance, rel=1e-12)
    assert list(row.values())[6:8] == [7, 2]
    assert choosing(problem, []).elements_table()["distance"].null_count == 3
    assert choosing(problem, []).sets_table().num_rows == 0


def test_names_of_mixed_kinds_become_text():
    table = solve(Problem.from_sets({1: [1], ("x", 2): [2]}, [1, 1e30])).sets_table()
    assert table["set"].to_pylist() == ["1", "('x', 2)"] and table["cost"].to_pylist() == [1, 1e30]


@pytest.mark.parametrize("name", ["a.json", "a.csv", "a.geojson", "a.txt"])
def test_every_kind_of_file_reads_back(tmp_path, name):
    problem = Problem.from_points(TOWNS, radius=1, coordinates="lonlat", max_uses=3)
    for uses in (NAMES, ["[1]"], ["set"], ["007", "007", "set"], []):
        replace(choosing(problem, uses), goal={"budget": 9}).save(tmp_path / name)
        assert read_solution(tmp_path / name, problem) == uses
        assert read_claims(tmp_path / name).goal == ({} if name == "a.txt" else {"budget": 9})


def test_geojson_holds_the_sites_and_their_reasons(tmp_path):
    result = solve(Problem.from_points(TOWNS | {12: (190, 1)}, radius=1, coordinates="lonlat"))
    result.save(tmp_path / "a.geojson")
    stored = json.loads((tmp_path / "a.geojson").read_bytes())
    assert [feature["properties"]["set"] for feature in stored["features"]] == [*NAMES, 12]
    assert stored["features"][-1]["geometry"] == {"type": "Point", "coordinates": [-170, 1]}
    assert stored["features"][0]["properties"]["weight_alone"] == 1
    with pytest.warns(InputWarning, match="lie on a plane"):
        solve(Problem.from_points([(5000, 1)], radius=1)).save(tmp_path / "a.geojson")


def test_a_csv_holds_places_and_keeps_numbers_as_numbers(tmp_path):
    solve(Problem.from_points({"-a": (-74.5, -3)}, radius=1, coordinates="lonlat")).save(
        tmp_path / "a.csv"
    )
    (row,) = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert (row["set"], row["lon"], row["lat"], row["weight_alone"]) == ("'-a", "-74.5", "-3", "1")


def test_no_line_of_text_is_a_flag_or_two_lines(tmp_path):
    solve(Problem.from_sets({name: [name] for name in NAMES[:5]})).save(tmp_path / "a.txt")
    assert (tmp_path / "a.txt").read_text() == "=1+1\n'-b\n'@c\n''-d\n007\n"
    with pytest.raises(InputError, match="not one line"):
        solve(Problem.from_sets({"a\r--pdb": [1]})).save(tmp_path / "a.txt")


@pytest.mark.slow
def test_pytest_takes_the_text_file_as_its_list_of_tests(tmp_path):
    (tmp_path / "test_it.py").write_text(
        "import pytest\n@pytest.mark.parametrize('x', ['a b', 'c'])\ndef test_x(x): assert x != 'c'"
    )
    lines = {"test_it.py::test_x[a b]": [1, 2], "test_it.py::test_x[c]": [1]}
    solve(Problem.from_sets(lines)).save(tmp_path / "tests.txt")
    command = [sys.executable, "-m", "pytest", "@tests.txt"]
    assert "1 passed" in subprocess.check_output(command, cwd=tmp_path, text=True)


@pytest.mark.slow
def test_the_map_tells_required_sites_from_new_ones_and_reads_no_name_as_tex(tmp_path):
    result = solve(Problem.from_points(TOWNS, radius=1, coordinates="lonlat"), require=["007"])
    ax = result.plot()
    assert [text.get_text() for text in ax.get_legend().get_texts()][2:] == [
        "new sites: 8",
        "required sites: 1",
    ]
    assert ax.collections[-1].get_offsets().tolist() == [[14, 50]]
    assert [text.get_text() for text in ax.texts] == NAMES
    ax.figure.savefig(tmp_path / "map.svg")
