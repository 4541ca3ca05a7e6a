"""Studies: many instances, methods and settings, run from a plan and stored in a folder."""

from typing import TYPE_CHECKING, Any

from jaxsbo.study.cells import Cell
from jaxsbo.study.store import Study, read_study

if TYPE_CHECKING:
    from jaxsbo.study.run import run_study

__all__ = ["Cell", "Study", "read_study", "run_study"]


def __getattr__(name: str) -> Any:
    if name != "run_study":
        raise AttributeError(f"module 'jaxsbo.study' has no attribute {name!r}")
    from jaxsbo.study.run import run_study  # Reading a study needs no JAX.

    return run_study
