"""Users' names for sets and elements: checking, ordering and finding them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from jaxsbo.errors import InputError, suggest
from jaxsbo.wording import shown

Labels = Sequence[Hashable]
MOST_SUGGESTED = 20_000  # comparing spellings takes a second for about 50,000 names
_UNSEEN = str.maketrans("\u00a0\u2007\u202f", "   ", "\u00ad\u200b\u2060\ufeff")


def plain(label: Any) -> Any:
    """Turn a NumPy scalar into Python's own, which prints and saves as users expect."""
    is_scalar = isinstance(label, np.number | np.str_ | np.bool_)
    return label.item() if is_scalar else label


def appearance(text: str) -> str:
    """Drop what the eye cannot see: no-break and zero-width spaces, and how accents are stored."""
    text = text if text.isascii() else unicodedata.normalize("NFC", text.translate(_UNSEEN))
    return text.strip()


def first_alike(labels: Labels) -> tuple[Hashable, Hashable] | None:
    """Find two names that differ only in case, width, a full stop or the spaces round them."""
    if isinstance(labels, range) or not labels or not isinstance(labels[0], str):
        return None
    try:
        text = "\0" + "\0".join(labels) + "\0"  # type: ignore[arg-type]
    except TypeError:
        text = "\0" + "\0".join(map(str, labels)) + "\0"
    bare = text if text.isascii() else unicodedata.normalize("NFKC", text.translate(_UNSEEN))
    if "." in bare or " " in bare:
        bare = bare.replace(".\0", "\0").replace(" \0", "\0").replace("\0 ", "\0")
    folded = bare.casefold()
    if text == folded or text == bare == text.upper():  # spares a million names their hashing
        return None
    looks = folded.split("\0")[1:-1]
    if len(set(looks)) < len(looks) == len(labels):
        seen: dict[str, Hashable] = {}
        for look, label in zip(looks, labels, strict=True):
            if (other := seen.setdefault(look, label)) != label:
                return other, label
    return None


def are_numerals(names: Iterable[str]) -> bool:
    """Say whether all names are whole numbers that lose nothing as ints, as 007 would."""
    return bool(re.fullmatch(r"(?:(?:0|[1-9][0-9]{0,17})\0)*+", "\0".join(names) + "\0"))


def checked_labels(labels: Iterable[Hashable], kind: str) -> Labels:
    """Return the labels as a tuple or a range, refusing any that repeats."""
    if isinstance(labels, range):
        return labels
    if isinstance(labels, str | bytes | set | frozenset) or not isinstance(labels, Iterable):
        raise InputError(f"The {kind} labels must be a list, not {shown(labels)}.")
    names = tuple(map(plain, labels))
    try:
        distinct = len(set(names))
    except TypeError as error:
        raise InputError(f"The labels must be text, numbers or tuples: {error}.") from None
    if distinct < len(names):
        repeated = next(name for name, count in Counter(names).items() if count > 1)
        raise InputError(f"Two {kind}s are named {shown(repeated)}.")
    return names


def in_fixed_order(items: Iterable[Any]) -> Iterable[Any]:
    """Sort a Python set, whose own order changes from process to process; leave the rest be."""
    if not isinstance(items, set | frozenset):
        return items
    return sorted(items) if set(map(type, items)) in ({int}, {str}) else sorted(items, key=_rank)


def _rank(item: Any) -> tuple[str, Any]:
    if isinstance(item, Real):
        return "", item
    if isinstance(item, tuple):
        return "tuple", [_rank(part) for part in item]
    if isinstance(item, frozenset):
        return "frozenset", sorted(map(_rank, item))
    return type(item).__name__, repr(item)


class Finder:
    """Finds a label's position. Where no label is equal, one that looks the same will do."""

    def __init__(self, labels: Labels, kind: str) -> None:
        self.labels, self.kind = labels, kind

    def position(self, label: Any, where: str = "") -> int:
        label = plain(label.item() if getattr(label, "shape", None) == () else label)
        if (found := self.find(label)) is None:
            raise InputError(f"Unknown {self.kind} {shown(label)}{where}.{self._hint(label)}")
        return found

    def find(self, label: Any) -> int | None:
        if isinstance(self.labels, range):
            whole = re.fullmatch(r"(-?\d{1,18})(\.0)?", str(label))
            known = whole and int(whole[1]) in self.labels
            return self.labels.index(int(whole[1])) if whole and known else None
        try:
            return self._by_label[label]
        except (KeyError, TypeError):
            text = as_text(label)
        return self._by_text[text] if text in self._by_text else self._by_look.get(appearance(text))

    def _hint(self, label: Any) -> str:
        if isinstance(self.labels, range) and self.labels:
            return f" The {self.kind}s are numbered from {self.labels[0]} to {self.labels[-1]}."
        return suggest(label, self.labels[:MOST_SUGGESTED])

    @cached_property
    def _by_label(self) -> dict[Hashable, int]:
        return {label: position for position, label in enumerate(self.labels)}

    @cached_property
    def _by_text(self) -> dict[str, int]:
        return {as_text(label): position for position, label in enumerate(self.labels)}

    @cached_property
    def _by_look(self) -> dict[str, int]:
        """A look that two labels share finds neither."""
        looks = [*map(appearance, self._by_text)]
        counts, pairs = Counter(looks), zip(looks, self._by_text.values(), strict=True)
        return {look: position for look, position in pairs if counts[look] == 1}


def as_json(label: Any) -> Any:
    """Return a label as JSON can hold it: a tuple as a list, anything unusual as its text."""
    label = plain(label)
    if isinstance(label, tuple):
        return [as_json(part) for part in label]
    if isinstance(label, str | int) or (isinstance(label, float) and np.isfinite(label)):
        return label
    return as_text(label)


def as_text(label: Any) -> str:
    """Return `str(label)`, but the same in every process for a frozenset."""
    return str(list(in_fixed_order(label))) if isinstance(label, frozenset) else str(label)


def as_texts(labels: Labels, kind: str, trim: bool = False) -> list[str]:
    """Spell labels for a format that holds only text, refusing any that would become one."""
    texts = [as_text(label).strip() if trim else as_text(label) for label in labels]
    read_back = list(map(appearance, texts)) if trim else texts
    if len(set(read_back)) < len(texts):
        text = Counter(read_back).most_common(1)[0][0]
        raise InputError(f"Two {kind}s would both be written as {shown(text)}; rename one.")
    if trim and "" in texts:
        raise InputError(f"One {kind} has a blank name, which a table cannot hold; rename it.")
    return texts
