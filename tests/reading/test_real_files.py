"""Other people's files, read with no format given."""

import csv
import gzip
import hashlib
import json

import numpy as np
import pytest
from samples import contents, metres, optimum

from jaxsbo import InputError, InputWarning, load
from jaxsbo.datasets import catalog

SIZES = {  # elements, sets, nonzeros
    "data.27": (117, 27, 351),
    "data.81": (1080, 81, 3240),
    "data.135": (3015, 135, 9045),
    "data.243": (9801, 243, 29403),
    "aa04.txt": (106, 8002, 34390),
    "bus1.txt": (454, 2241, 19193),
    "sc_25_0": (12, 25, 78),
    "sc_157_0": (29, 157, 372),
    "sc_1165_0": (118, 1165, 4155),
    "sc_6931_0": (199, 6931, 31801),
    "sc_9524_0": (681, 9524, 32763),
    "bremen_subgraph_100.gr": (109, 109, 455),
    "bremen_subgraph_100.hgr": (109, 109, 455),
    "75105.gr": (12, 12, 34),
    "75105.hgr": (12, 12, 34),
    "simple.hgr": (1, 2, 2),
    "gnp_random_graph_12_0.13.gr": (12, 12, 32),
    "scp41.lp": (200, 1000, 4009),
    "ramos3.mps": (2187, 2187, 32805),
    "X-n469-k138.scp.gz": (468, 28194, 97169),
}
ERRORS = {
    "sc_8661_1": "line 1104: set 1102 lists element -1",
}


def size(problem):
    return problem.n_elements, problem.n_sets, problem.matrix.nnz


@pytest.fixture
def formats(real_data):
    return real_data / "formats"


@pytest.mark.parametrize("name", SIZES)
def test_each_file_loads_whatever_it_is_called_and_gzipped(formats, saved, name):
    problem = load(formats / name)
    assert size(problem) == SIZES[name]
    assert not problem.uncovered(range(problem.n_sets)).size
    packed = load(saved(gzip.compress((formats / name).read_bytes(), 1)))
    assert not (packed.matrix != problem.matrix).nnz
    assert np.array_equal(packed.costs, problem.costs)


@pytest.mark.parametrize("name", ERRORS)
def test_bad_files_name_the_line_and_the_cause(formats, name):
    with pytest.raises(InputError, match=f"{name}, {ERRORS[name]}"):
        load(formats / name)


@pytest.mark.parametrize(
    ("name", "cost"),
    [("sc_157_0", 94400), ("sc_1165_0", 27258300), ("scp41.lp", 429), ("simple.hgr", 1)],
)
def test_published_optima(formats, name, cost):
    assert optimum(load(formats / name)) == cost


@pytest.mark.parametrize("name", ["75105", "bremen_subgraph_100"])
def test_a_graph_and_its_hypergraph_have_the_same_neighbourhoods(formats, name):
    graph, hypergraph = (load(formats / f"{name}.{end}").matrix.toarray() for end in ("gr", "hgr"))
    assert sorted(graph.tolist()) == sorted(hypergraph.tolist())


def test_a_vertex_in_no_edge_must_be_chosen(formats):
    sets = contents(load(formats / "gnp_random_graph_12_0.13.gr"))
    assert [name for name, (_, covered) in sets.items() if 12 in covered] == [12]


def test_empty_sets_keep_their_place(formats):
    assert (np.diff(load(formats / "sc_9524_0").matrix.indptr) == 0).sum() == 4472


def test_the_table_loads_with_its_cost_column(formats):
    path = formats / "dane_do_wczytania.txt"
    header, *rows = csv.reader(path.read_text().splitlines(), delimiter=";")
    problem = load(path, cost_column="Cena")
    assert contents(problem) == {
        row[0]: (int(row[1]), {header[at] for at in range(2, len(row)) if row[at] == "1"})
        for row in rows
    }
    assert "rows are sets" in problem.notes[0]
    with pytest.warns(InputWarning, match="costs from the column 'Cena'"):
        assert contents(load(path)) == contents(problem)


def test_the_catalog_holds_the_published_facts(real_data):
    with (real_data / "orlib.csv").open() as file:
        published = {row["name"]: row for row in csv.DictReader(file)}
    assert catalog().keys() == published.keys()
    for name, entry in catalog().items():
        facts = vars(entry) | {"proven": "yes" if entry.proven else "no"}
        assert {key: str(facts[key]) for key in published[name]} == published[name]


def test_every_catalog_file_is_recognised_from_its_content(real_data):
    for entry in catalog().values():
        path = real_data / "orlib" / entry.file
        assert hashlib.sha256(path.read_bytes()).hexdigest() == entry.sha256
        assert size(load(path)) == (entry.elements, entry.sets, entry.nonzeros)


@pytest.mark.parametrize(
    ("name", "file"),
    [
        *((f"cyc{d}", f"orlib/scpcyc{d:02}.txt") for d in range(6, 12)),
        *((f"clr{n}", f"orlib/scpclr{n}.txt") for n in range(10, 14)),
        *((f"steiner{n}", f"formats/data.{n}") for n in (27, 81, 135, 243)),
    ],
)
def test_generators_have_the_shape_of_the_real_files(real_data, name, file):
    built, real = load(name).matrix, load(real_data / file).matrix
    for axis in (0, 1):
        assert np.array_equal(np.sort(built.sum(axis)), np.sort(real.sum(axis)))


@pytest.mark.parametrize(
    ("name", "sets"), [("heuristic_003.hgr", 1520), ("private_heuristic_058.gr", 18652)]
)
def test_pace_archives_load_as_published(real_data, name, sets):
    assert load(real_data / "pace" / f"{name}.tar.xz").set_labels == range(1, sets + 1)


@pytest.mark.parametrize("name", ["X-n469-k138", "X-n573-k30"])
def test_the_last_line_of_a_route_pool_is_a_cover(formats, name):
    path = formats / f"{name}.scp.gz"
    _, first, *_, last = gzip.decompress(path.read_bytes()).splitlines()
    problem = load(path)
    assert not problem.uncovered(list(map(int, last.split()))).size
    cost, _, *elements = map(int, first.split())
    assert (problem.costs[0], problem.matrix[:, [0]].indices.tolist()) == (cost, sorted(elements))


def test_models_keep_their_demand_and_their_equalities(real_data):
    stein = load(real_data / "formats/stein27.gz")
    assert sorted(stein.demand) == [1] * 117 + [13] and optimum(stein) == 18
    for name, shape in (("formats/air03.gz", (124, 10757)), ("goals/air05.gz", (426, 7195))):
        crews = load(real_data / name)
        assert (crews.matrix.shape, crews.is_partition, crews.demand) == (shape, True, None)
    assert optimum(load(real_data / "goals/sppnw41.txt", partition=True)) == 11307


@pytest.mark.parametrize("name", ["585_600_0.05_2000", "1000_1000_0.05_2000"])
def test_budgeted_covers_have_the_weights_of_their_elements(real_data, name):
    path = real_data / f"goals/bmcp_{name}.json.gz"
    given, problem = json.loads(gzip.decompress(path.read_bytes())), load(path)
    assert dict(zip(problem.element_labels, problem.weights, strict=True)) == dict(
        enumerate(given["weights"])
    )
    assert contents(problem) == {
        at: (given["costs"][at], {*one}) for at, one in enumerate(given["sets"])
    }


def test_the_distances_of_san_francisco(real_data):
    path = real_data / "goals/sf_distances.csv"
    columns = {"set_column": "name", "element_column": "DestinationName"}
    with pytest.raises(InputError, match=r"'distance' has a number for each pair.*--radius"):
        load(path, **columns)
    far, near, nearer = (
        load(path, radius=r, weight_column="demand", **columns) for r in (8000, 5000, 3000)
    )
    assert (optimum(far), optimum(near), len(nearer.uncovered(range(16)))) == (3, 8, 36)
    assert (near.element_labels[0], near.weights[0], near.demand) == ("060750479.01", 6540, None)


def test_census_blocks_are_in_reach_along_great_circles(real_data):
    problem = load(real_data / "goals/manhattan.csv", radius=400, weight_column="population")
    assert problem.matrix.shape == (2713, 2713) and problem.weights[:2].tolist() == [2, 988]
    assert np.array_equal(
        problem.matrix[:, :300].toarray(),
        metres(problem.geometry.places, problem.geometry.sites[:300]) <= 400,
    )
