"""Checking costs and other amounts, however they were given."""

import math
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from jaxsbo.errors import InputError, suggest
from jaxsbo.reading.labels import MOST_SUGGESTED, Finder, Labels, plain
from jaxsbo.wording import counted, listed, shown

EXACT_BELOW = 2**53  # float64 holds every whole number up to here
MOST_COST = 1e290  # leaves room to add up the costs of all sets
LIMITS = ("capacity", "max_uses", "limit")  # the numbers that may be infinite


def cost_flaw(cost: Any, noun: str = "cost") -> str | None:
    """Say what was expected in place of `cost`, or return None if it is a good cost."""
    if not isinstance(cost, Real | Decimal):
        return "a number"
    if noun in LIMITS and cost == math.inf:
        return None
    try:
        rounded = float(cost)
    except (OverflowError, ValueError):
        rounded = math.inf
    if not 0 <= rounded < math.inf:
        return "a finite number, zero or more"
    if rounded > MOST_COST:
        return f"a number up to {MOST_COST:g}"
    if rounded >= EXACT_BELOW and cost != rounded:
        return "a number that float64 holds exactly, as it does every whole number up to 2^53"
    return None


def checked_costs(costs: Any, labels: Labels) -> np.ndarray:
    """Return a float64 for each set, from None, a mapping by label or a sequence in order."""
    return np.ones(len(labels)) if costs is None else checked_amounts(costs, labels, "cost", "set")


def each_of(given: Any, labels: Labels, noun: str, kind: str, default: Any = None) -> np.ndarray:
    """Return the `noun` of each `kind`: from one number for all, in order, or by label."""
    if getattr(given, "shape", None) == ():
        given = given.item()
    if isinstance(given, Iterable) and not isinstance(given, str | bytes):
        return checked_amounts(given, labels, noun, kind, default)
    if expected := "a number" if isinstance(given, bool) else cost_flaw(plain(given), noun):
        expected += f", or one for each {kind}"
        raise InputError(f"The {noun} is {shown(given)}; expected {expected}.")
    return np.full(len(labels), float(given) + 0.0)


def checked_amounts(amounts: Any, labels: Labels, noun: str, kind: str, default: Any = None) -> Any:
    """Return the `noun` of each `kind`. `default` is for those that a mapping leaves out."""
    if hasattr(amounts, "items") and not _is_unnamed_series(amounts, labels):
        amounts = _in_order(amounts, labels, noun, kind, default)
    if isinstance(amounts, str | bytes | set | frozenset) or not isinstance(amounts, Iterable):
        forms = f"a list or a dict, one for each {kind}"
        raise InputError(f"{noun}s must be {forms}, not {shown(amounts)}.")
    # A list stays Python objects: NumPy would round big ints among floats without a word.
    given = np.asarray(amounts) if hasattr(amounts, "shape") else np.fromiter(amounts, dtype=object)
    if given.shape != (len(labels),):
        found = counted(len(given), noun) if given.ndim == 1 else f"the shape {given.shape}"
        owners = counted(len(labels), kind)
        raise InputError(f"Expected a {noun} for each of {owners}, not {found}.")
    suspects: Iterable[Any] = range(len(given))
    if given.dtype.kind in "biuf" or set(map(type, given)) <= {int, float}:
        with np.errstate(all="ignore"):
            suspects = np.flatnonzero(~((given >= 0) & (given < EXACT_BELOW)))
    for position in suspects:
        if expected := cost_flaw(cost := plain(given[position]), noun):
            owner = f"{kind} {shown(labels[position])}"
            raise InputError(f"The {noun} of {owner} is {shown(cost)}; expected {expected}.")
    return as_decimals(given)


def as_decimals(given: np.ndarray) -> np.ndarray:
    """Return numbers as the float64 that print the same."""
    values = given.astype(np.float64) + 0.0  # adding turns -0.0 into 0.0
    if given.dtype in (np.float16, np.float32):  # 0.1 was meant, not 0.10000000149
        decimals = values != np.floor(values)
        values[decimals] = given[decimals].astype(str).astype(np.float64)
    return values


def _is_unnamed_series(costs: Any, labels: Labels) -> bool:
    """A pandas column whose index holds numbers that are not the labels gives an order."""
    if not hasattr(costs, "iloc") or getattr(costs.index.dtype, "kind", "") not in ("i", "u"):
        return False
    named = set(costs.index) == set(labels)
    return not named and (isinstance(labels, range) or type(costs.index).__name__ == "RangeIndex")


def _in_order(amounts: Any, labels: Labels, noun: str, kind: str, default: Any) -> list[Any]:
    """Spare keys are let be, unless a label has no amount: then one may be its misspelling."""
    finder = Finder(labels, kind)
    found: dict[int, Any] = {}
    keys: dict[int, Any] = {}
    spare = []
    for key, amount in amounts.items():
        position = finder.find(key := plain(key))
        if position is None:
            spare.append(key)
        elif position in keys and (keys[position] == labels[position]) == (key == labels[position]):
            raise InputError(f"There are two {noun}s for {kind} {shown(labels[position])}.")
        elif position not in keys or key == labels[position]:  # 7 itself goes before "7"
            found[position], keys[position] = amount, key
    missing = [label for position, label in enumerate(labels) if position not in found]
    lacking = f"There is no {noun} for {kind}{'s' * (len(missing) > 1)} {listed(missing)}."
    if missing and spare:
        article = "an" if kind == "element" else "a"
        key = next((key for key in spare[:50] if suggest(key, missing[:1000])), spare[0])
        stray = f"There is a {noun} for {shown(key)}, which is not {article} {kind}."
        raise InputError(f"{stray}{suggest(key, missing[:MOST_SUGGESTED])} {lacking}")
    if missing and default is None:
        raise InputError(lacking)
    return [found.get(position, default) for position in range(len(labels))]


def cost_text(cost: float) -> str:
    """Spell a cost so that it reads back the same, with no ".0" on a whole number."""
    return str(int(cost)) if cost == int(cost) else repr(cost)
