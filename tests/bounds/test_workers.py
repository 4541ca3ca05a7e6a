"""HiGHS runs in a process of its own, which may fail, and which never outlives ours."""

import importlib.util
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

START = """
import os, signal, sys, threading, time, warnings
import jaxsbo
from small_problems import all_but, random_problem, solve_tuned

problem = random_problem(3, "wide", 150, 500, 0.06)

def workers():
    lists = (f"/proc/self/task/{task}/children" for task in os.listdir("/proc/self/task"))
    return [int(pid) for path in lists if os.path.exists(path) for pid in open(path).read().split()]

def once_highs_works(action):
    def wait():
        while not workers():
            time.sleep(0.02)
        time.sleep(1)
        action(workers())
    threading.Thread(target=wait, daemon=True).start()
    return solve_tuned(jaxsbo.load("steiner243"), all_but("highs"), prove=True)
"""
sees_children = pytest.mark.skipif(
    not Path(f"/proc/self/task/{os.getpid()}/children").exists(), reason="needs Linux's /proc"
)


def run(script, first=""):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", first + START + script]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)


def is_running(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


@pytest.mark.skipif(not importlib.util.find_spec("ortools"), reason="OR-Tools is not installed")
def test_highs_proves_in_a_process_that_has_imported_or_tools():
    imports = "from ortools.sat.python import cp_model\nfrom ortools.linear_solver import pywraplp"
    done = run("print(jaxsbo.solve(problem).proved_by)", first=imports)
    assert (done.stdout, done.stderr) == ("highs\n", "")


@pytest.mark.parametrize("fault", ["no python", "no highspy"])
def test_a_worker_that_cannot_start_costs_only_a_warning(fault, tmp_path):
    (tmp_path / "highspy.py").write_text("raise ImportError('broken on purpose')")
    cause = {
        "no python": f"sys.executable = {str(tmp_path / 'missing')!r}",
        "no highspy": f"sys.path.insert(0, {str(tmp_path)!r})",
    }
    done = run(f"""{cause[fault]}
result = solve_tuned(problem, all_but("ascent", "rounding", "exact search", "highs"), prove=True)
print(result.proved_by, result.uncovered, 0 < sum(result.prices.values()) <= result.cost)""")
    assert done.stdout == "exact search [] True\n", done.stderr
    assert done.stderr.count("RuntimeWarning: The subsolver 'highs' failed") == 1
    assert ("missing" if fault == "no python" else "broken on purpose") in done.stderr


@sees_children
def test_a_worker_that_dies_costs_only_a_warning_and_the_next_solve_has_a_new_one():
    done = run("""
result = once_highs_works(lambda pids: os.kill(pids[0], signal.SIGKILL))
print(result.status, result.uncovered, jaxsbo.solve(problem).proved_by)""")
    assert done.stdout == "feasible [] highs\n", done.stderr
    assert "RuntimeWarning: The subsolver 'highs' failed (its process ended)" in done.stderr


@sees_children
@pytest.mark.parametrize("ending", [None, signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_worker_outlives_the_process(ending):
    script = "jaxsbo.solve(problem); print(*workers())"
    if ending:
        script = f"""
def end(pids):
    print(*pids, flush=True)
    os.kill(os.getpid(), {int(ending)})
assert once_highs_works(end).stop_reason == "interrupt"
"""
    done = run(script)
    assert done.returncode == (0 if ending in (None, signal.SIGINT) else -ending), done.stderr
    pids, end = list(map(int, done.stdout.split())), time.monotonic() + 10
    while any(map(is_running, pids)) and time.monotonic() < end:
        time.sleep(0.02)
    assert pids and not any(map(is_running, pids))
