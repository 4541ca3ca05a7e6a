"""Draw the README's picture from the race's results.

\b
    python experiments/race_picture.py results/race.jsonl docs/race.png
"""

from operator import eq
from pathlib import Path

import click
from matplotlib.figure import Figure
from race import FILES, Part
from race_tables import COLD, TITLES, WARM, cost

LIMIT = 10.0


@click.command(help=__doc__)
@click.argument("stored", type=click.Path(exists=True, path_type=Path))
@click.argument("picture", type=click.Path(path_type=Path))
def main(stored: Path, picture: Path) -> None:
    results = Part(stored, "cost", LIMIT, 0, FILES).results()
    costs = {solver: [cost(results[file, solver]) for file in FILES] for solver in TITLES}
    least = [min(column) for column in zip(*costs.values(), strict=True)]
    wins = {solver: sum(map(eq, costs[solver], least)) for solver in costs}
    order = sorted(wins, key=lambda solver: (wins[solver], solver == WARM))
    figure = Figure(figsize=(7, 2.4), layout="constrained")
    axes = figure.subplots()
    colours = ["#1f6fb2" if solver in (WARM, COLD) else "#a5adb5" for solver in order]
    bars = axes.barh([TITLES[s] for s in order], [wins[s] for s in order], color=colours)
    axes.bar_label(bars, padding=4)
    axes.set_title(
        f"Files, of {len(FILES)}, on which none had a cheaper cover at {LIMIT:g} s", loc="left"
    )
    axes.set_xticks([])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    figure.savefig(picture, dpi=110, metadata={"Software": None})


if __name__ == "__main__":
    main()
