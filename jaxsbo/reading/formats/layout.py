"""What the numbered formats share: a file's numbers, split once, and the ways to read them.

Each format only says where in a file's numbers the costs and the lists lie: a `Layout`. That is
cheap, so all can be tried. Checking the values and building the problem happen here, once.
"""

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from math import trunc
from typing import NamedTuple

import numpy as np

from jaxsbo.errors import InputError
from jaxsbo.reading.costs import EXACT_BELOW, cost_flaw
from jaxsbo.reading.limits import MOST_SETS
from jaxsbo.reading.parts import Parts, from_lists, numbered
from jaxsbo.reading.source import Source
from jaxsbo.wording import counted, shown

# A header may count sets or elements that the file never mentions, but not without end.
MOST_UNMENTIONED = 1_000_000
COMMENT = rb"(?:[#%]|//|[cC](?![^ \t\r\n\xc2]))[^\n]*"
# Possessive, so that a long run of digits cannot make the search quadratic.
_NUMBER = rb"[+-]?(?:(?:\d++\.?+\d*+|\.\d++)(?:e[+-]?\d++)?|nan|inf(?:inity)?)"
_NOT_A_NUMBER = re.compile(rb"(?<!\S)(?!" + _NUMBER + rb"(?!\S))\S+", re.IGNORECASE)
_PLAIN, _CHUNK = b"0123456789 \t\r\n", 2**16


def words_per_line(data: bytes) -> np.ndarray:
    """Count the words on each line, blank lines included."""
    text = np.frombuffer(data, dtype=np.uint8)
    kept = [text[:1][(text[:1] > 32) | (text[:1] == 10)]]
    for start in range(0, len(text), _CHUNK):  # in pieces that stay in the cache
        piece = text[start : start + _CHUNK + 1]
        filled = piece > 32  # Only the first letter of each word is kept, and the ends of lines.
        kept.append(piece[1:].compress((filled[1:] > filled[:-1]) | (piece[1:] == 10)))
    ends = np.flatnonzero(np.concatenate(kept) == 10)
    return np.diff(ends, prepend=-1, append=sum(map(len, kept))) - 1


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


class Flaw(NamedTuple):
    position: int
    message: str


@dataclass
class Layout:
    """One way to read a file's numbers.

    Attributes:
        by_set: Whether each list holds a set's elements, or else an element's sets.
        base: The number of the first set and the first element.
        costs: The position of each set's cost; None if all cost 1.
        starts, sizes: Where each list lies.
        misfit: Where the file stops having this shape, if it does.
    """

    numbers: Numbers
    n_elements: int
    n_sets: int
    by_set: bool
    base: int = 1
    costs: np.ndarray | None = None
    starts: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    sizes: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    misfit: Flaw | None = None

    def __post_init__(self) -> None:
        sides = [("set", self.n_sets), ("element", self.n_elements)][:: 1 if self.by_set else -1]
        (self.owner, self.n_lists), (self.member, self.n_members) = sides

    def with_counted_lists(self, position: int, cost_first: bool = False) -> "Layout":
        """Find the lists from `position` on, each led by its length and perhaps a cost."""
        values, end, lead = self.numbers.values, len(self.numbers), 1 + cost_first
        counts = _hops(values, position + lead - 1, lead, min(self.n_lists, end))
        sizes = values[counts]
        good = (sizes >= 0) & (sizes < end - counts) & (sizes == np.floor(sizes))
        found = len(good) if good.all() else int(good.argmin())
        self.starts, self.sizes = counts[:found] + 1, sizes[:found].astype(np.intp)
        if found:
            position = int(self.starts[-1] + self.sizes[-1])
        if cost_first:
            self.costs = self.starts - 2
        if found < self.n_lists and position + lead <= end:
            self.misfit = self._bad_count(position + lead - 1)
        elif found < self.n_lists or position < end:
            self.misfit = self._wrong_length(position)
        return self

    def with_costs_then_lists(self) -> "Layout":
        """Find all costs straight after the header, and then the counted lists."""
        end = len(self.numbers)
        self.costs = np.arange(2, min(2 + self.n_sets, end))
        if len(self.costs) == self.n_sets:
            return self.with_counted_lists(2 + self.n_sets)
        message = f"the file ends after {len(self.costs):,} of {counted(self.n_sets, 'cost')}"
        self.misfit = Flaw(end, f"{message}. It is cut off, or its header is wrong.")
        return self

    def with_lines(self, n_costs: int = 0, end: int | None = None) -> "Layout":
        """Take the lines below the header as the lists, each led by `n_costs` other numbers."""
        starts, sizes = (part[:end] for part in self.numbers.lines())
        lines = slice(1, self.n_lists + 1)
        self.starts, self.sizes = starts[lines] + n_costs, np.maximum(sizes[lines] - n_costs, 0)
        self.costs = starts[lines] if n_costs else None
        if sizes[0] != 2:
            self.misfit = Flaw(0, f"expected a header of two numbers, found {sizes[0]}.")
        elif len(starts) != self.n_lists + 1:
            self.misfit = self._wrong_length(int((*starts[lines.stop :][:1], len(self.numbers))[0]))
        return self

    def _bad_count(self, position: int) -> Flaw:
        size, end = self.numbers.values[position], len(self.numbers)
        name = f"{self.owner} {len(self.starts) + self.base}"
        if 0 <= size <= self.n_members and size == int(size):
            promised = counted(int(size), self.member)
            message = f"the file ends after {end - position - 1:,} of the {promised} of {name}"
            return Flaw(end, f"{message}. Is it cut off?")
        expected = f"the number of {self.member}s of {name}, from 0 to {self.n_members}"
        return Flaw(position, f"expected {expected}, found {size:.15g}.")

    def _wrong_length(self, position: int) -> Flaw:
        promised = f"the header's {counted(self.n_lists, self.owner)}"
        if len(self.starts) == self.n_lists:
            return Flaw(position, f"expected the end of the file after {promised}, found more.")
        message = f"the file ends after {len(self.starts):,} of {promised}"
        return Flaw(len(self.numbers), f"{message}. It is cut off, or its header is wrong.")

    @cached_property
    def flaw(self) -> Flaw | None:
        """The first thing in the file that is wrong, if it is read this way."""
        flaws = self._cost_flaw(), self._member_flaw(), self.misfit
        return min(filter(None, flaws), default=None) or self._header_flaw()

    @cached_property
    def members(self) -> np.ndarray:
        """All lists, end to end."""
        edges = np.zeros(len(self.numbers) + 1, dtype=np.int8)
        filled = self.sizes > 0
        edges[self.starts[filled]] = 1
        edges[(self.starts + self.sizes)[filled]] -= 1
        return self.numbers.values[np.cumsum(edges[:-1], dtype=np.int8).view(bool)]

    def _header_flaw(self) -> Flaw | None:
        most = min(MOST_SETS, len(self.numbers) + MOST_UNMENTIONED)
        claimed = f"the header claims {counted(self.n_members, self.member)}"
        message = f"{claimed}; the limit for a file of this size is {most:,}."
        return Flaw(0, message) if self.n_members > most else None

    def _cost_flaw(self) -> Flaw | None:
        if self.costs is None:
            return None
        costs = self.numbers.values[self.costs]
        for index in np.flatnonzero(~((costs >= 0) & (costs < EXACT_BELOW))).tolist():
            position = int(self.costs[index])
            if expected := cost_flaw(self.numbers.exact(position)):
                cost = f"the cost of set {index + self.base} is {self.numbers.text(position)}"
                return Flaw(position, f"{cost}; expected {expected}.")
        return None

    def _member_flaw(self) -> Flaw | None:
        members, last = self.members, self.base + self.n_members - 1
        good = (members >= self.base) & (members <= last)
        if members.dtype.kind == "f":
            good &= members == np.floor(members)
        if good.all():
            return None
        index, ends = int(good.argmin()), np.cumsum(self.sizes)
        owner = int(ends.searchsorted(index, "right"))
        position = int(self.starts[owner] + self.sizes[owner] - ends[owner] + index)
        found = f"{self.owner} {owner + self.base} lists {self.member} {members[index]:.15g}"
        return Flaw(position, f"{found}; expected a whole number from {self.base} to {last}.")

    def parts(self) -> Parts:
        if self.flaw:
            raise self.numbers.error(self.flaw.position, self.flaw.message)
        members = self.members.astype(np.int32)
        members -= self.base
        matrix = from_lists(members, self.sizes, (self.n_elements, self.n_sets), self.by_set)
        if self.costs is None:
            return numbered(matrix, base=self.base)
        costs = self.numbers.values[self.costs] + 0.0
        for index in np.flatnonzero(costs >= EXACT_BELOW):  # past 2^63 the split saturates
            costs[index] = self.numbers.exact(self.costs[index])
        return numbered(matrix, costs, self.base)


def _hops(values: np.ndarray, position: int, lead: int, most: int) -> np.ndarray:
    """Hop from each count to the next. This is the one loop in Python, so it checks nothing."""
    counts, found = values.data, []
    with suppress(IndexError, ValueError, OverflowError):  # past the end, NaN and infinity
        for _ in range(most):
            step = trunc(counts[position])
            found.append(position)
            position += step + lead
    return np.array(found, dtype=np.intp)


def header(numbers: Numbers) -> tuple[int, int]:
    """Return the two sizes that every numbered format starts with."""
    sizes = numbers.values[:2].tolist()
    if len(sizes) < 2 or not all(size >= 0 and size % 1 == 0 for size in sizes):
        raise numbers.error(0, "expected a header of two whole numbers that give the sizes.")
    return int(sizes[0]), int(sizes[1])
