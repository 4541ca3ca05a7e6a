"""The mark of a function that guesses, and the record of what was decided."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from jaxsbo.reading.parts import Doubt, Parts

RULES: list[str] = []
_running = ContextVar("rule", default="")
Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")


def rule(function: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """List a function among the rules. What it decides is recorded under its name."""
    RULES.append(name := function.__name__.replace("_", "-"))

    @wraps(function)
    def run(*arguments: Arguments.args, **named: Arguments.kwargs) -> Outcome:
        token = _running.set(name)
        try:
            return function(*arguments, **named)
        finally:
            _running.reset(token)

    return run


@dataclass
class Log:
    """The notes on one reading, and for each option that would repeat it, its value and its rule.

    A value that is slow to find may be a function.
    """

    notes: list[str] = field(default_factory=list, kw_only=True)
    flags: list[tuple[str, Any, str]] = field(default_factory=list, kw_only=True)

    def say(self, note: str, is_doubt: bool = False) -> None:
        self.notes.append(Doubt(note) if is_doubt else note)

    def doubt(self, note: str) -> None:
        self.notes.append(Doubt(note))

    def pin(self, option: str, value: Any) -> None:
        self.flags.append((option, value, _running.get()))

    def added_to(self, parts: Parts) -> Parts:
        return parts._replace(notes=(*self.notes, *parts.notes), flags=(*self.flags, *parts.flags))
