"""GPUs as XLA needs them described, so that it can compile for one that is not there."""

from functools import cache
from typing import Any, NamedTuple

LAUNCH_SECONDS, WAIT_SECONDS = 3e-6, 15e-6
BANDWIDTH_SHARE = 0.7  # of the peak, which no kernel reaches
BUS_BANDWIDTH = 12e9  # PCIe 3


class Card(NamedTuple):
    """From NVIDIA's data sheets."""

    name: str
    capability: tuple[int, int]
    cores: int
    gigahertz: float
    threads_per_core: int
    shared_memory: int
    bandwidth: int  # bytes a second
    cache: int
    memory: int
    int8_rate: float  # operations a second, in products
    float64_share: float  # of the rate for 32 bits

    def rate(self, kind: str) -> float:
        """Half the peak rate. A core does 64 plain operations a cycle; none counts as two."""
        plain = self.cores * 64 * self.gigahertz * 1e9
        return {"plain": plain, "float64": plain * self.float64_share, "int8": self.int8_rate}[
            kind
        ] / 2


T4 = Card("t4", (7, 5), 40, 1.59, 1024, 65536, 320 * 10**9, 2**22, 15 * 2**30, 130e12, 1 / 32)
A100 = Card("a100", (8, 0), 108, 1.41, 2048, 166912, 1555 * 10**9, 40 << 20, 40 << 30, 624e12, 0.5)
CARDS = T4, A100


@cache
def device(card: Card) -> Any:
    from jax.experimental.topologies import get_topology_desc

    major, minor = card.capability
    facts = {
        "core_count": card.cores,
        "fpus_per_core": 64,
        "clock_rate_ghz": card.gigahertz,
        "threads_per_core_limit": card.threads_per_core,
        "shared_memory_per_block_optin": card.shared_memory,
        "shared_memory_per_core": card.shared_memory,
        "memory_bandwidth": card.bandwidth,
        "l2_cache_size": card.cache,
        "device_memory_size": card.memory,
        "threads_per_block_limit": 1024,
        "threads_per_warp": 32,
        "shared_memory_per_block": 49152,
        "registers_per_core_limit": 65536,
        "registers_per_block_limit": 65536,
        "block_dim_limit_x": 2**31 - 1,
        "block_dim_limit_y": 65535,
        "block_dim_limit_z": 65535,
    }
    listed = " ".join(f"{name}: {value}" for name, value in facts.items())
    listed += f" cuda_compute_capability {{ major: {major} minor: {minor} }}"
    config = (
        f"gpu_device_info {{ {listed} }}"
        f' platform_name: "CUDA" device_description_str: "{card.name}"'
    )
    return get_topology_desc(platform="cuda", target_config=config, topology="1x1x1").devices[0]
