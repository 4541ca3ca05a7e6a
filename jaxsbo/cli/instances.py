"""`jaxsbo instances`: list what can be solved by name."""

import json
from dataclasses import asdict

import click

from jaxsbo.datasets.builtin import SAMPLES
from jaxsbo.datasets.published import catalog, local_file
from jaxsbo.errors import InputError, suggest

COLUMNS = "{:<10}{:>9}{:>8}{:>10}{:>12}{:>9}  {}"


@click.command("instances", short_help="List the published and built-in instances.")
@click.argument("text", required=False, default="")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(text: str, as_json: bool) -> None:
    """List the published and built-in instances, or those whose name holds TEXT."""
    entries = [entry for name, entry in catalog().items() if text.lower() in name]
    samples = {name: about for name, about in SAMPLES.items() if text.lower() in name}
    if not entries and not samples:
        hint = suggest(text, [*catalog(), *SAMPLES])
        raise InputError(f"No instance has {text!r} in its name.{hint}")
    if as_json:
        published = [asdict(entry) for entry in entries]
        click.echo(json.dumps({"published": published, "builtin": samples}))
        return
    if entries:
        titles = "Name", "Elements", "Sets", "Nonzeros", "Best known ", "Unicost", "File"
        click.echo(COLUMNS.format(*titles))
        for entry in entries:
            sizes = (f"{size:,}" for size in (entry.elements, entry.sets, entry.nonzeros))
            best = f"{entry.best_known}{'*' if entry.proven else ' '}"
            place = "on disk" if local_file(entry) else "downloads"
            click.echo(COLUMNS.format(entry.name, *sizes, best, entry.unicost_best_known, place))
        click.echo("* proved optimal" + "\n" * bool(samples))
    if samples:
        click.echo("Built in, with no download:")
        for name, about in samples.items():
            click.echo(f"  {name:<22}{about}")
