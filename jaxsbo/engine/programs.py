"""Compiled programs, kept in memory and on disk.

JAX's own cache is found only by tracing and lowering a function, which takes longer than many
solves. This one is found by the function's name and its arguments' shapes.
"""

import hashlib
import json
import os
import pickle
import platform
import threading
import time
import warnings
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jaxlib
from jax.experimental import serialize_executable
from jax.sharding import Mesh, NamedSharding

from jaxsbo.engine.devices import RUNS, cpus, settings, sharded
from jaxsbo.engine.machine import cores, in_thread, process_cores, processor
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
_preloaded: dict[Path, "Future[tuple[Any, bytes]]"] = {}
_used: dict[str, int] = {}  # the stored programs that cores have run, with their numbers of devices


class Program(NamedTuple):
    """The executable takes and gives flat lists, so it loads before our classes are imported."""

    executable: Any
    results: Any  # their structure

    def __call__(self, shared: Any, runs: Any) -> Any:
        return self.results.unflatten(self.executable(*jax.tree.leaves((shared, runs))))

    def as_text(self) -> str:
        return self.executable.as_text()


def call(
    function: Callable[..., Any], static: tuple[Hashable, ...], mesh: Mesh, shared: Any, runs: Any
) -> Any:
    """`function(*static, shared, runs)` on every device of the mesh, for its share of `runs`."""
    return compiled(function, static, mesh, shared, runs)(shared, runs)


def compiled(
    function: Callable[..., Any], static: tuple[Hashable, ...], mesh: Mesh, shared: Any, runs: Any
) -> Program:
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


@contextmanager
def preloading(job: str) -> Iterator[None]:
    """Load, in threads, the cores' programs that the last block for this job used.

    XLA takes tenths of a second to load one, and Python can meanwhile read the problem that says
    which are needed. A wrong guess is left unused.
    """
    if not (folder := cache_folder()):
        yield
        return
    note, last = folder / f"last_{_digest((job, _environment(), cores()))}", {}
    with suppress(Exception):  # There is no note yet, or a damaged one.
        last = json.loads(note.read_text())
        for name, count in last.items():
            read = partial(_read, folder / name, cpus()[:count])
            _preloaded[folder / name] = in_thread("preload", read)
    _used.clear()
    try:
        yield
    finally:
        _preloaded.clear()
    if _used and _used != last:
        with suppress(OSError), atomic_write(note) as file:
            json.dump(_used, file)


@lru_cache(maxsize=32)
@not_searching()
def _program(
    function: Callable[..., Any],
    static: tuple[Hashable, ...],
    mesh: Mesh,
    structure: Any,
    shapes: tuple[jax.ShapeDtypeStruct, ...],
) -> Program:
    devices, arrays = list(mesh.devices.flat), [(shape.shape, shape.dtype) for shape in shapes]
    identity = (
        *(function.__module__, function.__name__, static, structure, _environment(), arrays),
        [(device.id, device.device_kind, device.client.platform_version) for device in devices],
    )
    name = f"{function.__name__}_{_digest(identity)}"
    # A user's function can change unseen, and processes must all take the same path.
    folder = None if any(map(callable, static)) or mesh.is_multi_process else cache_folder()
    if folder:
        if devices[0].platform == "cpu":
            _used[name] = len(devices)
        with suppress(Exception):  # Whatever is wrong with the file, compiling puts it right.
            loading = _preloaded.pop(folder / name, None)
            executable, results = loading.result() if loading else _read(folder / name, devices)
            return Program(executable, pickle.loads(results))
    structures = []

    def program(*leaves: Any) -> list[Any]:
        on_each = sharded(lambda *arrays: function(*static, *arrays), mesh)
        results, their_structure = jax.tree.flatten(on_each(*structure.unflatten(leaves)))
        structures.append(their_structure)
        return results

    # A program that came from JAX's own cache is saved without its code, so it must not be found.
    program.__name__ = function.__name__ + (f"_{os.urandom(8).hex()}" if folder else "")
    jitted = jax.jit(program, out_shardings=NamedSharding(mesh, RUNS))
    lowered = jitted.lower(*shapes)
    executable = _compile_for_cpu(lowered) if devices[0].platform == "cpu" else lowered.compile()
    if folder:
        with suppress(Exception):  # A cache that fails only costs time.
            _write(folder / name, Program(executable, structures[0]))
    return Program(executable, structures[0])


def _digest(facts: Any) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:32]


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


def _read(path: Path, devices: list[Any]) -> tuple[Any, bytes]:
    """The executable, and the structure of its results, still pickled."""
    content = path.read_bytes()
    if hashlib.sha256(content[32:]).digest() != content[:32]:
        raise ValueError("damaged")
    (code, inputs, outputs), results = pickle.loads(content[32:])
    with settings():
        executable = serialize_executable.deserialize_and_load(
            code, inputs, outputs, backend=devices[0].client, execution_devices=devices
        )
    return executable, results


def _write(path: Path, program: Program) -> None:
    serialized = serialize_executable.serialize(program.executable)
    content = pickle.dumps((serialized, pickle.dumps(program.results)))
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
