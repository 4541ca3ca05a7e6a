"""The walks that a GPU adds to the hybrid. Here a CPU runs their kernel."""

import os
import subprocess
import sys
from itertools import islice

import jax
import numpy as np
import pytest
from small_problems import (
    all_but,
    is_minimal_cover,
    optimum,
    presolved,
    random_problem,
    snapshot_of,
    solve_tuned,
)

import jaxsbo
from jaxsbo.engine import devices
from jaxsbo.engine.machine import wait_for_threads
from jaxsbo.hybrid.subsolvers.gpu import kernel
from jaxsbo.hybrid.subsolvers.gpu import walks as driver
from jaxsbo.options import Options
from jaxsbo.presolve.constraints import constrain

some_steps = jax.jit(kernel.some_steps)
CUBE, CUBE_OPTIMUM = jaxsbo.load("cyc6"), 60


def only_walks(problem, **options):
    """Any cover that beats the greedy one then comes from the walks."""
    return solve_tuned(problem, all_but("gpu walks"), gpu={"least_seconds": 600}, **options)


@pytest.mark.parametrize("kind", ["unicost", "real"])
@pytest.mark.parametrize(("elements", "sets"), [(30, 60), (3, 3), (128, 40)])
def test_walks_keep_true_counts_and_reach_the_optimum(kind, elements, sets):
    problem = random_problem(0, kind, elements, sets, 0.12)
    task = constrain(problem, Options())[0]
    every, rng = np.arange(task.n_sets), np.random.default_rng(0)
    core, walks = kernel.start(task, every, every, 16, rng)
    with devices.settings():
        for _ in range(20):
            walks = some_steps(core, walks)
        walks = jax.device_get(walks)
    holders, covered = (bits.astype(int) @ core.by_set for bits in (walks.chosen, walks.best))
    assert (walks.holders == holders)[:, : task.n_elements].all() and walks.weights.min() > 0
    assert covered[:, : task.n_elements].all()
    np.testing.assert_allclose(walks.best @ core.costs, walks.best_cost)
    assert walks.best_cost.min() == pytest.approx(optimum(problem))


def test_a_core_holds_the_cover_once_and_the_walks_yield_ever_cheaper_covers():
    snapshot = snapshot_of(presolved(random_problem(0, "ties", 300, 3000, 0.02)))
    task, rng = snapshot.task, np.random.default_rng(0)
    sets = driver.begin(snapshot, 2, 1024, rng)[0]
    assert len(set(sets)) == len(sets) == 1024 and set(snapshot.selection) < set(sets)
    with devices.settings():
        calls = islice(driver.calls(snapshot, devices.own_cpu(), 8, 1024, rng), 20)
        covers = [cover for cover in calls if cover is not None]
    assert covers and all(map(task.is_answer, covers))
    assert task.cost_of(covers[-1]) <= task.cost_of(covers[0]) < snapshot.score


def test_the_walks_alone_end_a_solve_at_its_target():
    result = only_walks(CUBE, kernels="gpu", time_limit=120, target=CUBE_OPTIMUM)
    assert (result.cost, result.stop_reason) == (CUBE_OPTIMUM, "target")
    assert result.devices["walks"] == "cpu" and is_minimal_cover(CUBE, result.selected)


@pytest.mark.parametrize(
    ("name", "options", "joins"),
    [
        ("cyc6", {"time_limit": 60, "kernels": "gpu"}, True),
        ("cyc6", {"time_limit": 600}, True),
        ("cyc6", {"time_limit": 60}, False),
        ("cyc6", {"time_limit": 600, "device": "cpu"}, False),
        ("cyc6", {"time_limit": 600, "kernels": "cpu"}, False),
        ("cyc6", {"time_limit": 600, "kernels": "gpu", "iterations": 1}, False),
        ("cyc6", {"kernels": "gpu"}, False),
        ("cyc8", {"time_limit": 600, "kernels": "gpu"}, False),
    ],
)
@pytest.mark.slow
def test_when_a_gpu_joins(name, options, joins, monkeypatch):
    monkeypatch.setattr(devices, "gpus", devices.cpus)
    result = only_walks(jaxsbo.load(name), target=CUBE_OPTIMUM, **options)
    assert ("walks" in result.devices) == joins


def test_a_gpu_that_fails_leaves_the_search_to_the_cores(monkeypatch):
    def fail(*_):
        raise jax.errors.JaxRuntimeError("out of memory\nand so on")

    monkeypatch.setattr(driver, "calls", fail)
    with pytest.warns(RuntimeWarning, match=r"'gpu walks' failed \(out of memory\)"):
        result = jaxsbo.solve(CUBE, kernels="gpu", time_limit=120, target=CUBE_OPTIMUM)
        wait_for_threads()
    assert result.cost == CUBE_OPTIMUM and "walks" not in result.devices


@pytest.mark.slow
def test_the_walks_do_not_depend_on_the_number_of_devices():
    script = """if True:
        import jax, jaxsbo, numpy as np
        from small_problems import presolved, snapshot_of
        from jaxsbo.engine import devices
        from jaxsbo.hybrid.subsolvers.gpu.walks import calls
        snapshot = snapshot_of(presolved(jaxsbo.load("cyc6")))
        for count in (1, 2, 4):
            with devices.settings():
                mesh = devices.mesh_for(jax.devices(), count)
                found = zip(range(10), calls(snapshot, mesh, 8, 1024, np.random.default_rng(0)))
                covers = [cover.tolist() for _, cover in found if cover is not None]
            assert covers and mesh.size == count
            print(covers)"""
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "4", "JAX_PLATFORMS": "cpu"}
    environment["PYTHONPATH"] = os.pathsep.join(sys.path)
    lines = subprocess.check_output([sys.executable, "-c", script], env=environment).splitlines()
    assert len(lines) == 3 and len(set(lines)) == 1
