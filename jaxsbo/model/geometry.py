"""Where the places and sites of a problem lie."""

from typing import NamedTuple

import numpy as np


class Geometry(NamedTuple):
    """The points that a problem was built from.

    Attributes:
        places: A row of x and y, or of longitude and latitude in degrees, for each element.
        sites: The same for each set.
        radius: How far a site reaches: in metres if `is_geographic`, else in the points' unit.
            An array holds a radius for each site.
        is_geographic: Whether distances run along great circles.
    """

    places: np.ndarray
    sites: np.ndarray
    radius: float | np.ndarray
    is_geographic: bool
