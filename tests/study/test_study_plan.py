"""Plans: what they spell out to, and how a wrong one is refused. Nothing is solved here."""

import csv
import os
from pathlib import Path

import numpy as np
import pytest

from jaxsbo import InfeasibleError, InputError, Problem
from jaxsbo.cli import run
from jaxsbo.study.instances import find_instances
from jaxsbo.study.plan import read_plan
from jaxsbo.study.tasks import list_tasks

EXPERIMENTS = Path(__file__).parents[2] / "experiments"
THREE_SETS = "2 3\n1 2 3\n2 1 3\n2 2 3\n"
BASE = {"instances": ["consultants"], "methods": ["sboa"]}


def cells(plan):
    return [task.cell for task in list_tasks(read_plan(plan))]


def names(plan):
    return [[instance.name for instance in group] for group in find_instances(read_plan(plan))]


def test_lists_make_a_grid_and_defaults_are_filled_in():
    found = cells(BASE | {"transfer": ["v3", "S1", "V3"], "population": range(4, 6), "runs": [5]})
    assert [cell.grid for cell in found] == [
        {"transfer": transfer, "population": birds} for transfer in ("V3", "S1") for birds in (4, 5)
    ]
    assert {(c.settings["runs"], c.settings["iterations"], c.settings["rule"]) for c in found} == {
        (5, 600, "elitist")
    }
    assert len({cell.id for cell in found}) == 4


def test_the_solver_is_given_the_runs_that_the_cell_records():
    (task,) = list_tasks(read_plan({"instances": "consultants", "time_limit": 5}))
    assert task.options.runs == task.cell.settings["runs"] == 2


def test_a_group_inherits_and_overrides():
    groups = [{"name": "long", "iterations": 900}, {"unicost": [False, True], "methods": "pso"}]
    found = cells(BASE | {"iterations": 50, "group": groups})
    assert [(c.group, c.unicost, c.method, c.settings["iterations"]) for c in found] == [
        ("long", False, "sboa", 900),
        ("group 2", False, "pso", 50),
        ("group 2", True, "pso", 50),
    ]


def test_two_groups_may_hold_the_same_cell():
    first, second = cells(BASE | {"group": [{}, {}]})
    assert second.id == f"{first.id}-2"


def test_spelling_out_a_default_is_the_same_cell():
    spelled = BASE | {"runs": np.int64(31), "transfer": "v3", "methods": "SBOA", "require": []}
    assert cells(spelled)[0].id == cells(BASE)[0].id


def test_a_list_of_sets_is_one_value_and_a_list_of_lists_a_grid():
    plan = BASE | {"instances": {"mine": Problem.from_sets({"a": {1}, "b": {1}, "c": {1}})}}
    assert [cell.grid for cell in cells(plan | {"forbid": ["a", "b"]})] == [{}]
    assert [cell.grid for cell in cells(plan | {"forbid": [[], ["a"]]})] == [
        {"forbid": []},
        {"forbid": ["a"]},
    ]


def test_a_glob_matches_the_catalog_in_natural_order():
    assert names({"instances": ["scp4*", "SCP41"]}) == [[f"scp4{n}" for n in range(1, 11)]]


def test_paths_start_at_the_plan_and_clashing_names_keep_their_folders(tmp_path):
    for name in ("a/x.txt", "b/x.txt", "b/data.27", "odd [1].txt"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(THREE_SETS)
    (tmp_path / "plan.toml").write_text('instances = ["?/*", "odd [1].txt", "./*"]')
    assert names(tmp_path / "plan.toml") == [["a/x.txt", "data.27", "b/x.txt", "odd [1]"]]


def test_a_cost_file_is_looked_for_beside_the_plan_first(tmp_path, monkeypatch):
    (beside := tmp_path / "plans").mkdir()
    (beside / "x.csv").write_text("set,element\na,1\nb,2\n")
    (beside / "plan.toml").write_text('instances = ["x.csv"]\ncost_file = "costs.csv"')
    monkeypatch.chdir(tmp_path)
    for folder, cost in (tmp_path, 7), (beside, 9):
        (folder / "costs.csv").write_text(f"set,cost\na,{cost}\nb,2\n")
        [[instance]] = find_instances(read_plan(beside / "plan.toml"))
        assert instance.load().costs.tolist() == [cost, 2]


def test_a_file_does_not_get_a_published_optimum_by_its_name(tmp_path):
    (tmp_path / "scp41.txt").write_text(THREE_SETS)
    (cell,) = cells(BASE | {"instances": tmp_path / "scp41.txt", "format": "orlib"})
    assert (cell.instance, cell.catalog_name) == ("scp41", None)


@pytest.mark.parametrize(
    ("reading", "name"),
    [
        ({}, "scp41"),
        ({"format": "orlib", "encoding": "utf-8", "partition": False}, "scp41"),
        ({"universe": [1, 2, 3]}, None),
        ({"cost_column": "none"}, None),
        ({"costs": [2] * 1000}, None),
        ({"weights": 2}, None),
    ],
)
def test_a_file_that_is_read_as_another_problem_has_no_published_optimum(real_data, reading, name):
    (cell,) = cells(BASE | {"instances": real_data / "orlib/scp41.txt"} | reading)
    assert cell.catalog_name == name


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_plan_saved_on_windows(tmp_path, encoding):
    text = 'instances = ["consultants"]\r\n[[group]]\r\nname = "año"\r\n'
    (tmp_path / "plan.toml").write_bytes(text.encode(encoding))
    assert [cell.group for cell in cells(tmp_path / "plan.toml")] == ["año"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"iteration": 5}, "Unknown key 'iteration'.*Did you mean 'iterations'"),
        ({"method": "pso"}, "Did you mean 'methods'"),
        ({"methods": ["sboa", "psoo"]}, "Did you mean 'pso'"),
        ({"methods": [3]}, "A method is a name"),
        ({"methods": {"sboa": "pso"}}, "cannot be renamed"),
        ({"instances": ["consultants", "scp4l"]}, "no file or instance named 'scp4l'"),
        ({"instances": ["nothing*"]}, "matches no instance"),
        ({"instances": [41]}, "in quotes"),
        ({"instances": {"one": "scp4*"}}, "matches 10 instances"),
        ({"instances": [{"a": "scp41"}, {"a": "scp42"}]}, "Two instances would be called 'a'"),
        ({"instances": [Problem.from_sets([{1}])]}, "needs a name"),
        ({"instances": []}, "instances is an empty list"),
        ({"runs": [5, 0]}, "runs must be a whole number"),
        ({"unicost": "yes"}, "true or false"),
        ({"format": "orlb"}, "Did you mean 'orlib'"),
        ({"methods": ["gwo"], "population": [10, 2]}, "With gwo: population"),
        ({"require": ["nobody"]}, "consultants: .*'nobody'"),
        ({"require": [1, [2]]}, "list of sets' names"),
        ({"group": {"runs": 3}}, r"\[\[group\]\]"),
        ({"group": [{"name": "a"}, {"name": "a"}]}, "Two groups"),
        ({"group": [{}, {"rule": "elitst"}]}, "In group 'group 2': Unknown rule"),
        ({"seed": range(400), "iterations": range(1, 401)}, "160,000 cells"),
    ],
)
def test_a_wrong_plan_is_refused_with_its_cause(change, message):
    with pytest.raises(InputError, match=message):
        cells(BASE | change)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "names no instances"),
        pytest.param(b"seed = " + b"[" * 5000 + b"]" * 5000, "nested too deeply", id="lists"),
        pytest.param(b"seed" + b".a" * 2000 + b" = 1", "nested too deeply", id="keys"),
        (b"instances = [scp41]", "not valid TOML.*line 1"),
        (rb'instances = ["C:\data\x.txt"]', "Windows paths"),
        ("runs = 3\nseed =\xa01".encode(), r"'seed =\\xa01'.*no-break space"),
        ("methods = [“sboa”]".encode(), "curly quotes"),
        (b'instances = ["scp41"', "not valid TOML.*end of document"),
        (b'runs = 3\ninstances = ["a\xf1o"]', "Line 2 .* not UTF-8"),
    ],
)
def test_an_unreadable_plan_is_refused_with_its_cause(tmp_path, content, message):
    (tmp_path / "plan.toml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_plan(tmp_path / "plan.toml")


def test_an_instance_with_no_cover_is_found_before_any_work():
    plan = BASE | {"instances": {"gap": Problem.from_sets({"a": {1}, "b": {2}})}, "forbid": ["b"]}
    with pytest.raises(InfeasibleError, match="gap: ") as caught:
        cells(plan)
    assert caught.value.elements == [2]
    assert len(cells(plan | {"skip_uncoverable": True})) == 1


def test_check_lists_the_cells(capsys):
    assert run(["study", str(EXPERIMENTS / "quick.toml"), "--check"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == "random-200x1000 sboa"
    assert (
        lines[-1] == f"The plan is sound. Cells: {len(lines) - 1}. Runs: {31 * (len(lines) - 1)}."
    )


@pytest.mark.parametrize(
    ("name", "count"),
    [("paper", 117), ("tuning", 1120), ("binarisation", 160), ("large", 80), ("table4", 8)],
)
def test_the_published_plans_have_their_cells(name, count):
    plan = read_plan(EXPERIMENTS / f"{name}.toml")
    sizes = [
        len(instances) * len(group.methods) * len(list(group.combinations()))
        for group, instances in zip(plan.groups, find_instances(plan), strict=True)
    ]
    assert sum(sizes) == count


def test_the_paper_plan_has_the_cells_of_the_papers_tables():
    data = Path(os.environ.get("JAXSBO_DATA", "."))
    tables = [folder / "paper/results.csv" for folder in data.resolve().parents[:2]]
    if not (table := next(filter(Path.exists, tables), None)):
        pytest.skip("needs the paper's tables beside JAXSBO_DATA")
    with table.open() as file:
        rows = {(r["instance"], r["unicost"] == "1", r["method"]) for r in csv.DictReader(file)}
    found = cells(EXPERIMENTS / "paper.toml")
    assert {(cell.catalog_name, cell.unicost, cell.method) for cell in found} == rows
