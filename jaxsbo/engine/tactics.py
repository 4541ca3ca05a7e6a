"""What a run of the hybrid does in its next iteration. It depends only on measured properties.

Problems whose bound is tight (railways, airlines) yield to many short walks that start from the
dual prices. Those with a wide gap yield to long walks from even weights, and to the scout. A run
takes the tactics in turn, and repeats one for as long as it gains.
"""

from typing import NamedTuple

import numpy as np

from jaxsbo.engine.standing import Standing
from jaxsbo.presolve.pricing import firsts

BIRDS, RUNS = 4, 2
LEAST_WORK, MOST_WORK = 4e6, 8e7  # in an iteration; 1e9 takes a core about two seconds
RISE = 16
TACTICS = ("dive", "sweep", "scout")
KNOBS = dict(dive=300, sweep=2e7, w0=100, flat=0, each=6, restart=1e9, order=(0, 1, 2), room=0.5)


class Plan(NamedTuple):
    flights: int
    weights: np.ndarray
    rises: np.ndarray
    walk_work: float
    scout_work: float
    room: float  # as a share of the cost of a typical chosen set


def iteration_work(standing: Standing, iteration: int) -> float:
    """Short at first, for problems that are soon proved; then long enough to pay for a new core."""
    part = standing.part
    most = max(min(MOST_WORK, 1e4 * part.matrix.nnz), 1e5 * part.n_elements)
    return min(most, min(LEAST_WORK, most) * 2.0 ** min(iteration, 60))


def patience(standing: Standing) -> float:
    """The least work without gain after which a run gives up."""
    return float(np.clip(2e5 * standing.part.matrix.nnz, 1e7, 2.5e9))


def plan(standing: Standing, tactic: int, work: float, birds: int, rng: np.random.Generator) -> Plan:
    prices, m = standing.pricing.prices, standing.part.n_elements
    name, even = TACTICS[KNOBS["order"][tactic % len(KNOBS["order"])]], np.ones(m)
    room = float(rng.random() < KNOBS["room"])
    if name == "scout":
        return Plan(0, even, even, 0, work, room)
    if name == "sweep":
        flights = max(1, round(work / birds / KNOBS["sweep"]))
        return Plan(flights, even + KNOBS["flat"], even, work / birds / flights, 0, room)
    rises = np.ceil(RISE * prices / max(prices.mean(), 1e-300) + 1e-9)
    size = standing.part.matrix.nnz / standing.part.n_sets
    walk_work = KNOBS["dive"] * m * size * 2 ** rng.uniform(-1.5, 1.5)
    flights = max(1, round(work / birds / walk_work))
    return Plan(flights, rises * KNOBS["w0"], rises, work / birds / flights, 0, room)


def choose_core(standing: Standing, cost: float, rng: np.random.Generator) -> np.ndarray:
    """Sets for a run whose best cover costs `cost`, the most promising first.

    Each element gets its sets of least reduced cost: the wider the gap, the less the prices say,
    and the more sets. A few others join at random, so only the bound shuts a set out for good.
    """
    part, pricing = standing.part, standing.pricing
    gap = 1 - max(pricing.bound, 0) / cost
    each = round((KNOBS["each"] + 100 * gap**2) * 2 ** rng.uniform(-0.7, 1))
    sets = np.flatnonzero(standing.open_sets(cost))
    reduced = pricing.reduced[sets]
    if len(sets) > (most := 4 * each * part.n_elements):
        nearest = np.argpartition(reduced, most)[:most]
    else:
        nearest = np.arange(len(sets))
    blur = rng.uniform(-1e-3, 1e-3, len(nearest)) * part.costs[sets[nearest]]
    ranking = sets[nearest[np.argsort(reduced[nearest] + blur)]]
    core = ranking[firsts(part, ranking, each)]
    guests = rng.choice(sets, min(len(sets), 1 + len(core) // 20), replace=False)
    return np.concatenate([core, guests])
