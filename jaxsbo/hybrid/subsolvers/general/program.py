"""A compiled local search of one part's integer program, and the arrays that it reads."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxsbo.engine.shapes import pad, padded_sizes
from jaxsbo.hybrid import kernels
from jaxsbo.hybrid.subsolvers.general.rows import Rows
from jaxsbo.hybrid.subsolvers.general.weighting import Core, Position, Rules
from jaxsbo.model.rows import by_set

KINDS = {"key": np.uint32, "budget": np.int64} | dict.fromkeys(
    ("block", "tabu", "candidates"), np.int32
)


class GeneralProgram:
    """All cores of a part have the same padded sizes, and so share a program."""

    def __init__(self, kernel: Callable[..., Any], rows: Rows) -> None:
        self._kernel, self.rows, (m, n) = kernel, rows, rows.matrix.shape
        needs = (m + 2, 2048, 1.0), (n + 2, 2**15, 1.0), (rows.matrix.nnz + 2, 2**19, 1.0)
        self._sizes = padded_sizes("general", *needs)
        rules = dict.fromkeys(Rules._fields, 0) | {"key": np.zeros(2)}
        self(np.zeros(0, np.intp), np.zeros(m), np.zeros(n), np.zeros(m), 0.0, rules)

    def __call__(
        self,
        core: np.ndarray,
        prices: np.ndarray,
        uses: np.ndarray,
        extras: np.ndarray,
        ceiling: float,
        rules: dict[str, Any],
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        """Return the uses and extras at which it ends, and the uses of a record if it has one."""
        m, n, _ = self._sizes
        typed: Any = {name: np.asarray(x, KINDS.get(name, float)) for name, x in rules.items()}
        start: Any = pad(uses[core], n), pad(extras, m, 0, float), np.float64(ceiling)
        inputs = self._core(core, prices), Rules(**typed), Position(*start)
        now, record = kernels.call(self._kernel, (), (), inputs, rules["budget"])

        def spread(values: np.ndarray) -> np.ndarray:
            return np.bincount(core, values[: len(core)], len(uses)).astype(np.int64)

        found = spread(record) if now.ceiling < ceiling else None
        return spread(now.uses), now.extras[: len(extras)], found

    def _core(self, core: np.ndarray, prices: np.ndarray) -> Core:
        (m, n, room), rows, matrix = self._sizes, self.rows, self.rows.matrix[:, core]
        by_row = matrix.tocsr()
        arrays: dict[str, Any] = {
            "n_sets": np.int32(len(core)),
            "n_rows": np.int32(len(prices)),
            "costs": pad(rows.model.objective[core], n, 0, float),
            "most": pad(rows.model.most[core], n),
            "lower": pad(rows.lower, m, 0, np.int64),
            "upper": pad(rows.upper, m, 0, np.int64),
            "prices": pad(prices, m, 0, float),
            "rises": pad(rows.rises, m, 1, float),
            "set_starts": pad(matrix.indptr, n + 1, matrix.nnz),
            "set_rows": pad(matrix.indices, room),
            "amounts": pad(matrix.data, room, 0, np.int64),
            "row_starts": pad(by_row.indptr, m, matrix.nnz),
            "row_sets": pad(by_row.indices, room, n - 1),
            "row_amounts": pad(by_row.data, room, 0, np.int64),
            "largest": pad(by_set(np.maximum, by_row.T, abs(by_row.data), 0), m, 0, np.int64),
        }
        return Core(**arrays)
