"""Finds duals for any task, with a fractional selection to steer them.

Prices move on the rows that the fractional selection breaks, and it moves to the sets that they
favour: Chambolle and Pock's primal-dual steps with diagonal step sizes, and the reflection, anchor
and restarts of Lu and Yang (2024). It needs only sparse products, and any prices give a bound.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from jaxsbo.bounds.relaxation import Duals, Relaxation

STEPS = 40  # between two looks at the bound
# It restarts when the residual has shrunk to the first share, or the second and grows again, or
# when the third share of all steps has passed since the last restart.
SUFFICIENT, NECESSARY, OVERDUE = 0.2, 0.8, 0.3
MOST_VIOLATION = 0.02  # of a row's side, in a point that counts as converged


class Point(NamedTuple):
    values: np.ndarray  # of the variables
    prices: np.ndarray
    balance: float  # how much further prices move than values, with a mean objective of 1


def first_point(model: Relaxation) -> Point:
    """Start from nothing, with the balance of prices that share a set's cost among its elements."""
    task, objective = model.task, model.objective / model.mean_objective
    balance = 1.0 if task.maximises else float(np.median(objective[: task.n_sets] / task.sizes))
    return Point(np.zeros(len(objective)), np.zeros(len(model.lower)), max(balance, 1e-6))


def ascend(
    model: Relaxation, start: Point, low: Any = 0.0, high: Any = None
) -> Iterator[tuple[Point, Duals]]:
    """Yield points without end, for low ≤ v ≤ high. Their bounds mostly rise, but not always."""
    (rows, columns), scale = model.products, model.mean_objective
    objective, high = model.objective / scale, model.most if high is None else high
    has_upper = bool(np.isfinite(model.upper).any())
    by_row = np.maximum(rows @ (high > low).astype(float), 1e-3)
    by_column = np.maximum(columns @ np.ones(len(model.lower)), 1e-3)
    values, prices, balance = np.clip(start.values, low, high), start.prices / scale, start.balance
    anchor, age, steps, first, last = (values, prices), 0, 0, np.inf, np.inf
    while True:
        value_steps, price_steps = 1 / (balance * by_column), balance / by_row
        for _ in range(STEPS):
            new_values = values - value_steps * (objective - columns @ prices)
            new_values = np.minimum(np.maximum(new_values, low), high)
            ahead = 2 * new_values - values
            totals = rows @ ahead
            new_prices = np.maximum(prices + price_steps * (model.lower - totals), 0)
            if has_upper:
                new_prices += np.minimum(prices + price_steps * (model.upper - totals), 0)
            moves, age = (new_values - values, new_prices - prices), age + 1
            values = ahead + (anchor[0] - ahead) / (age + 1)
            ahead = new_prices + moves[1]
            prices = ahead + (anchor[1] - ahead) / (age + 1)
            if age == 1:
                first = _length(moves[0], 1 / value_steps) + _length(moves[1], 1 / price_steps)
        steps += STEPS
        now = _length(moves[0], 1 / value_steps) + _length(moves[1], 1 / price_steps)
        if now <= SUFFICIENT * first or last < now <= NECESSARY * first or age >= OVERDUE * steps:
            moved = _length(new_values - anchor[0], by_column)
            priced = _length(new_prices - anchor[1], by_row)
            change = priced / moved / balance if moved > 0 else 100.0
            balance = min(max(balance * min(max(change, 0.01), 100) ** 0.5, 1e-12), 1e12)
            values, prices = anchor = new_values, new_prices
            age, now = 0, np.inf
        last, found = now, new_prices * scale
        yield Point(new_values, found, balance), model.duals(found, low, high)


def is_converged(model: Relaxation, point: Point, duals: Duals, tolerance: float) -> bool:
    """Tell whether the fractional selection all but keeps the rows, and scores about the bound."""
    totals = model.products[0] @ point.values
    nearest = np.clip(totals, model.lower, model.upper)
    violations = abs(totals - nearest)
    gap = abs((model.objective * point.values).sum() - duals.bound)
    gap += (violations * abs(point.prices)).sum()
    is_kept = (violations <= MOST_VIOLATION * np.maximum(nearest, 1)).all()
    return bool(is_kept and gap <= tolerance * abs(duals.bound) + 1e-9 * model.mean_objective)


def converge(
    model: Relaxation, rounds: int, tolerance: float, start: Point | None = None
) -> Iterator[tuple[Point, Duals]]:
    """Yield points until one has converged, or for so many rounds."""
    points = ascend(model, start or first_point(model))
    for _, (point, duals) in zip(range(rounds), points, strict=False):
        yield point, duals
        if is_converged(model, point, duals, tolerance):
            return


def _length(vector: np.ndarray, weights: np.ndarray) -> float:
    return float(np.sqrt((vector * vector * weights).sum()))
