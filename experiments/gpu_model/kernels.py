"""The bytes and operations of one kernel. Where it must guess, it guesses against the GPU.

An operand is read once, or only as far as it is touched, in sectors of 32 bytes. Inside a fused
kernel a value is worked out again for each element that is made from it.
"""

import math
import re
from collections import Counter, defaultdict
from typing import NamedTuple

from gpu_model.cards import BANDWIDTH_SHARE, LAUNCH_SECONDS, Card
from gpu_model.hlo import Computation, Instruction

SECTOR, WARP = 32, 32
RESHAPES = {"bitcast", "reshape", "broadcast", "transpose", "slice", "dynamic-slice", "reverse"}
FREE = RESHAPES | {"parameter", "constant", "tuple", "get-tuple-element", "bitcast-convert", "copy"}
# In plain operations. Bit counts, scattered loads and special functions run at a quarter the rate.
WEIGHTS = {
    **dict.fromkeys(["popcnt", "count-leading-zeros", "gather", "scatter", "rsqrt"], 4),
    **dict.fromkeys(["divide", "sqrt", "exponential"], 8),
    **dict.fromkeys(["remainder", "log", "log-plus-one", "tanh", "erf", "power", "sine"], 24),
}


class Kernel(NamedTuple):
    name: str
    bytes: float
    operations: dict[str, float]  # by kind
    launches: int = 1

    def seconds(self, card: Card) -> float:
        computing = sum(count / card.rate(kind) for kind, count in self.operations.items())
        moving = self.bytes / (BANDWIDTH_SHARE * card.bandwidth)
        return self.launches * LAUNCH_SECONDS + max(moving, computing)


def kernel(instruction: Instruction, program: dict[str, Computation]) -> Kernel:
    if instruction.opcode == "fusion":
        return _fused(instruction.name, program[instruction.calls("calls")[0]], program)
    if instruction.opcode == "custom-call":
        return _library_call(instruction)
    operands = [x._replace(opcode="parameter", operands=()) for x in instruction.operands]
    alone = [*{x.name: x for x in operands}.values(), instruction._replace(operands=(*operands,))]
    return _fused(instruction.name, alone, program)


def _library_call(call: Instruction) -> Kernel:
    target, moved = call.attribute("custom_call_target"), sum(x.shape.bytes for x in call.operands)
    if "cublas" not in target:
        raise ValueError(f"The model has no cost for the library call {target}.")
    axes = re.findall(r'"lhs_contracting_dimensions":\[(.*?)\]', call.attributes)[0]
    return Kernel(call.name, moved + call.shape.bytes, dict(_product(call, axes, call.shape.size)))


def _product(dot: Instruction, axes: str, outputs: float) -> Counter:
    left = dot.operands[0].shape
    depth = math.prod(left.dimensions[int(axis)] for axis in re.findall(r"\d+", axes))
    if left.dtype == "s8":
        return Counter({"int8": 2 * outputs * depth})
    return Counter({"float64" if left.dtype == "f64" else "plain": outputs * depth})


def _fused(name: str, body: Computation, program: dict[str, Computation]) -> Kernel:
    """Walks back from the root. `uses` counts each value's elements for each way of indexing it."""
    uses: defaultdict[str, dict[int, float]] = defaultdict(dict)
    waste: defaultdict[str, float] = defaultdict(lambda: 1.0)  # of a sector, by a gather
    operations: Counter = Counter()
    moved = 0.0
    for output in body[-1].operands if body[-1].opcode == "tuple" else body[-1:]:
        count, written = _written(output)
        uses[output.name][0], moved = count, moved + written
    for step in reversed(body):
        count = sum(uses[step.name].values())
        if step.opcode == "parameter":
            moved += min(step.shape.bytes, count * step.shape.item_bytes * waste[step.name])
        elif count:
            operations += _operations(step, count, program)
        for place, operand in enumerate(step.operands):
            times, is_aligned = _reads(step, place)
            for way, elements in uses[step.name].items():
                how = step.opcode, step.attributes.partition(", metadata")[0], operand.shape[1:]
                key = way if is_aligned else hash((way, how, step.opcode == "gather" and step.name))
                uses[operand.name][key] = max(uses[operand.name].get(key, 0), elements * times)
            if step.opcode == "gather" and place == 0:
                run = math.prod(map(int, step.attribute("slice_sizes").split(",")))
                waste[operand.name] = max(1, SECTOR / (run * operand.shape.item_bytes))
            waste[operand.name] = max(waste[operand.name], waste[step.name])
    return Kernel(name, moved, dict(operations))


def _written(output: Instruction) -> tuple[float, float]:
    """The elements that an output's kernel works on, and the bytes that it writes."""
    inner = output
    while inner.opcode == "bitcast":
        inner = inner.operands[0]
    whole = sum(shape.bytes for shape in inner.shapes)
    if inner.opcode == "dynamic-update-slice":  # Both write in place.
        return inner.operands[1].shape.size, inner.operands[1].shape.bytes
    if inner.opcode == "scatter":
        updates, places = inner.operands[-1].shape, inner.operands[-2].shape.dimensions[0]
        return updates.size, 2 * min(whole, max(updates.bytes, SECTOR * places))
    return inner.shape.size, whole * (1 if inner.opcode != "sort" else _sort_passes(inner))


def _reads(step: Instruction, place: int) -> tuple[float, bool]:
    """The elements of an operand that each of the result's takes, and if at the same index."""
    opcode, operand = step.opcode, step.operands[place].shape
    if opcode in ("scatter", "dynamic-update-slice") and place == 0:
        return 0, True
    if opcode in ("reduce", "concatenate", "dot"):
        return operand.size / max(step.shape.size, 1), False
    if opcode == "reduce-window":
        return _window(step) if place == 0 else 1, False
    return 1, opcode not in RESHAPES | {"gather", "pad"}


def _operations(step: Instruction, count: float, program: dict[str, Computation]) -> Counter:
    opcode, types = step.opcode, {x.shape.dtype for x in (step, *step.operands) if x.shapes}
    if opcode in FREE:
        return Counter()
    if opcode == "dot":
        return _product(step, step.attribute("lhs_contracting_dims"), count)
    if opcode == "fusion":
        inner = _fused("", program[step.calls("calls")[0]], program).operations
        return Counter({kind: n * count / step.shape.size for kind, n in inner.items()})
    total: Counter = Counter()
    if applied := step.calls("to_apply"):
        times = 1.0
        if opcode == "reduce":  # The threads of a warp then combine what each has found.
            times = step.operands[0].shape.size / max(step.shape.size, 1)
            times += min(times, WARP) * math.log2(max(1, min(times, WARP)))
        elif opcode in ("reduce-window", "sort"):
            times = _window(step) if opcode == "reduce-window" else _sort_passes(step)
        for inner_step in program[applied[0]]:
            total += _operations(inner_step, count * times, program)
        if opcode != "scatter":
            return total
    is_float = any(dtype[0] == "f" for dtype in types)
    weight = WEIGHTS.get("remainder" if opcode == "divide" and not is_float else opcode, 1)
    if opcode == "convert" and is_float:
        weight = 4
    if opcode in ("gather", "scatter"):
        return total + Counter({"plain": count * weight})
    if "f64" in types and opcode not in ("select", "concatenate", "pad", "dynamic-update-slice"):
        return Counter({"float64": count * weight})
    return Counter({"plain": count * weight * (2 if types & {"s64", "u64", "f64"} else 1)})


def _window(step: Instruction) -> int:
    return math.prod(map(int, re.findall(r"size=([\dx]+)", step.attributes)[0].split("x")))


def _sort_passes(step: Instruction) -> float:
    """Of a bitonic network."""
    levels = math.ceil(math.log2(max(2, step.shape.dimensions[int(step.attribute("dimensions"))])))
    return levels * (levels + 1) / 2
