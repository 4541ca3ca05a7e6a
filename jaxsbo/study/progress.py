"""Shows how far a study is, and guesses the time left."""

import sys
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean

from tqdm.auto import tqdm

from jaxsbo.study.cells import PlannedCell


class Forecast:
    """Cells differ in time by a factor of thousands, so the time left is not a count of cells.

    Each cell has a rough guess. Guesses are scaled by how wrong they were for the finished cells
    of the same instance or, before there are any, for all finished cells.
    """

    def __init__(self, guesses: Mapping[PlannedCell, float]) -> None:
        self._guesses = guesses
        self._left: dict[object, float] = defaultdict(float)
        self._guessed: dict[object, float] = defaultdict(float)
        self._taken: dict[object, float] = defaultdict(float)
        for cell, guess in guesses.items():
            self._left[_kind(cell)] += guess

    def record(self, cell: PlannedCell, seconds: float) -> None:
        self._left[_kind(cell)] -= self._guesses[cell]
        self._guessed[_kind(cell)] += self._guesses[cell]
        self._taken[_kind(cell)] += seconds

    def seconds_left(self, current: PlannedCell | None = None, share_done: float = 0.0) -> float:
        guessed = sum(self._guessed.values())
        overall = sum(self._taken.values()) / guessed if guessed else 1.0
        left = dict(self._left)
        if current is not None:
            left[_kind(current)] -= share_done * self._guesses[current]
        scales = {kind: self._taken[kind] / guess for kind, guess in self._guessed.items()}
        return max(0.0, sum(guess * scales.get(kind, overall) for kind, guess in left.items()))


def _kind(cell: PlannedCell) -> tuple[str, bool]:
    return cell.instance, cell.unicost


def guess_seconds(cell: PlannedCell, nonzeros: int) -> float:
    """Only the ratios between cells matter, once the first has finished."""
    settings = cell.settings
    if cell.method == "hybrid" and settings["time_limit"] is not None:
        return max(settings["time_limit"], 1.0)
    landings = 3 if cell.method in ("sboa", "hybrid") else 1
    birds, iterations = settings["population"] or 10, settings["iterations"] or 600
    repairs = landings * settings["runs"] * birds * iterations
    seconds = 2.0 + 1e-7 * repairs * nonzeros**0.5
    limit = settings["time_limit"]
    return seconds if limit is None else min(seconds, max(limit, 1.0))


class Progress:
    """A bar in a terminal or a notebook. In a log file, only a line for each finished cell."""

    def __init__(
        self, guesses: Mapping[PlannedCell, float], finished: Mapping[str, float], shown: bool
    ) -> None:
        self._forecast = Forecast(guesses)
        for cell in guesses:
            if cell.id in finished:
                self._forecast.record(cell, finished[cell.id])
        self._done, self._cells, self._shown = len(finished), len(guesses), shown
        self._spent, self._start = sum(finished.values()), time.perf_counter()
        watched = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._bar = tqdm(
            total=1.0,
            bar_format="{percentage:3.0f}%|{bar}| {desc}",
            disable=not (shown and watched and self._done < self._cells),
            dynamic_ncols=True,
            leave=False,
            miniters=0,
        )
        if 0 < self._done < self._cells:
            self._say(f"Resuming: {self._done} of {self._cells} cells are finished.")

    def advance(self, cell: PlannedCell, share_done: float) -> None:
        if self._bar.disable:
            return
        left = self._forecast.seconds_left(cell, share_done)
        spent = self._spent + time.perf_counter() - self._start
        place = f"{self._done + 1}/{self._cells} {cell.title}"
        self._bar.set_description_str(f"{_about(left)} left, {place}", refresh=False)
        self._bar.update(spent / max(spent + left, 1e-9) - self._bar.n)

    def finish(self, cell: PlannedCell, costs: Sequence[float], seconds: float) -> None:
        self._forecast.record(cell, seconds)
        self._done += 1
        line = f"{self._done}/{self._cells} {cell.title}: best {min(costs):.12g}"
        line += f", mean {round(fmean(costs), 2):.12g}, {seconds:.1f} s"
        if self._done < self._cells:
            line += f"; {_about(self._forecast.seconds_left())} left"
        self._say(line)

    def close(self) -> None:
        self._bar.close()

    def _say(self, line: str) -> None:
        if self._shown:
            tqdm.write(line, file=sys.stderr)


def _about(seconds: float) -> str:
    if seconds < 90:
        return f"about {max(seconds, 1):.0f} s"
    return f"about {seconds / 60:.0f} min" if seconds < 5400 else f"about {seconds / 3600:.1f} h"
