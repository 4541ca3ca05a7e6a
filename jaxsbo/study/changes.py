"""Decides whether a plan may go on in a folder that already holds results."""

from collections.abc import Sequence
from pathlib import Path

from jaxsbo.errors import InputError
from jaxsbo.options import Options
from jaxsbo.study.cells import PlannedCell
from jaxsbo.study.store import as_json


def check_changes(
    folder: Path,
    old: Sequence[PlannedCell],
    new: Sequence[PlannedCell],
    begun: set[str],
    extend: bool,
) -> None:
    """`begun` holds the ids of the cells with results or a saved state in the folder."""
    old_ids, new_ids = {cell.id for cell in old}, {cell.id for cell in new}
    if old_ids == new_ids or not begun & old_ids:
        return
    lost = [cell for cell in old if cell.id in begun and cell.id not in new_ids]
    added = [cell for cell in new if cell.id not in old_ids]
    if lost:
        raise InputError(
            f"{folder} holds the results of another plan: {_difference(lost[0], added)}. "
            "Give this plan a new folder, or change it back."
        )
    if not extend:
        raise InputError(
            f"{folder} holds the results of another plan, with {len(old):,} cells where this has "
            f"{len(new):,}. They all fit this plan too: pass --extend (extend=True) to keep them "
            "and run the rest, or give this plan a new folder."
        )


def _difference(old: PlannedCell, added: Sequence[PlannedCell]) -> str:
    """What became of a cell, judged by the new cell that is most like it."""
    task = (old.instance, old.unicost, old.method)
    alike = [cell for cell in added if (cell.instance, cell.unicost, cell.method) == task]
    if not alike:
        return f"this one leaves out {old.title}"
    fewest = min((_changes(old, cell) for cell in alike), key=len)
    return " and ".join(fewest)


def _changes(old: PlannedCell, new: PlannedCell) -> list[str]:
    if old.problem_hash != new.problem_hash:
        return [f"the contents of {old.instance} have changed"]
    # An option that an earlier release did not have was at its default.
    before, after = as_json(vars(Options()) | {"params": {}}) | old.settings, new.settings
    changes = [
        f"{name} was {before.get(name)!r} and is now {value!r}"
        for name, value in after.items()
        if value != before.get(name)
    ]
    if not changes and old.method_hash != new.method_hash:
        return [f"the code of {old.method!r} has changed, or JAX's version has"]
    return changes or [f"this one leaves out {old.title}"]
