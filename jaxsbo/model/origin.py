"""The record of how a problem was read, as data that JSON can hold."""

import math
import os
from collections.abc import Mapping
from typing import Any

from jaxsbo.reading.labels import plain

IN_PYTHON = "(given in Python)"
MOST_RECORDED = 100  # items of a list or a dict


def origin_of(source: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """Record a source's name, and the options that were given. The reader adds the format."""
    name = os.fsdecode(source) if isinstance(source, str | os.PathLike) else None
    recorded = {key: _recorded(value) for key, value in options.items() if value is not False}
    given = {key: value for key, value in recorded.items() if value not in (None, [])}
    return {"source": name, "format": None, "options": given}


def _recorded(value: Any) -> Any:
    value = os.fsdecode(value) if isinstance(value, os.PathLike) else plain(value)
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list | tuple) and len(value) <= MOST_RECORDED:
        return list(map(_recorded, value))
    if isinstance(value, dict) and len(value) <= MOST_RECORDED:
        return {str(key): _recorded(item) for key, item in value.items()}
    return IN_PYTHON
