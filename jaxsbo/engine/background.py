"""Finishes, in another process, a compilation that the command leaves behind at its time limit.

Without it, a user who always gives a short limit would never have a program in the cache.
This module does not import JAX, which the search's thread may be halfway through importing.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

LOCK = "background.lock"  # in the cache's folder; held for as long as the process lives
_unfinished: list[tuple[Path, tuple[Any, ...]]] = []


@contextmanager
def compiling(folder: Path, order: tuple[Any, ...]) -> Iterator[None]:
    """Mark a compilation as under way. `programs.store(*order)` would put it in `folder`."""
    _unfinished.append((folder, order))
    try:
        yield
    finally:
        _unfinished.pop()


def hand_over() -> bool:
    """Start a process for the compilation under way, if there is one. Say whether it started."""
    with suppress(IndexError, ImportError, OSError):  # A cache that fails only costs time.
        _start(*_unfinished[-1])
        return True
    return False


def _start(folder: Path, order: tuple[Any, ...]) -> None:
    import fcntl  # Windows has none.

    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    with open(folder / LOCK, "wb") as lock:
        # One at a time, or a loop over files would crowd out its own solves. The child inherits
        # the lock, so it is never free between the two processes.
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        child = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,  # Whoever reads our output must not wait for the child.
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "JAX_PLATFORMS": "cpu"},
            pass_fds=[lock.fileno()],
            start_new_session=True,
        )
    assert child.stdin
    with child.stdin:
        pickle.dump(order, child.stdin)


if __name__ == "__main__":
    from jaxsbo.engine import devices, programs

    devices.prepare()
    with devices.settings():
        programs.store(*pickle.load(sys.stdin.buffer))
