"""The command: python -m experiments.benchmarks."""

import click

from .ablation import ablation
from .cases import CASES
from .frozen import frozen
from .limits import limits
from .loading import loading
from .proofs import proofs
from .races import general, race
from .scores import title
from .tables import markdown_table, number
from .targets import records, targets
from .versions import versions


@click.group(
    commands=[frozen, general, proofs, race, targets, records, limits, ablation, loading, versions]
)
def main() -> None:
    """Benchmarks of the hybrid solver. Each prints Markdown.

    DATA is the folder of the files that the command `cases` lists. A benchmark that takes it
    stores its results, and resumes where it was cut off.
    """


@main.command()
def cases() -> None:
    """List the cases, with their files under DATA."""
    rows = ([title(case), case.file or "", number(case.reference, "")] for case in CASES.values())
    click.echo(markdown_table(["Case", "File", "Reference"], rows, labels=2))


if __name__ == "__main__":
    main()
