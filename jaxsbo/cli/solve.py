"""`jaxsbo solve`: find a cover, or the answers for several values of a limit."""

import json
import os
import re
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import click

from jaxsbo.cli import INTERRUPTED, NONE_IN_TIME
from jaxsbo.cli.sections import SectionedCommand
from jaxsbo.cli.source import load_source, option_flags, source_options
from jaxsbo.cli.startup import defer_numpy_tools, preloading
from jaxsbo.errors import InputError
from jaxsbo.options import Options

if TYPE_CHECKING:
    from jaxsbo.answers.frontier import Frontier
    from jaxsbo.answers.result import Result

LISTABLE = ("max_sets", "budget", "coverage")
DATA_FILES = ("source", "sites", "cost_file")


class OneOrSeveral(click.ParamType):
    """A number, or a list of them separated by commas."""

    name = "number"

    def __init__(self, number: click.ParamType) -> None:
        self.number = number

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str) or "," not in value:
            return self.number.convert(value, param, ctx)
        if re.search(r",0\d", value):  # "20,000" is no list of 20 and 0.
            self.fail(f"Commas separate several values. Write {value!r} with no comma.", param, ctx)
        return [self.number.convert(part, param, ctx) for part in value.split(",")]


@click.command("solve", cls=SectionedCommand, short_help="Solve a problem, and save the answer.")
@source_options
@option_flags()
@click.option("--nested", is_flag=True, help="In a frontier, keep each plan inside the next.")
@click.option(
    "--output",
    "-o",
    metavar="FILE",
    multiple=True,
    help="Write the answer as .json, .csv, .geojson or .txt. Can be repeated.",
)
@click.option(
    "--plot", metavar="FILE", help="Draw the map, convergence or frontier as .png, .svg or .pdf."
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    start: str | None,
    nested: bool,
    output: tuple[str, ...],
    plot: str | None,
    as_json: bool,
    **flags: Any,
) -> int:
    """Find the cheapest sets that cover every element of SOURCE, or meet another goal.

    SOURCE is a file, or a name that `jaxsbo instances` lists. Several values for one limit, as in
    `--max-sets 5,10,15`, give a frontier: an answer for each. Ctrl-C and SIGTERM print the best
    answer so far. Exits with 0 for an answer, 2 for bad input, 3 if no answer exists, 4 if none
    was found in time, 130 after Ctrl-C and 143 after SIGTERM.
    """
    begun = time.perf_counter()
    given = {name: flags.pop(name) for name in list(flags) if hasattr(Options, name)}
    given = {name: value for name, value in given.items() if value is not None}
    is_frontier = any(isinstance(given.get(name), list) for name in LISTABLE)
    defer_numpy_tools()
    if not is_frontier:
        click.get_current_context().with_resource(preloading(given))

    from jaxsbo.answers import frontier, saving, solutions
    from jaxsbo.answers.plotting.pictures import check_picture
    from jaxsbo.frontiers import frontier_with, plan_frontier
    from jaxsbo.solver import solve_with

    # A wrong flag is refused before a long read.
    if is_frontier:
        plan_frontier(given)
    elif nested:
        raise InputError("--nested needs several values for a limit, as in --max-sets 5,10,15.")
    else:
        Options(**given)
    suffixes = frontier.SUFFIXES if is_frontier else saving.SUFFIXES
    for path in output:
        saving.check_output(path, None, suffixes)
        _refuse_to_replace_data(path, flags)
    if plot:
        check_picture(plot)

    problem = load_source(flags | {"partition": given.get("partition")})
    for path in output:
        saving.check_output(path, problem, suffixes)
    given["start"] = solutions.read_solution(start, problem) if start else ()
    answer: Result | Frontier
    try:
        if is_frontier:
            answer = frontier_with(problem, plan_frontier(given), nested, begun)
        else:
            answer = solve_with(problem, Options(**given), begun=begun)
    except TimeoutError as error:
        click.echo(f"Error: {error}", err=True)
        return NONE_IN_TIME
    try:
        _write(answer, output, plot)
    finally:
        click.echo(json.dumps(answer.to_dict()) if as_json else answer)
    results = answer if isinstance(answer, frontier.Frontier) else [answer]
    return INTERRUPTED if any(result.stop_reason == "interrupt" for result in results) else 0


def _refuse_to_replace_data(output: str, flags: dict[str, Any]) -> None:
    for data in filter(None, (flags[name] for name in DATA_FILES)):
        with suppress(OSError):  # One of the two is no file yet.
            if os.path.samefile(os.path.expanduser(output), os.path.expanduser(data)):
                raise InputError(f"--output {output} would replace your data. Choose another name.")


def _write(answer: "Result | Frontier", outputs: tuple[str, ...], picture: str | None) -> None:
    """Write every file that can be written, and only then raise what went wrong with the rest."""
    from jaxsbo.answers.plotting.pictures import save_picture
    from jaxsbo.answers.result import Result

    geometry, failures = answer.problem.geometry if isinstance(answer, Result) else None, []
    for path in (*outputs, *filter(None, [picture])):
        try:
            if path in outputs:
                answer.save(path)
            else:
                save_picture(answer.plot, path, geometry)
        except (InputError, OSError) as error:
            failures.append(str(error))
    if failures:
        raise InputError("\n".join(failures))


for option in command.params:
    if option.name in LISTABLE:
        option.type = OneOrSeveral(option.type)
