"""Markdown tables, for the figures in the docs."""

import math
from collections.abc import Iterable, Sequence


def markdown_table(head: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> str:
    """Return a table with its first `labels` columns set left, and the figures set right."""
    rule = ["---"] * labels + ["---:"] * (len(head) - labels)
    lines = ([cell.replace("|", "\\|") for cell in row] for row in (head, rule, *rows))
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def number(value: float | None, missing: str = "none") -> str:
    return missing if value is None else f"{value + 0:.10g}"


def percent(share: float | None) -> str:
    return "" if share is None or math.isinf(share) else f"{share + 0:+.2%}"
