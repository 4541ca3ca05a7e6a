"""The options for reading files and tables, checked when built."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

from jaxsbo.errors import InputError, check_options
from jaxsbo.wording import shown

CHOICES = {
    "shape": ("long", "matrix", "points", "sets"),
    "rows": ("sets", "elements"),
    "totals": ("keep", "drop"),
    "decimal": (".", ","),
    "coordinates": ("xy", "latlon", "lonlat"),
}
# For each role of a column: whose values it holds, and the option that gives them directly.
ROLES = {
    "cost": ("set", "costs"),
    "max_uses": ("set", "max_uses"),
    "group": ("set", "groups"),
    "required": ("set", "required"),
    "radius": ("set", "radius"),
    "weight": ("element", "weights"),
    "demand": ("element", "demand"),
    "capacity": ("element", "capacity"),
    "amount": ("set", "amounts"),  # In a long table they may differ by pair.
}
TERMS = (  # what `Problem.from_matrix` takes beside the sets
    *("costs", "weights", "demand", "demand_share", "cap_demand", "capacity", "max_uses"),
    *("amounts", "groups", "group_limits", "required"),
)
FOR_ANY_SOURCE = ("encoding", "universe", "partition", "cost_file", *TERMS)
REPEATABLE = ("ignore_column", "ignore_row", "yes", "missing")
_SPELLED = {"tab": "\t", r"\t": "\t", "newline": "\n", r"\n": "\n", "space": " "}


@dataclass(frozen=True, eq=False)
class ReadOptions:
    """What `Problem.from_table` documents. None leaves the choice to the content."""

    shape: str | None = None
    header: Any = None
    last_row: Any = None
    set_column: Hashable = None
    element_column: Hashable = None
    cost_column: Hashable = None
    weight_column: Hashable = None
    demand_column: Hashable = None
    distance_column: Hashable = None
    amount_column: Hashable = None
    capacity_column: Hashable = None
    max_uses_column: Hashable = None
    group_column: Hashable = None
    required_column: Hashable = None
    radius_column: Hashable = None
    universe_column: Hashable = None
    x_column: Hashable = None
    y_column: Hashable = None
    ignore_column: Any = None
    ignore_row: Any = None
    rows: str | None = None
    yes: Any = None
    missing: Any = None
    totals: str | None = None
    split: str | None = None
    split_sets: str | None = None
    fill_down: bool | None = None
    decimal: str | None = None
    sheet: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    radius: Any = None
    sites: Any = None
    coordinates: str | None = None
    cost_file: Any = None
    universe: Any = None
    costs: Any = None
    weights: Any = None
    demand: Any = None
    partition: bool | None = None
    demand_share: Any = None
    cap_demand: bool | None = None
    capacity: Any = None
    max_uses: Any = None
    amounts: Any = None
    groups: Any = None
    group_limits: Any = None
    required: Any = None

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) is not None and str(value) not in choices:
                spelled = " or ".join(map(repr, choices))
                raise InputError(f"{name} must be {spelled}, not {shown(value)}.")
        for name in ("fill_down", "partition", "cap_demand"):
            if getattr(self, name) not in (None, True, False):
                raise InputError(f"{name} must be true or false, not {shown(getattr(self, name))}.")
            self._set(name, getattr(self, name) or None)
        for name in REPEATABLE:
            if (value := getattr(self, name)) is not None:
                several = isinstance(value, Iterable) and not isinstance(value, str)
                self._set(name, (tuple(value) if several else (value,)) or None)
        for name, word in (("header", "none"), ("last_row", "end")):
            if (value := getattr(self, name)) not in (None, word) and not str(value).isdecimal():
                raise InputError(f"{name} must be a row's number or {word!r}, not {shown(value)}.")
            self._set(name, value if value in (None, word) else int(value))
        self._check_separators()
        self._check_roles()
        self._check_radius()

    def _set(self, name: str, value: Any) -> None:
        object.__setattr__(self, name, value)

    def _check_separators(self) -> None:
        for name in ("split", "split_sets", "delimiter"):
            value = getattr(self, name)
            if value is None or (value in ("none", "brackets") and name != "delimiter"):
                continue
            text = _SPELLED.get(value, value) if isinstance(value, str) else ""
            if name == "delimiter" and (len(text) != 1 or text in '"\r\n'):
                raise InputError(f"delimiter must be one character or 'tab', not {shown(value)}.")
            if len(text) != 1 and (not text or any(c.isalnum() or c == " " for c in text)):
                ways = "one character, several such as ';,', 'newline', 'brackets' or 'none'"
                raise InputError(f"{name} must be {ways}, not {shown(value)}.")
            self._set(name, text)

    def _check_roles(self) -> None:
        """Text in place of the values names their column."""
        for role, (_, name) in ROLES.items():
            value = getattr(self, name)
            if value is not None and self.column(role) is not None and not isinstance(value, bool):
                raise InputError(f"Give {name} or {role}_column, not both.")
            if isinstance(value, str):
                self._set(f"{role}_column", value)
                self._set(name, None)
        if self.amounts is False:
            self._set("amounts", None)
        if self.cost_file is not None and not isinstance(self.cost_file, tuple):
            if self.costs is not None or self.cost_column == "none":
                raise InputError("cost_file does not go with costs, or with cost_column='none'.")
            self._set("cost_file", (self.cost_file, self.cost_column))  # the column is that file's
            self._set("cost_column", "none")

    def _check_radius(self) -> None:
        for name in ("distance_column", "sites", "coordinates", "missing"):
            if getattr(self, name) is not None and not self.has_radius:
                raise InputError(f"{flag(name)} needs {flag('radius')}.")
        if self.has_radius and self.amounts is True and self.amount_column is None:
            advice = f"Name the column of each site's amount with {flag('amount_column')}."
            raise InputError(f"With a radius, the numbers are distances and no amounts. {advice}")
        is_number = isinstance(radius := self.radius, Real) and not isinstance(radius, bool)
        if not (0 <= radius < math.inf if is_number else isinstance(radius, Iterable | None)):
            raise InputError(f"radius must be a finite number, zero or more, not {shown(radius)}.")

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any]) -> "ReadOptions":
        check_options(values, cls)
        return cls(**values)

    def column(self, role: str) -> Hashable:
        """Return the name that the user gave for a role's column, if any."""
        given = getattr(self, f"{role}_column", None)
        return None if role == "cost" and given == "none" else given

    @property
    def top(self) -> int:
        """The number that the user gave for the header's row, or else 0."""
        return self.header if isinstance(self.header, int) else 0

    @property
    def has_radius(self) -> bool:
        return self.radius is not None or self.radius_column is not None

    @property
    def cells(self) -> str:
        """What the cells of a matrix hold: "distance", "amount" or "mark"."""
        return "distance" if self.has_radius else "amount" if self.amounts is True else "mark"

    @property
    def seeks_costs(self) -> bool:
        """Whether numbers under another name than "cost" could matter as costs."""
        return self.cost_column is None and self.costs is None

    @cached_property
    def for_tables(self) -> list[str]:
        """The names of the options that were given and that only a table can use."""
        given = [name for name, value in vars(self).items() if value is not None]
        general = FOR_ANY_SOURCE + ("cost_column",) * (self.column("cost") is None)
        return [name for name in given if name not in general]

    def refuse_table_options(self, name: str, but: Iterable[str] = ()) -> None:
        if wrong := [option for option in self.for_tables if option not in but]:
            advice = AMOUNTS * (wrong[0] == "amount_column")
            raise InputError(f"{flag(wrong[0])} is for tables, and {name} is not one.{advice}")


def spelled(name: str) -> str:
    """Return the command's flag for an option."""
    return "--group-limit" if name == "group_limits" else f"--{name.replace('_', '-')}"


def flag(name: str, value: object = None) -> str:
    """Spell an option for both kinds of user: "--rows sets (rows='sets' in Python)"."""
    if value is None or value is True:
        return f"{spelled(name)} ({name}={value or ''} in Python)"
    text = {"\n": "newline", "\t": "tab"}.get(str(value), str(value))
    text = text if text.isidentifier() else shown(text)
    return f"{spelled(name)} {text} ({name}={shown(value)} in Python)"


WHICH_WAY = "but nothing says which way round it lies. Say what each row is: --rows sets or "
WHICH_WAY += f"{flag('rows', 'elements')}."
AMOUNTS = " Amounts can stand in a table with a row for each set and element, in a matrix, or in "
AMOUNTS += 'JSON such as {"sets": {"A": {"moss": 12}}}.'
