"""What a run anneals next: on which core, from where, how hot and for how long."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from jaxsbo.hybrid.cores import LEAST_USE, cheapest_sets, with_enough
from jaxsbo.hybrid.params import AnnealParams, Cooling, draw
from jaxsbo.hybrid.snapshot import Snapshot
from jaxsbo.model.amounts import on_grid, relative
from jaxsbo.model.task import Task

FIRST_PENALTY = 0.5  # At first an answer's cost weighs this share of all demand.
FIRST_BATH_HEAT = 0.1


class Grid(NamedTuple):
    """A task's numbers in int64, as the annealers count them. Any rounding is to the safe side."""

    costs: np.ndarray  # ones, if only the number of sets is limited
    weights: np.ndarray
    most_cost: int
    most_loss: int
    most_sets: int
    most_slots: int  # the limit on sets, even where it is counted as cost
    counts_sets: bool


def grid_for(task: Task) -> Grid:
    def rounded(amounts: np.ndarray, most: int | None) -> tuple[np.ndarray, int]:
        most = int(amounts.sum()) if most is None else min(most, int(amounts.sum()))
        whole, step = on_grid(np.minimum(amounts, 2 * most + 1), 2**60 // len(amounts))
        return whole + (step > 1), most // step

    exact, n = task.exact_costs.whole, task.n_sets
    most_sets = most_slots = n if task.most_sets is None else min(task.most_sets, n)
    costs, most_cost = rounded(exact, task.most_cost)
    weights, most_loss = rounded(task.weights.whole, task.most_loss)
    dearest = int(np.sort(exact)[::-1][:most_sets].sum())
    if counts_sets := task.maximises and (task.most_cost is None or task.most_cost >= dearest):
        costs, most_cost, most_sets = np.ones_like(costs), most_sets, n
    return Grid(costs, weights, most_cost, most_loss, most_sets, most_slots, counts_sets)


@dataclass(frozen=True)
class Anneal:
    """One cooling, which may take several steps. Sets are columns of the task, rising.

    Attributes:
        rows: The elements whose demand the core can meet.
        ceiling, most_loss: A record costs and loses at most this.
        in_bath: Then `hottest` and `coldest` are shares of moves that go uphill, and `heat` is the
            temperature.
        length, done: In counted work.
    """

    core: np.ndarray
    rows: np.ndarray
    current: np.ndarray
    weights: np.ndarray
    penalty: float = 1.0
    ceiling: int = 0
    most_loss: int = 0
    hottest: float = 1.0
    coldest: float = 1.0
    in_bath: bool = False
    heat: float = 1.0
    focus: float = 0.0
    rise: float = 0.0
    partial: float = 1.0
    length: int = 1
    done: int = 0

    def heat_at(self, work: int) -> float:
        return self.hottest * (self.coldest / self.hottest) ** min(work / self.length, 1)


Annealed = tuple[Anneal, np.ndarray | None]  # as it now stands, and its latest record


def suits_bath(task: Task, selection: np.ndarray, params: AnnealParams) -> bool:
    """Where every element is needed, rising weights matter more than the heat bath's speed."""
    is_small = len(selection) <= params.bath_chosen
    return is_small and task.demand.max() == 1 and bool(task.is_optional.any())


def plan(
    snapshot: Snapshot,
    grid: Grid,
    kind: Cooling,
    sets: np.ndarray,
    start: np.ndarray,
    params: AnnealParams,
    rng: np.random.Generator,
) -> Anneal:
    """Plan an anneal from `start`. Its core has these sets, and more unless it is a blend."""
    task, best = snapshot.task, snapshot.selection
    is_hard, in_bath = not task.is_optional.any(), suits_bath(task, best, params)
    if kind.width or is_hard:
        width = draw(rng, kind.width or (1, 2)) * (params.hard_width if is_hard else 1)
        used = 0 if snapshot.values is None else int((snapshot.values > LEAST_USE).sum())
        count = int(width * max(used, params.sets_per_chosen * len(best), params.fewest_sets))
        sets = cheapest_sets(snapshot, min(count, params.bath_sets) if in_bath else count)
    start = best if in_bath and len(start) > params.bath_chosen else start
    core = with_enough(snapshot, np.union1d(sets, np.union1d(best, start)))
    is_in_reach = task.totals(core) >= task.demand
    weights = relative(grid.weights, int(grid.weights.max()))
    if is_hard:
        prices = snapshot.duals.prices[: task.n_elements]
        weights = prices / max(prices.mean(), 1e-100) + draw(rng, params.hard_weights)
    weights /= weights.mean()
    unit, spent = _heat_unit(task, best), max(int(grid.costs[best].sum()), 1)
    anneal = Anneal(
        core=core,
        rows=np.flatnonzero(is_in_reach),
        current=start,
        weights=weights[is_in_reach],
        penalty=FIRST_PENALTY * float((weights * task.demand).sum()) / spent,
        ceiling=grid.most_cost if task.maximises else spent,
        most_loss=2**62
        if task.maximises
        else grid.most_loss - int(grid.weights[~is_in_reach].sum()),
    )
    if in_bath and len(core) <= params.bath_sets + 2 * params.bath_chosen:
        return replace(
            anneal,
            in_bath=True,
            penalty=0.0 if grid.counts_sets else anneal.penalty,
            hottest=draw(rng, kind.uphill),
            coldest=params.last_uphill,
            heat=FIRST_BATH_HEAT * unit,
        )
    return replace(
        anneal,
        hottest=unit * draw(rng, kind.hard_heats if is_hard else kind.heats),
        coldest=unit * (params.hard_coldest if is_hard else params.coldest),
        focus=params.hard_focus if is_hard else params.focus,
        rise=draw(rng, params.hard_rise) if is_hard else 0.0,
        partial=1.0 if is_hard else draw(rng, params.partial),
    )


def _heat_unit(task: Task, selection: np.ndarray) -> float:
    """Return about how far apart the worths of two similar sets lie, where the mean weight is 1."""
    return float(np.sqrt(task.sizes[selection].mean() if len(selection) else 1))
