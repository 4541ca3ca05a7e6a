"""The `jaxsbo` command: a thin shell over the Python API.

Commands import the library inside their bodies, so that `--help` answers at once.
"""

import gc
import io
import os
import signal
import sys
import warnings
from importlib import import_module

import click

from jaxsbo.engine import machine
from jaxsbo.engine.version import __version__
from jaxsbo.errors import InfeasibleError, InputError, suggest

BAD_INPUT, NO_COVER, NONE_IN_TIME, INTERRUPTED, TERMINATED = 2, 3, 4, 130, 143
COMMANDS = ["solve", "inspect", "check", "convert", "instances", "study", "report"]


class Commands(click.Group):
    """Finds each command as `command` in the module of its name."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            ctx.fail(f"No such command {cmd_name!r}.{suggest(cmd_name, COMMANDS)}")
        return import_module(f"jaxsbo.cli.{cmd_name}").command


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="jaxsbo")
def jaxsbo() -> None:
    """Find the cheapest sets that cover every element."""


def run(arguments: list[str] | None = None) -> int:
    """Run one command and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors != "backslashreplace":
        sys.stdout.reconfigure(errors="backslashreplace")  # Not every terminal can show every name.
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            return jaxsbo.main(arguments, prog_name="jaxsbo", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (InputError, InfeasibleError, OSError) as error:
        click.echo(f"Error: {error}", err=True)
        return NO_COVER if isinstance(error, InfeasibleError) else BAD_INPUT
    except (click.Abort, KeyboardInterrupt):
        return INTERRUPTED


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Print a warning without the line of Python that gave it, which tells a user nothing."""
    click.echo(f"Warning: {message}", err=True)


def main() -> None:
    is_solve = sys.argv[1:2] == ["solve"]
    # Imports make many objects and no garbage. Only a study or a report leaves much to collect.
    gc.set_threshold(1_000_000 if is_solve else 100_000)
    terminations = []

    def terminate(*_: object) -> None:
        terminations.append(True)
        raise KeyboardInterrupt

    signal.signal(signal.SIGTERM, terminate)
    code = run()
    code = TERMINATED if terminations and code == INTERRUPTED else code
    if is_solve or machine.wait_for_threads(0):
        # The answer is out: do not wait for a search or HiGHS, or for JAX to be torn down.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(code)
    sys.exit(code)
