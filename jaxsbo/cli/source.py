"""The argument and flags by which every command names and reads a problem."""

import warnings
from collections.abc import Callable
from dataclasses import fields
from typing import TYPE_CHECKING, Any, TypeVar

import click

from jaxsbo.errors import InputWarning
from jaxsbo.options import Options
from jaxsbo.reading.formats import FORMATS
from jaxsbo.reading.options import REPEATABLE, spelled

if TYPE_CHECKING:
    from jaxsbo.model.problem import Problem

Command = TypeVar("Command", bound=Callable[..., Any])

FLAGS: dict[str, dict[str, Any]] = {
    name: {"metavar": placeholder, "help": text}
    for name, placeholder, text in (
        ("format", "NAME", f"Needed only if the content does not show it: {', '.join(FORMATS)}."),
        ("shape", "long|matrix|points|sets", "What the table, the JSON or the lists are."),
        ("header", "LINE|none", "The line, or a sheet's row, that holds the header."),
        ("last_row", "LINE|end", "The line on which the table ends."),
        ("set_column", "NAME", "A table's column of sets, if it is not 'set'. @2 is the second."),
        ("element_column", "NAME", "A table's column of elements, if it is not 'element'."),
        ("cost_column", "NAME|none", "The column (or a matrix's row) of costs, if not 'cost'."),
        ("cost_file", "FILE", "A second file, of the sets' names and costs, or of costs in order."),
        ("weight_column", "NAME", "The column of what covering each element is worth."),
        ("demand_column", "NAME", "The column of how many sets must cover each element."),
        ("capacity_column", "NAME", "The column of the most that may cover each element."),
        ("max_uses_column", "NAME", "The column of how often each set may be used."),
        ("amount_column", "NAME", "The column of what a set gives towards an element's demand."),
        ("group_column", "NAME", "The column of each set's group. See --group-limit."),
        ("required_column", "NAME", "The column that marks the sets which exist already."),
        ("universe_column", "KEY", "The key, beside lists of sets, of what is to be covered."),
        ("demand", "N", "Cover every element this many times, or with this total amount."),
        ("demand_share", "SHARE", "Ask for this share, from 0 to 1, of each element's total."),
        ("cap_demand", None, "Lower each demand to what all sets together can give."),
        ("capacity", "N", "Cover no element more often than this, or past this total amount."),
        ("max_uses", "N|inf", "How often each set may be used; by default once."),
        ("amounts", None, "The numbers of a table count towards the demand."),
        ("group_limits", "N", "How many uses the sets of each group have in all; by default 1."),
        (
            "radius",
            "DISTANCE",
            "For distances or points: a set covers what is this near. Metres on the globe.",
        ),
        ("radius_column", "NAME", "The column of how far each site reaches."),
        ("missing", "VALUE", "A distance that means out of reach, such as -1. Can be repeated."),
        ("x_column", "NAME", "The column of the points' x or longitude, if it is not found."),
        ("y_column", "NAME", "The column of the points' y or latitude, if it is not found."),
        ("distance_column", "NAME", "A long table's column of distances, if it is not found."),
        ("sites", "FILE", "The points that can be chosen, if not those of SOURCE."),
        ("coordinates", "xy|latlon|lonlat", "What points are, if their headings do not say."),
        ("ignore_column", "NAME", "Leave this column (or a matrix's row) out. Can be repeated."),
        ("ignore_row", "NAME|LINE", "Leave this row out. Can be repeated."),
        ("rows", "sets|elements", "What the rows of a matrix, or the lines of a list, are."),
        ("yes", "MARK", "A mark that means yes in a matrix; all others mean no. Can be repeated."),
        ("totals", "keep|drop", "What to do with a row or column that could be sums."),
        ("split", "CHAR|brackets|none", "What parts the elements, where one cell lists several."),
        ("split_sets", "CHAR|brackets|none", "What parts the sets, where one cell lists several."),
        ("fill_down", None, "A name stands only on the first of its rows."),
        ("sheet", "NAME", "The sheet of a workbook."),
        ("delimiter", "CHAR", "What parts a table's cells, if it is not found."),
        ("decimal", ".|,", "The decimal mark, for numbers such as 1,250."),
        ("encoding", "NAME", "The encoding of a file that is not Unicode, such as cp1250."),
    )
}
for _name in ("demand", "demand_share", "capacity", "max_uses", "group_limits", "radius"):
    FLAGS[_name]["type"] = float
for _name in ("fill_down", "cap_demand", "amounts"):
    FLAGS[_name]["is_flag"] = True
for _name in REPEATABLE:
    FLAGS[_name]["multiple"] = True


def source_options(command: Command) -> Command:
    """Give a command SOURCE, --unicost and the flags that say how to read it."""
    for name, settings in reversed(FLAGS.items()):
        command = click.option(spelled(name), name, **settings)(command)
    command = click.option("--unicost", is_flag=True, help="Make every set cost 1.")(command)
    return click.argument("source")(command)


def option_flags(*names: str) -> Callable[[Command], Command]:
    """Give a command the flags of these options of `solve`, or of all."""

    def add(command: Command) -> Command:
        for option in reversed([each for each in fields(Options) if "flag" in each.metadata]):
            name, settings = option.name.replace("_", "-"), option.metadata["flag"]
            has_opposite = settings.get("is_flag") and option.default is None
            flag = f"--{name}" + f"/--no-{name}" * bool(has_opposite)
            flags = ("params", "--param", flag) if name == "params" else (flag,)
            if option.name in names or not names:
                command = click.option(*flags, **{"default": None} | settings)(command)
        return command

    return add


def load_source(options: dict[str, Any]) -> "Problem":
    """Take what `source_options` added out of `options`, load it, and say how it was read.

    A command's own "partition" is read too, and stays in `options`.
    """
    from jaxsbo.loading import load

    reading = {name: options.pop(name) for name in ("unicost", *FLAGS)}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        problem = load(options.pop("source"), partition=options.get("partition"), **reading)
    doubts = {str(warning.message) for warning in caught}
    for note in problem.notes:
        click.echo(f"Warning: {note}" if note in doubts else note, err=True)
    return problem
