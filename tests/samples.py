"""Small problems, spelled in every format without the help of the library's writers."""

import csv
import io
import json

import numpy as np
from openpyxl import Workbook
from scipy.optimize import LinearConstraint, milp

NUMBERED = ("orlib", "rail", "balas-carrera", "line-per-set")
KINDS = (*NUMBERED, "steiner", "hgr", "gr", "lp", "mps", "json", "long", "matrix", "transposed")


def contents(problem):
    """Return `{set: (cost, elements)}`, which does not depend on any order."""
    columns = problem.matrix.toarray().T
    return {
        label: (cost, {problem.element_labels[row] for row in np.flatnonzero(column)})
        for label, cost, column in zip(problem.set_labels, problem.costs, columns, strict=True)
    }


def brief(problem):
    """Spell a problem as "a:x,y b=2:y", with a cost only where it is not 1."""
    return " ".join(
        f"{name}{f'={cost:g}' * bool(cost != 1)}:{','.join(sorted(map(str, covered)))}"
        for name, (cost, covered) in sorted(contents(problem).items(), key=lambda x: str(x[0]))
    )


def optimum(problem):
    """Return the least cost by SciPy's exact solver, or None if no answer exists."""
    values = problem.matrix.astype(float)
    values.data *= 1 if problem.amounts is None else problem.amounts
    demand = 1 if problem.demand is None else problem.demand
    most = np.inf if problem.capacity is None else problem.capacity
    rows = [LinearConstraint(values, demand, demand if problem.is_partition else most)]
    if problem.groups is not None:
        rows.append(LinearConstraint(problem.groups.matrix.astype(float), 0, problem.groups.limits))
    uses = 1 if problem.max_uses is None else problem.max_uses
    cost = milp(problem.costs, constraints=rows, integrality=1, bounds=(0, uses)).fun
    return cost and round(cost, 6)


def metres(places, sites):
    """Return all great-circle distances between longitudes and latitudes, by Vincenty's formula."""
    (east, north), (site_east, site_north) = np.radians(places).T[..., None], np.radians(sites).T
    turn, sin, cos = east - site_east, np.sin, np.cos
    across = cos(north) * sin(site_north) - sin(north) * cos(site_north) * cos(turn)
    along = sin(north) * sin(site_north) + cos(north) * cos(site_north) * cos(turn)
    return 6_378_100 * np.arctan2(np.hypot(cos(site_north) * sin(turn), across), along)


def draw(kind, rng):
    """Return a random 0/1 matrix and costs that the format can hold."""
    m, n = rng.integers(2, 9), rng.integers(3, 9)
    A = rng.random((m, n)) < rng.uniform(0.1, 0.7)
    A[np.arange(m), rng.integers(n, size=m)] = True
    if kind == "steiner":
        A = rng.random((m, n)).argsort() < 3
    if kind == "gr":
        A = np.triu(rng.random((n, n)) < 0.4, 1)
        A = A | A.T | np.eye(n, dtype=bool)
    if kind in ("steiner", "hgr", "gr"):
        return A, [1] * n
    choices = ([1, 2, 3], [0, 0.1, 2.5, 7], [2**24 + 1, 2**53 - 1, 5])[rng.integers(3)]
    return A, [choices[at] for at in rng.integers(len(choices), size=n)]


def spell(kind, A, costs):
    m, n = A.shape
    rows, columns = ([(np.flatnonzero(line) + 1).tolist() for line in side] for side in (A, A.T))
    priced = list(zip(costs, columns, strict=True))
    edges = (np.argwhere(np.triu(A, 1)) + 1).tolist()
    numbered = {
        "orlib": [[m, n], costs, *(part for row in rows for part in ([len(row)], row))],
        "rail": [[m, n], *([cost, len(column), *column] for cost, column in priced)],
        "balas-carrera": [[n, m], costs, *([len(column), *column] for column in columns)],
        "line-per-set": [[m, n], *([cost, *(i - 1 for i in column)] for cost, column in priced)],
        "steiner": [[n, m], *rows],
        "hgr": [["c a comment"], ["p hs", n, m], *rows],
        "gr": [["p ds", n, len(edges)], ["c a comment"], *edges],
    }
    if kind in numbered:
        return "".join(" ".join(map(str, line)) + "\n" for line in numbered[kind])
    if kind in ("lp", "mps"):
        return _lp(rows, costs) if kind == "lp" else _mps(m, priced)
    if kind == "json":
        sets = {f"s{j}": [f"e{i}" for i in column] for j, column in enumerate(columns, 1)}
        return json.dumps({"sets": sets, "costs": dict(zip(sets, costs, strict=True))}, indent=1)
    return as_csv(table(kind, A, costs))


def expected(kind, A, costs):
    """Return what `contents` should say of `spell(kind, A, costs)`."""
    base = 0 if kind == "line-per-set" else 1
    named = kind not in (*NUMBERED, "steiner", "hgr", "gr")

    def label(letter, position):
        return f"{letter}{position + 1}" if named else position + base

    return {
        label("s", j): (cost, {label("e", i) for i in np.flatnonzero(A[:, j])})
        for j, cost in enumerate(costs)
    }


def table(kind, A, costs):
    elements, sets = ([f"{x}{k + 1}" for k in range(A.shape[axis])] for axis, x in enumerate("es"))
    marks = A.astype(int)
    if kind == "matrix":
        rows = ([name, costs[j], *marks[:, j].tolist()] for j, name in enumerate(sets))
        return [["set", "cost", *elements], *rows]
    if kind == "transposed":
        rows = ([name, *marks[i].tolist()] for i, name in enumerate(elements))
        return [["element", *sets], *rows, ["cost", *costs]]
    rows = [["set", "element", "cost"]]
    for j, name in enumerate(sets):
        covered = [elements[i] for i in np.flatnonzero(A[:, j])]
        rows += [[name, element, costs[j]] for element in covered or [""]]
    return rows


def as_csv(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n", **dialect).writerows(rows)
    return text.getvalue()


def as_xlsx(**sheets):
    book, data = Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(data)
    return data.getvalue()


def _lp(rows, costs):
    objective = " + ".join(f"{cost} s{j}" for j, cost in enumerate(costs, 1))
    sums = (" + ".join(f"s{j}" for j in row) for row in rows)
    limits = "".join(f" e{i}: {terms} >= 1\n" for i, terms in enumerate(sums, 1))
    names = " ".join(f"s{j + 1}" for j in range(len(costs)))
    return f"Minimize\n obj: {objective}\nSubject To\n{limits}Binary\n {names}\nEnd\n"


def _mps(m, priced):
    lines = ["NAME sample", "ROWS", " N obj", *(f" G e{i + 1}" for i in range(m)), "COLUMNS"]
    for j, (cost, column) in enumerate(priced, 1):
        lines += [f" s{j} obj {cost}", *(f" s{j} e{i} 1" for i in column)]
    lines += ["RHS", *(f" rhs e{i + 1} 1" for i in range(m)), "BOUNDS"]
    return "\n".join([*lines, *(f" BV bnd s{j + 1}" for j in range(len(priced))), "ENDATA\n"])
