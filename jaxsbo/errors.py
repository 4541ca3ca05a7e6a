"""The two errors that a user's input can cause."""

from collections.abc import Hashable, Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The input or an option is wrong; the message names the cause."""


class InfeasibleError(ValueError):
    """No cover exists. `elements` holds the labels of the elements that no set covers."""

    def __init__(self, message: str, elements: Iterable[Hashable] = ()) -> None:
        super().__init__(message)
        self.elements = list(elements)


def suggest(word: object, known: Iterable[object]) -> str:
    """Return " Did you mean 'x'?" for the known word nearest to `word`, or "" if none is near."""
    spellings = {str(name).lower(): name for name in known}
    nearest = get_close_matches(str(word).lower(), spellings, n=1, cutoff=0.5)
    return f" Did you mean {spellings[nearest[0]]!r}?" if nearest else ""
