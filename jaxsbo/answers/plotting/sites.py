"""The map behind `Result.plot`: places, the chosen sites, and how far each reaches."""

from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np

from jaxsbo.answers.plotting.extra import axes_or_new
from jaxsbo.model.geometry import Geometry
from jaxsbo.model.problem import Problem
from jaxsbo.reading.points import EARTH_RADIUS
from jaxsbo.wording import names

CORNERS, MOST_AS_VECTORS = 72, 20_000
MOST_NAMED = 30  # More names than this hide the map.


def plot_sites(
    problem: Problem, counts: Mapping[Hashable, int], required: Collection[Hashable], ax: Any
) -> Any:
    """Draw the sites that `counts` names, and tell the `required` ones from the new."""
    geometry, chosen = problem.geometry, problem.positions(counts)
    assert geometry is not None
    ax = axes_or_new(ax, figsize=map_size(geometry))
    from matplotlib.collections import PolyCollection

    from jaxsbo.answers.plotting.axes import COLOURS, LITERAL, wrapped

    uncovered = problem.uncovered(np.repeat(chosen, list(counts.values()) or 0))
    is_required = np.isin(chosen, problem.positions(required))
    places, sites = geometry.places, geometry.sites[chosen]
    if geometry.is_geographic:
        places, sites = np.split(_in_one_piece(np.concatenate([places, sites])), [len(places)])
    reach: Any = _reach(geometry, sites, chosen)
    colours = [COLOURS[2 if flag else 0] for flag in is_required]
    ax.add_collection(
        PolyCollection(
            reach,
            facecolor=[(colour, 0.1) for colour in colours],
            edgecolor=[(colour, 0.5) for colour in colours],
            linewidth=0.6,
        )
    )
    size = float(np.clip(12_000 / max(len(places), 1), 0.5, 25))
    sizes = size * _relative_areas(problem)
    place = {"c": "#777777", "linewidths": 0, "s": np.delete(sizes, uncovered)}
    cross = {"c": COLOURS[1], "marker": "x", "linewidths": size**0.5 / 4, "s": sizes[uncovered]}
    site = {"c": COLOURS[0], "marker": "^", "linewidths": 0, "s": 16 + 3 * size}
    site["zorder"] = 4  # above the names, so that none hides a neighbouring site
    layers: list[tuple[str, np.ndarray, dict[str, Any]]] = [
        ("covered places", np.delete(places, uncovered, 0), place),
        ("uncovered places", places[uncovered], cross),
        ("new sites" if is_required.any() else "chosen sites", sites[~is_required], site),
    ]
    if is_required.any():
        layers += [("required sites", sites[is_required], site | {"c": COLOURS[2], "marker": "s"})]
    for label, points, style in layers:
        is_large = len(points) > MOST_AS_VECTORS
        ax.scatter(*points.T, label=f"{label}: {len(points):,}", rasterized=is_large, **style)
    if len(counts) <= MOST_NAMED:
        backing = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
        beside = {"xytext": (6, 6), "textcoords": "offset points", "in_layout": False}
        for (name, count), point in zip(counts.items(), sites, strict=True):
            text = wrapped(names([name]), 20) + f" (x{count:,})" * (count > 1)
            ax.annotate(text, point, fontsize="small", bbox=backing, **beside, **LITERAL)
    ax.set_aspect(_stretch(geometry), adjustable="datalim")
    headings = ("Longitude", "Latitude") if geometry.is_geographic else ("x", "y")
    ax.set(xlabel=headings[0], ylabel=headings[1])
    ax.ticklabel_format(useOffset=False)
    legend = ax.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=2 if is_required.any() else 3,
        frameon=False,
    )
    for handle in legend.legend_handles:
        handle.set(sizes=[30], linewidth=1)
    return ax


def map_size(geometry: Geometry) -> tuple[float, float]:
    """Return a figure's width and height in inches, shaped like the area that the places span."""
    places = _in_one_piece(geometry.places) if geometry.is_geographic else geometry.places
    if not len(places) or not np.ptp(places[:, 0]):
        return 7, 7
    width, height = np.ptp(places, axis=0)
    return 7, float(np.clip(1.5 + 6 * height * _stretch(geometry) / width, 4, 9))


def _stretch(geometry: Geometry) -> float:
    """How much longer a unit northwards is than one eastwards."""
    if not geometry.is_geographic or not len(geometry.places):
        return 1
    return 1 / np.cos(np.radians(np.clip(geometry.places[:, 1].mean(), -80, 80)))


def _relative_areas(problem: Problem) -> np.ndarray:
    """A place's mark grows with its weight, within limits that keep every mark readable."""
    if problem.weights is None or not problem.weights.any():
        return np.ones(problem.n_elements)
    return np.clip(problem.weights / problem.weights.mean(), 0.3, 5)


def _in_one_piece(points: np.ndarray) -> np.ndarray:
    """Longitudes run on past 180° where that brings the points closer together."""
    east = np.column_stack([points[:, 0] % 360, points[:, 1]])
    return east if len(points) and np.ptp(east[:, 0]) < np.ptp(points[:, 0]) - 90 else points


def _reach(geometry: Geometry, sites: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """For each site, the corners of a polygon that lie one radius away."""
    bearings = np.linspace(0, 2 * np.pi, CORNERS, endpoint=False)
    radii = np.broadcast_to(geometry.radius, len(geometry.sites))[chosen, None]
    if not geometry.is_geographic:
        return sites[:, None] + radii[:, None] * np.stack([np.sin(bearings), np.cos(bearings)], 1)
    arc, latitude = np.minimum(radii / EARTH_RADIUS, np.pi), np.radians(sites[:, 1:])
    sine = np.sin(latitude) * np.cos(arc) + np.cos(latitude) * np.sin(arc) * np.cos(bearings)
    east = np.arctan2(
        np.sin(bearings) * np.sin(arc) * np.cos(latitude), np.cos(arc) - np.sin(latitude) * sine
    )
    return np.stack([sites[:, :1] + np.degrees(east), np.degrees(np.arcsin(sine.clip(-1, 1)))], 2)
