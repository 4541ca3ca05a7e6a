"""Every program that a GPU runs compiles for a T4, with no more launches or waits than it had.

Each branch, and the body of each loop of unknown length, counts once.
"""

from collections import defaultdict
from functools import partial

import jax
import numpy as np
import pytest
from gpu_model import cards, hybrid
from gpu_model.estimate import Compiled
from small_problems import random_problem

import jaxsbo
from jaxsbo.engine import devices
from jaxsbo.options import Options
from jaxsbo.presolve.constraints import constrain
from jaxsbo.swarm import chunks, slices
from jaxsbo.swarm.repair.greedy import Rounds
from jaxsbo.swarm.runner import Runner


def toward_best(key, birds, best, costs, progress):
    return birds + jax.random.uniform(key, birds.shape) * best[None]


def runner_for(kind, method="sboa", runs=31):
    problem = {
        "small": lambda: random_problem(0, "ties", 130, 300),
        "large": lambda: jaxsbo.load("random-1000x10000"),
        "sparse": lambda: random_problem(0, "unicost", 2500, 2500, 0.0004),
    }[kind]()
    options = Options(method, runs=runs)
    part, start, _ = constrain(problem, options)
    runner = Runner(part, start, options, devices.Place("gpu", [cards.device(cards.T4)]))
    layout = runner.tables.layout
    assert kind == (
        "sparse" if isinstance(layout, Rounds) else "large" if layout.shortlist else "small"
    )
    return runner


def counts(function, *arguments):
    found = Compiled(function, arguments, cards.T4).estimate()
    return np.array([found.launches, found.waits], int)


@pytest.fixture(autouse=True)
def _settings(monkeypatch):
    monkeypatch.setattr("jaxsbo.engine.shapes._used", defaultdict(set))
    with devices.settings():
        yield


@pytest.mark.parametrize(
    ("kind", "method", "runs", "most"),
    [
        ("large", "sboa", 1024, (646, 56)),
        ("large", "sboa", 31, (339, 26)),
        ("small", "pso", 31, (95, 7)),
        ("small", "gwo", 31, (93, 7)),
        ("small", toward_best, 31, (89, 7)),
        ("sparse", "sboa", 31, (121, 10)),
    ],
)
def test_a_chunk_of_iterations(kind, method, runs, most):
    runner = runner_for(kind, method, runs)
    found = counts(partial(chunks.iterate, *runner.static), *runner.arguments(runs))
    assert (found <= most).all(), found


def test_a_call_of_the_hybrids_walks():
    call, _ = hybrid.one_call("random-1000x10000", cards.T4)
    assert call.launches <= 1213 and call.waits == 1


@pytest.mark.parametrize(("kind", "most"), [("small", (93, 6)), ("sparse", (96, 6))])
def test_blank_flocks_and_the_slices_of_a_long_iteration(kind, most):
    runner = runner_for(kind, runs=1)
    (tables, settings, span), (flocks, _) = runner.arguments(1)
    blank = partial(chunks.blank_flocks, runner.recipe, runner.birds)
    found = counts(blank, runner.start, flocks.key)
    shared = tables, settings, slices.Cursor(span, np.int32(0))
    for name, runs in {
        "remember": flocks,
        "land": (flocks, (np.zeros(1, np.int32),) * 2, flocks.best),
        "select": (flocks, (flocks.birds, flocks.costs, np.zeros(1, bool))),
    }.items():
        found += counts(partial(slices._for_one_run, name, runner.recipe), shared, runs)
    assert (found <= most).all(), found
