"""The benchmarks check answers, count wins rightly, and resume."""

import json
import math
import shutil
import sys
from collections import defaultdict
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from click.testing import CliRunner

sys.path.append(str(Path(__file__).parents[1]))  # The benchmarks are not installed.

from experiments.benchmarks import ablation, frozen, generated, proofs
from experiments.benchmarks.__main__ import main
from experiments.benchmarks.cases import CASES, FAMILIES
from experiments.benchmarks.checkouts import ROOT, copy_code
from experiments.benchmarks.model import model_of
from experiments.benchmarks.results import Job, Outcome, Store
from experiments.benchmarks.runner import Runner
from jaxsbo import Problem

MATRIX, COSTS = np.array([[2, 0, 1], [0, 3, 1], [1, 1, 0]]), [2, 5, 1]
linux = pytest.mark.skipif(sys.platform != "linux", reason="the benchmarks run on Linux")


@pytest.mark.parametrize(
    ("terms", "goal", "right", "value", "wrong"),
    [
        ({}, {}, [1, 0, 1], 3, [1, 0, 0]),
        ({}, {}, [1, 1, 1], 8, [2, 0, 1]),
        ({"demand": 3, "max_uses": math.inf}, {}, [2, 1, 2], 11, [2, 1, 1]),
        ({"demand": [3, 1, 1], "amounts": True}, {}, [1, 0, 1], 3, [1, 1, 0]),
        ({"groups": {"a": [0, 2]}}, {}, [1, 1, 0], 7, [1, 0, 1]),
        ({"capacity": [1, 2, 2]}, {}, [1, 1, 0], 7, [1, 0, 1]),
        ({"demand": [2, 1, 1]}, {"partition": True}, [1, 0, 1], 3, [1, 1, 1]),
        ({"weights": [1, 8, 1]}, {"coverage": 0.9}, [0, 0, 1], 1, [1, 0, 0]),
        ({"weights": [1, 8, 1]}, {"budget": 2}, [1, 0, 0], -2, [1, 0, 1]),
        ({"demand": 2}, {"max_sets": 2}, [1, 0, 1], -1, [1, 1, 1]),
    ],
)
def test_the_model_values_a_right_answer_and_refuses_a_wrong_one(terms, goal, right, value, wrong):
    matrix = MATRIX if "amounts" in terms else MATRIX > 0
    model = model_of(Problem.from_matrix(matrix, COSTS, **terms), goal)
    assert model.value_of(np.array(right)) == value
    with pytest.raises(ValueError, match=r"breaks|more often"):
        model.value_of(np.array(wrong))


def test_a_personal_roster_has_an_answer():
    model = model_of(generated.personal_roster(20, 5, 0), {})
    assert model.value_of(np.tile([1, 0, 0, 0, 0], 20)) > 0


@pytest.mark.parametrize("kind", ["path", "grid", "star", "row", "set"])
def test_a_shape_has_its_size_and_can_be_covered_twice(kind):
    matrix = generated.shape(kind, 30_000).matrix
    assert 29_000 < matrix.nnz <= 30_000 and matrix.sum(axis=1).min() >= 2
    assert (matrix.sum(axis=1).max() > 5000) == (kind in ("star", "row"))
    assert (matrix.sum(axis=0).max() > 5000) == (kind in ("star", "set"))


def test_a_file_that_is_held_out_is_held_out_in_every_family():
    sides = defaultdict(set)
    for case in CASES.values():
        sides[case.source].add(case.is_held_out)
    assert all(len(own) == 1 for own in sides.values())
    assert len(CASES) == sum(len(tuned) + len(held_out) for tuned, held_out in FAMILIES.values())


def test_the_frozen_benchmark_has_tuned_and_held_out_cases_of_every_family():
    sides = defaultdict(list)
    for group, case, _ in frozen.plan(SimpleNamespace(cases=CASES.values(), seconds=None)):
        sides[group].append(case.is_held_out)
    assert sides.keys() >= FAMILIES.keys() - {"shapes"}
    assert all(1 / 4 <= np.mean(own) <= 1 / 2 for own in sides.values())


def test_the_frozen_summary_knows_which_way_is_better():
    def pair(name, old, new):
        return frozen.Pair(CASES[name], 3, old, new)

    groups = {
        "costs": [
            pair("rail/rail507", Outcome(200, 100, None, 1), Outcome(190, 90, None, 4)),
            pair("rail/rail516", Outcome(182, 182, "bound", 1), Outcome(error="ValueError: no")),
            pair("roster/week", Outcome(is_unread=True), Outcome(5)),
            pair("rail/rail582", Outcome(211), Outcome(211)),
        ],
        "weights": [pair("siting/manhattan-50", Outcome(100, 200), Outcome(98, 190))],
    }
    tuned, held_out = frozen.report(groups).split("\n\n")[1:3]
    assert "| costs | 1 | 0 | 1 | -5.00% | +10.00% | 1 to 0 | 4.00 |" in tuned
    assert "| weights | 0 | 0 | 1 | +2.00% | -5.00% | 0 to 0 |  |" in tuned
    assert "| All | 0 | 1 | 0 | +0.00% |" in held_out


def test_a_late_proof_does_not_count():
    case, open_ = CASES["exact/exact_005.gr"], Outcome(10, 8, None, 20)
    rows = [
        proofs.Row(case, Outcome(9, 9, "bound", 1), open_, Outcome(9, 9, "rc2", 30)),
        proofs.Row(case, open_, Outcome(10, 10, "highs", 5), Outcome()),
    ]
    text = proofs.report(rows, 20)
    assert "jaxsbo proved 1, HiGHS 1 and RC2 0." in text and "by at most 20.00%" in text
    assert "jaxsbo alone: 1." in text and "not by jaxsbo: 1." in text


def test_the_store_survives_a_line_that_was_cut_off(tmp_path):
    path, jobs = tmp_path / "runs.jsonl", [Job("a", "highs", 3), Job("b", "highs", 3)]
    Store(path).add(jobs[0], Outcome(1))
    with path.open("a") as file:
        file.write('{"job": {"ca')
    Store(path).add(jobs[1], Outcome(2))
    assert list(map(Store(path).get, jobs)) == [Outcome(1), Outcome(2)]
    assert Store(path).get(Job("a", "highs", 3.0)) and not Store(path, is_fresh=True).get(jobs[0])


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a benchmark on a data folder whose scpcyc09 is a triangle, which needs two sets."""
    monkeypatch.setattr("os.sched_setaffinity", lambda *_: None)
    (tmp_path / "orlib").mkdir()
    (tmp_path / "orlib/scpcyc09.txt").write_text("p hs 3 3\n1 2\n2 3\n1 3\n")

    def run(name, *arguments, cases="scpcyc09"):
        words = [name, tmp_path, "--out", tmp_path / "out", "--cases", cases, *arguments]
        return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)

    return run


@linux
def test_a_missing_file_is_named_before_anything_runs(run):
    done = run("targets", cases="rail507")
    assert done.exit_code == 2 and "orlib/rail507, which is not there" in done.stderr


@linux
@pytest.mark.slow
def test_each_side_runs_its_own_code_and_a_false_claim_fails(run, tmp_path):
    liar = shutil.copytree(tmp_path / copy_code(str(ROOT), tmp_path), tmp_path / "liar")
    with (liar / "jaxsbo/solver.py").open("a") as file:
        file.write("\nimport dataclasses\n_solve = solve\n")
        file.write("solve = lambda *a, **k: dataclasses.replace(_solve(*a, **k), cost=1)\n")
    first, again = (run("frozen", "--old", liar, "--groups", "cold") for _ in range(2))
    assert "| failed (ValueError) |" in first.stdout and "| cold | 1 | 0 | 0 |" in first.stdout
    assert "an answer of 2.0 was said to be one of 1" in first.stderr
    assert (again.stdout, again.stderr) == (first.stdout, "")
    [record] = (tmp_path / "out/records").iterdir()
    assert json.loads(record.read_text())["cost"] == 2


@linux
@pytest.mark.slow
def test_a_program_gets_both_seeds_and_its_better_cover_counts(run, tmp_path):
    """With seed 0 it takes every set. With seed 1 it waits for SIGTERM, and then takes two."""
    (tmp_path / "peer.sh").write_text(
        "read header; [ \"$header\" = 'p hs 3 3' ] || exit\n"
        "[ $1 = 0 ] && { printf '3\\n1\\n2\\n3\\n'; exit; }\n"
        "trap \"printf 'c best\\n2\\n1\\n3\\n'; exit\" TERM\n"
        "while :; do sleep 0.1; done\n"
    )
    peers = "--peer", f"good=sh {tmp_path}/peer.sh {{seed}}", "--peer", "bad=printf '1\\n1\\n'"
    done = run("race", *peers, "--seconds", 1)
    assert "| cyc/scpcyc09 | 772 | 2 | 2 | failed (ValueError) | +0.00% |" in done.stdout


@linux
@pytest.mark.slow
@pytest.mark.parametrize(
    ("peer", "module"),
    [("highs", "highspy"), ("cpsat", "ortools"), ("localmip", "localmip_py"), ("rc2", "pysat")],
)
def test_a_peer_finds_the_optimum(run, peer, module):
    if not find_spec(module):
        pytest.skip(f"{module} is not installed")
    assert "| cyc/scpcyc09 | 772 | 2 | 2 |" in run("race", "--peer", peer, "--seconds", 1).stdout


@linux
@pytest.mark.slow
def test_a_long_solve_is_interrupted_and_its_exit_is_timed(run):
    done = run("limits", "--seconds", 0.3, cases="small-grid-plain")
    overrun, gone, *answers = done.stdout.splitlines()[2].strip("| ").split(" | ")[1:]
    assert float(overrun) >= 0 and float(gone) > 0 and float(answers[0]) >= 77**2 / 5


@linux
def test_the_ablation_repeats_only_the_cases_in_which_a_subsolver_ran(run, monkeypatch):
    first, second, *_ = ablation.NAMES

    def attempt(runner, job, cache):
        steps = {first: {"steps": 3}, second: {"steps": 0}}
        return Outcome(110 if job.options else 100, seconds=1, statistics=steps)

    monkeypatch.setattr(Runner, "_attempt", attempt)
    text = run("ablation").stdout
    assert f"| {first} | 1 | 0 | 0 | 1 | +10.00% |" in text and f"| {second} | 0 |" in text
