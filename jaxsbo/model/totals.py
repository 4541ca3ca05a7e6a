"""What a selection of sets gives each element, with amounts added as the decimals they print as."""

import math
from decimal import MAX_PREC, Decimal, localcontext

import numpy as np
from scipy.sparse import csc_array

# Floats that differ by less than this share may be equal as decimals, so they are added exactly.
ROUNDING = 1e-9


def valued(matrix: csc_array, amounts: np.ndarray | None) -> csc_array:
    """Return the matrix with each nonzero's amount, or 1, as its value."""
    values = np.ones(matrix.nnz) if amounts is None else amounts
    return csc_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def compared(values: csc_array, uses: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Return -1, 0 or 1 for each element whose total is below, at or above its limit."""
    totals = values @ uses
    signs = (totals > limits).astype(np.int8) - (totals < limits)
    if _are_whole(values.data):
        return signs
    close = np.flatnonzero(np.isclose(totals, limits, ROUNDING, 0) & np.isfinite(totals))
    for row, total in zip(close, _exact(values[close], uses), strict=True):
        signs[row] = int(total.compare(Decimal(repr(float(limits[row])))))
    return signs


def share_of_totals(values: csc_array, uses: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return a share of each element's total, rounded down so that the sets can reach it."""
    totals = values @ uses
    rows = np.flatnonzero(np.isfinite(totals))
    is_whole = _are_whole(values.data)
    exact = map(Decimal, totals[rows].tolist()) if is_whole else _exact(values[rows], uses)
    with localcontext(prec=MAX_PREC):
        for row, total, share in zip(rows, exact, shares[rows].tolist(), strict=True):
            part = total * Decimal(repr(share))
            nearest = float(part)
            totals[row] = math.nextafter(nearest, 0) if Decimal(repr(nearest)) > part else nearest
    return totals


def _are_whole(amounts: np.ndarray) -> bool:
    return bool(np.all(amounts == np.floor(amounts)))


def _exact(values: csc_array, uses: np.ndarray) -> list[Decimal]:
    used = np.flatnonzero(uses)
    pairs, totals = values[:, used].tocoo(), [Decimal(0)] * values.shape[0]
    terms = zip(pairs.row.tolist(), pairs.data.tolist(), uses[used][pairs.col], strict=True)
    with localcontext(prec=MAX_PREC):
        for row, amount, times in terms:
            totals[row] += Decimal(repr(amount)) * int(times)
    return totals
