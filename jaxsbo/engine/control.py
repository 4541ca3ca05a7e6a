"""What happens between two chunks of any method: progress, saving, and the decision to stop."""

import time
from collections.abc import Callable

import jax
import numpy as np

from jaxsbo.engine.devices import agree
from jaxsbo.engine.monitor import Monitor
from jaxsbo.engine.overhead import not_searching
from jaxsbo.engine.packing import Arrays, pack, unpack
from jaxsbo.errors import InputError

STATE_VERSION = 2


class Control:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self.process, self.n_processes = jax.process_index(), jax.process_count()
        self._begun = self._saved = time.perf_counter()

    def resume(self) -> Arrays | None:
        """Put a checkpoint's runs back on the monitor, and return the method's own arrays."""
        monitor = self._monitor
        saved = monitor.checkpoint.load() if monitor.checkpoint else None
        if saved is None:
            return None
        if saved["version"] > STATE_VERSION:
            raise InputError("This checkpoint was saved by a newer jaxsbo. Upgrade to resume it.")
        for cover in unpack(saved, "best_covers"):
            monitor.offer(cover)
        runs = zip(unpack(saved, "covers"), unpack(saved, "traces"), strict=True)
        for index, (cover, trace) in enumerate(runs):
            monitor.post(index, cover, trace)
        return saved

    @property
    def is_stale(self) -> bool:
        """It is time to save the state again."""
        checkpoint = self._monitor.checkpoint
        return checkpoint is not None and time.perf_counter() - self._saved >= checkpoint.interval

    def goes_on(self, share_done: float, state: Callable[[], Arrays]) -> bool:
        """Every process must call this at the same points. It sets the reason if it says no."""
        monitor, now = self._monitor, time.perf_counter()
        deadline, checkpoint = monitor.deadline, monitor.checkpoint
        monitor.show(max(share_done, (now - self._begun) / max(deadline - self._begun, 1e-9)))
        interrupted, is_late, is_due = agree(monitor.interrupted, now >= deadline, self.is_stale)
        # Going on from the state that ends a search would take it a chunk too far.
        if checkpoint and (is_due or interrupted) and not monitor.reason_to_stop:
            self.save(state())
        with monitor.lock:
            late = "time limit" if is_late else None
            monitor.stop_reason = "interrupt" if interrupted else monitor.reason_to_stop or late
            return monitor.stop_reason is None

    @not_searching()
    def save(self, state: Arrays) -> None:
        runs = [run for _, run in sorted(self._monitor.runs.items())]
        if self._monitor.checkpoint and self.process == 0:
            self._monitor.checkpoint.save(
                {"version": np.array(STATE_VERSION), **state}
                | pack("best_covers", self._monitor.covers.values())
                | pack("covers", (run.cover for run in runs))
                | pack("traces", (run.trace for run in runs))
            )
        self._saved = time.perf_counter()
