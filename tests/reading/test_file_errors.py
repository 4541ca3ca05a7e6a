"""What is said of a file that is wrong, ambiguous or too large."""

import gzip
import io
import re
import sys
import tracemalloc
import zipfile
from contextlib import contextmanager

import numpy as np
import pytest
from samples import as_xlsx, contents
from scipy import sparse

from jaxsbo import InputError, Problem, load
from jaxsbo.reading import archives

LP = "Minimize\n obj: a + 2 b\nSubject To\n one: a + b >= 1\n two: b >= 1\nBinary\n a b\nEnd\n"


@contextmanager
def within_bytes(most):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < most
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("2 3\n5 6 7\n2\n1 2\n2\n3", "line 6: the file ends after 1 of the 2 sets of element 2"),
        ("2 3\n5 6 7\n2\n1 2\n1\n4\n", "line 6: element 2 lists set 4; expected a whole number"),
        ("2 3\n5 -6 7\n2\n1 2\n1\n3\n", "line 2: the cost of set 2 is -6; expected a finite"),
        ("2 3\n5 nan 7\n2\n1 2\n1\n3\n", "line 2: the cost of set 2 is nan"),
        ("2 3\n5 6,5 7\n2\n1 2\n1\n3\n", "line 2: expected a number, found '6,5'. Write decimals"),
        ("2 3\n5 6 7\n2\n1 2\n1\n3\n9\n", "line 7: expected the end of the file"),
        (f"2 3\n5 {2**53 + 1} 7\n2\n1 2\n1\n3\n", "line 2: the cost of set 2 is 9007199254740993"),
        ("3 2\n5 2 0 1\n6 1 2\n", "line 2: it can be read as rail, but then set 1 lists element 0"),
        ("p ds 3 1\n1 4\n", "line 2: expected a vertex from 1 to 3, found 4"),
        ("p ds 3 2\n1 2\n", "line 2: expected the header's 2 edges, found 1"),
        ("p ds 3 1 9\n1 2\n", "line 1: expected the header 'p ds VERTICES EDGES'"),
        ('{"A": [1],\n "A": [2]}', "line 2: the key 'A' appears twice"),
        ('{"A": [1],\n}', "this is not valid JSON"),
        ('// exported\n{"A": [1]}', "line 1: this is not valid JSON"),
        ('{"sets": {"A": [1]},\n"cots": {"A": 2}}', "line 2: unknown key 'cots'"),
        ('{"sets": {"A": [1]},\n"costs": {"B": 2}}', "line 2: There is a cost for 'B'"),
        ('["A", "B"]', "expected a list of names or numbers"),
        (LP.replace("a + b", "a - b"), "line 4: this is not a set covering model: row 'one'"),
        (LP.replace("a + b", "a - b"), "row 'one' needs 1, and has a coefficient of -1"),
        (LP.replace("Minimize", "Maximize"), "the objective is maximised"),
        (LP.replace(" a b\n", " a\n"), "variable 'b' is not declared binary"),
        (LP.replace("+ 2 b", "- 2 b"), "cost of set 'b' is -2"),
        ("Dear reader\nthis is a letter\n", "The file is in no known format"),
        (b"2 3\n\x00\x01\x02", "line 2: expected text, found binary data"),
        (b"\xd0\xcf\x11\xe0 old", "save it as .xlsx"),
        (gzip.compress(b"2 3\n5 6 7\n", mtime=0)[:-5], "gzip file is cut off or damaged"),
        ("set,element\nZoë,Zürich\n".encode() + b"B\xe9,x\n", "line 3: expected text in UTF-8"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "bytes",
)
def test_errors_give_the_file_the_line_and_the_cause(saved, content, message):
    path = saved(content)
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}.*{re.escape(message)}"):
        load(path)


@pytest.mark.parametrize(
    ("content", "sets"),
    [
        ("# made by hand\n1 2\n5\u00a06\n1 2\n", {1: (5, set()), 2: (6, {1})}),
        ("c\u00a0note\np hs 2 1\n2 2\n", {1: (1, set()), 2: (1, {1})}),
        ('{"sets": {"A": [1, "1"]}, "costs": {"A": "2.5"}}', {"A": (2.5, {1, "1"})}),
        ('{"sets": ["x"], "B": ["y"]}', {"sets": (1, {"x"}), "B": (1, {"y"})}),
        ("[[1, 2], [3]]", {0: (1, {1, 2}), 1: (1, {3})}),
        (LP.replace("a + b >= 1", "-a - b <= -1"), {"a": (1, {"one"}), "b": (2, {"one", "two"})}),
    ],
)
def test_unusual_but_clear_files_are_read(saved, content, sets):
    assert contents(load(saved(content))) == sets


def test_two_formats_that_differ_are_both_named(saved):
    path = saved("2 2\n5 6\n2 1 2\n1 2\n")
    with pytest.raises(InputError, match="Pass --format orlib or --format balas-carrera"):
        load(path)
    assert contents(load(path, format="orlib")) == {1: (5, {1}), 2: (6, {1, 2})}
    assert contents(load(path, format="Balas-Carrera")) == {1: (5, {1, 2}), 2: (6, {2})}


def test_two_formats_that_agree_need_no_choice(saved):
    assert contents(load(saved("2 2\n5 6\n1 1\n1 2\n"), unicost=True)) == {1: (1, {1}), 2: (1, {2})}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"format": "orlb"}, "Did you mean 'orlib'"),
        ({"format": "xlsx"}, "expected the xlsx format, found text"),
        ({"cost_colum": "x"}, "Did you mean 'cost_column'"),
        ({"encoding": "cp125"}, "Unknown encoding"),
        ({"sheet": "May"}, "--sheet .* is for tables"),
    ],
)
def test_bad_options(saved, options, message):
    with pytest.raises(InputError, match=message):
        load(saved('{"A": [1]}'), **options)


@pytest.mark.parametrize(
    ("module", "content", "extra"),
    [("openpyxl", as_xlsx(data=[["set"]]), "xlsx")],
    ids=["xlsx"],
)
def test_a_missing_extra_is_named(saved, monkeypatch, module, content, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"jaxsbo\[{extra}\]"):
        load(saved(content))


@pytest.mark.parametrize("size", [90_000_000, 10**12, 10**30])
@pytest.mark.parametrize(
    "template",
    ["{0} {0}\n1 1 1\n", "{} 1\n1 1 1\n", "1 {}\n1 1 1\n", "p hs {} 1\n1\n", "p ds {} 1\n1 2\n"],
)
def test_a_lying_header_allocates_nothing(saved, template, size):
    path = saved(template.format(size))
    with within_bytes(5e6), pytest.raises(InputError, match=r"line \d"):
        load(path)


def test_a_gzip_bomb_is_refused_without_being_held(saved):
    path = saved(gzip.compress(b"1 " * 2**22) * 2000)  # 16 GiB
    with within_bytes(1e8), pytest.raises(InputError, match="unpacks past the limit"):
        load(path)


def test_a_workbook_bomb_is_refused(saved, monkeypatch):
    monkeypatch.setattr(archives, "HARMLESS_BYTES", 2**20)
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("[Content_Types].xml", " " * 2**21)
    with pytest.raises(InputError, match="unpacks past the limit"):
        load(saved(data.getvalue()))


def test_a_large_gzip_that_is_no_bomb_loads(saved):
    padding = np.random.default_rng(0).choice(np.frombuffer(b" \t", np.uint8), 2**23).tobytes()
    path = saved(gzip.compress(b"1 2\n" + padding + b"5 6\n1 2\n", 1))
    assert contents(load(path)) == {1: (5, set()), 2: (6, {1})}


@pytest.mark.parametrize("layout", ["coo", "csr", "csc", "dia"])
def test_sparse_input_is_never_made_dense(layout):
    A = sparse.eye_array(200_000, format=layout)
    with within_bytes(200 * A.nnz):
        assert len(Problem.from_matrix(A).uncovered(np.arange(100))) == 199_900


def test_the_limit_is_named():
    with pytest.raises(InputError, match="200,000,000 sets; the limit is 100,000,000"):
        Problem.from_matrix(sparse.coo_array((1, 200_000_000)))
