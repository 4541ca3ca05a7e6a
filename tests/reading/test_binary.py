"""Parquet, NumPy and Matrix Market files, sound or not; and Arrow's way with CSV."""

import io
import random

import numpy as np
import pandas as pd
import pytest
from samples import contents
from scipy import sparse

from jaxsbo import InputError, load
from jaxsbo.reading import archives
from jaxsbo.reading.formats import delimited

pytestmark = pytest.mark.filterwarnings("ignore::jaxsbo.InputWarning")

A = np.array([[1, 0], [1, 1], [0, 1]])
MTX = "%%MatrixMarket matrix coordinate pattern general\n3 2 4\n1 1\n2 1\n2 2\n3 2\n"
FRAME = pd.DataFrame(
    {"set": ["a", "a", "b"], "element": [1, 2, 2], "cost": np.float32([0.1, 0.1, 2])}
)


def written(save, *arrays, **named):
    data = io.BytesIO()
    save(data, *arrays, **named)
    return data.getvalue()


def test_arrays_beside_a_matrix(saved):
    path = saved(written(np.savez, A=A, costs=[5, 2], people=[1, 2, 3]))
    problem = load(path, weight_column="people")
    assert contents(problem) == {0: (5, {0, 1}), 1: (2, {1, 2})}
    assert problem.weights.tolist() == [1, 2, 3]
    assert contents(load(saved(written(np.save, A * 7.0)), radius=1)) == {0: (1, {2}), 1: (1, {0})}


def test_parquet_keeps_the_types_of_names(saved):
    assert contents(load(saved(FRAME.to_parquet()))) == {"a": (0.1, {1, 2}), "b": (2, {2})}


HUGE = written(np.save, A).replace(b"(3, 2), }" + b" " * 16, b"(3000000000, 200000000), }")
ARRAYS = {"format": "csr", "data": [1], "indptr": [0, 1]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (written(np.save, np.array([{1}], dtype=object)), "pickled objects"),
        (written(np.savez, A=np.array([[{1}]], dtype=object)), "pickled objects"),
        (written(np.save, A[0]), "found an array of the shape"),
        (written(np.save, A * 2), "holds 2 for element 0"),
        (written(np.savez, A=A, B=A), "one matrix among the arrays 'A', 'B'"),
        (written(np.savez, A=A, z=[5, 2]), "--cost-column z"),
        (HUGE, "cut off or damaged"),
        (written(np.savez, **ARRAYS, indices=[0], shape=[1, 90_000_000]), "claims the shape"),
        (written(np.savez, **ARRAYS, indices=[7], shape=[1, 2]), "cut off or damaged"),
        (MTX.replace("3 2 4", "3 2 4000000000"), "claims 4,000,000,000 entries"),
        (MTX.replace("3 2 4", "90000000 2 4"), "claims the shape"),
        (MTX[:-4], "cut off or damaged"),
        (FRAME.to_parquet()[:-20], "Parquet file is cut off or damaged"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_bad_files_get_advice_that_fits(saved, content, message):
    with pytest.raises(InputError, match=message) as caught:
        load(saved(content))
    assert "--encoding" not in str(caught.value)


def test_a_parquet_bomb_is_refused(saved, monkeypatch):
    monkeypatch.setattr(archives, "HARMLESS_BYTES", 2**16)
    frame = pd.DataFrame({"set": np.zeros(10**6, int), "element": 1})
    with pytest.raises(InputError, match="unpacks past the limit"):
        load(saved(frame.to_parquet()))


@pytest.mark.parametrize(
    "data",
    [
        FRAME.to_parquet(),
        written(np.save, A),
        written(sparse.save_npz, sparse.csr_array(A), compressed=False),
        MTX.encode(),
    ],
    ids=["parquet", "npy", "npz", "mtx"],
)
def test_damage_gives_a_sound_problem_or_an_input_error(data):
    rng, refused = random.Random(0), 0
    for _ in range(150):
        at = rng.randrange(len(data))
        try:
            problem = load(
                io.BytesIO(data[:at] + rng.choice([rng.randbytes(1), b"9", b""]) + data[at + 1 :])
            )
        except InputError:
            refused += 1
        else:
            problem.matrix.check_format()
    assert refused


@pytest.mark.parametrize(
    "text",
    [
        'Title\r\nset,element,cost,\r\n007,NA,1,\r\n\r\n" a ","x\r\ny",2.50,\r\n'
        ",,,\r\nset,element,cost,\r\na,'=1,,\r\n",
        'set,element\na, "x, y"\na,z\n',
        "set,element,cost\na,x,1\na,y\nb,y,2\n",
        "set,element\n1,1\n1,2\n2,2\n\nset,price\n1,5\n2,7\n",
        'set,element,cost\n"a\nb",x,1\n\nc,x,2\nc,y,3\n',
        'set,element\na,x\nb,"y\nc,z\n',
        "set,element,\na,x,\nb,y,z\n",
    ],
)
def test_arrow_reads_a_csv_file_as_the_plain_parser_does(saved, monkeypatch, text):
    def outcome():
        try:
            problem = load(saved(text))
        except InputError as error:
            return str(error)
        return contents(problem), problem.element_labels, problem.notes

    monkeypatch.setattr("jaxsbo.reading.infer.outline.PREVIEW", 2)
    plain = outcome()
    monkeypatch.setattr(delimited, "LARGE", 0)
    assert outcome() == plain


@pytest.mark.parametrize("odd", ["S7", "S007", "T7", "S-7", " S7", "S99999999999"])
def test_many_numbered_names_stay_text(saved, monkeypatch, odd):
    monkeypatch.setattr(delimited, "LARGE", 0)
    names = [f"S{at}" for at in np.random.default_rng(0).permutation(2500)] * 2 + [odd]
    problem = load(saved("set,element\n" + "".join(f"{name},e{name[-1]}\n" for name in names)))
    assert problem.set_labels == tuple(dict.fromkeys(map(str.strip, names)))
    covered = [problem.element_labels[row] for row in problem.matrix.indices]
    assert covered == [f"e{name[-1]}" for name in problem.set_labels]
