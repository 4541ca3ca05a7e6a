"""Which sites have which places in reach, on a plane or on the globe."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxsbo.errors import InputError
from jaxsbo.reading.labels import checked_labels
from jaxsbo.reading.limits import check_size
from jaxsbo.reading.options import flag
from jaxsbo.reading.parts import Doubt, Parts, from_lists
from jaxsbo.reading.words import phrase
from jaxsbo.wording import counted, shown

EARTH_RADIUS = 6_378_100.0  # metres
_PAIRS_AT_ONCE = 2**20


class Points(NamedTuple):
    """`xy` has a row of x and y, or of longitude and latitude, for each point.

    `is_geographic` is None where nothing says which they are.
    """

    xy: np.ndarray
    labels: Sequence[Hashable]
    is_geographic: bool | None
    notes: tuple[str, ...] = ()
    costs: np.ndarray | None = None
    weights: np.ndarray | None = None
    demand: np.ndarray | None = None


def from_pairs_of_numbers(points: Any, name: str, coordinates: str | None) -> Points | None:
    """Read an array of pairs or `{name: pair}`. Return None for a table, which has headings."""
    labels = None
    if isinstance(points, Mapping):
        if any(phrase(key) in ("x", "lat", "latitude", "easting") for key in points) and any(
            phrase(key) in ("y", "lon", "lng", "long", "longitude", "northing") for key in points
        ):
            return None
        labels, points = checked_labels(points, "point"), list(points.values())
    elif hasattr(points, "iloc") and list(getattr(points, "columns", ())) == [0, 1]:
        labels = checked_labels(points.index, "point")
    elif hasattr(points, "columns") or getattr(getattr(points, "dtype", None), "names", None):
        return None
    elif isinstance(points, Iterable) and not hasattr(points, "shape"):
        points = list(points)
        first = points[0] if points else ()
        if isinstance(first, Mapping) or hasattr(first, "_fields") or _has_text(first):
            return None
    try:
        xy = np.array(points, dtype=np.float64)
    except (TypeError, ValueError):
        xy = np.zeros(1)
    xy = xy.reshape(0, 2) if xy.shape == (0,) else xy
    if xy.ndim != 2 or xy.shape[1] != 2:
        raise InputError(
            f"Expected {name} as pairs of numbers, or as a table with the columns 'lat' and "
            f"'lon', or 'x' and 'y'; found {shown(points)}."
        )
    xy = xy[:, ::-1].copy() if coordinates == "latlon" else xy
    is_geographic = None if coordinates is None else coordinates != "xy"
    return Points(xy, range(len(xy)) if labels is None else labels, is_geographic)


def _has_text(row: Any) -> bool:
    return (
        isinstance(row, list | tuple) and all(isinstance(cell, str) for cell in row) and bool(row)
    )


def parts_in_reach(places: Points, sites: Points | None, radius: float) -> Parts:
    """Each site is a set, which covers the places at most `radius` away."""
    notes = places.notes + (sites.notes if sites else ())
    sites = sites or places
    if bool(places.is_geographic) != bool(sites.is_geographic):
        raise InputError(
            "Either the places or the sites have latitude and longitude, and the others do not. "
            f"Head both alike, or say what they hold with {flag('coordinates')}."
        )
    geographic = bool(places.is_geographic)
    for points, noun in ((places, "place"), (sites, "site")):
        _check_range(points, noun)
    if places.is_geographic is None:
        notes += _doubt_of_degrees(np.concatenate([places.xy, sites.xy]), radius)
    members, sizes = _neighbours(places.xy, sites.xy, radius, geographic)
    matrix = from_lists(members, sizes, (len(places.xy), len(sites.xy)))
    how = "m, along great circles" if geographic else "in a straight line"
    note = (
        f"Each of {counted(len(sites.xy), 'site')} covers those of "
        f"{counted(len(places.xy), 'place')} within {radius:g} {how}."
    )
    return Parts(
        matrix,
        np.ones(len(sites.xy)) if sites.costs is None else sites.costs,
        sites.labels,
        places.labels,
        (note, *notes),
        places.weights,
        places.demand,
        geometry=(places.xy, sites.xy, float(radius), geographic),
    )


def _check_range(points: Points, noun: str) -> None:
    most = (360, 90) if points.is_geographic else (1e150, 1e150)  # squares must stay finite
    if (wrong := np.argwhere(~(np.abs(points.xy) <= most))).size:
        row, axis = wrong[0]
        name = (("longitude", "latitude") if points.is_geographic else "xy")[axis]
        swapped = points.is_geographic and axis and abs(points.xy[row, axis]) <= 360
        raise InputError(
            f"The {name} of {noun} {shown(points.labels[row])} is {points.xy[row, axis]:g}; "
            f"expected a number from {-most[axis]:g} to {most[axis]:g}."
            + " Are latitude and longitude swapped?"
            * bool(swapped)
        )


def _doubt_of_degrees(xy: np.ndarray, radius: float) -> tuple[str, ...]:
    """Degrees taken for a plane, with a radius in metres, put everything in reach."""
    if not xy.size or np.all(xy % 1 == 0):
        return ()
    largest, across = np.abs(xy).max(axis=0), np.hypot(*np.ptp(xy, axis=0))
    if largest.max() > 180 or largest.min() > 90 or not 0 < across <= radius:
        return ()
    message = (
        "On a plane every site has every place in reach, and the points could be degrees. Say "
        f"what they are: --coordinates xy, lonlat or {flag('coordinates', 'latlon')}."
    )
    if radius >= max(50, 10 * across):
        raise InputError(message)
    return (Doubt(message),)


def _neighbours(
    places: np.ndarray, sites: np.ndarray, radius: float, geographic: bool
) -> tuple[np.ndarray, np.ndarray]:
    """A tree finds the pairs that are nearly in reach, and the exact distance decides."""
    from scipy.spatial import KDTree

    if geographic:
        reach = 2 * np.sin(min(radius / EARTH_RADIUS, np.pi) / 2) + 1e-12  # the chord
        spots, origins = on_sphere(places), on_sphere(sites)
    else:
        reach, spots, origins = min(radius, 1e152), places, sites
    reach *= 1 + 1e-9
    tree = KDTree(spots)
    counts = tree.query_ball_point(origins, reach, return_length=True)
    check_size(len(places), len(sites), int(counts.sum()))
    cuts = np.flatnonzero(np.diff(np.cumsum(counts) // _PAIRS_AT_ONCE)) + 1
    members, sizes = [], []
    for batch in np.split(np.arange(len(sites)), cuts):
        pairs = KDTree(origins[batch]).sparse_distance_matrix(tree, reach, output_type="ndarray")
        site, place = pairs["i"], pairs["j"]
        near = pairs["v"] < reach * (1 - 1e-6) - 1e-11
        edge = np.flatnonzero(~near)
        near[edge] = _distances(sites[batch[site[edge]]], places[place[edge]], geographic) <= radius
        site, place = site[near], place[near]
        members.append(place[np.argsort(site, kind="stable")].astype(np.int32))
        sizes.append(np.bincount(site, minlength=len(batch)))
    return np.concatenate(members), np.concatenate(sizes)


def on_sphere(degrees: np.ndarray) -> np.ndarray:
    """Return the point on a sphere of radius 1 for each longitude and latitude."""
    longitude, latitude = np.radians(degrees).T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def _distances(one: np.ndarray, other: np.ndarray, geographic: bool) -> np.ndarray:
    if not geographic:
        return np.sqrt(((one - other) ** 2).sum(axis=1))
    east, north = np.sin(np.radians(one - other) / 2).T ** 2
    haversine = north + np.cos(np.radians(one[:, 1])) * np.cos(np.radians(other[:, 1])) * east
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
