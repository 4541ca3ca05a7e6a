"""`device=`: which backends start, and where work goes."""

import re
import sys
from types import SimpleNamespace

import jax
import numpy as np
import pytest
from click.testing import CliRunner
from small_problems import random_problem

import jaxsbo
from jaxsbo.cli.solve import command
from jaxsbo.engine import backends, devices
from jaxsbo.options import Options

PROBLEM, SHORT = random_problem(1, "ties", 60, 110), {"runs": 4, "iterations": 9}


class Device(SimpleNamespace):
    device_kind = "made up"
    __hash__ = object.__hash__


@pytest.mark.parametrize("method", ["hybrid", "sboa"])
def test_a_gpu_that_is_not_there_is_refused_even_if_presolve_would_do(method, monkeypatch):
    monkeypatch.setattr(devices, "gpus", list)
    with pytest.raises(jaxsbo.InputError, match="finds no CUDA device"):
        jaxsbo.solve(jaxsbo.Problem.from_sets([{1}]), method, device="gpu")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"device": "tpu"}, "Unknown device 'tpu'"),
        ({"device": 0}, "or JAX devices, not 0"),
        ({"device": []}, r"or JAX devices, not \[\]"),
        ({"device": Device(platform="tpu")}, "not tpu"),
        ({"device": Device(platform="METAL")}, "not METAL"),
        ({"device": [Device(platform="cpu"), Device(platform="gpu")]}, "not cpu and gpu"),
        ({"device": "gpu", "kernels": "cpu"}, "cannot run on a GPU"),
    ],
)
def test_wrong_devices_are_named(options, message):
    with pytest.raises(jaxsbo.InputError, match=message):
        jaxsbo.solve(PROBLEM, **options)


def test_each_pair_of_device_and_kernels_has_its_places(monkeypatch):
    monkeypatch.setattr(devices, "cpus", lambda: ["core"])
    monkeypatch.setattr(devices, "gpus", lambda: ["card"])
    cores, card = ("cpu", ["core"]), ("gpu", ["card"])
    for device, kernels, places in [
        ("auto", "auto", [cores, card]),
        ("auto", "cpu", [cores]),
        ("auto", "gpu", [card]),
        ("cpu", "auto", [cores]),
        ("cpu", "gpu", [("gpu", ["core"])]),
        ("gpu", "auto", [card]),
    ]:
        assert devices.places(Options(device=device, kernels=kernels)) == places


@pytest.mark.slow
def test_given_devices_and_a_jax_without_a_cpu_give_the_same_covers(monkeypatch):
    usual = jaxsbo.solve(PROBLEM, "sboa", **SHORT, device="cpu")
    assert usual.devices == usual.to_dict()["devices"] == {"search": "cpu"}
    given = jaxsbo.solve(PROBLEM, "sboa", **SHORT, device=jax.devices("cpu")[-1])
    monkeypatch.setattr(devices, "cpus", backends.separate_cpus)
    assert given.run_covers == usual.run_covers == jaxsbo.solve(PROBLEM, "sboa", **SHORT).run_covers


def test_the_flag():
    assert CliRunner().invoke(command, ["consultants", "--device", "cpu"]).exit_code == 0


def test_a_jax_without_a_cpu_is_told_what_to_set_if_we_cannot_add_one(monkeypatch):
    monkeypatch.delattr(sys.modules["jaxlib.xla_client"], "make_cpu_client")
    with pytest.raises(jaxsbo.InputError, match="JAX_PLATFORMS=cuda,cpu"):
        backends.separate_cpus.__wrapped__()


@pytest.mark.parametrize(
    ("error", "platforms", "plugins", "advice"),
    [
        ("Backend 'cuda' failed to initialize: no memory", "", [], "JAX says: .* no memory"),
        ("Unknown backend cuda", "cpu", ["xla_cuda12"], "platforms are set to 'cpu'"),
        ("Unknown backend cuda", "cuda,cpu", ["xla_cuda12"], "nvidia-smi"),
        ("Unknown backend cuda", "", [], "the extra cuda12"),
    ],
)
def test_an_install_is_advised_only_if_it_is_missing(
    error, platforms, plugins, advice, monkeypatch
):
    def refuse(_):
        raise RuntimeError(error)

    found = [SimpleNamespace(name=name) for name in plugins]
    monkeypatch.setattr(jax, "devices", refuse)
    monkeypatch.setattr(backends, "_failures", [])
    monkeypatch.setattr(backends, "_config", SimpleNamespace(jax_platforms=platforms))
    monkeypatch.setattr(backends, "entry_points", lambda group: found)
    assert re.search(advice, backends.why_no_gpu())


def test_a_card_is_described_and_gives_half_of_its_memory():
    card = Device(platform="gpu", memory_stats=lambda: {"bytes_limit": 12 * 2**30})
    for count, words in [(1, "made up"), (4, "4 x made up")]:
        cards = np.array([card] * count)
        mesh = Device(devices=cards, local_devices=cards, size=count, is_multi_process=False)
        assert (devices.describe(mesh), devices.memory(mesh)) == (words, 6 * 2**30)
