"""A call of the hybrid's ascent compiles for a T4, never waits inside, and is short."""

import jax
import numpy as np
import pytest
from gpu_model import cards, cores, prices
from gpu_model.estimate import Compiled

from jaxsbo.bounds.ascent import STEPS
from jaxsbo.bounds.padded import MOST_PADDING, Padded, climb, padded
from jaxsbo.engine import devices
from jaxsbo.hybrid.params import GpuParams


@pytest.fixture(autouse=True)
def _settings():
    with devices.settings():
        yield


@pytest.mark.parametrize(("name", "most"), [("railway-500x60000", 230), ("cyc13", 185)])
def test_a_call_has_few_launches_one_wait_and_no_scatter(name, most):
    problem = padded(cores.presolved(cores.load(name)).task)[0]
    call, _ = prices.one_call(problem, cards.T4)
    assert call.launches <= most and call.waits == 1, call
    compiled = Compiled(climb, (problem, (problem.even, np.ones(STEPS, np.float32))), cards.T4)
    opcodes = {step.opcode for steps in compiled.computations.values() for step in steps}
    assert "gather" in opcodes and "scatter" not in opcodes


@pytest.mark.parametrize("width", [4, 6, 32])
def test_a_call_on_the_largest_problem_takes_under_a_second_and_fits(width):
    nonzeros = GpuParams().price_nonzeros[1]
    count = int(MOST_PADDING * nonzeros) // width
    counts = count, min(count, nonzeros // 2)  # After presolve, each element has two sets or more.
    tables = [(jax.ShapeDtypeStruct((lists, width), np.int32),) for lists in counts]
    vectors = [jax.ShapeDtypeStruct((lists,), np.float32) for lists in counts]
    call, memory = prices.one_call(Padded(*tables, *vectors), cards.T4)
    assert call.seconds < 1 and memory < 2 * (2 * 4 * count * (width + 1)) < cards.T4.memory / 2


def test_the_model_has_a_gpu_reach_the_hosts_bound_sooner_on_a_problem_just_large_enough():
    found = prices.model("railway-500x32000")
    assert found["steps"] == 18 * STEPS and found["host's part"] < found["a100"] < found["t4"]
    assert found["t4"] < found["host"]
