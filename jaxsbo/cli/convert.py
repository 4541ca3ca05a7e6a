"""`jaxsbo convert`: write a problem in another format."""

import codecs
import gzip
import os
import sys
from pathlib import Path
from typing import Any

import click

from jaxsbo.cli.source import load_source, source_options
from jaxsbo.errors import InputError
from jaxsbo.files import atomic_write, check_writable
from jaxsbo.wording import counted

SUFFIXES = {".txt": "orlib", ".scp": "orlib", ".orlib": "orlib", ".json": "json", ".csv": "csv"}


@click.command("convert", short_help="Write a problem in another format.")
@source_options
@click.argument("destination")
@click.option(
    "--to",
    type=click.Choice(["orlib", "json", "csv"], case_sensitive=False),
    help="The format to write. By default the suffix decides: .txt (OR-Library), .json or .csv.",
)
@click.option("--partition", is_flag=True, help="No element may be covered beyond its demand.")
def command(destination: str, to: str | None, **options: Any) -> None:
    """Write the problem SOURCE to DESTINATION as OR-Library, JSON or CSV.

    A name that ends in .gz is gzipped, and - is standard output. Only JSON holds more than
    sets and their costs, such as weights, demand, amounts and groups.
    """
    from jaxsbo.model import writers

    to = to or SUFFIXES.get(Path(destination.lower().removesuffix(".gz")).suffix)
    if to is None:
        raise InputError(
            f"Cannot tell a format from the name {destination!r}. End it in .txt (OR-Library), "
            ".json or .csv, or pass --to."
        )
    if destination != "-":
        check_writable(destination)
    problem = load_source(options)
    writers.check_holds(problem, to)
    write = getattr(writers, f"write_{to}")
    if destination == "-":
        write(problem, codecs.getwriter("utf-8")(sys.stdout.buffer))  # whatever the locale
    elif destination.lower().endswith(".gz"):
        with (
            atomic_write(os.path.expanduser(destination), "wb") as packed,
            gzip.open(packed, "wt", 6, encoding="utf-8", newline="") as file,
        ):
            write(problem, file)
    else:
        with atomic_write(os.path.expanduser(destination)) as plain:
            write(problem, plain)
    sizes = f"{counted(problem.n_elements, 'element')} and {counted(problem.n_sets, 'set')}"
    click.echo(f"Wrote {sizes} as {to}.", err=True)
    if to == "orlib" and problem.set_labels != range(1, problem.n_sets + 1):
        click.echo("That format has no names: sets and elements now count from 1.", err=True)
    if to == "orlib" and problem.n_elements == problem.n_sets:
        click.echo("A square problem fits two formats: read it with --format orlib.", err=True)
