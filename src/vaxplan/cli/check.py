"""``vaxplan check``."""

from typing import TYPE_CHECKING, Annotated

import typer

from vaxplan.cli.command import RegionPath, command

if TYPE_CHECKING:
    from vaxplan.tables.result import Result

UnusedSeed = Annotated[int, typer.Option(help="Accepted as by every command. Nothing is random.")]


def check(region: RegionPath, seed: UnusedSeed = 0) -> "Result":
    """Say what a region holds, what it lacks, and which commands it can serve."""
    from vaxplan.studies.check import check

    return check(region)


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command("check")(command(check, replaces_own=True))
