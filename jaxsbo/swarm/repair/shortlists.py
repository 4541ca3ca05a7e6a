"""The sets that greedy repair could ever pick, and the fewer that it usually needs to look at."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.sparse import csc_array

TRIALS, MOST_TRIAL_BYTES = 2, 2**25
LIKELY_COST = 2  # times the cost that nine picks in ten stay within: dearer sets are seldom rivals
FEWEST_TO_SHORTLIST = 400
MORE_LEFT = 1.45  # Other repairs pay a trial's price with so many times its uncovered elements.
# A union's gain stays this many standard deviations under what would make it the best candidate.
# Among many lanes some are always stuck; with few it pays to make that rare.
MARGIN_FOR_MANY, MARGIN_FOR_FEW = 1.4, 2.1


def owners(matrix: csc_array) -> np.ndarray:
    """The set of each nonzero."""
    return np.repeat(np.arange(matrix.shape[1], dtype=np.int32), np.diff(matrix.indptr))


def cheapest_costs(matrix: csc_array, costs: np.ndarray) -> np.ndarray:
    cheapest = np.full(matrix.shape[0], np.inf)
    np.minimum.at(cheapest, matrix.indices, np.repeat(costs, np.diff(matrix.indptr)))
    return cheapest


def pickable_sets(matrix: csc_array, costs: np.ndarray, cheapest: np.ndarray) -> np.ndarray:
    """The sets that the greedy could pick in some state.

    Let q be the `cheapest` cost of covering each of a set's elements, sorted downwards. When k of
    them are uncovered, another set has a ratio of at least 1/q_k; so the set needs cost ≤ k·q_k.
    """
    sizes, margin = np.diff(matrix.indptr), 1 + 1e-9
    surely = (sizes > 0) & (costs <= cheapest.min())
    doubtful = np.flatnonzero((sizes > 0) & ~surely & (costs <= sizes * cheapest.max() * margin))
    part = matrix[:, doubtful]
    prices, kind = np.unique(-cheapest, return_inverse=True)
    offsets = owners(part).astype(np.int64) * len(prices)
    falling = -prices[np.sort(offsets + kind[part.indices]) - offsets]
    k = np.arange(1, part.nnz + 1) - np.repeat(part.indptr[:-1], sizes[doubtful])
    if len(doubtful):
        most = np.maximum.reduceat(k * falling, part.indptr[:-1])
        surely[doubtful[costs[doubtful] <= most * margin]] = True
    return np.flatnonzero(surely)


def likely_count(matrix: csc_array, costs: np.ndarray) -> int:
    """How many of the cheapest sets are worth scoring at every pick.

    It is a guess from a few trial repairs, and affects only speed.
    """
    if not _suits_trials(matrix, costs):
        return len(costs)
    picked = np.concatenate([paid for _, paid in _trials(matrix, costs, [0.6] * TRIALS)])
    return int(np.count_nonzero(costs <= LIKELY_COST * np.quantile(picked, 0.9)))


def unions(matrix: csc_array, costs: np.ndarray, many_lanes: bool) -> np.ndarray | None:
    """For each set the number of the union that stands for it, or -1 if it is to stay alone.
    None if too few can be merged.

    It is a guess from a few trial repairs, and affects only speed.
    """
    if len(costs) < FEWEST_TO_SHORTLIST or not _suits_trials(matrix, costs):
        return None
    trials = [prices for prices, _ in _trials(matrix, costs, [0.6, 0.4, 0.3] * 4)]
    # Prices never fall, so the elements of this price or more were uncovered when it was paid.
    states = [(paid >= price, price) for paid in trials for price in np.unique(paid[paid > 0])]
    uncovered, prices = map(np.array, zip(*states, strict=True))
    merged = _merged(matrix, costs, MORE_LEFT * uncovered.sum(1), prices, many_lanes)
    inside, least = np.flatnonzero(merged >= 0), np.full(merged.max() + 1, np.inf)
    np.minimum.at(least, merged[inside], costs[inside])
    part, marks = matrix[:, inside], np.zeros((len(least), matrix.shape[0]), np.float32)
    marks[merged[inside][owners(part)], part.indices] = 1
    has_won = (marks @ uncovered.T.astype(np.float32) * prices).max(1) >= least
    is_kept = np.append(~has_won & (np.bincount(merged[inside]) > 1), False)
    merged = np.where(is_kept[merged], np.cumsum(is_kept)[merged] - 1, -1)
    return merged if is_kept.sum() + (merged < 0).sum() < 0.6 * len(costs) else None


def _merged(
    matrix: csc_array, costs: np.ndarray, left: np.ndarray, prices: np.ndarray, many_lanes: bool
) -> np.ndarray:
    """Fill unions, cheapest sets first, as far as they could go if their elements were drawn at
    random. `left` and `prices` are the uncovered elements and the price paid at some picks."""
    margin, owner = MARGIN_FOR_MANY if many_lanes else MARGIN_FOR_FEW, owners(matrix)
    is_cheapest = costs[owner] == cheapest_costs(matrix, costs)[matrix.indices]
    firsts = np.unique(matrix.indices[is_cheapest], return_index=True)[1]
    others = np.setdiff1d(np.arange(len(costs)), owner[is_cheapest][firsts])
    others = others[np.argsort(costs[others], kind="stable")]
    shares = np.diff(matrix.indptr)[others] / (matrix.shape[0] + 1)
    filled = np.concatenate([[0], np.cumsum(-np.log1p(-shares))])

    @cache
    def room(cost: float) -> float:
        # The arcsine of the root of a share has a standard deviation of 1 / (2 √left).
        to_win = cost / prices / left
        angles = np.arcsin(np.sqrt(np.minimum(to_win, 1))) - margin / 2 / np.sqrt(left)
        return -2 * np.log(np.cos(max(0, angles.min(where=to_win <= 1, initial=np.pi / 2))))

    merged, first, number = np.full(len(costs), -1), 0, 0
    while first < len(others):
        full = filled[first] + room(costs[others[first]])
        end = max(first + 1, int(filled.searchsorted(full, "right")) - 1)
        merged[others[first:end]], first, number = number, end, number + 1
    return merged


def _suits_trials(matrix: csc_array, costs: np.ndarray) -> bool:
    m, n = matrix.shape
    return bool(m * n <= MOST_TRIAL_BYTES and 1e-100 < costs.min() < costs.max() / 4)


def _trials(
    matrix: csc_array, costs: np.ndarray, kept: list[float]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Keep a share of the last cover and repair it, again and again. Yields the elements' prices
    and the cover's costs. A price is the cost per gain of the pick that covered the element."""
    dense, counter = matrix.toarray("C"), np.min_scalar_type(np.diff(matrix.indptr).max())
    rng, cover, rows = np.random.default_rng(0), np.zeros(len(costs), bool), dense.view(np.uint8)
    for share in kept:
        cover &= rng.random(len(costs)) < share
        uncovered, prices = ~dense[:, cover].any(1), np.zeros(len(dense))
        gains = rows[uncovered].sum(0, dtype=counter)
        while gains[best := np.argmax(gains / costs)]:
            elements = matrix.indices[matrix.indptr[best] : matrix.indptr[best + 1]]
            newly = elements[uncovered[elements]]
            cover[best], uncovered[newly], prices[newly] = True, False, costs[best] / len(newly)
            gains -= rows[newly].sum(0, dtype=counter)
        yield prices, costs[cover]


def best_ratios(sizes: np.ndarray, costs: np.ndarray, count: int) -> np.ndarray:
    """For 0 to `count` − 1 uncovered elements, a little over the best ratio among these sets."""
    ratios = np.zeros(count)
    for size in np.unique(sizes):
        ratios = np.maximum(ratios, np.minimum(np.arange(count), size) / costs[sizes == size].min())
    return ratios * (1 + 1e-9)
