"""A batch of runs on a runner's devices, and its state as named arrays."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxsbo.engine import devices, programs
from jaxsbo.engine.control import Arrays
from jaxsbo.engine.devices import RUNS, SHARED
from jaxsbo.engine.streams import run_key
from jaxsbo.swarm.chunks import are_covers, blank_flocks, iterate
from jaxsbo.swarm.failures import WrongCoverError
from jaxsbo.swarm.memory import unpadded
from jaxsbo.swarm.repair.rows import Rows
from jaxsbo.swarm.runner import LONGEST_CALL, USUAL_SHARE, Runner
from jaxsbo.swarm.slices import iterate_in_slices
from jaxsbo.swarm.timetable import START, Span, TimeSpent
from jaxsbo.swarm.view import Flock


class Report(NamedTuple):
    """What a chunk gave each run."""

    bests: np.ndarray  # [run, set]
    traces: np.ndarray  # [run, iteration]: best cost and diversity
    has_nan: bool = False  # Some move gave NaN.


class Batch:
    """`iteration` is the next to do, and `time` the share of `search_time` that is spent."""

    def __init__(self, runner: Runner, runs: range, saved: Arrays | None = None) -> None:
        self.runner, self.runs, mesh = runner, runs, runner.mesh
        self._each = max(runner.room // mesh.size, -(-len(runs) // mesh.size))
        dealt = devices.deal(self._each * mesh.size, mesh)
        self._places = np.argsort(dealt)[: len(runs)]
        keys = np.array([run_key(runner.seed, runs.start + int(run)) for run in dealt])
        keys, self._live = devices.send((keys, (dealt < len(runs)).astype(np.int32)), mesh, RUNS)
        static = runner.recipe, runner.birds
        self._flocks = programs.call(blank_flocks, static, mesh, runner.sent[2], keys)
        self.iteration, self.time, self._checked_costs = START, TimeSpent(), np.zeros(0)
        if saved:
            flocks = _restored(devices.fetch(self._flocks), self._places, saved)
            self._flocks = devices.send(flocks, mesh, RUNS)
            self.iteration = int(saved["iteration"])
            self.time = TimeSpent(*map(float, saved.get("time_spent", ())))

    @property
    def is_sliced(self) -> bool:
        """It takes one iteration at a time, in many calls."""
        return self.runner.run_seconds > LONGEST_CALL and self._each == 1

    def advance(self, count: int, gives_up: Callable[[], bool]) -> Report | None:
        runner = self.runner
        if self.is_sliced:
            where = runner.recipe, runner.mesh, runner.sent[:2]
            done = iterate_in_slices(*where, self._flocks, self._span(count), gives_up)
        else:
            done = self._chunk(count)
        return None if done is None else self.accept(done, count)

    def arguments(self, count: int) -> tuple[Any, Any]:
        """What `iterate` takes for the next chunk."""
        span = devices.send(self._span(count), self.runner.mesh, SHARED)
        return (*self.runner.sent[:2], span), (self._flocks, self._live)

    def accept(self, done: tuple[Flock, Any], count: int) -> Report:
        """Go on from what `iterate` gave. If that fails, the batch stays as it was."""
        bests, traces = devices.fetch((done[0].best, done[1]))
        traces = traces[self._places, :count]
        if self.runner.kernels == "gpu" and count:
            self._check_covers(done[0], traces[:, -1, 0])
        self._flocks, self.iteration = done[0], self.iteration + count
        return Report(bests[self._places], traces[..., :2], bool(traces[..., 2:].any()))

    def state(self) -> Arrays:
        runner, ends = self.runner, [self.runs.start, self.runs.stop]
        flocks = _named(unpadded(runner.recipe, devices.fetch(self._flocks), runner.tables.n_sets))
        arrays = {name: leaf[self._places] for name, leaf in flocks.items()}
        place = {"batch": ends, "iteration": self.iteration, "time_spent": self.time}
        return arrays | {name: np.array(value) for name, value in place.items()}

    def _span(self, count: int) -> Span:
        return self.runner.timetable.span(self.iteration, count, self.time)

    def _chunk(self, count: int) -> tuple[Flock, Any]:
        runner, arguments = self.runner, self.arguments(count)
        program = programs.compiled(iterate, runner.static, runner.mesh, *arguments)
        begun = time.perf_counter(), time.process_time()
        done = jax.block_until_ready(program(*arguments))
        if isinstance(runner.tables.layout, Rows) and not runner.recipe.is_watched:
            programs.check_speed(begun, count * self._each * runner.run_seconds * USUAL_SHARE)
        return done

    def _check_covers(self, flocks: Flock, best_costs: np.ndarray) -> None:
        """On the device, whenever some run has a new best cover."""
        if not np.array_equal(best_costs, self._checked_costs):
            runner = self.runner
            are_right = programs.call(are_covers, (), runner.mesh, runner.nonzeros, flocks.best)
            if not devices.fetch(are_right)[self._places].all():
                raise WrongCoverError("it gave sets that are no cover")
            self._checked_costs = best_costs


def runs_of(saved: Arrays, places: np.ndarray) -> Arrays:
    """A batch's state with only the runs at these places, which may repeat."""
    return {name: x[places] if name.startswith("flock") else x for name, x in saved.items()}


def _named(flocks: Flock) -> dict[str, Any]:
    leaves = jax.tree_util.tree_leaves_with_path(flocks)
    return {"flock" + jax.tree_util.keystr(path): leaf for path, leaf in leaves}


def _restored(blanks: Flock, places: np.ndarray, saved: Arrays) -> Flock:
    """Saved runs in the lanes of blank ones, whose padding may differ."""
    flocks = jax.tree.map(np.array, blanks)
    for name, leaf in _named(flocks).items():
        common = tuple(slice(min(pair)) for pair in zip(leaf.shape, saved[name].shape, strict=True))
        leaf[(places, *common[1:])] = saved[name][(slice(None), *common[1:])]
    return flocks
