"""A problem and a method, laid out for some devices."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np

from jaxsbo.engine import devices, programs
from jaxsbo.engine.devices import RUNS, SHARED, Place
from jaxsbo.engine.overhead import not_searching
from jaxsbo.engine.shapes import pad, rounded
from jaxsbo.model.task import Task
from jaxsbo.options import PAPER_BIRDS, PAPER_RUNS, Options
from jaxsbo.swarm.chunks import blank_flocks, iterate
from jaxsbo.swarm.iteration import ELITIST
from jaxsbo.swarm.probing import recipe_for
from jaxsbo.swarm.recipe import Recipe, Settings
from jaxsbo.swarm.repair.greedy import Rounds, Tables
from jaxsbo.swarm.repair.layouts import lay_out, padded_nonzeros
from jaxsbo.swarm.repair.products import Products
from jaxsbo.swarm.repair.rows import Rows
from jaxsbo.swarm.repair.sparse import Nonzeros
from jaxsbo.swarm.timetable import MOST_ITERATIONS, Timetable

LONGEST_CALL = 1.0  # seconds, by a generous guess; most steps take under `USUAL_SHARE` of it
USUAL_SHARE = 0.5
ELITIST_BLOCK, OTHER_BLOCK = 128, 2048  # Under the elitist rule only the best cover's sets move.


class Runner:
    """Making one touches no device's memory, so it also works for a GPU that is only described."""

    def __init__(
        self,
        part: Task,
        start: np.ndarray,
        options: Options,
        place: Place,
        recipe: Recipe | None = None,
    ) -> None:
        with not_searching():
            self.recipe = recipe = recipe or recipe_for(options, part.matrix)
        self.seed, self.kernels, self._matrix = options.seed, place.kernels, part.matrix
        self.runs, self.birds = options.runs or PAPER_RUNS, options.population or PAPER_BIRDS
        self.mesh = devices.mesh_for(place.devices, self.runs)
        totals = part.short_costs.whole.astype(float) if part.short_costs else part.costs
        lanes = self.runs * self.birds // self.mesh.size
        self.tables = tables = lay_out(
            part.matrix, part.costs, totals, place.kernels, lanes, options.repair
        )
        self.timetable = Timetable(recipe.method, options)
        self.settings, sets = recipe.settings(options, len(start) > 0), len(tables.costs)
        self.start = pad(np.isin(np.arange(part.n_sets), start), sets, 0, np.uint8)
        repair_seconds = _seconds_per_repair(tables, place.devices[0].platform)
        self.run_seconds = self.timetable.evaluation_steps[1] * repair_seconds  # of one iteration
        block = ELITIST_BLOCK if self.settings.rule == ELITIST else OTHER_BLOCK
        block = min(block, sets) if recipe.moves_by_set else sets  # Whole moves are made once.
        self.static = recipe, block if isinstance(tables.layout, Products) else 0

    @cached_property
    def nonzeros(self) -> Nonzeros:
        """On the devices, to check covers with."""
        nonzeros = padded_nonzeros(
            self._matrix, rounded(self._matrix.shape[0] + 1, 128), len(self.start)
        )
        return devices.send(nonzeros, self.mesh, SHARED)

    @cached_property
    def sent(self) -> tuple[Tables, Settings, Any]:
        return devices.send((self.tables, self.settings, self.start), self.mesh, SHARED)

    @cached_property
    def room(self) -> int:
        """The runs in a batch."""
        return self.room_within(
            devices.memory(self.mesh), lambda lanes: bytes_held(self.program(lanes))
        )

    def halve_room(self) -> bool:
        """Make batches half as wide, if they can be. It says whether they could."""
        # Working the room out compiles a program, which may be what has failed.
        each = -(-vars(self).get("room", self.runs) // self.mesh.size)
        if each > 1:
            self.room = each // 2 * self.mesh.size
        return each > 1

    def room_within(self, memory: int, bytes_for: Callable[[int], int]) -> int:
        """As many runs as do an iteration in one call, within these bytes of each device."""
        size, bits = self.mesh.size, self.birds * len(self.start)
        wanted, most = -(-self.runs // size), max(1, int(LONGEST_CALL / self.run_seconds))
        if self.kernels == "cpu":  # Powers of two, so that few programs are compiled.
            fits = max(1, memory // (self.birds * _bytes_per_bird(self.tables)))
            return size * min(1 << (min(wanted, most) - 1).bit_length(), 1 << fits.bit_length() - 1)
        most = min(most, max(1, memory // (2 * bits)))
        while True:
            batches = -(-wanted // most)
            each = min(most, rounded(-(-wanted // batches), 1))
            if each == 1 or (needed := bytes_for(size * each)) <= memory:
                return size * each
            most = max(1, min(each - 1, int(0.9 * each * memory / needed)))

    def most_iterations(self, lanes: int) -> int:
        """In one call. A GPU's iterations can be far longer than those just before them."""
        if self.kernels == "cpu":
            return MOST_ITERATIONS
        fits = LONGEST_CALL * self.mesh.size / (USUAL_SHARE * self.run_seconds * lanes)
        return int(max(1, min(fits, MOST_ITERATIONS)))

    def arguments(self, lanes: int) -> tuple[Any, Any]:
        """The shapes that `iterate` takes."""
        blank = partial(blank_flocks, self.recipe, self.birds)
        flocks = jax.eval_shape(blank, self.start, np.zeros((lanes, 2), np.uint32))
        shared = self.tables, self.settings, self.timetable.span(0, 0)
        runs = flocks, np.zeros(lanes, np.int32)
        return devices.shapes(shared, self.mesh, SHARED), devices.shapes(runs, self.mesh, RUNS)

    def program(self, lanes: int) -> Any:
        return programs.compiled(iterate, self.static, self.mesh, *self.arguments(lanes))


def _seconds_per_repair(tables: Tables, platform: str) -> float:
    """A generous guess, from what a repair reads. For a GPU it is that of a T4."""
    layout, sets = tables.layout, len(tables.costs)
    if isinstance(layout, Rows):
        sets, counted = int(tables.n_sets), len(layout.likely.sets)
        elements = int(np.bitwise_count(layout.universe).sum())
        counted += int((layout.rivals.scored.sets < sets).sum()) if layout.rivals else 0
        return 2e-5 + 2e-8 * sets + 5e-12 * (8 * counted + sets) * elements
    if isinstance(layout, Rounds):
        seconds = 5e-9 * len(layout.nonzeros.sets)
    else:
        scored = layout.shortlist or layout.pickable
        rounds = 10 + 32 * scored.words.size / int(np.bitwise_count(scored.words).sum())
        one_round = 2e-8 + 2e-11 * len(scored.sets) + 4e-14 * scored.matrix.size
        seconds = 2e-10 * sets + 2e-12 * layout.words.size + rounds * one_round
    if tables.nonzeros is not None:  # Pruning, or a user's repair, takes several sparse products.
        seconds += 2e-9 * len(tables.nonzeros.sets)
    return seconds * (100 if platform == "cpu" else 1)


def _bytes_per_bird(tables: Tables) -> int:
    """A generous guess at what a core holds for one bird while it lands."""
    layout = tables.layout
    if isinstance(layout, Rounds):
        return 24 * len(tables.costs) + 2 * len(layout.nonzeros.sets) + 16 * len(layout.scored.sets)
    return 24 * len(tables.costs) + (8 * len(tables.nonzeros.sets) if tables.nonzeros else 0)


def bytes_held(program: Any) -> int:
    held = program.executable.memory_analysis()
    return held.argument_size_in_bytes + held.output_size_in_bytes + held.temp_size_in_bytes
