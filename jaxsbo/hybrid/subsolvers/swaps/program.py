"""The swap search, compiled for one part. The part is laid out once, for all runs and calls."""

from typing import Any, NamedTuple

import numpy as np

from jaxsbo.engine.shapes import pad, padded_sizes
from jaxsbo.hybrid import kernels
from jaxsbo.hybrid.subsolvers.flock.layout import heaviest_weight
from jaxsbo.hybrid.subsolvers.swaps.kernel import FIXED, Lists, SwapInputs, search_one
from jaxsbo.model.task import NONE, Task


class Swapped(NamedTuple):
    best: np.ndarray | None  # a cover cheaper than the one to beat
    chosen: np.ndarray  # where the search stands
    weights: np.ndarray


class SwapProgram:
    def __init__(self, task: Task, score: float, sifts: bool = False) -> None:
        self._task, self._sifts, self._costs = task, sifts, kernels.whole_costs(task, score)
        self.heaviest = heaviest_weight(int(task.sizes.max()))
        needs = (task.n_elements + 2, 4096, 1), (task.n_sets + 2, 4096, 1)
        self._m, self._n, room = padded_sizes("swaps", *needs, (task.matrix.nnz, 2**17, 1))
        columns, rows, costs = task.matrix, task.by_element, self._costs
        lists: dict[str, Any] = {
            "n_elements": np.int32(task.n_elements),
            "costs": pad(costs, self._n, 0, np.int64),
            "worth": pad(costs.min() / costs, self._n, 0, np.float32),
            "set_starts": pad(columns.indptr, self._n, columns.nnz),
            "set_elements": pad(columns.indices, room),
            "element_starts": pad(rows.indptr, self._m, rows.nnz),
            "element_sets": pad(rows.indices, room),
            "heaviest": np.int32(self.heaviest),
        }
        self._lists = kernels.kept_on_core(Lists(**lists))
        self(np.zeros(2, np.uint32), NONE, NONE, NONE, NONE, 0, False, 1)

    def __call__(
        self,
        key: np.ndarray,
        chosen: np.ndarray,
        fixed: np.ndarray,
        weights: np.ndarray,
        to_beat: np.ndarray,
        work: float,
        counts_elements: bool,
        jumps: int,
    ) -> Swapped:
        bits, ceiling = np.zeros(self._n, np.uint8), self._costs[to_beat].sum()
        bits[chosen], bits[fixed] = 1, FIXED
        inputs: dict[str, Any] = {
            "key": key,
            "chosen": bits,
            "weights": pad(np.minimum(weights, self.heaviest), self._m),
            "ceiling": np.int64(ceiling),
            "budget": np.int64(work),
            "counts_elements": np.bool_(counts_elements),
            "jumps": np.int32(jumps),
        }
        work += self._task.matrix.nnz
        done = kernels.call(search_one, (self._sifts,), self._lists, SwapInputs(**inputs), work)
        best = np.flatnonzero(done.best) if done.ceiling < ceiling else None
        return Swapped(best, np.flatnonzero(done.chosen), done.weights[: len(weights)])
