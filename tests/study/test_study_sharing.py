"""Cells that share a GPU's calls end as they do alone, and divide the time among them."""

import errno
import shutil
import signal
import threading
import time
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from small_problems import random_problem

from jaxsbo import InputError, Problem, load, run_study
from jaxsbo.engine import devices, programs, shapes
from jaxsbo.report import tables
from jaxsbo.report.samples import by_instance
from jaxsbo.study import joint, read_study
from jaxsbo.study.checkpoint import Checkpoint
from jaxsbo.study.plan import read_plan
from jaxsbo.study.tasks import list_tasks
from jaxsbo.study.writer import Writer
from jaxsbo.swarm import sharing
from jaxsbo.swarm.runner import bytes_held
from jaxsbo.swarm.sharing import SharedSearch

# The second has the most sets, so the first is laid out again.
INSTANCES = {
    name: random_problem(seed, "ties", elements, sets)
    for seed, (name, elements, sets) in enumerate([("a", 40, 110), ("b", 39, 130), ("c", 38, 115)])
}
PLAN = {"instances": INSTANCES, "methods": "pso", "runs": 3, "iterations": 12, "kernels": "gpu"}


def outcome(study):
    return [
        (
            (cell.title, cell.costs, cell.covers(), cell.stop_reason, cell.status),
            [run.tolist() for run in (*cell.histories(), *cell.diversities())],
        )
        for cell in study.cells
    ]


def titles(plan):
    found = joint.joint_cells(list_tasks(read_plan(plan)))
    return [[task.cell.title for task in tasks] for tasks in found]


@pytest.fixture(autouse=True)
def shared(monkeypatch):
    """For each shared search, its number of cells and its program's width."""
    searches, run = [], SharedSearch.run

    def note_and_run(search):
        searches.append((len(search.runners), search.width))
        run(search)

    monkeypatch.setattr(shapes, "_used", defaultdict(set))
    monkeypatch.setattr(SharedSearch, "run", note_and_run)
    return searches


@pytest.fixture
def pairs_share(monkeypatch):
    monkeypatch.setattr(sharing, "FEWEST_CELLS", 2)


@pytest.fixture
def run(tmp_path):
    def run(plan, name="out", **options):
        return run_study(plan, tmp_path / name, **{"progress": False} | options)

    return run


@pytest.fixture(scope="module")
def on_cores(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cores")
    return outcome(run_study(PLAN | {"kernels": "cpu"}, folder, progress=False))


@pytest.fixture
def copies(tmp_path, monkeypatch, run):
    """The folder after each save of a state: all that a kill could leave."""
    copies, save = [], Checkpoint.save

    def save_and_copy(checkpoint, arrays):
        save(checkpoint, arrays)
        copies.append(shutil.copytree(tmp_path / "out", tmp_path / str(len(copies))).name)

    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "save", save_and_copy)
        run(PLAN, save_every=0)
    return copies


def test_cells_of_one_method_and_size_are_joint():
    larger = {"d": random_problem(0, "ties", 40, 300)}
    plan = PLAN | {"instances": larger | INSTANCES, "methods": ["pso", "gwo"]}
    three = [[f"{name} {method}" for name in "abc"] for method in ("pso", "gwo")]
    assert titles(plan) == [["d pso"], ["d gwo"], *three]


@pytest.mark.parametrize(
    ("change", "sizes"),
    [
        ({"transfer": ["S1", "V1"]}, [6]),
        ({"transfer": ["S1", "V1", "V2"]}, [5, 4]),
        ({"rule": ["elitist", "static"]}, [3, 1, 1, 1]),
        ({"seed": [0, 1]}, [3, 3]),
        ({"unicost": [False, True]}, [3, 3]),
        ({"runs": 100}, [2, 1]),
        ({"kernels": "auto", "device": "gpu"}, [3]),
    ],
)
def test_the_numbers_of_joint_cells(change, sizes):
    assert list(map(len, titles(PLAN | change))) == sizes


@pytest.mark.parametrize(
    "change",
    [
        {"kernels": "auto"},
        {"kernels": "cpu"},
        {"methods": "hybrid"},
        {"methods": [lambda key, birds, best, costs, progress: birds + best]},
        {"runs": 1, "seed": [0, 1]},
        {"runs": 1000},
        {"rule": "standard"},
        {"time_limit": 5},
        {"target": 0},
        {"prove": True},
        {"start": [3]},
    ],
)
def test_other_cells_stay_alone_and_in_order(change):
    plan = PLAN | change
    assert titles(plan) == [[task.cell.title] for task in list_tasks(read_plan(plan))]


def test_the_cells_of_several_processes_stay_alone(monkeypatch):
    monkeypatch.setattr(joint.cluster, "is_alone", lambda: False)
    assert list(map(len, titles(PLAN))) == [1, 1, 1]


def test_padding_alike_gives_the_largest_size_and_leaves_later_arrays_their_own():
    def size(count):
        return shapes.padded_sizes("test", (count, 64, 1))[0]

    with shapes.padded_alike():
        assert [size(count) for count in (250, 260, 250, 30)] == [256, 320, 320, 64]
    assert size(250) == 256


@pytest.mark.slow
def test_instances_end_as_on_the_cores_in_one_program(run, on_cores, shared, monkeypatch, capsys):
    names, compiled = set(), programs.compiled

    def note(function, *arguments):
        names.add(function.__name__)
        return compiled(function, *arguments)

    monkeypatch.setattr(programs, "compiled", note)
    study = run(PLAN, progress=True)
    assert outcome(study) == on_cores and all(cell.shared_time for cell in study.cells)
    assert shared == [(3, 3)] and names == {"blank_flocks", "iterate_cells", "are_covers"}
    lines = capsys.readouterr().err.splitlines()
    assert [line.partition(":")[0] for line in lines] == ["1/3 a pso", "2/3 b pso", "3/3 c pso"]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["sboa", "gwo"])
def test_transfer_functions_end_as_alone(run, shared, monkeypatch, method):
    grid = {"transfer": ["S1", "S4", "V1", "V4"]}
    plan = PLAN | grid | {"instances": {"a": INSTANCES["a"]}, "methods": method, "require": [5]}
    together = outcome(run(plan))
    monkeypatch.setattr(joint, "MOST_CELLS", 1)
    assert together == outcome(run(plan, "alone")) == outcome(run(plan | {"kernels": "cpu"}, "cpu"))
    assert shared == [(4, 4)]


@pytest.mark.slow
def test_problems_with_shortlists_end_as_on_the_cores(run, shared, monkeypatch, pairs_share):
    one = load("random-1000x10000")
    large = {"a": one, "b": Problem.from_matrix(one.matrix[::-1, ::-1], one.costs[::-1])}
    plan, searches, search = PLAN | {"instances": large}, [], SharedSearch.run
    monkeypatch.setattr(SharedSearch, "run", lambda it: searches.append(it) or search(it))
    assert outcome(run(plan)) == outcome(run(plan | {"kernels": "cpu"}, "cpu"))
    assert shared == [(2, 2)] and searches[0].first.tables.layout.shortlist


@pytest.mark.slow
def test_fewer_cells_take_the_wider_program(run, on_cores, shared, pairs_share):
    run(PLAN)
    two = PLAN | {"instances": {name: INSTANCES[name] for name in "ab"}}
    assert outcome(run(two, "two")) == on_cores[:2]
    assert shared == [(3, 3), (2, 3)]


@pytest.mark.slow
def test_the_states_of_a_killed_study_lead_to_the_same_end(
    run, on_cores, shared, copies, pairs_share
):
    shared.clear()
    for copy in copies[:6] + copies[-1:]:
        assert outcome(run(PLAN, copy)) == on_cores, f"save {copy}"
    # A kill between two cells' saves leaves them at different iterations.
    assert [cells for cells, _ in shared] == [2, 2, 3, 2, 2, 3, 3]


@pytest.mark.slow
def test_a_cell_goes_on_alone_from_a_shared_state(run, on_cores, copies, monkeypatch):
    monkeypatch.setattr(joint, "MOST_CELLS", 1)
    study = run(PLAN, copies[5])
    assert outcome(study) == on_cores and all(cell.shared_time for cell in study.cells)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "limit"), [("FEWEST_CELLS", 4), ("MOST_PRODUCT", 10_000), ("MOST_BITS", 1000)]
)
def test_cells_that_would_not_gain_stay_alone(run, on_cores, shared, monkeypatch, name, limit):
    monkeypatch.setattr(sharing, name, limit)
    study = run(PLAN)
    assert outcome(study) == on_cores and not shared
    assert not any(cell.shared_time for cell in study.cells)


@pytest.mark.slow
def test_an_extended_study_runs_only_its_new_cells(run, on_cores, shared):
    before = run(PLAN).cells
    study = run(PLAN | {"transfer": ["V3", "S1"]}, extend=True)
    assert shared == [(3, 3)] * 2
    assert [cell.times for cell in study.cells[::2]] == [cell.times for cell in before]
    assert outcome(study) == outcome(run(PLAN | {"transfer": ["V3", "S1"], "kernels": "cpu"}, "c"))


@pytest.mark.slow
def test_a_full_disk_keeps_the_cells_that_were_written(run, on_cores, monkeypatch, tmp_path):
    add = Writer.add

    def add_only_one(writer, *arguments):
        if writer.finished:
            raise OSError(errno.ENOSPC, "No space left on device")
        add(writer, *arguments)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="Finished work is kept"):
        patch.setattr(Writer, "add", add_only_one)
        run(PLAN, save_every=0)
    (kept,) = read_study(tmp_path / "out").cells
    study = run(PLAN)
    assert outcome(study) == on_cores and study.cells[0].times == kept.times


@pytest.mark.slow
def test_the_report_says_that_times_are_shares(run):
    table = tables.times([one for samples in by_instance(run(PLAN)) for one in samples])
    (warning,) = table.findings
    assert warning.startswith("3 of 3 cells shared a GPU's calls") and warning in table.note


@pytest.mark.slow
def test_a_later_releases_state_is_refused(run, copies, tmp_path):
    for state in (tmp_path / copies[2]).glob("states/*.npz"):
        np.savez(state, version=99)
    with pytest.raises(InputError, match="newer jaxsbo"):
        run(PLAN, copies[2])


@pytest.mark.slow
def test_ctrl_c_saves_every_cell(run, on_cores, shared, monkeypatch, tmp_path):
    post = sharing.post

    def interrupt(part, monitor, *arguments):
        if monitor.progress:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            while not monitor.interrupted:
                time.sleep(0.01)
        post(part, monitor, *arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(sharing, "post", interrupt)
        run(PLAN)
    assert not read_study(tmp_path / "out").cells
    assert len(list(tmp_path.glob("out/states/*.npz"))) == 3
    assert outcome(run(PLAN)) == on_cores and shared == [(3, 3)] * 2


@pytest.mark.slow
@pytest.mark.parametrize("limit", ["memory", "call"])
def test_fewer_cells_share_if_three_do_not_fit(
    run, on_cores, shared, monkeypatch, pairs_share, limit
):
    searches, search = [], SharedSearch.run
    monkeypatch.setattr(SharedSearch, "run", lambda one: searches.append(one) or search(one))
    run(PLAN, "measured")
    (three,) = searches
    if limit == "memory":
        with devices.settings():
            room = bytes_held(three.program()) - 1
        monkeypatch.setattr(devices, "memory", lambda mesh: room)
    else:
        one = three.slowest.run_seconds * three.lanes / three.first.mesh.size
        monkeypatch.setattr(sharing, "LONGEST_CALL", 2.5 * one)
    shared.clear()
    assert outcome(run(PLAN)) == on_cores and shared == [(2, 2)]


@pytest.mark.slow
def test_sparse_problems_stay_alone(run, shared, pairs_share):
    sparse = {"a": random_problem(0, "unicost", 2500, 2500, 0.0004)}
    plan = PLAN | {"instances": sparse, "transfer": ["V1", "V3"], "iterations": 1, "population": 2}
    assert list(map(len, titles(plan))) == [2]
    assert run(plan).complete and not shared


@pytest.mark.slow
def test_cells_divide_the_time_of_every_sitting(run, copies, slow_clock, tmp_path):
    for state in (tmp_path / copies[2]).glob("states/*.npz"):
        with np.load(state) as saved:
            arrays = {**saved, "study_seconds": 500.0, "study_search_seconds": 200.0}
        np.savez(state, **arrays)
    cells = run(PLAN, copies[2], save_every=0).cells
    chunks = len(slow_clock.reports) - 1
    assert slow_clock.reports[-1] == 3
    for cell in cells:
        assert cell.seconds == pytest.approx(500 + (3600 + 20) * chunks, abs=10)
        assert cell.search_seconds == pytest.approx(200 + 20 * chunks, abs=10)


@pytest.mark.slow
def test_joint_cells_keep_a_budget_of_evaluations_and_a_problems_required_sets(run, shared):
    required = {name: replace(problem, required=(7,)) for name, problem in INSTANCES.items()}
    plan = PLAN | {"instances": required, "iterations": None, "evaluations": 130}
    study = run(plan)
    assert shared == [(3, 3)] and outcome(study) == outcome(run(plan | {"kernels": "cpu"}, "cpu"))
    assert all(7 in cover for cell in study.cells for cover in cell.covers())
    assert [cell.evaluation_history()[-1] for cell in study.cells] == [130] * 3
