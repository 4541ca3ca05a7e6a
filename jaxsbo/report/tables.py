"""What the report's tables hold."""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean, geometric_mean, median, pstdev
from typing import Any

import numpy as np
from scipy.stats import rankdata

from jaxsbo.report.published import CREDIT
from jaxsbo.report.samples import MOST_SHOWN, Sample, gather
from jaxsbo.report.significance import LEVEL, Comparison, compare
from jaxsbo.report.table import Column, Table

Instances = Sequence[Sequence[Sample]]
INSTANCE, METHOD = Column("instance", "Instance"), Column("method", "Method")
RUNS = Column("runs", "Runs", "d")


def all_tables(instances: Instances) -> list[Table]:
    """The tables that have anything to say about this study."""
    comparisons = compare(instances)
    samples = [sample for own in instances for sample in own]
    tables = [summary(instances, comparisons), costs(instances), times(samples)]
    return [table for table in (*tables, paper(samples), tests(comparisons)) if table.rows]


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
                "seconds_per_run": geometric_mean(max(sample.seconds, 1e-9) for sample in own),
            }
        )
    rows.sort(key=lambda row: (row["costs"], row["mean_rank"]))
    columns = [
        Column("costs", "Costs"),
        METHOD,
        Column("instances", "Instances", "d"),
        Column("reached", "Best known reached", "d"),
        Column("mean_gap_percent", "Mean gap %", ".2f"),
        Column("mean_rank", "Mean rank", ".2f"),
        Column("wins", "Wins", "d"),
        Column("losses", "Losses", "d"),
        Column("seconds_per_run", "Seconds a run", "seconds"),
    ]
    note = (
        "Each method over the instances it ran on; rows compare only if those are the same. "
        "Ranks are by mean cost, 1 being the lowest. Seconds are a geometric mean."
    )
    if counted:
        note += f" Wins and losses are tests below {LEVEL} after Holm's correction by instance."
    return Table("summary", "Summary", note, columns, rows)


def costs(instances: Instances) -> Table:
    rows = []
    for samples in instances:
        lowest = min(sample.mean for sample in samples)
        for sample in samples:
            runs = sample.cell.costs
            rows.append(
                _named(sample)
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
        *(INSTANCE, METHOD, RUNS),
        Column("best_known", "Best known", "cost"),
        Column("lower_bound", "Bound", "cost"),
        *(Column(key, key.title(), "cost") for key in ("best", "worst", "median")),
        *(Column(key, key.title(), ".3f") for key in ("mean", "deviation")),
        Column("best_gap_percent", "Best gap %", ".2f"),
        Column("mean_gap_percent", "Mean gap %", ".2f"),
        Column("hits", "Hits", "d"),
    ]
    note = (
        "The final cost of the runs; each instance's lowest mean is bold. The deviation divides "
        "by the number of runs. A gap is the percentage above the best known cost, and hits are "
        "the runs that reached it."
    )
    return Table("costs", "Cost", note, columns, rows)


def times(samples: Sequence[Sample]) -> Table:
    rows = []
    for sample in samples:
        histories = [history for history in sample.cell.histories() if len(history)]
        found = [int(np.argmin(history)) for history in histories] or [0]
        iterations = max(map(len, histories), default=1) - 1
        seconds = [sample.seconds * (at / iterations if iterations else 1) for at in found]
        rows.append(
            _named(sample)
            | {
                "stop_reason": sample.cell.stop_reason,
                "seconds": sample.cell.seconds,
                "seconds_per_run": sample.seconds,
                "iterations": iterations,
                "mean_last_gain": fmean(found),
                "best": min(seconds),
                "worst": max(seconds),
                "mean": fmean(seconds),
                "deviation": pstdev(seconds),
            }
        )
    columns = [
        *(INSTANCE, METHOD, Column("stop_reason", "Ended by"), RUNS),
        Column("seconds", "Seconds in all", "seconds"),
        Column("seconds_per_run", "Seconds a run", "seconds"),
        Column("iterations", "Iterations", "d"),
        Column("mean_last_gain", "Last gain", ".1f"),
        *(Column(key, key.title(), "seconds") for key in ("best", "worst", "mean", "deviation")),
    ]
    note = (
        "A cell's runs advance together, so each has an equal share of its wall-clock seconds, "
        "compiling included. Last gain is the mean iteration at which a run reached its final "
        "cost. Best, worst, mean and deviation are of the seconds until then, estimated by "
        "spreading a run's share evenly over the iterations."
    )
    return Table("times", "Time", note, columns, rows)


def paper(samples: Sequence[Sample]) -> Table:
    rows = []
    for sample in samples:
        if (theirs := sample.paper) is None:
            continue
        agrees = theirs.agrees_with(sample.mean)
        rows.append(
            _named(sample)
            | {
                "best": min(sample.cell.costs),
                "worst": max(sample.cell.costs),
                "mean": sample.mean,
                "deviation": sample.deviation,
                "seconds": sample.seconds,
                "difference": round(sample.mean - theirs.mean, 3) + 0.0,  # the paper's precision
                "agrees": "yes" if agrees else "no",
                "bold": [] if agrees else ["difference", "agrees"],
            }
            | {f"paper_{key}": value for key, value in vars(theirs).items()}
        )
    columns = [INSTANCE, METHOD, RUNS]
    styles = {"best": "cost", "worst": "cost", "mean": ".3f", "deviation": ".3f"}
    for key, style in (styles | {"seconds": "seconds"}).items():
        columns += [Column(key, key.title(), style), Column(f"paper_{key}", "Paper", style)]
    columns += [Column("difference", "Difference", "+.3f"), Column("agrees", "Agrees")]
    note = (
        "Cells with the paper's settings, each figure followed by that of its 31 runs. The means "
        "agree if their difference is at most 0.5, or 0.9 of the paper's deviation: "
        f"{sum(row['agrees'] == 'yes' for row in rows)} of {len(rows)} do. Seconds are for one "
        f"run, and the paper's are from its authors' hardware. Source: {CREDIT}."
    )
    return Table("paper", "Beside the paper", note, columns, rows)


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
        *(INSTANCE, Column("a", "A"), Column("b", "B")),
        Column("mean_a", "Mean A", ".3f"),
        Column("mean_b", "Mean B", ".3f"),
        Column("effect", "Effect", ".2f"),
        Column("p", "p, A < B", "p"),
        Column("holm_instance", "Holm, instance", "p"),
        Column("holm_study", "Holm, study", "p"),
        Column("p_reverse", "p, B < A", "p"),
    ]
    note = (
        "One-sided Wilcoxon-Mann-Whitney tests that A costs less than B, where A is the one that "
        f"the ranks favour; values below {LEVEL} are bold. The effect is the chance that a run of "
        "A is cheaper than a run of B, ties counting half. Holm's correction is for both "
        "directions of every pair, on the instance or in the whole study. If all costs are equal, "
        f"p is 1. Of more than {MOST_SHOWN} cells on an instance, only pairs with the lowest mean "
        "or at the same point of a grid are listed."
    )
    return Table("tests", "Significance", note, columns, rows)


def _named(sample: Sample) -> dict[str, Any]:
    return {"instance": sample.instance, "method": sample.label, "runs": len(sample.cell.costs)}


def _hits(sample: Sample) -> int | None:
    known = sample.best_known
    return None if known is None else sum(cost <= known for cost in sample.cell.costs)
