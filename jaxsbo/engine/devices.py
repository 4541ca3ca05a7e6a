"""Which devices do the runs, and how arrays get to them and back."""

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import AxisType, Mesh, NamedSharding
from jax.sharding import PartitionSpec as Spec

from jaxsbo.engine import backends
from jaxsbo.engine.machine import cores, process_cores
from jaxsbo.errors import InputError
from jaxsbo.options import Options

RUNS, SHARED = Spec("runs"), Spec()
CPU_BYTES = 2**30  # for the runs of one batch, on all cores together


class Place(NamedTuple):
    kernels: str  # "cpu" or "gpu"
    devices: list[Any]


def prepare() -> None:
    """Start JAX as a search needs it. Call this before any other use of JAX."""
    backends.start()


@contextmanager
def settings() -> Iterator[None]:
    """JAX's settings for a search, in this thread only. Costs need 64 bits."""
    home: Any = jax if hasattr(jax, "enable_x64") else jax.experimental  # before JAX 0.8
    with home.enable_x64(True), jax.numpy_dtype_promotion("standard"):
        yield


def cpus() -> list[Any]:
    backends.start()
    try:
        return jax.devices("cpu")
    except RuntimeError:  # JAX was started with JAX_PLATFORMS=cuda.
        return backends.separate_cpus()


def gpus() -> list[Any]:
    """The CUDA devices. TPUs and Metal devices lack the 64-bit types that costs need."""
    backends.start(with_gpus=True)
    with suppress(RuntimeError):
        return jax.devices("gpu")
    return []


def places(options: Options) -> list[Place]:
    """Where the options let a search run. If there are two, the cores come first."""
    device, kernels = options.device, options.kernels
    if not isinstance(device, str):
        return [Place(device[0].platform if kernels == "auto" else kernels, list(device))]
    if device == "gpu":
        if found := gpus():
            return [Place("gpu", found)]
        reason = backends.why_no_gpu()
        raise InputError(f'The device is "gpu", but JAX finds no CUDA device. {reason}')
    found = [] if "cpu" in (device, kernels) else gpus()
    if kernels == "gpu":
        return [Place("gpu", found or cpus())]
    return [Place("cpu", cpus())] + [Place("gpu", found)] * bool(found)


def mesh_for(devices: list[Any], runs: int) -> Mesh:
    """In a single process, no more devices than there are runs, or than `threads` allows."""
    if jax.process_count() > 1:
        return _mesh(devices)
    is_limited = devices[0].platform == "cpu" and cores() < process_cores()
    return _mesh(devices[: min(runs, cores()) if is_limited else runs])


def own_cpu() -> Mesh:
    """A device of this process, for work that it does by itself."""
    return _mesh([d for d in cpus() if d.process_index == d.client.process_index()][:1])


def _mesh(devices: list[Any]) -> Mesh:
    return Mesh(np.array(devices), ("runs",), axis_types=(AxisType.Auto,))


def describe(mesh: Mesh) -> str:
    first = mesh.devices.flat[0]
    if first.platform == "cpu":
        return "cpu"
    return f"{mesh.size} x " * (mesh.size > 1) + first.device_kind


def memory(mesh: Mesh) -> int:
    """The bytes that a batch may take of each device: the same in every process."""
    limit = (mesh.local_devices[0].memory_stats() or {}).get("bytes_limit")
    room = limit // 2 if limit else CPU_BYTES // len(mesh.local_devices)
    return -agree(-room)[0] if mesh.is_multi_process else room


def deal(lanes: int, mesh: Mesh) -> np.ndarray:
    """Which of a batch's runs each lane gets: in turn, so that all devices share a short batch."""
    return np.arange(lanes).reshape(-1, mesh.size).T.ravel()


def sharded(function: Callable[..., Any], mesh: Mesh) -> Callable[..., Any]:
    """`function(shared, runs)` on each device's share of the runs, with no communication."""
    if mesh.size == 1:  # It compiles sooner without.
        return function
    return jax.shard_map(
        function, mesh=mesh, in_specs=(SHARED, RUNS), out_specs=RUNS, check_vma=False
    )


def send(tree: Any, mesh: Mesh, spec: Spec) -> Any:
    sharding = NamedSharding(mesh, spec)

    def one(leaf: Any) -> jax.Array:
        values = np.asarray(leaf)
        return jax.make_array_from_callback(values.shape, sharding, values.__getitem__)

    return jax.tree.map(one, tree)


def shapes(tree: Any, mesh: Mesh, spec: Spec) -> Any:
    """What `send` would give, without the values."""

    def one(leaf: Any) -> jax.ShapeDtypeStruct:
        array = leaf if hasattr(leaf, "dtype") else np.asarray(leaf)
        return jax.ShapeDtypeStruct(array.shape, array.dtype, sharding=NamedSharding(mesh, spec))

    return jax.tree.map(one, tree)


def fetch(tree: Any) -> Any:
    """Arrays that are sharded over runs, whole, on every process's host."""
    if jax.process_count() == 1:
        return jax.device_get(tree)
    from jax.experimental import multihost_utils

    return multihost_utils.process_allgather(tree, tiled=True)


def exchange(arrays: dict[str, np.ndarray]) -> list[dict[str, np.ndarray]]:
    """Every process's arrays, on every process."""
    if jax.process_count() == 1:
        return [arrays]
    from jax.experimental import multihost_utils

    file = io.BytesIO()
    np.savez(file, **arrays)  # type: ignore[arg-type]
    content = file.getvalue()
    # Each length compiles a program, so lengths are rounded up to a power of two.
    padded = np.zeros(1 << agree(len(content) + 8)[0].bit_length(), np.uint8)
    padded[: len(content) + 8] = np.frombuffer(len(content).to_bytes(8) + content, np.uint8)
    rows = (row.tobytes() for row in multihost_utils.process_allgather(padded.view(np.uint32)))
    return [dict(np.load(io.BytesIO(row[8 : 8 + int.from_bytes(row[:8])]))) for row in rows]


def agree(*numbers: int) -> list[int]:
    """The largest of each number over all processes, whose clocks and signals differ."""
    if jax.process_count() == 1:
        return list(numbers)
    from jax.experimental import multihost_utils

    return multihost_utils.process_allgather(np.array(numbers, np.int64)).max(0).tolist()
