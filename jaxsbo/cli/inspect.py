"""`jaxsbo inspect`: show how a file is read, and the flags that repeat that reading."""

import json
import shlex
from typing import TYPE_CHECKING, Any

import click

from jaxsbo.cli.source import FLAGS, source_options
from jaxsbo.reading.options import REPEATABLE, spelled
from jaxsbo.wording import counted, names

if TYPE_CHECKING:
    from jaxsbo.reading.parts import Parts

GIVEN = "given"
Setting = tuple[str, Any, str]  # an option, its value, and the rule that chose it


@click.command("inspect")
@source_options
@click.option(
    "--sets", "count", metavar="N", default=5, type=click.IntRange(0), help="Show N sets."
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(source: str, count: int, as_json: bool, **flags: Any) -> None:
    """Show how SOURCE is read: its description, its first sets, and the flags that settle both.

    With those flags, nothing is left to guess, whatever the sets and elements are called.
    """
    from jaxsbo.loading import read_parts
    from jaxsbo.model.terms import fields_of
    from jaxsbo.reading.labels import as_json as jsonable
    from jaxsbo.reading.parts import Doubt

    options = {name: flags[name] for name in FLAGS if name != "format"}
    parts = read_parts(source, flags["unicost"], flags["format"], options)
    fields_of(parts)  # It refuses what `solve` would.
    settings = settings_of(parts, flags)
    report = {
        "n_elements": len(parts.element_labels),
        "n_sets": len(parts.set_labels),
        "description": [dict(zip(("option", "value", "rule"), x, strict=True)) for x in settings],
        "notes": [note for note in parts.notes if not isinstance(note, Doubt)],
        "warnings": [note for note in parts.notes if isinstance(note, Doubt)],
        "sets": _first_sets(parts, count),
        "flags": [word for option, value, _ in settings for word in _words(option, value)],
    }
    click.echo(json.dumps(report, default=jsonable) if as_json else _as_text(source, report))


def settings_of(parts: "Parts", flags: dict[str, Any]) -> list[Setting]:
    """Merge what the rules chose with what the user gave. The last value of an option counts."""
    given = {name: x for name, x in flags.items() if x is not None and x is not False and x != ()}
    has_no_costs = "cost_file" in given or given.get("cost_column") == "none"
    chosen: list[Setting] = [("format", parts.format, "")] * bool(parts.format)
    for option, value, rule in parts.flags:
        if option == "cost_column" and has_no_costs:
            chosen += [("ignore_column", value, rule)] * (value != "none")
        else:
            chosen.append((option, value() if callable(value) else value, rule))
    for option, value in given.items():
        chosen += [(option, one, GIVEN) for one in (value if option in REPEATABLE else [value])]
    merged = {(one[0], str(one[1]) if one[0] in REPEATABLE else ""): one for one in chosen}
    return list(merged.values())


def _words(option: str, value: Any) -> list[str]:
    if value is True:
        return [spelled(option)]
    text = repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
    if option in ("delimiter", "split", "split_sets"):
        text = {"\t": "tab", "\n": "newline", " ": "space"}.get(text, text)
    return [spelled(option), text]


def _first_sets(parts: "Parts", count: int) -> list[dict[str, Any]]:
    sets = []
    for at, name in enumerate(parts.set_labels[:count]):
        column, cost = parts.matrix[:, [at]], parts.costs[at].item()
        elements = [parts.element_labels[row] for row in column.indices.tolist()]
        sets.append({"name": name, "cost": int(cost) if cost.is_integer() else cost})
        sets[-1]["elements"] = elements
        if column.dtype != bool:
            sets[-1]["amounts"] = column.data.tolist()
    return sets


def _as_text(source: str, report: dict[str, Any]) -> str:
    sizes = f"{counted(report['n_sets'], 'set')} and {counted(report['n_elements'], 'element')}"
    lines = [f"{source} has {sizes}.", *report["notes"]]
    lines += [f"Warning: {warning}" for warning in report["warnings"]]
    rows = [
        (
            one["option"].replace("_", " "),
            names(_words(one["option"], one["value"])[1:]),
            one["rule"],
        )
        for one in report["description"]
    ]
    widths = [max((len(row[at]) for row in rows), default=0) for at in (0, 1)]
    lines += ["", "Description, with the rule that chose each part:"] * bool(rows)
    lines += [f"  {x:<{widths[0]}}  {y:<{widths[1]}}  {rule}".rstrip() for x, y, rule in rows]
    lines += ["", "The first sets:"] * bool(report["sets"])
    for one in report["sets"]:
        pairs = zip(one["elements"], one.get("amounts", ()), strict=False)
        elements = [f"{element} ({amount:g})" for element, amount in pairs] or one["elements"]
        lines.append(f"  {names([one['name']])} (cost {one['cost']}): {names(elements)}")
    lines += ["", "To read it so for good, pass:", f"  {shlex.join(report['flags'])}"] * bool(rows)
    return "\n".join(lines)
