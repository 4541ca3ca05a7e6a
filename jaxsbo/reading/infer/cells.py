"""Rules for what cells mean: their marks, their decimal mark, and the lists in them."""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from typing import Any, NoReturn

import numpy as np

from jaxsbo.reading import words
from jaxsbo.reading.marks import kind_of, spelling
from jaxsbo.reading.options import ROLES, ReadOptions, flag
from jaxsbo.reading.rules import Log, rule
from jaxsbo.reading.tables import numerals
from jaxsbo.reading.tables.columns import Column, Listed
from jaxsbo.reading.tables.description import OTHER, Description, Field, Matrix
from jaxsbo.reading.tables.packed import bracketed, pieces
from jaxsbo.wording import listed, shown

NUMERIC = {*ROLES, "distance", "x", "y"} - {"group", "required"}
RARE = "·•&/+:"  # before the space, so that "a & b" is not offered as three names
SEPARATORS = f";\n|\t,，、{RARE} "  # the surest first
MOST_JUDGED = 3000  # cells
_PLURAL = re.compile(r"[^su]s\)?$|list")
_WITH_POINTS = {"usd", "gbp", "inr", "¥", "jpy", "cny", "円", "元"}  # their commas group thousands
_WHOLE_NAMES = {  # "sp|P01308|INS_HUMAN" is one protein, and 8:30 one time
    "|": re.compile(r"^(?:\w+_)?(?:sp|tr|gi|gb|ref|pdb)\|"),
    **dict.fromkeys("/:", re.compile(r"\b\d\d?:[0-5]\d|\b\d\d?/\d\d?/\d{4}|\b\d{4}/\d\d?/\d")),
}


@rule
def marks(d: Matrix) -> None:
    """Read a cross as no beside a tick, and as yes where nothing else says yes."""
    cells, yes = d.cells.cells.values, d.options.yes
    kinds = list(map(kind_of, cells))
    if yes is not None:
        wanted = set(map(spelling, yes))
        d.marks = {cell: spelling(cell) in wanted for cell in cells}
        if cells and not any(d.marks.values()):
            found = f"but the cells hold {listed(cells)}"
            raise d.cells.error(0, f"{flag('yes')} is {listed(yes)}, {found}.")
        others = [x for x in cells if not d.marks[x] and kind_of(x) not in ("no", "blank")]
        d.grid.mention("Read", others, " as no, since --yes does not name them.")
        return
    first = {kind: at for at, kind in reversed(list(enumerate(kinds))) if kind}
    ticks = [first[kind] for kind in ("yes", "ring", "one") if kind in first]
    meaning = {"one": True, "yes": True, "no": False, "blank": False, "ring": "yes" not in first}
    meaning |= dict.fromkeys(("x", "cross"), not ticks)
    d.marks = {cell: meaning[kind] for cell, kind in zip(cells, kinds, strict=True) if kind}
    for kind in sorted({"x", "cross"} & first.keys()) if None not in kinds else ():
        cross, tick = cells[first[kind]], cells[(*ticks, first[kind])[0]]
        if ticks:
            unclear = kind == "x" and (kinds[ticks[0]] == "one" or {"no", "blank"} & first.keys())
            d.grid.say(f"Read {shown(cross)} as no, since it stands beside {shown(tick)}.")
        else:
            unclear = {"x", "cross"} <= first.keys() or spelling(cross) in "❌❎"
            if kind == "cross":
                d.grid.doubt(f"Read {shown(cross)} as yes, since no other mark says yes.")
        if unclear:
            found = f"{shown(cross)} could mean yes or no, in a matrix of {listed(cells)}"
            advice = f"Name each mark that means yes, as in {flag('yes', tick)}"
            raise d.cells.error(first[kind], f"{found}. {advice}.")
    for cell in filter(d.marks.get, cells) if {"x", "cross", "ring"} & first.keys() else ():
        d.grid.pin("yes", cell)


def meanings(d: Matrix) -> np.ndarray:
    """Return for each cell something that is equal where two cells have the same effect."""
    cells = d.cells.cells
    if d.options.cells == "mark":
        return np.array([d.marks.get(cell, -1) for cell in cells.values])[cells.codes]
    values = numerals.numbers(d, d.options.cells)
    is_near = isinstance(d.options.radius, int | float) and values <= d.options.radius
    return (np.nan_to_num(values, nan=-1) if is_near is False else is_near)[cells.codes]


@rule
def decimal_mark(d: Description, roles: Iterable[str]) -> None:
    """Take the decimal mark from a cell such as 2,5 that reads only one way, or ask."""
    for role in (role for role in roles if role in NUMERIC):
        is_degrees = role in ("x", "y") and bool(d.is_geographic)
        d.decimals[role] = d.options.decimal or mark_of(d.field(role), role, is_degrees)
    used = {d.decimals[x] for x in d.decimals if re.search("[.,]", d.field(x).cells.text)}
    if len(used) == 1 and not d.grid.others:
        d.grid.pin("decimal", used.pop())


def read_column(log: Log, column: Column, number: Any, role: str, options: ReadOptions) -> Any:
    """Read numbers that no description holds. Given a cell's position, `number` gives its line."""
    field = Field(log, "", column, number, lambda at: f"this {log.unit}")
    mark = options.decimal or mark_of(field, role)
    if re.search("[.,]", column.text):
        log.pin("decimal", mark)
    return numerals.read_field(field, role, mark, options.missing)[column.codes]


def mark_of(field: Field, role: str, is_degrees: bool = False) -> str:
    unclear: dict[int, Any] = {}
    cells, units = field.cells.values, set()
    for at, cell in enumerate(cells if re.search("[.,．，]", field.cells.text) else ()):
        if numerals.is_typed(cell):
            text, unit = numerals.parted(cell, role)
            point, comma = (numerals.read(text, mark) for mark in ".,")
            if (point is None) != (comma is None):
                return "," if point is None else "."
            unclear |= {at: (point, comma)} if point != comma else {}
            units |= {numerals.same_unit(unit)} - {""}
    commas = [at for at in unclear if "," in cells[at]]
    has_semicolons, is_place = field.log.delimiter == ";", role in ("x", "y")
    if not unclear or (is_place and (is_degrees or not commas)):
        return "," if commas else "."  # No latitude is in the thousands.
    if commas == list(unclear) and units & _WITH_POINTS and not has_semicolons:
        return "."
    # Prices have no three decimals, and what writes 1.200 for 1.2 would write 950.000 for 950.
    padded = [at for at in unclear if cells[at].endswith("0")]
    is_mixed = bool(padded) and len(unclear) < sum(map(numerals.is_typed, cells))
    at = (commas or padded or list(unclear))[0]
    advice = f"the {role} {shown(cells[at])} could mean {unclear[at][0]} or {unclear[at][1]}. "
    advice += f"Name the decimal mark: --decimal '.' or {flag('decimal', ',')}."
    if commas or units or is_mixed or has_semicolons:
        raise field.error(at, advice)
    field.log.doubt(f"Took the point for a decimal point, but {advice}")
    return "."


@rule
def lists_in_cells(d: Description) -> None:
    """Split cells such as "p;q" or "['p', 'q']" whose pieces recur, but not "New York"."""
    split, split_sets, sets = d.options.split, d.options.split_sets, _Side(d, "set")
    if split == "none":
        split_sets = split_sets or "none"
    elif split and not split_sets and not any(x in d.owners["element"].text for x in split):
        texts = [cell for cell in sets.column.values if isinstance(cell, str)]
        split_sets = split if sets.verdict(texts, texts, split)[0] in ("split", "ask") else None
    d.splits["element"] = split or _Side(d, "element").separators()
    sets.is_alone &= d.splits["element"] == "none"
    d.splits["set"] = split_sets or sets.separators()
    d.grid.pin("split", d.splits["element"])
    d.grid.pin("split_sets", d.splits["set"])


class _Side:
    """The column of sets or of elements. `is_alone` says that each name opposite has one row."""

    def __init__(self, d: Description, kind: str) -> None:
        self.d, self.kind, self.column = d, kind, d.owners[kind]
        self.name = d.table.name(d.roles[kind])
        self.option = "split" if kind == "element" else "split_sets"
        self.is_alone = len(d.owners[OTHER[kind]].values) == d.table.n_rows

    def separators(self) -> str:
        if Listed in self.column.types or self._has_brackets():
            return "none" if Listed in self.column.types else "brackets"
        values, chosen = self.column.values, ""
        for separator in (one for one in SEPARATORS if one in self.column.text):
            parted = (name for cell in values for name in pieces(cell, chosen))
            names = [*dict.fromkeys(parted)] if chosen else values
            holders = (name for name in names if isinstance(name, str) and separator in name)
            verdict, cell = self.verdict(list(islice(holders, MOST_JUDGED)), names, separator)
            if verdict is None or (chosen and verdict == "warn"):
                continue
            cell = next(one for one in values if isinstance(one, str) and cell in one)
            if verdict == "ask":
                self._ask(cell, separator if separator == " " else chosen + separator)
            if verdict == "split":
                self._say(cell, f"Split the cells at {separator!r}", "none")
                chosen += separator
                continue
            self._say(cell, "Read each cell as one name", separator)
            if separator not in RARE:
                break
        return chosen or "none"

    def _has_brackets(self) -> bool:
        text = self.column.text
        if not any(mark in text for mark in "]})") and not self.column.types & {tuple, frozenset}:
            return False
        cells = [cell for cell in self.column.values if cell != ""][:MOST_JUDGED]
        found = {x: one for x, one in zip(cells, bracketed(cells), strict=True) if one is not None}
        is_all, is_even = len(found) == len(cells), len({*map(len, found.values())}) == 1
        if not found or not isinstance(first := next(iter(found)), str):
            if is_lists := is_all and self.is_alone and not is_even:
                self._say(cells[0], "Read each tuple as a list", "none")
            return is_lists
        is_round = all(cell[0] == "(" for cell in found)
        if is_round and not (is_all and (self.is_alone or any(x[-2] == "," for x in found))):
            return False
        if not (is_all or re.search("[,;'\"]", "".join(map(str, found)))):
            return False
        if is_all and is_even and (is_round or not (self.is_alone or re.search("['\"]", text))):
            self._ask(first, "brackets")  # pairs such as [3, 4] could be names
        self._say(first, "Read each cell in brackets as a list", "none", is_doubt=False)
        return True

    def verdict(self, cells: list[str], names: list[Any], separator: str) -> tuple[str | None, str]:
        """Return "split", "ask", "warn" or None for these cells, and the most telling of them."""
        lists = {cell: parts for cell in cells if len(parts := pieces(cell, separator)) > 1}
        whole = _WHOLE_NAMES.get(separator)
        if all(x[0] + x[-1] == "()" for x in lists) or (whole and all(map(whole.search, lists))):
            return None, ""
        uses = Counter(name for parts in lists.values() for name in set(parts))
        uses.update(singles := uses.keys() & names)  # the pieces that are whole cells elsewhere
        # While each cell has a piece of its own, covering the pieces is covering the cells.
        of_sets, alone = self.kind == "set", self.is_alone
        shares = any if of_sets else all
        telling = [cell for cell, parts in lists.items() if shares(uses[x] > 1 for x in parts)]
        telling += [cell for cell, parts in lists.items() if not singles.isdisjoint(parts)]
        matters, plural = bool(telling), bool(_PLURAL.search(words.heading(self.name)))
        known = 2 * sum(map(singles.issuperset, lists.values())) >= len(lists)  # in most cells, all
        turns = not {x[0] for x in lists.values()}.isdisjoint(x[-1] for x in lists.values())
        moves, uneven = bool(singles) or turns, len(set(map(len, lists.values()))) > 1
        wordy = 2 * sum(map(words.is_wordy, lists)) > len(lists)
        coded = all(any(map(str.isdigit, name)) for name in uses)
        split = False
        if separator in ";\n\t" or (separator == "|" and moves):
            split, ask, warn = known or (alone and (matters or plural)), matters, True
        elif separator == "|":
            ask, warn = alone and (matters or plural), True
        elif separator in ",，、" and alone:
            split = plural and moves and (uneven or bool(singles))
            surnames = of_sets and wordy and not moves
            ask, warn = plural or turns or (matters and not surnames), True
        elif separator in ",，、":
            ask, warn = known or (matters and moves and uneven), matters and (moves or not wordy)
        elif separator != " ":
            ask, warn = alone and (known or (matters and (turns or coded))), known
        elif not matters:  # the cheapest cover stays, but shares and demand go by the element
            warn = alone and not wordy and (plural or not of_sets)
            ask = warn and coded and not of_sets
        elif not alone:
            ask, warn = known and not wordy, known or (bool(singles) and not wordy)
        elif wordy:
            ask = known or turns or bool(singles) + plural + uneven > 1
            warn = bool(singles) or plural
        else:
            ask, warn = moves or plural or coded or not of_sets, True
        verdict = "split" if split else "ask" if ask else "warn" if warn else None
        return verdict, (telling or list(lists))[0]

    def _ask(self, cell: str, separator: str) -> NoReturn:
        advice = f"If so, pass {flag(self.option, separator)}; if it is one, give 'none' instead."
        found = f"{shown(cell)} could be several {self.kind}s."
        raise self.d.error(f"{found} {advice}", self.column.rows_of(cell)[0])

    def _say(self, cell: Any, done: str, other_way: str, is_doubt: bool = True) -> None:
        meaning = f"one {self.kind}" if other_way == "none" else f"several {self.kind}s"
        advice = f"If {shown(cell)} is {meaning}, pass {flag(self.option, other_way)}."
        self.d.grid.say(f"{done} in the column {shown(self.name)}. {advice}", is_doubt)
