"""How soon a GPU's ascent would reach the host's bound. A CPU runs its kernel, to count calls."""

import time
from collections.abc import Callable
from copy import copy
from statistics import median
from typing import Any
from unittest.mock import patch

import jax
import numpy as np

from gpu_model import cards, cores
from gpu_model.estimate import Compiled, Estimate
from jaxsbo.bounds.ascent import STEPS, ascent
from jaxsbo.bounds.padded import Padded, climb, padded
from jaxsbo.bounds.relaxation import relax
from jaxsbo.engine import devices, programs
from jaxsbo.hybrid.subsolvers.gpu import prices
from jaxsbo.model.task import Task

FILES = "rail507", "rail582", "railway-5000x100000", "random-5000x1000000", "railway-5000x1000000"
TIMINGS = 3


def one_call(problem: Padded, card: cards.Card) -> tuple[Estimate, int]:
    """With the host's wait for its end; and the bytes that the program holds."""
    compiled = Compiled(climb, (problem, (problem.even, np.ones(STEPS, np.float32))), card)
    call = compiled.estimate()
    call.waits, call.seconds = call.waits + 1, call.seconds + cards.WAIT_SECONDS
    return call, compiled.memory


def model(name: str) -> dict[str, float]:
    """The seconds on the host and, by name, with each card; and what went into them."""
    task = cores.presolved(cores.load(name)).task
    # Copies, so that no timing gains from what an earlier one has cached.
    timings = [_time_host(copy(task)) for _ in range(TIMINGS)]
    count, host = _count_calls(copy(task), timings[0][1])
    found = {"nonzeros": task.matrix.nnz, "steps": count * STEPS, "host's part": host}
    found["host"], problem = median(seconds for seconds, _ in timings), padded(task)[0]
    for card in cards.CARDS:
        call, memory = one_call(problem, card)
        found[card.name] = host + count * call.seconds
        found["memory"] = max(memory, found.get("memory", 0))
    return found


def _time_host(task: Task) -> tuple[float, float]:
    """The ascent's seconds, and its best bound."""
    begun = time.thread_time()
    bound = max(duals.bound for duals in ascent(task))
    return time.thread_time() - begun, bound


def _count_calls(task: Task, bound: float) -> tuple[float, float]:
    """The calls until the host has checked prices that reach `bound`, and the host's seconds:
    for the tables, their way to the card, and the check."""
    host, send = 0.0, devices.send

    def compiled(*arguments: Any) -> Callable[..., Any]:
        return untimed(untimed(compile_for_cpu)(*arguments))

    def untimed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            nonlocal host
            begun = time.thread_time()
            result = jax.block_until_ready(function(*arguments))
            host -= time.thread_time() - begun
            return result

        return call

    def send_over_bus(tree: Any, *where: Any) -> Any:
        nonlocal host
        host += sum(leaf.nbytes for leaf in jax.tree.leaves(tree)) / cards.BUS_BANDWIDTH
        return send(tree, *where)

    compile_for_cpu, mesh = programs.compiled, devices.own_cpu()
    with (
        patch.object(programs, "compiled", compiled),
        patch.object(devices, "send", send_over_bus),
    ):
        begun = time.thread_time()
        for count, duals in enumerate(prices.calls(relax(task), mesh), 1):
            if duals and duals.bound >= bound:
                return count, host + time.thread_time() - begun
    return np.inf, 0.0
