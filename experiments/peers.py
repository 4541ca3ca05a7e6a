"""One process of a peer solver, as race.py starts it.

    python -u experiments/peers.py PEER PROBLEM.npz SECONDS SEED LANE

It builds the peer's model, prints {"at": ...} and searches for SECONDS from then on, printing
{"at": ..., "cover": [...]} for each better cover. `at` is the system-wide monotonic clock, and a
cover lists 0-based columns. Each peer is imported on its own: highspy and OR-Tools bring
different builds of HiGHS, which clash in one process.
"""

import itertools
import json
import math
import random
import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass
class Lane:
    """One process's problem (compressed by set), seeds and clock."""

    elements: int
    starts: np.ndarray
    members: np.ndarray
    costs: np.ndarray
    seconds: float
    seed: int
    number: int
    deadline: float = math.inf

    def sets(self) -> Iterator[tuple[list[int], float]]:
        for column, cost in enumerate(self.costs.tolist()):
            yield self.members[self.starts[column] : self.starts[column + 1]].tolist(), cost

    def start_clock(self) -> None:
        now = time.monotonic()
        self.deadline = now + self.seconds
        print(json.dumps({"at": now}), flush=True)

    def restarts(self) -> Iterator[tuple[int, float]]:
        """Yield a new seed and the seconds left, until there are none."""
        for seed in itertools.count((self.seed * 2 + self.number) * 100_000 % 2**30):
            left = self.deadline - time.monotonic()
            if left <= 0:
                return
            yield seed, left


def announce(cover: Iterable[int]) -> None:
    print(json.dumps({"at": time.monotonic(), "cover": [int(j) for j in cover]}), flush=True)


def pycft(lane: Lane) -> None:
    """Default parameters. A restart keeps the last cover as its start, as pycft documents."""
    from pycft import SetCoverSolver

    solver = SetCoverSolver()
    for members, cost in lane.sets():
        # add_set copies all earlier costs at each call: hours for a million sets. This is the
        # call that it wraps. It refuses an empty set.
        if members:
            solver._instance.add(members, cost)
    columns = np.flatnonzero(np.diff(lane.starts))
    lane.start_clock()
    for seed, left in lane.restarts():
        # It has no callback: the log at this level tells the race when each cost was reached.
        solver.solve(seed=seed, time_limit=left, verbose=3)
        announce(columns[solver.get_solution()])


def highs(lane: Lane) -> None:
    """The parallel MIP solver on two threads, with no gap at which to stop short of a proof."""
    import highspy

    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = lane.elements, len(lane.costs)
    model.col_cost_ = lane.costs
    model.col_lower_, model.col_upper_ = np.zeros_like(lane.costs), np.ones_like(lane.costs)
    model.row_lower_, model.row_upper_ = np.ones(lane.elements), np.full(lane.elements, np.inf)
    model.integrality_ = [highspy.HighsVarType.kInteger] * len(lane.costs)
    model.a_matrix_.start_, model.a_matrix_.index_ = lane.starts, lane.members
    model.a_matrix_.value_ = np.ones(len(lane.members))
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 2)
    solver.setOptionValue("parallel", "on")
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.passModel(model)

    def improved(event: Any) -> None:
        announce(np.flatnonzero(np.asarray(event.data_out.mip_solution) > 0.5))

    solver.cbMipImprovingSolution.subscribe(improved)
    lane.start_clock()
    for seed, left in lane.restarts():
        solver.setOptionValue("random_seed", seed)
        solver.setOptionValue("time_limit", left)
        solver.run()
        if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            announce(np.flatnonzero(np.asarray(solver.getSolution().col_value) > 0.5))
            return


def cpsat(lane: Lane) -> None:
    """A clause for each element, and eight workers: with fewer it drops most of its portfolio."""
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    chosen = [model.new_bool_var("") for _ in lane.costs]
    clauses: list[list[Any]] = [[] for _ in range(lane.elements)]
    for variable, (members, _) in zip(chosen, lane.sets(), strict=True):
        for element in members:
            clauses[element].append(variable)
    for clause in clauses:
        model.add_bool_or(clause)
    whole = bool(np.all(lane.costs == np.round(lane.costs)))
    costs = lane.costs.astype(np.int64) if whole else lane.costs
    model.minimize(cp_model.LinearExpr.weighted_sum(chosen, costs.tolist()))

    class Improved(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            announce(np.flatnonzero(list(self.response_proto.solution)))

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 8
    lane.start_clock()
    for seed, left in lane.restarts():
        solver.parameters.random_seed = seed
        solver.parameters.max_time_in_seconds = left
        if solver.solve(model, Improved()) == cp_model.OPTIMAL:
            return


def ortools(lane: Lane) -> None:
    """After the loop in OR-Tools' README: clear a tenth of the cover, rebuild, descend steepest.

    One lane rebuilds by Chvátal's greedy and the other by element degree; each wins on some files.
    """
    from ortools.set_cover.python import set_cover

    model = set_cover.SetCoverModel()
    for members, cost in lane.sets():
        model.add_empty_subset(cost)
        for element in members:
            model.add_element_to_last_subset(element)
    model.create_sparse_row_view()
    state = set_cover.SetCoverInvariant(model)
    level = set_cover.consistency_level
    builders: list[Any] = [
        set_cover.GreedySolutionGenerator,
        set_cover.LazyElementDegreeSolutionGenerator,
    ]
    best, cover = math.inf, list[int]()
    lane.start_clock()
    for seed, _ in lane.restarts():
        state.clear()
        # Cleared here, because clear_random_subsets takes no seed.
        for column in random.Random(seed).sample(cover, len(cover) * 9 // 10):
            state.select(column, level.COST_AND_COVERAGE)
        for step in (builders[lane.number], set_cover.SteepestSearch):
            state.recompute(level.FREE_AND_UNCOVERED)
            step(state).next_solution()
        if state.cost() <= best:  # taking ties lets it cross plateaus
            cover = list(state.export_solution_as_proto().subset)
            if state.cost() < best:
                announce(cover)
            best = state.cost()


PEERS = {"pycft": pycft, "highs": highs, "cpsat": cpsat, "ortools": ortools}
# A peer with one thread gets a process for each core.
LANES = {"pycft": 2, "highs": 1, "cpsat": 1, "ortools": 2}


def main(peer: str, path: str, seconds: str, seed: str, number: str) -> None:
    with np.load(path) as file:
        arrays = int(file["elements"]), file["starts"], file["members"], file["costs"]
    PEERS[peer](Lane(*arrays, float(seconds), int(seed), int(number)))


if __name__ == "__main__":
    main(*sys.argv[1:])
