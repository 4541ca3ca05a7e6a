"""A JAX solver for the set covering problem.

Names load on first use, so importing the package costs nothing and starts no JAX backend.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jaxsbo.engine.version import __version__ as __version__
from jaxsbo.errors import InfeasibleError, InputError, InputWarning

if TYPE_CHECKING:
    from jaxsbo.answers.frontier import Frontier
    from jaxsbo.answers.result import Result
    from jaxsbo.engine.events import Event
    from jaxsbo.frontiers import frontier
    from jaxsbo.loading import load
    from jaxsbo.model.problem import Problem
    from jaxsbo.report import write_report
    from jaxsbo.solver import solve
    from jaxsbo.study import run_study

__all__ = [
    "Event",
    "Frontier",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "Problem",
    "Result",
    "frontier",
    "load",
    "run_study",
    "solve",
    "write_report",
]

_FOLDERS = ("datasets", "study", "swarm")
_HOMES = {
    "Event": "engine.events",
    "Frontier": "answers.frontier",
    "Problem": "model.problem",
    "Result": "answers.result",
    "frontier": "frontiers",
    "load": "loading",
    "run_study": "study",
    "solve": "solver",
    "write_report": "report",
}


def __getattr__(name: str) -> Any:
    if name in _FOLDERS:
        return import_module(f"jaxsbo.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'jaxsbo' has no attribute {name!r}")
    return getattr(import_module(f"jaxsbo.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, *_FOLDERS]
