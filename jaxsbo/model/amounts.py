"""Costs, weights and amounts as whole multiples of a unit, so that their sums are exact."""

import math
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

MOST_DECIMALS = 9


class Units(NamedTuple):
    """Numbers as `whole` times `unit`. `whole` is int64 or, if too large, Python's integers."""

    whole: np.ndarray
    unit: Fraction

    def at(self, places: np.ndarray) -> "Units":
        """Return those of the numbers that stand at these places."""
        return Units(self.whole[places], self.unit)

    def total(self, places: np.ndarray | slice = slice(None)) -> Fraction:
        """Return the exact sum of the numbers at these places."""
        return int(self.whole[places].sum()) * self.unit

    def floats(self) -> np.ndarray:
        """Return the numbers as float64, right to a few units in the last place."""
        largest = int(self.whole.max(initial=1))
        return relative(self.whole, largest) * float(largest * self.unit)


def are_whole(values: np.ndarray) -> bool:
    return np.array_equal(np.floor(values), values)


def short_units(values: np.ndarray) -> Units | None:
    """Write values with few digits in whole units. Return None if float64 could not hold those."""
    for decimals in range(MOST_DECIMALS + 1):
        whole = np.rint(values * 10**decimals)
        if whole.max(initial=0) >= (1e15 if decimals else 2**53):
            break
        if np.array_equal(whole / 10**decimals, values):
            common = int(np.gcd.reduce(whole.astype(np.int64))) or 1
            return Units(whole.astype(np.int64) // common, Fraction(common, 10**decimals))
    return None


def exact_units(values: np.ndarray, most_uses: np.ndarray | int = 1) -> Units:
    """Write any values in whole units. Unless all are whole, they count as the decimals that they
    print as. No sum overflows in which each value stands at most `most_uses` times."""
    if (units := short_units(values)) is None:
        as_printed = not are_whole(values)
        ratios = [
            (Decimal(repr(x)) if as_printed else x).as_integer_ratio() for x in values.tolist()
        ]
        scale = math.lcm(*{below for _, below in ratios})
        numbers = [above * (scale // below) for above, below in ratios]
        common = math.gcd(*numbers) or 1
        units = Units(np.array([x // common for x in numbers], object), Fraction(common, scale))
    largest = int(units.whole.max(initial=0))
    fits = largest < 2**61 and (units.whole.astype(float) * most_uses).sum() < 2**61
    return Units(units.whole.astype(np.int64 if fits else object), units.unit)


def exact_limit(limit: float, values: np.ndarray) -> Fraction:
    """Read a limit on a sum of `values` in the same way as `exact_units` reads them."""
    rounded = float(limit)
    if limit != int(limit) or (rounded == limit and not are_whole(values)):
        return Fraction(repr(rounded))
    # A whole number beyond 2**53 was rounded as a value, and must still fit itself as a limit.
    is_a_value = rounded > limit and bool((values == rounded).any())
    return Fraction(int(rounded if is_a_value else limit))


def as_number(exact: Fraction, is_whole: bool, side: int = 0) -> int | float:
    """Return an int if `is_whole`; else the nearest float, or the next one on the given side."""
    if is_whole:
        return math.floor(exact) if side < 0 else math.ceil(exact) if side else round(exact)
    nearest = float(exact)
    is_wrong_side = side * (Fraction(repr(nearest)) - exact) < 0
    return math.nextafter(nearest, side * math.inf) if is_wrong_side else nearest


def relative(whole: np.ndarray, scale: int) -> np.ndarray:
    """Return `whole / scale` as float64, however large the numbers are."""
    return np.asarray(whole / (scale if whole.dtype == object else float(scale)), float)


def on_grid(whole: np.ndarray, most: int) -> tuple[np.ndarray, int]:
    """Divide by a step and round down, so that no number exceeds `most`. Return the step too."""
    step = max(1, -(-int(whole.max(initial=0)) // most))
    return (whole // step).astype(np.int64), step
