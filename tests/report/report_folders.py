"""Study folders with chosen costs, written through the store, so that no solver has to run."""

import csv
from types import SimpleNamespace

import numpy as np

from jaxsbo.datasets import catalog
from jaxsbo.report.ranks import rankings
from jaxsbo.report.samples import by_instance
from jaxsbo.report.tables import all_tables
from jaxsbo.study import read_study, store
from jaxsbo.study.cells import PlannedCell, Times

PAPER = {"population": 10, "iterations": 600, "transfer": "V3", "rule": "elitist", "seed": 0}
FOUND = ("seconds", "search_seconds", "bound", "curves", "made", "stop")


def cell(instance, method, costs, *, grid=None, unicost=False, group="", rule_code=None, **more):
    """`costs` is None for a cell that is not finished. `more` holds settings and results."""
    found = {name: more.pop(name) for name in FOUND if name in more}
    planned = {
        "group": group,
        "instance": instance,
        "catalog_name": instance if instance in catalog() else None,
        "unicost": unicost,
        "method": method,
        "settings": PAPER | more | (grid or {}),
        "grid": grid or {},
        "problem_hash": "0",
        "method_hash": rule_code,
    }
    return planned, costs, found


def write_study(folder, cells, plan=None):
    planned = [PlannedCell(id=f"cell-{n}", **fields) for n, (fields, _, _) in enumerate(cells)]
    store.write_manifest(folder, plan or {"instances": [c.instance for c in planned]}, planned)
    for one, (_, costs, found) in zip(planned, cells, strict=True):
        if costs is not None:
            histories, diversities = found.get("curves") or curves(costs)
            made = found.get("made")
            result = SimpleNamespace(
                run_costs=costs,
                run_covers=[[]] * len(costs),
                histories=histories,
                diversities=diversities,
                status="feasible",
                lower_bound=found.get("bound"),
                stop_reason=found.get("stop", "iterations"),
                evaluations=made,
                evaluation_history=made and np.linspace(10, made, len(histories[0])),
            )
            seconds = found.get("seconds", 2.0)
            times = Times(seconds, found.get("search_seconds", seconds))
            store.write_cell(folder, one, result, times, {"cores": 2})
    return folder


def tables(folder, *cells):
    instances = by_instance(read_study(write_study(folder, cells)))
    return {table.name: table for table in all_tables(instances, rankings(instances))}


def curves(costs, iterations=40):
    """Run k falls from twice its cost, and reaches it at iteration k + 1."""
    at = np.arange(iterations + 1)
    histories = [cost * (1 + np.maximum(0, 1 - at / (k + 1))) for k, cost in enumerate(costs)]
    return histories, [0.5 / (1 + at)] * len(costs)


def read_table(report, name):
    with (report / "tables" / f"{name}.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))
