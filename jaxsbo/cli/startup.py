"""Shortens the start of a command, which is most of a small solve."""

import ctypes
import sys
from contextlib import AbstractContextManager, nullcontext, suppress
from importlib.util import LazyLoader, find_spec, module_from_spec
from typing import Any

from jaxsbo.engine import machine
from jaxsbo.options import Options

# With these, JAX must not hold up an answer, or must start in a way that only the solve knows.
NOT_PRELOADED = {"time_limit", "device", "kernels", "threads"}
M_TOP_PAD, M_MMAP_THRESHOLD, HEAP_STEP = -2, -3, 2**25  # glibc's two settings, and bytes


def grow_heap_in_steps() -> None:
    """Have glibc ask the system for memory less often. Imports and XLA allocate in small pieces."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):  # Another C library may lack the function.
            for setting in (M_TOP_PAD, M_MMAP_THRESHOLD):
                ctypes.CDLL(None).mallopt(setting, HEAP_STEP)


def preloading(given: dict[str, Any]) -> AbstractContextManager[None]:
    """For a population method, import JAX first, and have another core load its likely program."""
    if given.get("method", "hybrid") == "hybrid" or NOT_PRELOADED & {*given}:
        return nullcontext()
    if machine.cores() == 1:
        return nullcontext()
    options = Options(**given)
    grow_heap_in_steps()
    from jaxsbo.engine import programs

    return programs.preloading(repr((options.method, options.runs, options.population)))


def defer_numpy_tools() -> None:
    """SciPy copies all of NumPy's names, and so would import these. Now they load on first use."""
    import numpy

    for name in ("numpy.f2py", "numpy.testing"):
        if name not in sys.modules and (spec := find_spec(name)) and spec.loader:
            spec.loader = LazyLoader(spec.loader)
            sys.modules[name] = module = module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, name.removeprefix("numpy."), module)
