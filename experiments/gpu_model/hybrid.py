"""How soon the hybrid's wide walks would reach a cost. A CPU runs their kernel, to count calls."""

import time
from collections.abc import Iterator
from itertools import islice
from typing import Any
from unittest.mock import patch

import jax
import numpy as np

from gpu_model import cards, cores
from gpu_model.estimate import Compiled, Estimate
from gpu_model.turns import counted
from jaxsbo.bounds.ascent import ascent
from jaxsbo.engine import devices, programs
from jaxsbo.hybrid.params import GpuParams
from jaxsbo.hybrid.snapshot import Found
from jaxsbo.hybrid.subsolvers.gpu.kernel import some_steps
from jaxsbo.hybrid.subsolvers.gpu.walks import WIDTHS, begin, calls

WIDTH, PARAMS = WIDTHS["gpu"], GpuParams()
_on_cpu = jax.jit(counted(some_steps))


def one_call(name: str, card: cards.Card) -> tuple[Estimate, int]:
    """With the host's look at the walks' costs; and the bytes that the program holds."""
    snapshot = cores.presolved(cores.load(name))
    arguments = begin(snapshot, WIDTH, PARAMS.most_sets, np.random.default_rng(0))[1:]
    compiled = Compiled(some_steps, arguments, card)
    call = compiled.estimate()
    call.waits, call.seconds = call.waits + 1, call.seconds + cards.WAIT_SECONDS
    return call, compiled.memory


def walk(
    name: str, seed: int, call_seconds: float, price_seconds: float, most_seconds: float
) -> tuple[int, float] | None:
    """The calls to the best known cost, and the seconds of the host's part. None if too late.

    The ascent's prices come in over `price_seconds`, as they do beside a GPU. The covers that the
    cores find meanwhile are not passed on.
    """
    incumbent, goal = cores.incumbent(cores.load(name)), cores.best_known(name)
    stages, host = list(ascent(incumbent.snapshots[0].task)), 0.0

    def program(core: Any, walks: Any) -> Any:
        nonlocal host
        begun = time.thread_time()
        walks = jax.block_until_ready(_on_cpu(core, walks))[0]
        host -= time.thread_time() - begun
        return walks

    def send(tree: Any, *_: Any) -> Any:
        nonlocal host
        host += sum(leaf.nbytes for leaf in tree) / cards.BUS_BANDWIDTH
        return tree

    def covers() -> Iterator[np.ndarray | None]:
        mesh, rng, count = devices.own_cpu(), np.random.default_rng(seed), PARAMS.first_calls
        while True:
            yield from islice(
                calls(incumbent.snapshots[0], mesh, WIDTH, PARAMS.most_sets, rng), count
            )
            count = min(2 * count, PARAMS.most_calls)

    with (
        patch.object(programs, "compiled", lambda *_: program),
        patch.object(devices, "send", send),
    ):
        found, count = covers(), 0
        while incumbent.monitor.cost > goal:
            if (clock := host + count * call_seconds) > most_seconds:
                return None
            for duals in stages[: int(len(stages) * clock / price_seconds)][-1:]:
                incumbent.add(0, Found(duals=duals), "ascent")
            begun = time.thread_time()
            incumbent.add(0, Found(next(found)), "gpu walks")
            count, host = count + 1, host + time.thread_time() - begun
    return count, host
