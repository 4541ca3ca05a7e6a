"""Compiled programs, kept in memory and on disk.

JAX's own cache is found only by tracing and lowering a function, which takes longer than many
solves. This one is found by the function's name and its arguments' shapes.
"""

import hashlib
import os
import pickle
import platform
import threading
import time
import warnings
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import jax
import jaxlib
from jax.experimental import serialize_executable
from jax.sharding import Mesh, NamedSharding

from jaxsbo.engine.devices import RUNS, sharded
from jaxsbo.engine.machine import cores, process_cores, processor
from jaxsbo.engine.native import COPIES_ON_WRITE
from jaxsbo.engine.overhead import not_searching
from jaxsbo.files import atomic_write

MOST_ON_DISK = 400
CPU_OPTIONS: Any = {
    "xla_cpu_prefer_vector_width": 512,
    # It turns a maximum into a tree of windows, ten times slower than a vector loop.
    "xla_disable_hlo_passes": "tree_reduction_rewriter",
}
TOO_SLOW = 12  # times the seconds that a step's counted work should take
_has_warned = threading.Event()


def call(
    function: Callable[..., Any], static: tuple[Hashable, ...], mesh: Mesh, shared: Any, runs: Any
) -> Any:
    """`function(*static, shared, runs)` on every device of the mesh, for its share of `runs`."""
    return compiled(function, static, mesh, shared, runs)(shared, runs)


def compiled(
    function: Callable[..., Any], static: tuple[Hashable, ...], mesh: Mesh, shared: Any, runs: Any
) -> Callable[[Any, Any], Any]:
    leaves, structure = jax.tree.flatten((shared, runs))
    shapes = tuple(jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=x.sharding) for x in leaves)
    return _program(function, static, mesh, structure, shapes)


def check_speed(begun: tuple[float, float], expected: float) -> None:
    """Warn, once, if a step took far too long since these readings of the wall and CPU clocks."""
    # On a busy machine only the wall clock runs on.
    seconds = min(time.perf_counter() - begun[0], time.process_time() - begun[1])
    if seconds > max(1, TOO_SLOW * expected) and not _has_warned.is_set():
        _has_warned.set()
        warnings.warn(
            f"A step that should take about {expected:.2g} s took {seconds:.1f} s. JAX "
            f"{jax.__version__} (jaxlib {jaxlib.__version__}) may compile jaxsbo's loops badly. "
            "Covers are still right; another version of JAX may find them much sooner.",
            RuntimeWarning,
            stacklevel=1,
        )


def cache_folder() -> Path | None:
    """None if the cache is off, or the user has no home folder to keep it in."""
    config: Any = jax.config
    if not config.jax_enable_compilation_cache:
        return None
    chosen = config.jax_compilation_cache_dir
    if chosen and "://" not in chosen:
        return Path(chosen) / "jaxsbo"
    from platformdirs import user_cache_path

    with suppress(RuntimeError, KeyError, OSError):
        folder = user_cache_path("jaxsbo") / "programs"
        return folder if folder.is_absolute() else None
    return None


@lru_cache(maxsize=32)
@not_searching()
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
    folder = None if any(map(callable, static)) or mesh.is_multi_process else cache_folder()
    if folder:
        with suppress(Exception):  # Whatever is wrong with the file, compiling puts it right.
            return _read(folder / name, devices)

    def program(shared: Any, runs: Any) -> Any:
        return sharded(lambda *arrays: function(*static, *arrays), mesh)(shared, runs)

    # A program that came from JAX's own cache is saved without its code, so it must not be found.
    program.__name__ = function.__name__ + (f"_{os.urandom(8).hex()}" if folder else "")
    jitted = jax.jit(program, out_shardings=NamedSharding(mesh, RUNS))
    lowered = jitted.lower(*jax.tree.unflatten(structure, shapes))
    executable = _compile_for_cpu(lowered) if devices[0].platform == "cpu" else lowered.compile()
    if folder:
        with suppress(Exception):  # A cache that fails only costs time.
            _write(folder / name, executable)
    return executable


def _compile_for_cpu(lowered: Any) -> Any:
    options = CPU_OPTIONS
    if cores() < process_cores():  # XLA generates code in a thread for each part of a program.
        options = options | {"xla_cpu_parallel_codegen_split_count": cores()}
    if COPIES_ON_WRITE:
        passes = CPU_OPTIONS["xla_disable_hlo_passes"] + ",fusion-wrapper"
        with suppress(jax.errors.JaxRuntimeError):  # A scatter cannot be compiled without it.
            return lowered.compile(options | {"xla_disable_hlo_passes": passes})
    with suppress(jax.errors.JaxRuntimeError):  # XLA's options come and go with its versions.
        return lowered.compile(options)
    return lowered.compile()


def _read(path: Path, devices: list[Any]) -> Any:
    content = path.read_bytes()
    if hashlib.sha256(content[32:]).digest() != content[:32]:
        raise ValueError("damaged")
    code, inputs, outputs = pickle.loads(content[32:])
    return serialize_executable.deserialize_and_load(
        code, inputs, outputs, backend=devices[0].client, execution_devices=devices
    )


def _write(path: Path, executable: Any) -> None:
    content = pickle.dumps(serialize_executable.serialize(executable))
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    with atomic_write(path, "wb") as file:
        file.write(hashlib.sha256(content).digest() + content)
    for old in sorted(path.parent.iterdir(), key=os.path.getmtime)[:-MOST_ON_DISK]:
        old.unlink()


@cache
def _environment() -> str:
    """A digest of all else that a program depends on: our source, JAX, and the processor."""
    # XLA loads code that was built for another processor. An unknown one shares with no other host.
    features = processor() or (platform.processor(), platform.node())
    facts = jax.__version__, jaxlib.__version__, os.environ.get("XLA_FLAGS"), platform.machine()
    digest = hashlib.sha256(repr((facts, features)).encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()
