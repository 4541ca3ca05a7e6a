"""`jaxsbo solve`: find a cover."""

import json
import time
from typing import Any

import click

from jaxsbo.cli import INTERRUPTED, NONE_IN_TIME
from jaxsbo.cli.source import load_source, option_flags, source_options
from jaxsbo.cli.startup import defer_numpy_tools
from jaxsbo.options import Options


@click.command("solve")
@source_options
@option_flags()
@click.option("--output", "-o", metavar="FILE", help="Write the answer to a .json or .csv file.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(start: str | None, output: str | None, as_json: bool, **flags: Any) -> int:
    """Find the cheapest sets that cover every element of SOURCE, or meet another goal.

    SOURCE is a file, or a name that `jaxsbo instances` lists. Ctrl-C and SIGTERM print the best
    cover so far. Exits with 0 for a cover, 2 for bad input, 3 if no cover exists, 4 if no
    partition was found in time, 130 after Ctrl-C and 143 after SIGTERM.
    """
    begun = time.perf_counter()
    given = {name: flags.pop(name) for name in list(flags) if hasattr(Options, name)}
    given = {name: value for name, value in given.items() if value is not None}
    Options(**given)  # A wrong flag is refused before a long read.
    defer_numpy_tools()

    from jaxsbo.answers import saving, solutions
    from jaxsbo.solver import solve_with

    if output:
        saving.check_destination(output)
    problem = load_source(flags | {"partition": given.get("partition")})
    options = Options(**given, start=solutions.read_solution(start, problem) if start else ())
    try:
        result = solve_with(problem, options, begun=begun)
    except TimeoutError as error:
        click.echo(f"Error: {error}", err=True)
        return NONE_IN_TIME
    try:
        if output:
            result.save(output)
    finally:
        click.echo(json.dumps(result.to_dict()) if as_json else result)
    return INTERRUPTED if result.stop_reason == "interrupt" else 0
