"""Real processes: killed, out of disk, spread over two, and watched for their memory."""

import ipaddress
import json
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress

import pytest

from jaxsbo import run_study
from jaxsbo.study import read_study

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals, mounts and /proc"),
]

PLAN = """
instances = ["random-60x300-d5"]
methods = ["sboa"]
runs = 3
iterations = 600
seed = [0, 1, 2, 3]
"""
# The bound of cyc6 is too weak for a proof, so the hybrid does all its iterations.
HYBRID_PLAN = """
instances = ["cyc6"]
methods = ["hybrid"]
runs = 3
iterations = 5
seed = [0, 1, 2, 3]
"""
PATIENCE = 300


def outcome(folder):
    study = read_study(folder)
    assert study.complete
    return [(c.id, c.costs, c.covers(), [h.tolist() for h in c.histories()]) for c in study.cells]


def command(plan, out, *flags):
    return [sys.executable, "-m", "jaxsbo", "study", str(plan), "--out", str(out), *flags]


@pytest.fixture
def start():
    """Starts processes, and ends those that a failing test leaves."""
    with ExitStack() as stack:

        def started(arguments, devices=1):
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
            env = os.environ | {"JAX_NUM_CPU_DEVICES": str(devices), "JAX_PLATFORMS": "cpu"}
            process = stack.enter_context(subprocess.Popen(arguments, env=env, **pipes))
            stack.callback(process.kill)
            return process

        yield started


@pytest.fixture(scope="module", params=[PLAN, HYBRID_PLAN], ids=["sboa", "hybrid"])
def plan(tmp_path_factory, request):
    path = tmp_path_factory.mktemp("plan") / "plan.toml"
    path.write_text(request.param)
    return path


@pytest.fixture(scope="module")
def unbroken(plan):
    return outcome(run_study(plan, plan.parent / "unbroken").folder)


def states(out):
    found = set()
    for path in out.glob("states/*.npz"):
        with suppress(FileNotFoundError):
            found.add((path.name, path.stat().st_mtime_ns))
    return found


def wait_for_a_new_state(process, out):
    before, deadline = states(out), time.monotonic() + PATIENCE
    while process.poll() is None and not states(out) - before:
        assert time.monotonic() < deadline
        time.sleep(0.002)


def test_a_study_killed_at_random_moments_ends_the_same(plan, unbroken, tmp_path, start):
    moments, inside_a_cell = random.Random(5), 0
    for kill in range(5):
        process = start(command(plan, tmp_path, "--save-every", "0"), devices=(1, 3)[kill % 2])
        wait_for_a_new_state(process, tmp_path)
        time.sleep(moments.uniform(0, 0.15) if kill else 0)
        process.kill()
        assert process.wait() in (0, -signal.SIGKILL), process.stderr.read()
        inside_a_cell += bool(states(tmp_path))
        assert len(read_study(tmp_path).planned) == 4
    run_study(plan, tmp_path)
    assert inside_a_cell and outcome(tmp_path) == unbroken
    assert not list(tmp_path.rglob("*.tmp")) and not states(tmp_path)


def test_ctrl_c_ends_the_process_and_keeps_the_state(tmp_path, start):
    endless, out = tmp_path / "plan.toml", tmp_path / "out"
    endless.write_text(PLAN.replace("iterations = 600", "iterations = 100_000_000"))
    process = start(command(endless, out, "--save-every", "0"))
    wait_for_a_new_state(process, out)
    process.send_signal(signal.SIGINT)
    errors = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 130 and "same command goes on" in errors
    assert states(out) and not read_study(out).cells and "Traceback" not in errors


def test_a_study_stopped_by_a_full_disk_ends_the_same(plan, unbroken, tmp_path):
    # A disk of 32 kB, which exists only for this shell. What is left on it is copied out.
    disk, rescued = tmp_path / "disk", tmp_path / "rescued"
    disk.mkdir()
    mount = 'mount -t tmpfs -o size=32k none "$0"'
    shell = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
    if not shutil.which("unshare") or subprocess.run([*shell, mount, disk]).returncode:
        pytest.skip("this system lets no user mount a small disk")
    script = f'{mount}; to=$1; shift; "$@"; code=$?; cp -r "$0" "$to"; exit $code'
    stopped = subprocess.run(
        [*shell, script, disk, rescued, *command(plan, disk)],
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert stopped.returncode == 2 and "No space left" in stopped.stderr
    assert "Traceback" not in stopped.stderr
    assert 0 < len(read_study(rescued).cells) < 4
    run_study(plan, rescued)
    assert outcome(rescued) == unbroken


def pair(start, plans, outs):
    # JAX's CPU collectives listen on the address of the host's own name.
    with suppress(OSError):
        if ipaddress.ip_address(socket.gethostbyname(socket.gethostname())).is_loopback:
            with socket.create_server(("127.0.0.1", 0)) as probe:
                address = f"127.0.0.1:{probe.getsockname()[1]}"
            flags = ["--save-every", "0", "--coordinator", address, "--processes", "2"]
            return [
                start(command(plans[i], outs[i], *flags, "--process-id", str(i))) for i in (0, 1)
            ]
    pytest.skip("this host's name is not on loopback")


def test_two_processes_finish_what_one_began_and_only_one_writes(plan, unbroken, tmp_path, start):
    out, unused = tmp_path / "out", tmp_path / "unused"
    alone = start(command(plan, out, "--save-every", "0"))
    wait_for_a_new_state(alone, out)
    alone.kill()
    alone.wait()
    for process in pair(start, [plan, plan], [out, unused]):
        errors = process.communicate(timeout=PATIENCE)[1]
        assert process.returncode == 0, errors
    assert outcome(out) == unbroken and not unused.exists()
    assert read_study(out).cells[-1].environment["processes"] == 2


def test_an_error_on_one_process_stops_both(tmp_path, start):
    plans = tmp_path / "plan.toml", tmp_path / "other.toml"
    plans[0].write_text(PLAN)
    plans[1].write_text(PLAN.replace("runs = 3", "runs = 4"))
    for process in pair(start, plans, [tmp_path / "out"] * 2):
        errors = process.communicate(timeout=PATIENCE)[1]
        assert process.returncode == 2 and "different plans" in errors
    assert not (tmp_path / "out").exists()


WATCH_MEMORY = """
import json, sys
from jaxsbo.study import run

resident, solve_with = [], run.solve_with

def watched(*arguments, **hooks):
    resident.append(int(open("/proc/self/statm").read().split()[1]))
    return solve_with(*arguments, **hooks)

run.solve_with = watched
run.run_study(json.loads(sys.argv[1]), sys.argv[2], progress=False)
print(json.dumps(resident))
"""


def test_memory_stays_flat_over_a_hundred_cells(tmp_path):
    # Keeping each cell's problem or result would cost over half a megabyte a cell.
    plan = {"instances": [{f"copy {n}": "random-100x8000-d10"} for n in range(100)]}
    plan |= {"methods": "pso", "runs": 2, "population": 3, "iterations": 3}
    arguments = [sys.executable, "-c", WATCH_MEMORY, json.dumps(plan), tmp_path]
    pages = json.loads(subprocess.check_output(arguments, timeout=PATIENCE))
    megabytes = [count * os.sysconf("SC_PAGE_SIZE") / 1e6 for count in pages]
    assert len(megabytes) == 100
    assert min(megabytes[-10:]) - max(megabytes[10:20]) < 20
