"""Files of `{name: elements}`, in which some names are no sets: "universe" or "costs", say."""

import math
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from jaxsbo.errors import InputError, suggest
from jaxsbo.reading import words
from jaxsbo.reading.costs import each_of
from jaxsbo.reading.in_memory import elements_parts, sets_parts
from jaxsbo.reading.needs import in_order_of_numbers, with_needs
from jaxsbo.reading.options import ReadOptions, flag
from jaxsbo.reading.parts import Doubt, Parts, with_doubts_of_names, with_universe
from jaxsbo.wording import listed, shown

FORM = '{"sets": {"A": [1, 2], "B": [2, 3]}, "costs": {"A": 1, "B": 2}}'
KEYS = ("sets", "costs", "universe", "weights", "demand", "partition")
_LIMITS = ("capacity", "max_uses", "groups", "group_limits", "required")
DESCRIPTIONS = ("name", "title", "description", "comment", "source", "version", "$schema")
_UNIVERSES = ("universe", "universal set", "ground set", "elements", "all elements")
_WHOLES = ("u", "x", "e", "all", "items", "target", "required", "ground", "omega", "ω")
_OF_SETS = (
    "solution",
    "selected",
    "optimal",
    "optimum",
    "answer",
    "names",
    "labels",
    "require",
    "forbid",
)
_NUMBERS = ("budget", "n", "m", "k", "n sets", "n elements", "num sets", "num elements")


def is_reserved(key: Any) -> bool:
    name = words.phrase(key)
    return name in (*_UNIVERSES, *DESCRIPTIONS) or words.is_only_price(key) or words.is_need(key)


def is_size_name(key: Any) -> bool:
    return words.phrase(key) in _NUMBERS


def named_parts(document: Mapping[Any, Any], options: ReadOptions, costs: Any = None) -> Parts:
    """Read sets that stand beside the other keys, with no "sets" round them."""
    roles = [role for role in ("cost", "weight", "demand") if options.column(role) is not None]
    named = [_key_of(role, dict(document), options) for role in roles]
    others = {
        key: value for key, value in document.items() if key in named or _is_no_set(key, value)
    }
    sets = {key: value for key, value in document.items() if key not in others}
    for key in list(sets) if options.rows is None else ():
        is_known = words.phrase(key) in (*_UNIVERSES, *_WHOLES, *_OF_SETS) or words.is_wanted(key)
        if is_known and _is_universe(key, sets):
            others["universe"] = sets.pop(key)
    notes = [Doubt(f"Took {listed(list(others))} for no set.")] * any(
        words.phrase(key) not in (*KEYS, "cost", *DESCRIPTIONS) and key not in named
        for key in others
    )
    if costs is not None:
        others["costs"] = costs
    if options.rows is None and sets and all(map(is_element_list, sets.values())):
        notes += _doubts_of_sets(sets, any(map(words.is_price, others)) or not options.seeks_costs)
    parts = wrapped_parts(sets, others, options)
    return parts._replace(notes=(*notes, *parts.notes))


def _is_no_set(key: Any, value: Any) -> bool:
    if words.phrase(key) in ("universe", "universal set", "ground set"):
        return True
    if not isinstance(value, list | dict):
        return is_reserved(key) or key in DESCRIPTIONS or is_size_name(key)
    is_priced = words.is_price(key) if isinstance(value, dict) else words.is_only_price(key)
    if is_priced or words.is_need(key):
        amounts = _unquoted(list(value.values()) if isinstance(value, dict) else value)
        is_numbers = bool(amounts) and all(map(_is_number, amounts))
        is_plain = words.phrase(key) in ("cost", "costs", "price", "prices")
        return (is_numbers and words.phrase(key) != "required") or (
            is_plain and any(map(_has_digit, amounts))
        )
    return isinstance(value, dict) and words.phrase(key) in ("meta", "metadata", "info")


def _doubts_of_sets(sets: dict[Any, Any], is_priced: bool) -> list[Doubt]:
    """The first or the last list, if its name is unlike the others, may be no set."""
    notes = []
    for key in () if is_priced or len(sets) < 3 else (next(iter(sets)), next(reversed(sets))):
        own, rest = sets[key], {name: sets[name] for name in sets if name != key}
        is_numbers = len(own) == len(rest) and all(map(_is_number, _unquoted(own)))
        is_in_alphabet = len(key) == 1 and (key.isupper() or any(map(_is_small_letter, rest)))
        is_measure = words.is_measure(key) and len(words.tokens(key)) == 1 and not is_in_alphabet
        is_measure = is_measure or (words.is_price(key) and words.tokens(key)[0][:4] != "test")
        if is_numbers and (
            is_measure or not any(_is_number(x) for one in rest.values() for x in _unquoted(one))
        ):
            raise InputError(
                f"{shown(key)} has a number for each set. If these are the costs, pass "
                f"{flag('cost_column', key)}; if it is a set, pass --rows sets."
            )
        is_word = len(key) > 3 and not any(map(str.isdigit, key))
        is_unlike = is_word and all(len(name) < 3 or name[-1].isdigit() for name in rest)
        if is_unlike and all(map({*own}.issuperset, rest.values())):
            advice = "If it is what is to be covered, call it 'universe'."
            notes.append(
                Doubt(f"Took {shown(key)}, which holds every element, for a set. {advice}")
            )
    return notes


def _is_small_letter(name: str) -> bool:
    return len(name) == 1 and name.islower()


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | Decimal)


def _has_digit(cell: Any) -> bool:
    return isinstance(cell, str) and bool(re.match(r"\W?\d", cell))


def _is_universe(key: Any, sets: dict[Any, Any]) -> bool:
    """A list of all that the sets hold is what is to be covered, if its name says so."""
    lists = [value for name, value in sets.items() if name != key]
    if not lists or not all(map(is_element_list, sets.values())):
        return False
    own, name = set(sets[key]), words.phrase(key)
    if name in _OF_SETS:
        if own and own <= sets.keys():
            raise InputError(
                f"{shown(key)} lists sets. Remove it or, if it is one, pass --rows sets."
            )
        return False
    holds_all = all(own.issuperset(value) for value in lists)
    is_wanted = words.is_wanted(key) and not any(map(words.is_wanted, sets.keys() - {key}))
    if (name in _UNIVERSES or is_wanted) and not holds_all:
        raise InputError(
            f"{shown(key)} could be a set, or what is to be covered. Call it 'universe' or, if it "
            f"is a set, pass {flag('rows', 'sets')}."
        )
    if name in _UNIVERSES or (
        holds_all and key == "U" and not any(len(str(k)) == 1 and k > "P" for k in sets if k != key)
    ):
        return True
    if holds_all and (
        len(name) > 1 or not any(len(str(other)) == 1 for other in sets if other != key)
    ):
        raise InputError(
            f"{shown(key)} holds every element. If it is what is to be covered, call it "
            f"'universe'; if it is a set, pass {flag('rows', 'sets')}."
        )
    return False


def wrapped_parts(sets: Any, others: dict[Any, Any], options: ReadOptions) -> Parts:
    """Read the sets, and what the keys beside them say."""
    for name, elements in sets.items() if isinstance(sets, dict) else enumerate(sets):
        if not is_element_list(elements):
            raise InputError(
                f"set {shown(name)} is {shown(elements)}; expected a list of names or numbers, "
                f"as in {FORM}."
            )
    others = dict(others)
    key = next((key for key in others if words.phrase(key) in _UNIVERSES or key == "U"), None)
    universe = others.pop(key, None)
    if universe is not None and not is_element_list(universe):
        raise InputError(f"expected {shown(key)} to be a list of names or numbers.")
    if amounts := isinstance(others.get("amounts"), dict) and isinstance(sets, dict):
        sets = _with_amounts(sets, others.pop("amounts"))
    if options.rows == "elements":
        parts = with_universe(elements_parts(sets, None, amounts), universe)
    else:
        parts = sets_parts(sets, None, universe, options.rows is None, amounts=amounts)
    return with_keys(with_doubts_of_names(parts), others, options, universe is not None)


def _with_amounts(sets: dict[Any, Any], amounts: dict[Any, Any]) -> dict[Any, Any]:
    for name, elements in sets.items():
        if not isinstance(amounts.get(name), list) or len(amounts[name]) != len({*elements}):
            raise InputError(f"expected 'amounts' to list one for each element of {shown(name)}.")
    return {name: dict(zip(sets[name], amounts[name], strict=False)) for name in sets}


def _with_limits(parts: Parts, others: dict[Any, Any]) -> Parts:
    """Take the limits and groups out of `others`. JSON has no infinity, so null is no limit."""
    taken = {key: others.pop(key) for key in _LIMITS if others.get(key) is not None}
    for key, labels, kind, default in (
        ("capacity", parts.element_labels, "element", math.inf),
        ("max_uses", parts.set_labels, "set", 1),
    ):
        if key in taken:
            taken[key] = each_of(_unlimited(taken[key]), labels, key, kind, default)
    return parts._replace(**taken)


def _unlimited(limits: Any) -> Any:
    if isinstance(limits, dict):
        return {key: _unlimited(limit) for key, limit in limits.items()}
    if isinstance(limits, list):
        return list(map(_unlimited, limits))
    return math.inf if limits is None else limits


def with_keys(
    parts: Parts, others: dict[Any, Any], options: ReadOptions, is_ordered: bool
) -> Parts:
    """Add the costs, weights and demand. `is_ordered` says that the elements' order was given."""
    others = {
        key: value for key, value in others.items() if key not in (options.ignore_column or ())
    }
    keys = {role: _key_of(role, others, options) for role in ("cost", "weight", "demand")}
    notes = list(parts.notes)
    could_be_costs = keys["cost"] is None and options.weight_column is None and keys["weight"]
    if could_be_costs and _are_costs(keys["weight"], others[keys["weight"]], parts, options):
        keys["cost"], keys["weight"] = keys["weight"], None
    if options.cost_column is None and words.phrase(keys["cost"]) not in ("", "cost", "costs"):
        notes.append(Doubt(f"Took the costs from {shown(keys['cost'])}."))
    costs, weights, demand = (_unquoted(others.get(key)) for key in keys.values())
    if not is_ordered:
        parts = in_order_of_numbers(parts, weights, demand)
    parts = _with_limits(parts, others)
    is_partition = others.pop("partition", False)
    if not isinstance(is_partition, bool):
        raise InputError(f"expected 'partition' to be true or false, not {shown(is_partition)}.")
    for key in [key for key in others if key not in keys.values() and others[key] is not None]:
        is_remark = key in DESCRIPTIONS or words.phrase(key) in ("meta", "metadata", "info")
        if isinstance(others[key], dict | list) and not is_remark:
            raise InputError(
                f"unknown key {shown(key)}; expected {listed(KEYS)}.{suggest(key, KEYS)} Name it "
                f"with {flag('cost_column')}, or pass --ignore-column."
            )
        note = f"Ignored the key {shown(key)}."
        notes.append(note if is_remark or isinstance(others[key], str) else Doubt(note))
    parts = parts._replace(notes=tuple(notes), is_partition=is_partition)
    return with_needs(parts, weights, demand, costs)


def _key_of(role: str, others: dict[Any, Any], options: ReadOptions) -> Any:
    given = options.column(role)
    if given is not None:
        if given not in others:
            raise InputError(
                f"{flag(f'{role}_column')} is {shown(given)}, but there is no such key."
            )
        return given
    taken = [options.column(other) for other in ("cost", "weight", "demand")]
    free = [key for key in others if key not in taken and others[key] is not None]
    found = [key for key in free if words.phrase(key) in (role, f"{role}s", f"element {role}s")]
    if role == "cost":
        found = found or [
            key for key in free if words.is_price(key) and isinstance(others[key], list | dict)
        ]
    return found[0] if found else None


def _are_costs(key: Any, weights: Any, parts: Parts, options: ReadOptions) -> bool:
    """With no costs beside them, "weights" are often the sets' own."""
    if isinstance(weights, dict):
        of_sets, of_elements = (
            {*map(str, labels)} <= weights.keys()
            for labels in (parts.set_labels, parts.element_labels)
        )
    else:
        sizes = len(weights) if isinstance(weights, list) else -1
        of_sets, of_elements = (
            sizes == len(labels) for labels in (parts.set_labels, parts.element_labels)
        )
    if of_sets and of_elements and options.seeks_costs:
        raise InputError(
            f"{shown(key)} could belong to the sets or to the elements. Pass --cost-column {key} "
            f"or {flag('weight_column', key)}."
        )
    return of_sets and not of_elements


def _unquoted(amounts: Any) -> Any:
    """Exports often put numbers in quotes."""
    if isinstance(amounts, dict):
        return dict(zip(amounts, _unquoted(list(amounts.values())), strict=True))
    if not isinstance(amounts, list):
        return amounts
    plain = re.compile(r" *[0-9]+(\.[0-9]+)? *").fullmatch
    return [Decimal(one) if isinstance(one, str) and plain(one) else one for one in amounts]


def is_element_list(value: Any) -> bool:
    return isinstance(value, list) and set(map(type, value)) <= {str, int, float, bool}
