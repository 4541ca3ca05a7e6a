"""What the process may use: its cores, its threads, and JAX after a fork. It imports no JAX."""

import atexit
import math
import os
import queue
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any, TypeVar

CGROUPS, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
CPU_INFO = Path("/proc/cpuinfo")
PROCESSOR_FACTS = (
    *("vendor_id", "cpu family", "model", "model name", "flags"),  # x86
    *("CPU implementer", "CPU part", "Features"),  # Arm
)
T = TypeVar("T")
EXIT_SECONDS = 0.3  # for work to end by itself at exit, and as long again once it is cancelled
_threads: list[threading.Thread] = []
_most_cores: ContextVar[int | None] = ContextVar("most_cores", default=None)


@contextmanager
def limited_cores(most: int | None) -> Iterator[None]:
    """Limit `cores()` in this block and in the threads that it starts. None adds no limit."""
    limits = [limit for limit in (most, _most_cores.get()) if limit is not None]
    token = _most_cores.set(min(limits, default=None))
    try:
        yield
    finally:
        _most_cores.reset(token)


def cores() -> int:
    """The cores that the current solve may use."""
    return min(process_cores(), _most_cores.get() or sys.maxsize)


def process_cores() -> int:
    """The cores that this process may run on, or as many as its CPU quota pays for."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, math.ceil(min([allowed or 1, *_quotas()])))


def _quotas() -> Iterator[float]:
    """In cores, for each control group above this process that has one."""
    groups = ["/"]
    with suppress(OSError):
        entries = (line.split(":", 2) for line in OWN_CGROUPS.read_text().splitlines())
        groups += [path for _, kinds, path in entries if not kinds or "cpu" in kinds.split(",")]
    for group in (Path(path.lstrip("/")) for path in groups):
        for folder in (group, *group.parents):
            for files in (
                [CGROUPS / folder / "cpu.max"],
                [CGROUPS / "cpu" / folder / f"cpu.cfs_{name}_us" for name in ("quota", "period")],
            ):
                with suppress(OSError, ValueError):  # "max" is no number, and -1 is no quota
                    quota, period = map(int, " ".join(file.read_text() for file in files).split())
                    if quota > 0:
                        yield quota / period


def processor() -> dict[str, str]:
    """What Linux says of the processor's make, model and features. Elsewhere it is empty."""
    facts: dict[str, str] = {}
    with suppress(OSError), CPU_INFO.open() as lines:
        for line in takewhile(str.strip, lines):  # A blank line ends the first core's facts.
            name, _, value = (part.strip() for part in line.partition(":"))
            if name in PROCESSOR_FACTS:
                facts[name] = value
    return facts


def in_thread(name: str, work: Callable[[], T]) -> "Future[T]":
    """Start work that the caller may walk away from. It keeps the caller's limit on cores."""
    future: Future[T] = Future()
    most = _most_cores.get()

    def run() -> None:
        with limited_cores(most):
            _settle(future, work)

    thread = threading.Thread(target=run, name=f"jaxsbo-{name}", daemon=True)
    thread.start()
    _threads.append(thread)
    for ended in [thread for thread in _threads if not thread.is_alive()]:
        with suppress(ValueError):  # Another thread has just removed it.
            _threads.remove(ended)
    return future


def _settle(future: "Future[T]", work: Callable[[], T]) -> None:
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)


class ThreadPool(Executor):
    """A thread for each of `cores()`. Python's own pool would hold up the exit of the process."""

    def __init__(self, name: str, initializer: Callable[[], None]) -> None:
        self._name, self._initializer, self._size = name, initializer, cores()
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._workers: list[Future[None]] = []

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> "Future[T]":
        future: Future[T] = Future()
        self._jobs.put(partial(_settle, future, partial(fn, *args, **kwargs)))
        if len(self._workers) < self._size:
            self._workers.append(in_thread(self._name, self._work))
        return future

    def _work(self) -> None:
        self._initializer()
        for job in iter(self._jobs.get, None):
            job()

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for _ in self._workers:
            self._jobs.put(None)
        for worker in self._workers if wait else ():
            worker.exception()


def wait_for_threads(seconds: float = 60) -> list[str]:
    """Wait for work that was left behind, and return the names of what still runs."""
    end = time.perf_counter() + seconds
    while (alive := [t for t in _threads if t.is_alive()]) and time.perf_counter() < end:
        alive[0].join(end - time.perf_counter())
    return [thread.name.removeprefix("jaxsbo-") for thread in alive]


@atexit.register
def _leave_threads() -> None:
    """End the process promptly, though a search or a compilation that was left behind goes on."""
    if wait_for_threads(EXIT_SECONDS):
        from jaxsbo.engine import shutdown

        shutdown.cancel(filter(threading.Thread.is_alive, _threads))
        if wait_for_threads(EXIT_SECONDS) and not shutdown.exit_without_waiting():
            wait_for_threads()  # XLA and HiGHS abort if Python shuts down under them.


def jax_is_running() -> bool:
    """Whether JAX's backends have started.

    JAX has no public way to ask without starting them. If its private one is gone the answer is
    no, which costs only settings that come too late to count.
    """
    return bool(getattr(sys.modules.get("jax._src.xla_bridge"), "_backends", None))


def note_use_of_jax() -> None:
    """From now on, a forked child cannot run JAX."""
    _Fork.has_used_jax = True


class _Fork:
    has_used_jax = parent_had_jax = is_child = False

    @classmethod
    def before(cls) -> None:
        is_compiling = "compile" in wait_for_threads(0)
        cls.parent_had_jax = cls.has_used_jax or jax_is_running() or is_compiling

    @classmethod
    def in_child(cls) -> None:
        cls.is_child = cls.is_child or cls.parent_had_jax
        _threads.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_Fork.before, after_in_child=_Fork.in_child)


def check_not_forked() -> None:
    """XLA's threads do not survive a fork, so a program would wait for them for ever."""
    if _Fork.is_child:
        raise RuntimeError(
            "This process was forked after JAX had started, and JAX cannot run in it. Start "
            'workers with spawn, as in multiprocessing.get_context("spawn").Pool().'
        )
