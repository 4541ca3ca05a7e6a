"""Finds duals for a plain cover, by ascent on the Lagrangian dual, smoothed by a softplus.

With prices u ≥ 0 and a set's load ℓ = Σu/cost, the dual is Σu − Σ cost·max(ℓ − 1, 0). With
τ·softplus((ℓ − 1)/τ) for the maximum, its gradient is 1 − Σ sigmoid((ℓ − 1)/τ) over an element's
sets. Loads are relative to costs, so costs of any spread fit in float32.

It runs on the host: SciPy's sparse products are faster than XLA's on a CPU, and need no compiling.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.sparse import csc_array

from jaxsbo.bounds.fixing import firsts
from jaxsbo.bounds.relaxation import Duals, even_prices, relax
from jaxsbo.model.task import Task

STAGES, STEPS = 14, 45
SOFTEST, SHARPEST = 0.08, 0.001
SETS_PER_ELEMENT, FEWEST_NONZEROS = 2.5, 20_000  # what a stage sees
# A cover is *tall* with so many elements for each set. Few of them bind, so a stage sees a sample.
TALL, SAMPLED_PER_SET = 100, 20
MEAN_DECAY, SQUARE_DECAY, EPSILON = 0.9, 0.99, 1e-3  # Adam's


def ascent(task: Task) -> Iterator[Duals]:
    """Yield ever sharper duals. Their bounds mostly rise, but not always."""
    stages = np.geomspace(SOFTEST, SHARPEST, STAGES * STEPS).reshape(STAGES, -1).tolist()
    return (_on_binding_elements if is_tall(task) else _on_tight_sets)(task, stages)


def is_tall(task: Task) -> bool:
    return task.n_elements >= TALL * task.n_sets


def _on_binding_elements(task: Task, stages: list[list[float]]) -> Iterator[Duals]:
    """A stage sees the dearest elements, and those that the last one left least covered."""
    model, rng, count = relax(task), np.random.default_rng(0), SAMPLED_PER_SET * task.n_sets
    prices, values = np.zeros(task.n_elements), task.costs.min() / task.costs
    for softnesses in stages:
        urgency = rng.random(task.n_elements) / task.n_elements - task.by_element @ values
        dearest = np.argpartition(-prices, count // 2)[: count // 2]
        urgency[dearest[prices[dearest] > 0]] = np.inf
        rows = np.sort(np.argpartition(-urgency, count)[:count])
        seen = Task.cover(task.by_element[rows].tocsc(), task.costs)
        even = seen.least_by_element(seen.costs / np.maximum(seen.sizes, 1))
        start = prices[rows] if prices.any() else even
        found, loads = climb(seen, start, np.maximum(start, even), softnesses)
        prices, values = np.zeros(task.n_elements), _values(loads, softnesses[-1])
        prices[rows] = np.minimum(found, seen.cheapest)
        yield model.duals(prices)


def _on_tight_sets(task: Task, stages: list[list[float]]) -> Iterator[Duals]:
    nonzeros, room = task.matrix.nnz, seen_nonzeros(task)
    even, model = even_prices(task), relax(task)
    duals, scores, seen = model.duals(even), np.full(task.n_sets, np.inf), task
    for softnesses in stages:
        if room < nonzeros:
            # A set that was tight a stage ago stays in view, or prices would swing back and forth.
            slack, softness = duals.reduced / task.costs, softnesses[0]
            scores = np.minimum(np.maximum(slack, -softness), scores + softness / 2)
            sets = _tightest(task, scores + slack / 1000, room)
            seen = Task.cover(task.matrix[:, sets], task.costs[sets])
        prices, _ = climb(seen, duals.prices, np.maximum(duals.prices, even), softnesses)
        duals = model.duals(np.minimum(prices, task.cheapest))
        yield duals


def seen_nonzeros(task: Task) -> int:
    """Return how many nonzeros a stage of the ascent looks at."""
    if is_tall(task):
        return SAMPLED_PER_SET * task.n_sets * task.matrix.nnz // task.n_elements
    wanted = int(SETS_PER_ELEMENT * task.n_elements * task.matrix.nnz / task.n_sets)
    return min(max(FEWEST_NONZEROS, wanted), task.matrix.nnz)


def climb(
    task: Task,
    prices: np.ndarray,
    scale: np.ndarray,
    softnesses: Iterable[float],
    full: np.ndarray | float = 1.0,
) -> tuple[np.ndarray, np.ndarray]:
    """Take one of Adam's steps for each softness τ. Return the prices, and the loads less `full`.

    A step changes a price by about τ times its `scale`.
    """
    matrix = task.matrix
    shares = (scale[matrix.indices] / np.repeat(task.costs, task.sizes)).astype(np.float32)
    holds, bears = (
        csc_array((values, matrix.indices, matrix.indptr), matrix.shape)
        for values in (np.ones_like(shares), shares)
    )
    bears, levels = bears.T, (prices / scale).astype(np.float32)
    mean, square = np.zeros_like(levels), np.zeros_like(levels)
    for step, softness in enumerate(softnesses, 1):
        slope = 1 - holds @ _values(bears @ levels - full, softness)
        mean = MEAN_DECAY * mean + (1 - MEAN_DECAY) * slope
        square = SQUARE_DECAY * square + (1 - SQUARE_DECAY) * slope**2
        rate = softness * (1 - SQUARE_DECAY**step) ** 0.5 / (1 - MEAN_DECAY**step)
        levels = np.maximum(levels + rate * mean / (np.sqrt(square) + EPSILON), 0)
    return levels * scale, bears @ levels - full


def _values(overloads: np.ndarray, softness: float) -> np.ndarray:
    """Return the fractional selection that goes with the loads."""
    return 0.5 + 0.5 * np.tanh(overloads * (0.5 / softness))


def _tightest(task: Task, scores: np.ndarray, room: int) -> np.ndarray:
    """Each element's tightest sets, then the tightest of the rest, as far as there is room."""
    most = min(task.n_sets, 100 * task.n_elements)
    order = np.argpartition(scores, most - 1)[:most]
    order = order[np.argsort(scores[order])]
    is_first = firsts(task, order, 2)
    order = np.concatenate([order[is_first], order[~is_first]])[: 20 * task.n_elements]
    return np.sort(order[np.cumsum(task.sizes[order]) <= room])
