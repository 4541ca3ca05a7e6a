"""Compiled programs, kept in memory and on disk.

JAX's own cache is found only by tracing and lowering a function, which takes longer than many
solves. This one is found by the function's name and its arguments' shapes.
"""

import hashlib
import os
import pickle
import platform
from collections.abc import Callable, Hashable
from contextlib import nullcontext, suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
from jax.experimental import serialize_executable
from jax.sharding import Mesh, NamedSharding

from jaxsbo.engine import background
from jaxsbo.engine.devices import RUNS, SHARED, mesh_for, sharded
from jaxsbo.files import atomic_write

MOST_ON_DISK = 400
CPU_OPTIONS: Any = {
    "xla_cpu_prefer_vector_width": 512,
    # It turns a maximum into a tree of windows, which is ten times slower than a vector loop.
    "xla_disable_hlo_passes": "tree_reduction_rewriter",
}


def call(
    function: Callable[..., Any], static: tuple[Hashable, ...], mesh: Mesh, shared: Any, runs: Any
) -> Any:
    """`function(*static, shared, runs)` on every device of the mesh, for its share of `runs`."""
    leaves, structure = jax.tree.flatten((shared, runs))
    shapes = tuple(jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=x.sharding) for x in leaves)
    return _program(function, static, mesh, structure, shapes)(shared, runs)


def store(
    function: Callable[..., Any],
    static: tuple[Hashable, ...],
    cores: int,
    structure: Any,
    arrays: list[tuple[tuple[int, ...], np.dtype]],
) -> None:
    """Put in the cache the program that `call` would need on so many cores, for such arrays."""
    mesh, shared = mesh_for("cpu", cores), structure.children()[0].num_leaves
    shapes = tuple(
        jax.ShapeDtypeStruct(*array, sharding=NamedSharding(mesh, SHARED if at < shared else RUNS))
        for at, array in enumerate(arrays)
    )
    _program(function, static, mesh, structure, shapes)


def cache_folder() -> Path:
    chosen = jax.config.values["jax_compilation_cache_dir"]
    if chosen and "://" not in chosen:
        return Path(chosen) / "jaxsbo"
    from platformdirs import user_cache_path

    return user_cache_path("jaxsbo") / "programs"


@lru_cache(maxsize=32)
def _program(
    function: Callable[..., Any],
    static: tuple[Hashable, ...],
    mesh: Mesh,
    structure: Any,
    shapes: tuple[jax.ShapeDtypeStruct, ...],
) -> Any:
    devices, arrays = list(mesh.devices.flat), [(shape.shape, shape.dtype) for shape in shapes]
    identity = (
        *(function.__module__, function.__name__, static, structure, _environment(), arrays),
        [(device.id, device.device_kind, device.client.platform_version) for device in devices],
    )
    name = f"{function.__name__}_{hashlib.sha256(repr(identity).encode()).hexdigest()[:32]}"
    # A user's function can change unseen, and processes must all take the same path.
    storable = not any(map(callable, static)) and jax.process_count() == 1
    storable &= jax.config.values["jax_enable_compilation_cache"]
    path = cache_folder() / name
    if storable:
        with suppress(Exception):  # Whatever is wrong with the file, compiling puts it right.
            return _read(path, devices)

    def program(shared: Any, runs: Any) -> Any:
        return sharded(lambda *arrays: function(*static, *arrays), mesh)(shared, runs)

    # A program that came from JAX's own cache is saved without its code, so it must not be found.
    program.__name__ = function.__name__ + (f"_{os.urandom(8).hex()}" if storable else "")
    # A process left on a GPU would hold memory that the next solve needs.
    is_cpu, order = devices[0].platform == "cpu", (function, static, mesh.size, structure, arrays)
    with background.compiling(path.parent, order) if storable and is_cpu else nullcontext():
        lowered = jax.jit(program).lower(*jax.tree.unflatten(structure, shapes))
        compiled = lowered.compile(CPU_OPTIONS if is_cpu else None)
        if storable:
            with suppress(OSError, ValueError, RuntimeError):  # A cache that fails only costs time.
                _write(path, compiled)
    return compiled


def _read(path: Path, devices: list[Any]) -> Any:
    content = path.read_bytes()
    if hashlib.sha256(content[32:]).digest() != content[:32]:
        raise ValueError("damaged")
    code, inputs, outputs = pickle.loads(content[32:])
    return serialize_executable.deserialize_and_load(
        code, inputs, outputs, backend=devices[0].client, execution_devices=devices
    )


def _write(path: Path, compiled: Any) -> None:
    content = pickle.dumps(serialize_executable.serialize(compiled))
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with atomic_write(path, "wb") as file:
        file.write(hashlib.sha256(content).digest() + content)
    for old in sorted(path.parent.iterdir(), key=os.path.getmtime)[:-MOST_ON_DISK]:
        old.unlink()


@cache
def _environment() -> str:
    """A digest of all else that a program depends on: our source, JAX, and the processor."""
    features = np._core._multiarray_umath.__cpu_features__  # type: ignore[attr-defined]
    facts = jax.__version__, jaxlib.__version__, os.environ.get("XLA_FLAGS"), platform.machine()
    digest = hashlib.sha256(repr((facts, features)).encode())
    for folder in ("engine", "kernels", "swarm"):
        for source in sorted((Path(__file__).parents[1] / folder).glob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()
