"""The MPS format, free or fixed. What is not understood is refused.

As the solvers have it, an integer variable that no bound names lies between 0 and 1.
"""

import re
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from jaxsbo.errors import InputError
from jaxsbo.reading.formats.layout import words_per_line
from jaxsbo.reading.formats.linear import MAXIMISED, Model, misfit
from jaxsbo.reading.options import ReadOptions
from jaxsbo.reading.parts import Codes, Parts
from jaxsbo.reading.source import Source
from jaxsbo.wording import shown

_KNOWN = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
_HEADER = re.compile(
    rb"(?i)\n(?![ \t]++[^RCBE])"  # which passes over most lines at once
    rb"(?:[ \t]{0,8}+(ROWS|COLUMNS|RHS|RANGES|BOUNDS|ENDATA)(?=[ \t\r]*+(?:\n|\Z))|"
    rb"(?=\S)(NAME|OBJSENSE|OBJNAME|SOS|QUADOBJ|QMATRIX|Q?[CQ]?SECTION|QCMATRIX|INDICATORS|GENCONS|"
    rb"LAZYCONS|USERCUTS|PWLOBJ|SETS)(?!\S))"
)
_NUMBER = re.compile(rb"(?i)[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?)")
_FIELDS = ((4, 12), (14, 22), (39, 47))  # of the fixed format's names, which may hold spaces
# The lower and the upper bound that each kind sets, to which the line's value is added.
_LOWER = {b"LO": 0, b"LI": 0, b"FX": 0, b"BV": 0, b"FR": -np.inf, b"MI": -np.inf}
_UPPER = {b"UP": 0, b"UI": 0, b"FX": 0, b"BV": 1, b"FR": np.inf, b"PL": np.inf}
_VALUED, _WHOLE = [b"LO", b"LI", b"UP", b"UI", b"FX"], [b"BV", b"LI", b"UI"]


class _Lines(NamedTuple):
    """A section's words, and for each line that has any: its number, its first word, its length."""

    words: np.ndarray
    numbers: np.ndarray
    starts: np.ndarray
    sizes: np.ndarray


def read(source: Source, format: str, options: ReadOptions) -> Parts:
    return _Parser(source).model().parts(bool(options.partition))


class _Parser:
    def __init__(self, source: Source) -> None:
        self.source, self.columns = source, Codes()
        self.sections: dict[str, tuple[int, bytes]] = {}  # each with the number of its first line
        data = re.sub(rb"\*(?<=\n\*)[^\n]*+", b"", b"\n" + source.data)
        headers, line = [*_HEADER.finditer(data)], 0
        starts = [0, *(found.start() for found in headers), len(data)]
        for found, before, start, end in zip(headers, starts, starts[1:], starts[2:], strict=False):
            name, body = found[0].strip().upper().decode(), data[found.end() : end]
            line += data.count(b"\n", before, start)
            if name in self.sections or (name not in _KNOWN and body.strip()):
                raise misfit(source, f"it has a section {name}, which is not expected here", name)
            self.sections[name] = line + 1, body
        if "ENDATA" not in self.sections or self.sections["ENDATA"][1].strip():
            message = "expected ENDATA at the end of the model. Is the file cut off?"
            raise source.error(message, source.line_at(len(source.data.rstrip())))
        sense = self.sections.get("OBJSENSE", (0, b""))[1].upper()
        above = data[: starts[1]].upper() + self.sections.get("NAME", (0, b""))[1].upper()
        is_indented = re.search(rb"\sOBJSENSE\s+MAX", above)
        if b"MAX" in sense or is_indented or re.match(rb"(?i)\s*\*SENSE:Max", source.data):  # PuLP
            raise misfit(source, MAXIMISED, "OBJSENSE")
        if sense.strip()[:3] not in (b"", b"MIN"):
            raise self._error(self.sections["OBJSENSE"][0], "MIN or MAX", sense.strip())
        if np.any(self._split("ROWS").sizes > 2):
            self.sections = {k: (n, _unspaced(body)) for k, (n, body) in self.sections.items()}

    def _split(self, section: str) -> _Lines:
        """Part a section into its words, with no loop over its lines in Python."""
        first, body = self.sections.get(section, (0, b""))
        words, sizes = np.fromiter(body.split(), object), words_per_line(body)
        if len(words) != sizes.sum():
            raise self.source.error(f"expected text under {section}, found control codes.", first)
        numbers, sizes = first + np.flatnonzero(sizes), sizes[sizes > 0]
        return _Lines(words, numbers, np.cumsum(sizes) - sizes, sizes)

    def _expect(self, lines: _Lines, is_good: np.ndarray, expected: str) -> None:
        for at in np.flatnonzero(~is_good)[:1]:
            words = lines.words[lines.starts[at] :][: lines.sizes[at]]
            raise self._error(lines.numbers[at], expected, *words)

    def _error(self, line: int, expected: str, *found: bytes) -> InputError:
        text = shown(" ".join(_texts(found)))
        return self.source.error(f"expected {expected}, found {text}.", line)

    def _number(self, line: int, word: bytes) -> float:
        if not _NUMBER.fullmatch(word):
            raise self._error(line, "a number", word)
        return float(word)

    def model(self) -> Model:
        lines, expected = self._split("ROWS"), "N, G, L or E and a row's own name"
        self._expect(lines, lines.sizes == 2, expected)
        kinds, names = np.array([*map(bytes.upper, lines.words[::2])], "S2"), lines.words[1::2]
        rows = {name: row for row, name in enumerate(names)}
        is_new = len(rows) == len(names) or Codes().of(names) == np.arange(len(names))
        self._expect(lines, is_new & np.isin(kinds, [b"N", b"G", b"L", b"E"]), expected)
        matrix, is_integer = self._columns(rows)
        right = self._sides("RHS", rows).toarray().ravel()
        named = self.sections.get("OBJNAME", (0, b""))[1].strip()
        objective = [rows[named]] if named in rows else np.flatnonzero(kinds == b"N")[:1]
        for constant in filter(None, right[objective]):
            raise misfit(self.source, f"the objective has the constant term {-constant:g}")
        least = np.where(np.isin(kinds, [b"G", b"E"]), right, -np.inf)
        most = np.where(np.isin(kinds, [b"L", b"E"]), right, np.inf)
        ranges = self._sides("RANGES", rows).tocoo()
        for row, width in zip(ranges.row, ranges.data, strict=True):
            side, step = Decimal(str(right[row])), Decimal(str(min(abs(width), 1e300)))
            if kinds[row] == b"L" or (kinds[row] == b"E" and width < 0):
                least[row] = side - step
            elif kinds[row] != b"N":
                most[row] = side + step
        others = np.delete(np.arange(len(rows)), objective)
        labels = _texts(names[others]), _texts(self.columns)
        variables = matrix[objective].sum(axis=0), *self._bounds(is_integer), is_integer
        return Model(self.source, matrix[others], least[others], most[others], *variables, *labels)

    def _columns(self, rows: dict[bytes, int]) -> tuple[csr_array, np.ndarray]:
        """Return the coefficients, and mark the variables that stand between integer markers."""
        words, _, starts, sizes = lines = self._split("COLUMNS")
        expected = "a variable, and one or two rows with their values"
        self._expect(lines, (sizes == 3) | (sizes == 5), expected)
        is_entry = words[starts + 1] != b"'MARKER'"
        opens = np.append(False, words[starts[~is_entry] + 2] == b"'INTORG'")
        is_marked = opens[np.cumsum(~is_entry)[is_entry]]
        columns = self.columns.of(words[starts[is_entry]].tolist())
        is_integer = np.bincount(columns[is_marked], minlength=len(self.columns)) > 0
        entries = _Lines(words, *(part[is_entry] for part in lines[1:]))
        return self._values(entries, rows, columns, is_side=False), is_integer

    def _sides(self, section: str, rows: dict[bytes, int]) -> csr_array:
        """Read RHS or RANGES as one column. Its name, which starts each line, may be left out."""
        lines = self._split(section)
        self._expect(lines, lines.sizes > 1, "one value for a row that ROWS lists")
        return self._values(lines, rows, np.zeros_like(lines.sizes), is_side=True)

    def _values(self, lines: _Lines, rows: Any, columns: np.ndarray, is_side: bool) -> csr_array:
        """Read the pairs of a row and its value that end each line. A side may be infinite."""
        words, numbers, starts, sizes = lines
        line = np.repeat(np.arange(len(sizes)), sizes // 2)
        pairs = (starts + sizes - 2 * np.cumsum(sizes // 2))[line] + 2 * np.arange(len(line))
        noun, most = ("value", np.inf) if is_side else ("finite value", np.finfo(float).max)
        with suppress(KeyError, ValueError):
            found = np.fromiter(map(rows.__getitem__, words[pairs].tolist()), np.int32, len(pairs))
            values = np.fromiter(map(float, words[pairs + 1].tolist()), np.float64, len(pairs))
            shape = len(rows), 1 if is_side else len(self.columns)
            matrix = coo_array((values, (found, columns[line])), shape).tocsr()
            if matrix.nnz == len(pairs) and np.all(np.abs(values) <= most):
                return matrix
        seen = set()
        for at, row, value in zip(line, words[pairs], words[pairs + 1], strict=True):
            is_new = row in rows and (row, columns[at]) not in seen
            if not is_new or abs(self._number(numbers[at], value)) > most:
                break
            seen.add((row, columns[at]))
        raise self._error(numbers[at], f"one {noun} for a row that ROWS lists", row, value)

    def _bounds(self, is_integer: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the lower and the upper bounds, and mark the variables that they make whole."""
        words, numbers, starts, sizes = lines = self._split("BOUNDS")
        kinds, last = np.array([*map(bytes.upper, words[starts])], "S3"), starts + sizes - 1
        is_named = np.array([word in self.columns for word in words[last]], dtype=bool)
        is_valued = np.isin(kinds, _VALUED)
        named = last - (is_valued | (sizes > 3) | ~is_named)  # A value may follow any kind.
        columns = np.array([self.columns.get(word, -1) for word in words[named]], dtype=int)
        is_good = np.isin(kinds, [*_LOWER, *_UPPER]) & (columns >= 0) & (named > starts)
        self._expect(lines, is_good & (sizes < 5), "a plain bound on a variable of COLUMNS")
        values = np.zeros(len(kinds))
        values[is_valued] = [*map(self._number, numbers[is_valued], words[last[is_valued]])]
        lower, upper = np.zeros(len(is_integer)), np.where(is_integer, 1, np.inf)
        upper[columns], is_integer[columns[np.isin(kinds, _WHOLE)]] = np.inf, True
        for bounds, given in (lower, _LOWER), (upper, _UPPER):
            own = np.isin(kinds, [*given])
            bounds[columns[own]] = values[own] + [*map(given.get, kinds[own].tolist())]
        return lower, upper


def _unspaced(body: bytes) -> bytes:
    """Put DEL, which no name holds, for the spaces inside the fixed format's names."""
    lines, hidden = [*map(bytearray, body.split(b"\n"))], lambda found: b"\x7f" * len(found[0])
    for line in lines:
        for start, end in _FIELDS:
            line[start:end] = re.sub(rb"(?<=\S) +(?=\S)", hidden, line[start:end])
    return b"\n".join(lines)


def _texts(names: Any) -> tuple[str, ...]:
    text = b"\n".join(names).decode(errors="replace").replace("\x7f", " ")
    return tuple(text.split("\n")[: len(names)])
