"""Cells that share a program compile for a T4, with no more launches or waits than they had.

Each branch, and the body of each loop of unknown length, counts once.
"""

from collections import defaultdict
from functools import partial

import numpy as np
import pytest
from gpu_model import cards
from gpu_model.estimate import Compiled
from small_problems import random_problem

import jaxsbo
from jaxsbo.engine import devices
from jaxsbo.engine.monitor import Monitor
from jaxsbo.options import Options
from jaxsbo.presolve.constraints import constrain
from jaxsbo.swarm.chunks import iterate_cells
from jaxsbo.swarm.sharing import Member, SharedSearch, same_shapes


@pytest.mark.parametrize(
    ("kind", "method", "cells", "most"),
    [("large", "sboa", 5, (565, 26)), ("small", "pso", 8, (192, 7))],
)
def test_a_shared_chunk_of_iterations(monkeypatch, kind, method, cells, most):
    monkeypatch.setattr("jaxsbo.engine.shapes._used", defaultdict(set))
    is_large, options = kind == "large", Options(method, runs=31)
    problem = jaxsbo.load("random-1000x10000") if is_large else random_problem(0, "ties", 130, 300)
    part, start, _ = constrain(problem, options)
    members = [Member(part, start, options, Monitor(problem, np.inf, -np.inf))] * cells
    with devices.settings():
        place = devices.Place("gpu", [cards.device(cards.T4)])
        search = SharedSearch(members, same_shapes(dict(enumerate(members)), place))
        function = partial(iterate_cells, *search.first.static)
        found = Compiled(function, search.arguments(), cards.T4).estimate()
    assert search.width == cells
    assert found.launches <= most[0] and found.waits <= most[1], (found.launches, found.waits)
