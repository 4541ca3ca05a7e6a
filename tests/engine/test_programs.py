"""The programs themselves: that they lower for CUDA, hold no slow copies, and are reused."""

import json
import os
import re
import subprocess
import sys
import threading
import time
from collections import defaultdict

import jax
import numpy as np
import pytest
from jax import export
from jax.sharding import AbstractMesh, AxisType, NamedSharding
from small_problems import random_problem

import jaxsbo
from jaxsbo.engine import devices, machine, programs

DENSE, SPARSE = random_problem(0, "ties", 130, 300), random_problem(0, "unicost", 300, 400, 0.004)


class Enough(Exception):
    pass


def first_call(monkeypatch, name, problem, method, **options):
    """The arguments with which a solve first calls the program of this name."""
    call = programs.compiled

    def spy(function, *arguments):
        if function.__name__ == name:
            raise Enough(function, *arguments)
        return call(function, *arguments)

    monkeypatch.setattr(programs, "compiled", spy)
    with pytest.raises(Enough) as caught:
        jaxsbo.solve(problem, method, runs=4, prove=False, **options)
    return caught.value.args


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "problem", "method"),
    [
        *[("iterate", DENSE, method) for method in ("sboa", "pso", "gwo")],
        ("iterate", SPARSE, "sboa"),
    ],
)
def test_the_gpus_programs_lower_for_cuda_on_four_devices(monkeypatch, name, problem, method):
    function, static, _, shared, runs = first_call(
        monkeypatch, name, problem, method, kernels="gpu"
    )
    mesh = AbstractMesh((4,), ("runs",), axis_types=(AxisType.Auto,))

    def shapes(tree, spec, times):
        def one(x):
            shape = (x.shape[0] * times, *x.shape[1:]) if x.shape else ()
            return jax.ShapeDtypeStruct(shape, x.dtype, sharding=NamedSharding(mesh, spec))

        return jax.tree.map(one, tree)

    program = jax.jit(devices.sharded(lambda *arrays: function(*static, *arrays), mesh))
    with devices.settings():
        arguments = shapes(shared, devices.SHARED, 1), shapes(runs, devices.RUNS, 4)
        exported = export.export(program, platforms=["cuda"])(*arguments)
    assert (exported.platforms, exported.nr_devices) == (("cuda",), 4)
    assert not re.search("all_reduce|all_gather|callback|xla_cpu", exported.mlir_module())


@pytest.mark.slow
def test_the_walks_inner_loops_copy_no_array(monkeypatch):
    _, static, mesh, shared, runs = arguments = first_call(monkeypatch, "step_one", DENSE, "hybrid")
    program = jax.jit(devices.sharded(lambda *arrays: arguments[0](*static, *arrays), mesh))
    with devices.settings():
        text = program.lower(shared, runs).compile().as_text()
    flips = [body for body in text.split("\n\n") if re.search(r"^%\S+ .*s64\[\d{4}\]", body)]
    inner = [body for body in flips if " while(" not in body and " call(" not in body]
    assert inner and not [body for body in inner if re.search(r"\[\d{4,}\]\S* copy\(", body)]


@pytest.mark.slow
def test_twenty_similar_problems_compile_no_more_than_three(monkeypatch):
    monkeypatch.setattr("jaxsbo.engine.shapes._used", defaultdict(set))

    def solve(seed):
        elements, sets = np.random.default_rng(seed).integers([190, 950], [210, 1050])
        problem = random_problem(seed, "wide", elements, sets, 0.05)
        jaxsbo.solve(problem, iterations=1)
        jaxsbo.solve(problem, "sboa", runs=2, iterations=1)
        return programs._program.cache_info().misses

    counts = [solve(seed) for seed in range(20)]
    assert counts[2] == counts[-1]


def test_programs_come_back_from_disk_unless_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr(programs, "cache_folder", lambda: tmp_path)
    traced = []

    def double(shared, runs):
        traced.append(1)
        return runs * shared

    def run():
        programs._program.cache_clear()
        mesh = devices.own_cpu()
        shared, runs = devices.send(
            (np.int32(2), np.arange(3, dtype=np.int32)), mesh, devices.SHARED
        )
        runs = devices.send(runs, mesh, devices.RUNS)
        return programs.call(double, (), mesh, shared, runs).tolist(), len(traced)

    devices.prepare()
    assert [run(), run()] == [([0, 2, 4], 1)] * 2
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:-9])
    assert [run(), run()] == [([0, 2, 4], 2)] * 2


def test_a_jobs_last_programs_are_loaded_ahead_and_a_wrong_guess_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr(programs, "cache_folder", lambda: tmp_path)
    read, readers = programs._read, []

    def spy(*arguments):
        readers.append(threading.current_thread().name)
        return read(*arguments)

    def doubled(_, runs):
        return {"twice": 2 * runs}

    def run(job, size):
        programs._program.cache_clear()
        readers.clear()
        with programs.preloading(job):
            runs = devices.send(np.arange(size, dtype=np.int32), devices.own_cpu(), devices.RUNS)
            done = programs.call(doubled, (), devices.own_cpu(), (), runs)
        machine.wait_for_threads()
        assert done["twice"].tolist() == list(range(0, 2 * size, 2))
        return sorted(readers)

    monkeypatch.setattr(programs, "_read", spy)
    here, ahead = threading.current_thread().name, "jaxsbo-preload"
    assert [run("a", 3), run("a", 3), run("b", 3)] == [[here], [ahead], [here]]
    assert [run("a", 4), run("a", 4)] == [[here, ahead], [ahead]]
    for file in tmp_path.iterdir():
        file.write_text("damaged")
    assert run("a", 4) == [here]


@pytest.mark.slow
def test_the_command_gives_the_same_covers_from_preloaded_programs_without_the_hybrid(tmp_path):
    script = """if True:
        import sys
        from jaxsbo.cli import run
        from jaxsbo.engine import machine
        machine.process_cores = lambda: 2
        run("solve consultants --method gwo --runs 2 --iterations 2 --json".split())
        assert "jaxsbo.hybrid" not in sys.modules"""
    environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": str(tmp_path)}
    cold, warm = (
        json.loads(subprocess.check_output([sys.executable, "-c", script], env=environment))
        for _ in range(2)
    )
    (note,) = tmp_path.glob("jaxsbo/last_*")
    assert all((note.parent / name).exists() for name in json.loads(note.read_text()))
    assert cold["selected"] == warm["selected"] and cold["run_costs"] == warm["run_costs"]


@pytest.mark.slow
def test_our_cache_can_be_deleted_while_jaxs_own_is_kept(tmp_path):
    settings = {
        "JAX_COMPILATION_CACHE_DIR": str(tmp_path),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    script = """if True:
        import shutil, jaxsbo
        from jaxsbo.engine import programs
        for turn in range(3):
            programs._program.cache_clear()
            jaxsbo.solve(jaxsbo.load("consultants"), "gwo", runs=1, iterations=1)
            if turn == 0:
                shutil.rmtree(programs.cache_folder())"""
    subprocess.run([sys.executable, "-c", script], env=os.environ | settings, check=True)
    assert len(list((tmp_path / "jaxsbo").iterdir())) == 2


@pytest.mark.parametrize("goal", [{}, {"budget": 60}])
def test_a_program_that_a_run_compiles_is_no_search_time(goal, monkeypatch):
    """By a clock that jumps an hour for each program, with none kept in memory."""
    compilers, clock, environment = [], time.perf_counter, programs._environment()

    def slow_environment():
        if not compilers:  # The search must have begun to wait before the clock first jumps.
            time.sleep(0.3)
        compilers.append(threading.current_thread().name)
        return environment

    monkeypatch.setattr(time, "perf_counter", lambda: clock() + 3600 * len(compilers))
    monkeypatch.setattr(programs, "_environment", slow_environment)
    monkeypatch.setattr(programs, "_program", programs._program.__wrapped__)
    result = jaxsbo.solve(jaxsbo.load("cyc7"), iterations=2, runs=1, **goal)
    assert any(name.startswith("jaxsbo-run") for name in compilers)
    assert result.search_seconds < 3600 < result.seconds


def test_processors_with_the_same_numpy_features_do_not_share_machine_code(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "CPU_INFO", tmp_path / "cpuinfo")

    def key(vendor, flags, clock=2000):
        text = f"vendor_id\t: {vendor}\ncpu MHz\t: {clock}\nflags\t: avx2 {flags}\n\n"
        machine.CPU_INFO.write_text(text)
        return programs._environment.__wrapped__()

    amd = key("AuthenticAMD", "sse4a")
    assert amd == key("AuthenticAMD", "sse4a", clock=3100)
    assert len({amd, key("GenuineIntel", "sse4a"), key("AuthenticAMD", "")}) == 3
    machine.CPU_INFO.unlink()
    here = programs._environment.__wrapped__()
    monkeypatch.setattr("platform.node", lambda: "another host")
    assert here != programs._environment.__wrapped__()


def test_a_program_compiles_though_xla_has_dropped_one_of_our_options(monkeypatch):
    monkeypatch.setitem(programs.CPU_OPTIONS, "xla_cpu_no_such_option", 1)
    devices.prepare()
    lowered = jax.jit(lambda x: x + 1).lower(np.int32(1))
    assert programs._compile_for_cpu(lowered)(np.int32(1)) == 2
