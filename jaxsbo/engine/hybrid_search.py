"""Drives the hybrid: the host gives each run a core and a plan, and the devices do an iteration."""

import time
from typing import Any

import jax
import numpy as np

from jaxsbo.engine import devices, hybrid_runs, programs, tactics
from jaxsbo.engine.devices import RUNS, SHARED
from jaxsbo.engine.hybrid_runs import HybridRun
from jaxsbo.engine.pace import Arrays, Pace
from jaxsbo.engine.standing import Standing
from jaxsbo.kernels.cores import core_sizes, heaviest_weight, lay_out_core
from jaxsbo.kernels.shapes import pad
from jaxsbo.kernels.walk import INDEX_BITS, NO_CEILING, Gait, Walked
from jaxsbo.options import Options
from jaxsbo.presolve.covers import prune
from jaxsbo.presolve.reductions import NONE
from jaxsbo.swarm.hybrid import Outing, step_all
from jaxsbo.swarm.paper import Settings
from jaxsbo.swarm.view import Flock

GPU_RUNS = 16  # on each GPU, when the clock ends the search


class HybridSearch:
    def __init__(self, standing: Standing, has_start: bool, options: Options) -> None:
        self.standing, self.options, self.board = standing, options, standing.board
        part, self.birds = standing.part, options.population or tactics.BIRDS
        self.kernels = devices.kernels_for(options.kernels)
        count = options.runs or tactics.RUNS
        if options.runs is None and options.time_limit is not None:
            each = 1 if jax.default_backend() == "cpu" else GPU_RUNS
            count = max(count, each * jax.device_count())
        best, weights = standing.cover if has_start else NONE, np.ones(part.n_elements, np.int32)
        self.runs = [
            HybridRun(standing.cover, best, [best] * self.birds, best, weights)
            for _ in range(count)
        ]
        self.costs, self.heaviest = _whole_costs(standing), heaviest_weight(int(part.sizes.max()))
        # Room for the largest core that is likely, and for the covers that are added to it.
        sets = min(part.n_sets, (16 + self.birds) * part.n_elements, 2**INDEX_BITS // 2)
        nonzeros = int(np.sort(part.sizes)[-sets:].sum())
        self.most_sets = sets
        self.sizes = core_sizes(part.n_elements, sets, nonzeros, self.kernels)
        self.mesh = devices.mesh_for(count)
        per_bird = 48 * self.sizes.sets + (16 * self.sizes.nonzeros if self.kernels == "gpu" else 0)
        self.lanes = devices.lanes_for(
            self.mesh, count, 32 * self.sizes.nonzeros + self.birds * per_bird
        )
        settings = Settings.named(0, options.transfer, options.rule)
        self.settings = devices.send(settings, self.mesh, SHARED)

    def run(self) -> None:
        board, standing, pace, iteration = self.board, self.standing, Pace(self.board), 0
        if saved := pace.resume():
            self.runs, iteration = hybrid_runs.restored(saved), int(saved["iteration"])
        for index, run in enumerate(self.runs):
            standing.add_cover(run.record)
            if not saved:
                self._post(index, run, 0.0)
        # With a proof to come, two thirds of the time are left for it.
        leave_at = time.perf_counter() + board.seconds_left / 3 if self.options.prove else np.inf

        def state() -> Arrays:
            return hybrid_runs.saved(self.runs) | {"iteration": np.array(iteration)}

        while True:
            standing.try_to_prove()
            shares = [self._share_done(run, iteration) for run in self.runs]
            if not pace.goes_on(min(shares), state):
                return
            live = [index for index, share in enumerate(shares) if share < 1]
            if not live or devices.agree(time.perf_counter() > leave_at)[0]:
                board.stop_reason = "iterations" if self.options.iterations else "no gain"
                return
            for first in range(0, len(live), self.lanes):
                self._iterate(live[first : first + self.lanes], iteration)
            iteration += 1

    def _share_done(self, run: HybridRun, iteration: int) -> float:
        options = self.options
        if options.iterations:
            return iteration / options.iterations
        if options.time_limit is not None and not options.prove:
            return 0.0
        patience = tactics.patience(self.standing) / (4 if options.prove else 1)
        return run.work / (run.work_at_record + max(patience, run.work_at_record / 2))

    def _iterate(self, batch: list[int], iteration: int) -> None:
        work = tactics.iteration_work(self.standing, iteration)
        cores, outings = zip(
            *(self._outing(index, iteration, work) for index in batch), strict=True
        )
        first = outings[0]
        idle = first._replace(flights=np.int32(0), scout_gait=first.scout_gait._replace(budget=0))
        # Runs are dealt to the devices in turn, so that each has its share of a short batch.
        order = np.arange(self.lanes).reshape(-1, self.mesh.size).T.ravel()
        lanes = [outings[place] if place < len(batch) else idle for place in order]
        sent = devices.send(jax.tree.map(lambda *leaves: np.stack(leaves), *lanes), self.mesh, RUNS)
        done = devices.fetch(
            programs.call(step_all, (self.kernels,), self.mesh, self.settings, sent)
        )
        for index, core, lane in zip(batch, cores, np.argsort(order), strict=False):
            self._land(index, core, int(work), *jax.tree.map(lambda x, at=lane: x[at], done))

    def _outing(self, index: int, iteration: int, work: float) -> tuple[np.ndarray, Outing]:
        run, part, sizes = self.runs[index], self.standing.part, self.sizes
        seed = np.random.SeedSequence(self.options.seed, spawn_key=(index, iteration))
        rng = np.random.default_rng(seed)
        plan = tactics.plan(self.standing, run, work, rng)
        if len(run.held) > self.most_sets:
            run.hatch()
        core = _distinct(np.concatenate([plan.promising, run.held]))
        is_extra = ~np.isin(core, run.held)
        core = core[~is_extra | (np.cumsum(is_extra) <= self.most_sets - len(run.held))]

        def bits(sets: np.ndarray) -> Any:
            return pad(np.isin(core, sets), sizes.sets, 0, np.uint8)

        def cost(cover: np.ndarray) -> Any:
            return np.int64(self.costs[cover].sum() if len(cover) else NO_CEILING)

        def gait(weights: np.ndarray, rises: np.ndarray, work: float, glides: Any) -> Gait:
            weights, rises = (
                pad(np.minimum(x, self.heaviest), sizes.elements) for x in (weights, rises)
            )
            room: Any = np.array(
                [plan.makes_room * np.median(self.costs[run.record]), work], np.int64
            )
            return Gait(weights, rises, room[0], room[1], glides)

        birds, costs = (np.array([read(bird) for bird in run.birds]) for read in (bits, cost))
        outing = Outing(
            lay_out_core(part.matrix[:, core], self.costs[core], self.heaviest, sizes),
            Flock(seed.generate_state(2), birds, costs, bits(run.best), cost(run.best)),  # type: ignore[arg-type]
            np.int32(plan.flights),  # type: ignore[arg-type]
            gait(plan.weights, plan.rises, plan.walk_work, plan.glides),
            np.float32(plan.blur),  # type: ignore[arg-type]
            bits(run.scout),
            gait(run.weights, np.ones(part.n_elements), plan.scout_work, False),
        )
        return core, outing

    def _land(self, index: int, core: np.ndarray, work: int, flock: Flock, scout: Walked) -> None:
        run, part = self.runs[index], self.standing.part

        def sets(bits: Any) -> np.ndarray:
            return np.sort(core[np.flatnonzero(bits)])

        best = prune(part, sets(flock.best))
        cost, run.work = part.cost_of(best), run.work + work
        if not len(run.best) or cost < part.cost_of(run.best):
            run.work_at_gain = run.work
        else:
            run.turn += 1
        if cost < part.cost_of(run.record):
            run.record, run.work_at_record = best, run.work
        self.standing.add_cover(best)
        if cost == self.standing.cost:
            self.board.offer(self.standing.whole(part, best))
        run.best, run.scout, run.birds = (
            best,
            sets(scout.last),
            [sets(bird) for bird in flock.birds],
        )
        run.weights = np.asarray(scout.weights[: part.n_elements])
        if run.weights.max() > self.heaviest // 2:
            run.weights = run.weights // 2 + 1
        holders = flock.birds.sum(0, dtype=np.int64) / self.birds
        self._post(index, run, 2 * float(holders @ (1 - holders)) / self.board.problem.n_sets)
        if tactics.is_stale(self.standing, run):
            run.hatch()

    def _post(self, index: int, run: HybridRun, diversity: float) -> None:
        cover = self.standing.whole(self.standing.part, run.record)
        self.board.post(
            index, cover, np.array([[self.board.problem.cost_of(cover), diversity]], float)
        )


def _whole_costs(standing: Standing) -> np.ndarray:
    """Costs whose sums fit in int64: exact where they can be, else rounded up on a fine grid."""
    part = standing.part
    most, costs = NO_CEILING // (2 * part.n_sets), np.minimum(part.costs, 2 * standing.cost)
    if part.units and 2 * standing.cost / part.units[1] < most:
        return np.rint(costs / part.units[1]).astype(np.int64)
    return np.maximum(np.ceil(costs / standing.cost * (most / 2)), 1).astype(np.int64)


def _distinct(sets: np.ndarray) -> np.ndarray:
    return sets[np.sort(np.unique(sets, return_index=True)[1])]
