"""Rules for rows and columns of sums, known by their numbers as well as their names.

A firm may be called Total, and a row of sums may be called anything.
"""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from jaxsbo.reading import words
from jaxsbo.reading.marks import kind_of
from jaxsbo.reading.options import flag
from jaxsbo.reading.rules import rule
from jaxsbo.reading.tables.columns import Column, Table
from jaxsbo.reading.tables.description import COLUMN, OTHER, ROW, Description, Matrix
from jaxsbo.reading.tables.grid import pinned
from jaxsbo.reading.tables.numerals import each_roughly, is_amount, is_word, roughly
from jaxsbo.reading.words import is_total, tokens
from jaxsbo.wording import counted, shown

NEAR_THE_ENDS = 200  # rows of a long table in which sums are first sought
KEEP = f"If it is data, pass {flag('totals', 'keep')}."
DROP = f"If it holds sums, pass {flag('totals', 'drop')}."


def drop_given_rows(d: Description) -> None:
    """Leave out the rows that the user names, and those that are blank or repeat the header."""
    table, dropped = d.table, []
    keys = [d.roles[role] for role in (*OTHER, "x") if role in d.roles]
    for cells in ([""] * len(d.header[1]), d.header[1])[: 1 + d.grid.may_have_title]:
        rows = table.column(keys[0]).rows_of(cells[keys[0]])
        for at, cell in enumerate(cells):
            rows = rows[table.only(rows).column(at).rows_of(cell)] if len(rows) else rows
        if len(rows) and any(cells):  # Exports that were joined repeat the header.
            like = f"{counted(len(rows), 'row')} like the header."
            done, rows = ("Kept", rows[:0]) if d.options.shape == "long" else ("Left out", rows)
            d.grid.say(f"{done} {like}", len(cells) == 2)
            for row in rows:
                d.grid.pin("ignore_row", partial(_spelled, table, cells[keys[0]], row))
        dropped += rows.tolist()
    for given in map(str, d.options.ignore_row or ()):
        parts = re.fullmatch(r"(?s)(?:(.*)@)?(\d{1,18})", given)
        name, number = (parts[1], int(parts[2])) if parts else (given, 0)
        named = [row for at in keys if name for row in table.column(at).rows_of(name).tolist()]
        pool: Any = sorted({*named}) if name else range(table.n_rows)
        nearest = pool[bisect_left(pool, number, key=table.number) :][:1]
        exact = [row for row in nearest if table.number(row) == number]
        if not (exact or named):
            raise d.error(f"{flag('ignore_row')} is {shown(given)}, but there is no such row.")
        dropped += exact or named
    d.table = table.without(dropped)


@rule
def total_rows(d: Description) -> None:
    """Leave out a row of a long table that counts or adds up the others, and names no element."""
    table, choice = d.table, d.options.totals
    d.grid.pin("totals", "keep")
    if choice == "keep" or table.n_rows < 2:
        return
    sets, elements = (table.column(d.roles[kind]) for kind in OTHER)
    blanks = Column(np.zeros(table.n_rows, np.int32), [""])
    costs = table.column(d.roles["cost"]) if "cost" in d.roles else blanks

    def is_headed(row: int) -> bool:
        name, element = sets[row], elements[row]
        is_sum = is_total(name) and (element in ("", "-") or _count(element) is not None)
        return is_sum or is_total(element) or name == "" == element

    rows = range(table.n_rows)
    ends = sorted({*rows[:NEAR_THE_ENDS], *rows[-NEAR_THE_ENDS:]})
    named = list(filter(is_headed, ends))
    numeric = [at for at in ends if at not in named and re.match(r"\W*\d+\b", str(elements[at]))]
    if len(named) > 2 and len(numeric) < 2:
        named = list(filter(is_headed, rows))
    odd = [row for row in numeric if len(numeric) == 1 and row in (0, rows[-1])]
    odd = [row for row in odd if is_amount(elements[row]) and len(sets.rows_of(sets[row])) == 1]
    if not named and not odd:
        return
    data, dropped = np.delete(np.arange(table.n_rows), named + odd), []
    uses = [np.bincount(one.codes[data], minlength=len(one.values)) for one in (sets, elements)]
    counts = {len(data), *map(np.count_nonzero, uses)}
    cells = (str(elements[row]) for row in data[:NEAR_THE_ENDS])
    counts.add(sum(len(re.split(r"[;,|]\s*|\s+", cell)) for cell in cells))
    sums = _sums_of_costs(costs, sets, data)
    for row in sorted(named + odd):
        name, element, cost = sets[row], elements[row], costs[row]
        is_new = not uses[1][elements.codes[row]]
        adds_up = any(np.isclose(roughly(cost, mark) or -1, sums).any() for mark in ".,")
        if is_total(element):  # a set's own row of sums has another cost than the row above
            above = costs[row - 1] if row and name == sets[row - 1] else ""
            is_own = "" != cost != above != ""
            is_sum = name == "" or is_total(name) or is_own
        elif element in ("", "-"):
            is_sum = name == "" or not uses[0][sets.codes[row]]
        else:
            is_count = _count(element) in counts and (adds_up or (is_new and cost in ("", "-")))
            is_sum = is_count or (len(named) > 1 and row in named and not numeric)
        label = name if name != "" else element
        if (is_sum and len(data) > (row in odd)) or (choice and row in named):
            dropped.append(row)
            d.grid.pin("ignore_row", partial(_spelled, table, label, row))
            if len(dropped) < 4:
                note = f"Left out the row {shown(label)}, which adds up the others. {KEEP}"
                d.grid.say(note, element != "" or not (adds_up or cost == ""))
        elif row in named and not tokens(name)[2:] and (is_new or _count(element) == len(data)):
            label = element if is_total(element) else label
            d.grid.doubt(f"Kept the row {shown(label)}, which could be a total. {DROP}")
    d.table = table.without(dropped)


def _spelled(table: Table, name: Any, row: int) -> str:
    return pinned(name, table.number(row))


def _count(cell: Any) -> float | None:
    found = re.fullmatch(r"(\d+) [^\W\d]+", str(cell))  # "12 items"
    return float(found[1]) if found else roughly(cell)


def _sums_of_costs(costs: Column, sets: Column, rows: np.ndarray) -> list[float]:
    """Add the costs by row and by set, with either decimal mark."""
    sums = []
    for mark in ".,":
        by_row = each_roughly(costs.values, mark)[costs.codes[rows]]
        by_set = np.zeros(len(sets.values))
        np.maximum.at(by_set, sets.codes[rows], by_row)
        sums += [by_row.sum(), by_set.sum()]
    return sums


def is_counter(d: Matrix, at: int) -> bool:
    """Know a column that numbers the rows."""
    name = d.names[COLUMN][at]
    cells = d.line(COLUMN, at).values if words.counts_rows(name, [0, 1], 2) else []
    return len(cells) > 1 + (name != "") and words.counts_rows("", cells, len(d.live[ROW]))


@rule
def total_lines(d: Matrix) -> None:
    """Leave out a row or column of a matrix that is the sum of the others, if it cannot be data."""
    choice, is_marks = d.options.totals, d.options.cells == "mark"
    d.grid.pin("totals", "keep")
    is_headed = any(is_total(name) for names in d.names for name in names)
    is_bare = isinstance(d.names[ROW], range) and 0 in d.names[COLUMN][:1]
    if choice == "keep" or is_bare or not (is_marks or is_headed) or not all(d.live):
        return
    is_text = d.has(is_word)
    live = [*d.live[ROW]], [at for at in d.live[COLUMN] if not (is_text[at] or is_counter(d, at))]
    if not live[COLUMN]:
        return
    counts, is_count = _counts(d.table.codes[np.ix_(*live)], d.table.cells, is_marks)
    dropped = []
    for axis in (ROW, COLUMN):
        lines, names = counts.swapaxes(0, axis), [d.names[axis][at] for at in live[axis]]
        numeric: Any = is_count.all(axis=1 - axis)
        parts = [at for at in _subtotals(lines, names) if numeric[at]]
        dropped += [(axis, live[axis][at], True) for at in parts]
        rest = np.delete(np.arange(len(lines)), parts)
        is_sum = _are_sums(lines[rest])
        # No line of marks has a number past 1, but where it crosses a line of sums.
        is_large: Any = (lines[rest][:, ~_are_sums(lines.T)] > 1).any(axis=1) & is_marks
        suspects = np.flatnonzero(numeric[rest] & (is_sum | is_large | lines[rest].all(axis=1)))
        has_costs = "cost" in d.roles and d.axis_of("set") == axis
        for place in sorted(suspects, key=lambda place: (not is_total(names[rest[place]]), -place)):
            at, name = live[axis][rest[place]], names[rest[place]]
            others = [live[axis][other] for other in rest if other != rest[place]]
            adds_up = is_sum[place] and (not has_costs or _is_cost_of(d, at, others))
            is_last = adds_up and place in (0, len(rest) - 1)
            is_asked = choice and (is_total(name) or is_last)
            is_sure = is_sum[place] and is_large[place]
            if is_sure or is_asked or (adds_up and (is_total(name) or name == "")):
                is_plain = is_asked or (is_total(name) and (is_sure or not is_marks))
                dropped.append((axis, at, not is_plain))
                break
            is_word_for_it = is_total(name) and len(tokens(name)) < 2
            is_word_for_it = is_word_for_it or words.phrase(name) in words.CHECKS
            stands_apart = is_last and _stands_apart(name, [d.names[axis][k] for k in others])
            if is_marks and (stands_apart or (is_word_for_it and not has_costs)):
                d.grid.doubt(f"Kept {d.label(axis, at)}, which could be a total. {DROP}")
    for axis, at, is_doubt in dropped:
        d.grid.say(f"Left out {d.label(axis, at)} as the sums of the others. {KEEP}", is_doubt)
        d.take_out(axis, at)


def _counts(codes: np.ndarray, cells: list[Any], is_marks: bool) -> tuple[np.ndarray, np.ndarray]:
    """Return what each cell adds to a sum, and whether it could itself be one."""
    kinds = np.array([kind_of(cell) or "" for cell in cells])
    numbers = np.array(list(map(roughly, cells)), dtype=float)
    numbers[kinds == "blank"], numbers[numbers > 2**40] = 0, -1
    is_count = (numbers >= 0) & ((numbers == np.floor(numbers)) | (not is_marks))
    ticks = np.isin(kinds, ("one", "yes", "ring"))
    if not (ticks & ~is_count)[codes].any():
        ticks |= np.isin(kinds, ("x", "cross"))
    counts = np.where(is_count, numbers, ticks).astype(np.float32)[codes]
    for row, column in ((-1, -1), (0, -1), (-1, 0), (0, 0)):
        is_blank = kinds[codes[row, column]] == "blank"  # as it may be where two totals meet
        if is_blank and counts[row].sum() == counts[:, column].sum() == counts.sum() / 3 > 1:
            counts[row, column] = counts[row].sum()
    return counts, is_count[codes]


def _are_sums(lines: np.ndarray) -> np.ndarray:
    """A line that is the sum of the others is half the sum of all, to a rounded digit."""
    half = lines.sum(axis=0) / 2
    return np.all(np.abs(lines - half) <= half * 5e-4, axis=1) & half.any()


def _subtotals(lines: np.ndarray, names: Sequence[Any]) -> Iterator[int]:
    """Yield the lines that are named as sums, and add up the group above or below them."""
    edges = [-1, *(at for at, name in enumerate(names) if is_total(name)), len(names)]
    for before, at, after in zip(edges, edges[1:], edges[2:], strict=False) if edges[3:] else ():
        sides = lines[before + 1 : at], lines[at + 1 : after]
        groups = [group for group in sides if len(group) > (len(edges) < 5)]
        if any(group.any() and np.array_equal(group.sum(axis=0), lines[at]) for group in groups):
            yield at


def _is_cost_of(d: Matrix, at: int, others: list[int]) -> bool:
    axis, line = d.place("cost")
    cells = [d.table.cells[code] for code in d.table.codes.swapaxes(0, axis)[line]]
    costs = [each_roughly(cells, mark) for mark in ".,"]
    return kind_of(cells[at]) == "blank" or any(np.isclose(x[at], x[others].sum()) for x in costs)


def _stands_apart(name: Any, others: list[Any]) -> bool:
    """Say whether a name could be a word for "total", unlike S3 or cy."""
    if not isinstance(name, str) or len(others) < 2 or any(map(str.isdigit, name)):
        return False
    is_long = len(name) > 3 or not name.isascii()
    return is_long and all(tokens(name)[:1] != tokens(other)[:1] for other in others[:5])
