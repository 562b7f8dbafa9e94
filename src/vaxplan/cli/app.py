"""The ``vaxplan`` command."""

import importlib
from importlib.metadata import version
from typing import Annotated

import typer

_COMMAND_MODULES = (
    *("demo", "plan", "simulate", "heterogeneity", "equity", "calibrate", "sweep", "estimate"),
    *("contacts", "importing", "check", "pack", "synth", "report"),
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"vaxplan {version('vaxplan')}")
        raise typer.Exit


@app.callback()
def _root(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Where scarce vaccine doses do the most good, how sure that is, and who benefits."""


for _name in _COMMAND_MODULES:
    importlib.import_module(f"vaxplan.cli.{_name}").register(app)


def main() -> None:
    """Run the command line."""
    app(prog_name="vaxplan")
