"""Drives the dual ascent on one GPU, while the host goes on with its own or with the search."""

from collections.abc import Iterator

import jax
import numpy as np
from jax.sharding import Mesh

from jaxsbo.bounds.ascent import SOFTEST, STEPS
from jaxsbo.bounds.padded import climb, padded
from jaxsbo.bounds.relaxation import Duals, Relaxation
from jaxsbo.engine import devices, programs
from jaxsbo.engine.devices import RUNS, SHARED

# Calls, and the first and last softness. The first pass sharpens at the host's pace but for longer,
# so that it can take the place of the host's ascent. The others close in on the best bound.
PASSES = (18, SOFTEST, 3e-4), (42, 0.02, 3e-5), (126, 0.003, 1e-5)


def calls(model: Relaxation, mesh: Mesh) -> Iterator[Duals | None]:
    """Yield after each compiled call: at the end of a pass its prices, as the host values them."""
    problem, unit = padded(model.task)
    # A step's vectors are never larger than its tables.
    if 2 * sum(array.nbytes for array in jax.tree.leaves(problem)) > devices.memory(mesh):
        return
    prices, problem = devices.send(problem.even, mesh, RUNS), devices.send(problem, mesh, SHARED)
    for count, softest, sharpest in PASSES:
        schedule = np.geomspace(softest, sharpest, count * STEPS, dtype=np.float32)
        for done, softnesses in enumerate(schedule.reshape(count, STEPS), 1):
            start = prices, devices.send(softnesses, mesh, RUNS)
            prices = jax.block_until_ready(programs.call(climb, (), mesh, problem, start))
            yield _checked(model, np.asarray(prices, float) * unit) if done == count else None


def _checked(model: Relaxation, prices: np.ndarray) -> Duals:
    """Any prices that are not negative give a true bound, whatever the device did."""
    if not (prices >= 0).all():
        raise RuntimeError("its prices are negative or no numbers")
    return model.duals(np.minimum(prices[: model.task.n_elements], model.task.cheapest))
