"""Figures across instances: a row for each instance, a mark for each method."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from jaxsbo.answers.plotting import axes
from jaxsbo.report.chart import Chart, legend_below, looks, new_figure
from jaxsbo.report.samples import MOST_SHOWN, Sample, gather

ROWS = 24  # instances in one figure, so that it fits a page
Measure = Callable[[Sample], tuple[float | None, float | None]]  # ours and the paper's


def overview_charts(samples: Sequence[Sample], labels: Sequence[str]) -> Iterator[Chart]:
    """None for a grid too large to give each cell a look of its own: it has heat maps."""
    if len(labels) > MOST_SHOWN:
        return
    look = looks(labels, labels)
    for name, title, measure in (
        ("gap", "Mean cost above the best known, %", _gap),
        ("seconds", "Seconds a run", _seconds),
    ):
        measured = [sample for sample in samples if measure(sample)[0] is not None]
        for unicost, own in gather(measured, lambda sample: sample.cell.unicost).items():
            rows = list(gather(own, lambda sample: sample.instance).values())
            for start in range(0, len(rows), ROWS):
                figure = _dots(rows[start : start + ROWS], measure, look, title)
                yield Chart(name + "-unicost" * unicost, title, figure)


def _gap(sample: Sample) -> tuple[float | None, float | None]:
    return sample.gap(sample.mean), sample.gap(sample.paper.mean) if sample.paper else None


def _seconds(sample: Sample) -> tuple[float | None, float | None]:
    if not sample.is_timed:
        return None, None
    return max(sample.seconds, 1e-6), sample.paper.seconds if sample.paper else None


def _dots(
    rows: Sequence[Sequence[Sample]], measure: Measure, look: dict[str, Any], title: str
) -> Figure:
    methods = gather(((n, s) for n, row in enumerate(rows) for s in row), lambda at: at[1].label)
    figure = new_figure(5.2, 0.9 + len(rows) * max(0.2, 0.075 * len(methods)))
    ax = figure.add_subplot(xlabel=title, ylim=(len(rows) - 0.5, -0.5))
    entries, paper = {}, {}
    for place, (label, own) in enumerate(methods.items()):
        heights = [row + 0.75 * ((place + 0.5) / len(methods) - 0.5) for row, _ in own]
        ours, theirs = zip(*(measure(sample) for _, sample in own), strict=True)
        marks = look[label] | {"linestyle": ""}
        entries[label] = ax.plot(ours, heights, **marks)[0]
        if any(value is not None for value in theirs):
            ax.plot(theirs, heights, **marks, fillstyle="none", markersize=5.5, markeredgewidth=0.7)
            hollow = Line2D([], [], color="#555555", marker="o", fillstyle="none", linestyle="")
            paper = {"hollow: the paper's": hollow}
    for row in range(0, len(rows), 2):
        ax.axhspan(row - 0.5, row + 0.5, color="#f4f4f4", linewidth=0, zorder=0)
    ax.set_yticks(range(len(rows)), [axes.wrapped(row[0].instance, 30) for row in rows])
    ax.yaxis.grid(False)
    if measure is _seconds:
        ax.set_xscale("log")
        axes.log_ticks(ax.xaxis)
    else:
        ax.axvline(0, **axes.REFERENCE)
    legend_below(figure, entries | paper)
    return figure
