"""The prices that a GPU adds to the hybrid. Here a CPU runs their kernel, or a faulty stand-in."""

import jax
import numpy as np
import pytest
from scipy.optimize import linprog
from small_problems import (
    all_but,
    is_minimal_cover,
    presolved,
    random_problem,
    snapshot_of,
    solve_tuned,
    steps,
)

import jaxsbo
from jaxsbo.bounds.ascent import STAGES, ascent
from jaxsbo.bounds.relaxation import relax
from jaxsbo.engine import devices, programs
from jaxsbo.hybrid.params import Params
from jaxsbo.hybrid.subsolver import Context, Turn
from jaxsbo.hybrid.subsolvers.gpu import GpuPrices, prices
from jaxsbo.hybrid.subsolvers.prices import Ascent
from jaxsbo.options import Options

PROBLEM = random_problem(0, "real", 120, 400, 0.05)
ON_GPU, ON_CPU = {"time_limit": 600, "kernels": "gpu"}, {"time_limit": 600, "device": "cpu"}


def relaxed_optimum(matrix, costs):
    return linprog(costs, -matrix.astype(float), -np.ones(matrix.shape[0])).fun


def only_prices(options, *others, **limits):
    limits = {"price_nonzeros": (0, 1e8), "least_seconds": 600} | limits
    return solve_tuned(PROBLEM, all_but("gpu prices", *others), gpu=limits, **options)


def context_of(problem):
    return Context(
        snapshot_of(presolved(problem)), Options(**ON_GPU), Params(), 2, False, True, True
    )


def step(subsolver, gives_up=bool):
    turn = Turn(subsolver.context.first, None, np.random.SeedSequence(0), gives_up, 600)
    return list(subsolver.step(turn))


@pytest.mark.parametrize("kind", ["unicost", "wide", "real"])
def test_the_first_pass_beats_the_host_and_the_last_all_but_solves_the_relaxation(kind):
    task = presolved(random_problem(1, kind, 120, 400, 0.05))
    with devices.settings():
        first, _, last = filter(None, prices.calls(relax(task), devices.own_cpu()))
    best = relaxed_optimum(task.matrix, task.costs)
    assert max(duals.bound for duals in ascent(task)) < first.bound < last.bound <= best
    assert last.bound > 0.9999 * best


def test_the_host_ends_its_ascent_once_the_gpu_has_prices():
    context = context_of(PROBLEM)
    assert len(step(Ascent(context))) == STAGES
    assert step(GpuPrices(context)) and len(step(Ascent(context))) == 1


@pytest.mark.parametrize("wrong", [1e9, np.inf])
def test_wrong_prices_give_no_wrong_bound(wrong, monkeypatch):
    monkeypatch.setattr(programs, "call", lambda *given: np.full(given[3].even.shape, wrong))
    result = only_prices(ON_GPU)
    assert steps(result, "gpu prices") and result.lower_bound == only_prices(ON_CPU).lower_bound
    context = context_of(PROBLEM)
    assert step(GpuPrices(context)) and len(step(Ascent(context))) == STAGES


@pytest.mark.parametrize("wrong", [-1.0, np.nan])
def test_prices_that_prove_nothing_are_a_failure(wrong, monkeypatch):
    monkeypatch.setattr(programs, "call", lambda *given: np.full(given[3].even.shape, wrong))
    with pytest.warns(RuntimeWarning, match="negative or no numbers"):
        result = only_prices(ON_GPU)
    assert "prices" not in result.devices and result.lower_bound == only_prices(ON_CPU).lower_bound


def test_no_call_is_made_without_room_and_none_after_the_solve(monkeypatch):
    subsolver, made = GpuPrices(context_of(PROBLEM)), []
    monkeypatch.setattr(programs, "call", lambda *given: made.append(1) or given[3].even)
    assert not step(subsolver, gives_up=lambda: True) and len(made) == 1
    monkeypatch.setattr(devices, "memory", lambda _: 10_000)
    assert not step(subsolver) and len(made) == 1


def test_a_solve_reports_the_tighter_bound_and_a_failure_leaves_the_hosts(monkeypatch):
    def fail(*_):
        raise jax.errors.JaxRuntimeError("out of memory\nand so on")

    helped, alone = only_prices(ON_GPU, "ascent"), only_prices(ON_CPU, "ascent")
    best = relaxed_optimum(PROBLEM.matrix, PROBLEM.costs)
    assert helped.devices["prices"] == "cpu" and is_minimal_cover(PROBLEM, helped.selected)
    assert max(alone.lower_bound, 0.9999 * best) < helped.lower_bound <= best
    monkeypatch.setattr(programs, "call", fail)
    with pytest.warns(RuntimeWarning, match=r"'gpu prices' failed \(out of memory\), so the other"):
        failed = only_prices(ON_GPU, "ascent")
    assert failed.lower_bound == alone.lower_bound and failed.devices == alone.devices


@pytest.mark.parametrize(
    ("options", "limits", "joins"),
    [
        ({"time_limit": 60, "kernels": "gpu"}, {}, True),
        ({"time_limit": 600}, {}, True),
        ({"time_limit": 60}, {}, False),
        ({"time_limit": 600, "device": "cpu"}, {}, False),
        ({"time_limit": 600, "kernels": "cpu"}, {}, False),
        ({"time_limit": 600, "kernels": "gpu", "iterations": 1}, {}, False),
        ({"kernels": "gpu"}, {}, False),
        ({"time_limit": 600}, {"price_nonzeros": (0, 100)}, False),
        ({"time_limit": 600}, {"most_sets_per_element": 1}, False),
        ({"time_limit": 600}, {"widest_costs": 2}, False),
    ],
)
@pytest.mark.slow
def test_when_a_gpu_joins(options, limits, joins, monkeypatch):
    monkeypatch.setattr(devices, "gpus", devices.cpus)
    assert ("prices" in only_prices(options, **limits).devices) == joins


def test_only_a_large_problem_suits():
    small, large = (context_of(jaxsbo.load(f"railway-500x{n}")) for n in (20_000, 40_000))
    assert GpuPrices(large).applies() and not GpuPrices(small).applies()
