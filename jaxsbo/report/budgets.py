"""What each cell was allowed to spend and did spend, and whether the methods compare fairly."""

from collections.abc import Sequence

from jaxsbo.report.pooling import parts_of
from jaxsbo.report.samples import Sample
from jaxsbo.report.table import INSTANCE, METHOD, Column, Table
from jaxsbo.study import Cell
from jaxsbo.wording import counted, names

# The settings that give every method the same effort, and the stop reason that each leads to.
BUDGETS = {"evaluations": "evaluations", "search_time": "search time", "time_limit": "time limit"}
EARLY_ENDS = {"proof", "target", "gap"}  # A cell that ends so had no use for the rest.
EQUAL_WITHIN = 0.01  # Runs do whole iterations, so equal budgets give slightly different counts.
MOST_NAMED = 4


def budgets(instances: Sequence[Sequence[Sample]]) -> Table:
    samples = [sample for own in instances for sample in own]
    rows = [
        sample.names
        | {
            "budget": _budget(sample.cell),
            "evaluations": sample.cell.evaluations,
            "starved": _starved(sample),
            "bold": ["starved"],
        }
        for sample in samples
    ]
    columns = [
        *(INSTANCE, METHOD, Column("budget", "Budget", "text")),
        Column("evaluations", "Evaluations a run", "d"),
        Column("starved", "Starved", "text"),
    ]
    note = (
        "An evaluation is one repaired and costed cover; the count is that of a cell's longest "
        "run. The hybrid counts none. A cell is starved if its budget ended before the search "
        "had properly begun."
    )
    findings = [*_unequal_finding(instances), *_starved_finding(rows)]
    is_known = any(row["evaluations"] or row["starved"] for row in rows) or findings
    return Table("budgets", "Budgets", note, columns, rows if is_known else [], findings)


def _budget(cell: Cell) -> str | None:
    limits = {name: cell.settings.get(name) for name in (*BUDGETS, "iterations")}
    return ", ".join(f"{name}={x:.12g}" for name, x in limits.items() if x is not None) or None


def _end(cell: Cell) -> str:
    """The cell's stop reason. The hybrid takes `search_time` for a time limit."""
    is_search_time = cell.stop_reason == "time limit" and cell.settings.get("time_limit") is None
    return "search time" if is_search_time else cell.stop_reason


def _starved(sample: Sample) -> str | None:
    """Why the cell's costs say little about its method, or None."""
    for cell in parts_of(sample.cell):
        if cell.stop_reason not in BUDGETS.values():
            continue
        if cell.method != "hybrid" and max(map(len, cell.histories()), default=0) < 2:
            return "no iteration"
        if len(cell.costs) < cell.settings.get("runs", 0):
            return "runs left out"
        if _end(cell) == "time limit" and cell.times.net < cell.seconds / 2:
            return "mostly compiling"
    return None


def _are_equal(cells: Sequence[Cell]) -> bool:
    for name, reason in BUDGETS.items():
        limits = {cell.settings.get(name) for cell in cells}
        ends = {_end(part) for cell in cells for part in parts_of(cell)}
        if len(limits) == 1 and None not in limits and ends <= {reason, *EARLY_ENDS}:
            return True
    counts = [cell.evaluations for cell in cells if cell.evaluations is not None]
    if len(counts) == len(cells):
        return min(counts) >= (1 - EQUAL_WITHIN) * max(counts)
    if not any(cell.settings for cell in cells):  # A table without counts says nothing of them.
        return True
    return len({(cell.method, _budget(cell)) for cell in cells}) == 1


def _unequal_finding(instances: Sequence[Sequence[Sample]]) -> list[str]:
    unequal = [own for own in instances if not _are_equal([sample.cell for sample in own])]
    if not unequal:
        return []
    ordered = sorted(unequal[0], key=lambda sample: sample.cell.evaluations or 0)
    least, most = map(_spent, (ordered[0], ordered[-1]))
    return [
        f"The budgets differ on {len(unequal)} of {counted(len(instances), 'instance')}, so the "
        f"methods are not compared at equal effort. On {ordered[0].instance}, {most} and {least}. "
        "For equal budgets, set evaluations or search_time."
    ]


def _spent(sample: Sample) -> str:
    if sample.cell.evaluations is not None:
        return f"{sample.label} made {counted(sample.cell.evaluations, 'evaluation')} a run"
    return f"{sample.label} had {_budget(sample.cell) or 'no limit'} (evaluations not counted)"


def _starved_finding(rows: Sequence[dict]) -> list[str]:
    starved = [f"{r['method']} on {r['instance']} ({r['starved']})" for r in rows if r["starved"]]
    if not starved:
        return []
    return [
        f"{len(starved)} of {counted(len(rows), 'cell')} {'was' if len(starved) == 1 else 'were'} "
        f"starved: {names(starved, MOST_NAMED)}. Do not judge a method by such a cell. Give it a "
        "larger budget, or use search_time, which leaves out compiling."
    ]
