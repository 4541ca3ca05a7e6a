"""Drives the dual ascent: a device raises the prices, and the host picks the sets that it sees."""

from collections.abc import Iterator

import jax
import numpy as np

from jaxsbo.engine import devices, programs
from jaxsbo.engine.devices import RUNS, SHARED
from jaxsbo.kernels.duals import Loads, Stride, ascend
from jaxsbo.kernels.shapes import pad, padded_sizes
from jaxsbo.kernels.shortlists import owners
from jaxsbo.presolve.part import Part
from jaxsbo.presolve.pricing import Pricing, even_prices, firsts, price

STAGES, STEPS = 14, 45
SOFTEST, SHARPEST, RATE = 0.08, 0.001, 1.0
SETS_PER_ELEMENT, FEWEST_NONZEROS = 2.5, 20_000  # what the device sees in a stage


def ascent(part: Part) -> Iterator[Pricing]:
    """Ever sharper prices. Their bounds mostly rise, but not always."""
    m, nonzeros = part.n_elements, part.matrix.nnz
    room = min(nonzeros, max(FEWEST_NONZEROS, int(SETS_PER_ELEMENT * m * nonzeros / part.n_sets)))
    sizes = padded_sizes(
        "duals", (m + 1, 512, 1.2), (min(part.n_sets, 20 * m) + 1, 2048, 1.2), (room, 2**13, 1.2)
    )
    mesh = devices.local_mesh()
    even = even_prices(part)
    pricing, scores = price(part, even), np.full(part.n_sets, np.inf)
    cooling = (SHARPEST / SOFTEST) ** (1 / (STAGES * STEPS))
    for stage in range(STAGES):
        softness = SOFTEST * cooling ** (stage * STEPS)
        # A set that was tight a stage ago stays in view, or prices would swing back and forth.
        slack = pricing.reduced / part.costs
        scores = np.minimum(np.maximum(slack, -softness), scores + softness / 2)
        seen = _tightest(part, scores + slack / 1000, 20 * m, room)
        scale = np.maximum(pricing.prices, even)
        stride = Stride(np.int32(STEPS), *np.array([softness, cooling, RATE], np.float32))
        shared = devices.send((_loads(part, seen, scale, *sizes), stride), mesh, SHARED)
        start = devices.send(pad(pricing.prices / scale, sizes[0], 0, np.float32), mesh, RUNS)
        raised = jax.device_get(programs.call(ascend, (sizes[1],), mesh, shared, start))
        pricing = price(part, np.minimum(raised[:m] * scale, part.cheapest))
        yield pricing


def _tightest(part: Part, scores: np.ndarray, most_sets: int, room: int) -> np.ndarray:
    """Each element's tightest sets, then the tightest of the rest, as far as there is room."""
    order = np.argsort(scores)[: 100 * part.n_elements]
    if room < part.matrix.nnz:
        is_first = firsts(part, order, 2)
        order = np.concatenate([order[is_first], order[~is_first]])
    order = order[:most_sets]
    return np.sort(order[np.cumsum(part.sizes[order]) <= room])


def _loads(part: Part, seen: np.ndarray, scale: np.ndarray, m: int, n: int, size: int) -> Loads:
    matrix = part.matrix[:, seen]
    sets = owners(matrix)
    shares = scale[matrix.indices] / part.costs[seen][sets]
    return Loads(
        pad(matrix.indices, size, m - 1), pad(sets, size, n - 1), pad(shares, size, 0, np.float32)
    )
