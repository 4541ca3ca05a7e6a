"""A solve in someone else's process, container or job."""

import json
import os
import platform
import signal
import subprocess
import sys
import threading
import time

import pytest
from small_problems import random_problem

import jaxsbo
from jaxsbo.engine import devices, machine, programs

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def output_of(script, **settings):
    command = [sys.executable, "-W", "ignore", "-c", script]
    return subprocess.check_output(command, text=True, timeout=120, **settings)


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, 64),
        ({"cpu.max": "max 100000"}, 64),
        ({"cpu.max": "250000 100000"}, 3),
        ({"jobs/cpu.max": "400000 100000", "jobs/ours/cpu.max": "900000 100000"}, 4),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_cores_follow_the_quota(files, cores, tmp_path, monkeypatch):
    for name, text in (files | {"own": "0::/jobs/ours"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(machine, "CGROUPS", tmp_path)
    monkeypatch.setattr(machine, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert machine.cores() == cores


def test_under_a_time_limit_every_core_gets_a_run(monkeypatch):
    problem = jaxsbo.load("steiner45")
    jaxsbo.solve(problem, iterations=1)
    monkeypatch.setattr(machine, "cores", lambda: 12)
    assert len(jaxsbo.solve(problem, time_limit=600, iterations=1).run_costs) == 12


def test_a_limit_on_cores_reaches_threads_pools_and_meshes(monkeypatch):
    monkeypatch.setattr(machine, "process_cores", lambda: 8)
    monkeypatch.setattr(devices, "process_cores", lambda: 8)

    def name(_):
        time.sleep(0.01)
        return threading.get_ident(), machine.cores()

    with machine.limited_cores(3), machine.limited_cores(None), machine.limited_cores(5):
        assert machine.in_thread("test", machine.cores).result() == 3
        with machine.ThreadPool("test", lambda: None) as pool:
            threads, cores = zip(*pool.map(name, range(12)), strict=True)
        assert len(set(threads)) <= 3 and set(cores) == {3}
        with machine.limited_cores(1):
            assert devices.mesh_for(devices.cpus(), 31).size == 1
    assert machine.cores() == 8


@posix
@pytest.mark.slow
def test_a_script_ends_with_its_own_code_and_files_while_a_pool_is_in_native_code(tmp_path):
    script = """if True:
        import hashlib, time, jax
        from jaxsbo.engine import machine
        product, square = jax.jit(lambda x: x @ x), jax.numpy.ones((300, 300))
        def multiply():
            while True:
                product(square).block_until_ready()
        from jaxsbo.engine import shutdown
        shutdown.cancel = lambda threads: None  # So that XLA's thread comes back during the exit.
        machine.in_thread("search", multiply)
        machine.ThreadPool("run", int).submit(hashlib.pbkdf2_hmac, "sha512", b"", b"", 2**31 - 1)
        file = open("unclosed", "w")
        file.write("kept")
        raise SystemExit(7)"""
    if platform.libc_ver()[0] != "glibc":
        pytest.skip("Elsewhere the exit waits for the threads.")
    command = [sys.executable, "-c", script]  # The hashing alone would take many minutes.
    ended = subprocess.run(command, cwd=tmp_path, timeout=50, capture_output=True, text=True)
    assert (ended.returncode, (tmp_path / "unclosed").read_text()) == (7, "kept"), ended.stderr


def test_a_slow_step_warns_once_and_names_jax(monkeypatch):
    import jax

    monkeypatch.setattr(programs, "_has_warned", type(programs._has_warned)())
    long_ago = time.perf_counter() - 30, time.process_time() - 30
    with pytest.warns(RuntimeWarning, match=f"JAX {jax.__version__}") as caught:
        programs.check_speed(long_ago, 10)
        programs.check_speed((long_ago[0], time.process_time()), 0.1)  # Only the machine was busy.
        assert not caught
        programs.check_speed(long_ago, 0.1)
        programs.check_speed(long_ago, 0.1)
    assert len(caught) == 1


@pytest.mark.slow
@pytest.mark.parametrize("method", ["hybrid", "sboa"])
def test_the_work_ends_with_the_call(method):
    problem = random_problem(0, "unicost", 110, 160, 0.05)
    jaxsbo.solve(problem, method, runs=2, iterations=1)
    jaxsbo.solve(problem, method, runs=2, iterations=10**9, time_limit=0.3)
    assert machine.wait_for_threads() == []


@posix
@pytest.mark.slow
def test_a_forked_child_is_told_to_spawn_unless_it_needs_no_jax():
    script = """if True:
        import multiprocessing, jaxsbo
        def cost(name, method="hybrid"):
            try:
                return jaxsbo.solve(jaxsbo.load(name), method, runs=2, iterations=1).cost
            except RuntimeError as error:
                return "spawn" in str(error)
        for _ in range(2):
            with multiprocessing.get_context("fork").Pool(1) as pool:
                print(pool.starmap(cost, [["consultants"], ["steiner45"], ["steiner45", "gwo"]]))
            cost("steiner45")"""
    before, after = map(eval, output_of(script).splitlines())
    assert before[0] == 11 and min(before[1:]) >= 30 and after == [11, True, True]


@posix
@pytest.mark.slow
def test_without_a_home_it_runs_uncached(tmp_path):
    script = """if True:
        import pwd, jaxsbo
        def nobody(_):
            raise KeyError
        pwd.getpwuid = nobody
        print(jaxsbo.solve(jaxsbo.load("steiner45"), iterations=2).cost)"""
    homeless = {k: v for k, v in os.environ.items() if k != "HOME" and "CACHE" not in k}
    assert 30 <= int(output_of(script, env=homeless, cwd=tmp_path)) <= 32
    assert not list(tmp_path.iterdir())


@posix
@pytest.mark.slow
def test_sigterm_prints_the_best_cover():
    script = """if True:
        import sys
        from jaxsbo import cli
        from jaxsbo.engine.monitor import Monitor
        Monitor.show = lambda *_: print("searching", file=sys.stderr, flush=True)
        sys.argv[1:] = "solve cyc6 --time-limit 300 --json".split()
        cli.main()"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as process:
        while process.stderr.readline() not in (b"searching\n", b""):
            pass
        process.send_signal(signal.SIGTERM)
        answer = json.loads(process.communicate()[0])
    assert (process.returncode, answer["stop_reason"]) == (143, "interrupt")
    assert answer["cost"] == len(answer["selected"]) >= 60
