"""Formats that announce themselves, and what the user has said: each case, and its siblings."""

import io
import json
import math
import re
import shlex
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import as_xlsx, brief, contents, optimum
from scipy.spatial.distance import cdist

from jaxsbo import InputError, InputWarning, Problem, load, solve
from jaxsbo.cli import run
from jaxsbo.reading import module
from jaxsbo.reading.rules import RULES


def case(text, outcome, warning=None, **options):
    content = text.replace(" / ", "\n") + "\n"
    return pytest.param(content, outcome, warning, options, id=ascii(text)[:50])


def collection(*geometries, **more):
    features = [
        {"type": "Feature", "id": name, "properties": None, "geometry": geometry}
        for name, geometry in zip("abc", geometries, strict=False)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features} | more)


def point(*coordinates):
    return {"type": "Point", "coordinates": coordinates}


def report(contexts):
    return json.dumps({"meta": {}, "files": {"a.py": {"contexts": contexts}}, "totals": {}})


PATH, PLAIN = "1:1,2 2:1,2,3 3:2,3", "a:p,q b:q"
MTX = "%%MatrixMarket matrix coordinate"
FOREIGN = {
    "Pajek": "% a note / *Network n / *Vertices 2 / *Arcs / 1 2",
    "LFS": "version https://git-lfs.github.com/spec/v1 / oid sha256:0 / size 4",
    "TSPLIB": "NAME : a / TYPE : ATSP / EDGE_WEIGHT_SECTION / 0 1 / 1 0",
    "GML": "graph [ / node [ id 1 ] / ]",
    "Graphviz": "digraph G { / a -> b; / }",
    "XML": '<?xml version="1.0"?> / <graphml/>',
    "node-link": '{"directed": false, "multigraph": false, "nodes": [], "links": []}',
    "formula": "c note / p cnf 2 1 / 1 2 0",
    "ARFF": "@relation a / @data / 1,0",
    "Pajek file": "*Edges / 1 2",
    "TSPLIB file": "NAME: a / TYPE: TOUR / TOUR_SECTION / 1 / 2 / -1",
    "STP": "33D32945 STP File, STP Format Version 1.0 / SECTION Graph / E 1 2 1",
    "GDF": "nodedef>name VARCHAR / a / edgedef>node1 VARCHAR,node2 VARCHAR / a,a",
    "UCINET": "DL n=2 / data: / 1 2",
    "another problem": "p max 2 1 / a 1 2 4",
    "AMPL": "set I := a b; / param c := a 1 b 2;",
}
ANNOUNCED = [
    *(
        case(text, f"!this is .*{name}", format=format)
        for name, text in FOREIGN.items()
        for format in (None, "edges", "lists", "lines", "csv")
    ),
    *(
        case(text, f"!expected the {format} format, found {name}", format=format)
        for name, text in {
            "hgr": "p hs 2 1 / 1 2",
            "json": '{"a": ["b"]}',
            "lp": "Minimize / x / Subject To / x >= 1 / End",
            "mps": "NAME a / ROWS / N c / ENDATA",
        }.items()
        for format in ("edges", "lists", "lines", "csv")
    ),
    case("p edge 2 1 / e 1 2", "!expected the lists format, found gr", format="lists"),
    case(f"{MTX} pattern general / 1 1 1 / 1 1", "!found mtx", format="lists"),
]
GRAPHS = [
    case("p col 3 2 / e 1 2 / e 2 3", PATH),
    case("p edge 3 2 / e 1 2 / e 2 1 / e 2 3 / e 3 2", PATH),
    case("p tw 3 2 / 1 2 / 2 3", PATH, format="edges"),
    case("p sp 3 2 / a 1 2 5 / a 2 3 9", "1:1,2 2:1,2 3:3", radius=5),
    case("p sp 3 2 / a 1 2 5 / a 2 3 9", PATH, "--radius"),
    case("p edge 2 1 / e 1 2 / v 2 0.5 / v 1 7", "1=7:1,2 2=0.5:1,2", format="edges"),
    case("p edge 2 1 / n 1 7 / e 1 2", "1=7:1,2 2:1,2", "vertices 2 have no line"),
    case("p edge 2 1 / n 3 7 / e 1 2", "!line 2: expected a new vertex from 1 to 2"),
    case("p edge 2 1 / n 1 7 / n 1 8 / e 1 2", "!line 3: expected a new vertex"),
    case("p edge 3 3 / e 1 2 / e 2 3", "!expected the header's 3 edges, found 2"),
    case("p edge 3 1 / e 1 2 / x 2 3", "!line 3: expected a number, found 'x'"),
    case(f"{MTX} pattern general / 3 3 2 / 1 2 / 2 3", PATH, format="edges"),
    case(f"{MTX} real symmetric / 3 3 2 / 2 1 0.5 / 3 2 0.5", PATH, "for a graph"),
    case(
        f"{MTX} real symmetric / 3 3 2 / 2 1 1 / 3 2 9", "1:1,2 2:1,2 3:3", format="edges", radius=2
    ),
    case(f"{MTX} pattern symmetric / 2 2 1 / 2 1", "1:2 2:1", rows="elements"),
    case(f"{MTX} pattern general / 2 2 1 / 2 1", "1:2 2:", "for a matrix"),
    case(f"{MTX} pattern general / 2 3 1 / 2 1", "!expected a square matrix", format="edges"),
    case(f"{MTX} pattern symmetric / 2 2 2 / 1 1 / 2 1", "1:1,2 2:1", "for a matrix"),
    case(
        f"{MTX} real symmetric / 3 3 2 / 2 1 1 / 3 2 9", "1:1,2 2:1,2 3:3", "for a graph", radius=2
    ),
    case("source,target", "!found none", format="edges"),
    case("a,b / b,c", "!--header .* is 9", format="edges", header=9),
    case("3 2 / 1 2 / 2 3", PATH, format="edges", header=1),
    case("3 3 2 / 1 2 / 2 3", "!'3 3 2' could be the graph's size", format="edges"),
    case("4 3 / 2 / 1 3 / 2 4 / 3", "!line 1: '4 3' could be .* METIS", format="edges"),
    case("% a star / 4 3 / 2 3 4 / 1 / 1 / 1", "!line 2: .* METIS", format="edges"),
    case("5 2 / 2 / 1 3 / 2 /  / ", "!METIS", format="edges"),
    case("3 2 / 2 / 1 2 / 2", PATH, format="edges", header="none"),
    case("1 a / 2 b / # / 1 2", "1:1,2,a 2:1,2,b a:1,a b:2,b", "TGF", format="edges"),
    case("1 / 2 / 3 / # / 1 2 / 2 3", PATH, format="edges"),
    case("1 2 / # / # a note / # / 2 3", PATH, format="edges"),
    case("Roads / a b", "Roads:Roads a:a,b b:a,b", "If it is a title", format="edges"),
    case("c / a b", "a:a,b b:a,b c:c", format="edges", header="none"),
    case("1 2 4 / 2 3 -1", "1:1,2 2:1,2 3:3", format="edges", radius=5, missing=-1),
]
LINES = [
    case("p q / q", "1:p,q 2:q", format="lines"),
    case("# note / 1,2 / 3", "1:1,2 2:3", format="lines"),
    case("{1, 2, 3} / {3}", "1:1,2,3 2:3", format="lines"),
    case("a b / b", "a:1 b:1,2", format="lines", rows="elements"),
    case("5 2 / 1 2 3 / 4 5", "1:2,5 2:1,2,3 3:4,5", "If it gives the sizes", format="lines"),
    case("5 2 / 1 2 3 / 4 5", "1:1,2,3 2:4,5", format="lines", header=1),
    case("1 0 1 / 0 1 1", "!this is a 0/1 matrix", format="lines"),
    case("1 2 3 / 1 4 5", "!--format lines", format="lists"),
    case("1 2 3 / 4 5", "1:2,3 4:5", "--format lines", format="lists"),
    case("1 2 3 / 4 5", "1:2,3 4:5", format="lists", shape="sets"),
    case("7 2 3 / 1 4 5 6", "!--format lines"),
    case("My sets / a,p,q / b,q", f"My sets: {PLAIN}", "If it is a title", format="lists"),
    case("My sets / a,p,q / b,q", PLAIN, format="lists", header=1),
    case("c / a,p,q / b,q", f"{PLAIN} c:", format="lists", header="none"),
    case("a,p,q / c / b,q", f"{PLAIN} c:", format="lists"),
    case("a: p q / c / b: q", "!line 2: expected a name and its elements", format="lists"),
    case("a: p, q / Team B / b: q", "!line 2: expected a name and its elements"),
    case("x=1 p q / c p / x=2 q", "c:p x=1:p,q x=2:q", format="lists"),
    case("My sets / S1 e1", "My:sets S1:e1", "If it is a title", format="lists"),
    case("My sets / 1 2", "1:My,sets 2:1,2", "If it is a title", format="lines"),
    case("a: p / b: p", "1:a:,p 2:b:,p", "--format lists", format="lines"),
    case("1,2 3 / 3 4", "1:1,2,3 2:3,4", format="lines"),
    case("a\thttp://a\tp\tq / b\tits words\tq", PLAIN, format="lists"),
    case("a\tna\tp\tq / b\tna\tq", PLAIN),
    case("a\thttp://a\tp\tq / b\thttp://b\tq\t", PLAIN, format="lists"),
    case("a\tits words\tp\tq / b\t\tq", PLAIN, format="gmt"),
    case("a\t\tp / a\t\tq", "!line 2: expected a new name", format="gmt"),
    case("2 2 / 5 1 2 / 3 2", "1=5:1,2 2=3:2", format="line-per-set"),
    case("2 2 / 5 0 2 / 3 1", "!set 0 lists element 2", format="line-per-set"),
    case("10 / 11 / 01", "0:0,1 1:1,2", rows="elements"),
    case("110 / 011", "!which way round"),
    case("2 3 / 110 / 011", "!found one column", rows="sets"),
    case("110 / 01", "!line 2: expected 3 cells", rows="sets"),
]
DOCUMENTS = [
    case(collection(point(5, 52, 9), point(5.02, 52)), "a:a,b b:a,b", radius=1400),
    case(collection(point(5, 52), point(5, 52.02)), "a:a b:b", radius=1400),
    case(collection(point(5, 52)), "!--radius"),
    case(collection(), "!found none", radius=1),
    case(collection(point(5, 52), None), "!feature 2: expected a GeoJSON feature", radius=1),
    case(collection({"type": "Polygon", "coordinates": []}), "!is a Point.*Polygon", radius=1),
    case(
        collection(point(500, 0), point(503, 4), crs="EPSG:27700"), "a:a,b b:a,b", "proj", radius=5
    ),
    case(
        report({"1": [""], "2": ["t|run", "u|setup"], "3": ["t|setup"]}), "t:a.py:2,a.py:3 u:a.py:2"
    ),
    case(report({"1": [""]}), "!--show-contexts"),
    case(report([1]), "!as coverage.py lists them"),
    case('{"a": [1], "b": [2], "cost": [1, 2]}', "a:1 b=2:2", "'cost' for no set"),
    case('{"a": [1], "b": [2], "cost": [1, 2]}', "a:1 b:2 cost:1,2", shape="sets"),
    case('{"a": [1, 3], "b": [2], "all": [1, 2]}', "a:1 b:2", universe_column="all"),
]
FAR = "site,place,km / a,p,1 / a,q,2 / b,p,{} / b,q,3"
TABLES = [
    *(case(f"name,{heading} / a,p / b,q", "!--set-column") for heading in ("what", "sett")),
    *(case(f"name,{heading} / p,a / q,a / q,b", PLAIN) for heading in ("set", "sets", "set_key")),
    case(
        ",p,Price St / a,1,2 / b,9,2",
        "a:Price St,p b:Price St",
        radius=3,
        rows="sets",
        cost_column="none",
    ),
    case(",p,Price St / a,1,2 / b,9,2", "a=2:p b=2:", "Took the costs", radius=3, rows="sets"),
    case(
        ",p,cost / a,1,2 / b,9,2",
        "a:cost,p b:cost",
        "Kept 'cost'",
        radius=3,
        rows="sets",
        cost_column="none",
    ),
    case("set,p,q,cost / a,1,2,1 / b,9,2,1", PLAIN, radius=3, unicost=True),
    case(",a,cost / a,0,9 / cost,9,0", "a:a cost:cost", radius=3),
    case(",a,b,lat,lon / a,0,9,1,2 / b,9,0,2,1", "a:a b:b", "'lat', 'lon'", radius=3, rows="sets"),
    case(",a,b / a,0,9 / b,9,0 / X,1,2 / Y,2,1", "a:a b:b", "'X', 'Y'", radius=3, rows="sets"),
    case(
        ",a,b,people / a,0,9,1 / b,9,0,7", "a:a,people b:b", "Kept 'people'", radius=3, rows="sets"
    ),
    *(case(f",a,b / a,{own},9 / b,9,{own}", "a:a b:b", radius=3) for own in ("", "-", "NA", "inf")),
    case(",a,b / a,-1,9 / b,9,-1", "a:a b:b", radius=3, missing=-1),
    case(",a,b,c / a,-,9,1 / b,9,0,1", "a:a,c b:b,c", "Kept 'c'", radius=3, rows="sets"),
    case(",a,b / a,999,1 / b,1,999", "a:b b:a", "does not reach itself", radius=3),
    case("set,element,km / a,a,- / a,b,9 / b,a,9 / b,b,-", "a:a b:b", radius=3),
    case("set,element,km / a,b,1 / b,a,1", "a:b b:a", "does not reach itself", radius=3),
    case("name,lat,lon,a,b / a,1,2,0,2 / b,2,1,2,0", "a:a,b b:a,b", "'lat', 'lon'", radius=3),
    case(",x,y / x,0,9 / y,9,0", "x:x y:y", radius=20, missing=9),
    case("name,x,y / a,0,0", "!--amount-column .* is 'm'", radius=1, amount_column="m"),
    case("name,x,y,m / a,0,0,3", "!--amount-column", radius=1, amounts=True),
    case("set,elements,m / a,p;q,5;3", "!a row for each set and element", amount_column="m"),
    case("p edge 2 1 / e 1 2 4", "!Amounts can stand in", amount_column="m"),
    case("a: p q / b: q", PLAIN, "Found no amounts", amounts=True),
    case("set,element,id / a,p,$5 / b,q,$2", "a=5:p b=2:q", "Took the costs"),
    case("id,set,element / 5,a,p / 2,b,q", "a:p b:q"),
    case("set,element / a,p", "!--universe-column", universe_column="element"),
    case(",p,Price St / a,1,2", "a:p", "'Price St' as costs", radius=3, rows="sets", unicost=True),
    case("element,a,pop / p,1,9", "a:p pop:", "Kept 'pop'", radius=3),
    case("element,a,pt_x,pt_y / p,1,9,9", "a:p pt_x: pt_y:", "'pt_x'", radius=3, rows="elements"),
    case("set,a,b,c / a,0,0,0 / b,9,0,0 / c,9,9,0", "a:a,b,c b:b,c c:c", "Half of", radius=3),
    case("set,element,km / a,b,1 / b,c,9", "a:b b:", "does not reach itself", radius=3),
    case("0 9 / 9 0", "0:0 1:1", radius=3),
    case("0,9 / 1,0", "!which way round", radius=3),
    *(case(FAR.format(word), PLAIN, radius=3) for word in ("NULL", "None", "#N/A", "inf", "NaN")),
    *(case(FAR.format(word), f"!--missing .?{word}", radius=3) for word in ("-1", "no road")),
    *(case(FAR.format(word), PLAIN, radius=3, missing=word) for word in ("-1", "0", "no road")),
    case(FAR.format("-1.0"), PLAIN, radius=3, missing=[-1, 999]),
    case("a,p / a,q / b,q", PLAIN, "no header", set_column=1, element_column=2),
    case("a,p / a,q / b,q", PLAIN, set_column=1, element_column=2, header="none"),
    case("p,a,5 / q,a,5 / q,b,2", "a=5:p,q b=2:q", set_column=2, element_column=1, cost_column=3),
    case("set,element / a,p / a,q / b,q / c,r", PLAIN, ignore_row="c"),
    case("set,element / a,p / a,q / b,q / by,me", PLAIN, last_row=4),
    case("name,lat,lon", "!found none", radius=1),
    case('name,lat,lon / a,"52,000","5,000" / b,"52,010","5,000"', "a:a,b b:a,b", radius=1200),
    case("name,x,y,far / a,0,0,5 / b,3,4,1", "a:a,b b:b", radius_column="far"),
    case("set,element,km,far / a,p,4,4 / a,q,1,4 / b,p,4,2 / b,q,1,2", PLAIN, radius="far"),
    case("set,p,q,far / a,4,1,4 / b,4,1,2", PLAIN, radius_column="far"),
    case("name,e,n / a,0,0 / b,3,4", "a:a b:b", radius=4, x_column="e", y_column="n"),
]


@pytest.mark.parametrize(
    ("content", "outcome", "warning", "options"), ANNOUNCED + GRAPHS + LINES + DOCUMENTS + TABLES
)
def test_siblings(saved, content, outcome, warning, options):
    """An outcome that starts with "!" is an error's message."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if outcome.startswith("!"):
            with pytest.raises(InputError, match=outcome[1:]):
                load(saved(content), **options)
        else:
            assert brief(load(saved(content), **options)) == outcome
    messages = " ".join(str(one.message) for one in caught)
    assert re.search(warning, messages) if warning else not messages


@pytest.mark.parametrize(
    "row", ["x + y", "x + y + x", "x - y + 2 y", "x + z", "x + 1", "x y", "x +"]
)
def test_a_sum_in_an_lp_file_needs_no_spaces(saved, row):
    """A plain sum with spaces takes a shorter way through the parser."""

    def outcome(terms):
        model = f"Minimize\n x + 3 y\nSubject To\n r: {terms} >= 2\nBinaries\n x y z\nEnd\n"
        try:
            return load(saved(model)).fingerprint
        except InputError as error:
            return re.search(r"line \d: expected a linear term", str(error))[0]

    assert outcome(row) == outcome(f"+{row.replace(' + ', '+')}")


def test_a_gmt_file_is_known_by_its_name(saved):
    assert brief(load(saved("a\tits words\tp\tq\nb\t\tq\n", "sets.gmt"))) == PLAIN


@pytest.mark.parametrize(
    "costs",
    ["set,cost\nb,2\na,5\n", "b 2\na 5\nc 1\n", "who;fee;age\na;5;1\nb;2;1\n", '{"b": 2, "a": 5}'],
)
@pytest.mark.filterwarnings("error")
def test_costs_in_a_second_file(saved, costs):
    for text in ("a: p q\nb: q\n", "set,element\na,p\na,q\nb,q\n", "set,p,q\na,1,1\nb,0,1\n"):
        assert brief(load(saved(text), cost_file=saved(costs, "costs"))) == "a=5:p,q b=2:q"


def test_costs_in_order_or_in_a_named_column(saved):
    for costs in ("5\n2\n", "5 2\n", "cost\n5\n2\n", "[5, 2]", as_xlsx(data=[[5], [2]])):
        problem = load(saved("7 8\n9\n"), format="lines", cost_file=saved(costs, "costs"))
        assert problem.costs.tolist() == [5, 2]
    path, costs = saved("a: p\nb: q\n"), saved("who,low,high\na,1,5\nb,1,2\n", "costs")
    assert load(path, cost_file=costs, cost_column="high").costs.tolist() == [5, 2]
    for text, message in (
        (costs.read_text(), "--cost-column"),
        ("set,cost\na,1\nb,\n", "no cost for the set 'b'"),
        ("1\n2\n3\n", "each of 2 sets, not 3"),
    ):
        with pytest.raises(InputError, match=message):
            load(path, cost_file=saved(text, "costs"))


ROSTER = "shift,hour,gives,need,most,times,person,status\n"
ROSTER += "a,p,2,4,9,inf,ana,existing\na,q,0.5,1,,inf,ana,existing\nb,q,1,1,,2,ana,new\n"
COLUMNS = {"set": "shift", "element": "hour", "amount": "gives", "demand": "need"}
COLUMNS |= {"capacity": "most", "max-uses": "times", "group": "person", "required": "status"}


def test_columns_of_amounts_uses_groups_and_sets_that_exist(saved, tmp_path):
    flags = [word for role, name in COLUMNS.items() for word in (f"--{role}-column", name)]
    out = tmp_path / "out.json"
    assert run(["convert", str(saved(ROSTER)), str(out), *flags, "--group-limit", "3"]) == 0
    problem = load(out)
    assert (problem.amounts.tolist(), problem.demand.tolist()) == ([2, 0.5, 1], [4, 1])
    assert (problem.capacity.tolist(), problem.max_uses.tolist()) == ([9, math.inf], [math.inf, 2])
    assert (problem.groups.labels, problem.groups.limits.tolist()) == (("ana",), [3])
    assert problem.required == ("a",) and optimum(problem) == 2


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("set,p,q,uses,g,old\na,1,1,3,k,yes\nb,0,1,,k,no\n", {}),
        ("element,a,b\np,1,0\nq,1,1\nuses,3,1\ng,k,k\nold,x,\n", {}),
        ("name,x,y,uses,g,old\na,0,0,3,k,1\nb,0,9,1,k,0\n", {"radius": 1}),
        ("set,element\na,p\nb,q\n\nset,uses,g,old\na,3,k,true\nb,1,k,false\n", {}),
    ],
    ids=["columns", "rows", "points", "below"],
)
def test_every_shape_has_room_for_them(saved, text, options):
    problem = load(saved(text), max_uses="uses", groups="g", required_column="old", **options)
    assert (problem.max_uses.tolist(), problem.required) == ([3, 1], ("a",))
    assert problem.groups.matrix.toarray().tolist() == [[True, True]]


def test_amounts_in_a_long_table_and_in_json(saved):
    nested = '{"sets": {"a": {"p": 2, "q": 3}, "b": {"q": 0.5}}}'
    for text in ("set,element,area\na,p,2\na,q,3\nb,q,0.5\n", "[[2, 0], [3, 0.5]]", nested):
        problem = load(saved(text), amounts=True, rows="elements" if "[" in text else None)
        assert problem.amounts.tolist() == [2, 3, 0.5]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("set,element,m / a,p,5 / a,q,5 / b,q,2", {}),
        ("set,element / a,p / a,q / b,q /  / set,m / b,2 / a,5", {}),
        ("set,p,q,m / a,1,1,5 / b,0,1,2", {}),
        ("element,a,b / p,1,0 / q,1,1 / m,5,2", {}),
        ("set,p,q,m / a,1,2,5 / b,9,2,2", {"radius": 3}),
        ("name,x,y,m,far / a,0,0,5,1 / b,0,1,2,0", {"radius_column": "far"}),
        ('{"sets": {"a": ["p", "q"], "b": ["q"]}, "m": {"b": 2, "a": 5}}', {}),
        ('{"matrix": [[1, 0], [1, 1]], "m": [5, 2]}', {"rows": "elements"}),
        ("a: p q / b: q / m: 5 2", {}),
    ],
)
@pytest.mark.filterwarnings("error")
def test_every_shape_has_room_for_an_amount_for_each_set(saved, text, options):
    problem = load(saved(text.replace(" / ", "\n")), amount_column="m", **options)
    assert problem.matrix.toarray().tolist() == [[True, False], [True, True]]
    assert problem.amounts.tolist() == [5, 5, 2]


def test_a_radius_for_each_site():
    rng = np.random.default_rng(0)
    places, sites, radii = rng.integers(40, size=(99, 2)), rng.integers(40, size=(30, 2)), range(30)
    far = cdist(places, sites)
    for problem in (Problem.from_points(places, sites, radii), Problem.from_distances(far, radii)):
        assert np.array_equal(problem.matrix.toarray(), far <= radii)
    assert Problem.from_distances([[-1, 2]], 3, missing=-1).matrix.toarray().tolist() == [[0, 1]]


def test_a_site_in_a_frame_reaches_itself():
    frame = pd.DataFrame([[np.nan, 9], [9, np.nan]], index=["a", "b"], columns=["a", "b"])
    assert brief(Problem.from_distances(frame, 3)) == "a:a b:b" and np.isnan(frame.a.a)


def test_geojson_as_sites_and_in_python(saved):
    sites = collection(point(5, 52), point(6, 52))
    places = saved("name,lat,lon\np,52,5.001\n")
    for given in (io.StringIO(sites), json.loads(sites)):
        assert brief(Problem.from_points(places, given, 100)) == "a:p b:"


def test_a_graph_is_not_its_edges_or_its_zeros():
    nx = pytest.importorskip("networkx")
    graph = nx.Graph([("a", "b", {"weight": 2}), ("b", "c", {"weight": 1})])
    for wrong in (graph.edges, dict(graph.edges), graph.nodes, nx.path_graph(3).edges):
        with pytest.raises(InputError, match="not its edges or nodes"):
            Problem.from_graph(wrong)
    frame = nx.to_pandas_adjacency(graph)
    for given in (
        frame.to_dict(),
        (frame > 0).to_dict(),
        frame.replace(0, np.nan).to_dict("series"),
    ):
        assert contents(Problem.from_graph(given)) == contents(Problem.from_graph(graph))
    with pytest.raises(InputError, match="rows of 0 and 1"):
        Problem.from_graph((frame > 0).to_dict("list"))


@pytest.mark.filterwarnings("error")
def test_a_column_that_is_passed_as_the_weights_is_not_ignored():
    frame = pd.DataFrame({"x": [0, 9], "y": [0, 0], "people": [5, 7]})
    assert Problem.from_points(frame, radius=1, weights=frame.people).weights.tolist() == [5, 7]
    with pytest.warns(InputWarning, match="'people'"):
        Problem.from_points(frame, radius=1, weights=frame.people * 2)


@pytest.mark.parametrize("name", ["beta", "loud", "mean"])
def test_a_word_that_is_like_no_option_gets_no_hint(name):
    with pytest.raises(InputError, match=f"Unknown option '{name}'.$"):
        solve(load("consultants"), **{name: 1})


def test_a_word_that_is_like_no_reading_option_gets_no_hint():
    with pytest.raises(InputError, match=r"Unknown option 'verbose'.$"):
        load("consultants", verbose=True)


def test_in_python_a_universe_tells_a_number_from_its_text():
    problem = Problem.from_sets({"a": ["1"]}, universe=[1, "1"])
    assert problem.matrix.toarray().tolist() == [[False], [True]]
    with pytest.raises(InputError, match="None is a missing value"):
        Problem.from_sets({"a": [1]}, universe=[None, 1])


def test_marks_are_no_distances():
    with pytest.raises(InputError, match="matrix of distances"):
        Problem.from_distances(np.eye(2, dtype=bool), 1)


def test_inspect_prints_the_description_the_sets_and_the_flags(saved, capsys):
    path = str(saved("Plan\nname;Unit price;p;q\nA b;2,5;x;x\nc;4;;x\nTotal;6,5;1;2\n"))
    assert run(["inspect", path]) == 0
    text = capsys.readouterr().out
    assert re.search(r"cost column +Unit price@2 +cost-line", text)
    assert "A b (cost 2.5): p, q" in text and "Warning: Took the costs" in text
    assert run(["inspect", path, *shlex.split(text.splitlines()[-1])]) == 0
    again = capsys.readouterr().out
    assert (
        "Warning" not in again
        and again.split("The first")[1][:50] == text.split("The first")[1][:50]
    )


def test_the_manual_lists_every_rule():
    for name in ("tabular", "formats.arrays", "formats.edges", "formats.json_sets"):
        module(name)
    page = (Path(__file__).parents[2] / "docs/data.md").read_text()
    listed = re.findall(r"^\| `([a-z-]+)` \|", page.partition("## The rules")[2], re.M)
    assert sorted(listed) == sorted(RULES)
