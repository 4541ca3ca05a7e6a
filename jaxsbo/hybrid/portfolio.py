"""The one loop of the hybrid: it hands out steps, merges what they find, saves, and stops.

Without a time limit the runs step in batches, and learn of each other's finds only between two, in
a fixed order. So a seed gives one answer on any number of cores, as in CP-SAT's deterministic mode.
Under a time limit no run waits for another.
"""

import math
import pickle
from concurrent.futures import ALL_COMPLETED, FIRST_COMPLETED, Executor, Future, wait
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxsbo.engine import machine
from jaxsbo.engine.overhead import not_searching
from jaxsbo.engine.packing import Arrays
from jaxsbo.engine.watch import is_distributed
from jaxsbo.hybrid import checkpoints
from jaxsbo.hybrid.incumbent import Incumbent
from jaxsbo.hybrid.params import Params
from jaxsbo.hybrid.snapshot import Found
from jaxsbo.hybrid.subsolver import Context, Subsolver
from jaxsbo.hybrid.team import Step, Team
from jaxsbo.options import HYBRID_RUNS
from jaxsbo.presolve.greedy import first_answer

if TYPE_CHECKING:
    from jaxsbo.engine.control import Control

GLANCE = 0.05  # seconds between two looks at whether a step beside the loop has ended the solve
Claims = list[tuple[Team, dict[str, float]]]  # the shares of a run's next step in each open part
Steps = list[tuple[int, Step]]  # what a run has done in each part


class Portfolio:
    """With `only_proves`, the runs of another method have ended, and there are none of its own."""

    def __init__(
        self, incumbent: Incumbent, params: Params, has_start: bool, only_proves: bool = False
    ) -> None:
        self.incumbent, self.monitor, self.params = incumbent, incumbent.monitor, params
        self.options, self._only_proves = incumbent.goal.options, only_proves
        options, self._is_distributed = self.options, is_distributed()
        # A search that resumes, or keeps step with other processes, must meet them in its loop.
        self._is_alone = only_proves or not (self.monitor.checkpoint or self._is_distributed)
        on_host = self._is_alone and not (options.iterations or only_proves)
        self._is_timed = on_host and math.isfinite(self.monitor.deadline)
        self._n_runs = options.runs or HYBRID_RUNS
        if options.runs is None and options.time_limit is not None:
            self._n_runs = max(HYBRID_RUNS, machine.cores())
        shared = options, params, self._n_runs, has_start, self._is_timed, on_host
        self.teams = [
            Team(incumbent, part, Context(snapshot, *shared))
            for part, snapshot in enumerate(incumbent.snapshots)
        ]
        self._iterations, self._has_ended = [0] * self._n_runs, False
        self._work_beside: list[Future[None]] = []
        self._posted: dict[int, float] = {}  # each run's score when its cover was last worked out

    def run(self) -> None:
        with ExitStack() as stack:
            for team in self.teams:
                stack.callback(team.close)
            stack.callback(setattr, self, "_has_ended", True)
            self._open()
            if not (self._is_alone and self._is_over()):
                threads = self.monitor.overhead.threads_for_runs()
                stack.callback(threads.shutdown, wait=False)
                self._loop(threads)
            self._take_due_steps()
        self.monitor.stop_reason = self.monitor.reason_to_stop or self.monitor.stop_reason

    def _open(self) -> None:
        """Take the first steps on the host. JAX is imported only if those leave work to do."""
        if self._only_proves:
            return self._take_due_steps()
        is_gpu_asked_for = (
            self.options.device not in ("auto", "cpu") or self.options.kernels == "gpu"
        )
        if is_gpu_asked_for:
            self._start_work_beside()
        for team in self.teams:
            is_large = team.snapshot.task.matrix.nnz > self.params.schedule.few_nonzeros
            may_compile = machine.cores() > 1 and not (self._is_distributed or self._is_over())
            may_be_spared = any(each.spares_compiling for each in team.subsolvers.values())
            if is_large and may_compile and not may_be_spared:
                team.begin_compiling()
        self._take_due_steps()
        if self._is_over():
            return
        programs = [program for team in self.teams if (program := team.begin_compiling())]
        self._take_due_steps()
        with not_searching():
            while wait(programs, GLANCE).not_done and not self._is_over():
                pass
        if not is_gpu_asked_for and (self.options.time_limit or 0) >= self.params.gpu.least_seconds:
            self._start_work_beside()

    def _loop(self, threads: Executor) -> None:
        with not_searching():
            from jaxsbo.engine import devices
            from jaxsbo.engine.control import Control

            devices.prepare()
        control, steps = Control(self.monitor), dict[int, Future[Steps]]()
        self._begin_runs(control)
        runs_freely = self._is_timed and machine.cores() > 1
        while True:
            self._take_due_steps()
            done = [self._share_done(index) for index in range(self._n_runs)]
            if not control.goes_on(0.0 if self._is_timed else min(done), self._state):
                return
            idle = [index for index in range(self._n_runs) if index not in steps]
            claims = {index: self._claims(index, done) for index in idle}
            claims = {index: each for index, each in claims.items() if each}
            if not claims and not steps:
                if wait(self._work_beside, GLANCE).not_done:
                    continue
                self.monitor.stop_reason = "iterations" if self.options.iterations else "no gain"
                return
            merges = self._is_timed or (len(claims) == 1 and not self._is_distributed)
            for index, each in claims.items():
                if index % control.n_processes == control.process:
                    steps[index] = threads.submit(self._step, index, each, merges)
            when = FIRST_COMPLETED if runs_freely else ALL_COMPLETED
            while not (ended := _ended(steps, when)) and steps and not self._gives_up():
                pass
            taken = {index: steps.pop(index).result() for index in ended}
            self._merge(self._exchanged(taken) if self._is_distributed else taken)

    def _share_done(self, index: int) -> float:
        """Return how far a run's search has come. From 1 up, only provers still work for it."""
        options = self.options
        searching = [team for team in self.teams if team.shares(team.runs[index], proves=False)]
        if self._only_proves or not searching:
            return 1.0
        if options.iterations:
            return self._iterations[index] / options.iterations
        if options.time_limit is not None and not options.wants_proof:
            return 0.0
        factor = self.params.schedule.patience_before_proof if options.wants_proof else 1
        return min(team.patience_used(team.runs[index], factor) for team in searching)

    def _claims(self, index: int, done: list[float]) -> Claims:
        claims = []
        for team in self.teams:
            searches, provers = (team.shares(team.runs[index], proves) for proves in (False, True))
            if self._is_timed:
                shares = provers if provers and done[index] >= 1 else searches | provers
            else:
                shares = searches if done[index] < 1 else provers if min(done) >= 1 else {}
            claims += [(team, shares)] if shares else []
        return claims

    def _step(self, index: int, claims: Claims, merges: bool) -> Steps:
        steps = []
        for team, shares in claims:
            # A search that is cut short could not be resumed as if it had gone on. A prover can.
            is_proving = all(
                team.subsolvers[name].proves for name in shares if name in team.subsolvers
            )
            gives_up = self._is_over if is_proving else self._gives_up
            if not gives_up():
                step = team.take(team.runs[index], shares, gives_up, merges)
                steps.append((self.teams.index(team), step))
        return steps

    def _merge(self, taken: dict[int, Steps]) -> None:
        for index, steps in sorted(taken.items()):
            for part, step in steps:
                self.teams[part].merge(step)
            if any(not step.proves for _, step in steps):
                self._iterations[index] += 1
                self._post(index)

    def _exchanged(self, taken: dict[int, Any]) -> dict[int, Any]:
        """Give every process the runs that the others have advanced, and what those found."""
        from jaxsbo.engine import devices

        ours = {
            index: (steps, [x.runs[index] for x in self.teams]) for index, steps in taken.items()
        }
        for arrays in devices.exchange({"runs": np.frombuffer(pickle.dumps(ours), np.uint8)}):
            for index, (steps, runs) in pickle.loads(arrays["runs"].tobytes()).items():
                taken[index] = steps
                for team, run in zip(self.teams, runs, strict=True):
                    team.runs[index] = run
        return taken

    def _take_due_steps(self) -> None:
        for team in self.teams:
            while (subsolver := team.due()) and not self._is_unwanted(subsolver):
                team.take_due(subsolver, partial(self._is_unwanted, subsolver))

    def _is_unwanted(self, subsolver: Subsolver) -> bool:
        reason = self.monitor.reason_to_stop
        if subsolver.follows_proof and reason == "proof":
            return self.monitor.is_over
        return bool(reason) or self._gives_up()

    def _start_work_beside(self) -> None:
        def work(team: Team, subsolver: Subsolver) -> None:
            while subsolver.name in team.subsolvers and subsolver.is_due(team.snapshot):
                if self._is_over():
                    return
                team.take_due(subsolver, self._is_over)

        for team in self.teams:
            for subsolver in list(team.subsolvers.values()):  # One that fails is taken out.
                if subsolver.works_beside and not self._is_over():
                    machine.check_not_forked()
                    with not_searching():
                        import jax  # noqa: F401  Two threads that import it at once may deadlock.
                    job = partial(work, team, subsolver)
                    self._work_beside.append(machine.in_thread(subsolver.name, job))

    def _is_over(self) -> bool:
        monitor = self.monitor
        is_left = monitor.abandoned if self._is_distributed else monitor.is_over
        return is_left or self._has_ended or bool(monitor.reason_to_stop)

    def _gives_up(self) -> bool:
        """Tell whether a search should drop its step. One that is saved on Ctrl-C finishes it."""
        if self._is_alone:
            return self._is_over()
        return self.monitor.abandoned or (
            self.monitor.seconds_left <= 0 and not self._is_distributed
        )

    def _begin_runs(self, control: "Control") -> None:
        arrays = None if self._only_proves else control.resume()
        for part, team in enumerate(self.teams):
            team.runs = [team.new_run(index) for index in range(self._n_runs)]
            if arrays and (state := checkpoints.restored(arrays, team.snapshot, part)):
                team.runs, selection = state
                self.incumbent.add(part, Found(selection), "checkpoint")
            elif arrays:
                task = team.snapshot.task
                for index, posted in self.monitor.runs.items():
                    if (record := first_answer(task, task.own(posted.cover))) is not None:
                        team.runs[index] = team.new_run(index, record)
                        self.incumbent.add(part, Found(record), "checkpoint")
        if arrays:
            self._iterations = np.broadcast_to(arrays["iteration"], self._n_runs).tolist()
        elif not self._only_proves:
            for index in range(self._n_runs):
                self._post(index)

    def _state(self) -> Arrays:
        arrays = {"iteration": np.array(self._iterations)}
        for part, team in enumerate(self.teams):
            arrays |= checkpoints.saved(team.runs, team.snapshot, part)
        return arrays

    def _post(self, index: int) -> None:
        """Add a row to a run's history, once it has an answer."""
        runs, monitor = [team.runs[index] for team in self.teams], self.monitor
        score = sum(run.progress.score for run in runs)
        if score == math.inf or monitor.is_asked_to_stop:
            return
        known = [(old.cover, old.cost)] if (old := monitor.runs.get(index)) else []
        if score < self._posted.get(index, math.inf):
            self._posted[index], cover = score, self.incumbent.whole([run.record for run in runs])
            known.append((cover, monitor.score(cover)))
        cover, cost = min(known, key=lambda pair: pair[1])
        diversity = sum(_differing_sets(run.birds) for run in runs) / monitor.problem.n_sets
        monitor.post(index, cover, np.array([[monitor.value(cost), diversity]], float))


def _ended(steps: dict[int, Future[Any]], when: str) -> list[int]:
    """Wait a moment, and return the runs whose steps have ended once enough have."""
    done, not_done = wait(steps.values(), GLANCE, when)
    is_enough = when == FIRST_COMPLETED or not not_done
    return [index for index, step in steps.items() if step in done and is_enough]


def _differing_sets(birds: list[np.ndarray]) -> float:
    """Return the number of sets on which two birds drawn at random differ."""
    if len(birds) < 2:
        return 0.0
    sets = np.concatenate([np.unique(bird) for bird in birds])
    shares = np.unique(sets, return_counts=True)[1] / len(birds)
    return 2 * float((shares * (1 - shares)).sum())
