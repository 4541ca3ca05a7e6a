"""Studies: many instances, methods and settings, run from a plan and stored in a folder."""

from jaxsbo.study.cells import Cell
from jaxsbo.study.store import Study, read_study

__all__ = ["Cell", "Study", "read_study"]
