"""The curves of the transfer functions, as in the paper's Figure 1."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from jaxsbo.answers.plotting.axes import COLOURS, DASHES
from jaxsbo.engine.placement import only_cpu
from jaxsbo.options import TRANSFERS
from jaxsbo.report.chart import Chart, new_figure
from jaxsbo.report.samples import Sample, gather

MOVES = np.linspace(-8, 8, 321, dtype=np.float32)
PAPERS_FAMILIES = "SV"
NOTE = (
    "A transfer function turns each real number of a move into a chance, from which the rule makes "
    "a bit. The functions that this study's settings name are drawn bold."
)


def transfer_charts(samples: Sequence[Sample]) -> Iterator[Chart]:
    """One figure, with the paper's two families and any other that the study uses."""
    used = {sample.cell.settings.get("transfer") for sample in samples} & {*TRANSFERS}
    if not used:
        return
    letters = {*PAPERS_FAMILIES, *(str(name)[0] for name in used)}
    families = gather((name for name in TRANSFERS if name[0] in letters), lambda name: name[0])
    rows = -(-len(families) // 2)
    figure = new_figure(6.4, 2.4 * rows)
    for place, (letter, names) in enumerate(families.items(), 1):
        ax = figure.add_subplot(rows, 2, place, title=f"{letter}-shaped", ylim=(-0.03, 1.03))
        for name, colour, dashes in zip(names, COLOURS, DASHES, strict=False):
            width = 2.4 if name in used else 1
            ax.plot(MOVES, _chances()[name], label=name, color=colour, ls=dashes, lw=width)
        ax.set(xlabel="Move, d", ylabel="Chance, T(d)", xlim=(MOVES[0], MOVES[-1]))
        ax.legend(frameon=False, loc="lower left" if letter == "X" else "lower right")
    yield Chart("transfers", "Transfer functions", figure)


@cache
def _chances() -> dict[str, np.ndarray]:
    """The values of the very functions that the search runs."""
    with only_cpu():
        import jax

        from jaxsbo import swarm
        from jaxsbo.engine import devices

        moves = devices.send(MOVES, devices.own_cpu(), devices.SHARED)
        curves = jax.jit(lambda d: {name: swarm.TRANSFERS[name](d) for name in TRANSFERS})
        return jax.device_get(curves(moves))
