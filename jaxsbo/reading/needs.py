"""Adding the numbers that a source holds beside its sets."""

from typing import Any

import numpy as np

from jaxsbo.errors import InputError
from jaxsbo.reading.costs import checked_costs, each_of
from jaxsbo.reading.parts import Parts, with_universe


def with_needs(parts: Parts, weights: Any = None, demand: Any = None, costs: Any = None) -> Parts:
    """Add those that are given: in order, by label or, for the elements, as one number for all."""
    labels = parts.element_labels
    if costs is not None:
        parts = parts._replace(costs=checked_costs(costs, parts.set_labels))
    if weights is not None:
        parts = parts._replace(weights=each_of(weights, labels, "weight", "element"))
    if demand is not None:
        parts = parts._replace(demand=each_of(demand, labels, "demand", "element", 1))
    return parts


def in_order_of_numbers(parts: Parts, *amounts: Any) -> Parts:
    """Where nothing gives the elements an order, a list of amounts needs them numbered."""
    for given in amounts:
        if np.ndim(given if hasattr(given, "shape") else 0) or isinstance(given, list | tuple):
            if hasattr(given, "items") and type(given.index).__name__ != "RangeIndex":
                continue
            ways = range(len(given)), range(1, len(given) + 1)
            fits = [numbers for numbers in ways if {*parts.element_labels} <= {*numbers}]
            if len(fits) != 1:
                raise InputError(
                    f"A list of {len(given):,} weights or demands does not say whose each is. Give "
                    "them by name, or list the elements in the same order as the universe."
                )
            return with_universe(parts, fits[0])
    return parts
