"""Print, as Markdown, how a finished study of paper.toml compares with the paper.

\b
    jaxsbo study experiments/paper.toml --out results/paper
    python experiments/paper_tables.py results/paper
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import click
from benchmarks.tables import markdown_table

from jaxsbo import InputError
from jaxsbo.report.published import CREDIT, Published
from jaxsbo.report.samples import Sample, by_instance, gather
from jaxsbo.report.significance import LEVEL, Comparison, compare
from jaxsbo.report.table import show_p
from jaxsbo.study import read_study

METHODS = ("sboa", "pso", "gwo")


class Pair(NamedTuple):
    ours: Sample
    paper: Published

    @property
    def agrees(self) -> bool:
        return self.paper.agrees_with(self.ours.mean)


def means(pairs: Sequence[Pair]) -> str:
    rows = []
    for instance, own in gather(pairs, lambda pair: pair.ours.cell.instance).items():
        row = [instance, f"{own[0].ours.best_known or ''}"]
        for method in METHODS:
            pair = next((pair for pair in own if pair.ours.cell.method == method), None)
            if pair is None:
                row += ["", ""]
            else:
                mean = f"{pair.ours.mean:.2f}"
                row += [mean if pair.agrees else f"**{mean}**", f"{pair.paper.mean:.2f}"]
        rows.append(row)
    head = [title for method in METHODS for title in (method.upper(), "Paper")]
    return markdown_table(["Instance", "Best known", *head], rows)


def counts(pairs: Sequence[Pair]) -> str:
    rows = []
    for unicost, own in gather(pairs, lambda pair: pair.paper.unicost).items():
        parts = [[pair for pair in own if pair.ours.cell.method == method] for method in METHODS]
        within = [f"{sum(pair.agrees for pair in part)} of {len(part)}" for part in (*parts, own)]
        rows.append([_kind(unicost), *within])
    return markdown_table(["Means that agree", *map(str.upper, METHODS), "All"], rows)


def misses(pairs: Sequence[Pair]) -> str:
    rows = [
        [
            ours.instance,
            ours.cell.method.upper(),
            f"{ours.mean:.2f} ± {ours.deviation:.2f}",
            f"{paper.mean:.2f} ± {paper.deviation:.2f}",
            f"{ours.mean - paper.mean:+.2f}",
            f"{paper.tolerance:.2f}",
        ]
        for ours, paper in pairs
        if not paper.agrees_with(ours.mean)
    ]
    head = ["Instance", "Method", "Ours", "Paper", "Difference", "Allowed"]
    return markdown_table(head, rows, labels=2) if rows else "None."


def significance(comparisons: Sequence[Comparison]) -> Iterator[str]:
    claims, others, unclaimed = [], [], 0
    for test in comparisons:
        first, second = test.first, test.second
        if not (first.paper and second.paper) or first.paper.beats is None:
            continue
        found = [show_p(test.p), show_p(test.holm_instance)]
        if second.cell.method in first.paper.beats:
            verdict = "yes" if test.p < LEVEL else "no"
            verdict += ", but not after Holm" * (test.p < LEVEL <= test.holm_instance)
            claims.append([*_claim(first, second), verdict, *found])
        elif first.cell.method in (second.paper.beats or ()):
            # Our runs lean the other way, so no correction could make this p significant.
            verdict = "no, reversed" if test.p < LEVEL else "no"
            claims.append([*_claim(second, first), verdict, show_p(test.p_reverse), ""])
        else:
            unclaimed += 1
            others += [[*_claim(first, second), *found]] * (test.p < LEVEL)
    held = [claim for claim in claims if claim[2].startswith("yes")]
    yield (
        f"{len(held)} of the paper's {len(claims)} significant differences hold at {LEVEL}, and "
        f"{sum(claim[2] == 'yes' for claim in held)} after Holm's correction within the instance. "
        "The paper prints one p-value for both directions, so a claim's direction is taken from "
        'its means. Its second block headed "unre1" is read as unicost scpnrg1, and it has no '
        "tests for scpclr11 and scpcyc08."
    )
    yield markdown_table(["Instance", "Claim", "Holds", "p", "Holm"], claims, labels=3)
    yield f"Of the {unclaimed} pairs that do not differ in the paper, {len(others)} differ here."
    if others:
        yield markdown_table(["Instance", "Finding", "p", "Holm"], others, labels=2)


def _claim(better: Sample, worse: Sample) -> list[str]:
    return [better.instance, f"{better.cell.method.upper()} < {worse.cell.method.upper()}"]


def _kind(unicost: bool) -> str:
    return "Unicost" if unicost else "Weighted"


def sections(folder: Path) -> Iterator[str]:
    study = read_study(folder)
    instances = [[sample for sample in own if sample.paper] for own in by_instance(study)]
    pairs = [Pair(sample, sample.paper) for own in instances for sample in own if sample.paper]
    if not pairs:
        raise InputError(f"No finished cell in {folder} has the paper's instance and settings.")
    if not study.complete:
        yield f"**Only {len(study.cells)} of {len(study.planned)} cells are finished.**"
    runs = " or ".join(map(str, sorted({len(pair.ours.cell.costs) for pair in pairs})))
    minutes = sum(pair.ours.cell.seconds for pair in pairs) / 60
    searching = sum(pair.ours.cell.times.net for pair in pairs) / 60
    yield "## Means beside the paper's"
    yield (
        f"{len(pairs)} cells of {runs} runs took {minutes:.1f} minutes, {searching:.1f} of them "
        "searching. A mean agrees if it is within max(0.5, 0.9 of the paper's deviations) of the "
        "paper's; the others are bold. "
        f"The paper's figures are from {CREDIT}."
    )
    yield counts(pairs)
    for unicost, own in gather(pairs, lambda pair: pair.paper.unicost).items():
        yield from (f"### {_kind(unicost)}", means(own))
    yield from ("### Means that differ", misses(pairs))
    yield "## The paper's claims of significance"
    yield from significance(compare([own for own in instances if own]))


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(path_type=Path))
def main(folder: Path) -> None:
    try:
        click.echo("\n\n".join(sections(folder)))
    except InputError as error:
        raise click.ClickException(str(error)) from error


if __name__ == "__main__":
    main()
