"""Runs a search in a thread, so that the caller can leave on time or on Ctrl-C.

Neither a compilation nor a compiled chunk can be cancelled. The search notices that it has been
left when its current step ends.
"""

import sys
import time
from collections.abc import Callable
from concurrent.futures import wait
from typing import Any

from jaxsbo.engine.machine import in_thread
from jaxsbo.engine.monitor import Monitor

GLANCE, BAR_DELAY = 0.1, 0.7  # seconds


def watch(search: Callable[[], None], monitor: Monitor, shows_bar: bool | None = None) -> None:
    """Return when the search ends, the time is up or the user interrupts.

    By default a bar appears if the wait is long and a terminal or a notebook would show it.
    """
    is_wanted = has_viewer() if shows_bar is None else shows_bar
    bar = (
        _Bar(monitor, 0 if shows_bar else BAR_DELAY)
        if monitor.progress is None and is_wanted
        else None
    )
    monitor.progress = monitor.progress or bar
    # A search that saves its state, or keeps step with other processes, must end by itself.
    may_leave = monitor.checkpoint is None and not is_distributed()
    work = in_thread("search", search)
    try:
        if bar:
            bar.draw()
        while not wait([work], min(GLANCE, max(monitor.seconds_left, 0.005))).done:
            if may_leave and monitor.is_over:
                break
            if bar:
                bar.draw()
    except KeyboardInterrupt:
        monitor.interrupted = True
        if not may_leave:
            wait([work])
    finally:
        monitor.abandoned = True
        if bar:
            bar.close()
    if work.done() and (failure := work.exception()):
        if not isinstance(failure, KeyboardInterrupt):
            raise failure
        monitor.interrupted = True


def is_distributed() -> bool:
    distributed = sys.modules.get("jax.distributed")
    return bool(getattr(distributed, "is_initialized", bool)())


def has_viewer() -> bool:
    """Whether a terminal or a running notebook would show a progress bar."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel") or bool(sys.stderr and sys.stderr.isatty())


class _Bar:
    """A progress bar that appears after a delay, with the best value and the bound."""

    def __init__(self, monitor: Monitor, delay: float) -> None:
        self._monitor, self._due, self._share = monitor, time.perf_counter() + delay, 0.0
        self._tqdm: Any = None

    def __call__(self, share_done: float, _: float) -> None:
        self._share = share_done

    def draw(self) -> None:
        if self._tqdm is None and time.perf_counter() >= self._due:
            from tqdm import tqdm

            layout = "{percentage:3.0f}%|{bar:30}| {elapsed} {desc}"
            self._tqdm = tqdm(total=1.0, bar_format=layout, leave=False)
        if self._tqdm is not None:
            monitor = self._monitor
            known = {"best": monitor.cost if monitor.covers else None, "bound": monitor.bound}
            facts = [
                f"{name} {monitor.value(x):.12g}" for name, x in known.items() if x is not None
            ]
            self._tqdm.n, self._tqdm.desc = self._share, ", ".join(facts) or "starting"
            self._tqdm.refresh()

    def close(self) -> None:
        if self._tqdm is not None:
            self._tqdm.close()
