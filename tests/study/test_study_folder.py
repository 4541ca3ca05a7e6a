"""Running a study in this process: what the folder holds, and what may go on in it."""

import csv
import errno
import itertools
import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock

import jaxsbo
from jaxsbo import InputError, cli, run_study
from jaxsbo.study import read_study
from jaxsbo.study import run as runner
from jaxsbo.study.checkpoint import Checkpoint

pytestmark = pytest.mark.slow

SETTINGS = {"runs": 2, "iterations": 6, "population": 4}
PLAN = {"instances": "random-20x60", "methods": "pso", "seed": [0, 1, 2], **SETTINGS}
TOML = "\n".join(f"{key} = {json.dumps(value)}" for key, value in PLAN.items())


def outcome(study):
    return [(cell.id, cell.costs, cell.covers()) for cell in study.cells]


def rows(folder):
    with (folder / "runs.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return run_study(PLAN, tmp_path_factory.mktemp("unbroken"))


@pytest.fixture
def folder(unbroken, tmp_path):
    return Path(shutil.copytree(unbroken.folder, tmp_path / "copy"))


@pytest.fixture
def solved(monkeypatch):
    """The seeds of the cells that reach the solver."""
    seeds, solve_with = [], runner.solve_with

    def spy(problem, options, **hooks):
        seeds.append(options.seed)
        return solve_with(problem, options, **hooks)

    monkeypatch.setattr(runner, "solve_with", spy)
    return seeds


def test_a_cell_is_what_solve_gives(unbroken):
    result = jaxsbo.solve(jaxsbo.load("random-20x60"), method="pso", seed=1, **SETTINGS)
    study = read_study(unbroken.folder)
    cell = study.cells[1]
    assert study.complete and study.plan == PLAN
    assert (cell.costs, cell.covers()) == (result.run_costs, result.run_covers)
    np.testing.assert_array_equal(cell.histories(), result.histories)
    np.testing.assert_array_equal(cell.diversities(), result.diversities)
    assert [each["jaxsbo"] for each in study.environments] == [jaxsbo.__version__]


def test_a_cell_that_is_proved_before_any_run_has_a_row_for_each(tmp_path):
    (cell,) = run_study({"instances": "consultants", "runs": 5}, tmp_path).cells
    assert (cell.method, cell.status, cell.lower_bound) == ("hybrid", "optimal", 11)
    assert [row["cost"] for row in rows(tmp_path)] == ["11"] * 5


def test_the_table_has_a_row_for_each_run(unbroken):
    table = rows(unbroken.folder)
    assert list(table[0])[:6] == ["instance", "unicost", "method", "run", "cost", "seconds"]
    assert [(int(row["seed"]), int(row["run"]), int(row["cost"])) for row in table] == [
        (cell.settings["seed"], run, cost)
        for cell in unbroken.cells
        for run, cost in enumerate(cell.costs)
    ]
    total = sum(cell.seconds for cell in unbroken.cells)
    assert sum(float(row["seconds"]) for row in table) == pytest.approx(total, rel=1e-4)


def test_names_stay_text(tmp_path):
    name = '=1+1,"../é"\r<b>'
    plan = PLAN | {"seed": 0, "group": [{"name": "@x", "instances": {name: "random-20x60"}}]}
    (cell,) = run_study(plan, tmp_path).cells
    assert cell.instance == name and cell.path.parent == tmp_path / "cells"
    assert {(row["instance"], row["group"]) for row in rows(tmp_path)} == {(f"'{name}", "'@x")}


def test_a_finished_study_does_no_work_and_mends_its_table(unbroken, folder, solved):
    (folder / "runs.csv").unlink()
    (folder / "cells/.half.json.0123.tmp").write_text("{")
    assert outcome(run_study(PLAN, folder)) == outcome(unbroken)
    assert solved == [] and rows(folder) == rows(unbroken.folder)
    assert not list(folder.rglob("*.tmp"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"runs": 3}, "runs was 2 and is now 3"),
        ({"seed": [0, 1]}, "leaves out random-20x60 pso seed=2"),
        ({"unicost": True}, "leaves out"),
        ({"instances": {"random-20x60": "random-20x60-s1"}}, "contents of random-20x60 have"),
    ],
)
@pytest.mark.parametrize("extend", [False, True])
def test_a_changed_plan_is_refused_and_touches_nothing(folder, change, message, extend):
    def contents():
        return {p: p.read_bytes() for p in folder.rglob("*.*") if p.suffix != ".lock"}

    before = contents()
    with pytest.raises(InputError, match=message):
        run_study(PLAN | change, folder, extend=extend)
    assert contents() == before


def test_a_longer_plan_extends_a_study_only_when_asked(unbroken, folder, solved):
    longer = PLAN | {"seed": [7, 0, 1, 2]}
    with pytest.raises(InputError, match="--extend"):
        run_study(longer, folder)
    assert outcome(run_study(longer, folder, extend=True))[1:] == outcome(unbroken)
    assert solved == [7] and len(rows(folder)) == 8


def test_a_file_that_changes_during_the_study_stops_it(tmp_path, monkeypatch):
    file = tmp_path / "mine.txt"
    file.write_text("2 3\n1 2 3\n2 1 3\n2 2 3\n")
    solve_with = runner.solve_with

    def edit_and_solve(*arguments, **hooks):
        file.write_text("2 3\n9 2 3\n2 1 3\n2 2 3\n")
        return solve_with(*arguments, **hooks)

    monkeypatch.setattr(runner, "solve_with", edit_and_solve)
    with pytest.raises(InputError, match=r"mine\.txt changed while"):
        run_study(PLAN | {"instances": ["random-20x60", file], "format": "orlib"}, tmp_path / "out")
    assert len(rows(tmp_path / "out")) == 6


def test_a_folder_in_use_is_refused(folder):
    with FileLock(folder / "study.lock"), pytest.raises(InputError, match="Another process"):
        run_study(PLAN, folder)
    assert run_study(PLAN, folder).complete


def test_a_file_system_without_locks_gets_a_clear_message(folder, monkeypatch):
    def acquire(lock, timeout):
        raise NotImplementedError  # as older releases of filelock do

    monkeypatch.setattr(FileLock, "acquire", acquire)
    with pytest.raises(InputError, match="without locks"):
        run_study(PLAN, folder)


def test_someone_elses_files_are_not_overwritten(tmp_path):
    (tmp_path / "runs.csv").write_text("mine")
    with pytest.raises(InputError, match="not a study's folder"):
        run_study(PLAN, tmp_path)
    with pytest.raises(InputError, match="is a file"):
        run_study(PLAN, tmp_path / "runs.csv")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_wrong_plan_makes_no_folder(tmp_path):
    (tmp_path / "cut.txt").write_text("200 1000\n1 2 3")
    with pytest.raises(InputError, match=r"cut\.txt"):
        run_study(PLAN | {"instances": ["random-20x60", tmp_path / "cut.txt"]}, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("suffix", [".json", ".npz"])
def test_a_damaged_cell_is_redone(unbroken, folder, solved, suffix):
    path = read_study(folder).cells[1].path.with_suffix(suffix)
    path.write_bytes(path.read_bytes()[:40])
    with pytest.raises(InputError, match="damaged"):
        read_study(folder).cells[1].histories()
    with pytest.warns(UserWarning, match="Redoing"):
        assert outcome(run_study(PLAN, folder)) == outcome(unbroken)
    assert solved == [1]


def test_a_write_may_fail_at_any_point(unbroken, tmp_path, monkeypatch):
    for failing in itertools.count():
        out, writes = tmp_path / str(failing), itertools.count()

        def fsync(descriptor, writes=writes, failing=failing):
            if next(writes) >= failing:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        try:
            with monkeypatch.context() as patch:
                patch.setattr(os, "fsync", fsync)
                run_study(PLAN, out, save_every=0)
            break
        except OSError as error:
            assert error.errno == errno.ENOSPC and "same command goes on" in str(error)
        assert outcome(run_study(PLAN, out)) == outcome(unbroken)
    assert failing >= 8


def test_ctrl_c_keeps_only_whole_cells(unbroken, tmp_path, monkeypatch, capsys):
    solve_with = runner.solve_with

    def interrupted(problem, options, **hooks):
        result = solve_with(problem, options, **hooks)
        return replace(result, stop_reason="interrupt") if options.seed == 1 else result

    (tmp_path / "plan.toml").write_text(TOML)
    command = ["study", str(tmp_path / "plan.toml"), "--out", str(tmp_path / "my out")]
    with monkeypatch.context() as patch:
        patch.setattr(runner, "solve_with", interrupted)
        assert cli.run(command) == 130
    assert outcome(read_study(tmp_path / "my out")) == outcome(unbroken)[:1]
    capsys.readouterr()
    assert cli.run(command) == 0
    printed = capsys.readouterr()
    assert "Resuming: 1 of 3" in printed.err and " left" in printed.err and "\r" not in printed.err
    assert "3 of 3 cells finished, 6 runs" in printed.out
    assert outcome(read_study(tmp_path / "my out")) == outcome(unbroken)


def test_a_state_carries_the_clock_and_a_damaged_one_is_dropped(tmp_path):
    path = tmp_path / "state.npz"
    np.savez(path, birds=np.arange(3), study_seconds=1000.0)
    resumed = Checkpoint(path, 60)
    resumed.save(resumed.load())
    again = Checkpoint(path, 60)
    assert again.seconds >= 1000 and list(again.load()) == ["birds"]
    path.write_bytes(path.read_bytes()[:-9])
    assert Checkpoint(path, 60).load() is None
