"""Long tables and 0/1 matrices, as people and spreadsheets save them."""

import csv
import random
import re

import pandas as pd
import pytest
from samples import as_csv, as_xlsx, contents

from jaxsbo import InputError, InputWarning, Problem, load
from jaxsbo.reading.infer.cells import read_column
from jaxsbo.reading.options import ReadOptions
from jaxsbo.reading.tables import numerals
from jaxsbo.reading.tables.columns import Column
from jaxsbo.reading.tables.grid import Grid

SETS = {"007": (2.5, {"NA", "Zürich Süd"}), "Café, Nord": (1250, {"NA", "060750479.01"})}
LONG = [["set", "element", "cost"]] + [
    [name, element, cost] for name, (cost, covered) in SETS.items() for element in sorted(covered)
]
MATRIX = [
    ["set", "cost", "NA", "Zürich Süd", "060750479.01"],
    ["007", 2.5, 1, 1, 0],
    ["Café, Nord", 1250, 1, 0, 1],
]
TRANSPOSED = [["element", *SETS], *map(list, list(zip(*MATRIX, strict=True))[1:])]
LAYOUTS = {"long": LONG, "matrix": MATRIX, "transposed": TRANSPOSED}


def numbers_as(spelling, rows):
    return [[cell if isinstance(cell, str) else spelling(cell) for cell in row] for row in rows]


EDITS = {
    "plain": lambda rows: rows,
    "title": lambda rows: [["Shift plan"], [], *rows],
    "empty rows": lambda rows: [rows[0], [], rows[1], [""] * len(rows[0]), *rows[2:]],
    "header case": lambda rows: [[f" {rows[0][0].upper()} ", *rows[0][1:]], *rows[1:]],
    "columns reversed": lambda rows: [row[::-1] for row in rows],
    "margins": lambda rows: [["", *row, ""] for row in rows],
    "remarks": lambda rows: [[*rows[0], "Remarks"], *([*row, "checked"] for row in rows[1:])],
    "repeated header": lambda rows: [*rows[:2], rows[0], *rows[2:]],
    "exponents": lambda rows: numbers_as("{:.2E}".format, rows),
    "two decimals": lambda rows: numbers_as("{:,.2f}".format, rows),
}
DIALECTS = {
    "tabs": lambda rows: as_csv(rows, delimiter="\t"),
    "all quoted": lambda rows: as_csv(rows, quoting=csv.QUOTE_ALL),
    "declared": lambda rows: "sep=|\n" + as_csv(rows, delimiter="|"),
    "decimal commas": lambda rows: as_csv(
        numbers_as(lambda number: str(number).replace(".", ","), rows), delimiter=";"
    ),
    "Markdown": lambda rows: "".join(
        f"| {' | '.join(map(str, row))} |\n" for row in [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    ),
    "Windows": lambda rows: as_csv(rows).replace("\n", "\r\n").encode("cp1252"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("edit", EDITS)
def test_edits_that_change_nothing(saved, layout, edit):
    rows = EDITS[edit](LAYOUTS[layout])
    assert contents(load(saved(as_csv(rows)))) == SETS
    assert contents(load(saved(as_xlsx(data=rows)))) == SETS


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects(saved, layout, dialect):
    assert contents(load(saved(DIALECTS[dialect](LAYOUTS[layout])))) == SETS


@pytest.mark.parametrize("layout", LAYOUTS)
def test_tables_held_in_python(layout):
    header, *rows = LAYOUTS[layout]
    frame = pd.DataFrame(rows, columns=header)
    indexed = frame.set_index(header[:2] if layout == "long" else header[0])
    for table in (frame, indexed, frame.to_dict("list"), frame.to_dict("records"), [header, *rows]):
        assert contents(Problem.from_table(table)) == SETS


def test_a_frame_may_hold_lists_and_keeps_the_types_of_names():
    frame = pd.DataFrame({"team": [1, 2], "skills": [["a", "b"], ["b"]], "fee": [3, 4]})
    options = {"set_column": "team", "element_column": "skills", "cost_column": "fee"}
    assert contents(Problem.from_table(frame, **options)) == {1: (3, {"a", "b"}), 2: (4, {"b"})}


def test_notes_say_how_a_table_was_read(saved):
    path = saved("My plan\nwho,skill,age\nAl,go,3\nal,go,4\nBo,,5\n")
    with pytest.warns(InputWarning):
        notes = " ".join(load(path, set_column="who", element_column="Skill").notes)
    for part in (
        "long table: sets from the column 'who', elements from 'skill', and every set costs 1",
        "Skipped 1 line above the header",
        "Ignored the numbers in the column 'age'",
        "1 set with no elements: 'Bo'",
        "Kept 'Al' and 'al' as two different sets",
    ):
        assert part in notes
    assert "words under 'Remarks'" in load(saved(as_csv(EDITS["remarks"](MATRIX)))).notes[1]


def test_names_that_look_the_same_are_one(saved):
    problem = load(saved("set,element\nA B,Zo\u00eb\nA\u00a0B,x\nC,Zoe\u0308\n"))
    assert contents(problem) == {"A B": (1, {"Zo\u00eb", "x"}), "C": (1, {"Zo\u00eb"})}
    assert r"Took 'A B' and 'A\xa0B'" in problem.notes[1]


def test_which_way_a_matrix_lies_is_never_guessed(saved):
    path = saved(",a,b\np,x,\nq,x,x\n")
    with pytest.raises(InputError, match="--rows sets or --rows elements"):
        load(path)
    assert contents(load(path, rows="sets")) == {"p": (1, {"a"}), "q": (1, {"a", "b"})}
    assert contents(load(path, rows="elements")) == {"a": (1, {"p", "q"}), "b": (1, {"q"})}


def test_a_cost_that_reads_two_ways_needs_the_decimal_mark(saved):
    path = saved("set;element;cost\nA;x;1,250\n")
    with pytest.raises(InputError, match=r"line 2: .* could mean 1250 or 1\.250"):
        load(path)
    assert [load(path, decimal=mark).costs[0] for mark in ".,"] == [1250, 1.25]
    settled = saved("set;element;cost\nA;x;1.250 €\nB;x;2,5 €\n")
    assert load(settled).costs.tolist() == [1250, 2.5]


def test_a_guessed_code_page_is_reported_and_can_be_overruled(saved):
    path = saved("set,element\nŁódź,Żółć\n".encode("cp1250"))
    assert "pass --encoding" in load(path).notes[0]
    assert contents(load(path, encoding="cp1250")) == {"Łódź": (1, {"Żółć"})}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("who,skill\nAl,go\n", "line 1: expected the columns 'set' and 'element', found 'who'"),
        ("set,cost\nA,1\nB,2\n", "line 1: expected the columns 'set' and 'element'"),
        ("element,cost\nx,1\n", "line 1: expected the columns 'set' and 'element'"),
        ("set,element\n", "line 1: expected rows of data after the header"),
        ("element,A,B\n", "line 1: expected rows of data after the header"),
        ("set,element,cost\nA,x,1\nA,y,2\n", "line 3: set 'A' costs 2 here but 1 on line 2"),
        ("set,element,cost\nA,x,1\nB,y,\n", "line 3: set 'B' has no cost"),
        ("set,element,cost\nA,x,n/a\n", "line 2: the cost of set 'A' is 'n/a'"),
        ("set,element,cost\nA,x,-1\n", "line 2: the cost of set 'A' is '-1'"),
        ("set,element,cost\nA,x,2,5\n", "line 2: expected 3 cells"),
        ("set,element,cost\nA,x,$1\nB,x,€1\n", "line 3: expected costs in one currency"),
        ('set,element\nA,"x\nB,y\n', "line 2: a quote opens here and never closes"),
        ("set,element\nA,x\n,x\n", "line 3: expected a set's name"),
        ("set,a,b\nA,1,0\nB,2,1\n", "line 3: expected 0 or 1 in the column 'a', found '2'"),
        ("set,a,b,c\nA,x,,ok\nB,x,x,\n", "line 2: expected 0 or 1 in the column 'c', found 'ok'"),
        ("set,a,b\nA,1,0\nB,1,1\nTotal,3,1\n", "line 4: expected 0 or 1 in the column 'a', found"),
        ("set,a,b\nA,1,0\nA,0,1\n", "line 3: the name 'A' is on line 2 too"),
        ("set,element,in\nA,x,1\nA,y,0\nB,x,0\nB,y,1\n", "line 3: every set is listed with every"),
        ("1,0,1\n0,1,1\n", "line 1: this is a 0/1 matrix, but nothing says which way"),
    ],
)
def test_bad_tables(saved, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(saved(text))


def test_a_workbook_with_two_tables_needs_a_sheet(saved):
    path = saved(as_xlsx(May=LONG, June=LONG[:2]))
    with pytest.raises(InputError, match="'May', 'June'; choose one with --sheet"):
        load(path)
    assert load(path, sheet="june").n_sets == 1
    with pytest.raises(InputError, match="Did you mean 'June'"):
        load(path, sheet="Juin")


def test_a_formula_with_no_value_is_not_taken_for_a_blank(saved):
    with pytest.raises(InputError, match="cell C2 of sheet 'data' holds a formula"):
        load(saved(as_xlsx(data=[["set", "a", "b"], ["A", 1, "=B2"]])))


@pytest.mark.parametrize("decimal", [None, ".", ","])
def test_the_quick_way_to_read_amounts_agrees_with_the_careful_one(monkeypatch, decimal):
    def read(cells):
        grid = Grid("table", iter(()), delimiter=",")
        try:
            values = read_column(grid, Column.of(cells), int, "cost", ReadOptions(decimal=decimal))
        except InputError as error:
            return str(error)
        return str(values.tolist())

    pick = random.Random(0).choice
    numbers = ["5", "12", "1,5", "1,250", "1.250", "2.50", "0,125", "1,234,567", "-3", "1e3", ""]
    columns = []
    for _ in range(2000):
        form = pick(["{}", "{}", "${}", "{} €", "EUR {}", "{},- €"])
        columns.append([pick([form] * 9 + ["{} £"]).format(pick(numbers)) for _ in range(2)])
    quick = list(map(read, columns))
    monkeypatch.setattr(numerals, "_plain_numbers", lambda *_: None)
    for cells, found in zip(columns, quick, strict=True):
        assert found == read(cells), cells
