"""The two errors, and the warning, that a user's input can cause."""

from collections.abc import Hashable, Iterable
from dataclasses import fields
from difflib import get_close_matches
from typing import Any


class InputError(ValueError):
    """The input or an option is wrong; the message names the cause."""


class InputWarning(UserWarning):
    """The input was read in one of two ways, and the other could change the answer."""


class InfeasibleError(ValueError):
    """No cover exists. `elements` holds the labels of the elements that no set covers."""

    def __init__(self, message: str, elements: Iterable[Hashable] = ()) -> None:
        super().__init__(message)
        self.elements = list(elements)


def check_options(given: Iterable[str], options: Any) -> None:
    """Refuse a name that is no field of the dataclass `options`."""
    known = [field.name for field in fields(options)]
    for name in given:
        if name not in known:
            raise InputError(f"Unknown option {name!r}.{suggest(name, known)}")


def brief(error: Exception) -> str:
    """Return an error's type and the first line of its message."""
    first_line = str(error).partition("\n")[0]
    return f"{type(error).__name__}: {first_line}"


def suggest(word: object, known: Iterable[object]) -> str:
    """Return " Did you mean 'x'?" for the known word nearest to `word`, or "" if none is near."""
    spellings = {str(name).lower(): name for name in known}
    typed = str(word).lower()
    nearest = get_close_matches(typed, spellings, n=1, cutoff=0.5)
    nearest = [x for x in nearest if x in typed or typed in x or _is_slip(typed, x)]
    return f" Did you mean {spellings[nearest[0]]!r}?" if nearest else ""


def _is_slip(typed: str, meant: str) -> bool:
    """Many letters agree by chance, as in "beta" and "budget", or "verbose" and "universe"."""
    return bool(get_close_matches(typed, [meant], 1, 0.65 if typed[0] == meant[0] else 0.7))
