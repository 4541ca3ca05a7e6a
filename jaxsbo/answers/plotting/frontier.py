"""The figure behind `Frontier.plot`."""

from typing import Any

import numpy as np

from jaxsbo.answers.plotting.extra import axes_or_new

LIMIT_NAMES = {"max_sets": "Most sets", "budget": "Budget", "coverage": "Share to cover"}
MOST_LABELLED = 12  # More labels than this run into each other.


def plot_frontier(limit: str, table: dict[str, list[Any]], nested: bool, ax: Any) -> Any:
    """Draw the weight covered, or for shares the cost, from the columns of `Frontier.table`."""
    ax = axes_or_new(ax)
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    from jaxsbo.answers.plotting import axes

    is_share, order = limit == "coverage", np.argsort(table[limit])
    values, reached, bounds, shares = (
        np.array(table[name], float)[order]
        for name in (limit, "cost" if is_share else "covered", "bound", "share")
    )
    ax.plot(values, reached, color=axes.COLOURS[0], marker="o", label="best found")
    side = ("lower" if is_share else "upper") + " bound" + ", given the plan before" * nested
    ax.plot(values, bounds, marker="_", markersize=12, label=side, **axes.REFERENCE)
    if len(values) <= MOST_LABELLED:
        for value, height, share in zip(values, reached, shares, strict=True):
            text = f"{height:,.10g}" if is_share else f"{np.floor(share * 1000 + 1e-9) / 10:g}%"
            ax.annotate(
                text, (value, height), xytext=(5, -13), textcoords="offset points", fontsize="small"
            )
    ax.margins(0.1)
    ax.xaxis.set_major_locator(MaxNLocator(integer=limit == "max_sets", steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(PercentFormatter(1) if is_share else axes.plain_numbers())
    axes.cost_ticks(ax, reached)
    ax.set(xlabel=LIMIT_NAMES[limit], ylabel="Cost" if is_share else "Weight covered")
    ax.legend(loc="upper left", frameon=False)
    return ax
