"""What releases 0.1.0 and 0.2.0 documented still works, and what they wrote still opens.

Users rely on both. If a change breaks a test here, mend the change, not the test or `released/`.
"""

import csv
import inspect
import json
import shutil
from functools import partial
from operator import attrgetter
from pathlib import Path
from unittest.mock import ANY

import numpy as np
import pytest
from samples import as_xlsx, contents

import jaxsbo
from jaxsbo import Problem
from jaxsbo.cli import jaxsbo as commands
from jaxsbo.cli import run
from jaxsbo.study import read_study
from jaxsbo.study.plan import read_plan
from jaxsbo.study.progress import Progress
from jaxsbo.study.tasks import list_tasks

RELEASED = Path(__file__).parent / "released"
TEAM, CHOSEN = RELEASED / "team.csv", ["007", "=cy", "di"]
NEEDED = inspect.Parameter.empty

# For each function: the arguments that go by position, and those that go by name alone.
SIGNATURES = {
    "load": ({"source": NEEDED}, {"unicost": False, "format": None}),
    "solve": (
        {"problem": NEEDED, "method": "hybrid"},
        dict.fromkeys(("runs", "population", "iterations", "time_limit", "target"))
        | dict.fromkeys(("require", "forbid", "start"), ())
        | {"transfer": "V3", "rule": "elitist", "seed": 0, "kernels": "auto"}
        | {"prove": ANY, "skip_uncoverable": False}
        | dict.fromkeys(("coverage", "budget", "max_sets", "max_covers"))
        | {"device": "auto", "partition": False, "all_covers": False},
    ),
    "run_study": (
        {"plan": NEEDED, "out": NEEDED},
        {"extend": False, "progress": True, "save_every": 60, "distributed": False, "gpus": False}
        | dict.fromkeys(("coordinator", "processes", "process_id")),
    ),
    "write_report": ({"dir": NEEDED, "out": None}, {}),
    "Problem.from_sets": ({"sets": NEEDED, "costs": None, "universe": None}, {}),
    "Problem.from_matrix": (
        {"A": NEEDED, "costs": None},
        {"set_labels": None, "element_labels": None},
    ),
    "Problem.from_elements": ({"elements": NEEDED, "costs": None}, {}),
    "Problem.from_graph": ({"graph": NEEDED, "costs": None}, {}),
    "Problem.from_distances": (
        {"distances": NEEDED, "radius": NEEDED},
        {"set_labels": None, "element_labels": None},
    ),
    "Problem.from_points": ({"places": NEEDED, "sites": None, "radius": None}, {}),
    "Problem.from_table": ({"table": NEEDED}, {}),
    "Result.covering": ({"self": NEEDED, "element": NEEDED}, {}),
    "Result.to_dict": ({"self": NEEDED}, {}),
    "Result.save": ({"self": NEEDED, "path": NEEDED}, {}),
    "Result.plot": ({"self": NEEDED, "ax": None}, {}),
    "datasets.catalog": ({}, {}),
    "datasets.builtin_names": ({}, {}),
    "study.read_study": ({"folder": NEEDED}, {}),
    "swarm.run_key": ({"seed": NEEDED, "run": NEEDED}, {}),
    "swarm.Swarm.build": (
        {"problem": NEEDED, "method": "sboa"},
        {"population": 10, "iterations": 600, "transfer": "V3", "rule": "elitist"},
    ),
    "swarm.Swarm.init": ({"self": NEEDED, "key": NEEDED}, {}),
    "swarm.Swarm.step": ({"self": NEEDED, "flock": NEEDED, "iteration": NEEDED}, {}),
}
READING = """source --unicost --format --set-column --element-column --cost-column --rows --split
    --sheet --delimiter --decimal --encoding --weight-column --demand-column --demand --radius
    --distance-column --sites --coordinates --ignore-column --yes --totals --split-sets
    --fill-down"""
GOALS = "--coverage --budget --max-sets --partition"
FLAGS = {
    "solve": f"""{READING} --method --time-limit --target --prove --require --forbid --start
        --skip-uncoverable --seed --runs --population --iterations --transfer --rule --kernels
        --output -o --json --no-prove --device {GOALS} --all-covers --max-covers""",
    "check": f"{READING} solution {GOALS} --skip-uncoverable --json",
    "convert": f"{READING} destination --to --partition",
    "instances": "text --json",
    "study": """plan --out -o --check --extend --quiet -q --save-every --distributed --coordinator
        --processes --process-id --gpus""",
    "report": "folder --out",
}
FORMATS = "orlib rail balas-carrera steiner line-per-set hgr gr json mps lp csv tsv xlsx"
FORMATS += " route-pool lists edges npy npz mtx parquet"


@pytest.mark.parametrize("name", SIGNATURES)
def test_each_function_keeps_its_arguments_and_their_defaults(name):
    by_position, by_name = SIGNATURES[name]
    signature = inspect.signature(attrgetter(name)(jaxsbo))
    promised = by_position | by_name
    # An argument that was needed may get a default.
    defaults = {key: ANY if value is NEEDED else value for key, value in promised.items()}
    assert {key: signature.parameters[key].default for key in promised} == defaults
    assert list(signature.bind(*by_position, **by_name).arguments.items())[: len(by_position)] == [
        (key, key) for key in by_position
    ]
    signature.bind(**{key: None for key in promised if promised[key] is NEEDED})


@pytest.mark.parametrize("name", FLAGS)
def test_each_command_keeps_its_flags_and_the_order_of_its_arguments(name):
    options = commands.get_command(None, name).params
    words = [word for option in options for word in option.opts + option.secondary_opts]
    promised = FLAGS[name].split()
    assert set(promised) <= set(words)
    assert [w for w in words if w[0] != "-"] == [w for w in promised if w[0] != "-"]


def test_the_classes_keep_their_fields():
    from jaxsbo.swarm import Flock

    assert {"birds", "costs", "best", "best_cost", "key", "memory"} <= set(Flock._fields)
    entry = jaxsbo.datasets.catalog()["scp41"]
    assert (entry.best_known, entry.proven, entry.unicost_best_known) == (429, True, 38)
    assert issubclass(jaxsbo.InputError, ValueError)
    with pytest.raises(ValueError) as caught:
        jaxsbo.solve(Problem.from_sets({"a": ["p"]}, universe=["p", "q"]))
    assert type(caught.value) is jaxsbo.InfeasibleError and caught.value.elements == ["q"]


def test_a_result_keeps_its_attributes():
    problem = jaxsbo.load(TEAM)
    result = jaxsbo.solve(problem)
    assert (result.cost, result.selected, result.covers) == (4.75, CHOSEN, [CHOSEN])
    assert (result.status, result.lower_bound, result.gap) == ("optimal", 4.75, 0)
    assert (result.proved_by, result.stop_reason, result.method) == ("presolve", "proof", "hybrid")
    assert (result.run_costs, result.run_covers, result.skipped) == ([4.75], [CHOSEN], [])
    assert len(result.histories) == len(result.diversities) == 1
    assert result.problem is problem and result.seconds > 0 and result.covering("go") == ["007"]
    assert problem.notes and problem.set_labels[0] == "007"


@pytest.mark.parametrize(
    "build",
    [
        partial(Problem.from_sets, [[5, 6], [5, 6]], None, [5, 6]),
        partial(Problem.from_elements, [[5, 6], [5, 6]]),
        partial(Problem.from_matrix, [[1, 1], [1, 1]]),
        partial(Problem.from_graph, {0: [1], 1: [0]}),
        partial(Problem.from_distances, [[0, 1], [1, 0]], 2),
        partial(Problem.from_points, [(0, 0), (0, 1)], radius=2),
    ],
    ids=lambda build: build.func.__name__,
)
def test_each_constructor_keeps_weights_and_demand(build):
    problem = build(weights=[3, 4], demand=[1, 2])
    assert (jaxsbo.solve(problem).cost, jaxsbo.solve(problem, max_sets=1).covered) == (2, 3)
    assert jaxsbo.solve(build(weights=None, demand=None)).cost == 1


def test_the_goals_keep_their_answers_and_attributes():
    sets = {"smoke": [1, 2], "login": [1, 3, 4, 5], "cart": [2, 6, 7, 8], "full": [3, 4, 6, 9, 10]}
    suite = Problem.from_sets(sets, [0.5, 2.5, 3, 40])
    assert jaxsbo.solve(suite, coverage=0.8).selected == ["login", "cart"]
    result = jaxsbo.solve(suite, budget=5, require=["smoke"], device="cpu")
    assert (result.covered, result.upper_bound, result.lower_bound, result.gap) == (5, 5, None, 0)
    assert (result.goal, result.has_all_covers, len(result.uncovered)) == ({"budget": 5}, None, 5)
    assert result.histories[0][-1] == 5 and 0 <= result.search_seconds <= result.seconds
    assert result.devices["search"] == "cpu" and issubclass(jaxsbo.InputWarning, Warning)
    listed = jaxsbo.solve(suite, max_sets=1, all_covers=True, max_covers=5)
    assert (listed.covers, listed.has_all_covers) == ([["full"]], True)
    with pytest.raises(jaxsbo.InfeasibleError):
        jaxsbo.solve(suite, partition=True)


def test_the_exit_codes_keep_their_meanings(saved):
    triangle = str(saved('{"a": [1, 2], "b": [2, 3], "c": [1, 3]}', "triangle.json"))
    flags = [], ["--budget=-1"], ["--partition"]
    assert [run(["solve", triangle, *each]) for each in flags] == [0, 2, 3]
    assert run(["solve", "steiner243", "--partition", "--time-limit=0"]) == 4


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("who,skill,fee\na,p,1250\na,q,1250\nb,é,2\n", "who skill fee"),
        ("name,cost,p,q,é\na,1250,1,1,0\nb,2,0,0,1\n", {"rows": "sets"}),
        ("set,element,cost\na,p+q,1250\nb,é,2\n", {"split": "+"}),
        ("set;element;cost\na;p;1.250\na;q;\nb;é;2\n", {"decimal": ","}),
        ("set:element:cost\na:p:1250\na:q:1250\nb:é:2\n", {"delimiter": ":"}),
        (
            "set,element,cost\na,p,1250\na,q,\nb,é,2\n".encode("mac-roman"),
            {"encoding": "mac-roman"},
        ),
        (
            as_xlsx(
                May=[["set", "element"], ["z", "p"]],
                June=[["set", "element", "cost"], ["a", "p", 1250], ["a", "q"], ["b", "é", 2]],
            ),
            {"sheet": "June"},
        ),
    ],
    ids=["columns", "rows", "split", "decimal", "delimiter", "encoding", "sheet"],
)
@pytest.mark.filterwarnings("error")
def test_each_option_for_tables_works_in_python_and_as_a_flag(saved, tmp_path, content, options):
    if isinstance(options, str):
        columns = "set_column", "element_column", "cost_column"
        options = dict(zip(columns, options.split(), strict=True))
    path, out = saved(content), tmp_path / "out.json"
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    assert run(["convert", str(path), str(out), *flags]) == 0
    for problem in (
        jaxsbo.load(path, **options),
        Problem.from_table(path, **options),
        jaxsbo.load(out),
    ):
        assert contents(problem) == {"a": (1250, {"p", "q"}), "b": (2, {"é"})}


def test_the_formats_keep_their_names(saved):
    with pytest.raises(jaxsbo.InputError, match="Choose from") as caught:
        jaxsbo.load(saved("1 1 1 1 1"), format="?")
    assert set(FORMATS.split()) <= set(str(caught.value).replace(",", " ").rstrip(".").split())


@pytest.mark.parametrize("name", ["answer.json", "answer.csv"])
def test_an_answer_is_checked_and_started_from(name, capsys):
    assert run(["check", str(TEAM), str(RELEASED / name), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["cost"] == 4.75
    assert run(["solve", str(TEAM), "--start", str(RELEASED / name), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["selected"] == CHOSEN


def test_a_plain_answer_is_still_written_as_it_was(tmp_path):
    result = jaxsbo.solve(jaxsbo.load(TEAM))
    for name in ("answer.json", "answer.csv"):
        result.save(tmp_path / name)
    old, new = (json.loads((place / "answer.json").read_text()) for place in (RELEASED, tmp_path))
    assert {key: new[key] for key in old} == old | {"seconds": new["seconds"]}
    old, new = ((place / "answer.csv").read_text().splitlines() for place in (RELEASED, tmp_path))
    assert [line.split(",")[:3] for line in new] == [line.split(",") for line in old]


def test_a_study_is_read():
    study = read_study(RELEASED / "study")
    assert not study.complete and study.environments[0]["jaxsbo"] == "0.1.0"
    hybrid, gwo = study.cells
    for cell, method in ((hybrid, "hybrid"), (gwo, "gwo")):
        assert (cell.instance, cell.method, cell.settings["transfer"]) == ("team", method, "V3")
        assert (cell.costs, cell.covers()) == ([4.75] * 2, [CHOSEN] * 2) and cell.seconds > 0
    assert [history.tolist() for history in gwo.histories()] == [[4.75] * 7] * 2
    assert [len(curve) for curve in gwo.diversities()] == [7, 7]


def test_a_study_of_the_second_release_is_read_and_its_cells_are_found_again():
    study = read_study(RELEASED / "second/study")
    assert not study.complete and study.environments[0]["jaxsbo"] == "0.2.0"
    titles = [f"team {m} transfer={t}" for m in ("hybrid", "gwo") for t in ("V3", "S1")]
    assert [cell.title for cell in study.cells] == titles
    for cell in study.cells:
        assert (cell.costs, cell.covers()) == ([4.75] * 2, [CHOSEN] * 2)
        assert 0 <= cell.search_seconds <= cell.seconds and len(cell.histories()) == 2
    tasks = list_tasks(read_plan(RELEASED / "second/plan.toml"))
    assert [task.cell.id for task in tasks] == [cell.id for cell in study.planned]


@pytest.mark.slow
def test_a_study_gets_its_report(tmp_path):
    assert jaxsbo.write_report(RELEASED / "study", tmp_path) == tmp_path / "report.html"
    with (tmp_path / "tables/costs.csv").open(encoding="utf-8-sig") as file:
        assert [row["method"] for row in csv.DictReader(file)] == ["hybrid", "gwo"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*another version of jaxsbo")
@pytest.mark.parametrize("release", [RELEASED, RELEASED / "second"], ids=["0.1.0", "0.2.0"])
def test_each_method_goes_on_from_its_checkpoint(release, tmp_path, monkeypatch):
    """`unbroken.json` holds what the release found when it was not stopped."""
    folder = Path(shutil.copytree(release / "study", tmp_path / "study"))
    finished = {path: path.read_bytes() for path in folder.glob("cells/*")}
    shares = {}
    monkeypatch.setattr(
        Progress, "advance", lambda _, cell, done: shares.setdefault(cell.id, []).append(done)
    )
    study = jaxsbo.run_study(release / "plan.toml", folder)
    assert study.complete and all(path.read_bytes() == old for path, old in finished.items())
    unbroken, problem = (
        json.loads((release / "unbroken.json").read_text()),
        jaxsbo.load("steiner45"),
    )
    begun = {cell.method: cell for cell in study.cells if cell.group == "begun"}
    assert begun.keys() == unbroken.keys()
    for method, cell in begun.items():
        # A fresh search would report its start, after the study's own report of 0.
        assert 0 not in shares[cell.id][1:], method
        histories = [history.tolist() for history in cell.histories()]
        if method != "hybrid":
            assert {"histories": histories, "covers": cell.covers()} == unbroken[method]
            continue
        # The hybrid is free to improve, so only the saved iterations are fixed.
        with np.load(next(release.glob("study/states/*-hybrid-*"))) as state:
            saved = int(state["iteration"]) + 1
        old = unbroken[method]["histories"]
        assert saved > 2 and [one[:saved] for one in histories] == [one[:saved] for one in old]
        assert cell.costs == [30, 30] and [*map(len, histories)] == [7, 7]
        assert not any(problem.uncovered(problem.positions(one)).size for one in cell.covers())
