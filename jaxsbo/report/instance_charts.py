"""The figures of one instance: cost by evaluations, iteration and time, final costs, diversity."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from jaxsbo.answers.plotting import axes
from jaxsbo.answers.plotting.curves import costs_at, exploration_share, mean_since, moments
from jaxsbo.report.chart import Chart, legend_below, looks, new_figure
from jaxsbo.report.samples import Sample, shown

SIZE = (3.5, 2.6)  # inches: one column of a two-column paper
BOX_NOTE = (
    "Boxes span the quartiles, whiskers the best and worst run; a dot's area grows with the runs "
    "at that cost."
)
NOTE = (
    "A curve shows the mean of the runs' best costs, shaded between the quartiles; a run that has "
    "ended keeps its last cost, and costs far above the final ones are off the top. Methods "
    "compare by evaluations, since their iterations differ in work. The time plot spreads a run's "
    f"share of the seconds evenly over its iterations. {BOX_NOTE} "
    "Diversity is the share of sets on which two random birds differ, and exploration is "
    "diversity over the run's largest; both are means of the runs still going."
)


@dataclass(frozen=True)
class Series:
    """A sample with its look, and its runs' costs at some moments."""

    sample: Sample
    look: dict[str, Any]
    at: np.ndarray
    costs: np.ndarray

    def draw(self, ax: Axes, x: np.ndarray, y: np.ndarray) -> Any:
        # The marker at the end also shows a history of a single entry.
        return ax.plot(x, y, markevery=[-1], **self.look)[0]

    def draw_spread(self, ax: Axes, x: np.ndarray) -> Any:
        """Draw the mean cost, shaded between the quartiles."""
        low, high = np.quantile(self.costs, [0.25, 0.75], axis=0)
        ax.fill_between(x, low, high, color=self.look["color"], alpha=0.13, linewidth=0)
        return self.draw(ax, x, self.costs.mean(axis=0))


def instance_charts(samples: Sequence[Sample], study_labels: Sequence[str]) -> Iterator[Chart]:
    chosen = shown(samples)
    look = looks([sample.label for sample in chosen], study_labels)
    series = []
    for sample in chosen:
        histories = [run for run in sample.cell.histories() if len(run)]
        histories = histories or [np.array([cost]) for cost in sample.cell.costs]
        at = moments(histories)
        series.append(Series(sample, look[sample.label], at, costs_at(histories, at)))
    known = next((s.best_known for s in chosen if s.best_known is not None), None)
    if figure := cost_by_evaluations(series, known):
        yield Chart("evaluations", "Best cost by evaluations", figure)
    if all(sample.has_curves for sample in chosen):
        yield Chart("convergence", "Best cost by iteration", convergence(series, known))
        yield Chart("time", "Best cost by time", cost_by_time(series, known))
    yield Chart("box", "Final costs", boxes(series, known))
    if figure := diversity(series):
        yield Chart("diversity", "Diversity and exploration share", figure)


def convergence(series: Sequence[Series], known: float | None) -> Figure:
    figure, ax = _frame(series)
    entries = {one.sample.label: one.draw_spread(ax, one.at) for one in series}
    axes.iteration_axis(ax, max(int(one.at[-1]) for one in series))
    axes.cost_axis(ax, [one.costs for one in series], known)
    legend_below(figure, entries | _best_known(ax, known))
    return figure


def cost_by_evaluations(series: Sequence[Series], known: float | None) -> Figure | None:
    """The methods that count evaluations, on the axis on which they compare; None if none does."""
    counted = [(one, one.sample.cell.evaluation_history()) for one in series]
    if not (counted := [(one, counts) for one, counts in counted if len(counts)]):
        return None
    figure, ax = _frame(series)
    entries = {one.sample.label: one.draw_spread(ax, counts[one.at]) for one, counts in counted}
    ax.set_xscale("log")
    ax.set_xlabel("Evaluations a run")
    axes.log_ticks(ax.xaxis)
    axes.cost_axis(ax, [one.costs for one, _ in counted], known)
    legend_below(figure, entries | _best_known(ax, known))
    return figure


def cost_by_time(series: Sequence[Series], known: float | None) -> Figure:
    figure, ax = _frame(series)
    entries = {}
    for one in series:
        first = 1 if one.at[-1] else 0  # a logarithmic axis has no place for the start
        done = one.at[first:] / one.at[-1] if first else np.ones(1)
        seconds = done * max(one.sample.seconds, 1e-6)
        entries[one.sample.label] = one.draw(ax, seconds, one.costs.mean(axis=0)[first:])
    ax.set_xscale("log")
    ax.set_xlabel("Seconds a run (estimated)")
    axes.log_ticks(ax.xaxis)
    axes.cost_axis(ax, [one.costs for one in series], known)
    legend_below(figure, entries | _best_known(ax, known))
    return figure


def boxes(series: Sequence[Series], known: float | None) -> Figure:
    figure, ax = _frame(series)
    entries = {}
    for place, one in enumerate(series):
        costs, colour = np.array(one.sample.cell.costs, float), one.look["color"]
        box = ax.boxplot(
            costs,
            positions=[place],
            widths=0.55,
            whis=(0, 100),
            showfliers=False,
            manage_ticks=False,
            patch_artist=True,
            boxprops={"facecolor": (colour, 0.15), "edgecolor": colour},
            medianprops={"color": colour, "linewidth": 2},
            whiskerprops={"color": colour},
            capprops={"color": colour},
        )
        # Costs are often tied, and a box alone would hide how many runs share one.
        values, counts = np.unique(costs, return_counts=True)
        areas = 90 * counts / max(len(costs), 15)
        ax.scatter([place] * len(values), values, areas, color=colour, linewidths=0, zorder=3)
        entries[one.sample.label] = box["boxes"][0]
    named = len(series) * max(map(len, entries)) <= 36
    ax.set_xticks(range(len(series)) if named else [], list(entries) if named else [])
    ax.set(xlim=(-0.6, len(series) - 0.4), ylabel="Final cost")
    ax.xaxis.grid(False)
    axes.cost_ticks(ax, np.concatenate([one.sample.cell.costs for one in series]))
    if entries := ({} if named else entries) | _best_known(ax, known):
        legend_below(figure, entries)
    return figure


def diversity(series: Sequence[Series]) -> Figure | None:
    """None if no run recorded any."""
    recorded = [(one, [run for run in one.sample.cell.diversities() if len(run)]) for one in series]
    if not any(runs for _, runs in recorded):
        return None
    figure = new_figure(*SIZE)
    above, below = figure.subplots(2, sharex=True)
    entries, means, last = {}, [], 0
    for one, runs in recorded:
        if runs:
            at = moments(runs)
            means.append(mean_since(runs, at))
            entries[one.sample.label] = one.draw(above, at, means[-1])
            one.draw(below, at, mean_since([exploration_share(run) for run in runs], at))
            last = max(last, int(at[-1]))
    above.set(title=axes.wrapped(series[0].sample.instance, 38), ylabel="Diversity")
    values = np.concatenate(means)
    # After a random start it falls a hundredfold, and the methods differ only down there.
    if 0 < 20 * values.min() < values.max():
        for ax in (above, below):
            ax.set_yscale("log")
            axes.log_ticks(ax.yaxis)
    else:
        above.yaxis.set_major_locator(MaxNLocator(3))
        below.set(ylim=(-0.06, 1.06), yticks=[0, 0.5, 1])
    below.set_ylabel("Exploration")
    below.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")
    axes.iteration_axis(below, last)
    legend_below(figure, entries)
    return figure


def _frame(series: Sequence[Series]) -> tuple[Figure, Axes]:
    figure = new_figure(*SIZE)
    return figure, figure.add_subplot(title=axes.wrapped(series[0].sample.instance, 38))


def _best_known(ax: Axes, known: float | None) -> dict[str, Any]:
    return {} if known is None else {"best known": ax.axhline(known, **axes.REFERENCE)}
