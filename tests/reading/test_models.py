"""LP and MPS files: each loads as the model that it states, or is refused by name."""

import re
import subprocess
import sys

import numpy as np
import pytest
from samples import contents, optimum
from scipy.optimize import LinearConstraint, milp

from jaxsbo import InputError, load

LP = "Minimize\n obj: {}\nSubject To\n {}\nBinary\n x y\nEnd\n"
MPS = """NAME m
ROWS
 N obj
 G r
COLUMNS
 M 'MARKER' 'INTORG'
 x obj 1 r 1
 y obj 2 r 1
 M 'MARKER' 'INTEND'
RHS
 rhs r 1
ENDATA
"""


def lp(objective="x + y", rows="r: x + y >= 1"):
    return LP.format(objective, rows)


def mps(old, new):
    assert old in MPS
    return MPS.replace(old, new, 1)


@pytest.mark.parametrize(
    ("objective", "costs"),
    [
        ("x + y + 2 x", [3, 1]),
        ("0.1 x + y + 0.2 x", [0.3, 1]),
        ("3x+2y-x", [2, 2]),
        ("1e1 x - - 2.5e-1 y + 4 - 4", [10, 0.25]),
        ("x \\ + 5 x\n + 1e21 y", [1, 1e21]),
    ],
)
def test_the_terms_of_an_objective_add_up(saved, objective, costs):
    assert load(saved(lp(objective))).costs.tolist() == costs


@pytest.mark.parametrize(
    ("rows", "cost"),
    [
        ("r: x + y + 1 >= 2", 1),
        ("r: x - 1 + y >= 1", 2),
        ("r: x + y + x >= 2", 1),
        ("r: 2 <= x + y <= 5", 2),
        ("r: 1e-12 x + 1e-12 y >= 2e-12", 2),
        ("x => 1\n y > 1", 2),
        ("end: x >= 1 bin: y >= 1", 2),
    ],
)
def test_a_row_means_what_it_says(saved, rows, cost):
    assert optimum(load(saved(lp(rows=rows)))) == cost


@pytest.mark.parametrize("name", ["open[0]", "x[a,b-c]", "x(1_2)", "X_(1,_'a')", "bin", "e1", "né"])
def test_names_as_modelling_tools_write_them(saved, name):
    text = lp("2 x + y").replace(" x", f" {name}")
    assert contents(load(saved(text))) == {name: (2, {"r"}), "y": (1, {"r"})}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lp("x + y + 3"), "the constant term 3"),
        (lp("x + [ x * y ] / 2"), "line 2: expected a linear term"),
        (lp("x y"), "line 2: expected a linear term"),
        (lp(rows="r: x + y >= 1 + y"), "line 4: expected a row"),
        (lp(rows="r: x >= y"), "line 4: expected a row"),
        (lp(rows="r: x = 1 -> y >= 1"), "line 4: expected a row"),
        (lp(rows="r: x >= 1\n r: y >= 1"), "line 5: expected a row"),
        (lp(rows="r: x + y <= -1"), "row 'r' can never hold"),
        (lp(rows="r: x + z >= 1"), "variable 'z' is not declared"),
        (lp(rows="r: x + z >= 1\nBounds\n z >= -1\nGeneral\n z"), "'z' lies between -1 and inf"),
        (lp().replace("End", "SOS\n s: S1:: x:1 y:2\nEnd"), "expected nothing under SOS"),
        (lp().replace("End", "Semi-continuous\n x\nEnd"), "nothing under Semi-continuous"),
        (lp() + "r: x >= 1\n", "expected nothing under End"),
        (lp().replace("Minimize", "MAX"), "maximised"),
        (mps("ROWS", "OBJSENSE MAXIMIZE\nROWS"), "maximised"),
        (mps("ROWS", "OBJSENSE\n    MAX\nROWS"), "maximised"),
        (mps("NAME m", "OBJSENSE MAX\nNAME m"), "maximised"),
        (mps("ROWS", " objsense max\nROWS"), "maximised"),
        ("*SENSE:Maximize\n" + MPS, "maximised"),
        (mps("rhs r 1", "rhs r 1 obj 4"), "the constant term -4"),
        (mps("rhs r 1", "rhs s 1"), "line 11: expected one value for a row"),
        (mps("rhs r 1", "rhs r 1\n other r 2"), "line 12: expected one value for a row"),
        (mps("2 r 1", "2 s 1"), "line 8: expected one finite value for a row"),
        (mps("2 r 1", "2 r 1\n y r 1"), "line 9: expected one finite value"),
        (mps("2 r 1", "2 r one"), "line 8: expected a number"),
        (mps("ENDATA", "BOUNDS\n SC b x 4\nENDATA"), "line 13: expected a plain bound"),
        (mps("ENDATA", "BOUNDS\n FR b x\nENDATA"), "'x' lies between -inf and inf"),
        (mps("ENDATA", "QUADOBJ\n x y 1\nENDATA"), "a section QUADOBJ"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_what_does_not_fit_is_named(saved, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(saved(text))


def test_an_integer_with_no_bound_is_binary_and_one_with_a_lower_bound_is_not(saved):
    text = mps("rhs r 1", "r 2")
    assert optimum(load(saved(text))) == 3
    assert optimum(load(saved(text.replace("ENDATA", "BOUNDS\n LO b x 0\nENDATA")))) == 2


def test_fixed_names_may_hold_spaces(saved):
    text = "NAME\nROWS\n N  cost\n G  row 1\nCOLUMNS\n    set a     cost      3              row 1"
    text += "     1\nRHS\n    rhs       row 1     1\nBOUNDS\n BV b         set a\nENDATA\n"
    assert contents(load(saved(text))) == {"set a": (3, {"row 1"})}


def as_lp(A, least, most, costs, lower, upper):
    def total(values):
        return " ".join(f"{value:+} x{at}" for at, value in enumerate(values))

    rows = [f" r{i}: {least[i]} <= {total(row)} <= {most[i]}" for i, row in enumerate(A)]
    bounds = [f" {lower[j]} <= x{j} <= {upper[j]}" for j in range(len(costs))]
    names = " ".join(f"x{j}" for j in range(len(costs)))
    return "\n".join(["min", total(costs), "st", *rows, "bounds", *bounds, "gen", names, "end"])


def as_mps(A, least, most, costs, lower, upper):
    kinds = np.where(least == most, "E", np.where(np.isfinite(least), "G", "L"))
    lines = ["ROWS", " N obj", *(f" {kind} r{i}" for i, kind in enumerate(kinds)), "COLUMNS"]
    for j, cost in enumerate(costs):
        lines += [f" x{j} obj {cost}", *(f" x{j} r{i} {a}" for i, a in enumerate(A[:, j]) if a)]
    sides, widths = np.where(kinds == "L", most, least), most - least
    lines += ["RHS", *(f" r{i} {side}" for i, side in enumerate(sides)), "RANGES"]
    lines += [f" w r{i} {width}" for i, width in enumerate(widths) if 0 < width < np.inf]
    lines += ["BOUNDS", *(f" LI b x{j} {bound}" for j, bound in enumerate(lower))]
    return "\n".join([*lines, *(f" UP b x{j} {bound}" for j, bound in enumerate(upper)), "ENDATA"])


def test_random_models_keep_their_optimum(saved):
    rng, solved = np.random.default_rng(0), 0
    for turn in range(200):
        m, n = rng.integers(1, 5), rng.integers(3, 7)
        A = rng.choice([[0, 1, 1], [0, 2, 2], [0, 1.5, 4]][rng.integers(3)], (m, n))
        least = rng.choice([0, 1, 1, 2, 4], m).astype(float)
        most = least + rng.choice([[0], [np.inf], [0, 1, 3, np.inf]][rng.integers(3)], m)
        is_negated = rng.random(m) < 0.2
        A = np.where(is_negated[:, None], -A, A)
        least, most = np.where(is_negated, [-most, -least], [least, most])
        costs, lower = rng.integers(1, 9, n), rng.choice([0] * 12 + [1, 2], n)
        upper = np.maximum(lower, rng.choice([[1], [1, 3, np.inf]][rng.integers(2)], n))
        rows = LinearConstraint(A, least, most)
        cost = milp(costs, constraints=rows, integrality=1, bounds=(lower, upper)).fun
        text = (as_lp, as_mps)[turn % 2](A, least, most, costs, lower, upper)
        try:
            problem = load(saved(text))
        except InputError as error:
            assert cost is None and re.search("never hold|lies between", str(error)), text
            continue
        if problem.n_sets and problem.n_elements:
            assert optimum(problem) == (cost and round(cost, 6)), text
            solved += cost is not None
    assert solved > 80


@pytest.mark.parametrize(
    ("name", "sets", "rows", "extensions", "is_partition"),
    [
        ("eilC76-2", 28599, 75, [], True),
        ("glass-sc", 214, 6119, [], False),
        ("neos-1516309", 4500, 489, ["amounts", "capacity", "groups"], False),
        ("n2seq36f", 8100, 285, ["amounts", "groups"], False),
    ],
)
def test_miplib_models_load_as_they_are(real_data, name, sets, rows, extensions, is_partition):
    problem = load(real_data / f"miplib/{name}.mps.gz")
    n_groups = len(problem.groups.labels) if problem.groups else 0
    assert (problem.n_sets, problem.n_elements + n_groups) == (sets, rows)
    assert (problem.extensions, problem.is_partition) == (extensions, is_partition)


@pytest.mark.slow
def test_reading_a_model_imports_no_solver(saved):
    paths = [str(saved(lp(), "a")), str(saved(MPS, "b"))]
    code = f"import jaxsbo, sys; [*map(jaxsbo.load, {paths})]; assert 'highspy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
