"""The MPS format, free or fixed. What is not understood is refused.

As the solvers have it, an integer variable that no bound names lies between 0 and 1.
"""

import re
from collections.abc import Iterator
from decimal import Decimal

import numpy as np
from scipy.sparse import coo_array

from jaxsbo.errors import InputError
from jaxsbo.reading.formats.linear import MAXIMISED, Model, misfit
from jaxsbo.reading.formats.numbers import words_per_line
from jaxsbo.reading.options import ReadOptions
from jaxsbo.reading.parts import Codes, Parts
from jaxsbo.reading.source import Source
from jaxsbo.wording import shown

_KNOWN = ("NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "ENDATA")
_HEADER = re.compile(
    rb"(?i)\n(?:[ \t]{0,8}+(ROWS|COLUMNS|RHS|RANGES|BOUNDS|ENDATA)(?=[ \t\r]*+(?:\n|\Z))|"
    rb"(NAME|OBJSENSE|OBJNAME|SOS|QUADOBJ|QMATRIX|Q?[CQ]?SECTION|QCMATRIX|INDICATORS|GENCONS|"
    rb"LAZYCONS|USERCUTS|PWLOBJ|SETS)(?!\S))"
)
_FIELDS = ((4, 12), (14, 22), (39, 47))  # of the fixed format's names, which may hold spaces
_BOUNDS = {  # the lower and the upper bound that each kind sets; "v" is the line's value
    **dict.fromkeys((b"UP", b"UI"), (None, "v")),
    **dict.fromkeys((b"LO", b"LI"), ("v", None)),
    **{b"FX": ("v", "v"), b"BV": (0, 1), b"FR": (-np.inf, np.inf)},
    **{b"MI": (-np.inf, None), b"PL": (None, np.inf)},
}


def read(source: Source, format: str, options: ReadOptions) -> Parts:
    return _Parser(source).model().parts(bool(options.partition))


class _Parser:
    def __init__(self, source: Source) -> None:
        self.source, self.columns = source, Codes()
        self.sections: dict[str, tuple[int, bytes]] = {}  # each with the number of its first line
        data = re.sub(rb"\n\*[^\n]*+", b"\n", b"\n" + source.data)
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
        if any(len(words) > 2 for _, words in self._lines("ROWS")):
            self.sections = {k: (n, _unspaced(body)) for k, (n, body) in self.sections.items()}

    def _lines(self, section: str) -> Iterator[tuple[int, list[bytes]]]:
        first, body = self.sections.get(section, (0, b""))
        lines = enumerate(map(bytes.split, body.split(b"\n")), first)
        return (line for line in lines if line[1])

    def _error(self, line: int, expected: str, *found: bytes) -> InputError:
        text = shown(_text(b" ".join(found)))
        return self.source.error(f"expected {expected}, found {text}.", line)

    def _number(self, line: int, word: bytes) -> float:
        if not re.fullmatch(rb"(?i)[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf(?:inity)?)", word):
            raise self._error(line, "a number", word)
        return float(word)

    def model(self) -> Model:
        rows: dict[bytes, int] = {}
        kinds = []
        for line, words in self._lines("ROWS"):
            if len(words) != 2 or words[0].upper() not in b"N G L E".split() or words[1] in rows:
                raise self._error(line, "N, G, L or E and a row's own name", *words)
            rows[words[1]] = len(rows)
            kinds.append(words[0].upper().decode())
        matrix, is_integer = self._entries(rows)
        sides = self._sides("RHS", rows)
        named = self.sections.get("OBJNAME", (0, b""))[1].strip()
        objective = [rows[named]] if named in rows else [kinds.index("N")] if "N" in kinds else []
        for constant in filter(None, map(sides.get, objective)):
            raise misfit(self.source, f"the objective has the constant term {-constant:g}")
        right = np.array([sides.get(row, 0.0) for row in range(len(rows))])
        least = np.where(np.isin(kinds, ["G", "E"]), right, -np.inf)
        most = np.where(np.isin(kinds, ["L", "E"]), right, np.inf)
        for row, width in self._sides("RANGES", rows).items():
            is_down = kinds[row] == "L" or (kinds[row] == "E" and width < 0)
            step = Decimal(repr(min(abs(width), 1e300))) * (-1 if is_down else 1)
            if kinds[row] != "N":
                (least if is_down else most)[row] = Decimal(repr(sides.get(row, 0.0))) + step
        others, names = np.delete(np.arange(len(rows)), objective), list(rows)
        labels = tuple(_text(names[row]) for row in others), tuple(map(_text, self.columns))
        variables = matrix[objective].sum(axis=0), *self._bounds(is_integer), is_integer
        return Model(self.source, matrix[others], least[others], most[others], *variables, *labels)

    def _entries(self, rows: dict[bytes, int]) -> tuple[coo_array, np.ndarray]:
        """Read COLUMNS, which is most of the file, with no loop over its lines in Python."""
        first, body = self.sections.get("COLUMNS", (0, b" "))
        words, sizes = np.array(body.split(), dtype=object), words_per_line(body or b" ")
        if len(words) != sizes.sum():
            raise self.source.error("expected text under COLUMNS, found control codes.", first)
        lines, sizes = first + np.flatnonzero(sizes), sizes[sizes > 0]
        starts = np.cumsum(sizes) - sizes
        for at in np.flatnonzero((sizes != 3) & (sizes != 5))[:1]:
            expected = "a variable, and one or two rows with their values"
            raise self._error(lines[at], expected, *words[starts[at] :][: sizes[at]])
        is_entry, last = words[starts + 1] != b"'MARKER'", np.arange(len(starts))
        last = np.maximum.accumulate(np.where(is_entry, 0, last))
        is_marked = (words[starts + 2] == b"'INTORG'")[last][is_entry]
        starts, lines, is_long = starts[is_entry], lines[is_entry], sizes[is_entry] == 5
        columns = self.columns.of(words[starts])
        is_integer = np.bincount(columns[is_marked], minlength=len(self.columns)) > 0
        pairs = np.append(starts + 1, starts[is_long] + 3)
        columns, lines = np.append(columns, columns[is_long]), np.append(lines, lines[is_long])
        try:
            found = np.fromiter(map(rows.__getitem__, words[pairs]), np.int32, len(pairs))
            values = np.fromiter(map(float, words[pairs + 1]), np.float64, len(pairs))
            matrix = coo_array((values, (found, columns)), (len(rows), len(is_integer))).tocsr()
            if matrix.nnz == len(pairs) and np.isfinite(values).all():
                return matrix, is_integer
        except (KeyError, ValueError):
            pass
        seen = set()
        for at in np.argsort(pairs):
            row, value = words[pairs[at] : pairs[at] + 2]
            is_new = row in rows and (row, columns[at]) not in seen
            if not is_new or np.isinf(self._number(lines[at], value)):
                break
            seen.add((row, columns[at]))
        raise self._error(lines[at], "one finite value for a row that ROWS lists", row, value)

    def _sides(self, section: str, rows: dict[bytes, int]) -> dict[int, float]:
        """The vector's name, which starts each line, may be left out."""
        values = {}
        for line, words in self._lines(section):
            pairs = words[len(words) % 2 :] or [b"", b""]
            for name, word in zip(pairs[::2], pairs[1::2], strict=True):
                if name not in rows or rows[name] in values:
                    raise self._error(line, "one value for a row that ROWS lists", *words)
                values[rows[name]] = self._number(line, word)
        return values

    def _bounds(self, is_integer: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the lower and the upper bounds, and mark the variables that they make whole."""
        lower, upper = np.zeros(len(is_integer)), np.where(is_integer, 1, np.inf)
        named = set()
        for line, (kind, *words) in self._lines("BOUNDS"):
            sets = _BOUNDS.get(kind.upper(), ())
            has_value = "v" in sets or len(words) > 2 or (words or [b""])[-1] not in self.columns
            column = self.columns.get((words[: -1 if has_value else None] or [b""])[-1])
            if column is None or not sets or len(words) > 3:
                raise self._error(line, "a plain bound on a variable of COLUMNS", kind, *words)
            if column not in named:
                upper[column] = np.inf
                named.add(column)
            is_integer[column] |= kind.upper() in (b"BV", b"LI", b"UI")
            for bounds, value in zip((lower, upper), sets, strict=True):
                if value is not None:
                    bounds[column] = self._number(line, words[-1]) if value == "v" else value
        return lower, upper


def _unspaced(body: bytes) -> bytes:
    """Put DEL, which no name holds, for the spaces inside the fixed format's names."""
    lines, hidden = [*map(bytearray, body.split(b"\n"))], lambda found: b"\x7f" * len(found[0])
    for line in lines:
        for start, end in _FIELDS:
            line[start:end] = re.sub(rb"(?<=\S) +(?=\S)", hidden, line[start:end])
    return b"\n".join(lines)


def _text(name: bytes) -> str:
    return name.decode(errors="replace").replace("\x7f", " ")
