"""Chaotic maps, whose orbits can stand in for the uniform draws of a rule.

The coefficients are the usual ones, at which each map is chaotic.
"""

from collections.abc import Callable
from functools import cache
from math import acos, cos, log, pi, sin

import numpy as np

ORBIT_LENGTH = 2**16
FIRST = log(2)  # From the customary 0.7, the tent and Gauss maps fall to 0.


def _piecewise(x: float) -> float:
    x = min(x, 1 - x)
    return x / 0.4 if x < 0.4 else (x - 0.4) / 0.1


MAPS: dict[str, Callable[[float], float]] = {
    "logistic": lambda x: 4 * x * (1 - x),
    "piecewise": _piecewise,
    "sine": lambda x: sin(pi * x),
    "singer": lambda x: 1.07 * (7.86 * x - 23.31 * x**2 + 28.75 * x**3 - 13.302875 * x**4),
    "sinusoidal": lambda x: 2.3 * x**2 * sin(pi * x),
    "tent": lambda x: x / 0.7 if x < 0.7 else (1 - x) / 0.3,
    "circle": lambda x: (x + 0.2 - 0.5 / (2 * pi) * sin(2 * pi * x)) % 1,
    "chebyshev": lambda x: (1 + cos(4 * acos(2 * x - 1))) / 2,  # moved from [−1, 1] to [0, 1]
    "gauss": lambda x: 1 / x % 1 if x else 0.0,
}


@cache
def orbit(name: str) -> np.ndarray:
    """The map's successive values in float32, kept off 0 and 1 as uniform draws are.

    They are worked out in float64 on the host: in float32 an orbit soon falls into a short cycle.
    """
    step, x, values = MAPS[name], FIRST, []
    for _ in range(ORBIT_LENGTH):
        values.append(x := step(x))
    return np.clip(values, 2.0**-24, 1 - 2.0**-24).astype(np.float32)
