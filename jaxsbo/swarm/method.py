"""How a population method is written down: its phases, parameters and memory."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from jax import Array

from jaxsbo.errors import InputError, suggest
from jaxsbo.options import check_option
from jaxsbo.swarm.view import FlockView, View

KEEPS = ("always", "if cheaper")
Landing = tuple[Any, Any]  # a transfer function and a rule, each a name or a function


@dataclass(frozen=True)
class Ramp:
    """A parameter that goes in a straight line from `start` to `end` as the budget is spent."""

    start: float
    end: float

    def __post_init__(self) -> None:
        check_option("params", {"A ramp's start": self.start, "A ramp's end": self.end})

    def __str__(self) -> str:
        return f"{self.start:g} to {self.end:g}"


@dataclass(frozen=True)
class Phase:
    """One move of every bird. Each lands on a cover, which counts as an evaluation.

    Attributes:
        move: From a bird's `View` to a real for each set.
        keep: Whether the bird takes its new cover "always", or only "if cheaper".
    """

    move: Callable[[View], Array]
    keep: str = "always"

    def __post_init__(self) -> None:
        if not callable(self.move):
            raise InputError(f"A phase's move must be a function of a bird, not {self.move!r}.")
        if self.keep not in KEEPS:
            raise InputError(
                f'keep must be "always" or "if cheaper", not {self.keep!r}.'
                + suggest(self.keep, KEEPS)
            )


@dataclass(frozen=True, eq=False)
class Method:
    """A population method, which `solve`, studies and `Swarm.build` take in place of a name.

    Attributes:
        name: What results and reports call it.
        phases: What an iteration does, in order.
        params: The default of each parameter: a number, a `Ramp`, or a schedule, which is a
            function of the iteration's number such as optax's.
        memory: What a run remembers at first: arrays, or a function from the `FlockView` after
            the random start to arrays. They may be nested in dicts and tuples.
        remember: From the `FlockView` to the new memory. It is called before each iteration.
        landing: A transfer function and a rule that the method uses whatever `solve` is given,
            or a list of such pairs.
        choose: From the `FlockView`, after `remember`, to this iteration's index in that list.
        ranges: For some parameters, the least and the greatest value that make sense.
        keeps_zeros: A promise that every move gives 0 for a set that no bird holds, nor the best
            cover. It lets a CPU skip those sets under other rules than the elitist one.
    """

    name: str
    phases: Sequence[Phase]
    params: Mapping[str, Any] = field(default_factory=dict)
    _: KW_ONLY
    memory: Any = ()
    remember: Callable[[FlockView], Any] | None = None
    landing: Sequence[Any] = ()
    choose: Callable[[FlockView], Array] | None = None
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    keeps_zeros: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A method needs a name as its first argument, not {self.name!r}.")
        phases = self.phases if isinstance(self.phases, list | tuple) else [None]
        if not phases or not all(isinstance(phase, Phase) for phase in phases):
            raise InputError(f"{self.name} needs a list of one or more Phase(move, keep).")
        for name in ("remember", "choose"):
            if getattr(self, name) is not None and not callable(getattr(self, name)):
                raise InputError(f"{name} must be a function of the flock.")
        if self.remember and isinstance(self.memory, tuple) and not self.memory:
            raise InputError(f"{self.name} has remember, so it needs a first memory too.")
        object.__setattr__(self, "phases", tuple(phases))
        object.__setattr__(self, "params", dict(check_option("params", self.params)))
        object.__setattr__(self, "landing", _pairs(self.landing))
        if (self.choose and not self.landing) or (len(self.landing) > 1 and not self.choose):
            raise InputError("A list of pairs in landing and a function in choose go together.")

    def params_with(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return the defaults with these values in their place."""
        for name in given.keys() - self.params.keys():
            known = f"It has {', '.join(self.params) or 'none'}."
            raise InputError(
                f"{self.name} has no parameter {name!r}.{suggest(name, self.params)} {known}"
            )
        return {**self.params, **given}

    def check_range(self, name: str, least: float, most: float) -> None:
        """Refuse a parameter whose values reach from `least` to `most`, if they make no sense."""
        low, high = self.ranges.get(name, (-math.inf, math.inf))
        for value in (least, most):
            if not (math.isfinite(value) and low <= value <= high):
                wanted = f"from {low:g} to {high:g}" if name in self.ranges else "finite in float32"
                raise InputError(f"{self.name}'s parameter {name} must be {wanted}, not {value:g}.")


def _pairs(landing: Any) -> tuple[Landing, ...]:
    def is_list(value: Any) -> bool:
        return isinstance(value, list | tuple)

    pairs = landing if is_list(landing) and all(map(is_list, landing)) else [landing]
    if not all(is_list(pair) and len(pair) == 2 for pair in pairs):
        raise InputError(f'landing must be a pair such as ("V3", "elitist"), not {landing!r}.')
    return tuple((check_option("transfer", t), check_option("rule", r)) for t, r in pairs)
