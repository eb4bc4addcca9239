"""The `tfmcp` command. Each subcommand is the function `command` of the module of its name."""

import importlib
import io
import sys
from collections.abc import Sequence

import typer

from tfmcp.errors import InputError

_COMMANDS = ("app", "simulate", "build", "taxi", "fit", "report", "experiment")


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a subcommand and exit. Bad input ends in one line and the exit code 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A legacy code page has no × or δ.
    cli = typer.Typer(
        help="Find and explain patterns in tensor time series with the CP factor model.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    cli.callback()(lambda: None)
    for name in _COMMANDS:
        cli.command(name)(importlib.import_module(f"{__name__}.{name}").command)
    try:
        cli(args=arguments, prog_name="tfmcp")
    except (InputError, OSError) as error:
        typer.echo(f"Error: {' '.join(str(error).split())}", err=True)
        sys.exit(2)
