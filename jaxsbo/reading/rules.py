"""The mark of a function that guesses, and the record of what was decided."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import KW_ONLY, dataclass, field
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from jaxsbo.errors import InputError
from jaxsbo.reading.parts import Doubt, Parts
from jaxsbo.wording import listed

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
    """What is said and decided while one input is read.

    Attributes:
        name: What messages call the input.
        unit: What messages call a row: "line" or "row".
        delimiter: What parted the cells, if they were a table's text in a file.
        flags: For each option that would repeat the reading, its value and its rule. A value that
            is slow to find may be a function.
    """

    name: str
    _: KW_ONLY
    unit: str = "line"
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    flags: list[tuple[str, Any, str]] = field(default_factory=list)

    def error(self, message: str, number: int | None = None) -> InputError:
        place = self.name if number is None else f"{self.name}, {self.unit} {number}"
        return InputError(f"{place}: {message}")

    def say(self, note: str, is_doubt: bool = False) -> None:
        self.notes.append(Doubt(note) if is_doubt else note)

    def doubt(self, note: str) -> None:
        self.notes.append(Doubt(note))

    def mention(self, before: str, names: Any, after: str = ".", is_doubt: bool = False) -> None:
        """Say something of these names, if there are any."""
        if names:
            self.say(f"{before} {listed(list(names))}{after}", is_doubt)

    def pin(self, option: str, value: Any) -> None:
        self.flags.append((option, value, _running.get()))

    def added_to(self, parts: Parts) -> Parts:
        return parts._replace(notes=(*self.notes, *parts.notes), flags=(*self.flags, *parts.flags))
