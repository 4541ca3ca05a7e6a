"""Joint cells: which cells of a study may share a GPU's calls, and how they are solved together."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from jaxsbo.answers.result import Result
from jaxsbo.engine import devices
from jaxsbo.engine.answer import answer
from jaxsbo.engine.machine import check_not_forked
from jaxsbo.engine.monitor import Monitor
from jaxsbo.engine.watch import watch
from jaxsbo.model.problem import Problem
from jaxsbo.presolve.constraints import constrain, with_required
from jaxsbo.study import cluster
from jaxsbo.study.cells import Times
from jaxsbo.study.checkpoint import Checkpoint
from jaxsbo.study.instances import Instance
from jaxsbo.study.tasks import Task
from jaxsbo.swarm.sharing import Member, shared_search

MOST_CELLS, MOST_BIRDS = 8, 2560  # Past these, launches and waits are a small part of the time.
MOST_NONZEROS = 4_000_000  # of one problem, since those of joint cells are all in memory
SIZE_RATIO = 1.25  # Cells get equal shares of the time, so their work must be about equal.


class Solved(NamedTuple):
    task: Task
    result: Result
    times: Times
    shared_time: bool


def joint_cells(tasks: Iterable[Task]) -> Iterator[list[Task]]:
    """Lists of cells that may share calls, mostly of one. Similar cells join the first of them."""
    in_order: list[list[Task]] = []
    by_options: defaultdict[Hashable, list[list[Task]]] = defaultdict(list)
    for task in tasks:
        if _most_cells(task) == 1:
            in_order.append([task])
            continue
        lists = by_options[replace(task.options, transfer="V3"), task.instance.unicost]
        if similar := next((cells for cells in lists if _has_size_of(cells[0], task)), None):
            similar.append(task)
        else:
            lists.append([task])
            in_order.append(lists[-1])
    for cells in in_order:
        while cells:  # In equal parts, which then need only one program.
            size = math.ceil(len(cells) / math.ceil(len(cells) / _most_cells(cells[0])))
            yield cells[:size]
            cells = cells[size:]


def _most_cells(task: Task) -> int:
    """That may share calls, this one included. A cell of one run stays alone, to time that run."""
    options = task.options
    is_for_gpu = task.suits_gpus and "gpu" in (options.device, options.kernels)
    ends = options.time_limit, options.search_time, options.target
    has_own_end = ends != (None, None, None) or options.prove
    # Other rules move every set of every bird: that is work, which sharing does not save.
    is_elitist = task.cell.method_hash is None and options.rule == "elitist"
    if not (is_for_gpu and is_elitist and cluster.is_alone()):
        return 1
    if has_own_end or options.start or task.nonzeros > MOST_NONZEROS:
        return 1
    runs, birds = (task.cell.settings[name] for name in ("runs", "population"))
    return 1 if runs == 1 else max(1, min(MOST_CELLS, MOST_BIRDS // (runs * birds)))


def _has_size_of(one: Task, other: Task) -> bool:
    pairs = zip((*one.shape, one.nonzeros), (*other.shape, other.nonzeros), strict=True)
    return all(max(pair) <= SIZE_RATIO * min(pair) for pair in pairs)


def solve_jointly(
    tasks: list[Task],
    problems: Mapping[Instance, Problem],
    checkpoint_of: Callable[[Task], Checkpoint],
    progress: Callable[[float, float], None],
) -> list[Solved]:
    """The first cell and those that could share its calls; nothing if too few could.

    `progress` hears how many cells' work is done.
    """
    check_not_forked()
    checkpoints, goals, members = [checkpoint_of(task) for task in tasks], [], []
    for task, checkpoint in zip(tasks, checkpoints, strict=True):
        problem = problems[task.instance]
        options = with_required(problem, task.options)
        part, start, goal = constrain(problem, options)
        goals.append(goal)
        monitor = Monitor(goal.problem, math.inf, -math.inf, checkpoint)
        members.append(Member(part, start, options, monitor))
    first, chosen = members[0].monitor, list[int]()
    first.progress = lambda share_done, cost: progress(share_done * len(chosen), cost)

    def search() -> None:
        first.overhead.follow_this_thread()
        with devices.settings():
            if shared := shared_search(members, devices.places(tasks[0].options)[0]):
                chosen.extend(shared.runners)
                for index in chosen:
                    checkpoints[index].share_time(len(chosen))
                shared.run()

    watch(search, first)
    if first.interrupted:
        raise KeyboardInterrupt
    results, solved = [answer(members[k].monitor, goals[k], 0.0) for k in chosen], []
    for index, result in zip(chosen, results, strict=True):
        net = checkpoints[index].seconds - first.overhead.seconds / len(chosen)
        times = checkpoints[index].times(replace(result, search_seconds=net))
        solved.append(Solved(tasks[index], result, times, shared_time=True))
    return solved
