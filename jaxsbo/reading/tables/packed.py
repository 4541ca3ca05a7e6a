"""Cells that list several names: "P1;P2", "x y z", "['a', 'b']". How to part them."""

import re
from collections.abc import Sequence
from typing import Any

from jaxsbo.reading.labels import in_fixed_order
from jaxsbo.reading.tables.columns import Listed

_BRACKETED = re.compile(
    r"(?:frozenset\(|array\()?(?:\[(.*)\]|\{(.*)\})\)?|set\(()\)|c?\((.*)\)", re.S
)
_QUOTED = r"""'((?:[^'\\]|\\.)*+)'|"((?:[^"\\]|\\.)*+)\""""


def items(text: str, separators: str) -> list[str]:
    """Split a list in which names may be quoted."""
    if len(separators) == 1 and "'" not in text and '"' not in text:
        names = text.split(None if separators == " " else separators)
        return [*filter(None, map(str.strip, names))]
    gap = r"\s" if separators == " " else re.escape(separators)
    found = re.findall(rf"\s*+(?:(?:{_QUOTED})(?=\s*+(?:[{gap}'\"]|\Z)|\s)|([^{gap}]++))", text)
    return [*filter(None, (_unescaped(one or two) or bare.strip() for one, two, bare in found))]


def _unescaped(text: str) -> str:
    """Undo what Python and JSON do to text in quotes."""

    def letter(found: re.Match[str]) -> str:
        code = found[0][1:]
        return chr(int(code[1:], 16)) if len(code) > 1 else {"n": "\n", "t": "\t"}.get(code, code)

    if "\\" not in text:
        return text
    text = re.sub(r"\\(?:u[0-9a-fA-F]{4}|x[0-9a-f]{2}|[nt\\'\"/])", letter, text)
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def separator_of(texts: Sequence[str]) -> str:
    """Lists that are known to be lists are parted by spaces only if by nothing else."""
    bare = re.sub(_QUOTED, "", "\0".join(texts))
    return "".join(mark for mark in ",;，、" if mark in bare) or ("\t" if "\t" in bare else " ")


def _inside_brackets(cell: Any) -> str | None:
    found = _BRACKETED.fullmatch(cell) if isinstance(cell, str) else None
    return found and re.sub(r"np\.\w+\(([^()]*)\)", r"\1", found[found.lastindex or 0])


def bracketed(cells: list[Any]) -> list[Any]:
    """Return the names in each cell that is in brackets or is a tuple, and None for the others."""
    inner = list(map(_inside_brackets, cells))
    separator = separator_of(list(filter(None, inner)))
    tuples = ([*in_fixed_order(x)] if isinstance(x, tuple | frozenset) else None for x in cells)
    both = zip(inner, tuples, strict=True)
    return [names if text is None else items(text, separator) for text, names in both]


def pieces(cell: Any, separators: str) -> list[Any]:
    """Return the names in a cell, parted at any of these characters."""
    if isinstance(cell, Listed):
        return [name for name in cell if name != ""]
    if not isinstance(cell, str) or separators in ("", "none"):
        return [cell]
    if cell[:1] != "(" and (inner := _inside_brackets(cell)) is not None:
        return items(inner, separators)
    parts = cell.split() if separators == " " else re.split(f"[{re.escape(separators)}]", cell)
    return [name for part in parts if (name := part.strip())]


def lists_of(cells: list[Any], split: str) -> list[list[Any]]:
    """Return the names in each cell, as the option `split` says."""
    if split != "brackets":
        return [pieces(cell, split) for cell in cells]
    return [[x] if one is None else one for x, one in zip(cells, bracketed(cells), strict=True)]
