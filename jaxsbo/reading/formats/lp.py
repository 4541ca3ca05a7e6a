"""The LP format of CPLEX, as modelling tools write it. What is not understood is refused."""

import math
import re
from decimal import Decimal
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from jaxsbo.errors import InputError
from jaxsbo.reading.formats.linear import MAXIMISED, Model, misfit
from jaxsbo.reading.options import ReadOptions
from jaxsbo.reading.parts import Codes, Parts
from jaxsbo.reading.source import Source
from jaxsbo.wording import shown

_COMMENT = re.compile(r"\\(?:\*[^\\]*?\*\\|[^\n]*)")
_NUMBER = r"(?:\d++\.?+\d*+|\.\d++)(?:[eE][+-]?\d{1,3}+)?+"
_LETTERS = r"[^\s:<>=+\-*^\[]*+"
_NAME = rf"[^\s\d.:;<>=+\-*^\[\]/]{_LETTERS}(?:\[[^\s\]]*+\]{_LETTERS})*+"  # as in open[a,3]
_BOUND = rf"[+-]?\s*+(?:{_NUMBER}|(?i:inf(?:inity)?)\b)"
_SENSE = r"(?:[<>]=?|=[<>=]?)"
_LABEL = r"[^\s:]++[ \t]*+:"
_TERM = re.compile(rf"\s*+([\s+-]*+)(?=\S)({_NUMBER})?+\s*+({_NAME})?+|(\S)")
_ROW = re.compile(
    rf"\s*+({_LABEL})?\s*+(?:({_BOUND})\s*+({_SENSE}))?([^<>=:]*+)({_SENSE})\s*+({_BOUND})"
    rf"(?=[ \t\r]*+(?:\n|\Z|{_LABEL}))"
)
_LIMITS = re.compile(
    rf"\s*+(?:({_BOUND})\s*+({_SENSE})\s*+)?({_NAME})"
    rf"(?:\s++(?i:(free))(?!\S)|\s*+({_SENSE})\s*+({_BOUND}))?|(?s:.+)"
)
_OBJECTIVE = re.compile(rf"(?i)\s*+(?P<objective>(min|max)(?:imi[sz]e|imum)?\b):?(?:\s*+{_LABEL})?")
_SECTIONS = (
    r"(?i:(?=[bgilpsue])(?:"
    r"(?P<other>general\s+constraints|lazy\s+constraints|user\s+cuts|pwlobj|sos|"
    r"semi(?:s|-continuous)?)|(?P<rows>subject\s+to:?|such\s+that|s\.t\.|st\.?)|"
    r"(?P<bounds>bounds?)|(?P<integers>gen(?:erals?)?|integers?)|"
    r"(?P<binaries>bin(?:ary|aries)?)|(?P<end>end))(?!\S)(?![ \t]*[:<>=]))"
)


def read(source: Source, format: str, options: ReadOptions) -> Parts:
    return _Parser(source).model().parts(bool(options.partition))


class _Parser:
    def __init__(self, source: Source) -> None:
        self.source, self.columns = source, Codes()
        self.text = _COMMENT.sub(lambda found: "\n" * found[0].count("\n"), source.data.decode())
        self.costs: dict[int, float] = {}
        self.rows: dict[str | int, Any] = {}  # the terms, the least and the most
        self.bounds: tuple[dict[int, float], dict[int, float]] = {}, {}
        self.kinds: dict[str, list[int]] = {"binaries": [], "integers": []}

    def model(self) -> Model:
        self._read_sections()
        costs, lower, upper = np.repeat([[0], [0], [np.inf]], len(self.columns), axis=1)
        for numbers, given in zip((costs, lower, upper), (self.costs, *self.bounds), strict=True):
            numbers[list(given)] = list(given.values())
        binaries, integers = (np.array(columns, int) for columns in self.kinds.values())
        lower[binaries], upper[binaries] = lower[binaries].clip(min=0), upper[binaries].clip(max=1)
        is_integer = np.bincount(np.append(binaries, integers), minlength=len(costs)) > 0
        terms, least, most = ([row[at] for row in self.rows.values()] for at in range(3))
        values = np.fromiter(chain.from_iterable(map(dict.values, terms)), float)
        columns = np.fromiter(chain.from_iterable(terms), np.int32)
        starts = np.cumsum([0, *map(len, terms)])
        matrix = csr_array((values, columns, starts), shape=(len(terms), len(costs)))
        numbers = np.array(least), np.array(most), costs, lower, upper, is_integer
        return Model(self.source, matrix, *numbers, tuple(self.rows), tuple(self.columns))

    def _error(self, offset: int, expected: str) -> InputError:
        rest = self.text[offset:].lstrip()
        line = self.text.count("\n", 0, len(self.text) - len(rest)) + 1
        found = shown(rest.partition("\n")[0].strip())
        return self.source.error(f"expected {expected}, found {found}.", line)

    def _read_sections(self) -> None:
        """A keyword starts a line, unless the whole model is on one. A variable's name is none."""
        if not (first := _OBJECTIVE.match(self.text)):
            raise self._error(0, "a model in LP format, which starts with Minimize")
        if first[2].lower() == "max":
            raise misfit(self.source, MAXIMISED, first[1])
        start = r"\n[ \t]*+" if "\n" in self.text.strip() else r"(?<!\S)"
        others = [*re.compile(start + _SECTIONS).finditer(self.text, first.end())]
        for found in others:
            word = found[0].strip()
            if first.lastgroup != "objective" and word in self.columns and found is not others[-1]:
                continue
            self._read_section(first, found.start())
            first = found
        if first.lastgroup != "end":
            message = "expected End at the end of the model. Is the file cut off?"
            raise self.source.error(message, self.text.rstrip().count("\n") + 1)
        self._read_section(first, len(self.text))

    def _read_section(self, keyword: re.Match[str], end: int) -> None:
        kind, at = keyword.lastgroup, keyword.end()
        end = at + len(self.text[at:end].rstrip())
        if kind == "objective":
            self.costs, constant = self._sum(at, end)
            if constant:
                raise misfit(self.source, f"the objective has the constant term {constant:g}")
        elif kind in self.kinds:
            self.kinds[kind] += self.columns.of(self.text[at:end].split()).tolist()
        elif kind == "bounds":
            self._bounds(at, end)
        elif kind == "rows":
            while at < end:
                at = self._row(at, end)
        elif at < end:
            raise self._error(at, f"nothing under {keyword[0].strip()} in a set covering model")

    def _sum(self, start: int, end: int) -> tuple[dict[int, float], Decimal]:
        """Return each column's coefficient, with repeats added up, and the constant term."""
        words, constant = self.text[start:end].split(), Decimal(0)
        terms: dict[Any, float] = dict.fromkeys(map(self.columns.get, words[::2]), 1.0)
        if None not in terms and len(words) == 2 * len(terms) - 1 and {*words[1::2]} <= {"+"}:
            return terms, constant  # Most rows only add up known variables.
        terms = {}
        for at, (signs, number, name, odd) in enumerate(_TERM.findall(self.text, start, end)):
            if odd or not (number or name) or (at and not signs):
                found = [*_TERM.finditer(self.text, start, end)][at]
                raise self._error(found.start(), "a linear term such as '+ 2 x'")
            value = float(number or 1) * (-1) ** signs.count("-")
            if math.isinf(value):
                raise self._error(start, "finite coefficients")
            if not name:
                constant += Decimal(repr(value))
            elif (column := self.columns.setdefault(name, len(self.columns))) in terms:
                terms[column] = float(Decimal(repr(terms[column])) + Decimal(repr(value)))
            else:
                terms[column] = value
        return terms, constant

    def _row(self, at: int, end: int) -> int:
        found = _ROW.match(self.text, at, end)
        name = (found and found[1] and found[1].rstrip(": \t")) or len(self.rows) + 1
        if found is None or name in self.rows:
            raise self._error(at, "a row such as 'r: x + y >= 1', with a name of its own")
        terms, constant = self._sum(*found.span(4))
        limits = _limits(found[2], found[3], found[5], found[6], constant)
        self.rows[name] = terms, limits.get(0, -math.inf), limits.get(1, math.inf)
        return found.end()

    def _bounds(self, start: int, end: int) -> None:
        for at, found in enumerate(_LIMITS.findall(self.text, start, end)):
            left, before, name, is_free, after, right = found
            if not (left or is_free or right):
                offset = [*_LIMITS.finditer(self.text, start, end)][at].start()
                raise self._error(offset, "a bound such as '0 <= x <= 1'")
            limits = {0: -math.inf, 1: math.inf} if is_free else _limits(left, before, after, right)
            for side in limits:
                self.bounds[side][self.columns[name]] = limits[side]


@lru_cache(maxsize=256)  # Most rows and bounds of a model have the same few.
def _limits(
    left: str, before: str, after: str, right: str, constant: Decimal = Decimal(0)
) -> dict[int, float]:
    """Return the least (0) and the most (1) that `left before x + constant after right` states."""
    limits: dict[int, float] = {}
    for number, sense, at_most, at_least in ((left, before, ">", "<"), (right, after, "<", ">")):
        for side, other, tighter in ((0, at_most, max), (1, at_least, min)):
            if number and other not in sense:
                limit = float(Decimal("".join(number.split())) - constant)
                limits[side] = tighter(limits.get(side, limit), limit)
    return limits
