"""Several cells of a study in the same calls. A GPU pays for its launches and waits only once."""

import sys
import time
from collections.abc import Hashable, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxsbo.engine import devices, programs
from jaxsbo.engine.control import Control
from jaxsbo.engine.devices import Place
from jaxsbo.engine.monitor import Monitor
from jaxsbo.engine.shapes import padded_alike, padded_sizes
from jaxsbo.model.task import Task
from jaxsbo.options import Options
from jaxsbo.swarm.batch import Batch, Report
from jaxsbo.swarm.chunks import iterate_cells
from jaxsbo.swarm.repair.products import Products
from jaxsbo.swarm.runner import LONGEST_CALL, Runner, bytes_held
from jaxsbo.swarm.search import paced, post
from jaxsbo.swarm.timetable import START

# Sharing saves launches and waits, and adds a little work. It gains while a cell's birds, times the
# bytes of the matrix that a round of repair reads and times its sets, are at most these. They are
# about those of NRG with 31 runs, where experiments/gpu_model/cells.py finds 1.2 for three cells.
FEWEST_CELLS, MOST_PRODUCT, MOST_BITS = 3, 200_000_000, 4_000_000


class Member(NamedTuple):
    """A cell. Their options differ only in the transfer, and have no limit but iterations
    or evaluations."""

    part: Task
    start: np.ndarray
    options: Options
    monitor: Monitor

    def runner(self, place: Place) -> Runner:
        return Runner(self.part, self.start, self.options, place)


class SharedSearch:
    """Members in a program for `width` cells. Making one touches no device's memory."""

    def __init__(self, members: Sequence[Member], runners: dict[int, Runner]) -> None:
        self.members, self.runners, self.first = members, runners, runners[0]
        first, self.slowest = self.first, max(runners.values(), key=lambda one: one.run_seconds)
        self.lanes = first.room_within(sys.maxsize, lambda _: 0)
        most = int(LONGEST_CALL * first.mesh.size / (self.slowest.run_seconds * self.lanes))
        # Copies of the first cell fill a wider program, which costs less than compiling another.
        kind = f"cells {first.static} {_shapes(first)} {self.lanes} {first.birds}"
        self.width = min(most, *padded_sizes(kind, (min(most, len(runners)), 1, 1)))

    def fit_in_memory(self) -> None:
        """Narrow the program until it fits, and drop the members that it no longer holds."""
        memory = devices.memory(self.first.mesh)
        while self.width >= FEWEST_CELLS and (needed := bytes_held(self.program())) > memory:
            self.width = self.width * memory // needed
        self.runners = dict(islice(self.runners.items(), self.width))

    def arguments(self) -> tuple[Any, Any]:
        """The shapes that `iterate_cells` takes."""
        shared, runs = self.first.arguments(self.lanes)
        return (shared,) * self.width, (runs,) * self.width

    def program(self) -> Any:
        first = self.first
        return programs.compiled(iterate_cells, first.static, first.mesh, *self.arguments())

    def next_count(self, count: int, seconds: float) -> int:
        most = self.slowest.most_iterations(self.width * self.lanes)
        return min(most, paced(count, seconds, np.inf))

    def run(self) -> None:
        """The first member's monitor shows the progress, and hears of an interrupt."""
        members, runs = [self.members[index] for index in self.runners], range(self.first.runs)
        controls, batches = [Control(member.monitor) for member in members], []
        for control, runner in zip(controls, self.runners.values(), strict=True):
            runner.room = self.lanes  # Working it out would compile the program for one cell.
            batches.append(Batch(runner, runs, control.resume()))
        monitor, program = members[0].monitor, self.program()
        iteration, count, end = _resume_point(members[0])[0], 1, self.first.timetable.iterations
        reports: dict[int, Report] = {}
        while iteration < end:
            count, begun = min(count, end - iteration), time.perf_counter()
            cells = [batch.arguments(count) for batch in batches]
            done = program(*zip(*cells, *cells[:1] * (self.width - len(cells)), strict=True))
            last, reports = reports, {k: b.accept(done[k], count) for k, b in enumerate(batches)}
            for k, member in enumerate(members):
                post(member.part, member.monitor, runs, reports[k], last.get(k))
            iteration += count
            count = self.next_count(count, time.perf_counter() - begun)
            monitor.show(iteration / end)
            # All save at once, since only cells at the same iteration can go on together.
            if (interrupted := monitor.interrupted) or controls[0].is_stale:
                for control, batch in zip(controls, batches, strict=True):
                    control.save(batch.state())
            if interrupted:
                return
        for member in members:
            member.monitor.devices["search"] = devices.describe(self.first.mesh)
            member.monitor.stop_reason = self.first.timetable.last_reason
            member.monitor.evaluation_steps = self.first.timetable.evaluation_steps


def shared_search(members: Sequence[Member], place: Place) -> SharedSearch | None:
    """For the first member and those that can join it; None if that would not be faster."""
    point = _resume_point(members[0])
    ready = {k: m for k, m in enumerate(members) if m.part.n_elements and _resume_point(m) == point}
    if 0 not in ready or len(ready) < FEWEST_CELLS or point[1:] != (0, members[0].options.runs):
        return None
    if not _gains(members[0].runner(place)):
        return None
    runners = same_shapes(ready, place)
    if len(runners) < FEWEST_CELLS or not _gains(runners[0]):  # Its padding may have grown.
        return None
    search = SharedSearch(members, runners)
    search.fit_in_memory()
    return search if len(search.runners) >= FEWEST_CELLS else None


def same_shapes(members: Mapping[int, Member], place: Place) -> dict[int, Runner]:
    """The members whose arrays can be padded to the shapes of member 0."""
    with padded_alike():
        runners = {k: member.runner(place) for k, member in members.items()}
        last = _shapes(runners[max(runners)])  # It has the largest sizes.
        runners |= {k: members[k].runner(place) for k in runners if _shapes(runners[k]) != last}
    return {k: runner for k, runner in runners.items() if _shapes(runner) == _shapes(runners[0])}


def _gains(runner: Runner) -> bool:
    layout, birds = runner.tables.layout, runner.runs * runner.birds
    if not isinstance(layout, Products):
        return False
    scored = layout.shortlist or layout.pickable
    return birds * scored.matrix.size <= MOST_PRODUCT and birds * len(runner.start) <= MOST_BITS


def _resume_point(member: Member) -> tuple[Any, ...]:
    """The iteration at which it goes on, and the ends of its batch of runs."""
    saved = member.monitor.checkpoint.load() if member.monitor.checkpoint else None
    if saved is None:
        return START, 0, member.options.runs
    return tuple(int(n) for name in ("iteration", "batch") for n in np.ravel(saved.get(name, ())))


def _shapes(runner: Runner) -> Hashable:
    leaves, structure = jax.tree.flatten(runner.tables)
    return structure, tuple((leaf.shape, leaf.dtype) for leaf in leaves)
