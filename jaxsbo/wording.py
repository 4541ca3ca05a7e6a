"""Small pieces of the messages that users read."""

import sys
from collections.abc import Hashable, Sequence

MOST_NAMES, LETTERS_PER_NAME = 20, 16


def counted(number: int, noun: str) -> str:
    """Return "1 set" or "1,000 sets"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def shown(value: object) -> str:
    """Return the repr of a value, cut so that a message stays one readable line."""
    text = repr(value)
    return text if len(text) <= 70 else f"{text[:67]}..."


def printable(text: str) -> str:
    """Escape the letters that standard output cannot encode, on which `print` would raise."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def listed(values: Sequence[object], most: int = 8) -> str:
    """Return "'a', 'b' and 3 more"."""
    text = ", ".join(shown(value) for value in values[:most])
    return text if len(values) <= most else f"{text} and {len(values) - most:,} more"


def names(labels: Sequence[Hashable], most: int = MOST_NAMES) -> str:
    """Return the first few labels on one line, and how many follow."""
    words: list[str] = []
    for label in labels[:most]:
        word = str(label) if str(label).isprintable() else repr(label)
        if words and sum(map(len, words)) + len(word) > most * LETTERS_PER_NAME:
            break
        words.append(word)
    more = len(labels) - len(words)
    return ", ".join(words) + (f" and {more:,} more" if more else "")
