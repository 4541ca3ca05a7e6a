"""Starts JAX's backends, and says why a GPU's did not start."""

import logging
import os
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from importlib.metadata import entry_points
from typing import Any

import jax

from jaxsbo.engine import machine
from jaxsbo.engine.placement import OnlyCpu, allow_gpus
from jaxsbo.errors import InputError

# With any of these set, the user has said how much of a card JAX takes.
MEMORY_SETTINGS = (
    "XLA_PYTHON_CLIENT_PREALLOCATE",
    "XLA_PYTHON_CLIENT_MEM_FRACTION",
    "XLA_PYTHON_CLIENT_ALLOCATOR",
    "XLA_CLIENT_MEM_FRACTION",
)
PLUGIN_LOG = "jax._src.xla_bridge"  # If JAX renames it, an error only lacks a plugin's own words.
_starting = threading.RLock()
_failures: list[str] = []  # what JAX said of backends that did not start
_config: Any = jax.config


def configure() -> None:
    """Before JAX starts, make each core a device and see that the CPU is among its platforms.

    JAX is also told to take a GPU's memory as it needs it. What the user has chosen stays.
    """
    if machine.jax_is_running():
        return
    chosen = "xla_force_host_platform_device_count" in os.environ.get("XLA_FLAGS", "")
    if not chosen and _config.jax_num_cpu_devices <= 0:
        with suppress(RuntimeError):  # JAX has started after all.
            jax.config.update("jax_num_cpu_devices", machine.process_cores())
    platforms = _config.jax_platforms
    if platforms and "cpu" not in platforms.split(","):
        jax.config.update("jax_platforms", f"{platforms},cpu")
    if not any(name in os.environ for name in MEMORY_SETTINGS):
        os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] = "false"


def start(with_gpus: bool = False) -> None:
    """Start JAX, unless it runs. Inside `only_cpu`, it starts GPUs only if `with_gpus` is true."""
    with _starting:
        if with_gpus:
            allow_gpus()
        if machine.jax_is_running() or OnlyCpu.undo:
            return
        configure()
        machine.note_use_of_jax()
        platforms = _config.jax_platforms
        if OnlyCpu.blocks and not with_gpus and platforms != "cpu":
            _start_cpu_alone(platforms)
        else:
            _start_all()


def _start_cpu_alone(platforms: str | None) -> None:
    jax.config.update("jax_platforms", "cpu")
    with _noting_failures():  # Plugins load now, though their backends do not start.
        client = jax.devices("cpu")[0].client
    if jax.distributed.is_initialized():  # JAX cannot start again.
        return
    OnlyCpu.undo = partial(_start_afresh, platforms, client)
    if not OnlyCpu.blocks:  # The solve has ended meanwhile.
        allow_gpus()


def _start_afresh(platforms: str | None, cpu_client: Any) -> None:
    """The CPU's client stays the same, and so its arrays and compiled programs stay valid."""
    from jax.extend.backend import clear_backends, register_backend_factory

    jax.config.update("jax_platforms", platforms)
    clear_backends()
    with suppress(RuntimeError):  # Another thread has already started JAX again.
        register_backend_factory("cpu", lambda: cpu_client, fail_quietly=False)


def _start_all() -> None:
    try:
        with _noting_failures():
            jax.devices()
    except RuntimeError as error:
        if jax.distributed.is_initialized():  # The other processes would count on its devices.
            raise
        _failures.append(str(error))
        jax.config.update("jax_platforms", "cpu")
        warnings.warn(f"Only the cores can be used. JAX says: {error}", RuntimeWarning, 1)


@contextmanager
def _noting_failures() -> Iterator[None]:
    """JAX only logs the error of a plugin that cannot load, as with a driver that is too old."""

    def note(record: logging.LogRecord) -> bool:
        if record.exc_info:
            _failures.append(str(record.exc_info[1]))
        return True

    logging.getLogger(PLUGIN_LOG).addFilter(note)
    try:
        yield
    finally:
        logging.getLogger(PLUGIN_LOG).removeFilter(note)


def why_no_gpu() -> str:
    """A sentence for the user: JAX's own reason if it gave one, or else what to change."""
    reasons = list(_failures)
    try:
        jax.devices("cuda")
    except RuntimeError as error:
        if not reasons and "failed to initialize" in str(error):
            reasons.append(str(error))
    if reasons:
        return "JAX says: " + " ".join(dict.fromkeys(reasons))
    if (platforms := _config.jax_platforms) and not {"cuda", "gpu"} & {*platforms.split(",")}:
        return f"JAX's platforms are set to {platforms!r}."
    if any("cuda" in plugin.name for plugin in entry_points(group="jax_plugins")):
        return "Its CUDA plugin is installed, so see whether nvidia-smi lists a GPU."
    return "It needs an NVIDIA GPU and the extra cuda12 or cuda13."


@cache
def separate_cpus() -> list[Any]:
    """CPU devices for a process whose JAX runs without any. JAX has no public way to add them."""
    try:
        from jaxlib import xla_client

        client: Any = xla_client.make_cpu_client(num_devices=machine.process_cores())
    except (ImportError, AttributeError, TypeError) as error:
        raise InputError(
            "JAX was started without the CPU, which jaxsbo needs too. Add it to JAX_PLATFORMS, "
            "as in JAX_PLATFORMS=cuda,cpu, and start Python again."
        ) from error
    return client.devices()
