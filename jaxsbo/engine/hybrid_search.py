"""Drives the hybrid: the host gives each run a core and a plan, and the devices do an iteration."""

import time
from concurrent.futures import Executor, ThreadPoolExecutor
from typing import Any

import jax
import numpy as np

from jaxsbo.engine import devices, hybrid_runs, programs, tactics
from jaxsbo.engine.devices import RUNS, SHARED
from jaxsbo.engine.hybrid_cores import Cores
from jaxsbo.engine.hybrid_runs import HybridRun
from jaxsbo.engine.pace import Arrays, Pace
from jaxsbo.engine.standing import Standing
from jaxsbo.kernels.walk import Walked
from jaxsbo.options import HYBRID_BIRDS, HYBRID_RUNS, Options
from jaxsbo.presolve.covers import prune
from jaxsbo.presolve.reductions import NONE
from jaxsbo.swarm.hybrid import Outing, step_all
from jaxsbo.swarm.paper import Settings
from jaxsbo.swarm.view import Flock

MOST_TIMED_RUNS = 8  # The host builds their cores one by one, so more would leave devices idle.
FEWEST_GPU_RUNS = 32  # A GPU waits for the host at every flip, so only many walks can pay.


class HybridSearch:
    def __init__(self, standing: Standing, has_start: bool, options: Options) -> None:
        self.standing, self.options, self.board = standing, options, standing.board
        count, birds = options.runs or HYBRID_RUNS, options.population or HYBRID_BIRDS
        self.kernels = devices.kernels_for(options.kernels, count >= FEWEST_GPU_RUNS)
        if options.runs is None and options.time_limit is not None:
            count = max(count, min(len(devices.devices_for(self.kernels)), MOST_TIMED_RUNS))
        best = standing.cover if has_start else NONE
        weights = np.ones(standing.part.n_elements, np.int32)
        self.runs = [
            HybridRun(standing.cover, best, [best] * birds, best, weights) for _ in range(count)
        ]
        self.cores, self.mesh = (
            Cores(standing, birds, self.kernels),
            devices.mesh_for(self.kernels, count),
        )
        self.lanes = devices.lanes_for(self.mesh, count, self.cores.bytes_per_run)
        settings = Settings.named(0, options.transfer, options.rule)
        self.settings = devices.send(settings, self.mesh, SHARED)

    def run(self) -> None:
        # Threads last the whole search: malloc keeps freed memory for each thread it has seen.
        with ThreadPoolExecutor(devices.cores(), "jaxsbo-host") as threads:
            self._search(threads)

    def _search(self, threads: Executor) -> None:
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
                self._iterate(live[first : first + self.lanes], iteration, threads)
            iteration += 1

    def _share_done(self, run: HybridRun, iteration: int) -> float:
        options = self.options
        if options.iterations:
            return iteration / options.iterations
        if options.time_limit is not None and not options.prove:
            return 0.0
        patience = tactics.patience(self.standing, run) / (4 if options.prove else 1)
        return run.work / (run.work_at_record + max(patience, run.work_at_record / 2))

    def _iterate(self, batch: list[int], iteration: int, threads: Executor) -> None:
        work, mesh = tactics.iteration_work(self.standing, iteration), self.mesh
        prepared = threads.map(lambda at: self._outing(at, iteration), batch)
        cores, plans, outings = zip(*prepared, strict=True)
        first, order = outings[0], devices.deal(self.lanes, mesh)
        idle = first._replace(flights=np.int32(0), scout_gait=first.scout_gait._replace(budget=0))
        lanes = [outings[place] if place < len(batch) else idle for place in order]
        sent = devices.send(jax.tree.map(lambda *leaves: np.stack(leaves), *lanes), mesh, RUNS)
        done = devices.fetch(programs.call(step_all, (self.kernels,), mesh, self.settings, sent))
        for index, core, plan, lane in zip(batch, cores, plans, np.argsort(order), strict=False):
            self._land(index, core, plan, int(work), *jax.tree.map(lambda x, at=lane: x[at], done))

    def _outing(self, index: int, iteration: int) -> tuple[np.ndarray, tactics.Plan, Outing]:
        run = self.runs[index]
        tactics.choose_leader(self.standing, run, iteration)
        if tactics.is_stale(self.standing, run) or len(run.held) > self.cores.most_sets:
            run.hatch()
        seed = np.random.SeedSequence(self.options.seed, spawn_key=(index, iteration))
        plan = tactics.plan(self.standing, run, iteration, np.random.default_rng(seed))
        core = self.cores.choose(run, plan)
        return core, plan, self.cores.outing(core, run, plan, seed.generate_state(2))

    def _land(
        self,
        index: int,
        core: np.ndarray,
        plan: tactics.Plan,
        work: int,
        flock: Flock,
        scout: Walked,
    ) -> None:
        run, part = self.runs[index], self.standing.part

        def sets(bits: Any) -> np.ndarray:
            return np.sort(core[np.flatnonzero(bits)])

        best = prune(part, sets(flock.best))
        cost, run.work = part.cost_of(best), run.work + work
        has_gained = not len(run.best) or cost < part.cost_of(run.best)
        if has_gained:
            run.work_at_gain = run.work
        elif plan.visit is None:
            run.turn += 1
        if cost < part.cost_of(run.record):
            run.record, run.work_at_record = best, run.work
        self.standing.add_cover(best)
        if cost == self.standing.cost:
            self.board.offer(self.standing.whole(part, best))
        run.best, run.birds = best, list(map(sets, flock.birds))
        if plan.visit is None:
            run.scout, run.weights = sets(scout.last), np.asarray(scout.weights[: part.n_elements])
        elif has_gained:
            run.scout = best
        if run.weights.max() > self.cores.heaviest // 2:
            run.weights = run.weights // 2 + 1
        shares = flock.birds[:, : len(core)].mean(0)
        self._post(index, run, 2 * float((shares * (1 - shares)).sum()) / self.board.problem.n_sets)

    def _post(self, index: int, run: HybridRun, diversity: float) -> None:
        cover = self.standing.whole(self.standing.part, run.record)
        cost = float(self.board.problem.cost_of(cover))
        self.board.post(index, cover, np.array([[cost, diversity]]))
