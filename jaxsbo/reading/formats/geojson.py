"""GeoJSON points, as a table of their properties and coordinates."""

import re
from typing import Any

from jaxsbo.errors import InputError
from jaxsbo.reading.tables.frames import cleaned
from jaxsbo.reading.tables.grid import Grid
from jaxsbo.wording import shown

_KINDS = re.compile("Feature(Collection)?|(Multi)?(Point|LineString|Polygon)|GeometryCollection")


def grid(document: Any, name: str) -> Grid | None:
    """Return None for any other document. Longitude comes first, unless a "crs" names a plane."""
    first = document[0] if isinstance(document, list) and document else document
    has_places = isinstance(first, dict) and {*first} & {"features", "geometry", "coordinates"}
    if not (has_places and _KINDS.fullmatch(str(first.get("type")))):
        return None
    features = document.get("features", [document]) if isinstance(document, dict) else document
    records, pairs = [], []
    for number, feature in enumerate(features if isinstance(features, list) else [features], 1):
        match feature:
            case {"geometry": {"type": "Point", "coordinates": [x, y, *_]}}:
                pairs.append([x, y])
            case {"geometry": {"type": "MultiPoint", "coordinates": [[x, y, *_]]}}:
                pairs.append([x, y])
            case _:
                found = feature.get("geometry", feature) if isinstance(feature, dict) else feature
                message = f"expected a GeoJSON feature that is a Point, found {shown(found)}."
                raise InputError(f"{name}, feature {number}: {message} A centroid would do.")
        own = feature["properties"] if isinstance(feature.get("properties"), dict) else {}
        records.append(own | {"id": own.get("id", feature.get("id"))})
    keys = [*dict.fromkeys(key for one in records for key in one if one[key] is not None)]
    rows = ([*pair, *map(one.get, keys)] for pair, one in zip(pairs, records, strict=True))
    system = isinstance(document, dict) and document.get("crs")
    is_plane = bool(system) and not re.search(r"CRS84|\b(4326|4269|4258|4283)\b", str(system))
    states = {"shape": "points", "x_column": "@1", "y_column": "@2"}
    states["coordinates"] = "xy" if is_plane else "lonlat"
    cells = cleaned([["geometry x", "geometry y", *keys], *rows])
    table = Grid(name, cells, unit="feature", may_have_title=False, states=states)
    if is_plane:
        table.doubt(f"{name} names a projection, so the radius is in the unit of that.")
    return table
