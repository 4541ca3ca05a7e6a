"""Print, as Markdown, how the methods of a finished study of fair.toml rank across instances.

\b
    jaxsbo study experiments/fair.toml --out results/fair
    python experiments/fair_tables.py results/fair
"""

from collections import defaultdict
from pathlib import Path

import click
import numpy as np
from benchmarks.tables import markdown_table

from jaxsbo.report.ranks import Ranking, signed_rank_p
from jaxsbo.report.significance import holm
from jaxsbo.report.table import show_p
from jaxsbo.study import read_study

CONTROL = "control"
Means = dict[str, np.ndarray]  # for each method, its mean cost on each instance


def read_means(folder: Path) -> dict[str, Means]:
    """By repair."""
    study = read_study(folder)
    if not study.complete:
        raise click.UsageError(f"The study in {folder} is not finished.")
    found: defaultdict[str, defaultdict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for cell in sorted(study.cells, key=lambda cell: (cell.unicost, cell.instance)):
        found[cell.settings["repair"]][cell.method].append(float(np.mean(cell.costs)))
    return {repair: {k: np.array(x) for k, x in own.items()} for repair, own in found.items()}


def against(means: Means, others: Means) -> dict[str, list[str]]:
    """For each method: wins, ties and losses; the mean saving; and Wilcoxon's p, after Holm."""
    savings = {name: np.round(1 - means[name] / other, 12) for name, other in others.items()}
    corrected = holm(np.array([signed_rank_p(saving) for saving in savings.values()]))
    return {
        name: [
            " / ".join(str(np.count_nonzero(np.sign(saving) == sign)) for sign in (1, 0, -1)),
            f"{saving.mean():+.2%}" if saving.mean() > -1 else "under -100%",
            show_p(p),
        ]
        for (name, saving), p in zip(savings.items(), corrected, strict=True)
    }


def ranks(means: Means) -> str:
    ranking = Ranking.of("", list(means), np.transpose(list(means.values())))
    tests = against(means, {name: means[CONTROL] for name in means if name != CONTROL})
    rows = [
        [f"`{name}`", f"{rank:.2f}", *tests.get(name, ["", "", ""])]
        for name, rank in zip(ranking.labels, ranking.mean_ranks, strict=True)
    ]
    head = ["Method", "Mean rank", "Wins / ties / losses against `control`", "Saving", "p"]
    assert ranking.friedman is not None
    return (
        f"{markdown_table(head, rows)}\n\nFriedman's p is {show_p(ranking.friedman.p)}, and "
        f"Nemenyi's critical difference is {ranking.critical_difference:.2f} ranks."
    )


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(exists=True, path_type=Path))
def main(folder: Path) -> None:
    means = read_means(folder)
    for repair in ("greedy", "prune"):
        print(f'### With `repair="{repair}"`\n\n{ranks(means[repair])}\n')
    gains = against(means["prune"], {name: means["greedy"][name] for name in means["prune"]})
    head = ["Method", "Wins / ties / losses with pruning", "Saving", "p"]
    print("### What pruning gains\n")
    print(markdown_table(head, [[f"`{name}`", *row] for name, row in gains.items()]))


if __name__ == "__main__":
    main()
