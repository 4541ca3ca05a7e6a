"""The built-in population methods. Each is written through the public `Method` and `Phase`.

In their equations x is the bird's own bits and s the share of the budget that is spent. U is
uniform and N standard normal, both drawn anew for each bit; r is uniform, and drawn for each bird.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from jaxsbo.swarm.method import Method
from jaxsbo.swarm.methods import move_rule


def method_of(option: str | Method | Callable[..., Any]) -> Method:
    """Return the method that `solve` takes this name, method or move rule for."""
    if isinstance(option, str):
        return import_module(f"{__name__}.{option}").METHOD
    return option if isinstance(option, Method) else move_rule.as_method(option)
