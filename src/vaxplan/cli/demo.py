"""``vaxplan demo``."""

from typing import TYPE_CHECKING

import typer

from vaxplan.cli.command import Seed, command

if TYPE_CHECKING:
    from vaxplan.tables.result import Result


def demo(seed: Seed = 0) -> "Result":
    """Plan a campaign in a synthetic city. It needs no data and no network."""
    from vaxplan.studies.plan import demo

    return demo(seed=seed)


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command("demo")(command(demo, replaces_own=True))
