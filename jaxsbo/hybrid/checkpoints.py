"""The runs as named arrays, which is how a checkpoint holds them."""

import hashlib
from dataclasses import is_dataclass
from typing import Any

import numpy as np

from jaxsbo.engine.packing import Arrays, pack, unpack
from jaxsbo.engine.version import __version__
from jaxsbo.hybrid.runs import Account, Progress, Run
from jaxsbo.hybrid.snapshot import Snapshot


def saved(runs: list[Run], snapshot: Snapshot, part: int) -> Arrays:
    """Return one part's runs and its best selection as arrays."""
    arrays = {f"{part}/identity": _identity(snapshot), f"{part}/selection": snapshot.selection}
    for run in runs:
        groups: dict[str, Any] = {"progress/": run.progress, "run/": {"birds": run.birds}}
        groups |= {f"accounts/{name}": account for name, account in run.accounts.items()}
        groups |= {f"states/{name}": state for name, state in run.states.items()}
        for group, values in groups.items():
            for name, value in (vars(values) if is_dataclass(values) else values).items():
                key = f"{part}/{run.index}/{group}/{name}"
                arrays |= pack(key, value) if isinstance(value, list) else {key: np.asarray(value)}
    return arrays


def restored(arrays: Arrays, snapshot: Snapshot, part: int) -> tuple[list[Run], np.ndarray] | None:
    """Return what `saved` was given, or None if another release or presolve saved it.

    The runs then go on from their answers, which every checkpoint holds in the problem's columns.
    """
    if not np.array_equal(arrays.get(f"{part}/identity", ()), _identity(snapshot)):
        return None
    found: dict[int, dict[str, dict[str, dict[str, Any]]]] = {}
    for key, value in arrays.items():
        if key.startswith(f"{part}/") and key.count("/") == 4 and not key.endswith("_ends"):
            _, index, kind, owner, name = key.split("/")
            values = found.setdefault(int(index), {}).setdefault(kind, {}).setdefault(owner, {})
            is_list = f"{key}_ends" in arrays
            values[name] = unpack(arrays, key) if is_list else value if value.ndim else value.item()
    runs = [
        Run(
            index=index,
            progress=Progress(**groups["progress"][""]),
            accounts={name: Account(**each) for name, each in groups.get("accounts", {}).items()},
            birds=groups.get("run", {}).get("", {}).get("birds", []),
            states=groups.get("states", {}),
        )
        for index, groups in sorted(found.items())
    ]
    return runs, arrays[f"{part}/selection"]


def _identity(snapshot: Snapshot) -> np.ndarray:
    task, digest = snapshot.task, hashlib.sha256(__version__.encode())
    for array in (task.sets, task.matrix.indptr, task.matrix.indices):
        digest.update(array.astype(np.int64).tobytes())
    return np.frombuffer(digest.digest(), np.uint8)
