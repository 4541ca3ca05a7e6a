"""Runs a plan's cells, and goes on where an earlier process stopped."""

import json
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any

from jaxsbo.engine import backends, devices
from jaxsbo.engine.placement import only_cpu
from jaxsbo.errors import InputError
from jaxsbo.model.problem import Problem
from jaxsbo.solver import solve_with
from jaxsbo.study import cluster
from jaxsbo.study.cells import Times
from jaxsbo.study.checkpoint import Checkpoint
from jaxsbo.study.environment import describe_environment
from jaxsbo.study.forecast import guess_seconds
from jaxsbo.study.instances import Instance, problem_hash
from jaxsbo.study.joint import Solved, joint_cells, solve_jointly
from jaxsbo.study.plan import Plan, read_plan
from jaxsbo.study.progress import Progress
from jaxsbo.study.store import Study, as_json, read_cell
from jaxsbo.study.tasks import Task, list_tasks
from jaxsbo.study.writer import Writer


def run_study(
    plan: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str],
    *,
    extend: bool = False,
    progress: bool = True,
    save_every: float = 60.0,
    distributed: bool = False,
    coordinator: str | None = None,
    processes: int | None = None,
    process_id: int | None = None,
    gpus: bool = False,
) -> Study:
    """Run every cell of a plan that the folder `out` does not hold yet, and return the study.

    Args:
        plan: A TOML file, or a dict with the same keys. A dict may also hold problems among its
            instances, and your own methods, functions and schedules where `solve` takes them.
        out: The study's folder. The same call goes on where a stopped study left it.
        extend: Accept a changed plan, if all the results in `out` belong to it too.
        progress: Report finished cells and the time left on standard error.
        save_every: Seconds between two saves of a running cell's state.
        distributed: Share the runs among the processes that SLURM or Open MPI started.
        coordinator: Without a scheduler, "host:port" of process 0.
        processes: With `coordinator`, how many processes there are.
        process_id: With `coordinator`, this process's number, from 0.
        gpus: Run only the cells that can search on GPUs, and run them there. A later call without
            it runs the rest, so that they need not hold any.

    Raises:
        InputError: The plan is wrong, or `out` holds another plan's results or is in use.
        InfeasibleError: An instance has no cover. Like a wrong plan, this stops all work early.
        KeyboardInterrupt: On Ctrl-C. What was finished is kept.
    """
    if not (isinstance(save_every, Real) and save_every >= 0):
        raise InputError(f"save_every must be a number of seconds, not {save_every!r}.")
    if not isinstance(out, str | os.PathLike) or out == "":
        raise InputError(f"out must be a folder's path, not {out!r}.")
    checked = read_plan(plan)
    with only_cpu(checked.is_for_cpu):
        cluster.join(distributed, coordinator, processes, process_id)
        return _run(checked, Path(out).expanduser(), extend, progress, float(save_every), gpus)


def _run(
    plan: Plan, folder: Path, extend: bool, progress: bool, save_every: float, gpus: bool
) -> Study:
    tasks = _agreed_tasks(plan)
    planned = [task.cell for task in tasks]
    tasks = _on_gpus(tasks) if gpus else tasks
    with closing(Writer(folder, planned, describe_environment())) as writer, _writing_to(folder):

        def open_folder() -> bytes:
            writer.open(plan.given, extend)
            return json.dumps({id: cell.times for id, cell in writer.finished.items()}).encode()

        stored = json.loads(cluster.on_writer(open_folder))
        finished = {t.cell.id: Times(*stored[t.cell.id]) for t in tasks if t.cell.id in stored}
        guesses = {task.cell: guess_seconds(task.cell, task.nonzeros) for task in tasks}
        with closing(Progress(guesses, finished, progress and cluster.is_writer())) as shown:
            waiting = (task for task in tasks if task.cell.id not in finished)
            problems: dict[Instance, Problem] = {}
            for joint in joint_cells(waiting):
                _load(joint, problems)
                while joint:
                    ran = _run_first(joint, problems, writer, shown, save_every)
                    joint = [task for task in joint if task not in ran]
        cluster.on_writer(writer.write_table)
    cells = (read_cell(folder, cell) for cell in planned)
    return Study(folder, as_json(plan.given), planned, [c for c in cells if c is not None])


def _agreed_tasks(plan: Plan) -> list[Task]:
    tasks: list[Task] = []

    def ids() -> bytes:
        return " ".join(task.cell.id for task in tasks).encode()

    def compare() -> None:
        if ids() != first:
            raise InputError("The processes were given different plans, instances or code.")

    cluster.together(lambda: tasks.extend(list_tasks(plan)))
    first = cluster.together(ids)
    cluster.together(compare)
    return tasks


def _on_gpus(tasks: list[Task]) -> list[Task]:
    chosen = [task for task in tasks if task.suits_gpus]
    if chosen and devices.gpus():
        return [replace(task, options=replace(task.options, device="gpu")) for task in chosen]
    if chosen and cluster.is_writer():
        warnings.warn(
            "JAX finds no CUDA device, so the GPUs' cells run on the cores. "
            + backends.why_no_gpu(),
            stacklevel=1,
        )
    return chosen


def _load(tasks: list[Task], problems: dict[Instance, Problem]) -> None:
    """Leave these cells' problems in `problems`, and no others."""

    def load(task: Task) -> None:
        problems[task.instance] = task.instance.load()
        if problem_hash(problems[task.instance]) != task.cell.problem_hash:
            raise InputError(f"{task.instance.written} changed while the study was running.")

    for instance in problems.keys() - {task.instance for task in tasks}:
        del problems[instance]
    for task in tasks:
        if task.instance not in problems:
            cluster.together(partial(load, task))


def _run_first(
    tasks: list[Task],
    problems: Mapping[Instance, Problem],
    writer: Writer,
    shown: Progress,
    save_every: float,
) -> list[Task]:
    """Run the first cell, with those of the others that can share its calls. Returns them all."""
    first = tasks[0]

    def checkpoint_of(task: Task) -> Checkpoint:
        return Checkpoint(writer.state_path(task.cell), save_every)

    def progress(cells_done: float, _: float) -> None:
        shown.advance(first.cell, cells_done)

    def keep(solved: Solved) -> None:
        if solved.result.stop_reason == "interrupt":
            raise KeyboardInterrupt
        if cluster.is_writer():
            writer.add(solved.task.cell, solved.result, solved.times, solved.shared_time)

    shown.advance(first.cell, 0.0)
    ran = solve_jointly(tasks, problems, checkpoint_of, progress) if tasks[1:] else []
    if not ran:
        checkpoint = checkpoint_of(first)
        result = solve_with(
            problems[first.instance],
            first.options,
            checkpoint=checkpoint,
            progress=progress,
            begun=checkpoint.begun,
        )
        ran = [Solved(first, result, checkpoint.times(result), checkpoint.shared_time)]
    for solved in ran:
        cluster.together(partial(keep, solved))
        shown.finish(solved.task.cell, solved.result.run_costs, solved.times)
    return [solved.task for solved in ran]


@contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if isinstance(error, TimeoutError) and error.errno is None:  # no partition in time
            raise
        cause = (error.strerror or str(error)).rstrip(".")
        stopped = OSError(
            f"Cannot write to {folder}: {cause}. Finished work is kept, "
            "and the same command goes on from there."
        )
        stopped.errno = error.errno
        raise stopped from error
