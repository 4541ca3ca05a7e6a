"""Runs other people's exact solvers in processes of their own, which are kept for the next request.

HiGHS cannot be interrupted while it presolves or solves a linear program, but a process can be
paused or ended at once. Its library also cannot be loaded beside the one that OR-Tools brings.
"""

import atexit
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

GLANCE = 0.02  # seconds between two looks at whether the reply is still wanted
MOST_IDLE = 2
_idle: defaultdict[str, list["_Worker"]] = defaultdict(list)
_alive: set["_Worker"] = set()


class WorkerError(RuntimeError):
    """The process that runs a solver could not start, or ended without a reply."""


class _Worker:
    def __init__(self, solver: str) -> None:
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", str(Path(__file__).with_name("serve.py")), solver],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
                # Ctrl-C does not reach another group. If we are killed while the worker is paused,
                # the system ends that group; otherwise it ends when its input is closed.
                process_group=0 if os.name == "posix" else None,
            )
        except OSError as error:
            raise WorkerError(str(error)) from error
        _alive.add(self)
        self.replies: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        self._requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for work in (self._read, self._write):
            threading.Thread(target=work, name=f"jaxsbo-{solver}", daemon=True).start()
        self.send([str(folder) for folder in sys.path])

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def send(self, request: Any) -> None:
        self._requests.put(request)

    def pause(self, is_paused: bool) -> None:
        """Stop or continue the process. On Windows it works on."""
        if os.name == "posix":
            self._process.send_signal(signal.SIGSTOP if is_paused else signal.SIGCONT)

    def end(self) -> None:
        _alive.discard(self)
        self._process.kill()
        self._requests.put(None)
        self._process.wait()

    def _write(self) -> None:
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as pipe:
            for request in iter(self._requests.get, None):
                pickle.dump(request, pipe)
                pipe.flush()

    def _read(self) -> None:
        assert self._process.stdout
        with suppress(EOFError, OSError, pickle.UnpicklingError), self._process.stdout as pipe:
            while True:
                self.replies.put(pickle.load(pipe))
        self.replies.put({"error": "its process ended"})


class Request:
    """One request to the module of this folder that has the solver's name."""

    def __init__(self, solver: str, request: dict[str, Any]) -> None:
        self._solver, self._worker, self.is_done = solver, _take(solver), False
        self._worker.send(request)

    def replies(self, gives_up: Callable[[], bool]) -> Iterator[dict[str, Any]]:
        """Yield replies up to the last. If it gives up before, the solver is paused."""
        self._worker.pause(False)
        while not self.is_done and not gives_up():
            with suppress(queue.Empty):
                reply = self._worker.replies.get(timeout=GLANCE)
                if "error" in reply:
                    self.close()
                    raise WorkerError(reply["error"])
                if reply["is_last"]:
                    self._release()
                yield reply
        if not self.is_done:
            self._worker.pause(True)

    def close(self) -> None:
        if not self.is_done:
            self.is_done = True
            self._worker.end()

    def _release(self) -> None:
        if len(_idle[self._solver]) >= MOST_IDLE:
            return self.close()
        self.is_done = True
        _idle[self._solver].append(self._worker)


def start_early(solver: str) -> None:
    """Have a process ready, since one takes a fifth of a second to start."""
    with suppress(WorkerError):
        _idle[solver].append(_take(solver))


def _take(solver: str) -> _Worker:
    with suppress(IndexError):
        while not (worker := _idle[solver].pop()).is_alive:
            worker.end()
        return worker
    return _Worker(solver)


@atexit.register
def _end_all() -> None:
    for worker in list(_alive):
        worker.end()


def _forget() -> None:
    _idle.clear()
    _alive.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget)
