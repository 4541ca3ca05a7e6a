"""A cell is one instance, one method and one choice of settings, with all its runs."""

import json
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxsbo.errors import InputError

DAMAGE = (RecursionError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error)

PARAMS = "params."  # before the name of a method's parameter, where it stands among the settings


class Times(NamedTuple):
    """A cell's `seconds` and `search_seconds`."""

    seconds: float
    search_seconds: float | None

    @property
    def net(self) -> float:
        """The time spent searching, or the whole if that is all there is."""
        return self.seconds if self.search_seconds is None else self.search_seconds


@dataclass(frozen=True, eq=False)
class PlannedCell:
    """What a plan asks for.

    Attributes:
        id: The stem of the cell's files. It ends in a hash of all that decides the results.
        group: The name of the plan's `[[group]]`; "" in a plan without groups.
        instance: The instance's name, which stands for one problem throughout the study.
        catalog_name: Its name in the catalog; None for a problem of the user's own.
        settings: Every option of `solve` but the method. Defaults are filled in; None is left
            for no limit, and for what the hybrid chooses itself.
        grid: The settings for which the group lists several values, with this cell's values.
        problem_hash: Of the matrix, the costs and the labels.
        method_hash: Of the user's method, transfer function, rule and repair; None if all are
            built in.
    """

    id: str
    group: str
    instance: str
    catalog_name: str | None
    unicost: bool
    method: str
    settings: dict[str, Any]
    grid: dict[str, Any]
    problem_hash: str
    method_hash: str | None

    @property
    def flat_settings(self) -> dict[str, Any]:
        """`settings`, with each parameter under a name of its own, such as "params.beta"."""
        flat = {name: value for name, value in self.settings.items() if name != "params"}
        return flat | {PARAMS + name: x for name, x in self.settings.get("params", {}).items()}

    @property
    def title(self) -> str:
        """For example "scp41 unicost sboa rule=static"."""
        grid = [f"{name}={value}" for name, value in self.grid.items()]
        return " ".join([self.instance, *["unicost"] * self.unicost, self.method, *grid])


@dataclass(frozen=True, eq=False)
class Cell(PlannedCell):
    """A finished cell. Covers and curves are read from disk at each call, and not kept.

    Attributes:
        costs: Each run's cost.
        seconds: Wall-clock time of all the runs together, compiling included.
        environment: The versions and the hardware that finished the cell.
        path: The cell's JSON file.
        search_seconds: `seconds` without compiling and saving; None if release 0.1.0 ran any of
            the cell, since it did not measure that.
        shared_time: It shared a GPU's calls with other cells, and its times are an equal share.
        evaluations: The covers that its longest run repaired. It is None for the hybrid, and for
            a cell of release 0.2.0 or earlier.
    """

    costs: list[int | float]
    seconds: float
    status: str
    lower_bound: int | float | None
    stop_reason: str
    environment: dict[str, Any]
    path: Path
    search_seconds: float | None = None
    shared_time: bool = False
    evaluations: int | None = None

    @property
    def times(self) -> Times:
        return Times(self.seconds, self.search_seconds)

    @property
    def run_seconds(self) -> list[float]:
        """Runs advance together in a batch, so each is given an equal share of `seconds`."""
        return [self.seconds / len(self.costs)] * len(self.costs)

    def covers(self) -> list[list[Any]]:
        """Each run's cover, in the instance's own labels."""
        return read_json(self.path)["covers"]

    def histories(self) -> list[np.ndarray]:
        """Each run's best cost at the start and after each iteration. Lengths may differ."""
        return self.curves("histories")

    def diversities(self) -> list[np.ndarray]:
        """Each run's share of sets on which two random birds differ, at the same moments."""
        return self.curves("diversities")

    def evaluation_history(self) -> np.ndarray:
        """The evaluations made by each of those moments; empty if `evaluations` is None."""
        counts = [] if self.evaluations is None else self.curves("evaluations")
        return max(counts, key=len, default=np.zeros(0, int))

    def curves(self, name: str) -> list[np.ndarray]:
        """The curves that the cell's NPZ file holds under this name."""
        path = self.path.with_suffix(".npz")
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
                values, lengths = arrays[name], arrays[f"{name}_lengths"]
        except (*DAMAGE, FileNotFoundError) as error:
            raise damaged(self.path) from error
        return np.split(values, np.cumsum(lengths))[:-1]


def read_json(path: Path) -> Any:
    return json.loads(path.read_bytes())


def damaged(path: Path) -> InputError:
    return InputError(
        f"The results of cell {path.stem} are damaged. "
        f"Delete {path} and run the study again to redo that cell."
    )
