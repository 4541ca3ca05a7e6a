"""From a linear model to the covering problem that it states, or to why it states none."""

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np
from scipy.sparse import csr_array

from jaxsbo.errors import InputError
from jaxsbo.reading.costs import checked_costs
from jaxsbo.reading.parts import Parts, from_lists
from jaxsbo.reading.source import Source
from jaxsbo.wording import counted

INFINITE = 1e20  # modelling tools write this, or more, for no bound
SLACK = 1e-9  # for the rounding of a quotient that should be whole
MAXIMISED = "the objective is maximised; expected a cost to minimise"


def misfit(source: Source, message: str, name: Hashable = "") -> InputError:
    """Refuse a model at the line on which a row or a variable is first named."""
    found = re.search(rb"(?<!\S)%s(?![^\s:])" % re.escape(str(name).encode()), source.data)
    line = source.line_at(found.start()) if found and name else None
    return source.error(f"this is not a set covering model: {message}.", line)


@dataclass
class Model:
    """Minimise `costs @ x`, with `least <= matrix @ x <= most` and `lower <= x <= upper`."""

    source: Source
    matrix: csr_array
    least: np.ndarray
    most: np.ndarray
    costs: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    is_integer: np.ndarray
    rows: Sequence[Hashable]
    columns: Sequence[Hashable]

    def parts(self, partition: bool) -> Parts:
        """Rows that only limit a number of sets become groups, and the others elements.

        A variable with a lower bound gets an element that only it covers.
        """
        self.matrix.eliminate_zeros()
        for bounds in (self.least, self.most, self.lower, self.upper):
            bounds[np.abs(bounds) >= INFINITE] *= np.inf
        self._turn_negated_rows()
        self._bound_by_rows()
        self._drop_constants()
        is_count = self._count_where_possible()
        asks, is_capped = self.least > 0, self.most < np.inf
        is_exact = asks & (self.least == self.most)
        is_loose = asks & ~is_exact & (self.least < self.matrix @ self.upper)
        for row in np.flatnonzero(is_loose & partition)[:1]:
            raise self._misfit("row", row, "is no equality, but a partition was asked for")
        is_group = is_capped & ~asks & is_count & (self.most >= 0)
        is_element = (asks | is_capped) & ~is_group
        idle = _some(self.rows, ~is_element & ~is_group)
        self.source.mention(f"Left out {counted(len(idle), 'row')} with no effect:", idle)
        forced, rows = np.flatnonzero(self.lower > 0), self.matrix[is_element]
        lowest = zip(_some(self.columns, self.lower > 0), self.lower[forced].tolist(), strict=True)
        added = [f"{name} {'=' if least == 1 else '>='} {least:g}" for name, least in lowest]
        self.source.mention("Added elements for the lower bounds", added)
        elements = (*_some(self.rows, is_element), *added)
        ones, shape = np.ones(len(forced), dtype=int), (len(elements), len(self.columns))
        amounts = None if is_count[is_element].all() else np.append(rows.data, ones)
        lists = np.append(rows.indices, forced), np.append(np.diff(rows.indptr), ones)
        matrix = from_lists(*lists, shape, by_set=False, amounts=amounts)
        demand = np.append(self.least[is_element].clip(min=0), self.lower[forced])
        capacity = np.append(self.most[is_element], ones * np.inf)
        # A second use gains nothing where one use of any set meets the demand.
        is_once = np.all(self.lower <= 1) and np.all(
            rows.data >= demand.repeat(lists[1])[: rows.nnz]
        )
        is_partition = is_exact.any() and not any(is_element & ~is_exact & (is_loose | is_capped))
        is_partition = is_partition and (is_once or not forced.size)
        costs = checked_costs(self.costs, self.columns)
        parts = Parts(
            *(matrix, costs, self.columns, elements),
            demand=demand,
            is_partition=bool(is_partition),
            capacity=None if is_partition else capacity,
            max_uses=None if is_once else self.upper,
        )
        if not is_group.any():
            return parts
        sets = ([self.columns[at] for at in row] for row in self.matrix[is_group].tolil().rows)
        groups = dict(zip(_some(self.rows, is_group), sets, strict=True))
        return parts._replace(groups=groups, group_limits=self.most[is_group])

    def _misfit(self, kind: str, at: int, message: str) -> InputError:
        name = (self.rows if kind == "row" else self.columns)[at]
        return misfit(self.source, f"{kind} {name!r} {message}", name)

    def _turn_negated_rows(self) -> None:
        """Write -x - y <= -1 as x + y >= 1."""
        signs = np.where(_of_rows(np.maximum, self.matrix) < 0, -1.0, 1.0)
        self.matrix.data *= np.repeat(signs, np.diff(self.matrix.indptr))
        turned = [-self.most, -self.least]
        self.least, self.most = np.where(signs < 0, turned, [self.least, self.most])

    def _bound_by_rows(self) -> None:
        """Take x = 0, x <= 1 and x + y <= 0 as bounds, and x = 1 too if x is no integer."""
        starts, columns, values = self.matrix.indptr, self.matrix.indices, self.matrix.data
        is_single = (np.diff(starts) == 1) & np.isfinite(self.most)
        is_zero = (self.most == 0) & (_of_rows(np.minimum, self.matrix) > 0)
        for row in np.flatnonzero(is_single | is_zero).tolist():
            entries = slice(starts[row], starts[row + 1])
            own = columns[entries]
            if is_single[row] or np.all(self.lower[own] >= 0):
                self.upper[own] = np.minimum(self.upper[own], self.most[row] / values[entries])
                if is_single[row] and not self.is_integer[own[0]]:
                    self.lower[own] = np.maximum(self.lower[own], self.least[row] / values[entries])
        self.lower = np.where(self.is_integer, np.ceil(self.lower - SLACK), self.lower)
        self.upper = np.where(self.is_integer, np.floor(self.upper + SLACK), self.upper)

    def _drop_constants(self) -> None:
        """Keep the variables that are sets, and move the constant ones to the right."""
        is_fixed = self.lower == self.upper
        is_unused = np.bincount(self.matrix.indices, minlength=len(is_fixed)) == 0
        is_free = (self.costs == 0) & ~self.is_integer & (self.lower <= self.upper)
        kept = ~((is_fixed & (self.lower == 0)) | (is_free & (is_fixed | is_unused)))
        is_whole = self.is_integer | (is_fixed & (self.lower == np.floor(self.lower)))
        is_bounded = (self.lower >= 0) & (self.lower <= self.upper) & (self.lower < np.inf)
        for at in np.flatnonzero(kept & ~(is_whole & is_bounded))[:1]:
            bounds = f"lies between {self.lower[at]:g} and {self.upper[at]:g}; expected 0 or more"
            flaw = bounds if is_whole[at] else "is not declared binary or integer"
            raise self._misfit("variable", at, flaw)
        if kept.all():
            return
        shift = self.matrix @ np.where(is_fixed & ~kept, self.lower, 0)
        self.least, self.most = self.least - shift, self.most - shift
        self.matrix = self.matrix[:, kept]
        self.costs, self.lower, self.upper = self.costs[kept], self.lower[kept], self.upper[kept]
        self.source.mention("Left out the fixed", _some(self.columns, ~kept))
        self.columns = _some(self.columns, kept)

    def _count_where_possible(self) -> np.ndarray:
        """Drop the bounds that cannot bind, and mark the rows that only count sets.

        Such a row gets coefficients of 1, and whole bounds.
        """
        matrix, upper = self.matrix, self.upper.clip(max=INFINITE)
        smallest, largest = _of_rows(np.minimum, matrix), _of_rows(np.maximum, matrix)
        asks = self.least > matrix.minimum(0) @ upper
        is_capped = self.most < matrix.maximum(0) @ upper
        is_capped |= asks & (self.least == self.most)
        for row in np.flatnonzero((smallest < 0) & (asks | is_capped))[:1]:
            said = f"needs {self.least[row]:g}" if asks[row] else f"says <= {self.most[row]:g}"
            found = f"{said}, and has a coefficient of {smallest[row]:g}"
            raise self._misfit("row", row, f"{found}; expected coefficients of one sign")
        is_void = (self.most < self.least.clip(min=0)) | (self.least == np.inf)
        for row in np.flatnonzero(is_void)[:1]:
            raise self._misfit("row", row, "can never hold")
        least, most = np.where(asks, self.least, 0), np.where(is_capped, self.most, np.inf)
        is_count = (smallest == largest) | (~is_capped & (smallest >= least))
        whole_least = np.maximum(np.ceil(least / np.abs(smallest) - SLACK), asks)
        self.least = np.where(is_count, whole_least, least)
        self.most = np.where(is_count, np.floor(most / np.abs(smallest) + SLACK), most)
        matrix.data[np.repeat(is_count, np.diff(matrix.indptr))] = 1
        return is_count


def _of_rows(way: np.ufunc, matrix: csr_array) -> np.ndarray:
    """Return the least or the greatest coefficient of each row, and 1 for an empty row."""
    found, is_filled = np.ones(matrix.shape[0]), np.diff(matrix.indptr) > 0
    found[is_filled] = way.reduceat(matrix.data, matrix.indptr[:-1][is_filled])
    return found


def _some(labels: Sequence[Hashable], mask: np.ndarray) -> Sequence[Hashable]:
    return tuple(compress(labels, mask.tolist()))
