"""Rules for `{name: elements}`, in which some names are no sets: "universe" or "costs", say."""

import re
from decimal import Decimal
from typing import Any

from jaxsbo.errors import InputError, suggest
from jaxsbo.reading import words
from jaxsbo.reading.options import ReadOptions, flag
from jaxsbo.reading.parts import Parts
from jaxsbo.reading.rules import Log, rule
from jaxsbo.wording import listed, shown

KEYS = ("sets", "costs", "universe", "weights", "demand", "partition")
ROLES = ("cost", "weight", "demand", "amount")
UNIVERSES = ("universe", "universal set", "ground set", "elements", "all elements")
_REMARKS = ("name", "title", "description", "comment", "source", "version", "$schema")
_METADATA = ("meta", "metadata", "info")
_WHOLES = ("u", "x", "e", "all", "items", "target", "required", "ground", "omega", "ω")
_OF_SETS = re.compile("solution|selected|optim(al|um)|answer|names|labels|require|forbid")
_IF_A_SET = f"if it is a set, pass {flag('shape', 'sets')}."


def is_element_list(value: Any) -> bool:
    return isinstance(value, list) and set(map(type, value)) <= {str, int, float, bool}


def is_reserved(key: Any) -> bool:
    name = words.phrase(key)
    return name in (*UNIVERSES, *_REMARKS) or words.is_only_price(key) or words.is_need(key)


def is_size_name(key: Any) -> bool:
    return bool(re.fullmatch("budget|[nmk]|(n|num) (sets|elements)", words.phrase(key)))


def _values_of(given: Any) -> Any:
    return list(given.values()) if isinstance(given, dict) else given


def as_numbers(given: Any, null: Any = None) -> Any:
    """Turn the numbers that an export has put in quotes into numbers, and each null into `null`."""
    if isinstance(given, dict):
        return {name: as_numbers(one, null) for name, one in given.items()}
    if isinstance(given, list):
        return [as_numbers(one, null) for one in given]
    if isinstance(given, str) and re.fullmatch(r" *[0-9]+(\.[0-9]+)? *", given):
        return Decimal(given)
    return null if given is None else given


def _numbers_in(cells: Any) -> list[bool]:
    return [isinstance(as_numbers(cell), int | float | Decimal) for cell in _values_of(cells)]


@rule
def reserved_keys(document: dict[Any, Any], log: Log, options: ReadOptions) -> tuple[Any, Any]:
    """Part the sets from the keys that the user names, and from those such as "costs"."""
    named = [*map(options.column, (*ROLES, "universe")), *(options.ignore_column or ())]
    for role in filter(options.column, ROLES):
        _key_of(role, document, options)  # A misspelled key is the thing to report.
    found = [] if options.shape else [k for k in document if _is_no_set(k, document[k])]
    others = {key: document[key] for key in document if key in named or key in found}
    sets = {key: value for key, value in document.items() if key not in others}
    if options.rows is options.shape is None and all(map(is_element_list, sets.values())):
        for key in [key for key in sets if _is_universe(key, sets)][:1]:
            others["universe"] = sets.pop(key)
            log.pin("universe_column", key)
            log.say(f"Took {shown(key)} for what is to be covered.")
        _doubt_odd_sets(sets, any(map(words.is_price, others)) or not options.seeks_costs, log)
    held = {x for one in sets.values() if found and is_element_list(one) for x in one}
    for key in (key for key in found if key not in named):
        name, own = words.phrase(key), document[key] if is_element_list(document[key]) else []
        # Beside sets of numbers, a list of costs looks just like one more set.
        is_alike = any(_numbers_in([x for x in [*held][:100] if type(x) in map(type, own[:1])]))
        is_like_a_set = own and (held - {*own} if name in UNIVERSES else is_alike)
        if is_like_a_set or name not in (*KEYS, "cost", *_REMARKS):
            log.doubt(f"Took {shown(key)} for no set; {_IF_A_SET}")
    return sets, others


def _is_no_set(key: Any, value: Any) -> bool:
    name = words.phrase(key)
    if name in UNIVERSES[:3] or not isinstance(value, list | dict):
        return is_reserved(key) or key in _REMARKS or is_size_name(key)
    is_priced = words.is_price(key) if isinstance(value, dict) else words.is_only_price(key)
    if not (is_priced or words.is_need(key)):
        return isinstance(value, dict) and name in _METADATA
    has_amount = any(isinstance(x, str) and re.match(r"\W?\d", x) for x in _values_of(value))
    is_numbers = bool(value) and all(_numbers_in(value)) and name != "required"
    return is_numbers or (name in ("cost", "costs", "price", "prices") and has_amount)


def _is_universe(key: Any, sets: dict[Any, Any]) -> bool:
    """A list of all that the sets hold is what is to be covered, if its name says so."""
    name, is_wanted = words.phrase(key), words.is_wanted(key)
    if _OF_SETS.fullmatch(name) and sets[key] and {*sets[key]} <= sets.keys():
        raise InputError(f"{shown(key)} lists sets. Pass --ignore-column or, {_IF_A_SET}")
    if len(sets) < 2 or not (is_wanted or name in (*UNIVERSES, *_WHOLES)):
        return False
    holds_all, rest = all(map({*sets[key]}.issuperset, sets.values())), sets.keys() - {key}
    advice = f"If it is what is to be covered, pass {flag('universe_column', key)}; {_IF_A_SET}"
    if not holds_all and (name in UNIVERSES or (is_wanted and not any(map(words.is_wanted, rest)))):
        raise InputError(f"{shown(key)} could be a set, or not. {advice}")
    letters = [other for other in rest if len(str(other)) == 1]  # U may be the set after T
    if name in UNIVERSES or (holds_all and key == "U" and max(letters, default="A") <= "P"):
        return True
    if holds_all and (len(name) > 1 or not letters):
        raise InputError(f"{shown(key)} holds every element. {advice}")
    return False


def _doubt_odd_sets(sets: dict[Any, Any], is_priced: bool, log: Log) -> None:
    """The first or the last list, if its name is unlike the others, may be no set."""
    for key in () if is_priced or len(sets) < 3 else (next(iter(sets)), next(reversed(sets))):
        own, rest = sets[key], {name: sets[name] for name in sets if name != key}
        is_letter = len(key) == 1 and (key.isupper() or any(x.islower() for x in rest if not x[1:]))
        is_measure = words.is_measure(key) and len(words.tokens(key)) == 1 and not is_letter
        is_measure = is_measure or (words.is_price(key) and words.tokens(key)[0][:4] != "test")
        is_numbers = len(own) == len(rest) and all(_numbers_in(own))
        if is_numbers and (is_measure or not any(any(_numbers_in(x)) for x in rest.values())):
            advice = f"If these are the costs, pass {flag('cost_column', key)}; {_IF_A_SET}"
            raise InputError(f"{shown(key)} has a number for each set. {advice}")
        is_word = len(key) > 3 and not any(map(str.isdigit, key))
        is_unlike = is_word and all(len(name) < 3 or name[-1].isdigit() for name in rest)
        if is_unlike and all(map({*own}.issuperset, rest.values())):
            advice = "If it is what is to be covered, call it 'universe'."
            log.doubt(f"Took {shown(key)}, which holds every element, for a set. {advice}")


@rule
def key_roles(others: Any, parts: Parts, log: Log, options: ReadOptions) -> dict[str, Any]:
    """Find the keys of the costs, weights and demand. Any other list beside the sets is refused."""
    keys = {role: _key_of(role, others, options) for role in ROLES}
    if keys["cost"] is options.weight_column is None and (key := keys["weight"]):
        # With no costs beside them, "weights" are often the sets' own.
        sides = parts.set_labels, parts.element_labels
        of_sets, of_elements = (_fits(others[key], labels) for labels in sides)
        if of_sets and of_elements and options.seeks_costs:
            advice = f"Pass --cost-column {key} or {flag('weight_column', key)}."
            raise InputError(f"{shown(key)} could belong to the sets or to the elements. {advice}")
        if of_sets and not of_elements:
            keys["cost"], keys["weight"] = key, None
    if options.seeks_costs and words.phrase(keys["cost"]) not in ("", "cost", "costs"):
        log.doubt(f"Took the costs from {shown(keys['cost'])}.")
    for key in (key for key in others if key not in keys.values() and others[key] is not None):
        is_remark = key in _REMARKS or words.phrase(key) in _METADATA
        if isinstance(others[key], dict | list) and not is_remark:
            advice = f"{suggest(key, KEYS)} Name it with {flag('cost_column')}, or --ignore-column."
            raise InputError(f"unknown key {shown(key)}; expected {listed(KEYS)}.{advice}")
        log.say(f"Ignored the key {shown(key)}.", not (is_remark or isinstance(others[key], str)))
        log.pin("ignore_column", key)
    log.pin("cost_column", "none")  # The last value of an option counts.
    for role in filter(keys.get, keys):
        log.pin(f"{role}_column", keys[role])
    return keys


def _fits(amounts: Any, labels: Any) -> bool:
    if isinstance(amounts, dict):
        return {*map(str, labels)} <= amounts.keys()
    return isinstance(amounts, list) and len(amounts) == len(labels)


def _key_of(role: str, others: dict[Any, Any], options: ReadOptions) -> Any:
    if (given := options.column(role)) is not None:
        if given not in others:
            raise InputError(f"{flag(f'{role}_column')} is {shown(given)}, which is no key.")
        return given
    taken = [*map(options.column, ROLES)]
    free = [key for key in others if others[key] is not None and key not in taken]
    usual = (role, f"{role}s", f"element {role}s") * (role != "amount")  # Only a flag names those.
    found = [key for key in free if words.phrase(key) in usual]
    prices = [key for key in free if words.is_price(key) and isinstance(others[key], list | dict)]
    return (*found, *prices * (role == "cost"), None)[0]
