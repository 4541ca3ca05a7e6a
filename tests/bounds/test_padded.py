"""The GPU's ascent, held to SciPy's products and to the host's steps. Here a CPU runs it."""

import jax
import numpy as np
import pytest
from scipy.sparse import csr_array
from small_problems import presolved, random_problem

from jaxsbo.bounds import ascent, padded
from jaxsbo.bounds.relaxation import even_prices
from jaxsbo.engine import devices
from jaxsbo.engine.shapes import pad


@pytest.mark.parametrize(
    ("sizes", "count", "depth"),
    [
        ([3, 0, 5, 1], 127, 1),
        ([128] * 128, 128, 1),
        ([9] * 50, 2**16 - 1, 1),
        ([9] * 50, 2**16, 1),
        ([2000, 0] + [40] * 500, 3000, 2),
        ([2] * 20_000 + [70_000], 70_000, 8),
    ],
)
def test_tables_give_each_lists_sum_with_little_padding(sizes, count, depth):
    rng = np.random.default_rng(0)
    indices, values = rng.integers(0, count, sum(sizes)), rng.integers(1, 9, count)
    indices[0] = count - 1
    lists = csr_array((np.ones_like(indices), indices, np.cumsum([0, *sizes])), (len(sizes), count))
    tables = padded.tables(lists, count)
    sums = np.asarray(jax.jit(padded.sums)(tables, pad(values, count + 1, 0, np.float32)))
    assert np.array_equal(sums[: len(sizes)], lists @ values)
    assert len(sums) > len(sizes) and not sums[len(sizes) :].any()
    assert len(tables) == depth and max(table.size for table in tables) < 3 * lists.nnz + 2**17


@pytest.mark.parametrize(
    ("kind", "factor"), [("unicost", 1), ("wide", 1), ("real", 1e-100), ("real", 1e100)]
)
def test_the_steps_are_the_hosts(kind, factor):
    task = presolved(random_problem(0, kind, 60, 200))
    task = task.cover(task.matrix, task.costs * factor)
    even, softnesses = even_prices(task), np.geomspace(0.08, 0.05, 20, dtype=np.float32)
    problem, unit = padded.padded(task)
    with devices.settings():
        prices = np.asarray(jax.jit(padded.climb)(problem, (problem.even, softnesses)))
    assert prices.dtype == np.float32 and not prices[task.n_elements :].any()
    expected = ascent.climb(task, even, even, softnesses.tolist())[0]
    found = prices[: task.n_elements].astype(float) * unit
    np.testing.assert_allclose(found / even, expected / even, atol=1e-3)
