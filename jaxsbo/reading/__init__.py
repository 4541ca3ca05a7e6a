"""Reads files and tables in three steps: `recognise`, `infer` and `apply`."""

from importlib import import_module
from typing import Any


def module(name: str) -> Any:
    """Import a part only when it is needed: a file of numbers should not wait for the others."""
    return import_module(f"jaxsbo.reading.{name}")
