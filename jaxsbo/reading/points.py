"""Which sites have which places in reach, on a plane or on the globe."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from jaxsbo.errors import InputError
from jaxsbo.reading.costs import each_of
from jaxsbo.reading.limits import check_size
from jaxsbo.reading.options import flag
from jaxsbo.reading.parts import Doubt, Parts, from_pairs
from jaxsbo.wording import counted, shown

EARTH_RADIUS = 6_378_100.0  # metres
_PAIRS_AT_ONCE = 2**20


class Points(NamedTuple):
    """`xy` has a row of x and y, or of longitude and latitude, for each point.

    `is_geographic` is None where nothing says which they are. `fields` holds their costs, weights
    and so on, by the names of `Parts`.
    """

    xy: np.ndarray
    labels: Sequence[Hashable]
    is_geographic: bool | None
    notes: tuple[str, ...] = ()
    fields: Mapping[str, Any] = {}
    flags: tuple[Any, ...] = ()


def parts_in_reach(places: Points, sites: Points | None, radius: Any) -> Parts:
    """Let each site cover the places at most `radius` away, or as far as its own field says."""
    notes, flags = places.notes, places.flags
    if sites:  # An option holds for both tables, so it can settle only what they share.
        own = tuple(one for one in sites.flags if one[0] in ("set_column", "cost_column"))
        flags = (*(x for x in flags if x in sites.flags or x[0] == "element_column"), *own)
        notes += sites.notes
    sites = sites or places
    fields = {**places.fields, **sites.fields}
    radii = each_of(radius := fields.pop("radius", radius), sites.labels, "radius", "set")
    is_one = not isinstance(radius, Iterable)
    if bool(places.is_geographic) != bool(sites.is_geographic):
        advice = f"Head both alike, or say what they hold with {flag('coordinates')}."
        raise InputError(f"Only the places, or only the sites, are in degrees. {advice}")
    geographic = bool(places.is_geographic)
    for points, noun in ((places, "place"), (sites, "site")):
        _check_range(points, noun)
    if places.is_geographic is None:
        notes += _doubt_of_degrees(np.concatenate([places.xy, sites.xy]), radii.min(initial=1e300))
    matrix = _neighbours(places.xy, sites.xy, radii, geographic)
    far = f"{radius:g}{' m' * geographic}" if is_one else "its own radius"
    how = f"within {far}, {'along great circles' if geographic else 'in a straight line'}"
    counts = f"{counted(len(sites.xy), 'site')} covers those of {counted(len(places.xy), 'place')}"
    parts = Parts(matrix, np.ones(len(radii)), sites.labels, places.labels, flags=flags)
    geometry = places.xy, sites.xy, float(radius) if is_one else radii, geographic
    notes = f"Each of {counts} {how}.", *notes
    return parts.with_fields(notes=notes, geometry=geometry, **fields)


def _check_range(points: Points, noun: str) -> None:
    most = (360, 90) if points.is_geographic else (1e150, 1e150)  # squares must stay finite
    if (wrong := np.argwhere(~(np.abs(points.xy) <= most))).size:
        row, axis = wrong[0]
        name = (("longitude", "latitude") if points.is_geographic else "xy")[axis]
        swapped = points.is_geographic and axis and abs(points.xy[row, axis]) <= 360
        found = f"The {name} of {noun} {shown(points.labels[row])} is {points.xy[row, axis]:g}"
        advice = " Are latitude and longitude swapped?" * bool(swapped)
        expected = f"expected a number from {-most[axis]:g} to {most[axis]:g}"
        raise InputError(f"{found}; {expected}.{advice}")


def _doubt_of_degrees(xy: np.ndarray, radius: float) -> tuple[str, ...]:
    """Degrees taken for a plane, with a radius in metres, put everything in reach."""
    if not xy.size or np.all(xy % 1 == 0):
        return ()
    largest, across = np.abs(xy).max(axis=0), np.hypot(*np.ptp(xy, axis=0))
    if largest.max() > 180 or largest.min() > 90 or not 0 < across <= radius:
        return ()
    message = "On a plane every site has every place in reach, and the points could be degrees. "
    message += f"Say what they are: --coordinates xy, lonlat or {flag('coordinates', 'latlon')}."
    if radius >= max(50, 10 * across):
        raise InputError(message)
    return (Doubt(message),)


def _neighbours(places: np.ndarray, sites: np.ndarray, radii: np.ndarray, geographic: bool) -> Any:
    """A tree finds the pairs that are nearly in reach, and the exact distance decides."""
    from scipy.spatial import KDTree

    if geographic:
        reach = 2 * np.sin(np.minimum(radii / EARTH_RADIUS, np.pi) / 2) + 1e-12  # the chord
        spots, origins = on_sphere(places), on_sphere(sites)
    else:
        reach, spots, origins = np.minimum(radii, 1e152), places, sites
    reach *= 1 + 1e-9
    tree = KDTree(spots)
    counts = tree.query_ball_point(origins, reach, return_length=True)
    check_size(len(places), len(sites), int(counts.sum()))
    order = np.argsort(reach, kind="stable")  # A batch holds sites that reach about as far.
    is_cut = np.diff([np.cumsum(counts[order]) // _PAIRS_AT_ONCE, np.frexp(reach[order])[1]])
    members, owners = [], []
    for batch in np.split(order, np.flatnonzero(is_cut.any(axis=0)) + 1):
        most = reach[batch].max(initial=0)
        pairs = KDTree(origins[batch]).sparse_distance_matrix(tree, most, output_type="ndarray")
        site, place = batch[pairs["i"]], pairs["j"]
        near = pairs["v"] < reach[site] * (1 - 1e-6) - 1e-11
        edge = np.flatnonzero(~near)
        exact = _distances(sites[site[edge]], places[place[edge]], geographic)
        near[edge] = exact <= radii[site[edge]]
        members.append(place[near].astype(np.int32))
        owners.append(site[near].astype(np.int32))
    return from_pairs(np.concatenate(members), np.concatenate(owners), (len(places), len(sites)))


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
