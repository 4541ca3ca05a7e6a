"""Runs a search in a thread, so that the caller can leave on time or on Ctrl-C.

Neither a compilation nor a compiled chunk can be cancelled. The search notices that it has been
left when its current step ends.
"""

import atexit
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from jaxsbo.engine.board import Board

THREAD = "jaxsbo-search"
GLANCE, BAR_DELAY = 0.1, 0.7  # seconds


def watch(search: Callable[[], None], board: Board) -> None:
    """Return when the search ends, the time is up or the user interrupts."""
    failures: list[BaseException] = []
    done = threading.Event()

    def work() -> None:
        try:
            search()
        except KeyboardInterrupt:
            board.interrupted = True
        except BaseException as error:
            failures.append(error)
        finally:
            done.set()

    bar = _Bar() if board.progress is None and _has_viewer() else None
    board.progress = board.progress or bar
    # A search that saves its state, or keeps step with other processes, must end by itself.
    may_leave = board.checkpoint is None and not _is_distributed()
    try:
        threading.Thread(target=work, name=THREAD, daemon=True).start()
        while not done.wait(min(GLANCE, max(board.seconds_left, 0.005))):
            if may_leave and board.is_over:
                break
            if bar:
                bar.draw()
    except KeyboardInterrupt:
        board.interrupted = True
        if not may_leave:
            done.wait()
    finally:
        board.abandoned = True
        if bar:
            bar.close()
    if failures:
        raise failures[0]


@atexit.register
def _let_searches_end() -> None:
    """XLA aborts if Python shuts down under it."""
    for thread in threading.enumerate():
        if thread.name == THREAD:
            thread.join(timeout=60)


def _is_distributed() -> bool:
    distributed = sys.modules.get("jax.distributed")
    return bool(getattr(distributed, "is_initialized", bool)())


def _has_viewer() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


class _Bar:
    """A progress bar that appears only if the wait is long enough to need one."""

    def __init__(self) -> None:
        self._due = time.perf_counter() + BAR_DELAY
        self._state = 0.0, "starting"
        self._tqdm: Any = None

    def __call__(self, share_done: float, cost: float) -> None:
        self._state = share_done, f"best {cost:.12g}"

    def draw(self) -> None:
        if self._tqdm is None and time.perf_counter() > self._due:
            from tqdm import tqdm

            layout = "{percentage:3.0f}%|{bar:30}| {elapsed} {desc}"
            self._tqdm = tqdm(total=1.0, bar_format=layout, leave=False)
        if self._tqdm is not None:
            self._tqdm.n, self._tqdm.desc = self._state
            self._tqdm.refresh()

    def close(self) -> None:
        if self._tqdm is not None:
            self._tqdm.close()
