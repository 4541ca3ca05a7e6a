"""The time that a search spends on not searching: loading JAX, compiling and saving."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from jaxsbo.engine.machine import ThreadPool

_thread = threading.local()


class Overhead:
    """The time for which any of the threads that it follows was not searching."""

    def __init__(self) -> None:
        self._lock, self._blocks = threading.Lock(), 0
        self._total = self._since = 0.0

    def follow_this_thread(self) -> None:
        _thread.overhead = self

    def threads_for_runs(self) -> ThreadPool:
        """One for each core. A run may compile a program, which all others then wait for."""
        return ThreadPool("run", self.follow_this_thread)

    @property
    def seconds(self) -> float:
        with self._lock:
            return self._total + (time.perf_counter() - self._since if self._blocks else 0.0)

    @contextmanager
    def counting(self) -> Iterator[None]:
        self._count_blocks(1)
        try:
            yield
        finally:
            self._count_blocks(-1)

    def _count_blocks(self, change: int) -> None:
        with self._lock:
            now = time.perf_counter()
            self._total += now - self._since if self._blocks else 0.0
            self._since, self._blocks = now, self._blocks + change


def overhead_seconds() -> float:
    """The overhead so far of this thread's search, or 0 if it has none."""
    overhead = getattr(_thread, "overhead", None)
    return 0.0 if overhead is None else overhead.seconds


@contextmanager
def not_searching() -> Iterator[None]:
    """Count a block as the overhead of this thread's search, if it has one."""
    overhead = getattr(_thread, "overhead", None)
    with nullcontext() if overhead is None else overhead.counting():
        yield
