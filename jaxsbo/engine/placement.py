"""Keeps GPUs from starting during a solve with `device="cpu"`. It imports no JAX.

JAX starts all its backends at once, at its first use. A solve that comes first starts it with the
CPU alone, and when it ends lets JAX start again, with every backend, for whoever uses it next.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from jaxsbo.engine.machine import wait_for_threads

LAST_STEP_SECONDS = 0.5  # The step that a time limit leaves behind would start the GPUs.
lock = threading.RLock()


class OnlyCpu:
    """How many blocks of `only_cpu` are open, and what undoes JAX's start without GPUs."""

    blocks = 0
    undo: Callable[[], None] | None = None


@contextmanager
def only_cpu(is_wanted: bool = True) -> Iterator[None]:
    """If JAX starts in this block, it starts no GPU. Code after the block finds the GPUs again."""
    with lock:
        OnlyCpu.blocks += is_wanted
    try:
        yield
    finally:
        with lock:
            OnlyCpu.blocks -= is_wanted
        if is_wanted and not OnlyCpu.blocks and OnlyCpu.undo:
            wait_for_threads(LAST_STEP_SECONDS)
            allow_gpus()


def allow_gpus() -> None:
    """Let JAX's next use start the backends that `only_cpu` kept out."""
    with lock:
        undo, OnlyCpu.undo = OnlyCpu.undo, None
        if undo:
            undo()
