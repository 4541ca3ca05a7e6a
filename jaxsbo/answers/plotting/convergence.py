"""The figure behind `Result.plot`."""

from typing import Any

import numpy as np

from jaxsbo.answers.plotting.curves import costs_at, moments
from jaxsbo.answers.plotting.extra import axes_or_new

MOST_RUNS = 100  # beyond this, more thin lines only darken the picture


def plot_runs(
    runs: list[np.ndarray],
    cost: float,
    bound: float | None,
    title: str,
    ax: Any,
    rises: bool = False,
) -> Any:
    """Draw each run's best cost, their mean and the bound on `ax`, or on new axes.

    If it `rises`, the figures are weights covered.
    """
    ax = axes_or_new(ax)
    from jaxsbo.answers.plotting import axes

    # A problem that was settled without a search has its cost and nothing before it.
    histories = [run for run in runs if len(run)] or [np.array([cost])]
    at = moments(histories, most=1000)
    costs = costs_at(histories, at)
    steps = {"drawstyle": "steps-post", "marker": "o", "markevery": [-1], "markersize": 4}
    entries = {}
    if len(costs) > 1:
        thin = {"color": "#999999", "linewidth": 0.6, "alpha": 0.6, "drawstyle": "steps-post"}
        entries["each run"] = ax.plot(at, costs[:MOST_RUNS].T, **thin)[0]
        mean = costs.mean(axis=0)
        entries[f"mean of {len(costs)} runs"] = ax.plot(at, mean, color=axes.COLOURS[1], **steps)[0]
    best = ax.plot(
        at, (np.max if rises else np.min)(costs, axis=0), color=axes.COLOURS[0], **steps
    )[0]
    entries[f"best: {cost:,.12g}"] = best
    if bound is not None:
        entries[f"{'upper' if rises else 'lower'} bound: {bound:,.12g}"] = ax.axhline(
            bound, **axes.REFERENCE
        )
    for label, line in entries.items():
        line.set_label(label)
    axes.iteration_axis(ax, int(at[-1]))
    if rises:
        axes.cost_ticks(ax, costs)
        ax.set_ylabel("Most weight covered so far")
    else:
        axes.cost_axis(ax, [costs], bound)
    ax.set_title(title, **axes.LITERAL)
    ax.legend(loc="center right" if rises else "upper right")
    return ax
