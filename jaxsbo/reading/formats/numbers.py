"""A file of numbers, split once for all the formats that it might have."""

import re
import warnings
from decimal import Decimal
from functools import cached_property

import numpy as np

from jaxsbo.errors import InputError
from jaxsbo.reading.source import Source
from jaxsbo.wording import shown

COMMENT = rb"(?:[#%]|//|[cC](?![^ \t\r\n\xc2]))[^\n]*"
# Possessive, so that a long run of digits cannot make the search quadratic.
_NUMBER = rb"[+-]?(?:(?:\d++\.?+\d*+|\.\d++)(?:e[+-]?\d++)?|nan|inf(?:inity)?)"
_NOT_A_NUMBER = re.compile(rb"(?<!\S)(?!" + _NUMBER + rb"(?!\S))\S+", re.IGNORECASE)
_PLAIN, _CHUNK = b"0123456789 \t\r\n", 2**20


def words_per_line(data: bytes) -> np.ndarray:
    """Count the words on each line, blank lines included."""
    text = np.frombuffer(data, dtype=np.uint8)
    before_line_ends, total = [np.zeros(1, dtype=np.intp)], int(text[0] > 32)
    for start in range(0, len(text), _CHUNK):  # in pieces that stay in the cache
        piece = text[start : start + _CHUNK + 1]
        filled = piece > 32
        gaps = np.flatnonzero(filled[1:] > filled[:-1])  # the blank before each number
        before_line_ends.append(total + gaps.searchsorted(np.flatnonzero(piece[:_CHUNK] == 10)))
        total += len(gaps)
    if text[-1] != 10:
        before_line_ends.append(np.array([total]))
    return np.diff(np.concatenate(before_line_ends))


class Numbers:
    """The numbers of a file in `values`, and the way back from a position to its line."""

    def __init__(self, source: Source, data: bytes | None = None) -> None:
        self.source = source
        self.data = source.data if data is None else data
        if others := self.data.translate(None, _PLAIN):
            self.data = re.sub(rb"(?m)^[ \t]*" + COMMENT, b"", self.data)
            self.data = self.data.replace("\N{NO-BREAK SPACE}".encode(), b" ")
            others = self.data.translate(None, _PLAIN)
        if self.data.isspace() or not self.data:
            raise source.error("expected numbers, found none.")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", DeprecationWarning)  # NumPy before 2.3 only warns
                self.values = np.fromstring(self.data, float if others else np.int64, sep=" ")
        except (ValueError, DeprecationWarning):
            raise self._not_a_number() from None

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def per_line(self) -> np.ndarray:
        """How many numbers each line holds, blank lines included."""
        return words_per_line(self.data)

    def lines(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the first position and the length of each line that is not blank."""
        sizes = self.per_line[self.per_line > 0]
        return np.cumsum(sizes) - sizes, sizes

    def error(self, position: int, message: str) -> InputError:
        line = np.cumsum(self.per_line).searchsorted(min(position, len(self) - 1), "right") + 1
        return self.source.error(message, int(line))

    def text(self, position: int) -> str:
        """Return a number as the file spells it."""
        word = self._words[position].decode()
        return word if len(word) <= 40 else f"{word[:37]}..."

    def exact(self, position: int) -> Decimal | float:
        """Return a number with all of its digits, unless it was written as a float."""
        word = self._words[position].decode()
        return float(word) if "e" in word.lower() else Decimal(word)

    @cached_property
    def _words(self) -> list[bytes]:
        return self.data.split()

    def _not_a_number(self) -> InputError:
        if (found := _NOT_A_NUMBER.search(self.data)) is None:
            return self.source.error("expected only numbers.")
        word = found[0].decode(errors="replace")
        hint = " Write decimals with a point, and no commas." if re.match(r"\d+,\d", word) else ""
        line = self.data.count(b"\n", 0, found.start()) + 1
        return self.source.error(f"expected a number, found {shown(word)}.{hint}", line)
