"""A task as a linear program, and the duals that bound its score.

The variables are x for the uses of each set, and then z for each optional row, which is 1 if its
demand is left unmet. A row asks for demand ≤ total + demand·z, and total ≤ capacity. Each limit
that can bind, but for the one on the score, is one more row. A positive price belongs to a row's
lower side, and a negative one to its upper side.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array, diags_array, hstack, vstack

from jaxsbo.model.amounts import on_grid
from jaxsbo.model.task import NONE, Task
from jaxsbo.presolve.components import Components

DENSE_ENTRIES = 20_000  # Below this, a dense product is over before a sparse one has begun.
FINEST_LIMIT = 2**50


class Duals(NamedTuple):
    """Prices on the rows, in the units of the score, and what they prove.

    No answer scores under `bound`. Each step that variable k takes from its best end, which is its
    least value if reduced[k] is positive and else its most, adds |reduced[k]| to that.
    """

    prices: np.ndarray
    reduced: np.ndarray
    bound: float


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The least `objective @ v` with `lower ≤ rows @ v ≤ upper` and `0 ≤ v ≤ most`.

    No entry is negative. The task's own rows come first, each times its entry in `scales`.
    """

    task: Task
    rows: csc_array | csr_array
    lower: np.ndarray
    upper: np.ndarray
    objective: np.ndarray
    most: np.ndarray
    optional: np.ndarray  # the row of each z
    scales: np.ndarray | float = 1.0

    @cached_property
    def products(self) -> tuple[Any, Any]:
        """The rows and their transpose, in the form that is quickest to multiply many times."""
        rows: Any = self.rows.astype(float)
        rows = rows.toarray() if math.prod(rows.shape) <= DENSE_ENTRIES else rows.tocsr()
        return rows, rows.T

    @cached_property
    def mean_objective(self) -> float:
        """The mean of its entries that are not 0, as a unit in which no step overflows."""
        return float(self.objective.sum()) / max(1, int(np.count_nonzero(self.objective))) or 1.0

    @cached_property
    def slip(self) -> float:
        """The share of a sum's terms by which rounding could have changed it."""
        return (int(self.task.sizes.max(initial=0)) + 200) * 2.0**-52

    def duals(self, prices: np.ndarray, low: Any = 0.0, high: Any = None) -> Duals:
        """Work out the Lagrangian bound for low ≤ v ≤ high, less what rounding could have added."""
        columns = self.rows.T if self.task.is_plain else self.products[1]
        paid = columns @ prices
        doubt = self.objective + (paid if prices.min(initial=0) >= 0 else columns @ abs(prices))
        reduced = self.objective - paid - self.slip * doubt
        terms = np.concatenate(self._terms(prices, reduced, low, high))
        bound = float(terms.sum() - self.slip * abs(terms).sum())
        return Duals(prices, reduced, bound if math.isfinite(bound) else -math.inf)

    def bounds(self, duals: Duals, components: Components) -> np.ndarray:
        """Split the bound of these duals among the task's components."""
        if len(components) == 1 or duals.bound == -math.inf:
            return np.full(len(components), duals.bound)
        terms = np.concatenate(self._terms(duals.prices, duals.reduced, 0.0, None))
        owners = np.concatenate([components.of_element, components.of_set])
        return np.bincount(owners, terms - len(terms) * 2.0**-52 * abs(terms))

    def first_duals(self) -> Duals:
        """Return duals that need no ascent.

        For a plain cover they are the even prices. Under a limit on cost or sets their bound is
        that of the best sets that fit, as if none overlapped.
        """
        task, prices = self.task, np.zeros(len(self.lower))
        if task.is_plain:
            return self.duals(even_prices(task))
        found = [self.duals(prices.copy())]
        if task.maximises:
            prices[self.optional] = self.objective[task.n_sets :] / self.lower[self.optional]
            worths = (self.rows.T @ prices)[: task.n_sets]
            for row in range(max(task.n_elements, len(prices) - 2), len(prices)):
                uses = self.rows[[row]].toarray()[0, : task.n_sets]
                ratios = np.divide(worths, uses, np.zeros_like(worths), where=uses > 0)
                order = np.argsort(-ratios)
                last = np.searchsorted(np.cumsum((uses * task.max_uses)[order]), self.upper[row])
                price = -ratios[order[min(last, task.n_sets - 1)]]
                found.append(self.duals(np.where(np.arange(len(prices)) == row, price, prices)))
        return max(found, key=lambda duals: duals.bound)

    def _terms(
        self, prices: np.ndarray, reduced: np.ndarray, low: Any, high: Any
    ) -> tuple[np.ndarray, np.ndarray]:
        sides = np.where(prices > 0, self.lower, np.where(prices < 0, self.upper, 0))
        high = self.most if high is None else high
        return sides * prices, np.minimum(reduced * low, reduced * high)


def even_prices(task: Task) -> np.ndarray:
    """Return each element's cheapest even share of a set's cost, which no set can undercut."""
    return task.least_by_element(task.costs / task.sizes)


def relax(task: Task, finest: int | None = None) -> Relaxation:
    """Write a task as a linear program.

    By default its rows are scaled to suit first-order steps. With `finest` they keep their whole
    numbers up to that size; those of a limit are rounded down, which only loosens it.
    """
    most = task.max_uses.astype(float)
    lower = np.where(task.demand > 0, task.demand, -np.inf)
    if task.is_binary and not task.is_coupled:
        return Relaxation(task, task.matrix, lower, task.capacity, task.costs, most, NONE)
    optional = np.flatnonzero(task.is_optional)
    weights, count, m = task.weights.at(optional), len(optional), task.n_elements
    scales = np.ones(m)
    if task.amounts is not None:  # Powers of two lose nothing.
        largest = np.maximum(task.amounts.max(axis=1).toarray().ravel(), 1)
        scales = 2.0 ** -np.maximum(np.round(np.log2(largest / (finest or 1))), 0)
    entries, lower, upper = (
        diags_array(scales) @ task.entries,
        lower * scales,
        task.capacity * scales,
    )
    slack = csc_array((lower[optional], optional, np.arange(count + 1)), (m, count))
    blocks, lowers, uppers = [hstack([entries, slack])], [lower], [upper.copy()]
    if len(capped := optional[np.isfinite(upper[optional])]):  # A capacity must not count z.
        blocks.append(hstack([entries.tocsr()[capped], csr_array((len(capped), count))]))
        lowers, uppers = [lower, np.full(len(capped), -np.inf)], [*uppers, upper[capped]]
        uppers[0][capped] = np.inf
    for row, side in _limits(task, weights.whole, finest):
        blocks.append(csr_array(row[None]))
        lowers, uppers = [*lowers, np.array([-np.inf])], [*uppers, np.array([side])]
    costs, losses = task.costs * (not task.maximises), weights.floats() * task.maximises
    return Relaxation(
        task=task,
        rows=vstack([block.tocsr() for block in blocks], format="csr"),
        lower=np.concatenate(lowers),
        upper=np.concatenate(uppers),
        objective=np.concatenate([costs, losses]),
        most=np.concatenate([most, np.ones(count)]),
        optional=optional,
        scales=scales,
    )


def _limits(task: Task, weights: np.ndarray, finest: int | None) -> list[tuple[np.ndarray, float]]:
    """The row and upper side of each limit that can bind."""
    no_sets, no_rows = np.zeros(task.n_sets, np.int64), np.zeros(len(weights), np.int64)
    limits = [(np.concatenate([no_sets + 1, no_rows]), task.most_sets)]
    if task.maximises and task.most_cost is not None:
        limits.append((np.concatenate([task.exact_costs.whole, no_rows]), task.most_cost))
    elif not task.maximises:
        limits.append((np.concatenate([no_sets, weights]), task.most_loss))
    found = []
    for amounts, most in limits:
        if most is None or (amounts * np.concatenate([task.max_uses, no_rows + 1])).sum() <= most:
            continue
        common = int(np.gcd.reduce(amounts)) or 1
        entries, step = on_grid(amounts // common, finest or FINEST_LIMIT)
        scale = 1.0
        if entries.any() and not finest:
            # The row should weigh about as much in a column as the elements' rows do. With smaller
            # entries its price would take thousands of steps to settle.
            size = task.sizes.mean() / 2 if entries[: task.n_sets].any() else 4
            scale = entries[entries > 0].astype(float).mean() / size
        found.append((entries / scale, (most // common // step) / scale))
    return found
