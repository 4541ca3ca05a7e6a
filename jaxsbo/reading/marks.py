"""The marks that people put in the cells of a matrix."""

import re
from collections.abc import Hashable
from typing import Any

# Spreadsheets write true and false in the user's language.
_KINDS = {
    "one": "1 y t j",  # yes, but not so plainly that an x beside it is a no
    "yes": "true yes ✓ ✔ ☑ ✅ √ 🗸 ● • ■ + wahr ja vrai oui verdadero sí si vero sì verdadeiro sim "
    "waar prawda tak ano igen evet kyllä истина да так 是 はい 예",
    "no": "0 false no n f ☐ □ falsch nein faux non falso não onwaar nee nej nei fałsz nie ne nem "
    "hayır ei ложь нет ні 否 いいえ 아니오",
    "blank": "- – — .",
    "x": "x х",
    "cross": "× ✗ ✘ ✕ ✖ ☒ ❌ ❎",
    "ring": "○ ◯ 〇 ⭕",
}
KINDS: dict[Any, str] = {word: kind for kind, words in _KINDS.items() for word in words.split()}
KINDS |= {1: "one", 0: "no", "": "blank"}
_NUMBER = re.compile(r"[01]([.,](0{1,2}|0{4,})|([.,]0*)?[eE]\+?0+)|0[.,]0+|1\.000")


def kind_of(cell: Any) -> str | None:
    """Return which kind of mark a cell is, or None if it is none."""
    if not isinstance(cell, str):
        return KINDS.get(cell) if isinstance(cell, Hashable) else None
    return KINDS.get(cell) or KINDS.get(spelling(cell))


def spelling(cell: Any) -> str:
    """Spell a mark so that its case, its style as an emoji, and zeros as in 1.0 do not matter."""
    text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
    return text[0] if _NUMBER.fullmatch(text) else text.lower().rstrip("\ufe0e\ufe0f")


def mark(cell: Any) -> bool | None:
    """Read one mark with no others to go by; None if it is neither a yes nor a no."""
    kind = kind_of(cell)
    return None if kind is None else kind in ("one", "yes", "x", "ring")
