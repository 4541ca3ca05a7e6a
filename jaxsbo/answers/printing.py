"""How a result prints, in a terminal and in a notebook."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping
from html import escape
from typing import TYPE_CHECKING

from jaxsbo.reading.costs import cost_text
from jaxsbo.wording import MOST_NAMES, counted, names

if TYPE_CHECKING:
    from jaxsbo.answers.result import Result

MOST_ROWS = 12
PROOFS = {
    "bound": "the bound",
    "highs": "HiGHS",
    "maxsat": "the MaxSAT solver RC2",
    "exact search": "an exact search",
}
STOPS = {
    "proof": "once the cover was proved optimal",
    "iterations": "after the last iteration",
    "no gain": "when the cost no longer fell",
    "target": "on reaching the target",
    "gap": "on reaching the gap",
    "callback": "when the callback asked",
    "time limit": "at the time limit",
    "evaluations": "when its evaluations were spent",
    "search time": "when its search time was spent",
    "interrupt": "when interrupted",
}


def as_text(result: "Result") -> str:
    """Return a line for each fact about the result."""
    lines = _facts(result)
    lines.insert(1, ("Sets", f"{_share(result)}: {uses_text(result.counts)}".removesuffix(": ")))
    width = max(9, *(len(name) + 1 for name, _ in lines))
    return "\n".join(f"{name:<{width}}{value}" for name, value in lines)


def as_html(result: "Result") -> str:
    """Return the same facts as a table for a notebook, and a table of the first chosen sets."""
    problem, rows = result.problem, []
    for column in problem.positions(result.selected[:MOST_ROWS]):
        start, end = problem.matrix.indptr[column : column + 2]
        covered = [problem.element_labels[row] for row in problem.matrix.indices[start:end]]
        cost = cost_text(float(problem.costs[column]))
        label = problem.set_labels[column]
        rows.append(_row("td", uses_text({label: result.counts[label]}), cost, names(covered, 8)))
    if (more := len(result.selected) - len(rows)) > 0:
        rows.append(_row("td", f"and {more:,} more", "", ""))
    facts = [*_facts(result), ("Sets", _share(result))]
    summary = "".join(f"<tr>{_cell('th', name)}{_cell('td', value)}</tr>" for name, value in facts)
    chosen = _row("th", "Set", "Cost", "Covers") + "".join(rows)
    return f"<div><table>{summary}</table><table>{chosen}</table></div>"


def text_table(columns: dict[str, list[str]], remark: str) -> str:
    """Line up columns under their headings: the last to the left, and the others to the right."""
    *numbers, words = ([heading, *cells] for heading, cells in columns.items())
    numbers = [[cell.rjust(max(map(len, column))) for cell in column] for column in numbers]
    lines = ["  ".join(row).rstrip() for row in zip(*numbers, words, strict=True)]
    return "\n".join([*lines, remark]).rstrip()


def html_table(columns: dict[str, list[str]], remark: str) -> str:
    """Return the same table for a notebook."""
    rows = "".join(_row("td", *row) for row in zip(*columns.values(), strict=True))
    return f"<div><table>{_row('th', *columns)}{rows}</table>{escape(remark)}</div>"


def uses_text(counts: Mapping[Hashable, int], most: int = MOST_NAMES) -> str:
    """Name the first few sets, each with its count if that is more than one."""
    return names([x if n == 1 else f"{names([x])} (x{n:,})" for x, n in counts.items()], most)


def gap_text(gap: float) -> str:
    """Spell a gap so that only none at all reads as 0.00%."""
    return "under 0.01%" if 0 < gap < 1e-4 else f"{gap:.2%}"


def share_text(share: float) -> str:
    """Spell a share, rounded down so that only the whole reads as 100.00%."""
    return f"{math.floor(share * 1e4 + 1e-9) / 1e4:.2%}"


def _facts(result: "Result") -> list[tuple[str, str]]:
    status = "feasible, not proved optimal" if result.status == "feasible" else result.status
    if result.proved_by:
        proofs = PROOFS | ({"bound": "the lower bound"} if result.upper_bound is None else {})
        status += f", proved by {proofs.get(result.proved_by, result.proved_by)}"
    facts, bound = [("Cost", f"{result.cost} ({status})")], result.lower_bound
    if result.upper_bound is not None:
        facts = [("Covered", f"{_covered(result)} ({status})"), ("Cost", str(result.cost))]
        bound = result.upper_bound
    if bound is not None:
        caveat = ", by HiGHS, to its tolerances" * (result.bound_by == "highs")
        facts.append(("Bound", f"{bound:.15g} (gap {gap_text(result.gap or 0.0)}){caveat}"))
    if "coverage" in result.goal:
        facts.append(("Covered", _covered(result)))
    if result.skipped:
        count = counted(len(result.skipped), "element")
        cause = "no set covers" if result.problem.demand is None else "too few sets cover"
        facts.append(("Skipped", f"{count} that {cause}: {names(result.skipped)}"))
    if len(result.uncovered) > len(result.skipped):
        count = counted(len(result.uncovered), "element")
        facts.append(("Uncovered", f"{count}: {names(result.uncovered)}"))
    if result.has_all_covers is not None:
        extent = "and that is all" if result.has_all_covers else "and there may be more"
        facts.append(("Covers", f"{len(result.covers):,}, {extent}"))
        facts += [("", uses_text(Counter(cover))) for cover in result.covers[:MOST_ROWS]]
        if (more := len(result.covers) - MOST_ROWS) > 0:
            facts.append(("", f"and {more:,} more, in `covers` and the JSON"))
    facts.append(("Runs", _runs(result)))
    if set(result.devices.values()) - {"cpu"}:
        facts.append(("Devices", ", ".join(map(" on ".join, result.devices.items()))))
    stop = STOPS.get(result.stop_reason, f"({result.stop_reason})")
    return [*facts, ("Time", f"{result.seconds:.2f} s; stopped {stop}")]


def _covered(result: "Result") -> str:
    weights = result.problem.weights
    total = result.problem.n_elements if weights is None else math.fsum(weights.tolist())
    share = f", {share_text((result.covered or 0) / total)}" if total else ""
    return f"{result.covered} of {total:.15g}{share}"


def _runs(result: "Result") -> str:
    costs, best, worst = result.run_costs, min, max
    if result.upper_bound is not None:
        costs, best, worst = [_plain(float(run[-1])) for run in result.histories], max, min
    text = f"{len(costs):,} of {result.method}"
    if len(costs) < 2:
        return text
    if min(costs) == max(costs):
        return f"{text}, all at {costs[0]}"
    mean = math.fsum(costs) / len(costs)
    rounded = f"{mean:.2f}" if mean >= 10 else f"{mean:.4g}"
    top = f"best {best(costs)} (in {costs.count(best(costs)):,})"
    return f"{text}: {top}, mean {rounded}, worst {worst(costs)}"


def _plain(number: float) -> int | float:
    return int(number) if number.is_integer() else number


def _share(result: "Result") -> str:
    share = f"{len(result.selected):,} of {result.problem.n_sets:,}"
    uses = sum(result.counts.values())
    return share if uses == len(result.selected) else f"{share}, used {uses:,} times"


def _row(tag: str, *texts: str) -> str:
    return f"<tr>{''.join(_cell(tag, text) for text in texts)}</tr>"


def _cell(tag: str, text: str) -> str:
    return f'<{tag} style="text-align: left">{escape(text)}</{tag}>'
