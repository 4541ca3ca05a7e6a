"""`jaxsbo check`, `convert` and `instances`, and what they import."""

import json
import subprocess
import sys

import pytest
from samples import contents, optimum

from jaxsbo import load
from jaxsbo.cli import run


@pytest.fixture
def jaxsbo(capsys):
    """Run a command; return its exit code, its output and its messages."""
    return lambda *words: (run(list(map(str, words))), *capsys.readouterr())


def test_check_accepts_a_cover(jaxsbo, saved):
    outcome = jaxsbo("check", "consultants", saved("Anne, Ben, David, Ben"))
    assert outcome == (0, "A cover: 3 sets, cost 11.\n", "")


def test_check_lists_what_is_uncovered_and_trusts_no_stored_cost(jaxsbo, saved):
    path = saved('{"cost": 1, "selected": ["Anne", "Ben"]}')
    text = "Not a cover: 2 sets, cost 7.\nUncovered, 1 of 5 elements: logistics\n"
    assert jaxsbo("check", "consultants", path) == (3, text, "")
    code, out, _ = jaxsbo("check", "consultants", path, "--json", "--unicost")
    facts = {"covers": False, "cost": 2, "n_selected": 2, "uncovered": ["logistics"], "skipped": []}
    assert (code, json.loads(out)) == (3, facts)


def test_check_excuses_only_what_no_set_covers(jaxsbo, saved):
    problem = saved('{"sets": {"P": [1], "Q": [2]}, "universe": [1, 2, "isle"]}', "problem")
    assert jaxsbo("check", problem, saved("P Q"))[0] == 3
    assert jaxsbo("check", problem, saved("P"), "--skip-uncoverable")[0] == 3
    code, out, _ = jaxsbo("check", problem, saved("P Q"), "--skip-uncoverable")
    assert code == 0 and "Skipped, 1 of 3 elements: isle" in out


def test_check_names_an_unknown_set(jaxsbo, saved):
    path = saved("Ann")
    message = f"Error: Unknown set 'Ann' in {path}. Did you mean 'Anne'?\n"
    assert jaxsbo("check", "consultants", path) == (2, "", message)


@pytest.mark.parametrize("name", ["out.json", "out.csv", "out.CSV.gz"])
def test_convert_keeps_names_and_costs(jaxsbo, tmp_path, name):
    assert jaxsbo("convert", "consultants", tmp_path / name)[0] == 0
    assert contents(load(tmp_path / name)) == contents(load("consultants"))


def test_convert_to_orlib_says_that_names_are_lost(jaxsbo, saved):
    code, out, messages = jaxsbo("convert", "consultants", "-", "--to", "orlib")
    assert code == 0 and "no names" in messages
    assert out.startswith("5 6\n4 3 6 4 5 4\n") and optimum(load(saved(out))) == 11


def test_table_flags_reach_the_reader_and_its_notes_are_printed(jaxsbo, saved):
    path = saved("name;fee;a;b\nP;1,250;1;0\n")
    flags = "--cost-column", "fee", "--decimal", ",", "--to", "json"
    _, out, messages = jaxsbo("convert", path, "-", *flags)
    assert json.loads(out) == {"sets": {"P": ["a"]}, "costs": {"P": 1.25}, "universe": ["a", "b"]}
    assert "as a 0/1 matrix: rows are sets" in messages


@pytest.mark.parametrize(
    ("source", "name", "message"),
    [
        ('{"A": [1]}', "out.mps", "pass --to"),
        ('{"A": [1]}', "no/out.csv", "no folder"),
        ('{"A": [1, "1"]}', "out.csv", "Two elements would both be written as '1'"),
        ('{"A B": [1], "A\\u00a0B": [2]}', "out.csv", "Two sets would both be written as 'A B'"),
        ('{"A\\ud800": [1]}', "out.csv", "not valid Unicode"),
    ],
)
def test_a_failed_conversion_writes_nothing(jaxsbo, saved, tmp_path, source, name, message):
    code, _, messages = jaxsbo("convert", saved(source), tmp_path / name)
    assert code == 2 and message in messages
    assert [path.name for path in tmp_path.iterdir()] == ["input"]


def test_instances_lists_the_catalog(jaxsbo, saved, monkeypatch, tmp_path):
    monkeypatch.setenv("JAXSBO_DATA", str(saved("", "scp41.txt").parent))
    monkeypatch.setenv("JAXSBO_CACHE", str(tmp_path))
    lines = [" ".join(line.split()) for line in jaxsbo("instances", "SCP41")[1].splitlines()]
    assert lines[1] == "scp41 200 1,000 4,009 429* 38 on disk"
    assert lines[2].startswith("scp410") and lines[2].endswith("downloads")
    listing = json.loads(jaxsbo("instances", "--json")[1])
    assert len(listing["published"]) == 83 and "consultants" in listing["builtin"]
    assert jaxsbo("instances", "rial507")[2].endswith("Did you mean 'rail507'?\n")


def imported_by(code):
    script = f"{code}\nimport sys; print(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    return set(done.stderr.split())


@pytest.mark.slow
def test_help_and_the_list_of_instances_import_no_numerical_library():
    code = "from jaxsbo.cli import run; assert run(['--help']) == run(['instances']) == 0"
    assert not imported_by(code) & {"numpy", "scipy", "jax", "pooch", "tqdm"}


@pytest.mark.slow
def test_plain_files_and_built_ins_need_only_numpy_and_sparse_matrices(saved):
    files = saved("1 2\n5 6\n2\n1 2\n", "orlib"), saved("3 1\n5 3 1 2 3\n", "rail")
    sources = [*map(str, files), "consultants", "cyc4", "random-5x9", "railway-5x9"]
    code = f"""
import sys, scipy.sparse
sys.modules.pop("charset_normalizer", None)  # NumPy brings it in, if it is installed
before = set(sys.modules)
import jaxsbo
for source in {sources!r}:
    jaxsbo.load(source)
for name in before - {{"sys"}}:
    del sys.modules[name]
"""
    added = imported_by(code)
    assert {name.split(".")[0] for name in added} - sys.stdlib_module_names <= {"jaxsbo", "numpy"}
    assert "jaxsbo.reading.formats.numbered" in added and "jaxsbo.reading.tables" not in added


@pytest.mark.slow
def test_the_public_folders_need_no_import_of_their_own():
    assert "jax" not in imported_by(
        "import jaxsbo; jaxsbo.study.read_study, jaxsbo.datasets.catalog"
    )
    assert "jaxsbo.swarm" in imported_by("import jaxsbo; jaxsbo.swarm.Swarm")


def test_convert_keeps_weights_demand_and_a_partition_or_refuses(jaxsbo, saved, tmp_path):
    path = saved("set,element,people\na,q,5\na,p,0.5\nb,q,5\n")
    flags = "--weight-column", "people", "--demand", "2", "--partition"
    assert jaxsbo("convert", path, tmp_path / "out.json", *flags)[0] == 0
    again = load(tmp_path / "out.json")
    assert (again.element_labels, again.weights.tolist()) == (("q", "p"), [5, 0.5])
    assert again.demand.tolist() == [2, 2] and again.is_partition
    for name in ("out.csv", "out.txt"):
        code, _, messages = jaxsbo("convert", tmp_path / "out.json", tmp_path / name)
        assert code == 2 and "would lose weights and demand and a partition" in messages
        assert not (tmp_path / name).exists()


def test_a_doubt_is_printed_once_as_a_warning(jaxsbo, saved):
    messages = jaxsbo("convert", saved("set,element,fee\na,p,5\n"), "-", "--to", "csv")[2]
    assert messages.count("Took the costs") == messages.count("Warning: Took the costs") == 1


@pytest.mark.slow
def test_solve_loads_numpys_tools_only_when_they_are_used():
    solve = "from jaxsbo.cli import run; assert run(['solve', 'consultants']) == 0"
    assert not imported_by(solve) & {"numpy.f2py.f2py2e", "numpy.testing._private"}
    use = "from numpy.testing import assert_equal; assert_equal(1, 1)"
    assert "numpy.testing._private" in imported_by(f"{solve}\n{use}")
