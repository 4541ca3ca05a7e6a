"""A run's budget, and the progress and parameters that follow from it in each iteration.

They are worked out on the host and handed over as data. So no value or schedule needs a program
of its own.
"""

import hashlib
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxsbo.engine import devices
from jaxsbo.engine.native import at
from jaxsbo.engine.overhead import not_searching
from jaxsbo.errors import InputError, brief
from jaxsbo.options import MOST_RUN_ITERATIONS, PAPER_BIRDS, PAPER_ITERATIONS, Options
from jaxsbo.swarm.method import Method, Ramp
from jaxsbo.swarm.view import Clock, Moment

START = -1  # The random start shares the iterations' code, so that repair is compiled once.
MOST_ITERATIONS = 128  # in one chunk
LAST_PROGRESS = 1 - 2.0**-24  # Progress stays under 1, as t/T does.
DECIMALS = 12  # Processors round a schedule's last bits differently, and may miss its end at 0.
DESCRIBED_ITERATIONS = 2**14


class Span(NamedTuple):
    """The iterations of a chunk."""

    first: Any
    count: Any
    values: Any  # [iteration, value]: the progress, its third, and the parameters by name

    def moment(self, index: Any, names: tuple[str, ...]) -> Moment:
        row = at(self.values, index)
        params = {name: row[column] for column, name in enumerate(names, 2)}
        return Moment(self.first + index, Clock(row[0], row[1].astype(jnp.int32)), params)


class TimeSpent(NamedTuple):
    """Shares of `search_time`: spent before a chunk, and expected of each of its iterations."""

    before: float = 0.0
    each: float = 0.0


class Timetable:
    def __init__(self, method: Method, options: Options) -> None:
        self.method, self.params = method, method.params_with(dict(options.params))
        birds = options.population or PAPER_BIRDS
        self.evaluation_steps = birds, birds * len(method.phases)  # of the start, and an iteration
        has_budget = options.evaluations is not None or options.search_time is not None
        default = MOST_RUN_ITERATIONS if has_budget else PAPER_ITERATIONS
        self.iterations, self.last_reason = options.iterations or default, "iterations"
        if options.evaluations is not None:
            affordable = (options.evaluations - birds) // self.evaluation_steps[1]
            if affordable < self.iterations:
                self.iterations, self.last_reason = affordable, "evaluations"

    def span(self, first: int, count: int, time: TimeSpent = TimeSpent()) -> Span:  # noqa: B008
        steps, total = np.arange(MOST_ITERATIONS), max(self.iterations, 1)
        iterations = np.clip(first + steps, 0, total - 1)
        by_time = np.minimum(time.before + time.each * steps, LAST_PROGRESS)
        by_count = iterations.astype(np.float32) / np.float32(total)
        progress = np.maximum(by_count, by_time).astype(np.float32)
        columns = [progress, np.maximum(3 * iterations // total, np.floor(3 * by_time))]
        for name, value in self._evaluators.items():
            with np.errstate(over="ignore"):
                values = np.asarray(value_at(value, iterations, progress.astype(float)), np.float32)
            self.method.check_range(name, *(float(str(x)) for x in (values.min(), values.max())))
            columns.append(np.broadcast_to(values, steps.shape))
        return Span(np.int32(first), np.int32(count), np.stack(columns, 1).astype(np.float32))

    @cached_property
    def _evaluators(self) -> dict[str, Any]:
        return {name: _on_host(x, name) if callable(x) else x for name, x in self.params.items()}


def value_at(value: Any, iteration: Any, progress: Any) -> Any:
    """What a number, a ramp or a schedule gives, on the host or while tracing."""
    if isinstance(value, Ramp):
        return np.float32(value.start) + np.float32(value.end - value.start) * progress
    return value(iteration) if callable(value) else value


@not_searching()
def _on_host(schedule: Callable[[Any], Any], name: str) -> Callable[[np.ndarray], np.ndarray]:
    """The schedule for a chunk's iterations at once. It may be JAX code, or plain Python."""
    cpu = devices.own_cpu().devices.flat[0]
    compiled = jax.jit(jax.vmap(lambda iteration: jnp.asarray(schedule(iteration)).reshape(())))

    def with_jax(iterations: np.ndarray) -> np.ndarray:
        values = np.asarray(compiled(jax.device_put(iterations.astype(np.int64), cpu)), float)
        return np.round(values, DECIMALS) + 0.0  # This leaves no negative zero.

    def one_by_one(iterations: np.ndarray) -> np.ndarray:
        try:
            return np.array([float(schedule(iteration)) for iteration in iterations.tolist()])
        except Exception as error:
            raise InputError(
                f"The schedule of {name} must give a number for an iteration: {brief(error)}"
            ) from error

    try:
        with_jax(np.arange(MOST_ITERATIONS))
    except Exception:  # If plain Python cannot run it either, `one_by_one` says why.
        return one_by_one
    return with_jax


def describe(value: Any) -> float | str:
    """Return a parameter as a study stores it. A schedule is known by a sample of its values."""
    if not callable(value):
        return f"ramp {value}" if isinstance(value, Ramp) else value
    later = np.geomspace(DESCRIBED_ITERATIONS, MOST_RUN_ITERATIONS, 8 * MOST_ITERATIONS)
    iterations = np.concatenate([np.arange(DESCRIBED_ITERATIONS), later.astype(int)])
    devices.prepare()
    with devices.settings():
        schedule = _on_host(value, "a parameter")
        chunks = [schedule(chunk) for chunk in iterations.reshape(-1, MOST_ITERATIONS)]
    values = np.concatenate(chunks).astype(np.float32)
    digest = hashlib.sha256(values.tobytes()).hexdigest()[:8]
    return f"schedule {values[0]:g} to {values[-1]:g} #{digest}"
