"""Numbers as people type them in tables: 1.5, 1,5, 1 250,00 €, $1,250.00, 950 USD, 3 km."""

import re
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from jaxsbo.reading.costs import EXACT_BELOW, LIMITS, cost_flaw
from jaxsbo.reading.marks import kind_of
from jaxsbo.reading.options import AMOUNTS, flag
from jaxsbo.reading.tables.columns import Number
from jaxsbo.reading.tables.description import Description, Field
from jaxsbo.wording import shown

_CODES = (
    "aed|ars|aud|bdt|bgn|brl|cad|chf|clp|cny|cop|czk|dkk|egp|eur|gbp|ghs|hkd|huf|idr|ils|inr|isk|"
    "jpy|kes|krw|kwd|kzt|lkr|mad|mxn|myr|ngn|nok|nzd|pen|php|pkr|pln|qar|rmb|ron|rsd|rub|sar|sek|"
    "sgd|thb|try|twd|uah|usd|vnd|zar"
)
_MONEY = (
    rf"(?:us|[acrs]|ca|au|nz|hk|mx|nt)?\$|[€£¥￥₹₽₩₺₪₫₴₦฿₱元円원]|{_CODES}|"
    r"(?-i:[A-Z]{3})(?<!MIO|MRD|MIL|TSD)|"
    r"euros?|dollars?|pounds?|zł|kč|ft|lei|tl|rp|rm|(?:kr|s?fr|rs|руб|грн)\.?"
)
_LENGTHS = r"k?m|mi|miles?|ft|met(?:er|re)s?|min|mins|minutes?|s|sec|h"
_NUMBER = r"[+-]?[\d.,][\d.,\s'’]*?(?:e[+-]?\d+)?"
_UNITS = {
    name: re.compile(rf"(?i)(?:({units})\s{gap})?({_NUMBER})(?:[.,][-–]+)?(?:\s*({units}))?")
    for name, units, gap in (("currency", _MONEY, "*"), ("unit", _LENGTHS, "+"))  # s1 is a name
}
_UNIT_OF = {"distance": "unit", "radius": "unit"}
_SAME = {"€": "eur", "euro": "eur", "euros": "eur", "£": "gbp", "₹": "inr", "zł": "pln"}
_SAME |= dict.fromkeys(("$", "us$", "dollar", "dollars"), "usd")
_SPELLINGS = {  # by decimal mark; thousands are grouped by the other mark, a space or an apostrophe
    mark: re.compile(
        rf"[+-]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other}\s'’][0-9]{{3}})+{lakhs})"
        rf"(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]{{1,4}})?"
    )
    for mark, other, lakhs in ((".", ",", r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"), (",", ".", ""))
}
_PLAIN = re.compile(r"[0-9]+(?:\.[0-9]+)?")
_TYPESET = str.maketrans("−０１２３４５６７８９．，", "-0123456789.,")
_MISSING = ("", "inf", "infinity", "∞", "nan", "na", "n/a", "#n/a", "null", "none", "-", "–", "—")


def parted(text: str, role: str = "cost") -> tuple[str, str]:
    """Return the number in a cell, and its currency or, for a length, its unit."""
    text = text if text.isascii() else text.translate(_TYPESET)
    found = _UNITS[_UNIT_OF.get(role, "currency")].fullmatch(text) if len(text) < 400 else None
    return (found[2], found[3] or found[1] or "") if found else (text, "")


def same_unit(sign: str) -> str:
    return _SAME.get(sign.lower(), sign.lower().rstrip("."))


def read(text: str, mark: str) -> Decimal | float | None:
    if not _SPELLINGS[mark].fullmatch(text):
        return None
    plain = re.sub(rf"[^0-9eE+\-{mark}]", "", text).replace(",", ".")
    return float(plain) if "e" in plain.lower() else Decimal(plain)


def roughly(cell: Any, mark: str = ".") -> float | None:
    """Return the number that a cell holds, by the other decimal mark if need be, or else None."""
    if not isinstance(cell, str):
        is_number = isinstance(cell, Real | Decimal) and not isinstance(cell, bool)
        return float(cell) if is_number and abs(cell) < 1e300 else None
    if mark == "." and _PLAIN.fullmatch(cell):
        return float(cell)
    for text in (parted(cell)[0], parted(cell, "distance")[0]):
        for way in (mark, ",", "."):
            if (value := read(text, way)) is not None:
                return float(value)
    return None


def each_roughly(cells: list[Any], mark: str) -> np.ndarray:
    """Return what `roughly` does for each cell, and 0 where that is None."""
    if (plain := _plain_numbers(cells, "cost", mark)) is not None:
        return np.nan_to_num(plain)
    return np.array([roughly(cell, mark) or 0.0 for cell in cells])


def is_amount(cell: Any) -> bool:
    return roughly(cell) is not None


def is_money(cell: Any) -> bool:
    """Say whether a cell names a well-known currency. "ABC 12" could be anything."""
    unit = parted(cell)[1] if isinstance(cell, str) else ""
    is_code = len(unit) > 1 and unit.isascii() and unit.isalpha()
    return bool(unit) and (not is_code or unit.lower() in _CODES.split("|"))


def are_amounts(cells: Sequence[Any]) -> bool:
    """Say whether most of the first filled cells are numbers."""
    some = [cell for cell in cells[:200] if cell != ""]
    return bool(some) and 2 * sum(map(is_amount, some)) >= len(some)


def is_word(cell: Any) -> bool:
    is_text = isinstance(cell, str) and any(map(str.isalpha, cell))
    return is_text and kind_of(cell) is None and not is_amount(cell)


def is_typed(cell: Any) -> bool:
    return isinstance(cell, str) and cell != "" and not isinstance(cell, Number)


def is_missing(cell: Any, given: Sequence[Any] | None = None) -> bool:
    """Say whether a cell stands for no distance, by custom or because the user says so."""
    if given and (cell in given or ((x := roughly(cell)) is not None and x in map(roughly, given))):
        return True
    return str(cell).lower() in _MISSING


def numbers(d: Description, role: str) -> np.ndarray:
    """Return the number in each distinct cell of a role. A blank, or no distance, gives NaN."""
    return read_field(d.field(role), role, d.decimals[role], d.options.missing)


def read_field(field: Field, role: str, mark: str, missing: Any = None) -> np.ndarray:
    cells = field.cells.values
    if role == "distance" and (missing or re.search(r"[a-df-zA-DF-Z∞–—-]", field.cells.text)):
        cells = ["" if is_missing(cell, missing) else cell for cell in cells]
    if mark == "," and "," in field.cells.text:
        field.log.say(f"Read {role}s with a decimal comma.")
    if (plain := _plain_numbers(cells, role, mark)) is not None:
        return plain
    values, signs = np.full(len(cells), np.nan), {"": ""}
    for at, cell in enumerate(cells):
        if cell == "" or (role, cell) in (("amount", "-"), ("distance", np.inf)):
            continue
        text, sign = parted(cell, role) if is_typed(cell) else (cell, "")
        if signs.setdefault(same_unit(sign), sign) and len(signs) > 2:
            unit, found = _UNIT_OF.get(role, "currency"), " and ".join(filter(None, signs.values()))
            raise field.error(at, f"expected {role}s in one {unit}, found {found}.")
        value: Any = read(text, mark if is_typed(cell) else ".") if isinstance(cell, str) else cell
        if role in LIMITS and str(cell).lower() in ("inf", "∞", "unlimited"):
            value = np.inf
        if expected := None if role in ("x", "y") and is_amount(value) else cost_flaw(value, role):
            if value is None and is_amount(cell):
                expected = f"a plain number with {mark!r} as its decimal mark"
            if role == "distance":
                expected += f". If it means out of reach, pass {flag('missing', cell)}"
            found = f"the {role} of {field.owner(field.cells.first_row(at))} is {shown(cell)}"
            raise field.error(at, f"{found}; expected {expected}.{AMOUNTS * (role == 'amount')}")
        values[at] = float(value) + 0.0
    return values


def _plain_numbers(cells: list[Any], role: str, mark: str) -> np.ndarray | None:
    """Let NumPy read a column with no thousands marks, as nearly all large ones are."""
    types = set(map(type, cells))
    if types == {str} and "\0" not in "".join(cells):
        text = _without_unit(cells, role)
        if not text.isascii() or text.encode().translate(None, f"0123456789{mark}-eE+\0".encode()):
            return None
        cells = [cell or "nan" for cell in text.replace(",", ".").split("\0")[1:-1]]
    elif not types <= {int, float}:
        return None
    with suppress(ValueError, OverflowError):
        values = np.fromiter(map(float, cells), dtype=np.float64, count=len(cells)) + 0.0
        if not np.any((np.abs(values) >= EXACT_BELOW) | ((values < 0) & (role not in ("x", "y")))):
            return values
    return None


def _without_unit(cells: list[str], role: str) -> str:
    """Join the cells between NULs, less the sign that each has, as in $5 or 5 km."""
    text, first = "\0" + "\0".join(cells) + "\0", next(filter(None, cells), "")
    number, sign = parted(first, role)
    if not sign or number not in first:
        return text
    before, _, after = first.partition(number)
    bare = text.replace(f"\0{before}", "\0").replace(f"{after}\0", "\0")
    return bare if bare.split("\0").count("") == cells.count("") + 2 else text
