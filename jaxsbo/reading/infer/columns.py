"""Rules for the role of each column. None that holds numbers is left out unsaid."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from jaxsbo.reading import words
from jaxsbo.reading.infer import cells, totals
from jaxsbo.reading.marks import mark
from jaxsbo.reading.options import AMOUNTS, ROLES, ReadOptions, flag
from jaxsbo.reading.rules import rule
from jaxsbo.reading.tables.columns import Row
from jaxsbo.reading.tables.description import OTHER, Description
from jaxsbo.reading.tables.grid import Grid, filled, locate
from jaxsbo.reading.tables.numerals import are_amounts, is_amount, is_money
from jaxsbo.wording import listed, shown

_COVERS = ("covers", "covered", "cover", "coverage", "has", "in", "is", "member", "value", "flag")
_OF_THE_MAIN_TABLE = ("set", "element", "distance", "radius", "x", "y")


def describe(d: Description, ends: dict[str, int]) -> Description:
    """Run the rules of a long table, whose sets and elements are in the columns `ends`."""
    usual_headings(d, ("distance", *ROLES), ends)
    if len({d.roles.get(role, role) for role in (*OTHER, "cost")}) < 3:
        raise d.error("the set, element and cost columns must be different columns.")
    for given in d.options.ignore_column or ():
        if not locate(d.header[1], given) and not d.grid.others:
            raise d.grid.missing_column(d.header, "ignore_column", given)
    d.table.prefetch(d.roles.values())
    totals.drop_given_rows(d)
    price_headings(d)
    totals.total_rows(d)
    numbers_below_names(d)
    cells.lists_in_cells(d)
    if d.options.cells != "mark" and d.options.cells not in d.roles:
        pair_numbers(d, d.options.cells)
    spare_columns(d)
    cells.decimal_mark(d, d.roles)
    return d


def seek(grid: Grid, header: Row, role: str, options: ReadOptions, is_strict: bool = True) -> Any:
    """Return the column that the user named for a role, or else the one with its usual heading."""
    names, given = header[1], options.column(role)
    found = [at for at, name in enumerate(names) if words.is_named(name, role, options)]
    if given is not None:
        found = locate(names, given) or locate(names, f"@{given}")
        if not found and (role in _OF_THE_MAIN_TABLE or options.shape == "points"):
            raise grid.missing_column(header, f"{role}_column", given)
    plain = [at for at in found if words.heading(names[at]) in (role, f"{role}s")]
    best = plain or [at for at in found if words.phrase(names[at]).endswith("id")] or found
    if len(best) > 1 and (is_strict or given is not None):
        choices = f"{listed([names[at] for at in found])}. Choose with {flag(f'{role}_column')}"
        advice = f"as in '{names[best[0]]}@{best[0] + 1}', or give each table its own sheet"
        raise grid.error(f"expected one {role} column, found {choices}, {advice}.", header[0])
    return best[0] if best else None


@rule
def usual_headings(d: Description, roles: Sequence[str], known: dict[str, int]) -> None:
    """Take the columns that the user named, and those headed set, element and cost."""
    found = known | {role: seek(d.grid, d.header, role, d.options) for role in roles}
    for role, at in found.items():
        if at is not None:
            d.take(role, at)
    d.ignored = {at for given in d.options.ignore_column or () for at in locate(d.header[1], given)}
    for role in ROLES:  # as in weights=frame.people
        given = getattr(d.options, ROLES[role][1])
        if hasattr(given, "tolist") and np.shape(given) == (d.table.n_rows,):
            start = given.tolist()[:50]
            d.ignored |= {at for at in d.free if d.table.sample.column(at).start(50) == start}


def _numeric(d: Description) -> list[int]:
    """Return the free columns of numbers, less an index as pandas and databases write it."""
    sample = d.table.sample
    held = {at: sample.column(at).values for at in d.free if are_amounts(sample.column(at).values)}
    # Money is no index, whatever its heading. Only points may be named by codes such as "MAD 1".
    bare = [at for at in held if d.shape == "points" or not is_money(held[at][0])]
    counters = [at for at in bare if words.counts_rows(sample.name(at), held[at], sample.n_rows)]
    return [at for at in held if at not in counters]


def _is_by(d: Description, at: int, kind: str) -> bool:
    """Say whether a column has one value for each set, or for each element."""
    sample = d.table.sample
    return d.shape != "long" or sample.column(at).is_one_for_each(sample.column(d.roles[kind]))


@rule
def price_headings(d: Description) -> None:
    """Take for the costs a column that is headed like "price", or whose cells have a currency."""
    if "cost" in d.roles or not d.options.seeks_costs:
        return
    firsts = {at: filled(d.table.sample.column(at).values)[0] for at in _numeric(d)}
    found = [at for at in firsts if words.is_price(d.table.name(at)) or is_money(firsts[at])]
    found = [at for at in found if _is_by(d, at, "set") or not _is_by(d, at, "element")]
    names = [d.table.name(at) for at in found]
    if len(found) > 1:
        advice = f"Choose with {flag('cost_column')}, or pass --unicost."
        raise d.error(f"the columns {listed(names)} could each hold the costs. {advice}")
    if found:
        d.take("cost", found[0])
        doubt_costs(d.grid, f"the column {shown(names[0])}")


def doubt_costs(grid: Grid, where: str) -> None:
    advice = f"If that is wrong, pass --unicost or {flag('cost_column', 'none')}."
    grid.doubt(f"Took the costs from {where}. {advice}")


@rule
def pair_numbers(d: Description, role: str) -> None:
    """Take for the distances or amounts the one column so headed, or that differs by pair."""
    numeric, is_headed = _numeric(d), words.is_distance if role == "distance" else words.is_measure
    found = [at for at in numeric if is_headed(d.table.name(at))]
    found = found or [at for at in numeric if not any(_is_by(d, at, kind) for kind in OTHER)]
    is_small = min(len(one.values) for one in d.owners.values()) < 2
    found = found or (numeric if is_small or role == "amount" else [])
    if len(found) != 1:
        advice = f"{listed(filled(d.header[1]))}. Name it with {flag(f'{role}_column')}."
        advice += AMOUNTS * (role == "amount")
        raise d.error(f"expected one column of {role}s, found {advice}")
    d.take(role, found[0])


@rule
def numbers_below_names(d: Description) -> None:
    """Stop at named elements and then a number for each set, which is a second table."""
    sets, elements, start = d.owners["set"], d.owners["element"], d.table.n_rows
    if d.options.last_row or not start or is_amount(elements[0]):
        return
    while d.table.n_rows - start <= len(sets.values) and is_amount(elements[start - 1]):
        start -= 1
    owners = sets.codes[start:]
    if len(owners) < max(2, len(sets.values) / 2) or len(np.unique(owners)) < len(owners):
        return
    above = elements.values[: elements.codes[:start].max() + 1]
    if owners.max() <= sets.codes[:start].max() and not any(map(is_amount, above[:1000])):
        found = f"from {shown(sets[start])} on, each set has a number in place of an element."
        advice = "If these are costs, head them 'set', 'cost'; if not, pass --last-row end."
        raise d.error(f"{found} {advice}", start)


@rule
def spare_columns(d: Description) -> None:
    """Stop at a column that the problem surely depends on, and warn of one that it may."""
    numeric, plain = _numeric(d), []
    if d.free and not d.options.shape and _could_be_a_matrix(d):
        d.grid.doubt("Read a long table. If it is a matrix of marks, pass --rows sets or elements.")
    for at in d.free:
        name, values = d.table.name(at), d.table.sample.column(at).values
        label = f"the column {shown(name)}" if name != "" else f"column {at + 1}"
        ignore = f"pass {flag('ignore_column', d.spelled(at))}"
        _check_costs_belong(d, at, filled(values), ignore)
        is_by_pair = not any(_is_by(d, at, kind) for kind in OTHER)
        is_complete = d.options.cells == "mark" and _lists_every_pair(d, words.is_distance(name))
        every = "every set is listed with every element, "
        keep = f"Keep only the rows in which the set covers the element or, if all do, {ignore}."
        marks = [*map(mark, values[:100])]
        if {*marks} == {True, False} and (is_by_pair or is_complete):
            if is_complete or not {*words.tokens(name)}.isdisjoint(_COVERS):
                row = d.table.sample.number(d.table.sample.column(at).first_row(marks.index(False)))
                message = f"{every}but " * is_complete + f"{label} says no here. {keep}"
                raise d.grid.error(message, row)
            d.grid.doubt(f"Ignored {label} of yes and no. {keep}")
        elif at in numeric:
            _judge_numbers(d, at, label, ignore, every * is_complete)
        elif is_complete and is_by_pair and not words.is_remark(name) and not are_amounts(values):
            advice = f"If it holds distances, write them as numbers and pass --radius. {keep}"
            message = f"{every}and {label} differs from pair to pair. {advice}"
            if all(str(cell)[0].isdigit() for cell in filled(values)):  # such as 0:05
                raise d.error(message)
            d.grid.doubt(f"Each set covers all: {message}")
        elif name != "":
            plain.append(name)
        d.ignore(at)
    d.grid.mention(f"Ignored the column{'s' * (len(plain) > 1)}", plain)


def _could_be_a_matrix(d: Description) -> bool:
    """An element or a set of a matrix may be called "set" or "element"."""
    columns = d.roles["set"], d.roles["element"], *d.free
    first = [d.table.sample.column(at).start(50) for at in columns]
    are_marks = [2 * sum(mark(cell) is not None for cell in one) >= len(one) for one in first]
    is_alone = [len(d.owners[other].values) == d.table.n_rows for other in OTHER.values()]
    return any(are_marks[2:]) and any(map(min, are_marks, is_alone))


def _check_costs_belong(d: Description, at: int, values: list[Any], ignore: str) -> None:
    """The costs must be in one currency, and on the rows of their own sets."""
    if "cost" not in d.roles or not values:
        return
    name, (left, right) = d.table.name(at), sorted((d.roles["set"], at))
    if words.phrase(name) in ("currency", "ccy", "wahrung", "devise", "moneda") and values[1:]:
        found = f"the column {shown(name)} holds {listed(values)}"
        raise d.error(f"expected costs in one currency, but {found}. If they are, {ignore}.")
    is_apart = "" in d.header[1][left + 1 : right] and abs(d.roles["cost"] - at) == 1
    if is_apart and {*values} <= {*d.owners["set"].values}:
        names = f"{shown(name)} and {shown(d.table.name(d.roles['cost']))}"
        advice = "Move it below the first, or to another sheet."
        raise d.error(f"the columns {names} seem to be a table of their own. {advice}")


def _judge_numbers(d: Description, at: int, label: str, ignore: str, every: str) -> None:
    name, options, ignore = d.table.name(at), d.options, f"to leave it out, {ignore}"
    by_set, by_element = (_is_by(d, at, kind) for kind in OTHER)
    lacks_costs = "cost" not in d.roles and options.seeks_costs
    advice = f"If it holds the sets' costs, pass {flag('cost_column', name)}; {ignore}."
    if options.cells == "mark" and (not (by_set or by_element) or words.is_distance(name)):
        advice = f"For distances pass {flag('radius')}, and for amounts --amounts; {ignore}."
        if every:
            raise d.error(f"{every}and {label} has a number for each pair. {advice}")
    elif by_set and lacks_costs and not by_element and (words.is_measure(name) or name == ""):
        raise d.error(f"{label} has a number for each set. {advice}")
    elif by_element and not by_set:
        advice = f"If it matters, name it with --weight-column or {flag('demand_column')}."
    could_matter = lacks_costs or words.is_need(name)
    could_matter = could_matter or (words.is_price(name) and options.costs is None)
    is_settled = by_set and (not could_matter or options.cost_column == "none")
    d.grid.say(f"Ignored the numbers in {label}. {advice}", not is_settled)


def _lists_every_pair(d: Description, nearly: bool) -> bool:
    """A table of distances may lack a few pairs, or give each only one way round."""
    sets, elements = d.owners["set"], d.owners["element"]
    m, n = len(elements.values), len(sets.values)
    if 2 * d.table.n_rows < m * n:
        return False
    pairs = np.count_nonzero(np.bincount(sets.codes.astype(np.int64) * m + elements.codes))
    places = len({*sets.values, *elements.values})
    between = places * (places - 1)
    counts = (between, between // 2, between // 2 + places)[: 3 if nearly else 1]
    is_among = 2 < places <= min(m, n) + 1 and pairs in counts
    is_most = nearly and pairs > 1 and pairs >= 0.9 * m * n
    return bool(is_most or (min(m, n) > 1 and (pairs == m * n or is_among)))
