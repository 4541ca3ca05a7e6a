"""Spells a plan out into cells, opening every instance so that nothing fails hours later."""

import hashlib
import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np

from jaxsbo.errors import InfeasibleError, InputError
from jaxsbo.model.goal import Goal
from jaxsbo.model.problem import Problem
from jaxsbo.options import Options
from jaxsbo.presolve.constraints import with_required
from jaxsbo.study.cells import PlannedCell
from jaxsbo.study.instances import Instance, find_instances, problem_hash
from jaxsbo.study.methods import Code, code_hash
from jaxsbo.study.plan import CODE_OPTIONS, LABEL_OPTIONS, MOST_CELLS, Group, Plan, in_group, within
from jaxsbo.study.store import as_json
from jaxsbo.study.variants import Variant, check_parameters, default_params, variants_of
from jaxsbo.wording import listed


@dataclass(frozen=True)
class Task:
    """A planned cell, with what it takes to run it."""

    cell: PlannedCell
    instance: Instance
    options: Options
    shape: tuple[int, int]  # elements and sets
    nonzeros: int

    @property
    def suits_gpus(self) -> bool:
        """A study's hybrid runs are all on the cores."""
        asked = self.options.device, self.options.kernels
        return "cpu" not in asked and self.options.method != "hybrid"


def list_tasks(plan: Plan) -> list[Task]:
    """The cells in the order in which they run. Quick checks come before any download."""
    instances, code = find_instances(plan), Code(plan.folder)
    parts = list(zip(plan.groups, instances, strict=True))
    cells = sum(len(i) * len(g.methods) * prod(map(len, g.choices.values())) for g, i in parts)
    if cells > MOST_CELLS:
        raise InputError(f"The plan has {cells:,} cells, and a study {MOST_CELLS:,} at most.")
    variants = {}
    for group in plan.groups:
        with within(in_group(group.name)):
            variants[group.name] = variants_of(group, code)
    check_parameters(plan.groups, code)
    tasks: list[Task] = []
    for group, found in parts:
        with within(in_group(group.name)):
            for instance in found:
                tasks.extend(_tasks(group, instance, variants[group.name]))
    return list(_numbered(tasks))


def _tasks(group: Group, instance: Instance, variants: list[Variant]) -> Iterator[Task]:
    problem = instance.load()
    # The catalog's costs are those of plain covers.
    is_plain = problem.demand is None and not (
        problem.is_partition or problem.extensions or problem.required
    )
    contents, catalog_name = problem_hash(problem), instance.catalog_name() if is_plain else None
    restrictions = {
        (o.method, o.platform, o.kernels, o.require, o.forbid, o.start, o.skip_uncoverable): o
        for o in (variant.options for variant in variants)
    }
    with within(instance.name):
        for options in restrictions.values():
            _check_solvable(problem, options)
    hashes: dict[tuple[Any, ...], str | None] = {}
    for variant in variants:
        options, settings = variant.options, variant.settings
        code = variant.name, options.population, *(settings[option] for option in CODE_OPTIONS)
        if code not in hashes:
            hashes[code] = code_hash(variant.name, options, problem)
        cell = PlannedCell(
            id="",
            group=group.name,
            instance=instance.name,
            catalog_name=catalog_name,
            unicost=instance.unicost,
            method=variant.name,
            settings=settings,
            grid=variant.grid,
            problem_hash=contents,
            method_hash=hashes[code],
        )
        sizes = problem.matrix.shape, problem.matrix.nnz
        yield Task(replace(cell, id=_id(cell, options)), instance, options, *sizes)


def _check_solvable(problem: Problem, options: Options) -> None:
    options = with_required(problem, options)
    Goal(problem, options).check_method()
    sets = {name: problem.positions(getattr(options, name), name) for name in LABEL_OPTIONS}
    if len(both := np.intersect1d(sets["require"], sets["forbid"])):
        labels = listed([problem.set_labels[column] for column in both])
        raise InputError(f"A set cannot be both required and forbidden: {labels}.")
    missing = problem.out_of_reach(~np.isin(np.arange(problem.n_sets), sets["forbid"]))
    if len(missing) and not options.skip_uncoverable:
        elements = [problem.element_labels[row] for row in missing]
        if problem.demand is not None:
            raise InfeasibleError(
                f"The allowed sets cannot meet the demand of {listed(elements)}. If a set may be "
                "used more than once, set max_uses. To ask only for what is possible, set "
                "cap_demand = true.",
                elements,
            )
        raise InfeasibleError(
            f"No allowed set covers {listed(elements)}. "
            "To cover the rest, set skip_uncoverable = true.",
            elements,
        )


def _id(cell: PlannedCell, options: Options) -> str:
    """Stored studies are found by this name, so it may never change for the same cell."""
    # Options at their defaults are left out, so that a release can add new ones.
    defaults = as_json(vars(Options(prove=False)))
    defaults["params"], usual = {}, default_params(options.method)
    params = {name: x for name, x in cell.settings["params"].items() if x != usual[name]}
    settings = cell.settings | {"params": params}
    settings = {name: value for name, value in settings.items() if value != defaults[name]}
    task = [cell.instance, cell.unicost, cell.method]
    identity = json.dumps([*task, cell.problem_hash, cell.method_hash, settings], sort_keys=True)
    words = f"{cell.instance[:40]}{'-unicost' * cell.unicost}-{cell.method[:24]}"
    slug = re.sub(r"[^a-z0-9]+", "-", words.lower()).strip("-") or "cell"
    return f"{slug}-{hashlib.sha256(identity.encode()).hexdigest()[:16]}"


def _numbered(tasks: list[Task]) -> Iterator[Task]:
    """Two groups may ask for the same cell; each gets its own."""
    seen: Counter[str] = Counter()
    for task in tasks:
        seen[task.cell.id] += 1
        if (count := seen[task.cell.id]) > 1:
            task = replace(task, cell=replace(task.cell, id=f"{task.cell.id}-{count}"))
        yield task
