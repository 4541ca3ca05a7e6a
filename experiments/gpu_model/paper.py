"""The model's time for a solve with one of the paper's methods."""

import time
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import jax
import numpy as np

from gpu_model import cards
from gpu_model.estimate import Compiled, Estimate
from gpu_model.turns import counted
from jaxsbo.engine import devices
from jaxsbo.engine.monitor import Monitor
from jaxsbo.model.problem import Problem
from jaxsbo.options import PAPER_RUNS, Options
from jaxsbo.presolve.constraints import constrain
from jaxsbo.swarm import search
from jaxsbo.swarm.batch import Batch, Report
from jaxsbo.swarm.chunks import iterate
from jaxsbo.swarm.runner import Runner
from jaxsbo.swarm.timetable import MOST_ITERATIONS, START

MEMORY_SHARE = 0.75 / 2  # JAX takes three quarters of a card, and a batch half of that.
# An iteration in the middle of each span stands for the span. The first ones differ most.
SPANS = (START, 0, 1, 3, 12, 200, 400)


class Modelled(NamedTuple):
    total: Estimate  # with the host's part
    host_seconds: float
    longest_call: float
    memory: int


class Job:
    """The program that `solve` runs on a GPU for these options."""

    def __init__(self, problem: Problem, options: Options, card: cards.Card) -> None:
        self.problem, self.options = problem, options
        self.part, self.start, _ = constrain(problem, options)
        begun, place = time.thread_time(), devices.Place("gpu", [cards.device(card)])
        self.runner = Runner(self.part, self.start, options, place)
        self.layout_seconds = time.thread_time() - begun
        self.function = partial(iterate, *self.runner.static)
        self._compiled: dict[int, Compiled] = {}
        self.card = card
        self.lanes = self.runner.room_within(
            int(card.memory * MEMORY_SHARE), lambda lanes: self.compiled(lanes).memory
        )

    def compiled(self, lanes: int) -> Compiled:
        if lanes not in self._compiled:
            arguments = self.runner.arguments(lanes)
            self._compiled[lanes] = Compiled(self.function, arguments, self.card, is_polished=True)
        return self._compiled[lanes]

    def count_turns(self, starts: Iterable[int]) -> dict[int, np.ndarray]:
        """For each span, the turns of one iteration of a full batch, run on the CPU."""
        program = jax.jit(counted(self.function))
        return {first: np.asarray(program(*sample)[1]) for first, sample in self.samples(starts)}

    def samples(self, starts: Iterable[int]) -> Iterator[tuple[int, Any]]:
        """Each span's start, and what `iterate` takes for its middle iteration.

        The CPU's kernels bring 31 runs to that iteration. Further lanes start from copies of
        those, with keys of their own.
        """
        runner, cores = self.runner, devices.Place("cpu", devices.cpus())
        runs = min(self.lanes, PAPER_RUNS)
        batch = Batch(Runner(self.part, self.start, self.options, cores), range(runs))
        live = (np.arange(self.lanes) < runner.runs).astype(np.int32)
        shapes = runner.arguments(self.lanes)[1][0]
        for first, end in self._spans(starts):
            while batch.iteration < (middle := (first + end - 1) // 2):
                batch.advance(min(MOST_ITERATIONS, middle - batch.iteration), bool)
            shared = runner.tables, runner.settings, runner.timetable.span(middle, 1)
            yield first, (shared, (_spread(batch.state(), shapes), live))

    def _spans(self, starts: Iterable[int]) -> list[tuple[int, int]]:
        ends = sorted({min(end, self.runner.timetable.iterations) for end in (*starts, 10**9)})
        return list(pairwise(ends))

    def model(self, turns: dict[int, np.ndarray]) -> Modelled:
        compiled, batches = self.compiled(self.lanes), -(-self.runner.runs // self.lanes)
        idle = compiled.estimate(0 * turns[START])  # what a call costs besides its iterations
        each = {
            first: compiled.estimate(one).seconds - idle.seconds for first, one in turns.items()
        }
        spans = self._spans(turns)
        calls = self._calls([each[first] for first, end in spans for _ in range(first, end)])
        all_turns = sum((end - first) * turns[first].astype(int) for first, end in spans)
        parts = (compiled.estimate(np.asarray(all_turns)), 1), (idle, len(calls) - 1)
        total = Estimate()
        for name in ("launches", "waits", "bytes", "operations", "seconds"):
            setattr(total, name, batches * sum(getattr(part, name) * n for part, n in parts))
        total.by_kernel = {name: batches * s for name, s in parts[0][0].by_kernel.items()}
        host = self.layout_seconds + batches * len(calls) * self._report_seconds()
        total.seconds += host
        return Modelled(total, host, max(calls) + idle.seconds, compiled.memory)

    def _calls(self, iterations: list[float]) -> list[float]:
        """The seconds of each chunk into which the search cuts iterations of these seconds."""
        calls, count, most = [], 1, self.runner.most_iterations(self.lanes)
        while iterations:
            calls.append(sum(iterations[:count]))
            iterations, count = (
                iterations[count:],
                min(most, search.paced(count, calls[-1], np.inf)),
            )
        return calls

    def _report_seconds(self) -> float:
        """Measured: posting a chunk in which one run in eight has a new best cover."""
        sets, runs = len(self.runner.start), range(min(self.lanes, self.runner.runs))
        bests = np.zeros((self.lanes, sets), np.uint8)
        bests[:, : min(100, self.part.n_sets)] = 1
        traces = np.zeros((self.lanes, MOST_ITERATIONS, 2))
        post = partial(search.post, self.part, Monitor(self.problem, np.inf, 0), runs)
        sent, traces = (
            bests.nbytes + traces.nbytes,
            traces[:, : self.runner.most_iterations(self.lanes)],
        )
        post(first := Report(bests, traces.copy()), None)
        traces[::8], begun = 1, time.thread_time()
        post(Report(bests[runs], traces[runs]), first)
        return time.thread_time() - begun + sent / cards.BUS_BANDWIDTH


def _spread(state: dict[str, np.ndarray], shapes: Any) -> Any:
    def one(path: Any, shape: Any) -> np.ndarray:
        saved, leaf = (
            state["flock" + jax.tree_util.keystr(path)],
            np.zeros(shape.shape, shape.dtype),
        )
        common = [slice(min(pair)) for pair in zip(leaf.shape[1:], saved.shape[1:], strict=True)]
        leaf[:, *common] = saved[np.arange(len(leaf)) % len(saved)][:, *common]
        return leaf

    flocks = jax.tree_util.tree_map_with_path(one, shapes)
    copies = np.arange(len(flocks.key)) // len(state["flock.key"])
    return flocks._replace(key=flocks.key + (copies * 0x9E3779B9).astype(np.uint32)[:, None])
