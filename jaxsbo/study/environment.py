"""The versions and the hardware that results came from."""

import platform
from importlib.metadata import version
from typing import Any

import jax

from jaxsbo.engine.machine import cores, processor
from jaxsbo.engine.version import __version__


def describe_environment() -> dict[str, Any]:
    """A flat table, with no names of users or hosts: folders get published."""
    devices = jax.devices()
    return {
        "jaxsbo": __version__,
        "python": platform.python_version(),
        **{name: version(name) for name in ("jax", "jaxlib", "numpy", "scipy")},
        "system": f"{platform.system()} {platform.machine()}",
        "processor": processor().get("model name") or platform.processor() or platform.machine(),
        "cores": cores(),
        "device": ", ".join(sorted({device.device_kind for device in devices})),
        "devices": len(devices),
        "processes": jax.process_count(),
    }
