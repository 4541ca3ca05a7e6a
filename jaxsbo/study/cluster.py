"""Many processes on one study: how they meet, and how they stay in step."""

import ipaddress
from collections.abc import Callable
from contextlib import suppress

import jax
import numpy as np
from jax.experimental import multihost_utils

from jaxsbo.engine import backends
from jaxsbo.errors import InfeasibleError, InputError

# What one process passes on to the others. The last stands for every other error.
ERRORS = (InputError, InfeasibleError, OSError, KeyboardInterrupt, RuntimeError)


def join(
    distributed: bool, coordinator: str | None, processes: int | None, process_id: int | None
) -> None:
    """Set up this process's devices, and connect to the other processes if asked to."""
    by_hand = [value is not None for value in (coordinator, processes, process_id)]
    if not distributed and any(by_hand) and not all(by_hand):
        raise InputError(
            "Give --coordinator, --processes and --process-id together, "
            "or add --distributed to take the rest from the cluster's scheduler."
        )
    bind_address = None if coordinator is None else _bind_address(coordinator)
    if processes is not None and not 0 <= (process_id or 0) < processes:
        raise InputError(
            f"--processes must be 1 or more and --process-id from 0 to one less, "
            f"not {processes} and {process_id}."
        )
    backends.configure()
    if (distributed or any(by_hand)) and not jax.distributed.is_initialized():
        _connect(coordinator, processes, process_id, bind_address)
    backends.start()


def _connect(
    coordinator: str | None, processes: int | None, process_id: int | None, bind_address: str | None
) -> None:
    is_by_hand = None not in (coordinator, processes, process_id)
    with suppress(AttributeError):  # Older JAX has no such switch.
        # The service swallows SIGTERM, so a cancelled job would go on until it is killed.
        jax.config.update("jax_enable_preemption_service", False)
    try:
        jax.distributed.initialize(
            coordinator,
            processes,
            process_id,
            cluster_detection_method="deactivate" if is_by_hand else None,
            coordinator_bind_address=bind_address,
        )
    except ValueError as error:
        raise InputError(
            "Found no cluster. Start the command with srun or mpirun, "
            "or give --coordinator, --processes and --process-id."
        ) from error
    except RuntimeError as error:
        raise InputError(f"Cannot join the other processes: {error}") from error


def is_writer() -> bool:
    return jax.process_index() == 0


def is_alone() -> bool:
    return jax.process_count() == 1


def together(work: Callable[[], bytes | None]) -> bytes:
    """Do `work` on every process, and give them all the first one's answer.

    If it fails on one it fails on all, so that none is left waiting for another.
    """
    if is_alone():
        return work() or b""
    failure: BaseException | None = None
    try:
        answer, kind = work() or b"", -1
    except (Exception, KeyboardInterrupt) as error:
        failure, answer = error, str(error).encode(errors="replace")
        kind = next((i for i, e in enumerate(ERRORS) if isinstance(error, e)), len(ERRORS) - 1)
    kinds, sizes = multihost_utils.process_allgather(np.array([kind, len(answer)], np.int32)).T
    source = int(np.argmax(kinds >= 0))  # The first that failed, else process 0.
    answer = _broadcast(answer, int(sizes[source]), source)
    if failure is not None:
        raise failure
    if kinds[source] >= 0:
        raise ERRORS[kinds[source]](f"Process {source} stopped: {answer.decode()}")
    return answer


def on_writer(work: Callable[[], bytes | None]) -> bytes:
    """As `together`, but only the process that owns the folder does the work."""
    return together(lambda: work() if is_writer() else None)


def _broadcast(content: bytes, size: int, source: int) -> bytes:
    if size == 0:
        return b""
    # Each length compiles a program, so lengths are rounded up to a power of two.
    padded = np.zeros(max(1024, 1 << size.bit_length()), np.uint8)
    is_source = jax.process_index() == source
    if is_source:
        padded[:size] = np.frombuffer(content, np.uint8)
    words = multihost_utils.broadcast_one_to_all(padded.view(np.uint32), is_source)
    return np.asarray(words, np.uint32).tobytes()[:size]


def _bind_address(coordinator: str) -> str | None:
    """JAX listens on every interface by default, even for a coordinator on loopback."""
    host, _, port = coordinator.rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 2**16):
        raise InputError(f"The coordinator's address must be HOST:PORT, not {coordinator!r}.")
    try:
        loopback = ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        loopback = host == "localhost"
    return coordinator if loopback else None
