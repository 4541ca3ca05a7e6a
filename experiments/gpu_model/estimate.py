"""Compiles a function for a GPU, and adds up the model's time for one call."""

import re
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np
from jax.sharding import SingleDeviceSharding

from gpu_model import cards, hlo
from gpu_model.kernels import kernel
from gpu_model.turns import named

NO_KERNEL = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "opt-barrier"}
NO_KERNEL |= {"after-all", "add-dependency", "copy-done", "async-done"}
# These leave XLA's kernels as they are, and spare the work of making their machine code fast.
NO_POLISH: Any = {"xla_backend_optimization_level": 0, "xla_gpu_disable_gpuasm_optimizations": True}


@dataclass
class Estimate:
    launches: float = 0
    waits: float = 0
    bytes: float = 0
    operations: float = 0
    seconds: float = 0
    by_kernel: dict = field(default_factory=lambda: defaultdict(float))  # seconds


class Compiled:
    """`compile_seconds` is processor time. It is a real card's only if `is_polished`."""

    def __init__(
        self,
        function: Callable[..., Any],
        arguments: tuple,
        card: cards.Card,
        is_polished: bool = False,
    ) -> None:
        sharding = SingleDeviceSharding(cards.device(card))

        def shape(leaf: Any) -> jax.ShapeDtypeStruct:
            return jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=sharding)

        shapes = jax.tree.map(shape, jax.eval_shape(lambda *given: given, *arguments))
        begun, options = time.process_time(), None if is_polished else NO_POLISH
        program: Any = jax.jit(named(function)).lower(*shapes).compile(options)
        self.compile_seconds = time.process_time() - begun
        held = program.memory_analysis()
        self.memory = sum(
            getattr(held, f"{x}_size_in_bytes") for x in ("argument", "output", "temp")
        )
        self.card, self.computations = card, hlo.parse(program.as_text())

    def estimate(self, turns: np.ndarray | None = None) -> Estimate:
        """`turns` come from `turns.counted`. Without them every body counts once."""
        total = Estimate()
        self._add("ENTRY", 1, turns, total)
        total.seconds += total.waits * cards.WAIT_SECONDS
        return total

    def _add(self, name: str, times: float, turns: Any, total: Estimate) -> None:
        for step in self.computations[name]:
            if step.opcode == "while":
                known = re.search(r'"known_trip_count":\{"n":"(\d+)"', step.attributes)
                turned = times * int(known[1]) if known else _turns(step, 0, times, turns)
                if not known:
                    total.waits += times + turned
                    self._add(step.calls("condition")[0], times + turned, turns, total)
                self._add(step.calls("body")[0], turned, turns, total)
            elif step.opcode == "conditional":
                total.waits += times
                branches = step.calls(
                    "branch_computations", "false_computation", "true_computation"
                )
                for index, branch in enumerate(branches):
                    self._add(branch, _turns(step, index, times, turns), turns, total)
            elif step.opcode in ("call", "async-start"):
                self._add(step.calls("to_apply", "calls")[0], times, turns, total)
            elif step.opcode not in NO_KERNEL:
                one = kernel(step, self.computations)
                total.launches += times * one.launches
                total.bytes += times * one.bytes
                total.operations += times * sum(one.operations.values())
                total.seconds += times * one.seconds(self.card)
                total.by_kernel[name, one.name] += times * one.seconds(self.card)


def _turns(step: hlo.Instruction, body: int, times: float, turns: Any) -> float:
    if turns is None:
        return times
    if not (found := re.search(r"body(\d+)/(while|cond)$", step.attribute("op_name"))):
        raise ValueError(f"The turns of {step.name} were not counted: {step.attributes[:300]}")
    return float(turns[int(found[1]) + body])
