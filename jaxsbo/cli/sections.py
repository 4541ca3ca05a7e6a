"""Sorts a command's many flags under a few headings, for `--help`."""

import click

from jaxsbo.options import GOALS, Options

SEARCHING, READING = "How to search", "How to read SOURCE"
SECTIONS = {
    "What to find": (*GOALS, "nested", "require", "forbid", "skip_uncoverable"),
    "When to stop": (
        *("time_limit", "gap", "target", "prove"),
        *("iterations", "evaluations", "search_time"),
    ),
    "What to show and save": ("output", "plot", "as_json", "verbose", "progress"),
    SEARCHING: (),  # the other options of `solve`
    READING: (),  # all the rest
}


class SectionedCommand(click.Command):
    """A command whose help lists its flags by what they are for."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = [param for param in self.params if isinstance(param, click.Option)]
        for heading in SECTIONS:
            flags = [flag for flag in options if _heading(flag.name or "") == heading]
            if rows := [row for flag in flags if (row := flag.get_help_record(ctx))]:
                with formatter.section(heading):
                    formatter.write_dl(rows)


def _heading(name: str) -> str:
    default = SEARCHING if hasattr(Options, name) else READING
    return next((heading for heading, names in SECTIONS.items() if name in names), default)
