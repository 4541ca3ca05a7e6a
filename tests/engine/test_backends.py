"""How JAX starts beside a GPU. Each test is a new process, in which a CPU stands in for a card."""

import os
import subprocess
import sys
from textwrap import dedent

import pytest

from jaxsbo.engine.backends import MEMORY_SETTINGS

pytestmark = pytest.mark.slow

# JAX counts "rocm" as a GPU, and unlike "cuda" starts it without looking for a driver.
STAND_IN = """
import os, warnings, jax, jaxsbo, pytest
from jax.extend.backend import register_backend_factory
from jaxlib.xla_client import make_cpu_client
from jaxsbo.engine import devices

started, problem = [], jaxsbo.load("consultants")

def card():
    started.append(os.environ.get("XLA_PYTHON_CLIENT_PREALLOCATE"))
    client = make_cpu_client()
    kind = type(client.devices()[0])
    stats = {"bytes_limit": 2**33}
    facts = dict(platform="gpu", device_kind="Stand-in", memory_stats=lambda: stats)
    for name, fact in facts.items():
        def get(device, fact=fact, usual=vars(kind)[name]):
            return fact if device.client is client else usual.__get__(device, kind)
        setattr(kind, name, property(get))
    return client

def broken():
    raise RuntimeError("the driver is too old")

def solve(**options):
    return jaxsbo.solve(problem, "gwo", runs=2, iterations=2, **options).run_covers
"""


def run(script, folder, **settings):
    environment = {k: v for k, v in os.environ.items() if k not in MEMORY_SETTINGS}
    environment |= {"JAX_PLATFORMS": ""} | settings
    command = [sys.executable, "-c", STAND_IN + dedent(script)]
    ended = subprocess.run(command, env=environment, cwd=folder, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr


@pytest.mark.parametrize("platforms", ["", "rocm"])
def test_cpu_starts_no_gpu_and_takes_none_from_later_code(platforms, tmp_path):
    script = """
        register_backend_factory("rocm", card, priority=400)
        covers = solve(device="cpu")
        assert covers == solve(device="cpu")
        plan = dict(instances="consultants", methods="gwo", runs=2, iterations=2, device="cpu")
        jaxsbo.run_study(plan, "none", gpus=True)
        assert jaxsbo.run_study(plan, "study").complete and not started
        own = jax.numpy.arange(3)
        assert own.devices() == set(jax.devices("gpu")) and started == ["false"]
        assert covers == solve(device="gpu") == solve(device="cpu") == solve()
        assert len(started) == 1
    """
    run(script, tmp_path, JAX_PLATFORMS=platforms)


def test_a_studys_gpu_cells_run_on_the_card_with_the_memory_that_the_user_chose(tmp_path):
    script = """
        register_backend_factory("rocm", card, priority=400)
        meshes, send = set(), devices.send
        devices.send = lambda tree, mesh, spec: meshes.add(mesh) or send(tree, mesh, spec)
        plan = dict(instances="consultants", methods=["gwo", "hybrid"], runs=2, iterations=2)
        study = jaxsbo.run_study(plan | dict(transfer=["V3", "S1"]), "study", gpus=True)
        assert [cell.method for cell in study.cells] == ["gwo", "gwo"] and started == [None]
        assert {device for mesh in meshes for device in mesh.devices} == set(jax.devices("gpu"))
        assert study.cells[0].environment["search_device"] == "Stand-in"
        assert study.cells[0].covers() == solve(device="cpu") == solve(device=jax.devices("gpu"))
    """
    run(script, tmp_path, XLA_PYTHON_CLIENT_MEM_FRACTION=".5")


def test_a_backend_that_fails_gives_its_reason_and_leaves_the_cores(tmp_path):
    script = """
        register_backend_factory("rocm", broken, fail_quietly=False)
        with pytest.warns(RuntimeWarning, match="the driver is too old"):
            assert solve()
        with pytest.raises(jaxsbo.InputError, match="the driver is too old") as caught:
            solve(device="gpu")
        assert "cuda12" not in str(caught.value)
    """
    run(script, tmp_path, JAX_PLATFORMS="rocm")


def test_a_plugin_that_cannot_load_gives_its_reason(tmp_path):
    (tmp_path / "jax_plugins").mkdir()
    plugin = "def initialize():\n    raise RuntimeError('cuInit(0) failed')"
    (tmp_path / "jax_plugins/stand_in.py").write_text(plugin)
    script = """
        with pytest.raises(jaxsbo.InputError, match=r"JAX says: cuInit\\(0\\) failed"):
            solve(device="gpu")
    """
    run(script, tmp_path)


def test_a_missing_gpu_is_still_named_if_jax_renames_its_log(tmp_path):
    (tmp_path / "jax_plugins").mkdir()
    (tmp_path / "jax_plugins/stand_in.py").write_text("def initialize():\n    raise RuntimeError")
    script = """
        from jaxsbo.engine import backends
        backends.PLUGIN_LOG = "renamed"
        with pytest.raises(jaxsbo.InputError, match="needs an NVIDIA GPU"):
            solve(device="gpu")
    """
    run(script, tmp_path)


def test_all_works_without_the_private_name_that_says_whether_jax_runs(tmp_path):
    script = """
        import sys, types
        from jaxsbo.engine import machine
        machine.sys = types.SimpleNamespace(modules={}, maxsize=sys.maxsize)
        register_backend_factory("rocm", card, priority=400)
        own = jax.numpy.arange(3)
        assert not machine.jax_is_running()
        assert solve(device="cpu") == solve() and devices.gpus() and own.sum() == 3
        machine._Fork.before()
        assert machine._Fork.parent_had_jax
    """
    run(script, tmp_path)
