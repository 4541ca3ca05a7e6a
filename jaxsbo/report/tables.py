"""What the report's tables hold."""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean, geometric_mean, median, pstdev
from typing import Any

import numpy as np
from scipy.stats import rankdata

from jaxsbo.report import rank_tables, replication
from jaxsbo.report.budgets import budgets
from jaxsbo.report.pooling import parts_of
from jaxsbo.report.ranks import Ranking
from jaxsbo.report.samples import MOST_SHOWN, Sample, gather
from jaxsbo.report.significance import LEVEL, Comparison, compare
from jaxsbo.report.table import INSTANCE, METHOD, RUNS, Column, Table

Instances = Sequence[Sequence[Sample]]


def all_tables(instances: Instances, rankings: Sequence[Ranking]) -> list[Table]:
    """The tables that have anything to say about this study."""
    comparisons = compare(instances)
    samples = [sample for own in instances for sample in own]
    tables = [
        summary(instances, comparisons),
        budgets(instances),
        rank_tables.ranks(rankings),
        rank_tables.friedman(rankings),
        rank_tables.pairs(rankings),
        replication.choices(instances),
        replication.table4(samples),
        replication.paper(samples),
        costs(instances),
        times([sample for sample in samples if sample.is_timed]),
        tests(comparisons),
    ]
    return [table for table in tables if table.rows]


def summary(instances: Instances, comparisons: Sequence[Comparison]) -> Table:
    ranks: dict[Sample, float] = {}
    for samples in instances:
        ranks.update(zip(samples, rankdata([s.mean for s in samples]).tolist(), strict=True))
    decided = [test for test in comparisons if test.holm_instance < LEVEL]
    wins, losses = Counter(test.first for test in decided), Counter(t.second for t in decided)
    # Where only some pairs are listed, counts of them would favour the cells listed most.
    counted = bool(comparisons) and max(map(len, instances)) <= MOST_SHOWN
    rows = []
    for (unicost, label), own in gather(ranks, lambda s: (s.cell.unicost, s.label)).items():
        gaps = [gap for sample in own if (gap := sample.gap(sample.mean)) is not None]
        seconds = [max(sample.seconds, 1e-9) for sample in own if sample.is_timed]
        rows.append(
            {
                "costs": "unicost" if unicost else "as given",
                "method": label,
                "instances": len(own),
                "reached": sum(bool(_hits(sample)) for sample in own) if gaps else None,
                "mean_gap_percent": fmean(gaps) if gaps else None,
                "mean_rank": fmean(ranks[sample] for sample in own),
                "wins": sum(wins[sample] for sample in own) if counted else None,
                "losses": sum(losses[sample] for sample in own) if counted else None,
                "seconds_per_run": geometric_mean(seconds) if len(seconds) == len(own) else None,
            }
        )
    rows.sort(key=lambda row: (row["costs"], row["mean_rank"]))
    columns = [
        Column("costs", "Costs", "name"),
        METHOD,
        Column("instances", "Instances", "d", "cost"),
        Column("reached", "Best known reached", "d", "cost"),
        Column("mean_gap_percent", "Mean gap %", ".2f", "cost"),
        Column("mean_rank", "Mean rank", ".2f", "cost"),
        Column("wins", "Tests won", "d", "tests"),
        Column("losses", "Tests lost", "d", "tests"),
        Column("seconds_per_run", "Seconds a run", "seconds", "time"),
    ]
    note = (
        "Each method over the instances it ran on; rows compare only if those are the same. "
        "Ranks are by mean cost, 1 being the lowest. Seconds are a geometric mean."
    )
    if counted:
        note += f" Tests won and lost are those below {LEVEL} after Holm's correction by instance."
    return Table("summary", "Summary", note, columns, rows)


def costs(instances: Instances) -> Table:
    rows = []
    for samples in instances:
        lowest = min(sample.mean for sample in samples)
        for sample in samples:
            runs = sample.cell.costs
            rows.append(
                sample.names
                | {
                    "best_known": sample.best_known,
                    "lower_bound": sample.cell.lower_bound,
                    "best": min(runs),
                    "worst": max(runs),
                    "median": median(runs),
                    "mean": sample.mean,
                    "deviation": sample.deviation,
                    "best_gap_percent": sample.gap(min(runs)),
                    "mean_gap_percent": sample.gap(sample.mean),
                    "hits": _hits(sample),
                    "bold": ["mean"] * (sample.mean == lowest and len(samples) > 1),
                }
            )
    columns = [
        *(INSTANCE, METHOD, RUNS._replace(topic="gaps")),
        Column("best_known", "Best known", "cost", "gaps"),
        Column("lower_bound", "Lower bound", "cost", "gaps"),
        *(
            Column(key, f"{key.title()} cost", "cost", "runs")
            for key in ("best", "worst", "median")
        ),
        Column("mean", "Mean cost", ".3f", "runs"),
        Column("deviation", "Deviation", ".3f", "runs"),
        Column("best_gap_percent", "Best gap %", ".2f", "gaps"),
        Column("mean_gap_percent", "Mean gap %", ".2f", "gaps"),
        Column("hits", "Runs at best known", "d", "gaps"),
    ]
    note = (
        "The final cost of the runs; each instance's lowest mean is bold. The deviation divides "
        "by the number of runs. A gap is the percentage above the best known cost."
    )
    return Table("costs", "Cost", note, columns, rows, lead="runs")


def times(samples: Sequence[Sample]) -> Table:
    rows = []
    for sample in samples:
        row = sample.names | {
            "stop_reason": sample.cell.stop_reason or None,
            "seconds": sample.cell.seconds,
            "search_seconds": sample.cell.search_seconds,
            "seconds_per_run": sample.seconds,
        }
        rows.append(row | _until_final_cost(sample))
    whole, final = "whole cells", "until the final cost"
    until = {"best": "Least", "worst": "Most", "mean": "Mean", "deviation": "Deviation of"}
    columns = [
        *(INSTANCE, METHOD, Column("stop_reason", "Ended by", "text", whole)),
        RUNS._replace(topic=whole),
        Column("seconds", "Seconds in all", "seconds", whole),
        Column("seconds_per_run", "Seconds a run", "seconds", whole),
        Column("iterations", "Iterations", "d", "iterations"),
        Column("mean_last_gain", "Mean iteration of final cost", ".1f", "iterations"),
        *(
            Column(k, f"{word} seconds to final cost", "seconds", final)
            for k, word in until.items()
        ),
        Column("search_seconds", "Seconds searching", "seconds", whole),
    ]
    note = (
        "Seconds in all include compiling and saving; the others do not. A cell's runs advance "
        "together, so each has an equal share of its seconds searching. The seconds until a run "
        "reached its final cost are estimated by spreading that share evenly over the iterations."
    )
    warnings = []
    if unmeasured := sum(sample.cell.search_seconds is None for sample in samples):
        warnings.append(
            f"{unmeasured} of {len(samples)} cells come from a release that did not measure the "
            "search alone, so all their times include compiling."
        )
    if shared := sum(sample.cell.shared_time for sample in samples):
        warnings.append(
            f"{shared} of {len(samples)} cells shared a GPU's calls with others. Their times are "
            "equal shares, which compare neither with each other nor with a cell that ran alone."
        )
    return Table("times", "Time", " ".join([note, *warnings]), columns, rows, warnings)


def _until_final_cost(sample: Sample) -> dict[str, Any]:
    """When the runs reached their final costs. Results from other programs do not say."""
    found, seconds, most = list[int](), list[float](), 0
    for cell in parts_of(sample.cell):
        histories = [history for history in cell.histories() if len(history)]
        own = [int(np.argmin(history)) for history in histories] or [0]
        last = max(map(len, histories), default=1) - 1
        seconds += [cell.times.net / len(cell.costs) * (at / last if last else 1) for at in own]
        found, most = found + own, max(most, last)
    figures = {
        "iterations": most,
        "mean_last_gain": fmean(found),
        "best": min(seconds),
        "worst": max(seconds),
        "mean": fmean(seconds),
        "deviation": pstdev(seconds),
    }
    return figures if sample.has_curves else dict.fromkeys(figures)


def tests(comparisons: Sequence[Comparison]) -> Table:
    corrected = ("p", "holm_instance", "holm_study")
    rows = [
        vars(test)
        | {
            "instance": test.first.instance,
            "a": test.first.label,
            "b": test.second.label,
            "mean_a": test.first.mean,
            "mean_b": test.second.mean,
            "bold": [key for key in corrected if getattr(test, key) < LEVEL],
        }
        for test in comparisons
    ]
    columns = [
        *(INSTANCE, Column("a", "Method A", "name"), Column("b", "Method B", "name")),
        Column("mean_a", "Mean cost of A", ".3f", "effects"),
        Column("mean_b", "Mean cost of B", ".3f", "effects"),
        Column("effect", "Chance that A is less", ".2f", "effects"),
        Column("p", "p, A less", "p", "p-values"),
        Column("holm_instance", "p, Holm by instance", "p", "p-values"),
        Column("holm_study", "p, Holm by study", "p", "p-values"),
        Column("p_reverse", "p, B less", "p", "p-values"),
    ]
    note = (
        "One-sided Wilcoxon-Mann-Whitney tests that A costs less than B, where A is the one that "
        f"the ranks favour; values below {LEVEL} are bold. The chance is that of a run of "
        "A being cheaper than a run of B, ties counting half. Holm's correction is for both "
        "directions of every pair, on the instance or in the whole study. If all costs are equal, "
        f"p is 1. Of more than {MOST_SHOWN} cells on an instance, only pairs with the lowest mean "
        "or at the same point of a grid are listed."
    )
    return Table("tests", "Pairs on each instance", note, columns, rows)


def _hits(sample: Sample) -> int | None:
    known = sample.best_known
    return None if known is None else sum(cost <= known for cost in sample.cell.costs)
