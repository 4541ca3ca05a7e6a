"""The answers for several values of one limit, and what each step between them buys."""

import math
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any, overload

from jaxsbo.answers import printing, saving
from jaxsbo.answers.result import Result
from jaxsbo.answers.tables import Columns, as_arrow, set_columns
from jaxsbo.files import atomic_write
from jaxsbo.wording import printable

if TYPE_CHECKING:
    import pyarrow

FRONTIER_VERSION = 1
SUFFIXES = (".json", ".csv", ".geojson")
MOST_ADDED = 5  # names printed in a row


@dataclass(frozen=True, eq=False, repr=False)
class Frontier(Sequence[Result]):
    """A sequence of results, one for each value of a limit. `jaxsbo.frontier` returns it.

    Attributes:
        limit: "max_sets", "budget" or "coverage".
        values: The value of that limit for each result, in the order in which they were given.
        results: The results, in the same order.
        nested: Whether each plan was made to hold the one for the next smaller value.
    """

    limit: str
    values: tuple[int | float, ...]
    results: tuple[Result, ...]
    nested: bool = False

    def __len__(self) -> int:
        return len(self.results)

    @overload
    def __getitem__(self, index: int) -> Result: ...

    @overload
    def __getitem__(self, index: slice) -> Sequence[Result]: ...

    def __getitem__(self, index: int | slice) -> Result | Sequence[Result]:
        return self.results[index]

    def table(self) -> "pyarrow.Table":
        """Return an Arrow table with a row for each result.

        Its columns are the limit, `n_sets`, `cost`, the weight `covered`, its `share` of all the
        weight, `bound`, `gap` and `status`. Beside the plan for the next smaller value, `gain` is
        the further weight covered, and `added` and `dropped` list the sets that differ. A set
        counts once for each of its uses.
        """
        lists = ("added", "dropped")
        labels = dict.fromkeys(lists, self.results[0].problem.set_labels)
        return as_arrow(self._columns(), labels, lists)

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints: the limit and its values, and each result's `to_dict()`."""
        return self._heading() | {"results": [result.to_dict() for result in self.results]}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_dict()` to a .json file, `table()` to a .csv file, or points to a .geojson.

        The points are the chosen sites of every plan, each with the plan's value of the limit.
        """
        suffix = saving.check_output(path, self.results[0].problem, SUFFIXES)
        with atomic_write(os.path.expanduser(path)) as file:
            if suffix == ".json":
                saving.write_json(self.to_dict(), file)
            elif suffix == ".csv":
                version = {"format_version": [FRONTIER_VERSION] * len(self)}
                saving.write_csv(self._columns() | version, file)
            else:
                saving.write_geojson(self._sites(), self._heading(), file)

    def plot(self, ax: Any = None) -> Any:
        """Draw what each value of the limit achieves, and the bound. Returns Matplotlib axes."""
        from jaxsbo.answers.plotting.frontier import plot_frontier

        return plot_frontier(self.limit, self._columns(), self.nested, ax)

    def __str__(self) -> str:
        return printable(printing.text_table(self._printed(), self._remark()))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return printing.html_table(self._printed(), self._remark())

    def _heading(self) -> dict[str, Any]:
        limits = {"frontier": self.limit, "values": list(self.values), "nested": self.nested}
        return {"format_version": FRONTIER_VERSION} | limits

    def _columns(self) -> Columns:
        problem = self.results[0].problem
        total = problem.n_elements if problem.weights is None else math.fsum(problem.weights)
        by_value = dict(zip(self.values, self.results, strict=True))
        smaller = {value: by_value[before] for before, value in pairwise(sorted(by_value))}
        rows = []
        for value, result in zip(self.values, self.results, strict=True):
            before, covered = smaller.get(value), result.covered or 0
            has, had = Counter(result.counts), Counter(before.counts if before else ())
            gain = covered - ((before and before.covered) or 0)
            rows.append(
                {
                    self.limit: value,
                    "n_sets": has.total(),
                    "cost": result.cost,
                    "covered": covered,
                    "share": covered / total if total else 1.0,
                    "gain": gain if isinstance(gain, int) else float(f"{gain:.12g}"),
                    "bound": result.lower_bound if self.limit == "coverage" else result.upper_bound,
                    "gap": result.gap,
                    "status": result.status,
                    "added": list((has - had).elements()),
                    "dropped": list((had - has).elements()),
                }
            )
        return {name: [row[name] for row in rows] for name in rows[0]}

    def _sites(self) -> Columns:
        columns: Columns = {}
        for value, result in zip(self.values, self.results, strict=True):
            plan = {self.limit: [value] * len(result.selected)} | set_columns(result)
            for name, cells in plan.items():
                columns.setdefault(name, []).extend(cells)
        return columns

    def _printed(self) -> dict[str, list[str]]:
        columns = self._columns()

        def numbers(name: str) -> list[str]:
            return [f"{number:,.12g}" for number in columns[name]]

        return {
            self.limit: numbers(self.limit),
            "Sets": numbers("n_sets"),
            "Cost": numbers("cost"),
            "Covered": numbers("covered"),
            "Share": list(map(printing.share_text, columns["share"])),
            "Gain": numbers("gain"),
            "Gap": [
                "optimal" if status == "optimal" else printing.gap_text(gap or 0.0)
                for status, gap in zip(columns["status"], columns["gap"], strict=True)
            ],
            "Dropped": [f"{len(labels):,}" for labels in columns["dropped"]],
            "Added": [printing.uses_text(Counter(uses), MOST_ADDED) for uses in columns["added"]],
        }

    def _remark(self) -> str:
        return "Each gap is measured among the plans that hold the one before." * self.nested
