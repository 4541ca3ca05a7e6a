"""A result: how it prints, how it is saved, and how solutions are read."""

import csv
import json
import os
from dataclasses import replace

import pytest

from jaxsbo import InputError, Problem, Result, load
from jaxsbo.answers.solutions import read_solution
from jaxsbo.files import atomic_write

NAMES = ["=1+1", "+a", "-b", "@c", "'=d", "007", "NA", "a, b", "Łódź", "<b>", 12, ("x", 1)]
PROBLEM = Problem.from_sets({name: [at, "all"] for at, name in enumerate(NAMES)}, [0.1] * 12)
RESULT = Result(
    problem=PROBLEM,
    method="sboa",
    cost=1.2,
    selected=NAMES,
    status="feasible",
    lower_bound=0.9,
    proved_by=None,
    stop_reason="time limit",
    covers=[NAMES],
    skipped=[],
    run_costs=[1.2, 1.2],
    run_covers=[NAMES, NAMES],
    histories=[],
    diversities=[],
    seconds=0.5,
)


def test_a_result_explains_itself():
    assert str(RESULT).splitlines()[0] == "Cost     1.2 (feasible, not proved optimal)"
    for part in ("12 of 12: =1+1, +a", "0.9 (gap 25.00%)", "2 of sboa", "at the time limit"):
        assert part in str(RESULT)
    assert "&lt;b&gt;" in RESULT._repr_html_() and "<b>" not in RESULT._repr_html_()


def test_a_result_says_what_covers_an_element():
    assert RESULT.covering(5) == ["007"] and RESULT.covering("all") == NAMES
    with pytest.raises(InputError, match="Unknown element 'al'"):
        RESULT.covering("al")


@pytest.mark.parametrize("name", ["answer.json", "answer.CSV", "answer.txt"])
def test_a_saved_result_reads_back(tmp_path, name):
    RESULT.save(tmp_path / name)
    labels = read_solution(tmp_path / name, PROBLEM if name.endswith("txt") else None)
    assert PROBLEM.positions(labels).tolist() == list(range(12))
    assert os.listdir(tmp_path) == [name]


def test_json_holds_the_version_and_the_names_unchanged(tmp_path):
    RESULT.save(tmp_path / "answer.json")
    stored = json.loads((tmp_path / "answer.json").read_bytes())
    assert stored == RESULT.to_dict()
    assert (stored["format_version"], stored["selected"]) == (1, [*NAMES[:-1], ["x", 1]])


def test_no_name_becomes_a_formula(tmp_path):
    RESULT.save(tmp_path / "answer.csv")
    text = (tmp_path / "answer.csv").read_bytes().decode()
    header, *rows = csv.reader(text.splitlines())
    assert header[:3] == ["\ufeffset", "cost", "format_version"]
    assert [row[0] for row in rows[:6]] == ["'=1+1", "'+a", "'-b", "'@c", "''=d", "007"]


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("007\na, b\n\n# a remark\nNA\n", [5, 7, 6]),
        ('007, "a, b"; 12', [5, 7, 10]),
        ("007 NA 12", [5, 6, 10]),
        ('["NA", 12, ["x", 1]]', [6, 10, 11]),
        ("Chosen sets\n\nCost;Set\n0,1;NA\n0,1;'=1+1\n", [6, 0]),
        ("set,count\nNA,many\n", [6]),
        ("set,selected\n007,0\nNA,1\n", [6]),
        ("set\r\nŁódź\r\n".encode("cp1250"), [8]),
        ("NA\r\n".encode("utf-16"), [6]),
    ],
)
def test_solutions_from_elsewhere(saved, content, columns):
    assert PROBLEM.positions(read_solution(saved(content), PROBLEM)).tolist() == columns


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"format_version": 4, "selected": []}', "format version 4, .* Upgrade"),
        ("set,cost,format_version\n1,1,4\n", "format version '4', .* Upgrade"),
        ('{"features": [{"properties": {}}]}', 'the property "set"'),
        ('{"frontier": "budget"}', "this is a frontier"),
        ('{"cost": 3}', 'under "selected"'),
        ('{"selected": [null]}', "expected a set's name"),
        ("set,cost\n1,1\n,1\n", "line 3: expected a set's name"),
        ("set,count,format_version\n1,1.5,3\n", "line 2: expected a whole number"),
        ("set,count,format_version\n1,99999999999,3\n", "add up to more than"),
        ('{"selected": [1], "counts": {"1": -1}}', "expected a whole number"),
        ('{"selected": [1], "counts": [2]}', "expected counts such as"),
        ("set,selected\n1,maybe\n", "line 2: expected 0 or 1"),
    ],
)
def test_bad_solutions(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_solution(saved(content), load("cyc3"))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("answer.xml", "must end in .json, .csv"),
        ("a.geojson", "built from points"),
        ("no/a.csv", "no folder"),
    ],
)
def test_bad_destinations(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        RESULT.save(tmp_path / name)


@pytest.mark.parametrize("name", ["answer.json", "answer.csv"])
def test_a_full_disk_leaves_the_old_file(saved, monkeypatch, name):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    path = saved("old", name)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=f"No space.*{name}"):
        RESULT.save(path)
    assert path.read_text() == "old" and os.listdir(path.parent) == [name]


def test_a_name_that_is_not_unicode_is_an_input_error(tmp_path):
    with pytest.raises(InputError, match="not valid Unicode"):
        replace(RESULT, skipped=["caf\udce9"]).save(tmp_path / "answer.json")


def test_writing_keeps_a_link_and_the_permissions(saved):
    target = saved("old")
    target.chmod(0o640)
    link = target.with_name("link")
    link.symlink_to(target)
    with atomic_write(link) as file:
        file.write("new")
        file.flush()
        assert target.read_text() == "old"
    assert link.is_symlink() and target.read_text() == "new"
    assert target.stat().st_mode & 0o777 == 0o640
