"""What is asked beside the sets: weights, demand, capacity, uses, amounts and groups.

The terms that a caller gives replace those that a source holds.
"""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array

from jaxsbo.errors import InputError
from jaxsbo.model.totals import share_of_totals, valued
from jaxsbo.reading.costs import checked_costs, cost_text, each_of
from jaxsbo.reading.files import with_cost_file
from jaxsbo.reading.labels import Finder, checked_labels, in_fixed_order
from jaxsbo.reading.options import TERMS, ReadOptions, flag
from jaxsbo.reading.parts import Parts, from_pairs, with_universe
from jaxsbo.wording import counted, listed, shown

MOST_COUNT = 2**31 - 1
BY_ELEMENT = ("weights", "demand", "demand_share", "capacity")


class Groups(NamedTuple):
    """Limits on how often the sets of a group may be used in all.

    Attributes:
        matrix: Groups by sets, True where the set is in the group. A set may be in several.
        limits: One whole float64 for each group.
        labels: The user's name for each group.
    """

    matrix: csc_array
    limits: np.ndarray
    labels: tuple[Hashable, ...]


def with_options(parts: Parts, options: ReadOptions) -> Parts:
    """Apply the options that hold for a source of any kind."""
    parts = with_universe(parts, options.universe)
    if options.cost_column == "none":
        parts = parts._replace(costs=np.ones(len(parts.set_labels)))
    if options.cost_file is not None:
        parts = with_cost_file(parts, options)
    if options.partition:
        parts = parts._replace(is_partition=True)
    terms = {name: getattr(options, name) for name in TERMS}
    if parts.geometry and options.universe is None:
        terms = {name: _in_order_of_rows(given) for name, given in terms.items()}
    return with_terms(parts, terms)


def _in_order_of_rows(given: Any) -> Any:
    """A column of a frame of points goes by row, even if the points' names are 2, 0, 1."""
    is_column = type(getattr(given, "index", None)).__name__ == "RangeIndex"
    return given.to_numpy() if is_column else given


def with_terms(parts: Parts, terms: Mapping[str, Any]) -> Parts:
    """Check the terms that are not None, and put them in place of those that `parts` has."""
    given = {name: value for name, value in terms.items() if value is not None}
    sets, elements = parts.set_labels, parts.element_labels
    if "demand" in given and "demand_share" in given:
        raise InputError("Give demand or demand_share, not both.")
    if "costs" in given:
        parts = parts._replace(costs=checked_costs(given["costs"], sets))
    for name, noun, labels, kind, default in (
        ("weights", "weight", elements, "element", None),
        ("demand", "demand", elements, "element", 1),
        ("capacity", "capacity", elements, "element", np.inf),
        ("max_uses", "max_uses", sets, "set", 1),
    ):
        if name in given:
            values: Any = each_of(given[name], labels, noun, kind, default)
            parts = parts._replace(**{name: values})
    kept = {name: given[name] for name in ("groups", "group_limits", "required") if name in given}
    parts = _with_amounts(parts._replace(**kept), given.get("amounts", False))
    if "demand_share" in given:
        parts = parts._replace(demand=_shared_demand(parts, given["demand_share"]))
    if given.get("cap_demand", False) not in (True, False):
        raise InputError(f"cap_demand must be true or false, not {shown(given['cap_demand'])}.")
    return _capped(parts) if given.get("cap_demand") else parts


def fields_of(parts: Parts) -> dict[str, Any]:
    """Return the terms as `Problem` holds them: in their types, and None where they say nothing."""
    matrix, elements = parts.matrix, parts.element_labels
    amounts, demand, capacity, max_uses = None, parts.demand, parts.capacity, parts.max_uses
    if matrix.dtype != bool:
        amounts, matrix = matrix.data, matrix.astype(bool)
        demand = np.ones(len(elements)) if demand is None else demand.astype(np.float64)
    else:
        advice = " What covering an element is worth is its weight; a total needs amounts."
        _check_whole(demand, elements, "demand of element", advice)
        _check_whole(capacity, elements, "capacity of element")
        demand = None if demand is None or np.all(demand == 1) else demand.astype(np.int32)
    _check_whole(max_uses, parts.set_labels, "max_uses of set")
    required = _columns(parts.required, Finder(parts.set_labels, "set"), "required")
    return {
        "matrix": matrix,
        "amounts": amounts,
        "demand": demand,
        "capacity": None if capacity is None or np.all(capacity == np.inf) else capacity,
        "max_uses": None if max_uses is None or np.all(max_uses == 1) else max_uses,
        "groups": _groups(parts),
        "required": tuple(parts.set_labels[at] for at in sorted(set(required))),
    }


def _check_whole(counts: np.ndarray | None, labels: Any, what: str, advice: str = "") -> None:
    if counts is None:
        return
    is_wrong = (counts != np.floor(counts)) | ((counts > MOST_COUNT) & (counts < np.inf))
    for at in np.flatnonzero(is_wrong)[:1]:
        raise InputError(
            f"The {what} {shown(labels[at])} is {cost_text(counts[at].item())}; expected a whole "
            f"number of sets, up to {MOST_COUNT:,}.{advice}"
        )


def _with_amounts(parts: Parts, amounts: Any) -> Parts:
    """True keeps the source's own amounts. Numbers are what each set gives all that it covers."""
    matrix = parts.matrix
    if isinstance(amounts, bool | np.bool_):
        return parts._replace(matrix=matrix.astype(np.float64)) if amounts else parts
    by_set = each_of(amounts, parts.set_labels, "amount", "set", 1)
    matrix = valued(matrix, np.repeat(by_set, np.diff(matrix.indptr))).copy()
    matrix.eliminate_zeros()
    return parts._replace(matrix=matrix)


def _shared_demand(parts: Parts, given: Any) -> np.ndarray:
    shares = each_of(given, parts.element_labels, "demand_share", "element")
    if np.any(shares > 1):
        raise InputError(f"demand_share must be from 0 to 1, not {shares.max():g}.")
    demand = share_of_totals(parts.matrix.astype(np.float64), np.ones(len(parts.costs)), shares)
    return np.ceil(demand) if parts.matrix.dtype == bool else demand


def _capped(parts: Parts) -> Parts:
    """Lower each demand to what all sets together can give."""
    ones = np.ones(len(parts.element_labels))
    uses = np.ones(len(parts.costs)) if parts.max_uses is None else parts.max_uses
    reach = share_of_totals(parts.matrix.astype(np.float64), uses, ones)
    demand = ones if parts.demand is None else parts.demand
    if short := [parts.element_labels[at] for at in np.flatnonzero(reach < demand).tolist()]:
        note = f"Lowered the demand of {counted(len(short), 'element')} to what the sets allow"
        parts = parts._replace(notes=(*parts.notes, f"{note}: {listed(short)}."))
    return parts._replace(demand=np.minimum(demand, reach))


def _groups(parts: Parts) -> Groups | None:
    if parts.groups is None:
        if parts.group_limits is not None:
            raise InputError(f"group_limits needs groups, or {flag('group_column')}.")
        return None
    if hasattr(parts.groups, "items"):
        labels = tuple(checked_labels(parts.groups.keys(), "group"))
        members = [sets for _, sets in parts.groups.items()]
    elif isinstance(parts.groups, list | tuple):
        labels, members = tuple(range(len(parts.groups))), list(parts.groups)
    else:
        raise InputError(
            f"groups must be a dict of lists of sets' names, not {shown(parts.groups)}."
        )
    finder = Finder(parts.set_labels, "set")
    pairs = zip(labels, members, strict=True)
    columns = [_columns(sets, finder, f"the group {shown(label)}") for label, sets in pairs]
    rows = np.repeat(np.arange(len(labels)), np.array([len(one) for one in columns], np.intp))
    shape = len(labels), len(parts.set_labels)
    matrix = from_pairs(rows, [at for one in columns for at in one], shape)
    given = 1 if parts.group_limits is None else parts.group_limits
    limits = each_of(given, labels, "limit", "group", 1)
    _check_whole(limits, labels, "limit of group")
    return Groups(matrix, limits, labels) if labels else None


def _columns(sets: Any, finder: Finder, what: str) -> list[int]:
    if isinstance(sets, str | bytes) or not isinstance(sets, Iterable):
        raise InputError(f"Expected a list of sets' names for {what}, not {shown(sets)}.")
    return [finder.position(label, f" in {what}") for label in in_fixed_order(sets)]
