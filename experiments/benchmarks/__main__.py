"""The command: python -m experiments.benchmarks."""

import click

from .cases import CASES
from .frozen import frozen
from .races import general, race
from .scores import title
from .tables import markdown_table, number


@click.group(commands=[frozen, general, race])
def main() -> None:
    """Benchmarks of the hybrid solver. Each prints Markdown, and resumes where it was cut off.

    DATA is the folder of the files that the command `cases` lists.
    """


@main.command()
def cases() -> None:
    """List the cases, with their files under DATA."""
    rows = ([title(case), case.file or "", number(case.reference, "")] for case in CASES.values())
    click.echo(markdown_table(["Case", "File", "Reference"], rows, labels=2))


if __name__ == "__main__":
    main()
