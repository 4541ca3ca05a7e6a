"""The model's counting, on programs whose launches, waits, bytes and operations are known."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from gpu_model.cards import A100, T4
from gpu_model.estimate import Compiled
from gpu_model.turns import counted
from jax import lax

N = 2**20
ONES = np.ones(N, np.int32)


def estimate(function, *arguments, card=T4):
    turns = np.asarray(jax.jit(counted(function))(*arguments)[1])
    return Compiled(function, arguments, card).estimate(turns)


@pytest.mark.parametrize(("card", "bandwidth"), [(T4, 320e9), (A100, 1555e9)])
def test_a_sum_of_two_arrays_is_one_kernel_that_waits_for_memory(card, bandwidth):
    found = estimate(jnp.add, ONES, ONES, card=card)
    assert (found.launches, found.waits, found.bytes, found.operations) == (1, 0, 12 * N, N)
    assert found.seconds == pytest.approx(3e-6 + 12 * N / (0.7 * bandwidth))
    assert Compiled(jnp.add, (ONES, ONES), card).memory == 12 * N


def test_a_long_formula_is_one_kernel_that_waits_for_arithmetic():
    def squared_often(x):
        for _ in range(100):
            x = x * x + 1
        return x

    found = estimate(squared_often, ONES)
    assert (found.launches, found.bytes, found.operations) == (1, 8 * N, 200 * N)
    assert found.seconds == pytest.approx(3e-6 + 200 * N / (40 * 64 * 1.59e9 / 2))


def test_a_product_of_bytes_runs_at_half_the_tensor_cores_rate():
    def product(a, b):
        return lax.dot_general(a, b, (((1,), (1,)), ((), ())), None, jnp.int32)

    square = np.ones((2048, 2048), np.int8)
    found = Compiled(product, (square, square), T4).estimate()
    assert (found.launches, found.bytes, found.operations) == (1, 6 * 2048**2, 2 * 2048**3)
    assert found.seconds == pytest.approx(3e-6 + 2 * 2048**3 / 65e12)


def test_a_gather_reads_a_sector_for_each_index():
    found = estimate(lambda x, at: x.at[at].get(mode="promise_in_bounds"), ONES, ONES[:1000])
    assert (found.launches, found.bytes) == (1, 1000 * (4 + 32 + 4))


def test_only_a_loop_of_unknown_length_waits():
    def repeat(x, times):
        return lax.fori_loop(0, times, lambda _, x: x * x, x)

    known, longer = (estimate(lambda x, n=n: repeat(x, n), ONES) for n in (7, 17))
    assert (known.waits, longer.operations - known.operations) == (0, 10 * (N + 1))
    unknown, longer = (estimate(repeat, ONES, np.int32(n)) for n in (7, 17))
    assert (unknown.waits, longer.waits) == (8, 18)
    assert longer.launches - unknown.launches == 10 * 3  # the square, the counter and its test
    assert longer.seconds - unknown.seconds == pytest.approx(
        10 * (3 * 3e-6 + 15e-6 + 8 * N / (0.7 * 320e9)), rel=1e-3
    )


def test_a_branch_waits_and_counts_only_if_taken():
    def either(x, is_long):
        return lax.cond(is_long, lambda: (x * x + 1) * x, lambda: x * x)

    short, long = (estimate(either, ONES, np.bool(choice)) for choice in (False, True))
    assert (short.waits, long.waits, long.operations - short.operations) == (1, 1, 2 * N)


def test_loops_nest_and_lanes_wait_for_the_slowest():
    def halvings(n):
        return lax.while_loop(lambda c: c[0] > 1, lambda c: (c[0] // 2, c[1] + 1), (n, 0))[1]

    def all_lanes(numbers, times):
        return lax.fori_loop(0, times, lambda k, sum: sum + jax.vmap(halvings)(numbers << k), zeros)

    zeros, arguments = jnp.zeros(2, int), (np.array([2, 32], np.int32), np.int32(3))
    sums, turns = jax.jit(counted(all_lanes))(*arguments)
    assert (sums.tolist(), turns[:3].tolist()) == ([1 + 2 + 3, 5 + 6 + 7], [3, 5 + 6 + 7, 0])
    assert estimate(all_lanes, *arguments).waits == (3 + 1) + (18 + 3)
