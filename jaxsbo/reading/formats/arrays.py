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
from jaxsbo.reading.distances import distance_parts
from jaxsbo.reading.formats.layout import MOST_UNMENTIONED
from jaxsbo.reading.in_memory import matrix_parts
from jaxsbo.reading.needs import with_needs
from jaxsbo.reading.options import ReadOptions, flag
from jaxsbo.reading.parts import Doubt, Parts
from jaxsbo.reading.source import Source
from jaxsbo.reading.words import is_price
from jaxsbo.wording import listed

OPTIONS = ("rows", "radius", "cost_column", "weight_column", "demand_column", "ignore_column")
_SPARSE = {"format", "shape", "data"}
_SPARSE_MORE = {"indices", "indptr", "row", "col", "coords", "offsets", "_is_array"}


def read(source: Source, format: str, options: ReadOptions) -> Parts:
    try:
        if format == "npz":
            matrix, more = _from_npz(source)
        else:
            matrix, more = (
                (_from_npy(source, source.data) if format == "npy" else _from_mtx(source)),
                {},
            )
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, NumPy and SciPy each have their own
        cause = " ".join(str(error).split())
        raise source.error(f"the .{format} file is cut off or damaged ({cause}).") from None
    try:
        return _parts(matrix, more, int(format == "mtx"), options)
    except InputError as error:
        raise source.error(str(error)) from None


def _parts(matrix: Any, more: dict[str, Any], base: int, options: ReadOptions) -> Parts:
    if matrix.ndim != 2:
        raise InputError(f"expected a matrix, found an array of the shape {matrix.shape}.")
    more = {
        name: array for name, array in more.items() if name not in (options.ignore_column or ())
    }
    given = {}
    for role in ("cost", "weight", "demand"):
        name = options.column(role)
        if name is None and role == "cost":
            name = next((name for name in more if is_price(name) or name == "c"), None)
        if name is not None and name not in more:
            raise InputError(f"{flag(f'{role}_column')} is {name!r}, but no array has that name.")
        given[role] = more.pop(str(name), None)
    if more and given["cost"] is None and options.seeks_costs:
        for name, array in more.items():
            if (
                array.shape == matrix.shape[options.rows != "sets" :][:1]
                and array.dtype.kind in "iuf"
            ):
                raise InputError(
                    f"the array {name!r} has a number for each set. If these are the costs, pass "
                    f"{flag('cost_column', name)}; if not, pass --cost-column none."
                )
    matrix = matrix.T if options.rows == "sets" else matrix
    elements, sets = (range(base, base + count) for count in matrix.shape)
    if options.radius is not None:
        parts = distance_parts(matrix, options.radius, given["cost"], sets, elements)
    else:
        parts = matrix_parts(matrix, given["cost"], sets, elements, options.amounts is True)
    notes = [f"Ignored the arrays {listed(list(more))}."] * bool(more)
    notes = list(map(Doubt, notes))
    if options.rows is None:
        notes.append(f"Took the rows for elements. If they are sets, pass {flag('rows', 'sets')}.")
    return with_needs(parts._replace(notes=tuple(notes)), given["weight"], given["demand"])


def _from_npy(source: Source, data: bytes) -> np.ndarray:
    """`np.load` would allocate whatever the header claims."""
    stream, npy = io.BytesIO(data), np.lib.format
    header = (
        npy.read_array_header_1_0 if npy.read_magic(stream) < (2, 0) else npy.read_array_header_2_0
    )
    shape, is_fortran, dtype = header(stream)
    if dtype.hasobject:
        raise source.error("it holds pickled objects, which could run code; save plain numbers.")
    array = np.frombuffer(data, dtype, math.prod(shape), stream.tell())
    _check_claim(source, shape, array.size)
    array = array.reshape(shape, order="F" if is_fortran else "C")
    return array.astype(dtype.newbyteorder("="))


def _from_npz(source: Source) -> tuple[Any, dict[str, Any]]:
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        arrays = {
            file.filename.removesuffix(".npy"): _from_npy(
                source, archive.open(file).read(file.file_size)
            )
            for file in archive.infolist()
        }
    if arrays.keys() >= _SPARSE:
        _check_claim(source, arrays["shape"].tolist(), arrays["data"].size)
        matrix = sparse.load_npz(io.BytesIO(source.data))
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return matrix, {name: arrays[name] for name in arrays if name not in _SPARSE | _SPARSE_MORE}
    matrices = [name for name, array in arrays.items() if array.ndim == 2]
    if len(matrices) != 1:
        raise source.error(f"expected one matrix among the arrays {listed(list(arrays))}.")
    return arrays.pop(matrices[0]), arrays


def _from_mtx(source: Source) -> Any:
    from scipy.io import mminfo, mmread

    data = source.data.strip() + b"\n"
    rows, columns, entries, *_ = mminfo(io.BytesIO(data))
    if entries > len(data):
        raise source.error(f"the header claims {entries:,} entries, more than the file can hold.")
    _check_claim(source, (rows, columns), entries)
    return mmread(io.BytesIO(data))


def _check_claim(source: Source, shape: Any, entries: int) -> None:
    if max(shape, default=0) > entries + MOST_UNMENTIONED:
        raise source.error(
            f"it claims the shape {tuple(shape)}, but holds only {entries:,} numbers."
        )
