"""The second and third steps for sets that stand beside other keys, in JSON or in lists."""

import math
from typing import Any

from jaxsbo.errors import InputError
from jaxsbo.reading import words
from jaxsbo.reading.in_memory import elements_parts, in_order_of_numbers, sets_parts, with_roles
from jaxsbo.reading.infer import keys
from jaxsbo.reading.options import ReadOptions
from jaxsbo.reading.parts import Parts, with_doubts_of_names, with_universe
from jaxsbo.reading.rules import Log
from jaxsbo.wording import shown

FORM = '{"sets": {"A": [1, 2], "B": [2, 3]}, "costs": {"A": 1, "B": 2}}'
OPTIONS = ("shape", "rows", *(f"{role}_column" for role in (*keys.ROLES, "universe", "ignore")))
_LIMITS = ("capacity", "max_uses", "groups", "group_limits", "required")


def read(sets: Any, others: dict[Any, Any], log: Log, options: ReadOptions) -> Parts:
    """Read the sets, and what the keys beside them say."""
    for name, elements in sets.items() if isinstance(sets, dict) else enumerate(sets):
        if not keys.is_element_list(elements):
            expected = f"expected a list of names or numbers, as in {FORM}."
            raise InputError(f"set {shown(name)} is {shown(elements)}; {expected}")
    universe = universe_of(others, log, options)
    has_amounts = isinstance(others.get("amounts"), dict) and options.amount_column is None
    if has_amounts := has_amounts and isinstance(sets, dict):
        amounts = others.pop("amounts")
        for name, elements in sets.items():
            if not isinstance(amounts.get(name), list) or len(amounts[name]) != len({*elements}):
                advice = "For one amount for each set, pass --amount-column amounts."
                raise InputError(f"expected 'amounts' for each element of {shown(name)}. {advice}")
        sets = {name: dict(zip(sets[name], amounts[name], strict=False)) for name in sets}
    if options.rows == "elements":
        parts = with_universe(elements_parts(sets, None, has_amounts), universe)
    else:
        said = "set" if options.rows or options.shape else ""
        parts = sets_parts(sets, None, universe, has_amounts, said)
    log.pin("shape", "sets")
    return with_keys(with_doubts_of_names(parts), others, log, options, universe is not None)


def universe_of(others: dict[Any, Any], log: Log, options: ReadOptions) -> Any:
    """Take what is to be covered out of `others`."""
    usual = (key for key in others if words.phrase(key) in keys.UNIVERSES or key == "U")
    if (key := options.universe_column or next(usual, None)) is None:
        return None
    if not keys.is_element_list(others.get(key)) and others.get(key, "") is not None:
        raise InputError(f"expected the key {shown(key)}, with a list of names or numbers.")
    log.flags.insert(0, ("universe_column", key, ""))  # A rule may know it by another name.
    return others.pop(key)


def with_keys(parts: Parts, others: Any, log: Log, options: ReadOptions, is_ordered: bool) -> Parts:
    """Add the costs, limits and so on. `is_ordered` says that the elements' order was given."""
    others = {key: one for key, one in others.items() if key not in (options.ignore_column or ())}
    is_partition = others.pop("partition", False)
    if not isinstance(is_partition, bool):
        raise InputError(f"expected 'partition' to be true or false, not {shown(is_partition)}.")
    limits = {key: others.pop(key) for key in _LIMITS if others.get(key) is not None}
    roles = keys.key_roles(others, parts, log, options)
    given = {role: keys.as_numbers(others.get(key)) for role, key in roles.items()}
    # JSON has no infinity, so null is no limit.
    given |= {x: keys.as_numbers(limits.pop(x), math.inf) for x in _LIMITS[:2] if x in limits}
    if not is_ordered:
        parts = in_order_of_numbers(parts, *map(given.get, ("weight", "demand", "capacity")))
    return with_roles(parts._replace(is_partition=is_partition, **limits), given)
