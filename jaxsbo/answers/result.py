"""What a solve found, in the user's own labels."""

import os
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxsbo.answers import printing, saving, tables
from jaxsbo.answers.printing import PROOFS as PROOFS
from jaxsbo.errors import InputError
from jaxsbo.model.problem import Problem
from jaxsbo.options import Options
from jaxsbo.wording import printable

if TYPE_CHECKING:
    import pyarrow


@dataclass(frozen=True)
class SubsolverStatistics:
    """What one subsolver of the hybrid did during a solve.

    Attributes:
        steps: How many turns it was given.
        work: The counted work that it spent, which is the same on every machine.
        seconds: The time that its turns took.
        better_answers: How often it improved the best answer.
        better_bounds: How often it improved the bound.
    """

    steps: int = 0
    work: float = 0
    seconds: float = 0.0
    better_answers: int = 0
    better_bounds: int = 0


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The cheapest cover found, and what each run did. Every cover in it has been checked.

    Attributes:
        cost: The exact cost of `selected`; an int when all costs are whole.
        selected: The labels of the chosen sets, each once, in the problem's order.
        counts: For each chosen set, how many times it is used.
        status: "optimal" if proved, else "feasible".
        lower_bound: No cover costs less. None if the method gives no bound.
        proved_by: "presolve", "exact search", "bound", "maxsat", "highs", or None without a proof.
        bound_by: The same for the bound. With "highs" it rests on HiGHS's tolerances.
        stop_reason: "proof", "iterations", "no gain", "target", "gap", "callback", "time limit",
            "evaluations", "search time" or "interrupt".
        covers: The distinct covers of that cost that were found; there may be others. In these
            and in `run_covers`, a set that is used several times is named that often.
        skipped: The elements that `skip_uncoverable` left uncovered.
        run_costs: Each run's cost.
        run_covers: Each run's cover.
        histories: For each run, its best cost at the start and after each iteration.
        diversities: For each run, at the same moments, the share of sets on which two random
            birds differ.
        seconds: Wall-clock time of the whole call.
        search_seconds: That time less loading JAX, compiling and saving checkpoints.
        devices: Where the "search" ran, the "bound" if there is one, and any "walks" or
            "prices" that a GPU added to the hybrid: "cpu", or GPUs such as "2 x Tesla T4".
        goal: Those of `coverage`, `budget`, `max_sets` and `partition` that were asked for.
        covered: The weight of the elements whose demand is met; without weights, their number.
        uncovered: The labels of the other elements.
        upper_bound: Under `budget` or `max_sets`, no sets cover more weight; else None. There
            `lower_bound` is None, and `histories` hold the weight covered.
        has_all_covers: With `all_covers`, whether `covers` is proved to be all; else None.
        constraints: Those of `require`, `forbid` and `skip_uncoverable` that were given.
        statistics: For each of the hybrid's subsolvers by name, its work and what it gained.
        evaluation_history: The covers that a run had repaired at each entry of its history; None
            for the hybrid.
    """

    problem: Problem
    method: str
    cost: int | float
    selected: list[Hashable]
    status: str
    lower_bound: int | float | None
    proved_by: str | None
    stop_reason: str
    covers: list[list[Hashable]]
    skipped: list[Hashable]
    run_costs: list[int | float]
    run_covers: list[list[Hashable]]
    histories: list[np.ndarray]
    diversities: list[np.ndarray]
    seconds: float
    search_seconds: float | None = None
    devices: dict[str, str] = field(default_factory=dict)
    goal: dict[str, Any] = field(default_factory=dict)
    covered: int | float | None = None
    uncovered: list[Hashable] = field(default_factory=list)
    upper_bound: int | float | None = None
    has_all_covers: bool | None = None
    counts: dict[Hashable, int] = field(default_factory=dict)
    constraints: dict[str, Any] = field(default_factory=dict)
    statistics: dict[str, SubsolverStatistics] = field(default_factory=dict)
    _work_out_prices: Callable[[], Iterable[float]] | None = None
    evaluation_history: np.ndarray | None = None
    bound_by: str | None = None

    def __post_init__(self) -> None:
        """Count the repeats in `selected`, so that it names each set once."""
        counts = Counter(self.selected)
        if self.counts and len(counts) == len(self.selected):
            counts = Counter({label: self.counts.get(label, 1) for label in counts})
        object.__setattr__(self, "counts", dict(counts))
        object.__setattr__(self, "selected", list(counts))

    @property
    def evaluations(self) -> int | None:
        """The covers that a run repaired, its random start included; None for the hybrid.

        If the runs were stopped at different iterations, it is the longest run's count.
        """
        return None if self.evaluation_history is None else int(self.evaluation_history[-1])

    @property
    def gap(self) -> float | None:
        """The share of `cost` that a better cover could save at most; None without a bound.

        Under `budget` or `max_sets`, the share of `upper_bound` that is not covered.
        """
        if self.upper_bound is not None:
            return (self.upper_bound - (self.covered or 0)) / (self.upper_bound or 1)
        if self.lower_bound is None:
            return None
        return (self.cost - self.lower_bound) / self.cost if self.cost else 0.0

    @cached_property
    def prices(self) -> dict[Hashable, float]:
        """The dual price of each element, for column generation. They are worked out on first use.

        Raises:
            InputError: The solve gave no way to price the elements.
        """
        if self._work_out_prices is None:
            raise InputError(
                f"This result of {self.method} has no prices. They come with the results of "
                "jaxsbo.solve by the hybrid, which is the default method."
            )
        prices = (float(price) + 0.0 for price in self._work_out_prices())  # never -0.0
        return dict(zip(self.problem.element_labels, prices, strict=True))

    def covering(self, element: Hashable) -> list[Hashable]:
        """Return the chosen sets that cover an element; none if it was skipped."""
        problem = self.problem
        row, columns = problem._elements.position(element), problem.positions(self.selected)
        return [self.selected[at] for at in problem.matrix[:, columns][[row]].nonzero()[1]]

    def sets_table(self) -> "pyarrow.Table":
        """Return an Arrow table that says what each chosen set is there for.

        Its columns are `set`, the `cost` of one use, `count`, `weight_covered`, `weight_alone` and
        `required`. Where the problem has them, the set's `groups` follow, and its position as `lon`
        and `lat` or `x` and `y`. `weight_covered` is the weight of the set's elements whose demand
        is met, and `weight_alone` is how much of that would be lost without the set.
        """
        return tables.sets_table(self)

    def elements_table(self) -> "pyarrow.Table":
        """Return an Arrow table that says what covers each element.

        Its columns are `element`, `weight`, `demand`, the `total` that it gets, whether it is
        `covered`, the list `covered_by`, and any `capacity`. For points, the position follows, and
        the `nearest_site` among the chosen ones with its `distance`, in the unit of the radius.
        """
        return tables.elements_table(self)

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints: plain values that `json.dumps` accepts."""
        return saving.summary(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the answer to a file, which replaces an old one only once it is whole.

        A .json file holds `to_dict()`. A .csv file holds `sets_table()`, and a .geojson file the
        same as points. A .txt file has the name of a chosen set on each line.
        """
        saving.save(self, path)

    def __str__(self) -> str:
        return printable(printing.as_text(self))

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return printing.as_html(self)

    def plot(self, ax: Any = None) -> Any:
        """Draw on Matplotlib axes, and return them. Needs the `plot` extra.

        For a problem built from points it draws a map; else the runs' convergence.
        """
        from jaxsbo.answers.plotting.convergence import plot_runs
        from jaxsbo.answers.plotting.sites import plot_sites

        if self.problem.geometry is not None:
            required = self.constraints.get("require", ())
            return plot_sites(self.problem, self.counts, required, ax)
        if self.upper_bound is not None:
            return plot_runs(
                self.histories, self.covered or 0, self.upper_bound, self.method, ax, True
            )
        return plot_runs(self.histories, self.cost, self.lower_bound, self.method, ax)


def stated_constraints(problem: Problem, options: Options) -> dict[str, Any]:
    """Return `Result.constraints` for a solve with these options, in the problem's own labels."""
    stated: dict[str, Any] = {}
    for name in ("require", "forbid"):
        if columns := problem.positions(getattr(options, name), name).tolist():
            stated[name] = [problem.set_labels[column] for column in columns]
    return stated | ({"skip_uncoverable": True} if options.skip_uncoverable else {})
