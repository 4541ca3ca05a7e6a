"""What a run of the hybrid does in its next iteration. It depends only on measured properties.

- A *dive* is many flights with short walks that start from the dual prices. It suits problems
  whose bound is tight, such as those of railways and airlines.
- In a *glide* the walks are long and the weights all but level, which makes them a tabu search.
  It suits dense problems, where the prices say little.
- The *scout* makes one unbroken walk. It suits large and sparse problems.

A run takes them in turn, in a mix that follows its gap, and repeats one for as long as it gains.
"""

from typing import NamedTuple

import numpy as np

from jaxsbo.engine.hybrid_runs import HybridRun
from jaxsbo.engine.standing import Standing
from jaxsbo.presolve.pricing import firsts

TIGHT_GAP = 0.05
MIXES = (  # (gaps below this, tactics in turn)
    (TIGHT_GAP, ("dive", "dive", "scout", "dive", "dive")),
    (0.3, ("dive", "scout", "glide")),
    (np.inf, ("glide", "scout", "glide", "dive", "glide")),
)
# Work is counted by the walk; a core does 1e9 in a few seconds.
FIRST_WORK, MOST_WORK, GLIDE_WORK = 4e6, 8e7, 2e7
BASE_WEIGHT, PRICE_RISE = 12_000, 12


class Plan(NamedTuple):
    promising: np.ndarray  # sets for the core, the best first
    flights: int
    weights: np.ndarray
    rises: np.ndarray
    walk_work: float
    scout_work: float
    makes_room: bool
    glides: bool = False
    blur: float = 0.0


def iteration_work(standing: Standing, iteration: int) -> float:
    """Short at first, for problems that are soon proved; then long enough to pay for a new core."""
    part = standing.part
    most = max(min(MOST_WORK, 1e4 * part.matrix.nnz), 1e5 * part.n_elements)
    return min(most, min(FIRST_WORK, most / 16) * 2.0 ** min(iteration, 60))


def patience(standing: Standing) -> float:
    """The least work without gain after which a run gives up."""
    return float(np.clip(2e5 * standing.part.matrix.nnz, 1e7, 2.5e9))


def is_stale(standing: Standing, run: HybridRun) -> bool:
    """Whether a new flock is more likely to gain than this one. Later flocks get longer."""
    least = 2e8 if _gap(standing, run) < TIGHT_GAP else 1e9
    earned = 2 * (run.work_at_gain - run.work_at_hatching)
    return run.work - run.work_at_gain > max(least, earned, run.work_at_hatching / 8)


def tactic(gap: float, turn: int) -> str:
    mix = next(mix for widest, mix in MIXES if gap < widest)
    return mix[turn % len(mix)]


def plan(standing: Standing, run: HybridRun, work: float, rng: np.random.Generator) -> Plan:
    def between(least: float, most: float) -> float:
        return least * (most / least) ** rng.random()

    part, gap = standing.part, _gap(standing, run)
    name, even, makes_room = tactic(gap, run.turn), np.ones(part.n_elements), rng.random() < 0.5
    # The wider the gap, the less the prices say, and the more sets each element needs.
    each = (6 + 100 * gap**2) * between(0.6, 2) * (4 if name == "glide" else 1)
    sets = promising_sets(standing, part.cost_of(run.record), round(each), rng)
    if name == "scout":
        return Plan(sets, 0, even, even, 0, work, makes_room)
    work /= len(run.birds)
    if name == "glide":
        flights = max(1, round(work / GLIDE_WORK))
        return Plan(sets, flights, BASE_WEIGHT * even, even, work / flights, 0, True, True)
    prices = standing.pricing.prices / max(standing.pricing.prices.mean(), 1e-300)
    weights, rises = (np.floor(scale * prices) + 1 for scale in (BASE_WEIGHT, PRICE_RISE))
    one_pass = part.n_elements * part.matrix.nnz / part.n_sets
    flights = max(1, round(work / (one_pass * between(40, 600))))
    return Plan(
        sets, flights, weights, rises, work / flights, 0, makes_room, False, between(0.005, 0.05)
    )


def promising_sets(
    standing: Standing, cost: float, each: int, rng: np.random.Generator
) -> np.ndarray:
    """For each element its sets of least reduced cost, among those that could beat `cost`.

    A few others join at random, so only the bound shuts a set out for good.
    """
    part, sets = standing.part, np.flatnonzero(standing.open_sets(cost))
    reduced, most = standing.pricing.reduced, 4 * each * part.n_elements
    nearest = sets[np.argpartition(reduced[sets], most)[:most]] if len(sets) > most else sets
    blur = rng.uniform(-1e-3, 1e-3, len(nearest)) * part.costs[nearest]
    ranking = nearest[np.argsort(reduced[nearest] + blur)]
    core = ranking[firsts(part, ranking, each)]
    guests = rng.choice(sets, min(len(sets), 1 + len(core) // 20), replace=False)
    return np.concatenate([core[: len(core) // 2], guests, core[len(core) // 2 :]])


def _gap(standing: Standing, run: HybridRun) -> float:
    return 1 - max(standing.pricing.bound, 0) / standing.part.cost_of(run.record)
