"""Sets and elements are renamed to words that the rules know, in every shape.

With the flags that `inspect` printed for the original, the problem never changes. Without them it
is the same, or there is an error or a warning. A list "elements" that holds all others is a
usual way to state the universe, and gets only a note.
"""

import json
import random

import pandas as pd
import pytest
from samples import as_csv, as_xlsx

from jaxsbo.cli import run

WORDS = ["Total", "Price", "set", "cost", "lat"]
MORE_WORDS = ["lon", "x", "y", "element", "sets", "elements", "name", "id", "Sum", "fee", "demand"]
MORE_WORDS += ["weight", "Notes", "source", "target", "from", "to", "km", "Price Street", "all"]
TRIES = 12


class Sample:
    """A random problem. One seed makes the same choices, whatever the names."""

    def __init__(self, seed, words=()):
        self.random, naming = random.Random(seed), random.Random(seed)
        self.pick, sizes = self.random.choice, (self.random.randint(2, 5) for _ in "se")
        self.sets, self.elements = ([f"{x}{at}" for at in range(next(sizes))] for x in "se")
        if self.often(0.3):
            self.elements = [str(11 + at) for at in range(len(self.elements))]
        for names in (self.sets, self.elements) if words else ():
            count = naming.randint(0, len(names))
            places = naming.sample(range(len(names)), count)
            for at, word in zip(places, naming.sample(words, count), strict=True):
                names[at] = word
        self.covers = {s: [e for e in self.elements if self.often(0.4)] for s in self.sets}
        for name, element in zip(self.sets * 5, self.elements * 5, strict=False):
            if not self.covers[name] or not any(element in one for one in self.covers.values()):
                self.covers[name] += [element] * (element not in self.covers[name])
        self.is_priced = self.often()
        self.costs = {s: self.pick([1, 2, 3, 40]) if self.is_priced else 1 for s in self.sets}
        self.pairs = [[s, e] for s in self.sets for e in self.covers[s]]
        self.flags = []

    def often(self, share=0.5):
        return self.random.random() < share

    def unpriced(self):
        self.costs, self.is_priced = dict.fromkeys(self.sets, 1), False

    def priced(self, rows):
        """Add a column of costs to rows that start with a set."""
        costs = [self.pick(["cost", "price"]), *(self.costs[row[0]] for row in rows[1:])]
        return [[*row, *[cost] * self.is_priced] for row, cost in zip(rows, costs, strict=True)]

    def saved(self, rows):
        rows = [["A title"], [], *rows] if self.often(0.2) else rows
        return as_xlsx(data=rows) if self.often(0.1) else as_csv(rows, delimiter=self.pick(",;\t"))

    def either_way(self, rows):
        kind = self.pick(["set", "element"])
        rows = [list(row) for row in (rows if kind == "set" else zip(*rows, strict=True))]
        rows[0][0] = self.pick([kind, ""])
        self.flags += ["--rows", f"{kind}s"] * (not rows[0][0])
        return self.saved(rows)

    def cells(self, yes, no):
        return [
            [s, *(yes if e in self.covers[s] else no for e in self.elements)] for s in self.sets
        ]


def long_table(sample):
    return sample.saved(sample.priced([["set", "element"], *sample.pairs]))


def costs_below(sample):
    below = [[], ["set", "cost"], *sample.costs.items()]
    return sample.saved([["set", "element"], *sample.pairs, *below])


def no_header(sample):
    sample.unpriced()
    sample.flags += ["--set-column", "1", "--element-column", "2"]
    return as_csv(sample.pairs)


def lists_in_cells(sample):
    join = sample.pick([";".join, repr])
    rows = [[name, join(covered)] for name, covered in sample.covers.items()]
    return sample.saved(sample.priced([["set", "elements"], *rows]))


def matrix(sample):
    cells = sample.cells(*sample.pick([(1, 0), ("x", ""), ("yes", "no")]))
    return sample.either_way(sample.priced([["", *sample.elements], *cells]))


def distance_matrix(sample):
    sample.flags += ["--radius", "3"]
    return sample.either_way(sample.priced([["", *sample.elements], *sample.cells(2, 4)]))


def long_distances(sample):
    sample.flags += ["--radius", "3"]
    cells = sample.cells(2.5, 4)
    rows = [[row[0], *pair] for row in cells for pair in zip(sample.elements, row[1:], strict=True)]
    return sample.saved(sample.priced([["site", "place", "km"], *rows]))


def points(sample):
    sample.flags += ["--radius", "1500"]
    sample.covers = {s: sample.sets[max(at - 1, 0) : at + 2] for at, s in enumerate(sample.sets)}
    rows = [[name, 52 + at / 100, 5] for at, name in enumerate(sample.sets)]
    if sample.often():
        return sample.saved(sample.priced([["name", "lat", "lon"], *rows]))
    features = [
        {"type": "Feature", "properties": {"name": name, "cost": sample.costs[name]}}
        | {"geometry": {"type": "Point", "coordinates": [x, y]}}
        for name, y, x in rows
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def named_lines(sample):
    form = sample.pick(["{}: {}", "{} = {{{}}}"])
    costs = {name: f" ({cost})" * sample.is_priced for name, cost in sample.costs.items()}
    lines = [form.format(name + costs[name], ", ".join(x)) for name, x in sample.covers.items()]
    sample.flags += ["--split", ","] * all(len(x) < 2 for x in sample.covers.values())
    return "\n".join(lines)


def ragged_rows(sample):
    sample.flags += ["--format", "lists"]
    rows = [[s, *[sample.costs[s]] * sample.is_priced, *sample.covers[s]] for s in sample.sets]
    return as_csv([["set", "cost", "elements"]] * sample.is_priced + rows)


def bare_lines(sample):
    sample.flags += ["--format", "lines", "--delimiter", ","]
    sample.covers = {str(at): covered for at, covered in enumerate(sample.covers.values(), 1)}
    sample.costs = dict.fromkeys(sample.covers, 1)
    return as_csv(sample.covers.values())


def gene_sets(sample):
    sample.unpriced()
    return as_csv([[name, "na", *x] for name, x in sample.covers.items()], delimiter="\t")


def edges(sample):
    sample.unpriced()
    sample.flags += ["--format", "edges"]
    sample.covers = {s: sample.sets[max(at - 1, 0) : at + 2] for at, s in enumerate(sample.sets)}
    path = [*zip(sample.sets, sample.sets[1:], strict=False)]
    return as_csv([("node1", "node2")] * sample.often() + path)


def json_sets(sample):
    costs = {"costs": sample.costs} if sample.is_priced else {}
    covers = {s: [int(e) if e.isdigit() else e for e in x] for s, x in sample.covers.items()}
    records = [{"name": s, "elements": covers[s], "cost": sample.costs[s]} for s in sample.sets]
    nested = {s: {"covers": covers[s], "cost": sample.costs[s]} for s in sample.sets}
    return json.dumps(sample.pick([covers | costs, {"sets": covers} | costs, records, nested]))


def json_matrix(sample):
    sample.unpriced()
    sample.flags += ["--rows", "sets"]
    cells = sample.cells(1, 0)
    return json.dumps({row[0]: dict(zip(sample.elements, row[1:], strict=True)) for row in cells})


def frames(sample):
    header, *rows = sample.priced([["set", "element"], *sample.pairs])
    frame, way = (
        pd.DataFrame(rows, columns=header),
        sample.pick([None, "columns", "split", "index"]),
    )
    return frame.to_json(orient=way) if way else frame.to_parquet()


SHAPES = [long_table, costs_below, no_header, lists_in_cells, matrix, distance_matrix]
SHAPES += [long_distances, points, named_lines, ragged_rows, bare_lines, gene_sets, edges]
SHAPES += [json_sets, json_matrix, frames]


@pytest.mark.parametrize("words", [WORDS, pytest.param(WORDS + MORE_WORDS, marks=pytest.mark.slow)])
@pytest.mark.parametrize("shape", SHAPES)
def test_names_do_not_change_a_problem(shape, words, saved, capsys):
    def inspect(sample, data, flags):
        """Return the report or the error, and whether the sets are those of the sample."""
        code = run(["inspect", str(saved(data)), *flags, "--json", "--sets", "9"])
        out, error = capsys.readouterr()
        if code:
            return {"warnings": [error]}, False
        sets = json.loads(out)["sets"]
        found = {str(x["name"]): (x["cost"], {*map(str, x["elements"])}) for x in sets}
        return json.loads(out), found == {
            s: (sample.costs[s], {*x}) for s, x in sample.covers.items()
        }

    checked = 0
    for seed in range(TRIES):
        original, renamed = Sample(seed), Sample(seed, words)
        plain, data = shape(original), shape(renamed)
        report, is_right = inspect(original, plain, original.flags)
        assert is_right or report["warnings"], plain
        if is_right:
            checked += 1
            again, is_same = inspect(renamed, data, report["flags"])
            assert is_same, (data, report["flags"], again)
            again, is_same = inspect(renamed, data, renamed.flags)
            is_told = again["warnings"] or "what is to be covered" in str(again["notes"])
            assert is_same or is_told, (data, renamed.flags, again)
    assert checked >= 0.7 * TRIES
