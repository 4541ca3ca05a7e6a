"""A compilation that the command leaves at its time limit still reaches the cache."""

import json
import os
import subprocess
import sys

import pytest
from filelock import FileLock

from jaxsbo.engine import background

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs flock")

# The command, whose time is up as soon as XLA is asked to compile, however fast the machine is.
SCRIPT = """if True:
    import threading, jax
    from jaxsbo.cli import main
    from jaxsbo.engine.board import Board
    asked = threading.Event()
    jax.stages.Lowered.compile = lambda *_: (asked.set(), threading.Event().wait())
    Board.is_over = property(lambda _: asked.is_set())
    main()"""


def solve(cache, method, **settings):
    flags = f"solve cyc6 --method {method} --runs 2 --iterations 1 --time-limit 300 --json"
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, *flags.split()],
        env=os.environ | {"JAX_COMPILATION_CACHE_DIR": str(cache)} | settings,
        capture_output=True,
        text=True,
        check=True,
    )
    with FileLock(cache / "jaxsbo" / background.LOCK, timeout=300):
        stored = len(list(cache.glob("jaxsbo/*_*")))
    return json.loads(done.stdout)["stop_reason"], "background" in done.stderr, stored


@pytest.mark.slow
@pytest.mark.parametrize("method", ["hybrid", "pso"])
def test_runs_that_always_end_while_compiling_still_warm_the_cache(tmp_path, method):
    turns = [solve(tmp_path, method) for _ in range(3)]
    assert turns == [("time limit", True, 1), ("time limit", True, 2), ("iterations", False, 2)]


@pytest.mark.slow
def test_with_the_cache_off_no_process_is_left(tmp_path):
    turn = solve(tmp_path, "pso", JAX_ENABLE_COMPILATION_CACHE="false")
    assert turn == ("time limit", False, 0)


def test_nothing_starts_after_a_compilation_has_ended(tmp_path):
    with background.compiling(tmp_path, ()):
        pass
    assert not background.hand_over()


def test_nothing_starts_while_another_process_compiles(tmp_path):
    with FileLock(tmp_path / background.LOCK), background.compiling(tmp_path, ()):
        assert not background.hand_over()


def test_a_cache_that_cannot_be_written_is_no_error(tmp_path):
    (tmp_path / "file").touch()
    with background.compiling(tmp_path / "file" / "cache", ()):
        assert not background.hand_over()
