"""Matrices as NumPy (.npy, .npz), SciPy (.npz) and Matrix Market (.mtx) save them.

The rows are the elements, as in `Problem.from_matrix`. Nothing is unpickled.
"""

import io
import math
import zipfile
from typing import Any

import numpy as np
from scipy import sparse

from jaxsbo.errors import InputError
from jaxsbo.reading import distances
from jaxsbo.reading.archives import blaming
from jaxsbo.reading.formats.layout import MOST_UNMENTIONED
from jaxsbo.reading.graphs import GRAPH_NOTE, dominating_matrix, short_edges
from jaxsbo.reading.in_memory import with_roles
from jaxsbo.reading.options import ReadOptions, flag
from jaxsbo.reading.parts import Parts, numbered
from jaxsbo.reading.rules import rule
from jaxsbo.reading.source import Source
from jaxsbo.reading.words import is_price
from jaxsbo.wording import listed

Arrays = tuple[Any, dict[str, Any]]  # the matrix, and the arrays beside it
_ROLES = ("amount", "weight", "demand", "cost")
OPTIONS = (*distances.OPTIONS, *(f"{role}_column" for role in (*_ROLES, "ignore")))
_SPARSE = {"format", "shape", "data"}
_SPARSE_MORE = {"indices", "indptr", "row", "col", "coords", "offsets", "_is_array"}


def read(source: Source, format: str | None, options: ReadOptions) -> Parts:
    """With the format "edges", the matrix is that of a graph's edges."""
    kind, base = source.binary or "mtx", int(not source.binary)
    with blaming(source, f".{kind} file"):
        matrix, more = {"npy": _from_npy, "npz": _from_npz, "mtx": _from_mtx}[kind](source)
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise InputError(f"expected a matrix, found an array of the shape {matrix.shape}.")
    matrix = matrix.T if options.rows == "sets" else matrix
    given = _beside(source, more, matrix.shape[1], options)
    elements, sets = (range(base, base + count) for count in matrix.shape)
    if format == "edges" or (kind == "mtx" and matrix_or_graph(source, matrix, options)):
        if elements != sets:
            raise InputError(f"expected a square matrix for a graph, found {matrix.shape}.")
        source.say(f"Read {source.name} as {GRAPH_NOTE}")
        edges = sparse.coo_array(matrix)
        near = np.full(edges.nnz, True) & short_edges(edges.data, source, options)
        matrix = dominating_matrix(edges.row[near], edges.col[near], len(sets))
        return with_roles(numbered(matrix, base=base), given)._replace(format="edges")
    if options.rows is None:
        source.say(f"Took the rows for elements. If they are sets, pass {flag('rows', 'sets')}.")
        source.pin("rows", "elements")
    return with_roles(distances.array_parts(matrix, options, sets, elements), given)


@rule
def matrix_or_graph(source: Source, matrix: Any, options: ReadOptions) -> bool:
    """As a problem, a square matrix with gaps in its diagonal lets no vertex there cover itself."""
    may_be = not options.rows and options.amounts is not True and len({*matrix.shape}) == 1
    if not may_be or (options.has_radius and not sparse.issparse(matrix)) or all(matrix.diagonal()):
        return False
    signs = [(matrix != matrix.T).sum() == 0, not any(matrix.diagonal())]
    if any(signs):
        advice = f"For a graph pass {flag('format', 'edges')}, and for a matrix --rows elements."
        source.doubt(f"Took the square for a {'graph' if all(signs) else 'matrix'}. {advice}")
    return all(signs)


def _beside(source: Source, more: dict[str, Any], n_sets: int, options: ReadOptions) -> Any:
    """Return the costs, and the roles that the user names, from the arrays beside the matrix."""
    more = {name: one for name, one in more.items() if name not in (options.ignore_column or ())}
    given = {}
    for role in _ROLES:
        usual = [name for name in more if role == "cost" and (is_price(name) or name == "c")]
        if (name := options.column(role) or next(iter(usual), None)) and name not in more:
            raise InputError(f"{flag(f'{role}_column')} is {name!r}, but no array has that name.")
        given[role] = more.pop(str(name), None)
    for name, array in more.items() if given["cost"] is None and options.seeks_costs else ():
        if array.shape == (n_sets,) and array.dtype.kind in "iuf":
            advice = f"If they are costs, pass {flag('cost_column', name)}; if not, give 'none'."
            raise InputError(f"the array {name!r} has a number for each set. {advice}")
    source.mention("Ignored the arrays", more, is_doubt=True)
    return given


def _from_npy(source: Source) -> Arrays:
    """`np.load` would allocate whatever the header claims."""
    stream, npy = io.BytesIO(source.data), np.lib.format
    is_old = npy.read_magic(stream) < (2, 0)
    header = npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0
    shape, is_fortran, dtype = header(stream)
    if dtype.hasobject:
        raise source.error("it holds pickled objects, which could run code; save plain numbers.")
    array = np.frombuffer(source.data, dtype, math.prod(shape), stream.tell())
    _check_claim(source, shape, array.size)
    array = array.reshape(shape, order="F" if is_fortran else "C")
    return array.astype(dtype.newbyteorder("=")), {}


def _from_npz(source: Source) -> Arrays:
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        files = {x.filename[:-4]: archive.open(x).read(x.file_size) for x in archive.filelist}
    arrays = {name: _from_npy(Source(source.name, data))[0] for name, data in files.items()}
    if arrays.keys() >= _SPARSE:
        _check_claim(source, arrays["shape"].tolist(), arrays["data"].size)
        matrix = sparse.load_npz(io.BytesIO(source.data))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return matrix, {x: arrays[x] for x in arrays if x not in _SPARSE | _SPARSE_MORE}
    matrices = [name for name, array in arrays.items() if array.ndim == 2]
    if len(matrices) != 1:
        raise source.error(f"expected one matrix among the arrays {listed(list(arrays))}.")
    return arrays.pop(matrices[0]), arrays


def _from_mtx(source: Source) -> Arrays:
    from scipy.io import mminfo, mmread

    data = source.data.strip() + b"\n"
    rows, columns, entries, *_ = mminfo(io.BytesIO(data))
    if entries > len(data):
        raise source.error(f"the header claims {entries:,} entries, more than the file can hold.")
    _check_claim(source, (rows, columns), entries)
    return mmread(io.BytesIO(data)), {}


def _check_claim(source: Source, shape: Any, entries: int) -> None:
    if max(shape, default=0) > entries + MOST_UNMENTIONED:
        raise source.error(f"it claims the shape {(*shape,)}, but holds only {entries:,} numbers.")
