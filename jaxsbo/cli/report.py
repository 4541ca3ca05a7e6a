"""`jaxsbo report`"""

from pathlib import Path

import click


@click.command("report")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="FOLDER",
    help="Where to write.  [default: DIR/report]",
)
def command(folder: Path, out: Path | None) -> None:
    """Write a study's tables, tests and figures.

    DIR is the folder of a study, finished or not, or a CSV file of results with the columns
    instance, method, run and cost. The report is one HTML page that needs no other file, and the
    same tables and figures as CSV, LaTeX and PDF. Prints the path of the page.
    """
    from jaxsbo.report import write_report

    click.echo(write_report(folder, out))
