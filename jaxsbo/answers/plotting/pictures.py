"""Saves a figure to a file, with no window and whatever Matplotlib's backend is."""

import os
from collections.abc import Callable
from typing import Any

from jaxsbo.answers.plotting.extra import require_plot_extra
from jaxsbo.answers.plotting.sites import map_size
from jaxsbo.files import atomic_write, check_destination
from jaxsbo.model.geometry import Geometry

SUFFIXES = (".png", ".svg", ".pdf")


def check_picture(path: str) -> str:
    """Return the kind of picture, or raise InputError if none can be saved at `path`."""
    suffix = check_destination(path, SUFFIXES)
    require_plot_extra("matplotlib")
    return suffix


def save_picture(plot: Callable[[Any], Any], path: str, geometry: Geometry | None) -> None:
    """Save what `plot` draws on the axes that it is given. For a map, pass its `geometry`."""
    suffix = check_picture(path)
    from matplotlib.figure import Figure

    figure = Figure(
        figsize=(7, 4.5) if geometry is None else map_size(geometry), layout="constrained"
    )
    plot(figure.subplots())
    with atomic_write(os.path.expanduser(path), "wb") as file:
        figure.savefig(file, format=suffix[1:], dpi=150)
