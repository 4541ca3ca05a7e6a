"""Instances by name: the published ones of the catalog, and those that are built in."""

from jaxsbo.datasets.builtin import builtin_names
from jaxsbo.datasets.published import Entry, catalog

__all__ = ["Entry", "builtin_names", "catalog"]
